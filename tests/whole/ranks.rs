//! One run spread over several ranks. `tests/mpi` does the same through the command and a real MPI.

use abmc_compiler::{Input, Model};
use abmc_runtime::frames::Marks;
use abmc_runtime::run::{Origin, Run};
use abmc_runtime::{Engine, Options, Policy, Report};

use crate::data_support::TestData;
use crate::support::{
    Outcome, compile, compile_input, in_small, options, outcome_of, render, run, sequential,
    with_file,
};
use crate::thread_ranks::on_ranks;

/// Ranks, and threads on each.
const LAYOUTS: [(usize, usize); 7] = [(2, 1), (3, 1), (4, 1), (2, 2), (3, 2), (5, 1), (11, 1)];

/// As one process runs it, and as a cluster does.
fn compile_both(path: &str, settings: &str) -> [Model; 2] {
    [false, true].map(|is_for_ranks| {
        with_file(path, settings, |input| compile_input(&input.for_ranks(is_for_ranks)))
    })
}

fn assert_one_result(path: &str, settings: &str, until: Option<f64>) -> Vec<Report> {
    let [alone, spread] = compile_both(path, settings);
    let on_layout = |((ranks, threads), seed)| {
        let mut options = options(Engine::TimeWarp, threads, seed);
        options.until = until;
        options.rebinds_at_random = ranks == 3;
        options.stalls_at_random = ranks == 4;
        let outcome = on_ranks(&spread, &options, ranks, |options| run(&spread, options));
        options.engine = Engine::Sequential;
        outcome.assert_same_as(&run(&alone, &options), &(path, settings, ranks, threads));
        outcome.report().clone()
    };
    LAYOUTS.into_iter().zip(1..).map(on_layout).collect()
}

#[track_caller]
fn assert_all_worked(reports: &[Report]) {
    for report in &reports[..5] {
        assert!(
            report
                .ranks
                .iter()
                .all(|rank| rank.events + rank.tiles + rank.turns > 0 && rank.bytes_sent > 0),
            "{:?}",
            report.ranks
        );
    }
}

#[test]
fn stepped_examples() {
    for example in ["rabbits", "seirh", "ring_sirs", "life", "forest_fire", "evacuation"] {
        let (flags, until) = in_small(example);
        assert_all_worked(&assert_one_result(
            &format!("examples/{example}.abm"),
            &flags.replace("--set", ""),
            Some(until),
        ));
    }
    assert_one_result("examples/life.abm", "size=8 pattern=Glider", Some(40.0));
    assert_one_result("examples/life.abm", "size=2", Some(3.0));
}

#[test]
fn examples_with_turns() {
    for (example, settings, until) in [
        ("wolf_sheep", "size=30 initial_sheep=200 initial_wolves=80", 20.0),
        ("epstein", "size=30 vision=3", 8.0),
        ("flocking", "birds=200", 20.0),
        ("boltzmann", "size=20", 10.0),
    ] {
        let reports = assert_one_result(&format!("examples/{example}.abm"), settings, Some(until));
        assert_all_worked(&reports);
        assert!(reports.iter().all(|report| report.territory_turns == report.turns), "{example}");
        assert!(reports.iter().any(|report| report.border_waits > 0), "{example}");
    }
}

#[test]
fn turns_that_reach_anywhere_run_on_rank_0() {
    for example in ["schelling", "rewiring", "axelrod"] {
        let (flags, _) = in_small(example);
        let reports = assert_one_result(
            &format!("examples/{example}.abm"),
            &flags.replace("--set", ""),
            Some(2.0),
        );
        let why = reports[0].why_sequential.as_deref().unwrap_or_default();
        assert!(why.contains("on rank 0 alone"), "{example}: {why}");
    }
}

