//! Errors and warnings while typing, and their fixes.

use std::fs;

use serde_json::{Value, json};

use super::{Editor, FARM, apply, farm, list, quote};

/// Each as the code that it points at, and its first line.
fn summary(text: &str, problems: &[Value]) -> Vec<String> {
    let describe = |problem: &Value| {
        let message = problem["message"].as_str().unwrap().lines().next().unwrap();
        format!("{}: {message}", quote(text, &problem["range"]))
    };
    problems.iter().map(describe).collect()
}

impl Editor {
    fn problems_of(&mut self, name: &str, text: &str) -> Vec<String> {
        summary(text, &self.client.write(name, text))
    }

    /// Any answer comes after all that was published before.
    fn published_for(&mut self, name: &str) -> Vec<Value> {
        self.client.ask("nothing", Value::Null).unwrap_err();
        self.client.problems.get(name).map_or(Vec::new(), |it| list(it).to_vec())
    }
}

#[test]
fn a_syntax_error_hides_neither_others_nor_the_rest_and_causes_none() {
    let mut editor = Editor::with(&[]);
    assert_eq!(editor.problems_of("farm.abm", FARM), [""; 0]);
    let text = farm("let eaten = min(bite,", "let eaten = min(bite,,")
        .replace("grass += amount", "grass += * amount")
        .replace("energy: 2", "energi: 2");
    let found = editor.problems_of("farm.abm", &text);
    let places: Vec<_> = found.iter().map(|problem| problem.split(':').next().unwrap()).collect();
    assert_eq!(places, ["*", ",", "energi"], "{found:?}");
    assert_eq!(editor.problems_of("farm.abm", FARM), [""; 0]);
    editor.client.finish();
}

#[test]
fn the_problems_are_those_of_the_command() {
    let mut editor = Editor::with(&[]);
    for (text, severity) in [
        (farm("every 1 { ask", "every 1 { step"), 1),
        (farm("flock every 1", "flock at 11"), 2),
        (farm("init { send self.grow(amount: regrowth) after 1 }", ""), 2),
        (farm("median(s.energy", "median(s.mood"), 1),
    ] {
        fs::write(editor.place.path("farm.abm"), &text).unwrap();
        let said = editor.place.abmc("check farm.abm").err;
        let problems = editor.client.write("farm.abm", &text);
        assert!(!problems.is_empty(), "{said}");
        for problem in problems {
            let message = problem["message"].as_str().unwrap();
            assert!(message.lines().all(|line| said.contains(line)), "{message}\n{said}");
            assert_eq!(problem["severity"], severity);
        }
    }
    editor.client.finish();
}

#[test]
fn positions_are_right_after_other_scripts_marks_and_line_ends() {
    let mut editor = Editor::with(&[]);
    let text = "\u{feff}init { print(\"🐑 größe 羊\", größe) }\r\n// 🐺\r\ninit { let 羊 = \"🐑🐑\"; print(羊 + ü) }\r\n";
    for name in ["m%C3%B6del%20one.abm", "untitled:Untitled-1"] {
        let problems = editor.client.write(name, text);
        let places: Vec<_> = problems.iter().map(|it| quote(text, &it["range"])).collect();
        assert_eq!(places, ["größe", "ü"]);
    }
    editor.client.finish();
}

#[test]
fn a_module_is_checked_with_its_model_and_unsaved_buffers_count() {
    let main = "use \"parts/rules.abm\"\nparam size = 3\ninit { print(twice()) }\n";
    let rules = "fn twice() -> int { 2 * size }\n";
    let mut editor = Editor::with(&[("main.abm", main), ("parts/rules.abm", rules)]);
    assert_eq!(editor.problems_of("parts/rules.abm", rules), [""; 0]);
    editor.client.write("parts/rules.abm", &rules.replace("twice", "double"));
    let found = summary(main, &editor.published_for("main.abm"));
    assert_eq!(found, ["twice: There is no function called `twice`."]);

    editor.client.write("main.abm", &main.replace("size", "width"));
    editor.client.close("parts/rules.abm");
    let found = summary(rules, &editor.published_for("parts/rules.abm"));
    assert_eq!(found, ["size: There is nothing called `size` here."]);
    assert!(editor.published_for("main.abm").is_empty());

    editor.client.close("main.abm");
    assert!(editor.published_for("parts/rules.abm").is_empty());
    let lost = editor.problems_of("main.abm", &main.replace("rules", "lost"));
    assert!(
        matches!(&lost[..], [only] if only.contains("Cannot read `parts/lost.abm`")),
        "{lost:?}"
    );
    editor.client.finish();
}

