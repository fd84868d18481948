//! `abmc new` and `abmc completions`.

use crate::support::{examples, in_small};
use crate::workplace::Workplace;

#[test]
fn every_example_can_be_started_from_anywhere() {
    let place = Workplace::with(&[]);
    for example in examples() {
        place.succeed(&format!("new mine/{example} --from {example}"));
        assert!(
            place
                .succeed(&format!("run mine/{example}.abm --until 1{}", in_small(&example).0))
                .out
                .starts_with("time,")
        );
    }
}

#[test]
fn new_overwrites_nothing() {
    let place = Workplace::with(&[("taken.abm", "mine"), ("data/pupils.csv", "mine")]);
    place.refuse("new taken", "`taken.abm` is there already");
    place.refuse("new other --from school", "`data/pupils.csv` is there already");
    assert!(place.read("taken.abm") == "mine" && !place.path("other.abm").exists());
    assert!(place.abmc("new other --from shool").err.contains("similar value exists: 'school'"));
    place.succeed("new first");
    assert!(place.succeed("run first.abm").out.lines().count() > 10);
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            Workplace::with(&[])
                .succeed(&format!("completions {shell}"))
                .out
                .contains("checkpoint-every")
        );
    }
}

#[test]
fn early_mistakes_get_hints_that_lead_on() {
    let region = "region R: line(2) { on go() { } }\n";
    for (source, words) in [
        ("init { log waits(x = 1) }", "log name(column: value"),
        ("record r at 1 { x: 1 }", "`name = value`"),
        ("at end { print(1) }", "Only a record"),
        ("init { send R[0].go() at 5 }", "time - now"),
        ("init { print(R[\"a\"]) }", "Kind.named(label)"),
        ("init { var all = [r for r in R]; all.remove(R[0]) }", "out of a list"),
        ("use diffusion\ninit { print(diffuse(1, [0; 8], 0.5)) }", "each of 8 neighbours"),
    ] {
        Workplace::with(&[("m.abm", &format!("{region}{source}"))]).refuse("run m.abm", words);
    }
    let model = "enum Need { NonUrgent, A }\nparam n = 1\ntable t = csv(\"t.csv\") { need: Need \
                 }\nregion R: graph(\"e.csv\", weighted: true)\nrecord r at end { need = \
                 t[0].need }";
    let place = Workplace::with(&[
        ("m.abm", model),
        ("t.csv", "need\nNon-urgent\n"),
        ("e.csv", "from,to,weight\na,b,1\nb,b,0.2\n"),
    ]);
    let run = place.succeed("run m.abm --checkpoint saved");
    assert!(run.out.ends_with("NonUrgent\n") && run.err.contains("from a node to itself"));
    place.refuse("run saved", "`abmc resume`");
    assert!(place.abmc("sweep m.abm --vary n=0..2 --out o").err.contains("LOW:HIGH"));
    std::fs::write(place.path("t.csv"), "need\nA-\n").unwrap();
    place.refuse("run m.abm", "no variant");
}
