//! Ranges of parameters, default arguments, arrays by variant, slices, and the like.

use abmc_compiler::Input;

use crate::support::{all_messages, assert_output, outcome_of, render};
use crate::workplace::Workplace;

#[test]
fn a_parameter_stays_within_its_range() {
    let source = "param most = 10\nparam rate = 0.3 from 0 to 1\nparam seeds = 2 from 1 to most\n\
        record result at end { rate = rate }";
    let outcome = |name, value| {
        let input = Input::new("m.abm", source.as_bytes()).set(name, value);
        abmc_compiler::compile(&input).err().map(|errors| render(&errors))
    };
    for (name, value) in [("rate", "0"), ("rate", "1"), ("seeds", "10"), ("most", "2")] {
        assert_eq!(outcome(name, value), None);
    }
    let refused = [("rate", "1.01"), ("seeds", "0"), ("most", "1"), ("most", "0")];
    insta::assert_snapshot!(refused.map(|(name, value)| outcome(name, value).unwrap()).join("\n"));

    let place = Workplace::with(&[("m.abm", source)]);
    assert!(place.abmc("check m.abm").out.contains("seeds: int = 2 from 1 to 10"));
    let sweep = place.abmc("sweep m.abm --vary rate=0.5,2 --out o");
    assert!(sweep.status != 0 && sweep.err.contains("`rate` cannot be 2"), "{}", sweep.err);
}

#[test]
fn every_sort_of_call_takes_defaults() {
    assert_output(
        "param base = 2
        fn scaled(x: int, by: float = base / 4, extra: int? = none) -> float { x * by + (extra ?? 0) }
        fn nth<T>(items: list<T>, index: int = 1) -> T { items[index] }
        region Bank {
            fn show(k: int = 3, more: list<int> = []) { print(k, more) }
            on ring(k: int = 4) { print(k) }
        }
        init {
            print(scaled(3), scaled(3, extra: 1), scaled(3, 2), nth([7, 8]), nth([7, 8], 0))
            Bank[0].show(more: [1]); ask Bank.show(); step Bank.show(); send Bank[0].ring()
        }",
        "1.5 2.5 6 8 7 | 3 [1] | 3 [] | 3 [] | 4",
    );
}

#[test]
fn variants_size_and_index_arrays() {
    assert_output(
        "enum Layer { Home, Work, School }
        const RISK: [float; Layer] = [0.5, 0.25, 0.125]
        const AT_WORK = RISK[Work]
        region Home: line(2) { seen: [int; Layer] }
        init {
            var visits = [0; Layer]
            for layer in Layer { visits[layer] += int(layer); Home[1].seen[layer] = 7 }
            let longer: list<int> = [4, 5, 6, 7]
            print(visits, RISK[Home], AT_WORK, Home[1].seen[Layer.School], longer[School])
        }",
        "[0, 1, 2] 0.5 0.25 7 6",
    );
}

#[test]
fn a_slice_is_a_list_of_its_own() {
    assert_output(
        "global shared: list<int> = [1, 2, 3]
        fn cleared() -> int { shared.clear(); 2 }
        init {
            let rows = [[x; x] for x in 0..4]
            var part = rows[1..3]
            part[0].push(9)
            let bytes: [byte; 3] = [7, 8, 9]
            print(part, rows[1], rows[2..2], bytes[1..count(bytes)], sorted([3, 1, 2])[0..2])
            print(shared[0..cleared()])
        }",
        "[[1, 9], [2, 2]] [1] [] [8, 9] [1, 2] | [1, 2]",
    );
    let backwards = outcome_of("init { print([1, 2][0..-1]) }").lines;
    assert!(backwards[0].contains("the slice 0..-1 ends before it begins"), "{backwards:?}");
}

#[test]
fn is_empty_takes_any_collection() {
    assert_output(
        "region R: line(3)
        agent A in R
        fn show() { print(is_empty(A), is_empty(A.at(R[0])), is_empty(A.at(R[0].neighbors)), A.random() == none) }
        init {
            show(); spawn A in R[1]; show()
            print(is_empty(2..2), is_empty([false]), is_empty(x for x in 0..9 if x > 7), is_empty(R))
        }",
        "true true true true | false true false false | true false false false",
    );
}

#[test]
fn mistakes_get_a_cause_and_a_hint() {
    insta::assert_snapshot!(all_messages(&[
        "param on = true from 0 to 1",
        "param rate = 0.3 from 0",
        "param size = 3 from 0 to 1.5",
        "fn f(x = 1) { }",
        "fn f(x: float = random()) { }\ninit { f() }",
        "enum Layer { Home, Work, School }\ninit { print([1, 2][Home]) }",
        "init { let xs = [1, 2]; print(xs[0:1]) }",
        "init { var xs = [1, 2]; xs[0..1] = [3] }",
        "region Sky: plane(9, 9)\nagent Bird in Sky { fn f() { print(Bird.near(1, facing: 0)) } }",
        "region Cell: grid(9, 9)\ninit { print(Cell.containing(vec2(1, 1))) }",
        "counter cases: [int; 3]\ninit { cases += 1 }",
        "counter cases: [int; 0]",
        "counter cases: [bool; 2]\ninit { print(cases[0]) }",
        "counter cases: [int; 3]\nregion R { init { print(cases[1]) } }",
        "region R { on tick() { } }\ninit { send R[0].tick() every 1 }",
        "init { print(sample([1, 2], 1)) }",
        "init { let xs = [1, 2]; print(xs[1..]) }",
        "region Bank { m: int; on t() { } }\ninit { Bank.m += 1; send Bank.t() }",
        "region R\ndraw R by id > 0 from 0 to 1\ndraw R by id from 1 to 1",
        "region R { fn f() { } }\ninit { ask R.f(), R.f() }",
        "region R { fn f() { } }\nregion S { fn f() { } }\ninit { ask R[0].f(), S.f() }",
    ]));
}
