//! The experiment of the load-sharing paper (its Fig. 2), on two threads.

use abmc_runtime::{Engine, Policy};

use crate::measure::{Rounds, compile, heading, options, row, run, with_policy};
use crate::memory::peak_memory;

/// `round-robin` comes first, as it is the paper's baseline.
const POLICIES: [Policy; 5] =
    [Policy::RoundRobin, Policy::Block, Policy::Load, Policy::Affinity, Policy::Cluster];
const COLUMNS: [&str; 7] =
    ["Settings", "`round-robin`", "`block`", "`load`", "`affinity`", "`cluster`", "`sequential`"];

/// Gives the times of the policies and then of `sequential`.
fn compare(settings: &str, until: f64, rounds: usize) -> Rounds {
    let model = compile("demography", settings);
    let rounds = Rounds::with(rounds, POLICIES.len() + 1, |index| {
        let options = POLICIES
            .get(index)
            .map_or(options(Engine::Sequential, 1, until), |&policy| with_policy(policy, until));
        run(&model, &options).run_seconds
    });
    let mut cells = vec![format!("`{settings}`"), format!("{:.2} s", rounds.median(0))];
    cells.extend((1..=POLICIES.len()).map(|index| format!("{:.2}", rounds.ratio(0, index))));
    row(&cells);
    rounds
}

pub fn report() {
    heading("Demography on `timewarp` with 2 threads: speed as a ratio to `round-robin`", &COLUMNS);
    for (structure, until) in
        [("", 50.0), (" communities=16", 150.0), (" communities=16 p_rai=1", 100.0)]
    {
        for p in [0.25, 0.5, 0.75] {
            compare(&format!("p={p}{structure}"), until, 3);
        }
    }
    let gains = [0.25, 0.5, 0.75].map(|p| compare(&format!("p={p} heat=30"), 40.0, 3).ratio(1, 2));
    println!("\nWith the hot spot, `load` runs at {gains:.2?} times the speed of `block`.");
}

pub fn report_at_full_size() {
    heading("The same with the paper's payloads of 16 KB, once", &COLUMNS);
    for p in [0.25, 0.5, 0.75] {
        compare(&format!("p={p} payload=16384"), 50.0, 1);
    }
    let state = 100_000.0 * 16_384.0 / f64::from(1 << 20);
    let peak = peak_memory("demography", "payload=16384", Engine::TimeWarp, 50.0);
    println!("\nPeak memory is {peak:.0} MiB, {:.2} times the payloads.", peak / state);
}
