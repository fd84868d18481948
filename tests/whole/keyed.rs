//! `keyed` blocks, whose draws depend only on the seed and their keys.

use std::collections::BTreeSet;

use crate::support::{
    assert_output, assert_uniform, compile, messages, output_of, run, sequential,
};

const LUCK: &str = "fn luck(who: int) -> int { keyed(who) { random(0..1000000000) } }\n";

fn different(lines: &[String]) -> usize {
    lines.iter().collect::<BTreeSet<_>>().len()
}

#[test]
fn the_same_keys_give_the_same_draws_wherever_the_code_runs() {
    let lines = output_of(&format!(
        "{LUCK}region R: ring(4) {{
            of_event: int, of_turn: int, of_step: int
            init {{ send self.event() after 1 + random() }}
            on event() {{ of_event = luck(7) }}
            fn turn() {{ if chance(0.5) {{ of_turn = random(0..9) }}; of_turn = luck(7) }}
            fn call() {{ of_step = luck(7) }}
        }}
        at 3 {{ ask R.turn(); step R.call(); print(luck(7)) }}
        at 4 {{ for r in R {{ print(r.of_event); print(r.of_turn); print(r.of_step) }} }}"
    ));
    assert_eq!((lines.len(), different(&lines)), (13, 1));
}

#[test]
fn the_seed_the_function_the_block_and_each_key_count() {
    let source = format!(
        "{LUCK}enum Mood {{ Calm, Wild }}
        fn other(who: int) -> int {{ keyed(who) {{ random(0..1000000000) }} }}
        fn two() {{ keyed(1) {{ print(random()) }}; keyed(1) {{ print(random()) }} }}
        fn many(a: int, b: float, c: string, d: list<int>, e: Mood?) {{
            keyed(a, b, c, d, e) {{ print(random()) }}
        }}
        init {{
            print(luck(1)); print(luck(2)); print(other(1)); two()
            many(1, 0.5, \"a\", [1], Calm); many(2, 0.5, \"a\", [1], Calm)
            many(1, 0.6, \"a\", [1], Calm); many(1, 0.5, \"b\", [1], Calm)
            many(1, 0.5, \"a\", [2], Calm); many(1, 0.5, \"a\", [1], none)
        }}"
    );
    let lines = [output_of(&source), run(&compile(&source), &sequential(2)).lines].concat();
    assert_eq!(different(&lines), 22);
}

#[test]
fn the_rest_of_the_model_does_not_count() {
    let with = |before: &str| {
        output_of(&format!(
            "{before}\nfn luck(name: string) -> float {{ keyed(name) {{ random() }} }}
            at 1 {{ print(luck(\"Ada\")) }}"
        ))
    };
    let more = "global g = \"Bo\"
        region R: line(3)
        init { if keyed(1) { random() } < 2 { g = \"Cy\" } }";
    assert_eq!(with(more), with(""));
}

#[test]
fn the_code_around_it_draws_as_if_it_were_not_there_however_it_is_left() {
    let after = |statement: &str| {
        let source = format!(
            "global g = 0.0
            fn early() -> float {{ keyed(1) {{ if random() < 2 {{ return random() }} }}; 0 }}
            init {{ print(random()); {statement}; print(random()) }}"
        );
        output_of(&source)
    };
    for statement in [
        "keyed(1) { g = random() }",
        "g = early()",
        "for i in 0..3 { keyed(i) { g = random(); if i == 0 { continue }; break } }",
        "keyed(1) { g = random() + keyed(2) { random() } }",
    ] {
        assert_eq!(after(statement), after("g = 1"), "{statement}");
    }
}

#[test]
fn neighbouring_keys_give_independent_draws() {
    let source = "fn die(a: int, b: float) -> int { keyed(a, b) { random(0..4) } }
        init { for a in 0..60 { for b in 0..40 { print(\"{die(2 * a, b / 4)} {die(2 * a + 1, b / 4)}\") } } }";
    assert_uniform(&run(&compile(source), &sequential(1)).lines, 16);
}

#[test]
fn the_time_as_a_key_keeps_no_call_awake() {
    let source = "region R: line(5000) {
            lit: bool = id == 0
            fn burn() { keyed(self, now) { if chance(0.9 * count(r for r in neighbors if r.lit) / 2) { lit = true } } }
        }
        every 1 { step R.burn() }
        record r at end { lit = count(r for r in R if r.lit) }
        until 20";
    let mut dense = sequential(1);
    dense.tracked_share = Some(0.0);
    let outcome = run(&compile(source), &sequential(1));
    outcome.assert_same_as(&run(&compile(source), &dense), &"without skipping");
    assert!(outcome.report().calls < 5500 && outcome.lines != ["20,1"]);
}

#[test]
fn a_model_keeps_its_own_name_keyed() {
    assert_output(
        "fn keyed(k: int) -> bool { k > 0 }\ninit { if keyed(1) { print(\"own\") } }",
        "own",
    );
}

#[test]
fn misuse_is_explained() {
    assert!(messages("init { keyed(1) }").contains("It takes a block"));
    assert!(messages("init { keyed(who: 1) { print(1) } }").contains("A key has no name"));
    assert!(messages("const C = keyed(1) { random() }").contains("constant"));
}