#[test]
fn everything_crosses_in_turns() {
    let reports = assert_one_result("tests/models/caravans.abm", "", None);
    assert_all_worked(&reports);
    assert!(reports.iter().all(|it| it.turns_strayed > 0 && it.territory_turns > it.turns / 2));
    assert!(reports.iter().any(|report| report.turns_undone > 0));
    // Where all turns are proved, none asks before it writes into a list.
    outcome_of(
        "region Cell: ring(30) { xs: list<int> = [0]\nfn f() { pick(neighbors)!.xs[0] += xs[0] + id } }
        every 1 { ask Cell.f() }\nuntil 9",
    );
    for model in ["warren", "sugarscape", "opinions"] {
        assert_one_result(&format!("tests/models/{model}.abm"), "", Some(4.0));
    }
}

#[test]
fn links_cross() {
    for settings in ["", "rewires=true"] {
        let reports = assert_one_result("tests/models/guilds.abm", settings, None);
        assert_all_worked(&reports);
        assert!(reports.iter().all(|report| report.territory_turns == report.turns));
    }
    assert_one_result("examples/virus_on_network.abm", "", Some(10.0));
}

/// On so many ranks, which keep their parts.
fn report_on(model: &Model, ranks: usize, until: f64) -> Report {
    let mut options = sequential(1);
    (options.until, options.policy) = (Some(until), Policy::Block);
    on_ranks(model, &options, ranks, |options| run(model, options)).report().clone()
}

fn for_ranks(source: &str) -> Model {
    compile_input(&Input::new("model.abm", source.as_bytes()).for_ranks(true))
}

#[test]
fn parts_follow_the_world() {
    let bytes = |model: &Model, ranks| {
        let [early, late] = [1.0, 2.0].map(|until| report_on(model, ranks, until).ranks);
        early.iter().zip(late).map(|(early, late)| late.bytes_sent - early.bytes_sent).sum::<u64>()
    };
    let stepped = "{ n: int = id\nfn f() { n = sum(it.n for it in neighbors) % 99 } }\nevery 1 { step Cell.f() }";
    // Bands would have 32 rows of ghosts, and blocks have 16.
    let blocks = bytes(&for_ranks(&format!("region Cell: grid(64, 64, wrap: true) {stepped}")), 16);
    assert!((16 * 64 * 8..22 * 64 * 8).contains(&blocks), "{blocks}");

    // A ring whose nodes come in any order. Runs of ids would cut most of its edges.
    let name = |node: u32| node * 1237 % 2000;
    let edges = (0..2000).map(|node| format!("{},{}\n", name(node), name((node + 1) % 2000)));
    let mut edges: Vec<_> = edges.collect();
    edges.sort();
    let edges = format!("source,target\n{}", edges.concat());
    let source = format!("region Cell: graph(\"f\") {stepped}");
    let files = TestData(edges.as_bytes());
    let ring = bytes(
        &compile_input(
            &Input::new("model.abm", source.as_bytes()).with_files(&files).for_ranks(true),
        ),
        4,
    );
    assert!((8 * 8..100 * 8).contains(&ring), "{ring}");
}

#[test]
fn regions_leave_a_busy_rank() {
    let work = "if id < 200 { for _ in 0..3000 { v += random() } }";
    for busy in [
        format!("fn f() {{ {work} }} }}\nevery 1 {{ step Cell.f() }}"),
        format!("fn f() {{ {work} }} }}\nevery 1 {{ ask Cell.f() }}"),
        format!(
            "init {{ send self.f() every 1 }}\non f() {{ {work} }} }}\nrecord r every 1 {{ a = 1 }}"
        ),
    ] {
        let source = format!("until 300\nregion Cell: line(400) {{ v: float\n{busy}");
        let model = for_ranks(&source);
        let expected = run(&compile(&source), &sequential(1));
        // On a busy machine, either rank may seem the slower for a while.
        let is_shared = (0..20).any(|_| {
            let outcome = on_ranks(&model, &sequential(1), 2, |options| run(&model, options));
            outcome.assert_same_as(&expected, &busy);
            let given: Vec<_> = outcome.report().ranks.iter().map(|it| it.regions_given).collect();
            given[0] >= given[1] + 50
        });
        assert!(is_shared, "{busy}");
    }
}

