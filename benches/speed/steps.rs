//! Steps: on two threads, through the chain, and on a large world.

use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, row, run};
use crate::memory::peak_memory;

const HUGE_FIELD: &str = "width=4800 height=5000";

pub fn report() {
    heading(
        "Steps: speed as a ratio to `sequential`",
        &["Example", "`sequential`, a step", "`tiles`, 2 threads", "`chain`, 2 threads", "`auto`"],
    );
    let engines = [Engine::Sequential, Engine::Tiles, Engine::Chain, Engine::Auto];
    for (example, settings, until) in [("rabbits", "", 150.0), ("life", "size=2000", 400.0)] {
        let model = compile(example, settings);
        let rounds = Rounds::of(engines.len(), |index| {
            run(&model, &options(engines[index], 2, until)).run_seconds
        });
        let mut cells =
            vec![example.to_owned(), format!("{:.2} ms", rounds.median(0) / until * 1e3)];
        cells.extend((1..engines.len()).map(|index| format!("{:.2}", rounds.ratio(0, index))));
        row(&cells);
    }
}

pub fn report_on_tile_sizes() {
    heading(
        "ring_sirs on 2 threads: speed as a ratio to `sequential`",
        &["Regions in a tile", "`tiles`", "`chain`"],
    );
    let model = compile("ring_sirs", "");
    let engines = [Engine::Sequential, Engine::Tiles, Engine::Chain];
    for size in [8, 16, 32, 64, 128, 256, 512, 1024, 2048] {
        let rounds = Rounds::of(engines.len(), |index| {
            let mut options = options(engines[index], 2, 3000.0);
            options.tile_size = Some(size).filter(|_| index > 0);
            run(&model, &options).run_seconds
        });
        row(&[
            size.to_string(),
            format!("{:.2}", rounds.ratio(0, 1)),
            format!("{:.2}", rounds.ratio(0, 2)),
        ]);
    }
}

pub fn report_on_a_huge_field() {
    const STEPS: f64 = 60.0;
    let models = [compile("rabbits", ""), compile("rabbits", HUGE_FIELD)];
    let rounds = Rounds::with(3, 2, |index| {
        run(&models[index], &options(Engine::Tiles, 2, STEPS)).run_seconds
    });
    println!(
        "\nRabbits on 24 million cells takes {:.2} times as long for each cell, and {:.0} MiB.",
        rounds.ratio(1, 0) / 100.0,
        peak_memory("rabbits", HUGE_FIELD, Engine::Tiles, STEPS)
    );
}
