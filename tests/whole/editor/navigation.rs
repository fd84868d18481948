//! Definitions, references, renaming, the outline, colours and formatting.

use std::fs;

use serde_json::{Value, json};

use super::{CURSOR, Editor, FARM, apply, farm, farm_at, list, position_of, quote};
use crate::support::{compile, examples, in_project, run, sequential};

fn lines(locations: &Value) -> Vec<u64> {
    list(locations).iter().map(|it| it["range"]["start"]["line"].as_u64().unwrap() + 1).collect()
}

#[test]
fn a_name_leads_to_its_declaration_and_to_its_uses() {
    let mut editor = Editor::with(&[]);
    for (marked, all) in [
        ("here.gr‸ass -=", &[10, 13, 23, 24][..]),
        ("grow(amo‸unt)", &[12, 11, 13, 14]),
        ("(size: eat‸en)", &[23, 24, 25]),
        ("self.gr‸ow", &[12, 11, 14]),
        ("Sheep.gra‸ze", &[22, 34]),
        ("(ener‸gy: 2)", &[19, 31, 35]),
        ("Mood.Ca‸lm", &[5, 20, 35]),
        ("by war‸mth", &[7, 7, 32, 36]),
        ("Meal(si‸ze", &[6, 25]),
        ("between She‸ep", &[18, 7, 31, 32, 34, 35]),
        ("‸s.mood", &[35, 35, 35]),
    ] {
        let mut ask = |method| lines(&editor.ask_at("farm.abm", &farm_at(marked), method).unwrap());
        assert_eq!(ask("definition"), all[..1], "{marked}");
        let mut all = all.to_vec();
        all.sort_unstable();
        assert_eq!((ask("references"), ask("documentHighlight")), (all.clone(), all), "{marked}");
    }
    for (marked, word) in [("med‸ian", "median"), ("use stat‸istics", "")] {
        let found = &editor.ask_at("farm.abm", &farm_at(marked), "definition").unwrap()[0];
        let text =
            fs::read_to_string(found["uri"].as_str().unwrap().strip_prefix("file://").unwrap())
                .unwrap();
        assert!(text.contains("fn gini") && quote(&text, &found["range"]) == word);
    }
    editor.client.finish();
}

#[test]
fn a_rename_reaches_every_model_that_uses_the_module() {
    let files = [
        ("common/rates.abm", "fn rate() -> int { 1 } // rate\n"),
        (
            "one.abm",
            "use \"common/rates.abm\"\ninit { let rate = \"🐑 rate\"; print(rate, \"{rate()}\") }\n",
        ),
        ("deep/two.abm", "use \"../common/rates.abm\"\nuntil rate()\n"),
        ("other.abm", "fn rate() -> int { 2 }\n"),
    ];
    let mut editor = Editor::with(&files);
    let marked = files[1].1.replace("{rate", "{ra‸te");
    let edit = editor.ask_at("one.abm", &marked, "rename größe").unwrap();
    let renamed = files.map(|(name, text)| apply(text, &edit["changes"][editor.client.uri(name)]));
    let expected = [("fn rate", "fn größe"), ("{rate", "{größe"), ("rate()", "größe()"), ("", "")];
    for ((found, (_, text)), (old, new)) in renamed.iter().zip(files).zip(expected) {
        assert_eq!(*found, text.replacen(old, new, 1));
    }
    editor.client.finish();
}

#[test]
fn a_rename_that_would_change_the_model_is_refused() {
    let mut editor = Editor::with(&[("a.csv", "age\n1\n")]);
    let with = |more: &str| format!("{}{more}", farm_at("en‸ergy: float"));
    let served = "use queues\nregion Bank { capa‸city: int, serving: list<C>, waiting: list<C>\nfn serve(c: C) {} }
        agent C { init { join(Bank[0], self) } }";
    for (marked, new, cause) in [
        (farm_at("let ea‸ten"), "energy2 x", "cannot be a name"),
        (farm_at("let ea‸ten"), "match", "cannot be a name"),
        (farm_at("mi‸n(bite"), "least", "Only a name that the model declares"),
        (farm_at("med‸ian"), "middle", "The standard library needs"),
        (served.to_owned(), "room", "The standard library needs the name `capacity`"),
        (with(""), "mood", "declared twice"),
        (farm_at("grow(amo‸unt: float"), "grass", "break the model"),
        (
            farm("here.grass -= eaten", "here.grass -= eaten + bite").replace("let ea", "let ‸ea"),
            "bite",
            "would hide",
        ),
        (with("init { 1 + }"), "fat", "First mend the one in farm.abm, line 38"),
        (with("fn f<T>(it: T) { print(it.energy) }"), "fat", "line 38, since nothing calls"),
        ("table t = csv(\"a.csv\") { a‸ge: int }".to_owned(), "years", "break the model"),
    ] {
        let refusal = editor.ask_at("farm.abm", &marked, &format!("rename {new}")).unwrap_err();
        assert!(refusal.contains(cause), "{cause}: {refusal}");
    }
    editor.client.finish();
}

