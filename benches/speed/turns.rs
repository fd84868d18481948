//! Turns: on one thread beside hand-written Rust, at a larger scale, and through the chain.

use std::hint::black_box;

use abmc_compiler::Model;
use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, row, rows_of, run, seconds};
use crate::memory::peak_memory;
use crate::turn_baselines;

type Baseline = fn(u64) -> f64;
const BASELINES: [(&str, Baseline); 3] = [
    ("wolf_sheep", turn_baselines::wolf_sheep),
    ("schelling", turn_baselines::schelling),
    ("flocking", turn_baselines::flocking),
];
const HUNDREDFOLD: &str = "size=1000 initial_sheep=100000 initial_wolves=50000";

/// Set-up and run, over some seeds.
fn seconds_in_order(model: &Model, seeds: u64) -> f64 {
    let mut options = options(Engine::Sequential, 1, model.until().expect("it has an end time"));
    let time = |seed| {
        options.seed = seed;
        let report = run(model, &options);
        report.setup_seconds + report.run_seconds
    };
    (1..=seeds).map(time).sum::<f64>() / seeds as f64
}

pub fn report() {
    const SEEDS: u64 = 5;
    heading(
        "Turns on one thread, set-up included",
        &["Example", "Hand-written", "abmc", "Time as a ratio", "Their last figure", "Ours"],
    );
    for (example, baseline) in BASELINES {
        let model = compile(example, "");
        let rounds = Rounds::with(21, 2, |contestant| match contestant {
            0 => {
                seconds(|| (1..=SEEDS).for_each(|seed| _ = black_box(baseline(seed))))
                    / SEEDS as f64
            }
            _ => seconds_in_order(&model, SEEDS),
        });
        let [theirs, ours] =
            [0, 1].map(|contestant| format!("{:.1} ms", rounds.median(contestant) * 1e3));
        row(&[
            example.to_owned(),
            theirs,
            ours,
            format!("{:.2}", rounds.ratio(1, 0)),
            format!("{:.2}", baseline(1)),
            format!("{:.2}", rows_of(&model).pop().expect("it has rows")[1]),
        ]);
    }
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
    let (bare, patches) = (
        peak("size=1 initial_sheep=0 initial_wolves=0", 100.0),
        peak("size=1000 initial_sheep=0 initial_wolves=0", 100.0),
    );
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
        let (model, until) = (
            compile("axelrod", &format!("features={features}")),
            (20_000.0 / f64::from(features + 100)).ceil(),
        );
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
