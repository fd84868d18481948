//! Time Warp's safe rounds, and the bounds on delays that they rest on.

use abmc_compiler::{Emit, Input};
use abmc_runtime::Engine;

use crate::support::{compile, compile_file, options, run_all};
use crate::workplace::{Workplace, signal};

#[test]
fn the_least_delay_to_another_region_is_found() {
    for (body, expected) in [
        (
            "send self.go(); send here.ring(); for p in P.at(here) { send p.go() }",
            "unlimited lookahead",
        ),
        ("move to here after 0.25", "a lookahead of 0.25"),
        (
            "send far.ring() after 2; send pal!.go() after 1 + exponential(mean: 3)",
            "a lookahead of 1",
        ),
        (
            "send far.ring() after if n > 0 { uniform(2, 3) * 2 } else { 5 + random() }",
            "a lookahead of 4",
        ),
        ("send far.ring() after max(n, 3) / 2", "a lookahead of 1.5"),
        ("ring_soon(9)", "unlimited lookahead"),
        ("far.ring_soon(9)", "no lookahead"),
        ("send far.ring() after 1 + normal(mean: 5, sd: 1)", "no lookahead"),
        ("send far.ring() after 2 + n", "no lookahead"),
        ("send far.ring() after 2 * uniform(-1, 3) + 1", "no lookahead"),
        (
            "var wait = 2.0; for _ in 0..n { send far.ring() after wait; wait = wait / 2 }",
            "no lookahead",
        ),
        ("far.rings += 1", "no lookahead"),
        ("print(n)", "no lookahead"),
        ("stop", "no lookahead"),
    ] {
        let ring_soon = |target| {
            format!(
                "fn ring_soon(k: int) {{ if k > 0 {{ ring_soon(k - 1) }} else {{ send \
                 {target}.ring() }} }}"
            )
        };
        let source = format!(
            "region R: line(9) {{ rings: int\non ring() {{ }}\n{} }}
            agent P in R {{ n: int, far: R = R[8], pal: P?\non go() {{ {body} }}\n{} }}",
            ring_soon("self"),
            ring_soon("here"),
        );
        let listing = abmc_compiler::inspect(
            &Input::new("model.abm", source.as_bytes()),
            Emit::Effects,
            Some("P.go"),
        )
        .unwrap();
        assert!(listing.contains(&format!("has {expected}\n")), "{body}:\n{listing}");
    }
}

#[test]
fn most_events_of_a_dense_model_run_in_parallel_without_speculation() {
    for (example, settings) in [("phold", ""), ("travellers", "side=8 stay=0.5 meetings=3")] {
        let model = compile_file(&format!("examples/{example}.abm"), settings);
        for outcome in &run_all(
            &model,
            [2, 3].map(|threads| options(Engine::TimeWarp, threads, 1)),
            Some(10.0),
        )[1..]
        {
            let report = outcome.report();
            assert!(
                report.speculative_commits < report.events / 4
                    && report.cross_worker_messages > 1000,
                "{report:?}"
            );
            assert!(
                report.load_per_worker.iter().all(|&load| load > report.events / 10),
                "{report:?}"
            );
        }
    }
}

/// Each region ticks at whole times, so the round that starts at time 20 is safe, and ends before
/// 21.
fn ticking(at_20: &str) -> String {
    format!(
        "region R: ring(2000) {{ bits: int = 1\ninit {{ send self.tick() }}
        on tick() {{ send R[(id + 1) % 2000].tick() after 1; if now == 20 {{ {at_20} }} }}
        on fail() {{ for _ in 0..10_000_000 {{ bits ^= bits << 13 }}; assert false, \"first\" }}
        on spin() {{ while true {{ bits ^= 1 }} }}
        on circle() {{ send self.circle() }}
        on fork() {{ send self.fork(); send self.fork() }} }}\nuntil 30"
    )
}

#[test]
fn a_run_error_ends_what_has_run_ahead_of_it() {
    for endless in ["spin", "circle"] {
        let model = compile(&ticking(&format!(
            "if id == 0 {{ send self.fail() after 0.25 }}; if id == 1999 {{ send self.{endless}() \
             after 0.5 }}"
        )));
        assert!(
            run_all(&model, [options(Engine::TimeWarp, 2, 1)], None)[0].lines[0].contains("first")
        );
    }
}

#[test]
fn zero_delays_without_end_are_noticed_inside_a_round() {
    let circles = run_all(
        &compile(&ticking("if id < 100 { send self.circle() }")),
        [options(Engine::TimeWarp, 2, 1)],
        None,
    );
    assert!(circles[0].lines[0].contains("chains of zero delays"));
    Workplace::with(&[("model.abm", &ticking("send self.fork()"))])
        .refuse("run model.abm --engine timewarp --threads 2 --max-memory 100M", "pending events");
}

#[test]
fn a_round_that_proves_too_long_ends_early() {
    // The rounds have grown to fit the slow ticks when the fast ones begin.
    let model = "region R: line(2000) { init { send self.tick() }\non tick() { send self.tick() \
                 after if now < 3e7 { 1e6 } else { 1 } } }
        record r at 29500000 { n = 1 }\nuntil 1e9";
    let place = Workplace::with(&[("model.abm", model)]);
    let has_begun = || std::fs::metadata(place.path("saved")).is_ok();
    let child = place.start(
        "run model.abm --engine timewarp --threads 2 --checkpoint saved --checkpoint-every 0.5",
        has_begun,
    );
    assert_eq!(signal(child, "INT"), Some(1));
    place.refuse("resume saved --until 1", "it is from time 300");
}
