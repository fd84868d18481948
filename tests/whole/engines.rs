//! The promise: one result on every engine and thread count.

use abmc_runtime::{Engine, Report};

use crate::support::{PARALLEL_ENGINES, compile_file, options, run_all, run_everywhere};

/// Gives the reports of all runs, for several seeds.
fn assert_one_result(path: &str, settings: &str, until: Option<f64>) -> Vec<Report> {
    let model = compile_file(path, settings);
    let outcomes: Vec<_> = (1..=3).flat_map(|seed| run_everywhere(&model, seed, until)).collect();
    assert!(
        outcomes.iter().any(|outcome| outcome.lines != outcomes[0].lines),
        "the seed should matter"
    );
    outcomes.iter().map(|outcome| outcome.report().clone()).collect()
}

#[track_caller]
fn assert_really_speculated(reports: &[Report]) {
    for engine in PARALLEL_ENGINES {
        let any = |count: fn(&Report) -> u64| {
            reports.iter().any(|report| report.engine == engine && count(report) > 0)
        };
        assert!(any(|report| report.undone), "{engine} rolled nothing back");
        assert!(any(|report| report.speculative_commits), "{engine} committed nothing speculative");
    }
    assert!(reports.iter().any(|report| report.rebindings > 10), "no run had random bindings");
    assert!(reports.iter().any(|report| report.anti_messages > 0), "no anti-message was sent");
}

#[test]
fn phold() {
    assert_one_result("examples/phold.abm", "", Some(10.0));
    assert_one_result("examples/phold.abm", "regions=3 work=100", Some(50.0));
}

#[test]
fn phold_without_lookahead() {
    assert_really_speculated(&assert_one_result(
        "examples/phold.abm",
        "lookahead=0 regions=64 remote=0.9",
        Some(50.0),
    ));
}

#[test]
fn network_sir() {
    assert_one_result("examples/network_sir.abm", "", None);
    assert_one_result("examples/network_sir.abm", "transmission=3", None);
}

#[test]
fn travellers() {
    assert_one_result("examples/travellers.abm", "side=16 residents=40", Some(5.0));
    assert_really_speculated(&assert_one_result(
        "examples/travellers.abm",
        "side=6 residents=20 stay=0.5 meetings=3",
        Some(25.0),
    ));
}

#[test]
fn robots() {
    let reports = assert_one_result("examples/robots.abm", "side=24 robots=30", None);
    assert!(reports.iter().all(|report| report.end_time < 1000.0), "a robot should reach its goal");
    assert_one_result("examples/robots.abm", "robots=1000", Some(3.0));
}

#[test]
fn region_locks_go_on_wherever_a_slice_ends() {
    let model = compile_file("tests/models/entangled.abm", "nosy=0");
    for seed in 0..8 {
        let hostile = [1, 1, 2].map(|threads| {
            let mut options = options(Engine::RegionLock, threads, seed);
            options.stalls_at_random = true;
            options
        });
        assert!(run_all(&model, hostile, None)[1].report().undone > 0);
    }
}

#[test]
fn everything_at_once() {
    for settings in [
        "nosy=0",
        "nosy=0 grain=0.5",
        "",
        "grain=0.5",
        "side=2 nosy=1 grain=1",
        "side=16 nosy=0.02",
    ] {
        let reports = assert_one_result("tests/models/entangled.abm", settings, None);
        assert!(
            reports.iter().any(|report| report.undone > 0),
            "nothing was rolled back with {settings}"
        );
    }
}
