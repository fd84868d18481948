//! What the pointer shows.

use super::{CURSOR, Editor, FARM, farm, farm_at, list};

impl Editor {
    fn hover(&mut self, marked: &str) -> String {
        let found = self.ask_at("farm.abm", marked, "hover").unwrap();
        found["contents"]["value"].as_str().unwrap_or_default().to_owned()
    }
}

#[test]
fn a_name_shows_its_type_its_help_or_its_entry_in_the_manual() {
    let mut editor = Editor::with(&[]);
    let mut shown = String::new();
    for marked in [
        "amount: re‸growth",
        "let ‸eaten",
        "here.grass -= eaten‸",
        "‸here.grass -=",
        "s.mo‸od",
        "= Ca‸lm",
        "(en‸ergy: 2)",
        "‸min(bite",
        "pi‸ck(here",
        "here.neigh‸bors",
        "meals.pu‸sh",
        "Cell.ran‸dom()",
        "Bond.a‸dd",
        "gr‸id(",
        "med‸ian(",
        "bite: fl‸oat",
        "a‸sk Sheep",
        "that *gro‸ws*",
    ] {
        shown += &format!("## {marked}\n{}\n\n", editor.hover(&farm_at(marked)));
    }
    insta::assert_snapshot!(shown);
    editor.client.finish();
}

#[test]
fn a_handler_or_an_asked_method_shows_how_it_runs_and_is_undone() {
    let mut editor = Editor::with(&[]);
    let with = |at: &str, old, new| farm_at(at).replace(old, new);
    let (walk, grow) = ("move to pick(here.neighbors)!", "grass += amount");
    for (marked, facts) in [
        (farm_at("on gr‸ow"), &["stays within its own region", "a lookahead of 2", "undo"][..]),
        (
            with("self.gr‸ow", grow, "Cell[0].grass += 1"),
            &["other regions, first at line 13", "no lookahead"],
        ),
        (
            farm_at("Sheep.gr‸aze"),
            &["`Sheep.graze` can run in parallel: it writes within 1 of self", "undo"],
        ),
        (
            with("fn gr‸aze", walk, "move to Cell[div(here.id, 2)]"),
            &["line 26", "a guessed radius"],
        ),
        (
            with("fn gr‸aze", walk, "move to Cell.random_empty()!"),
            &["runs in order, as", "line 26"],
        ),
        (
            with("fn gr‸aze", "here.grass -= eaten", "").replace("ask Sheep", "step Sheep"),
            &["in a step"],
        ),
        (with("fn gr‸aze", grow, "grass +="), &["once the model has no errors"]),
    ] {
        let shown = editor.hover(&marked);
        assert!(facts.iter().all(|fact| shown.contains(fact)), "{facts:?}\n{shown}");
    }
    editor.client.finish();
}

#[test]
fn a_comment_stays_text() {
    let mut editor = Editor::with(&[]);
    let shown = editor.hover("/// ![a](b) <img> `x_y`\nparam ‸p = \"```\"");
    assert_eq!(shown, "````abm\nparam p: string = \"```\"\n````\n\n!\\[a\\](b) \\<img\\> `x_y`");
    editor.client.finish();
}

#[test]
fn every_built_in_that_is_offered_has_an_entry() {
    let mut editor = Editor::with(&[("edges.csv", "a,b\nb,c\n"), ("land.txt", "1 2\n3 4\n")]);
    let modules =
        ["diffusion", "epidemic", "movement", "networks", "queues"].map(|it| format!("use {it}\n"));
    let more = "region Town: graph(\"edges.csv\")\nregion Sky: plane(9, 9)\nagent Bird in Sky
        const LAND = raster(\"land.txt\")\nlink Road from Town to Town";
    let inside = |code: &str| farm("until 10", &format!("init {{\n{code}{CURSOR}\n}}"));
    let texts = [
        "",
        "let a: ",
        "Cell[0].",
        "Town[0].",
        "Sky.",
        "Town.",
        "Bird.",
        "Bird.random()!.",
        "LAND.",
        "Road.",
        "pick(Road)!.",
        "[1].",
        "date(2020, 1, 1).",
        "vec2(1, 1).",
    ];
    let mut texts = texts.map(inside).to_vec();
    texts.extend([format!("{CURSOR}\n{FARM}"), format!("region New: {CURSOR}\n{FARM}")]);
    let mut lacking = Vec::new();
    for text in texts {
        let offered = editor
            .ask_at("farm.abm", &format!("{text}{}{more}", modules.concat()), "completion")
            .unwrap();
        assert!(!list(&offered).is_empty(), "{text}");
        let is_bare = |item: &&serde_json::Value| {
            let entry = item["documentation"]["value"].as_str().unwrap_or_default();
            item["detail"].is_null() && !entry.contains(item["label"].as_str().unwrap())
        };
        lacking.extend(list(&offered).iter().filter(is_bare).map(|item| item["label"].to_string()));
    }
    assert_eq!(lacking, [""; 0]);
    editor.client.finish();
}
