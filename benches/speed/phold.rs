//! PHOLD on each engine, beside the heap baseline.

use abmc_runtime::Engine;

use crate::heap_baseline;
use crate::measure::{Rounds, compile, heading, options, rate, row};

/// Regions, events a region, rounds of work, and an end time that makes a run last about half a second.
const SIZES: [(usize, usize, usize, f64); 4] =
    [(1024, 16, 0, 400.0), (65536, 1, 0, 60.0), (1024, 16, 600, 40.0), (1024, 16, 6000, 5.0)];
const ENGINES: [(Engine, usize); 3] =
    [(Engine::Sequential, 1), (Engine::RegionLock, 2), (Engine::TimeWarp, 2)];

pub fn report() {
    heading(
        "PHOLD: committed events a second, as a ratio to the heap baseline (and to `sequential`)",
        &[
            "Regions × events",
            "Work",
            "Heap baseline",
            "`sequential`",
            "`region-lock`, 2 threads",
            "`timewarp`, 2 threads",
        ],
    );
    for (regions, population, work, until) in SIZES {
        let model =
            compile("phold", &format!("regions={regions} population={population} work={work}"));
        let rounds = Rounds::of(1 + ENGINES.len(), |contestant| {
            match contestant.checked_sub(1).map(|index| ENGINES[index]) {
                None => heap_baseline::rate(regions, population, work, until),
                Some((engine, threads)) => rate(&model, &options(engine, threads, until)),
            }
        });
        let mut cells = vec![
            format!("{regions} × {population}"),
            work.to_string(),
            format!("{:.2} M/s", rounds.median(0) / 1e6),
        ];
        cells.push(format!("{:.2}", rounds.ratio(1, 0)));
        cells.extend((2..=ENGINES.len()).map(|engine| {
            format!("{:.2} ({:.2})", rounds.ratio(engine, 0), rounds.ratio(engine, 1))
        }));
        row(&cells);
    }
}
