//! `auto` beside `sequential` and the best fixed choice, also with one core taken.

use std::sync::atomic::{AtomicBool, Ordering};

use abmc_compiler::Model;
use abmc_runtime::{Engine, Options, Policy};

use crate::measure::{Rounds, compile, heading, options, row, run, with_policy};

/// The event examples as they stand, with their own end times. A short one is run many times over.
const EXAMPLES: [(&str, usize); 6] = [
    ("network_sir", 2000),
    ("phold", 1),
    ("robots", 5),
    ("travellers", 1),
    ("workplaces", 1),
    ("demography", 1),
];

fn seconds_of(model: &Model, options: &Options, repeats: usize) -> f64 {
    (0..repeats).map(|_| run(model, options).run_seconds).sum()
}

/// The fastest parallel choice in a pilot. It is timed anew afterwards, so luck here does not
/// count.
fn best_parallel(model: &Model, until: f64, repeats: usize) -> Options {
    let policies = Policy::ALL.iter().filter(|&&policy| policy != Policy::Auto);
    let mut choices: Vec<_> = policies.map(|&policy| with_policy(policy, until)).collect();
    choices.push(options(Engine::RegionLock, 2, until));
    for (rounds, kept, share) in [(1, 3, 0.25), (3, 1, 0.5)] {
        choices.iter_mut().for_each(|choice| choice.until = Some(until * share));
        let times = Rounds::with(rounds, choices.len(), |index| {
            seconds_of(model, &choices[index], repeats.min(20))
        });
        let mut ranked: Vec<_> = choices.into_iter().enumerate().collect();
        ranked.sort_by(|a, b| times.median(a.0).total_cmp(&times.median(b.0)));
        choices = ranked.into_iter().take(kept).map(|(_, choice)| choice).collect();
    }
    choices[0].until = Some(until);
    choices.remove(0)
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
            "Example",
            "Best parallel choice",
            "To that",
            "To `sequential`",
            "To `sequential`, with a core taken",
        ],
    );
    for (example, repeats) in EXAMPLES {
        let model = compile(example, "");
        let until = model.until().expect("the example has an end time");
        let choices = [
            options(Engine::Auto, 2, until),
            options(Engine::Sequential, 1, until),
            best_parallel(&model, until, repeats),
        ];
        let time = |index: usize| seconds_of(&model, &choices[index], repeats);
        let idle = Rounds::of(3, time);
        let busy = beside_a_busy_loop(|| Rounds::with(3, 2, time));
        let best = match &choices[2] {
            choice if choice.engine == Engine::TimeWarp => {
                format!("`timewarp`, `{}`", choice.policy)
            }
            choice => format!("`{}`", choice.engine),
        };
        let mut ratios = [idle.ratio(2, 0), idle.ratio(1, 0), busy.ratio(1, 0)]
            .map(|ratio| format!("{ratio:.2}"));
        if example == "travellers" {
            ratios[1] = "see Targets".to_owned();
        }
        row(&[&[example.to_owned(), best], &ratios[..]].concat());
    }
}
