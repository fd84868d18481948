//! Every run error, which every engine must report alike.

use crate::support::{compile, outcome_of, run_everywhere};

/// The statement runs in an agent's event at time 2, while other regions are busy.
fn failure_of(statement: &str) -> String {
    let source = format!(
        "counter total = 0
        fn deep(n: int) -> int {{ 1 + deep(n + 1) }}
        region R: grid(4, 2) {{ init {{ send self.tick() after 0.3 }}; on tick() {{ log ticks(id: \
         id); send self.tick() after 1.3 }} }}
        agent A in R {{
            big: int = 9223372036854775807; zero: int; small: byte; items: list<int>; other: A?
            fn last_words() -> int {{ die }}
            fn hop() {{ move to R[0] }}
            on go() {{
                print(\"before\")
                {statement}
                print(\"after\")
            }}
            on leave() {{ move to R[1] after 5 }}
        }}
        init {{ let b = spawn A in R[7]; send b.leave(); let a = spawn A(other: b) in R[5]; send \
         a.go() after 2 }}
        at 3 {{ print(total) }}
        until 9"
    );
    let outcome = outcome_of(&source);
    assert!(outcome.report.is_none(), "`{statement}` did not fail");
    let [.., before, error] = &outcome.lines[..] else { unreachable!() };
    assert!(before == "before" || statement.contains("total"), "`{before}` came after the error");
    error.clone()
}

#[test]
fn each_names_its_line_time_and_entity() {
    let statements = [
        "big += 1",
        "print(-big - 2)",
        "print(big * 2)",
        "print(abs(-big - 1))",
        "print(div(-big - 1, zero - 1))",
        "print(sum([big, big]))",
        "print(sum(a.big for a in A))",
        "total += big; total += 1",
        "print(floor(big * 2.0))",
        "print(div(1, zero))",
        "print(1 % zero)",
        "print(1.5 % zero)",
        "print(1 << zero - 1)",
        "print([1, 2][zero - 1])",
        "items[0] = 1",
        "items.insert(1, 1)",
        "items = [0; zero - 1]",
        "print(R[zero + 8])",
        "print(R[zero + 4, 0])",
        "small = zero + 256",
        "small -= 1",
        "print(pick(items)!)",
        "assert zero > 0, \"zero is {zero}\"",
        "send self.go() after zero - 1",
        "move to R[0] after zero / zero",
        "print(random(zero..0))",
        "print(chance(zero + 1.5))",
        "print(exponential(mean: zero - 1))",
        "print(binomial(n: 3, p: zero + 2))",
        "print(weighted_pick(x - 1 for x in 0..3))",
        "print(here.within(zero - 1))",
        "kill other!; print(other!.big)",
        "print(other!.last_words())",
        "other!.hop()",
        "move to R[0] after 1; move to R[1] after 1",
        "print(deep(0))",
    ];
    insta::assert_snapshot!(statements.map(failure_of).join("\n"));
}

#[test]
fn of_several_faults_the_earliest_is_reported() {
    let source = "region R: line(64) { init { send self.go() after 1 + random() }; on go() { \
                  print(id); assert id % 8 != 3 } }";
    for seed in 1..5 {
        assert!(run_everywhere(&compile(source), seed, None)[0].report.is_none());
    }
}

#[test]
fn a_run_that_could_never_end_is_refused() {
    let lines = crate::support::run(&compile("every 1 { }"), &crate::support::sequential(1)).lines;
    assert!(lines[0].contains("would never end"), "{lines:?}");
    let source =
        "region R: line(1) { init { send self.again() }; on again() { send self.again() } }";
    let lines = crate::support::run(&compile(source), &crate::support::sequential(1)).lines;
    assert!(
        lines[0].contains("At time 0, in R[0]: 10000000 events have followed one another"),
        "{lines:?}"
    );
}

#[test]
fn an_error_in_a_row_names_its_entity() {
    let source = "region R: line(3)\nrecord r at 0 for r in R { v = div(1, r.id - 2) }";
    let lines = outcome_of(source).lines;
    assert!(lines.last().unwrap().contains("At time 0, in R[2]: division by zero"), "{lines:?}");
}
