//! Warnings of code that can have no effect, and hints that must lead somewhere.

use crate::support::{compile, compile_file, examples, messages, outcome_of, render};
use crate::workplace::Workplace;

#[test]
fn code_whose_moment_never_comes_gets_a_warning() {
    let cell = |members: &str| format!("region R: line(2) {{\n{members}\n}}\nuntil 5");
    for (source, expected) in [
        (cell("on tick() { send self.tick() after 1 }"), "`tick` is never sent"),
        (cell("fn start() { send self.tick() }\non tick() {}"), "`tick` is never sent"),
        (cell("fn start() { send self.tick() }\ninit { start() }\non tick() { cancel tick }"), ""),
        (
            cell("init { send R[0].tick() }\non tick() { cancel tick }"),
            "No timer `tick` is ever set",
        ),
        (cell("") + "\nagent A in R { on arrive() {} }", "at the end of a `move to"),
        (cell("") + "\nagent A in R { init { move to R[1] after 1 }\non arrive() {} }", ""),
        (cell("") + "\nrecord late at 6 { n = 1 }", "it is due at 6, and the run ends at 5"),
        (cell("") + "\nrecord last at 5 { n = 1 }", ""),
    ] {
        let found = render(compile(&source).warnings());
        assert!(
            found.contains(expected) && found.is_empty() == expected.is_empty(),
            "{source}\n{found}"
        );
    }
    for name in examples() {
        assert_eq!(render(compile_file(&format!("examples/{name}.abm"), "").warnings()), "");
    }
}

#[test]
fn a_run_that_ends_before_a_record_says_so() {
    let place = Workplace::with(&[("m.abm", "record r at 8 { n = 1 }\nuntil 10")]);
    for line in ["run m.abm --until 3", "sweep m.abm --until 3 --out o"] {
        assert!(place.succeed(line).err.contains("`r` never fires"), "{line}");
    }
    assert!(!place.succeed("run m.abm").err.contains("never"));
    let place = Workplace::with(&[("m.abm", "record r at 8 { n = 1 }\nat 7 { stop }\nuntil 2")]);
    assert!(place.succeed("run m.abm --until 9").err.contains("the run ends at 7"));
    let err = place.succeed("sweep m.abm --until 9 --out o").err;
    assert!(err.contains("`r` has no rows") && !err.contains("never"), "{err}");
}

#[test]
fn habits_of_python_get_a_hint_that_works() {
    for (source, expected) in [
        ("fn grow(rate = 0.1) {}", "A parameter needs its type"),
        (
            "init {\n  if true\n    and false { stop }\n}",
            "put the `and` at the end of the line before",
        ),
        ("init {\n  let x = true\n    or false\n}", "put the `or` at the end of the line before"),
    ] {
        let found = messages(source);
        assert!(found.contains(expected), "{found}");
    }
}

#[test]
fn a_run_error_in_the_library_shows_the_line_of_its_call() {
    for (call, cause) in [
        ("quantile([1.0], 2)", "a share from 0 to 1"),
        ("distances([R[0]], [true])", "out of range"),
    ] {
        let source = format!(
            "use statistics\nuse movement\nregion R: line(3)\ninit {{\n  let x = {call}\n}}"
        );
        let error = outcome_of(&source).lines.join("\n");
        assert!(error.contains(cause) && error.contains("model.abm:5:11"), "{error}");
    }
}
