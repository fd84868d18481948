//! The vectorised interior of a step against the same rule, run cell by cell in a script.

use abmc_compiler::{Emit, Input, inspect};
use proptest::prelude::*;

use crate::support::{compile, run, seeded, sequential};

/// Each sets `new` from `old`, the neighbours' `v` and `flag`, and may count.
const RULES: [&str; 5] = [
    "let n = count(c for c in AROUND if c.flag); new = if n == 3 or (old > 0 and n == 2) { 1 } \
     else { 0 }",
    "let n = sum(c.v for c in AROUND); if n > 700 { hits += 2; new = 255 } else if n < 300 { new \
     = max(old - 9, 0) }",
    "if any(c.v > 200 for c in AROUND) and not all(c.flag for c in AROUND) { new = old ^ 85; hits \
     += 1 }",
    "match old & 3 { 0 => new = 7, 1 | 2 => { for c in AROUND { if c.flag { new = c.v; break } } \
     }, _ => hits += 1 }",
    "new = min(old * 3 + (min(c.v for c in AROUND) ?? 0), 250)",
];

fn model(topology: &str, around: &str, rule: &str, driver: &str) -> String {
    let rule = rule.replace("AROUND", around);
    format!(
        "counter hits = 0
        region Cell: {topology} {{ v: byte = random(0..256); flag: bool = chance(0.4); next: byte
            fn rule() -> int {{ let old = v; var new = old; {rule}; return new }}
            fn update() {{ v = rule(); flag = v & 1 == 1 }} }}
        init {{ for _ in 0..3 {{ {driver} }}; print([c.v for c in Cell], hits, count(c for c in \
         Cell if c.flag), count([c for c in Cell if c.flag])) }}"
    )
}

const STEP: &str = "step Cell.update()";
const BY_HAND: &str = "for c in Cell { c.next = c.rule() }; for c in shuffled(Cell) { c.v = \
                       c.next; c.flag = c.v & 1 == 1 }";

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_step_agrees_with_a_loop(width in 1..45, height in 1..8, wrap: bool, shape in 0..4_usize, rule in 0..RULES.len()) {
        let topology = [format!("grid({width}, {height}, wrap: {wrap})"), format!("grid({width}, {height}, wrap: {wrap}, diagonals: false)"), format!("ring({}, degree: 6)", width * height), format!("line({})", width * height)];
        let around = if shape % 2 == 1 { "within(2)" } else { "neighbors" };
        let [stepped, looped] = [STEP, BY_HAND].map(|driver| run(&compile(&model(&topology[shape], around, RULES[rule], driver)), &sequential(1)).lines);
        prop_assert_eq!(&stepped, &looped);
        let counts: Vec<_> = stepped[0].rsplit(' ').take(2).collect();
        prop_assert_eq!(counts[0], counts[1]);
    }
}

#[test]
fn the_interior_is_vectorised() {
    let life = std::fs::read_to_string(crate::support::in_project("examples/life.abm")).unwrap();
    let listing = |source: &str| {
        inspect(
            &Input::new("m.abm", source.as_bytes()),
            Emit::Clif,
            Some("step Cell.update.interior"),
        )
        .unwrap()
    };
    assert!(listing(&life).contains("i8x16"));
    for rule in &RULES[..3] {
        assert!(
            listing(&model("grid(40, 9)", "neighbors", rule, STEP)).contains("i16x8"),
            "{rule}"
        );
    }
}
