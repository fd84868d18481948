//! Random, weighted and directed graphs.

use crate::support::{compile, run, run_everywhere, sequential};
use crate::workplace::Workplace;

/// Each node's neighbours, which must be in order, symmetric, and without loops or repeats.
fn adjacency(topology: &str, seed: u64) -> Vec<Vec<usize>> {
    let model = compile(&format!(
        "region N: {topology}\ninit {{ for n in N {{ print([m.id for m in n.neighbors]) }} }}"
    ));
    let numbers = |line: &String| {
        line.split([' ', ',', '[', ']']).filter_map(|word| word.parse().ok()).collect()
    };
    let rows: Vec<Vec<usize>> = run(&model, &sequential(seed)).lines.iter().map(numbers).collect();
    for (node, row) in rows.iter().enumerate() {
        assert!(
            row.is_sorted_by(|a, b| a < b)
                && row
                    .iter()
                    .all(|&other| other != node && rows[other].binary_search(&node).is_ok())
        );
    }
    rows
}

fn edges(rows: &[Vec<usize>]) -> usize {
    rows.iter().map(Vec::len).sum::<usize>() / 2
}

#[test]
fn erdos_renyi_joins_each_pair_with_its_probability() {
    let rows = adjacency("erdos_renyi(2000, 0.01)", 1);
    assert!((edges(&rows) as f64 - 19_990.0).abs() < 4.0 * 19_790_f64.sqrt());
    assert!((edges(&rows[..1000]) as f64 - 9995.0).abs() < 400.0);
    assert_eq!([0, 1].map(|p| edges(&adjacency(&format!("erdos_renyi(30, {p})"), 1))), [0, 435]);
    assert_eq!(edges(&adjacency("erdos_renyi(30, 1e-300)", 1)), 0);
}

#[test]
fn watts_strogatz_rewires_a_ring() {
    assert_eq!(adjacency("watts_strogatz(50, 4, 0)", 1), adjacency("ring(50, degree: 4)", 1));
    let rows = adjacency("watts_strogatz(5000, 4, 0.2)", 1);
    let far = rows.iter().enumerate().flat_map(|(node, row)| {
        row.iter().filter(move |&&other| (3..4998).contains(&other.abs_diff(node)))
    });
    assert!(edges(&rows) == 10_000 && (far.count() as f64 / 2.0 - 2000.0).abs() < 160.0);
    assert_eq!(edges(&adjacency("watts_strogatz(5, 4, 1)", 1)), 10);
}

#[test]
fn barabasi_albert_has_the_known_degrees() {
    let rows = adjacency("barabasi_albert(20000, 2)", 1);
    assert_eq!(edges(&rows), 2 * 19_998);
    // The share of degree k tends to 2m(m + 1) / (k(k + 1)(k + 2)).
    for (degree, share) in [(2, 0.5), (3, 0.2), (4, 0.1)] {
        assert!(
            (rows.iter().filter(|row| row.len() == degree).count() as f64 / 20_000.0 - share).abs()
                < 0.012
        );
    }
}

#[test]
fn a_graph_follows_the_seed_of_the_run_unless_it_has_its_own() {
    assert_ne!(adjacency("erdos_renyi(50, 0.1)", 1), adjacency("erdos_renyi(50, 0.1)", 2));
    assert_eq!(
        adjacency("erdos_renyi(50, 0.1, seed: 7)", 1),
        adjacency("erdos_renyi(50, 0.1, seed: 7)", 2)
    );
}

#[test]
fn voters_on_a_random_graph_go_through_the_chain() {
    let model = compile(
        "region N: barabasi_albert(3000, 2) { view: int = id
            fn listen() { view = pick(neighbors)!.view + count(within(2)) % 2; assert \
         count(in_neighbors) == count(neighbors) } }
        every 1 { ask N.listen() }
        until 3",
    );
    assert!(
        run_everywhere(&model, 1, None).iter().any(|outcome| outcome.report().chained_turns > 0)
    );
}

fn weights(edges: &str, options: &str) -> String {
    let model = format!(
        "region N: graph(\"e.csv\", {options})
        init {{ for n in N {{ print([n.weight(m) for m in N], [m.id for m in n.in_neighbors]) }} }}"
    );
    let run = Workplace::with(&[("m.abm", &model), ("e.csv", edges)]).abmc("run m.abm");
    run.err.lines().filter(|line| !line.starts_with("Ran to")).collect::<Vec<_>>().join(" | ")
}

#[test]
fn weights_come_from_a_column() {
    let expected = "[0, 0.5, 0] [1] | [0.5, 0, 2] [0, 2] | [0, 2, 0] [1]";
    for (edges, options) in [
        ("0 1 0.5\n1 2 2\n2 1 2", "weighted: true"),
        ("Weight;from;to\n0,5;0;1\n2;1;2", "weighted: true"),
        ("source,target,year,km\n0,1,1999,0.5\n1,2,2001,2", "weight: \"km\""),
        ("Roads\nKM,a,b\n.5,0,1\n2e0,1,2", "weight: \"km\""),
        ("a,b,c\n0,1,0.5\n1,2,2", "weighted: true"),
    ] {
        assert_eq!(weights(edges, options), expected, "{edges}");
    }
    assert_eq!(
        weights("0,1,3\n1,0,4\n2,1,5", "directed: true, weighted: true"),
        "[0, 3, 0] [1] | [4, 0, 0] [0, 2] | [0, 5, 0] []"
    );
    assert_eq!(weights("0,1,3", "directed: true"), "[0, 1] [] | [0, 0] [0]");
}

#[test]
fn a_doubtful_weight_is_refused_with_its_line() {
    for (edges, options, expected) in [
        ("0,1,3\n1,2,NA", "weighted: true", "line 2: column 3 holds `NA`, which is not a number"),
        ("0,1,3\n1,2", "weighted: true", "line 2: column 3 holds no weight"),
        (
            "0;1;3\n1;2;1,200",
            "weighted: true",
            "line 2: column 3 holds `1,200`, which could be read in two ways",
        ),
        ("0,1,3\n1,0,4", "weighted: true", "line 2: this edge has another weight on line 1"),
        ("from,to,km\n0,1,3", "weight: \"miles\"", "line 1: no column is called `miles`"),
    ] {
        assert!(weights(edges, options).contains(expected), "{}", weights(edges, options));
    }
}
