//! Holds neighbourhoods against their definitions.

use std::collections::BTreeSet;

use proptest::prelude::*;

use crate::support::{compile, run, seeded, sequential};

/// The steps to a cell's neighbours, given its row.
type Offsets<'a> = &'a dyn Fn(i64) -> Vec<(i64, i64)>;

/// Checks `neighbors` and `within`, with constant and variable radii, against a search.
fn assert_matches(topology: &str, count: i64, is_adjacent: impl Fn(i64, i64) -> bool) {
    let source = format!(
        "region R: {topology}
        init {{ for r in R {{
            var k = 2
            print([n.id for n in r.neighbors], [n.id for n in r.within(2)], [n.id for n in \
         r.within(k)], [n.id for n in r.within(50)])
            assert count(r.within(0)) == 0
            if let n = pick(r.neighbors) {{ assert n.neighbors.contains(r) }}
        }} }}"
    );
    let adjacent: Vec<Vec<_>> =
        (0..count).map(|a| (0..count).filter(|&b| is_adjacent(a, b)).collect()).collect();
    let within = |start: i64, radius: i64| {
        let mut found = BTreeSet::from([start]);
        let mut rim = vec![start];
        for _ in 0..radius {
            let beyond = rim.iter().flat_map(|&id| &adjacent[id as usize]);
            rim = beyond.copied().filter(|&id| found.insert(id)).collect();
        }
        found.remove(&start);
        format!("{:?}", Vec::from_iter(found))
    };
    let expected: Vec<_> =
        (0..count).map(|id| [1, 2, 2, 50].map(|radius| within(id, radius)).join(" ")).collect();
    assert_eq!(run(&compile(&source), &sequential(1)).lines, expected, "{topology}");
}

fn assert_lattices_match(sizes: &[(i64, i64)]) {
    let square = |_| vec![(1, 0), (-1, 0), (0, 1), (0, -1)];
    let diagonal = |y| [square(y), vec![(1, 1), (1, -1), (-1, 1), (-1, -1)]].concat();
    let hex = |y: i64| [square(y), vec![(y % 2 * 2 - 1, 1), (y % 2 * 2 - 1, -1)]].concat();
    let tilings: [(&str, &str, Offsets); 3] =
        [("grid", "", &diagonal), ("grid", ", diagonals: false", &square), ("hex", "", &hex)];
    for (name, options, offsets) in tilings {
        for &(width, height) in sizes {
            for wrap in [false, true]
                .into_iter()
                .filter(|&wrap| !(wrap && name == "hex" && height % 2 == 1))
            {
                let fold = |value: i64, length| if wrap { value.rem_euclid(length) } else { value };
                let is_adjacent = |a: i64, b: i64| {
                    let leads_there = |&(dx, dy): &(i64, i64)| {
                        (fold(a % width + dx, width), fold(a / width + dy, height))
                            == (b % width, b / width)
                    };
                    offsets(a / width).iter().any(leads_there)
                };
                assert_matches(
                    &format!("{name}({width}, {height}, wrap: {wrap}{options})"),
                    width * height,
                    is_adjacent,
                );
            }
        }
    }
}

#[test]
fn lattices_down_to_one_cell() {
    assert_lattices_match(&[
        (1, 1),
        (1, 4),
        (2, 2),
        (3, 2),
        (4, 1),
        (5, 5),
        (3, 6),
        (7, 8),
        (6, 7),
    ]);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn lattices_of_any_size(width in 1..10_i64, height in 1..10_i64) {
        assert_lattices_match(&[(width, height)]);
    }
}

#[test]
fn lines_rings_stars_and_complete_graphs() {
    for count in [1, 2, 3, 5, 9, 12] {
        assert_matches(&format!("line({count})"), count, |a, b| (a - b).abs() == 1);
        assert_matches(&format!("star({count})"), count, |a, b| a == 0 || b == 0);
        assert_matches(&format!("complete({count})"), count, |_, _| true);
        for reach in [1, 2, 7] {
            let is_adjacent = |a: i64, b: i64| (a - b).abs().min(count - (a - b).abs()) <= reach;
            assert_matches(&format!("ring({count}, degree: {})", 2 * reach), count, is_adjacent);
        }
    }
}

#[test]
fn coordinates_and_ids_agree() {
    let source = "region C: grid(7, 3)\ninit { print(all(c.id == c.y * 7 + c.x and C[c.x, c.y] == \
                  c for c in C), C[6, 2].id) }";
    assert_eq!(run(&compile(source), &sequential(1)).lines, ["true 20"]);
}

#[test]
fn agents_around_a_cell_are_those_of_the_cells_around_it() {
    for (topology, agents) in
        [("grid(12, 9)", 30), ("grid(7, 7, wrap: true)", 9), ("grid(9, 8, diagonals: false)", 90)]
    {
        let source = format!(
            "region C: {topology}\nagent A in C {{ n: int = random(0..4) }}
            init {{ for _ in 0..{agents} {{ spawn A in C.random() }}
            for c in C {{
                var k = 1
                print(count(a for a in A.at(c.neighbors) if a.n > 1), max(a.n for a in \
             A.at(c.within(2))), count(A.at(c.within(3))))
                print(count(a for a in A.at(c.within(k)) if a.n > 1), max(a.n for a in \
             A.at(c.within(k + 1))), count(A.at(c.within(k + 2))))
            }} }}"
        );
        let model = compile(&source);
        for seed in 0..20 {
            run(&model, &sequential(seed))
                .lines
                .chunks(2)
                .for_each(|pair| assert_eq!(pair[0], pair[1], "{topology}"));
        }
    }
}
