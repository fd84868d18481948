//! The IR, its effects and its reverse code.

use std::fs;

use abmc_compiler::{Emit, Input, inspect};

use crate::support::in_project;

fn listing(source: &str, emit: Emit, only: Option<&str>) -> String {
    inspect(&Input::new("model.abm", source.as_bytes()), emit, only).unwrap()
}

fn example(name: &str) -> String {
    fs::read_to_string(in_project(&format!("examples/{name}.abm"))).unwrap()
}

#[test]
fn plain_ir() {
    insta::assert_snapshot!(listing(&example("phold"), Emit::Ir, None));
}

#[test]
fn reverse_code() {
    insta::assert_snapshot!(listing(&example("travellers"), Emit::Reverse, None));
}

const SAVINGS: &str = "
region Cell: line(8) {
    heat: float
    cells: [int; 100]
    on twice() {
        heat += 1
        if heat > 5 { heat = 0 }
    }
    on either(up: bool) {
        if up { heat = 1 }
        heat = 2
    }
    on sweep(n: int) {
        for i in 0..n {
            cells[i] = i
            heat += 1
        }
    }
    on breed() {
        let calf = spawn Cow(weight: 30) in self
        calf.age = 1
    }
    on meddle(other: Cell) {
        other.heat += heat
        other.cells[0] = 1
    }
}
agent Cow in Cell {
    weight: float
    age: int = 7
}";

#[test]
fn a_repeated_store_is_saved_once() {
    insta::assert_snapshot!(
        ["Cell.twice", "Cell.either"]
            .map(|name| listing(SAVINGS, Emit::Reverse, Some(name)))
            .join("\n")
    );
}

#[test]
fn a_loop_over_an_array_is_saved_as_one_range() {
    insta::assert_snapshot!(listing(SAVINGS, Emit::Reverse, Some("Cell.sweep")));
}

#[test]
fn a_fresh_agent_is_not_saved_at_all() {
    insta::assert_snapshot!(listing(SAVINGS, Emit::Reverse, Some("Cell.breed")));
}

#[test]
fn another_region_is_reached_once() {
    insta::assert_snapshot!(listing(SAVINGS, Emit::Reverse, Some("Cell.meddle")));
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
