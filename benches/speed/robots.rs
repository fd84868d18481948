//! The exploring robots on each engine: the experiment of the RAMSES paper, on two threads.

use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, row, run};

/// Time Warp on one thread never undoes anything, so it shows what reversible code costs.
const ENGINES: [(Engine, usize); 4] = [
    (Engine::Sequential, 1),
    (Engine::RegionLock, 2),
    (Engine::TimeWarp, 2),
    (Engine::TimeWarp, 1),
];

pub fn report() {
    heading(
        "Robots on 4096 regions: speed as a ratio to `sequential`",
        &[
            "Robots",
            "`sequential`",
            "`region-lock`, 2 threads",
            "`timewarp`, 2 threads",
            "Time of reversible code over plain",
        ],
    );
    for robots in [100, 1000] {
        let model = compile("robots", &format!("robots={robots}"));
        let rounds = Rounds::of(ENGINES.len(), |index| {
            run(&model, &options(ENGINES[index].0, ENGINES[index].1, 20_000.0)).run_seconds
        });
        let ratios = [rounds.ratio(0, 1), rounds.ratio(0, 2), rounds.ratio(3, 0)]
            .map(|ratio| format!("{ratio:.2}"));
        row(&[&[robots.to_string(), format!("{:.0} ms", rounds.median(0) * 1e3)], &ratios[..]]
            .concat());
    }
}