#[test]
fn what_is_remembered_of_data_follows_the_file_and_the_model() {
    let rows = |last: &str| format!("name,age\n{}{last}\n", "Ann,1\n".repeat(5000));
    let mut editor = Editor::with(&[("people.csv", &rows("Bo,7"))]);
    let model = |less: i64| {
        format!(
            "table people = csv(\"people.csv\") {{ name: string, age: int }}
            const LESS = {less}
            fn spare(age: int) -> int {{ if \"x\" == \"y\" {{ 0 }} else {{ age - LESS }} }}
            region Class: line(spare(max(p.age for p in people if p.name != \"Cy\")!))"
        )
    };
    let says = |editor: &mut Editor, text: &str| editor.problems_of("m.abm", text).concat();
    for _ in 0..2 {
        assert_eq!(says(&mut editor, &model(0)), "");
        assert!(says(&mut editor, &model(9)).ends_with("This size is -2."));
        assert!(
            says(&mut editor, &format!("param p = \"Bo\"\n{}", model(8))).ends_with("size is -1.")
        );
    }
    fs::write(editor.place.path("people.csv"), rows("Cy,70")).unwrap();
    assert!(says(&mut editor, &model(9)).ends_with("This size is -8."));
    fs::write(editor.place.path("people.csv"), rows("Bo,old")).unwrap();
    for _ in 0..2 {
        assert!(says(&mut editor, &model(0)).contains("line 5002"));
    }
    assert!(
        says(&mut editor, "table t = csv(\"/dev/stdin\") { a: int }").contains("no plain file")
    );
    editor.client.finish();
}

#[test]
fn each_quick_fix_gives_the_model_back() {
    let mut editor = Editor::with(&[]);
    let farm = farm("until 10", "init { var n = exponential(mean: 1); n = count([n]) }\nuntil 10");
    for (right, wrong, title) in [
        ("here.grass -= eaten", "here.gras -= eaten", "Change `gras` to `grass`"),
        ("min(bite, here.grass)", "min(bite, grass)", "Change `grass` to `here.grass`"),
        ("(energy: 2)", "(enrgy: 2)", "Change `enrgy` to `energy`"),
        ("use statistics\n", "", "Add `use statistics`"),
        (
            "send self.grow(amount: regrowth) after 1",
            "send here.grow(amount: regrowth) after 1",
            "Change `here` to `self`",
        ),
        ("var n", "let n", "Change `let` to `var`"),
        ("n = count([n])", "n == count([n])", "Remove `=`"),
        ("count([n])", "len([n])", "Change `len` to `count`"),
        ("count([n])", "[n].len()", "Change `[n].len()` to `count([n])`"),
        ("(mean: 1)", "(1)", "Add `mean:`"),
        ("Cell.random()", "Cell.random()!", "Remove `!`"),
        ("min(bite, here.grass)", "min(bite, here.grass", "Add `)`"),
        ("neighbors)!\n    }\n}", "neighbors)!\n    }", "Add `}`"),
        ("param regrowth", "parm regrowth", "Change `parm` to `param`"),
    ] {
        let text = farm.replacen(right, wrong, 1);
        let problems = editor.client.write("farm.abm", &text);
        assert_eq!(problems.len(), 1, "{wrong}: {problems:?}");
        let actions =
            editor.ask("farm.abm", problems[0]["range"]["start"].clone(), "codeAction").unwrap();
        assert_eq!(actions[0]["title"], title, "{problems:?}");
        let fixed = apply(&text, &actions[0]["edit"]["changes"][editor.client.uri("farm.abm")]);
        let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(words(&fixed), words(&farm));
        assert_eq!(editor.problems_of("farm.abm", &fixed), [""; 0]);
    }
    editor.client.finish();
}

#[test]
fn a_wrong_request_gets_an_error_and_the_server_goes_on() {
    let mut editor = Editor::with(&[]);
    editor.client.tell("textDocument/didChange", json!({ "textDocument": 1 }));
    assert!(editor.client.ask("textDocument/hover", json!({})).is_err());
    let far = json!({ "line": 4_000_000_000_u32, "character": 4_000_000_000_u32 });
    assert_eq!(editor.ask("closed.abm", far.clone(), "hover"), Ok(Value::Null));
    assert_eq!(editor.problems_of("farm.abm", "\0\0\0").len(), 1);
    assert_eq!(editor.problems_of("farm.abm", FARM), [""; 0]);
    assert_eq!(editor.ask("farm.abm", far, "definition"), Ok(json!([])));
    editor.place.refuse("lsp", "has lost its editor");
    editor.client.finish();
}