#[test]
fn rows_come_to_rank_0_without_their_entities() {
    let model = for_ranks(
        "region Cell: line(3000) { load: [int; 50]\ninit { spawn Ant in self } }\nagent Ant in Cell
        record ants at end for a in Ant if a.id % 2 == 0 { place = a.here.id, load = a.here.load[0] }",
    );
    let report = report_on(&model, 3, 1.0);
    // A region takes 400 bytes, and a row fewer than 40.
    assert!((10 * 500..40 * 500).contains(&report.ranks[2].bytes_sent), "{:?}", report.ranks);
}

#[test]
fn models_on_maps() {
    assert_one_result("examples/districts.abm", "risk=0.08", Some(8.0));
    assert_one_result("tests/models/atlas.abm", "", None);
}

#[test]
fn examples_with_events() {
    assert_one_result("examples/network_sir.abm", "transmission=3", None);
    assert_all_worked(&assert_one_result(
        "examples/travellers.abm",
        "side=6 residents=20 stay=0.5 meetings=3",
        Some(8.0),
    ));
    let reports =
        assert_one_result("examples/phold.abm", "lookahead=0 regions=64 remote=0.9", Some(15.0));
    assert_all_worked(&reports);
    let with_one_thread = &reports[..3];
    assert!(
        with_one_thread.iter().any(|report| report.undone > 0 && report.anti_messages > 0),
        "no rank took back another's event"
    );
}

#[test]
fn everything_crosses_in_steps() {
    assert_all_worked(&assert_one_result("tests/models/frontier.abm", "", None));
    assert_one_result("tests/models/frontier.abm", "width=5 height=40", Some(15.0));
}

#[test]
fn everything_crosses_in_events() {
    for settings in ["", "grain=0.25", "towns=3"] {
        assert_one_result("tests/models/pen_friends.abm", settings, None);
    }
}

#[test]
fn mail_that_names_the_dead_revives_none_of_their_events() {
    for remnant in ["EventInQueue", "EventInMail", "Reference"] {
        assert_one_result("tests/models/obituaries.abm", &format!("remnant={remnant}"), None);
    }
}

#[test]
fn a_step_sends_a_fixed_number_of_messages_to_its_neighbours() {
    let [_, model] = compile_both("examples/rabbits.abm", "width=30 height=120");
    let messages = |ranks, until| report_on(&model, ranks, until).ranks[2].messages_sent;
    for ranks in [4, 8] {
        // Ghosts, plans, replies and migrants for each of two neighbours, and one report.
        assert_eq!(messages(ranks, 9.0) - messages(ranks, 2.0), 7 * 9);
    }
}

#[test]
fn the_first_run_error_in_order_ends_all() {
    let cells = "region Cell: line(9) { x_: int = id\n fn f() { log seen(cell: id); assert id < 4 \
                 \n while id > 6 { } }
        on h() { assert id < 4 \n while id > 6 { } }";
    for (rest, culprit) in [
        ("}\nevery 1 { step Cell.f() }\nuntil 2", "Cell[4]"),
        ("}\nevery 1 { ask Cell.f() }\nuntil 2", "Cell["),
        ("}\nrecord r at end for c in Cell { n = [1, 2, 3, 4][c.x_] }", "index 4 is out"),
        ("\ninit { send self.h() after id } }", "Cell[4]"),
        ("\ninit { print(\"{id}\"); assert id < 4 \n while id > 6 { } } }", "Cell[4]"),
        ("}\nrecord r at end { n = sum([1, 2, 3, 4][c.x_] for c in Cell) }", "index 4 is out"),
    ] {
        let source = format!("{cells}{rest}");
        compile_input(&Input::new("model.abm", source.as_bytes()).for_ranks(true));
        assert!(outcome_of(&source).lines.last().unwrap().contains(culprit));
    }
}

