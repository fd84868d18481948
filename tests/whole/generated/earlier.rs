//! Compares this build with an earlier binary on generated models. `tests/compare` starts it.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs};

use super::{for_each_seed, keep, models};
use crate::support::in_project;
use crate::transcript::transcript;
use crate::workplace::Workplace;

enum Verdict {
    /// Says whether this build also went on from the other's checkpoint.
    Same {
        was_resumed: bool,
    },
    /// The earlier binary does not know all that the model uses.
    TooNew,
    Differs(String),
}

fn compare(earlier: &Path, source: &str, seed: u64) -> Verdict {
    let mut place = Workplace::with(&[("m.abm", source)]);
    place.copy_in(&in_project("tests/data"), ".");
    let run = format!("run m.abm --seed {seed}");
    let this = Path::new(env!("CARGO_BIN_EXE_abmc"));
    place.use_program(earlier);
    let expected = transcript(&place, &format!("{run} --engine sequential"), "earlier");
    if !expected.contains("result") {
        return Verdict::TooNew;
    }
    place.use_program(this);
    let today = transcript(&place, &format!("{run} --threads 2"), "today");
    if today != expected {
        return Verdict::Differs(format!("this build gives\n{today}\nand the earlier\n{expected}"));
    }
    place.use_program(earlier);
    // The run may fail before that time, and then leaves no checkpoint.
    if place.abmc(&format!("{run} --until 1.5 --checkpoint saved")).status != 0 {
        return Verdict::Same { was_resumed: false };
    }
    let expected = transcript(&place, "resume saved --engine sequential", "resumed-earlier");
    place.use_program(this);
    let today = transcript(&place, "resume saved --threads 2", "resumed-today");
    if today != expected {
        return Verdict::Differs(format!(
            "resumed, this build gives\n{today}\nand the earlier\n{expected}"
        ));
    }
    Verdict::Same { was_resumed: true }
}

#[test]
#[ignore = "tests/compare BINARY_OR_COMMIT"]
fn an_earlier_binary_agrees_on_generated_models() {
    let earlier = PathBuf::from(env::var_os("ABMC_EARLIER").expect("ABMC_EARLIER names a binary"));
    let verdicts = Mutex::new(Vec::new());
    for_each_seed(0..2000, |seed| {
        let source = models::generate(seed);
        let verdict = compare(&earlier, &source, seed);
        if let Verdict::Differs(how) = &verdict {
            eprintln!("{}: {how}", keep(&format!("differs-{seed}"), &source));
        }
        verdicts.lock().unwrap().push(verdict);
    });
    let verdicts = verdicts.into_inner().unwrap();
    let count =
        |test: fn(&Verdict) -> bool| verdicts.iter().filter(|verdict| test(verdict)).count();
    let same = count(|verdict| matches!(verdict, Verdict::Same { .. }));
    let resumed = count(|verdict| matches!(verdict, Verdict::Same { was_resumed: true }));
    let too_new = count(|verdict| matches!(verdict, Verdict::TooNew));
    let differ = verdicts.len() - same - too_new;
    eprintln!(
        "{same} models agree, {resumed} of them through a checkpoint too; {differ} differ; the \
         earlier binary refuses {too_new}."
    );
    assert!(differ == 0 && same > too_new);
}

#[test]
fn the_comparison_tells_this_build_from_one_with_other_draws() {
    let this = env!("CARGO_BIN_EXE_abmc");
    let source = "global x = 0.0\nevery 1 { x = random() }\nuntil 3";
    assert!(matches!(compare(Path::new(this), source, 1), Verdict::Same { was_resumed: true }));
    assert!(matches!(compare(Path::new(this), "no model", 1), Verdict::TooNew));

    // The fourth argument is the seed.
    let script = format!("#!/bin/sh\nshift 4\nexec '{this}' run m.abm --seed 2 \"$@\"\n");
    let place = Workplace::with(&[("other", &script)]);
    fs::set_permissions(place.path("other"), fs::Permissions::from_mode(0o755)).unwrap();
    assert!(matches!(compare(&place.path("other"), source, 1), Verdict::Differs(_)));
}
