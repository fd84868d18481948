//! `use networks`

use crate::support::{assert_output, compile, outcome_of, run, sequential};
use crate::workplace::Workplace;

/// The numbers that a script prints about some people.
fn figures(people: usize, script: &str) -> Vec<f64> {
    let source = format!(
        "use networks\nlink Tie between P\nagent P\ninit {{ for _ in 0..{people} {{ spawn P }}\n{script} }}"
    );
    let outcome = run(&compile(&source), &sequential(1));
    outcome.report();
    outcome.lines[0].split(' ').map(|number| number.parse().unwrap()).collect()
}

#[test]
fn erdos_renyi_has_the_links_and_the_giant_component_of_theory() {
    let found = figures(
        20_000,
        "erdos_renyi(Tie, P, 2 / 19999); print(count(Tie) / 20000, count(components(Tie, P)[0]) / 20000)",
    );
    // The share s in the giant component solves s = 1 - exp(-2s).
    assert!((found[0] - 1.0).abs() < 0.03 && (found[1] - 0.7968).abs() < 0.02, "{found:?}");
    assert_eq!(
        figures(
            5,
            "erdos_renyi(Tie, P, 0); erdos_renyi(Tie, P, 1e-300); let none_yet = count(Tie); erdos_renyi(Tie, P, 1); print(none_yet, count(Tie))"
        ),
        [0.0, 10.0]
    );
}

#[test]
fn rewiring_a_ring_shortens_paths_long_before_it_ends_clustering() {
    let measure = |p| {
        figures(
            400,
            &format!(
                "watts_strogatz(Tie, P, 6, {p}); print(count(Tie), mean(clustering(Tie, p) for p in P)!, mean_path_length(Tie, P)!)"
            ),
        )
    };
    let [ring, small_world] = [0.0, 0.1].map(measure);
    let hops =
        (1..400).map(|gap: u32| f64::from(gap.min(400 - gap).div_ceil(3))).sum::<f64>() / 399.0;
    assert!(
        ring[0] == 1200.0 && (ring[1] - 0.6).abs() < 1e-12 && (ring[2] - hops).abs() < 1e-9,
        "{ring:?}"
    );
    // Barrat and Weigt (2000) give a clustering of about 0.6 (1 - p)³.
    assert!(
        small_world[0] == 1200.0 && (small_world[1] - 0.437).abs() < 0.04 && small_world[2] < 6.0,
        "{small_world:?}"
    );
}

#[test]
fn barabasi_albert_has_the_degrees_of_theory() {
    let found = figures(
        20_000,
        "barabasi_albert(Tie, P, 2); print(count(Tie), mean(float(count(Tie.of(p)) == 2) for p in P)!)",
    );
    assert!(found[0] == 39_996.0 && (found[1] - 0.5).abs() < 0.015, "{found:?}");
}

/// The figures are those of NetworkX.
#[test]
fn the_karate_club_has_its_known_measures() {
    let source = "use networks
        region Node: graph(\"karate.csv\")
        link Tie between P
        agent P
        init {
            for _ in Node { spawn P }
            link_like(Tie, P, Node)
            print(count(Tie), round(mean(clustering(Tie, p) for p in P)!, 4), round(mean_path_length(Tie, P)!, 4))
        }";
    let place = Workplace::with(&[
        ("m.abm", source),
        ("karate.csv", include_str!("../../examples/data/karate_edges.csv")),
    ]);
    assert!(place.succeed("run m.abm").err.contains("78 0.5706 2.4082"));
}

const FROM_TABLE: &str = "use networks
    struct Row { source: string, target: string }
    link Knows from P to P
    agent P { name: string }
    fn names(people: list<P>) -> list<string> { [p.name for p in people] }
    init {
        for name in [\"eve\", \"ann\", \"bob\", \"cy\", \"di\"] { spawn P(name: name) }
        link_by_table(Knows, P, names(P), [Row(\"cy\", \"bob\"), Row(\"bob\", \"ann\"), Row(\"di\", \"eve\")])
        print([names(group) for group in components(Knows, P)], path_lengths(Knows, P, pick(p for p in P if p.name == \"bob\")!))
    }";

#[test]
fn a_table_links_nodes_by_their_keys() {
    assert_output(FROM_TABLE, "[[ann, bob, cy], [eve, di]] [none, 1, 0, none, none]");
    let error = outcome_of(&FROM_TABLE.replace("Row(\"di\"", "Row(\"fay\"")).lines.concat();
    assert!(error.contains("no node has the key fay") && error.contains("model.abm:8"), "{error}");
}

#[test]
fn a_node_has_a_list_of_its_links() {
    let script = "erdos_renyi(Tie, P, 1); print(sum(count(links_of(Tie, p)) for p in P), float(all(t.source == p or t.target == p for p in P for t in links_of(Tie, p))))";
    assert_eq!(figures(4, script), [12.0, 1.0]);
    let script = "print([t.source.name for p in P for t in links_to(Knows, p)]); print(";
    assert_output(
        &FROM_TABLE.replace("print(", script),
        "[di, bob, cy] | [[ann, bob, cy], [eve, di]] [none, 1, 0, none, none]",
    );
}