#[test]
fn what_cannot_be_spread_is_refused() {
    let refusal = |source: &str| {
        render(
            &abmc_compiler::compile(&Input::new("model.abm", source.as_bytes()).for_ranks(true))
                .err()
                .unwrap(),
        )
    };
    let refusals = [
        "region Cell: line(9) { fn f() { Road.add(self, Cell[0]) } }\nlink Road between Cell\ninit { step Cell.f() }",
        "region Cell: line(9) { n: int\non h() { Cell.random().n += 1 } }",
        "region Cell: line(9) { n: int\nfn f() { n = Cell.random().n } }\ninit { step Cell.f() }",
        "region Cell: line(9)\nagent Ant in Cell { n: int\nfn f() { n = sum(ant.n for ant in Ant) \
         } }\ninit { step Ant.f() }",
        "region Cell: line(9)\nagent Ant in Cell { init { share self with Cell[0] } }",
        "region Cell: line(9)\nagent Ant in Cell { fn f() {\nmove to Cell[0]\nmove to Cell[1] \
         after 1 } }\ninit { step Ant.f() }",
    ];
    insta::assert_snapshot!(refusals.map(refusal).join("\n"));
    // Guests that no code comes to look at are not refused, and must not excuse a handler.
    let unused_guests = "region Cell: line(9) { on h() { spawn Ant in Pen.random() } }
        region Pen: complete(1)
        agent Ant in Pen { n: int
            on g() { for _ in Pen[0].neighbors { n = count(Ant.guests(here)) } } }";
    assert!(refusal(unused_guests).contains("may touch another region"));
    let warning = |body: &str| {
        let source = format!(
            "global total = 0\nregion Cell: line(9)\nagent Ant in Cell {{ n: int\nfn f() {{ {body} }} }}\ninit {{ ask Ant.f() }}"
        );
        render(for_ranks(&source).warnings())
    };
    assert_eq!(warning("n = count(Ant); move to pick(here.neighbors)!"), "");
    insta::assert_snapshot!(
        "turns_on_rank_0",
        ["total += 1", "pick(Ant)!.n += 1"].map(warning).join("\n")
    );
}

#[test]
fn checkpoints_and_pictures_do_not_depend_on_the_ranks() {
    for name in ["frontier", "pen_friends", "caravans", "guilds"] {
        let path = &format!("tests/models/{name}.abm");
        let [alone, spread] = compile_both(path, "");
        // Runs to the times 4, 8 and so on, each time from a checkpoint and on that many ranks.
        let in_stages = |all_ranks: [usize; 4]| {
            let mut state = Vec::new();
            let mut last = (0, Vec::new());
            for (stage, ranks) in all_ranks.into_iter().enumerate() {
                let mut options = sequential(1);
                options.until = Some(4.0 + 4.0 * stage as f64);
                let mut go = |model: &Model, options: &Options| {
                    let sink = &mut Outcome::default();
                    let origin =
                        if stage == 0 { Origin::SetUp(sink) } else { Origin::Saved(&state) };
                    let mut run = Run::new(model.program().clone(), options, origin, true).unwrap();
                    run.advance(f64::INFINITY, sink).unwrap();
                    state.clear();
                    run.save(&mut state).unwrap();
                    let digest = run.finish(sink).unwrap().digest;
                    let layers = run.frames().unwrap().list.iter().flat_map(|frame| &frame.layers);
                    let numbers = layers.flat_map(|marks| match marks {
                        Marks::Cells(values) => values.as_slice(),
                        Marks::Points(points) => points.as_flattened(),
                    });
                    (digest, numbers.map(|number| number.to_bits()).collect())
                };
                last = if ranks == 1 {
                    go(&alone, &options)
                } else {
                    on_ranks(&spread, &options, ranks, |options| go(&spread, options))
                };
            }
            last
        };
        let expected = in_stages([1; 4]);
        assert!(expected.1.len() > 1000);
        assert!(in_stages([3, 2, 1, 4]) == expected, "{path}");
    }
}
