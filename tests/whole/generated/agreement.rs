//! Runs one model in every way that there is, and compares the results.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use abmc_compiler::{Audit, Input, Model};
use abmc_runtime::run::{Origin, Run};
use abmc_runtime::{Engine, Halt, Options, Policy, Report, RunError, Sink, Value};

use super::dice::Dice;
use crate::data_support::TestData;
use crate::support::{Outcome, compile_for_ranks, options, render, run, sequential};
use crate::thread_ranks::on_ranks;

/// What some run must have had, or the models prove too little.
pub const SIGHTS: [&str; 23] = [
    "an end",
    "a run error",
    "a rollback",
    "an anti-message",
    "a dropped run error",
    "an access across workers",
    "a turn out of order",
    "a tile ahead",
    "a checkpoint",
    "several ranks",
    "a rollback across ranks",
    "a safe round",
    "a skipped call",
    "a skipped call on ranks",
    "a turn that waited for another thread's",
    "a turn that strayed",
    "a turn that was undone",
    "a turn that waited for another rank's",
    "a turn that strayed on ranks",
    "a turn that was undone on ranks",
    "links on ranks",
    "a safe round on ranks",
    "regions that changed ranks",
];

#[derive(Debug)]
pub enum Trouble {
    Refused(String),
    Differs(String),
    /// Its population explodes, so that it has no result to compare.
    TooLarge,
}

/// In bytes, for the whole process.
const MOST_MEMORY: u64 = 4 << 30;
/// A usual model takes milliseconds.
const MOST_TIME: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Each engine once, a run on ranks, and a checkpoint.
    Brief,
    /// Also `verify`, every policy, and more pauses and checkpoints. It takes twice as long.
    Full,
}

/// Gives the sights.
pub fn assert_agreement(
    source: &str,
    seed: u64,
    effort: Effort,
) -> Result<Vec<&'static str>, Trouble> {
    let input = Input::new("model.abm", source.as_bytes()).with_files(&TestData(&[]));
    let dice = Dice::new(!seed);
    let is_full = effort == Effort::Full;
    let refused = |errors: Vec<_>| Trouble::Refused(render(&errors));
    let mut in_order = sequential(seed);
    in_order.tracked_share = Some(0.0);
    let audit = is_full.then(|| Audit::new(&input)).transpose().map_err(refused)?;
    let plain;
    let model = if let Some(audit) = &audit {
        audit.model()
    } else {
        plain = abmc_compiler::compile(&input).map_err(refused)?;
        &plain
    };
    let expected = run_within_limits(model, in_order.clone()).ok_or(Trouble::TooLarge)?;
    if let Some(audit) = &audit
        && let Err(RunError::Mismatch(what)) = audit.verify(&in_order, &mut |_| {})
    {
        return Err(Trouble::Differs(what));
    }
    let mut seen = [false; SIGHTS.len()];
    seen[0] = expected.report.is_some();
    seen[1] = expected.report.is_none();
    let compare = |outcome: Outcome, way: String| match outcome.difference_from(&expected) {
        Some(difference) => Err(Trouble::Differs(format!("{way}: {difference}"))),
        None => Ok(outcome.report),
    };

    let skips =
        |report: &Report| expected.report.as_ref().is_some_and(|all| report.calls < all.calls);
    let few = || 2 + dice.below(if is_full { 3 } else { 2 });
    let hostile = |engine, policy| {
        let mut options = options(engine, few(), seed);
        options.policy = policy;
        options.stalls_at_random = true;
        options.rebinds_at_random = dice.percent(30);
        options.tile_size = dice.pick(&[None, Some(1), Some(2)]);
        options.tracked_share = dice.pick(&[None, Some(0.4), Some(1.0), Some(1.0)]);
        options
    };
    let engines =
        [Engine::Auto, Engine::RegionLock, Engine::Chain, Engine::Tiles, Engine::Territories];
    let mut ways = engines.map(|engine| (engine, Policy::Auto)).to_vec();
    if is_full {
        ways.push((Engine::Territories, Policy::Auto));
        ways.extend(Policy::ALL.iter().map(|&policy| (Engine::TimeWarp, policy)));
    } else {
        ways.push((Engine::TimeWarp, dice.pick(Policy::ALL)));
    }
    for options in ways.iter().map(|&(engine, policy)| hostile(engine, policy)) {
        let Some(report) = compare(run(model, &options), format!("{options:?}"))? else { continue };
        seen[11] |= report.engine == Engine::TimeWarp
            && options.engine == Engine::TimeWarp
            && report.speculative_commits < report.events;
        seen[12] |= skips(&report);
        seen[14] |= report.border_waits > 0 && report.turns_by_helpers > 0;
        seen[15] |= report.turns_strayed > 0;
        seen[16] |= report.turns_undone > 0;
        let Report {
            undone,
            anti_messages,
            dropped_faults,
            cross_worker_accesses,
            turns_out_of_order,
            tiles_ahead,
            ..
        } = report;
        let counts = [
            undone,
            anti_messages,
            dropped_faults,
            cross_worker_accesses,
            turns_out_of_order,
            tiles_ahead,
        ];
        seen[2..].iter_mut().zip(counts).for_each(|(seen, count)| *seen |= count > 0);
    }

    let spread = compile_for_ranks(&input);
    let any_way = |may_spread: bool| {
        let (engine, policy) = dice.pick(&ways);
        let ranks = few();
        let mut options = hostile(engine, policy);
        match spread.as_ref().filter(|_| may_spread) {
            Some(model) => {
                options.threads = 1 + dice.below(2);
                Way { model, options, ranks }
            }
            None => Way { model, options, ranks: 1 },
        }
    };
    // The run stops at random times and pauses, is looked at, and goes on.
    let spreads: &[bool] = if is_full { &[true, true, false] } else { &[true] };
    for way in spreads.iter().map(|&may_spread| any_way(may_spread)) {
        let mut sink = Pausing::after(dice.below(8));
        let result = way.go(None, &mut sink, |run, sink| {
            for _ in 0..4 {
                run.advance(run.time() + dice.below(12) as f64 / 8.0, sink)?;
                way.model
                    .program()
                    .kinds()
                    .try_for_each(|kind| run.read_entities(kind).map(drop))?;
            }
            while run.advance(f64::INFINITY, sink)? != Halt::AtEnd {}
            run.finish(sink)
        });
        let report = compare(sink.outcome.ending_with(way.model, result), way.name())?;
        if way.ranks == 1 {
            continue;
        }
        seen[9] = true;
        seen[10] |=
            report.as_ref().is_some_and(|report| way.options.threads == 1 && report.undone > 0);
        seen[13] |= report.as_ref().is_some_and(skips);
        let Some(report) = report else { continue };
        seen[17] |= report.border_waits > 0;
        seen[18] |= report.turns_strayed > 0;
        seen[19] |= report.turns_undone > 0;
        seen[20] |= !way.model.program().links.is_empty();
        seen[21] |= report.speculative_commits < report.events;
        seen[22] |= report.ranks.iter().any(|rank| rank.regions_given > 0);
    }
    let mut handovers = vec![[false, true], [true, dice.percent(50)]];
    if !is_full {
        handovers.remove(dice.below(2));
    }
    for may_spread in handovers {
        let [first, second] = may_spread.map(any_way);
        let mut sink = Pausing::after(dice.below(8));
        let mut state = Vec::new();
        let mut result = first.go(None, &mut sink, |run, sink| {
            run.finish(sink).inspect_err(|error| {
                if matches!(error, RunError::Interrupted(_)) {
                    run.save(&mut state).unwrap();
                }
            })
        });
        let mut last = first.model;
        if !state.is_empty() {
            result = second.go(Some(&state), &mut sink, |run, sink| run.finish(sink));
            last = second.model;
            seen[8] = true;
        }
        compare(
            sink.outcome.ending_with(last, result),
            format!("a checkpoint from {} to {}", first.name(), second.name()),
        )?;
    }
    Ok(SIGHTS
        .into_iter()
        .zip(seen)
        .filter_map(|(sight, is_seen)| is_seen.then_some(sight))
        .collect())
}

