//! The listings of `inspect`.

use std::fs;

use abmc_compiler::{Emit, Input, inspect};

use crate::support::in_project;

pub fn listing(source: &str, emit: Emit, only: Option<&str>) -> String {
    inspect(&Input::new("model.abm", source.as_bytes()), emit, only).unwrap()
}

pub fn example(name: &str) -> String {
    fs::read_to_string(in_project(&format!("examples/{name}.abm"))).unwrap()
}

#[test]
fn plain_ir() {
    insta::assert_snapshot!(listing(&example("phold"), Emit::Ir, None));
}

#[test]
fn effects() {
    let source = "
region Cell: grid(9, 9) {
    wall: bool
    heat: float
    on look() { heat = count(n for n in within(2) if n.wall) }
    on spread() { for n in neighbors { for m in n.neighbors { m.heat += heat } } }
    on wander() {
        var at = self
        while at.heat > 0 { at = pick(at.neighbors)! }
    }
}";
    insta::assert_snapshot!(listing(source, Emit::Effects, None));
}

#[test]
fn every_stage_can_be_listed() {
    for (emit, expected) in [
        (Emit::Ast, "name: hop"),
        (Emit::Clif, "sadd_overflow"),
        (Emit::Asm, "Node.hop (reversible)"),
    ] {
        for only in [None, Some("Node.hop")] {
            assert!(listing(&example("phold"), emit, only).contains(expected), "{emit:?}");
        }
    }
}

#[test]
fn only_a_query_that_cannot_show_their_order_takes_agents_as_they_lie() {
    let is_in_order = |query: &str| {
        let source = format!(
            "region R: line(4) {{}}
            agent A in R {{ n: int; x: float }}
            fn loud(a: A) -> int {{ print(a.id); return 1 }}
            init {{ var last = 0; print({query}) }}"
        );
        let ir = listing(&source, Emit::Ir, None);
        assert!(ir.contains("census(A, 0,") != ir.contains("census(A, 1,"), "{ir}");
        ir.contains("census(A, 1,")
    };
    for query in [
        "count(a for a in A if a.n > 0)",
        "sum(a.n for a in A)",
        "mean(a.x for a in A)",
        "max(a.n for a in A)",
    ] {
        assert!(!is_in_order(query), "{query}");
    }
    for query in [
        "count(a for a in A if chance(0.5))",
        "sum(loud(a) for a in A)",
        "sum(a.n * a.n for a in A)",
        "sum(if a.n > 0 { last = a.n; 1 } else { last } for a in A)",
        "max(a.x for a in A)",
        "[a.n for a in A]",
    ] {
        assert!(is_in_order(query), "{query}");
    }
}
