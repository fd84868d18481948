//! What is offered in half-written code.

use super::{Editor, farm, list};

#[test]
fn the_names_that_fit_are_offered_and_no_others() {
    let mut editor = Editor::with(&[]);
    let (in_method, in_script) =
        ("here.grass -= eaten", "Bond.add(first, spawn Sheep in Cell[0], warmth: 2)");
    for (old, new, wanted, unwanted) in [
        (in_method, "here.‸", "grass neighbors x within", "energy grow let"),
        (in_method, "if here.gr‸", "grass", "energy"),
        (
            in_method,
            "let n = count(s for s in Sheep.at(here) if s.‸",
            "energy mood graze alive",
            "grass",
        ),
        (
            in_method,
            "ea‸",
            "eaten bite energy here regrowth Calm sqrt median send",
            "amount first param",
        ),
        (in_method, "send here.‸", "grow", "grass"),
        (in_method, "send here.grow(‸", "amount: eaten", "bite:"),
        (in_method, "meals.‸ // 🐑", "push pop", "energy"),
        (in_method, "meals[0].‸ = 1", "size hour", "push"),
        (in_method, "meals.push(Meal(size: 1, ‸))", "hour:", "energy:"),
        (in_method, "match mood { Mood.‸", "Calm Scared", "energy"),
        (in_method, "print(\"🐑 {self.‸", "energy", "grass"),
        (in_method, "let x = clamp(1, here.‸)", "grass", "energy"),
        (in_method, "let x = exponential(‸", "mean: rate:", "sd:"),
        (in_method, "// here.‸", "", "grass"),
        (in_method, "print(\"here.‸\")", "", "grass"),
        (in_method, "energy = 1.‸", "", "grass energy"),
        (in_script, "spawn Sheep(‸", "energy: mood:", "grass:"),
        (in_script, "spawn ‸", "Sheep", "Cell"),
        (in_script, "first.graze(b‸", "bite:", "amount:"),
        (in_script, "ask Sheep.‸", "graze", "energy"),
        (in_script, "Bond.add(first, first, ‸)", "warmth: trust:", "energy:"),
        (in_script, "for s in Sheep.‸", "at near", "graze"),
        ("meals: list<Meal>", "friend: ‸", "Sheep Mood int", "regrowth"),
        ("meals: list<Meal>", "‸", "fn on init", "param let"),
        ("until 10", "fn f(a: M‸", "Meal Mood", "min"),
        ("until 10", "reg‸", "region record", "let"),
        ("until 10", "use ‸", "queues", "let"),
    ] {
        let offered = editor.ask_at("farm.abm", &farm(old, new), "completion").unwrap();
        let labels: Vec<_> =
            list(&offered).iter().map(|item| item["label"].as_str().unwrap()).collect();
        let is_right = wanted.split_whitespace().all(|name| labels.contains(&name))
            && unwanted.split_whitespace().all(|name| !labels.contains(&name));
        assert!(is_right, "{new}: {labels:?}");
    }
    editor.client.finish();
}

#[test]
fn an_offer_has_its_declaration_and_help_also_in_a_module_of_a_broken_model() {
    let main = "use \"part.abm\"\nuse \"lost.abm\"\n/// How many.\nparam size = 3\ninit { 1 + }";
    let mut editor = Editor::with(&[("main.abm", main)]);
    let offered = editor
        .ask_at("part.abm", "fn f() {\n    let half = 0.5\n    print(si‸", "completion")
        .unwrap();
    let item = |label: &str| list(&offered).iter().find(|item| item["label"] == label).unwrap();
    assert_eq!(item("size")["detail"], "param size = 3");
    assert_eq!(item("size")["documentation"]["value"], "How many.");
    assert_eq!(item("half")["detail"], "float");
    editor.client.finish();
}