fn run_within_limits(model: &Model, mut options: Options) -> Option<Outcome> {
    options.max_memory = Some(MOST_MEMORY);
    let abandoned = options.abandoned.clone();
    let (running, end) = mpsc::channel::<()>();
    thread::spawn(move || {
        if end.recv_timeout(MOST_TIME) == Err(RecvTimeoutError::Timeout) {
            abandoned.store(true, Relaxed);
        }
    });
    let outcome = run(model, &options);
    drop(running);
    let lacks_memory = outcome.lines.last().is_some_and(|line| line.contains("needs more memory"));
    (!lacks_memory && !options.abandoned.load(Relaxed)).then_some(outcome)
}

struct Way<'m> {
    model: &'m Model,
    options: Options,
    ranks: usize,
}

impl Way<'_> {
    fn name(&self) -> String {
        format!("{} ranks with {:?}", self.ranks, self.options)
    }

    /// Hands `drive` a run that is drawn, from the start or from a saved state.
    fn go(
        &self,
        state: Option<&[u8]>,
        sink: &mut dyn Sink,
        drive: impl FnOnce(&mut Run, &mut dyn Sink) -> Result<Report, RunError>,
    ) -> Result<Report, RunError> {
        let lead = |options: &Options| {
            let origin = state.map_or(Origin::SetUp(sink), Origin::Saved);
            drive(&mut Run::new(self.model.program().clone(), options, origin, true)?, sink)
        };
        if self.ranks == 1 {
            lead(&self.options)
        } else {
            on_ranks(self.model, &self.options, self.ranks, lead)
        }
    }
}

/// Wants one pause, after it has been asked so many times.
struct Pausing {
    outcome: Outcome,
    questions_left: usize,
}

impl Pausing {
    fn after(questions: usize) -> Self {
        Self { outcome: Outcome::default(), questions_left: questions }
    }
}

impl Sink for Pausing {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.outcome.row(table, cells)
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.outcome.print(text)
    }

    fn wants_pause(&mut self) -> bool {
        self.questions_left = self.questions_left.wrapping_sub(1);
        self.questions_left == usize::MAX
    }
}
