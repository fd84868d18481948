//! `ask` by territory: with a proved radius, and with a guessed one.

use abmc_compiler::Model;
use abmc_runtime::{Engine, Report};

use crate::support::{compile, compile_file, options, run, run_all, run_everywhere};

/// The reports of runs on 2, 3 and 8 threads, with and without stalls, that all agree with one in
/// order.
fn by_territory(model: &Model, until: Option<f64>) -> Vec<Report> {
    let all = [(2, false), (2, true), (3, true), (8, false)].map(|(threads, stalls)| {
        let mut options = options(Engine::Territories, threads, 1);
        options.stalls_at_random = stalls;
        options
    });
    run_all(model, all, until)[1..].iter().map(|outcome| outcome.report().clone()).collect()
}

#[track_caller]
fn assert_shared_out(reports: &[Report]) {
    for report in reports {
        assert!(report.territory_turns > report.turns * 9 / 10, "{report:?}");
        assert!(report.turns_by_helpers > 0, "{report:?}");
    }
    // Territories follow measured time, so a helper whose core is taken rightly gets fewer turns.
    let lopsided = reports.iter().filter(|report| report.turns_by_helpers <= report.turns / 5);
    assert!(lopsided.count() <= reports.len() / 2, "{reports:?}");
    assert!(reports.iter().any(|report| report.border_waits > 0), "no turn waited for another");
}

#[test]
fn turns_with_a_proved_radius_never_stray() {
    for (example, settings) in
        [("boltzmann", "size=70"), ("epstein", "size=60"), ("wolf_sheep", "")]
    {
        let model = compile_file(&format!("examples/{example}.abm"), settings);
        let reports = by_territory(&model, Some(5.0));
        assert_shared_out(&reports);
        assert!(reports.iter().all(|report| report.turns_strayed + report.turns_undone == 0));
    }
}

#[test]
fn a_move_to_a_point_runs_on_a_guess() {
    let model = compile_file("examples/flocking.abm", "birds=2000 extent=400");
    assert_shared_out(&by_territory(&model, Some(4.0)));
}

#[test]
fn a_guess_grows_until_it_holds() {
    let model = compile(
        "region Cell: grid(200, 200, wrap: true) { visits: int }
        agent A in Cell { vision: int = random(1..7)
            fn look() { move to pick(here.within(vision))!; here.visits += 1 } }
        init { for _ in 0..3000 { spawn A in Cell.random() } }
        every 1 { ask A.look() }
        until 12",
    );
    let reports = by_territory(&model, None);
    assert_shared_out(&reports);
    assert!(reports.iter().all(|report| (1..40).contains(&report.turns_strayed)), "{reports:?}");
}

#[test]
fn a_turn_that_strays_is_undone_with_all_that_followed_it() {
    let model = compile(
        "counter jumps = 0
        global latest = 0
        region Cell: grid(80, 80) { seen: list<int>; on greet(by: int) { seen.push(by) } }
        agent A in Cell { coins: int = 3
            fn act() {
                move to pick(here.neighbors)!
                if let other = pick(A.at(here)) { other.coins += 1; coins -= 1 }
                if chance(0.01) { spawn A in here; send here.greet(id) after 0.5; print(id) }
                if chance(0.001) { latest = id }
                if chance(0.002) { move to Cell.random(); jumps += 1; here.seen.push(latest) }
                if chance(0.01) { die } } }
        init { for _ in 0..4000 { spawn A in Cell.random() } }
        every 1 { ask A.act() }
        record r every 1 { jumps = jumps; latest = latest }
        until 5",
    );
    let reports = by_territory(&model, None);
    assert_shared_out(&reports);
    assert!(reports.iter().all(|report| report.turns_strayed > 10));
    assert!(reports.iter().any(|report| report.turns_undone > 100));
}

#[test]
fn an_error_or_a_loop_in_a_turn_that_came_too_early_is_no_error() {
    // The turns that set the flags come first in order, and stray to do so.
    for trap in ["assert ready", "while not ready { }"] {
        let model = compile(&format!(
            "global has_begun = false
            region Cell: line(4000) {{ ready: bool
                fn go() {{
                    if not has_begun {{ has_begun = true; for c in Cell {{ c.ready = true }} }}
                    {trap} }} }}
            at 1 {{ ask Cell.go(); print(\"done\") }}"
        ));
        assert_eq!(run_everywhere(&model, 1, None)[0].lines, ["done"]);
    }
}

#[test]
fn a_network_is_shared_out_by_its_edges() {
    let model = compile(
        "region Person: watts_strogatz(5000, 4, 0.02) { opinion: float = random()
            fn talk() { if let other = pick(neighbors) {
                opinion = (opinion + other.opinion) / 2; other.opinion = opinion } } }
        every 1 { ask Person.talk() }
        until 5",
    );
    assert_shared_out(&by_territory(&model, None));
}

#[test]
fn the_critical_path_shrinks_with_more_workers() {
    let model = compile_file("examples/boltzmann.abm", "size=160");
    let [few, many] = [2, 16].map(|threads| {
        let mut options = options(Engine::Territories, threads, 1);
        options.until = Some(2.0);
        options.counts_critical_path = true;
        let report = run(&model, &options).report().clone();
        report.turns as f64 / report.critical_path as f64
    });
    assert!((1.7..=2.0).contains(&few) && (8.0..=16.0).contains(&many), "{few}, {many}");
}

#[test]
fn auto_does_not_try_what_cannot_pay_and_says_what_to_change() {
    let report =
        run(&compile_file("examples/schelling.abm", ""), &options(Engine::Auto, 2, 1)).report;
    let report = report.unwrap();
    assert_eq!(report.territory_turns, 0);
    if std::thread::available_parallelism().unwrap().get() > 1 {
        assert!(report.why_sequential.unwrap().contains("to use more threads, look only at"));
    }
}

#[test]
fn several_kinds_share_an_ask_with_a_proved_or_a_guessed_radius() {
    // In the second, each method is bounded by itself, but one reads afar what the other changes.
    for (look, is_guessed) in [("here", false), ("Cell[(here.x + 1) % 70, here.y]", true)] {
        let model = compile(&format!(
            "region Cell: grid(70, 70) {{ grass: int; fn grow(by: int) {{ grass += by }} }}
            agent Sheep in Cell {{ fat: int
                fn act() {{ move to pick(here.neighbors)!; fat += {look}.grass; if chance(0.1) {{ spawn Sheep in here }} }} }}
            agent Wolf in Cell {{
                fn act(hunger: float) {{
                    if let prey = pick(Sheep.at(here.within(2))) {{ if chance(hunger) {{ kill prey }} }}
                    move to pick(here.neighbors)! }} }}
            init {{ for _ in 0..2000 {{ spawn Sheep in Cell.random(); spawn Wolf in Cell.random() }} }}
            every 1 {{ ask Sheep.act(), Cell.grow(2), Wolf.act(0.1) }}
            until 6"
        ));
        let reports = by_territory(&model, None);
        assert_shared_out(&reports);
        assert_eq!(reports.iter().any(|report| report.turns_strayed > 0), is_guessed);
        run_everywhere(&model, 2, Some(2.0));
    }
}

#[test]
fn the_summary_says_when_many_turns_strayed() {
    let model = compile(
        "region Cell: grid(60, 60) { init { spawn A in self } }
        agent A in Cell { fn act() { if chance(0.02) { move to Cell.random() } } }
        at 1 { ask A.act() }",
    );
    let outcome = run(&model, &options(Engine::Territories, 2, 1));
    assert!(
        outcome.report().why_sequential.as_ref().unwrap().starts_with("many turns went too far")
    );
}
