//! Agents that live in no place.

use abmc_runtime::Engine;

use crate::support::{all_messages, assert_output, compile, options, run_all, sooner_or_later};

#[test]
fn the_first_that_a_script_spawns_keep_their_order() {
    assert_output(
        "agent P { n: int }\nfn add(n: int) { spawn P(n: 10 * n) }\ninit { spawn P; for n in 1..4 { add(n) }; print([p.n for p in P], [p.id for p in P]) }",
        "[0, 10, 20, 30] [0, 1, 2, 3]",
    );
}

#[test]
fn a_plan_can_aim_at_one() {
    assert_output(
        "agent P { coins: int = 1, fn rob(victim: P) {
            plan at victim when victim != self and victim.coins > 0 { victim.coins -= 1 } then { coins += 1; spawn P(coins: 0) }
        } }
        init { let victim = spawn P(coins: 2); for _ in 0..4 { spawn P }; step P.rob(victim); print(sorted(p.coins for p in P)) }",
        "[0, 0, 0, 1, 1, 2, 2]",
    );
}

/// All descend from one, so they must not stay where they were born.
#[test]
fn their_steps_and_events_are_shared_among_threads() {
    let model = compile(
        "agent Cell { init { send self.tick() every 1 }; age: int
            on tick() { age += 1 }
            fn split() { spawn Cell } }
        init { spawn Cell }
        every 1 { step Cell.split() }
        until 14",
    );
    let outcomes =
        run_all(&model, [Engine::Tiles, Engine::TimeWarp].map(|it| options(it, 2, 1)), None);
    assert!(sooner_or_later(&model, Engine::Tiles, 14.0, |report| report.tiles_by_helpers > 0));
    let events = &outcomes[2].report().load_per_worker;
    assert!(events.iter().all(|&own| 3 * own > events.iter().sum::<u64>()), "{events:?}");
}

#[test]
fn the_library_shows_nothing_of_where_they_are() {
    let source = abmc::Source::text("m.abm", "agent P { n: int }\ninit { spawn P }\nuntil 1");
    let model = abmc::Model::compile(source).unwrap();
    let mut simulation =
        abmc::Simulation::start(&model, abmc::Options::default(), &mut abmc::Rows::default())
            .unwrap();
    let columns: Vec<_> =
        simulation.read("P").unwrap().into_iter().map(|column| column.name).collect();
    assert_eq!((model.kinds(), columns), (vec!["P"], vec!["id".to_owned(), "n".to_owned()]));
    assert!(simulation.variables().unwrap().is_empty());
}

#[test]
fn mistakes_get_a_cause_and_a_hint() {
    insta::assert_snapshot!(all_messages(&[
        "region R\nagent P { fn f(p: P) { print(here); print(p.here); move to R[0] } }",
        "region R\nagent P\ninit { spawn P in R[0]; print(P.at(R[0])) }",
        "region R\nagent P in R\ninit { spawn P }",
        "agent P { n: int, fn f(p: P) { p.n = 1 } }\ninit { step P.f(spawn P) }",
        "agent P { fn f(p: P) { plan at p { spawn P } } }\ninit { step P.f(spawn P) }",
    ]));
}
