//! `auto` beside `sequential` and the best fixed choice, also with one core taken.

use std::sync::atomic::{AtomicBool, Ordering};

use abmc_compiler::Model;
use abmc_runtime::{Engine, Options, Policy};

use crate::measure::{Rounds, compile, examples, heading, name_of, options, row, run, with_policy};
use crate::targets::verdict;
use crate::turns::HUNDREDFOLD;

/// Besides every example as it stands: the larger sizes of other sections, and a hot spot that moves.
const LARGER: [(&str, &str); 8] = [
    ("boltzmann", "size=400"),
    ("epstein", "size=200"),
    ("wolf_sheep", HUNDREDFOLD),
    ("flocking", "birds=20000 extent=1050"),
    ("axelrod", "features=500 people=2000"),
    ("life", "size=2000"),
    ("phold", "lookahead=0"),
    ("demography", "heat=30"),
];
/// A shorter run is repeated until it has taken this long.
const LEAST_SECONDS: f64 = 0.1;
/// A model that needs longer than this is given an earlier end.
const MOST_SECONDS: f64 = 1.0;

/// One model, and how much of it makes a measurement.
struct Load {
    model: Model,
    until: Option<f64>,
    repeats: usize,
    /// The fixed choices that would run some of it in parallel.
    choices: Vec<Options>,
}

impl Load {
    fn of(example: &str, settings: &str) -> Self {
        let model = compile(example, settings);
        let mut in_order = options(Engine::Sequential, 1, 0.0);
        in_order.until = None;
        let pilot = run(&model, &in_order);
        let share = MOST_SECONDS / pilot.run_seconds;
        let policies = Policy::ALL.iter().filter(|&&policy| policy != Policy::Auto);
        let for_events = policies.map(|&policy| with_policy(policy, 0.0));
        let others = [
            (Engine::RegionLock, pilot.events),
            (Engine::Territories, pilot.turns),
            (Engine::Chain, pilot.turns + pilot.steps),
            (Engine::Tiles, pilot.steps),
        ];
        let others = others.into_iter().filter(|&(_, work)| work > 0);
        Self {
            model,
            until: (share < 1.0).then(|| (pilot.end_time * share).ceil()),
            repeats: (LEAST_SECONDS / (pilot.setup_seconds + pilot.run_seconds)).ceil() as usize,
            choices: others
                .map(|(engine, _)| options(engine, 2, 0.0))
                .chain(for_events.filter(|_| pilot.events > 0))
                .chain([in_order])
                .collect(),
        }
    }

    fn seconds(&self, options: &Options, repeats: usize) -> f64 {
        let mut options = options.clone();
        options.until = self.until;
        (0..repeats).map(|_| run(&self.model, &options).run_seconds).sum()
    }

    /// The fastest fixed choice in a pilot. It is timed anew afterwards, so luck here does not count.
    fn best_choice(&self) -> Options {
        let mut choices = self.choices.clone();
        for (rounds, kept) in [(1, 2), (3, 1)] {
            let times = Rounds::with(rounds, choices.len(), |index| {
                self.seconds(&choices[index], self.repeats.min(10))
            });
            let mut ranked: Vec<_> = choices.into_iter().enumerate().collect();
            ranked.sort_by(|a, b| times.median(a.0).total_cmp(&times.median(b.0)));
            choices = ranked.into_iter().take(kept).map(|(_, choice)| choice).collect();
        }
        choices.remove(0)
    }
}

fn beside_a_busy_loop<T>(work: impl FnOnce() -> T) -> T {
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                std::hint::spin_loop();
            }
        });
        let result = work();
        is_over.store(true, Ordering::Relaxed);
        result
    })
}

pub fn report() {
    heading(
        "`auto` on 2 threads: its speed as a ratio to other choices",
        &[
            "Work",
            "Best fixed choice",
            "To that (≥ 0.9)",
            "To `sequential` (≥ 0.95)",
            "The same with a core taken (≥ 0.9)",
        ],
    );
    let examples = examples();
    for (example, settings) in examples.iter().map(|name| (name.as_str(), "")).chain(LARGER) {
        let load = Load::of(example, settings);
        let best = load.best_choice();
        let choices = [options(Engine::Auto, 2, 0.0), options(Engine::Sequential, 1, 0.0), best];
        let time = |index: usize| load.seconds(&choices[index], load.repeats);
        let contestants = if choices[2].engine == Engine::Sequential { 2 } else { 3 };
        let idle = Rounds::of(contestants, time);
        let busy = beside_a_busy_loop(|| Rounds::with(5, 2, time));
        let best = match &choices[2] {
            choice if choice.engine == Engine::TimeWarp => {
                format!("`timewarp`, `{}`", choice.policy)
            }
            choice => format!("`{}`", choice.engine),
        };
        let ratios = [
            (idle.ratio(contestants - 1, 0), 0.9),
            (idle.ratio(1, 0), 0.95),
            (busy.ratio(1, 0), 0.9),
        ]
        .map(|(ratio, least)| format!("{ratio:.2}{}", verdict(ratio >= least)));
        row(&[&[name_of(example, settings), best], &ratios[..]].concat());
    }
}
