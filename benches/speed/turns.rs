//! Turns: at a larger scale, and through the chain.

use abmc_compiler::Model;
use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, row, rows_of, run};
use crate::memory::peak_memory;

pub const HUNDREDFOLD: &str = "size=1000 initial_sheep=100000 initial_wolves=50000";

/// Set-up and run, over some seeds.
pub fn seconds_in_order(model: &Model, seeds: u64) -> f64 {
    let mut options = options(Engine::Sequential, 1, model.until().expect("it has an end time"));
    let time = |seed| {
        options.seed = seed;
        let report = run(model, &options);
        report.setup_seconds + report.run_seconds
    };
    (1..=seeds).map(time).sum::<f64>() / seeds as f64
}

pub fn report_at_scale() {
    let models = [compile("wolf_sheep", ""), compile("wolf_sheep", HUNDREDFOLD)];
    let rounds = Rounds::with(5, 2, |large| {
        seconds_in_order(&models[large], if large == 1 { 1 } else { 20 })
    });
    println!(
        "\nWolf-sheep at 100 times the area and population takes {:.0} times as long.",
        rounds.ratio(1, 0)
    );

    let peak = |settings: &str, until| {
        peak_memory("wolf_sheep", settings, Engine::Sequential, until) * f64::from(1 << 20)
    };
    let bare = peak("size=1 initial_sheep=0 initial_wolves=0", 100.0);
    let patches = peak("size=1000 initial_sheep=0 initial_wolves=0", 100.0);
    let most_animals = rows_of(&models[1]).iter().map(|row| row[1] + row[2]).fold(0.0, f64::max);
    println!(
        "It takes {:.0} bytes a patch, and {:.0} an animal at its largest recorded population.",
        (patches - bare) / 1e6,
        (peak(HUNDREDFOLD, 100.0) - patches) / most_animals
    );
}

pub fn report_on_the_chain() {
    heading(
        "Axelrod on 2 threads: speed as a ratio to `sequential`",
        &["Features", "`sequential`, a turn", "`chain`", "`auto`"],
    );
    for features in [10, 25, 50, 100, 150, 300, 500, 1000, 2000] {
        let model = compile("axelrod", &format!("features={features}"));
        let until = (20_000.0 / f64::from(features + 100)).ceil();
        let engines = [Engine::Sequential, Engine::Chain, Engine::Auto];
        let rounds = Rounds::of(engines.len(), |index| {
            run(&model, &options(engines[index], 2, until)).run_seconds
        });
        let ratios = [1, 2].map(|index| format!("{:.2}", rounds.ratio(0, index)));
        row(&[
            &[features.to_string(), format!("{:.0} ns", rounds.median(0) / until * 1e5)],
            &ratios[..],
        ]
        .concat());
    }
}
