//! `sample`.

use crate::support::{
    assert_output, assert_uniform, compile, outcome_of, output_of, run, sequential,
};

const WORLD: &str =
    "region R: ring(6, degree: 4)\nagent A in R\ninit { for r in R { spawn A in r } }";

#[test]
fn every_ordered_choice_is_equally_likely() {
    for (collection, outcomes) in [
        ("3..7", 12),
        ("[5, 6, 7]", 6),
        ("R[0].neighbors", 12),
        ("a.id for a in A if a.here.id % 2 == 0", 6),
        ("A.at(R[0].neighbors)", 12),
        ("10 * x + y for x in 0..2 for y in 0..2", 12),
        ("x for x in 0..100 if x % 33 == 0", 12),
    ] {
        let model = compile(&format!(
            "{WORLD}\nat 1 {{ for _ in 0..6000 {{ print(sample(2, {collection})) }} }}"
        ));
        assert_uniform(&run(&model, &sequential(1)).lines, outcomes);
    }
}

#[test]
fn it_gives_all_if_there_are_fewer() {
    assert_output(
        &format!(
            "{WORLD}
            at 1 {{ print(sorted(sample(1000, 0..1000)) == [x for x in 0..1000], count(sample(9, A)))
                print(sample(0, A), sample(2, 5..1), sample(3, x for x in 0..50 if x == 7), sample(1, [[4]])) }}"
        ),
        "true 6 | [] [] [7] [[4]]",
    );
    assert!(
        outcome_of("init { print(sample(-1, 0..3)) }").lines[0].contains("cannot have -1 items")
    );
}

#[test]
fn it_tests_only_as_many_as_it_needs() {
    let lines = output_of(
        "counter tests = 0
        region R: grid(100, 100) { init { spawn A in self } }
        agent A in R { fn suits() -> bool { tests += 1; here.x < 50 } }
        init {
            let chosen = sample(20, a for a in A if a.suits())
            print(count(a for a in chosen if a.here.x < 50), count(sample(3, 0..1 << 62)))
            print(tests)
        }",
    );
    assert_eq!(lines[0], "20 3");
    assert!((20..100).contains(&lines[1].parse::<u32>().unwrap()), "{lines:?}");
}

#[test]
fn a_filter_may_kill_those_that_it_has_yet_to_see() {
    assert_output(
        &format!(
            "{WORLD}
            fn is_last(a: A) -> bool {{ for other in A if other != a {{ kill other }}; true }}
            at 1 {{ print([a.alive for a in sample(3, a for a in A if is_last(a))]) }}"
        ),
        "[true]",
    );
}
