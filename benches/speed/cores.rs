//! What a second core gives ordinary models, and what more cores could give at most.

use abmc_runtime::{Engine, Policy};

use crate::measure::{Rounds, compile, heading, name_of, options, row, run};
use crate::targets::verdict;
use crate::turns::HUNDREDFOLD;

const ROUNDS: usize = 11;
const FLOCK: &str = "birds=20000 extent=1050";

/// An example with its settings and its end time.
type Work = (&'static str, &'static str, f64);

/// With the least speed that each aims at.
const CONTESTS: [(Work, Engine, f64); 9] = [
    (("boltzmann", "size=400", 50.0), Engine::Auto, 1.6),
    (("epstein", "size=200", 100.0), Engine::Auto, 1.6),
    (("wolf_sheep", HUNDREDFOLD, 100.0), Engine::Auto, 1.6),
    (("flocking", FLOCK, 100.0), Engine::Auto, 1.6),
    (("travellers", "", 200.0), Engine::Auto, 1.6),
    (("phold", "lookahead=0", 300.0), Engine::TimeWarp, 1.3),
    (("phold", "lookahead=0 work=600", 30.0), Engine::RegionLock, 1.5),
    (("phold", "lookahead=0", 300.0), Engine::RegionLock, 0.5),
    (("robots", "robots=100", 20_000.0), Engine::RegionLock, 1.2),
];

const COUNTED: [(Work, Engine); 7] = [
    (("boltzmann", "size=400", 10.0), Engine::Territories),
    (("epstein", "size=200", 10.0), Engine::Territories),
    (("wolf_sheep", HUNDREDFOLD, 10.0), Engine::Territories),
    (("flocking", FLOCK, 10.0), Engine::Territories),
    (("travellers", "", 10.0), Engine::TimeWarp),
    (("phold", "", 30.0), Engine::TimeWarp),
    (("phold", "lookahead=0", 30.0), Engine::TimeWarp),
];

pub fn report() {
    heading(
        "2 threads: speed as a ratio to `sequential`",
        &["Work", "Engine", "`sequential`", "Target", "Speed"],
    );
    for ((example, settings, until), engine, least) in CONTESTS {
        let model = compile(example, settings);
        let rounds = Rounds::with(ROUNDS, 2, |index| {
            run(&model, &options([Engine::Sequential, engine][index], 2, until)).run_seconds
        });
        let speed = rounds.ratio(0, 1);
        row(&[
            name_of(example, settings),
            format!("`{engine}`"),
            format!("{:.2} s", rounds.median(0)),
            format!("≥ {least}"),
            format!("{speed:.2}{}", verdict(speed >= least)),
        ]);
    }
}

pub fn report_on_critical_paths() {
    heading(
        "All turns or events over those on the critical path: a count, and no measurement of speed",
        &["Work", "Engine", "8 workers", "64 workers"],
    );
    for ((example, settings, until), engine) in COUNTED {
        let model = compile(example, settings);
        let bounds = [8, 64].map(|workers| {
            let mut options = options(engine, workers, until);
            options.counts_critical_path = true;
            // The others go by the clock, which means little with more threads than cores.
            options.policy = Policy::Block;
            let report = run(&model, &options);
            format!("{:.1}", (report.turns + report.events) as f64 / report.critical_path as f64)
        });
        row(&[&[name_of(example, settings), format!("`{engine}`")], &bounds[..]].concat());
    }
}
