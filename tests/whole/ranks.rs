//! One run spread over several ranks. `tests/mpi` does the same through the command and a real MPI.

use abmc_compiler::{Input, Model};
use abmc_runtime::frames::Marks;
use abmc_runtime::run::{Origin, Run};
use abmc_runtime::{Engine, Options, Report};

use crate::support::{
    Outcome, compile_input, in_small, options, outcome_of, render, run, sequential, with_file,
};
use crate::thread_ranks::on_ranks;

/// Ranks, and threads on each.
const LAYOUTS: [(usize, usize); 6] = [(2, 1), (3, 1), (4, 1), (2, 2), (3, 2), (11, 1)];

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
            report.ranks.iter().all(|rank| rank.events + rank.tiles > 0 && rank.bytes_sent > 0),
            "{:?}",
            report.ranks
        );
    }
}

#[test]
fn stepped_examples() {
    for example in ["rabbits", "ring_sirs", "life", "forest_fire", "evacuation"] {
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
fn a_step_sends_a_fixed_number_of_messages_to_its_neighbours() {
    let [_, model] = compile_both("examples/rabbits.abm", "width=30 height=120");
    let messages = |ranks, until| {
        let mut options = sequential(1);
        options.until = Some(until);
        on_ranks(&model, &options, ranks, |options| run(&model, options)).report().ranks[2]
            .messages_sent
    };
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
        "region Cell: line(9) { fn f() { } }\ninit { ask Cell.f() }",
        "region Cell: line(9) { n: int\non h() { Cell.random().n += 1 } }",
        "region Cell: line(9) { n: int\nfn f() { n = Cell.random().n } }\ninit { step Cell.f() }",
        "region Cell: line(9)\nagent Ant in Cell { n: int\nfn f() { n = sum(ant.n for ant in Ant) \
         } }\ninit { step Ant.f() }",
        "region Cell: line(9)\nagent Ant in Cell { init { share self with Cell[0] } }",
        "region Cell: line(9)\nagent Ant in Cell { fn f() {\nmove to Cell[0]\nmove to Cell[1] \
         after 1 } }\ninit { step Ant.f() }",
    ];
    insta::assert_snapshot!(refusals.map(refusal).join("\n"));
}

#[test]
fn checkpoints_and_pictures_do_not_depend_on_the_ranks() {
    for path in ["tests/models/frontier.abm", "tests/models/pen_friends.abm"] {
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
