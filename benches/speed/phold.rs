//! PHOLD on the parallel engines, beside `sequential`.

use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, rate, row};

/// With end times that make a run last about a quarter of a second.
const SETTINGS: [(&str, f64); 6] = [
    ("work=0", 150.0),
    ("work=0 lookahead=0", 150.0),
    ("regions=65536 population=1 lookahead=0", 30.0),
    ("work=600", 15.0),
    ("work=600 lookahead=0", 15.0),
    ("work=6000", 2.0),
];
const ENGINES: [Engine; 3] = [Engine::Sequential, Engine::RegionLock, Engine::TimeWarp];

pub fn report() {
    heading(
        "PHOLD on 2 threads: speed as a ratio to `sequential`",
        &["Settings", "`region-lock`", "`timewarp`"],
    );
    for (settings, until) in SETTINGS {
        let model = compile("phold", settings);
        let rounds = Rounds::with(5, ENGINES.len(), |index| {
            rate(&model, &options(ENGINES[index], 2, until))
        });
        row(&[
            format!("`{settings}`"),
            format!("{:.2}", rounds.ratio(1, 0)),
            format!("{:.2}", rounds.ratio(2, 0)),
        ]);
    }
}
