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