/// A use that the server had missed would become an error, which it would give as its reason.
#[test]
fn every_declaration_of_the_examples_can_be_renamed() {
    let mut editor = Editor::with(&[]);
    editor.place.copy_in(&in_project("examples"), ".");
    let mut renamed = 0;
    for name in examples().iter().map(|name| format!("{name}.abm")) {
        let text = editor.place.read(&name);
        editor.client.write(&name, &text);
        let mut symbols = list(&editor.ask(&name, json!(null), "documentSymbol").unwrap()).to_vec();
        while let Some(symbol) = symbols.pop() {
            let (word, detail) =
                (symbol["name"].as_str().unwrap(), symbol["detail"].as_str().unwrap());
            // The data has the names of columns and of variants.
            let is_in_data = detail.starts_with("table")
                || detail.starts_with("enum") && text.contains("\ntable");
            symbols.extend(list(&symbol["children"]).iter().filter(|_| !is_in_data).cloned());
            if detail == word && symbol["kind"] == 12
                || detail.starts_with("use ")
                || word == "arrive"
            {
                continue;
            }
            match editor.ask(&name, symbol["selectionRange"]["start"].clone(), "rename unheard_of")
            {
                Ok(_) => renamed += 1,
                Err(cause) => {
                    assert!(cause.contains("standard library"), "{name}, {word}: {cause}")
                }
            }
        }
        editor.client.close(&name);
    }
    assert!(renamed > 300, "{renamed}");
    editor.client.finish();
}

#[test]
fn a_renamed_model_gives_the_same_rows() {
    let mut editor = Editor::with(&[]);
    let edit = editor.ask_at("farm.abm", &farm_at("agent Sh‸eep"), "rename Goat").unwrap();
    let goats = apply(FARM, &edit["changes"][editor.client.uri("farm.abm")]);
    assert_eq!(goats, FARM.replace("Sheep", "Goat"));
    assert_eq!(
        run(&compile(&goats), &sequential(1)).lines,
        run(&compile(FARM), &sequential(1)).lines
    );
    editor.client.finish();
}

#[test]
fn the_outline_outlasts_a_syntax_error() {
    fn names(symbols: &Value) -> String {
        let name = |symbol: &Value| match names(&symbol["children"]) {
            inner if inner.is_empty() => symbol["name"].as_str().unwrap().to_owned(),
            inner => format!("{} ({inner})", symbol["name"].as_str().unwrap()),
        };
        list(symbols).iter().map(name).collect::<Vec<_>>().join(", ")
    }
    let mut editor = Editor::with(&[]);
    let outline =
        editor.ask_at("farm.abm", &farm("grass += amount", "if (‸"), "documentSymbol").unwrap();
    assert_eq!(
        names(&outline),
        "statistics, regrowth, Mood (Calm, Scared), Meal (size, hour), Bond (warmth, trust), \
         Cell (grass, init, grow), Sheep (energy, mood, meals, graze), init, every 1, flock (middle)"
    );
    editor.client.finish();
}

#[test]
fn a_word_is_coloured_by_what_it_is() {
    let mut editor = Editor::with(&[]);
    let text = "‸agent A { step: int } // 🐑\ninit { for a in A { print(\"🐑{a.step}\", 2) } }";
    let tokens = editor.ask_at("m.abm", text, "semanticTokens/full").unwrap();
    let (text, mut line, mut start) = (text.replace(CURSOR, ""), 0, 0);
    let numbers: Vec<_> = list(&tokens["data"]).iter().map(|it| it.as_u64().unwrap()).collect();
    let word = |token: &[u64]| {
        (line, start) = (line + token[0], if token[0] == 0 { start } else { 0 } + token[1]);
        let at = |character| json!({ "line": line, "character": character });
        format!(
            "{}:{}",
            quote(&text, &json!({ "start": at(start), "end": at(start + token[2]) })),
            token[3]
        )
    };
    assert_eq!(
        numbers.chunks(5).map(word).collect::<Vec<_>>().join(" "),
        "agent:1 A:4 step:6 int:4 // 🐑:0 init:1 for:1 a:11 in:1 A:4 print:7 \":3 🐑:3 a:11 step:6 \":3 2:2"
    );
    editor.client.finish();
}

#[test]
fn a_buffer_is_formatted_unless_it_has_a_syntax_error() {
    let mut editor = Editor::with(&[]);
    let mut format = |text: &str| {
        editor.client.write("m.abm", text);
        apply(text, &editor.ask("m.abm", position_of("", 0), "formatting").unwrap())
    };
    assert_eq!(format("param a = 1\nuntil  2 // 🐑"), "param a = 1\nuntil 2 // 🐑\n");
    assert_eq!(format("param a=1\r\n\r\n\r\nuntil 2\r\n"), "param a = 1\r\n\r\nuntil 2\r\n");
    assert_eq!(format("param a=1\nuntil (\n"), "param a=1\nuntil (\n");
    editor.client.finish();
}
