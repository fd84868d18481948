//! Runs one model in every way that there is, and compares the results.

use std::io::{self, Write};

use abmc_compiler::{Audit, Input, Model};
use abmc_runtime::abi::{Album, Host, Wish};
use abmc_runtime::{Engine, Options, Policy, Report, RunError, Sink, Value};

use super::dice::Dice;
use crate::ranks::on_ranks;
use crate::support::{Outcome, options, render, run, sequential};

/// What some run must have had, or the models prove too little.
pub const SIGHTS: [&str; 12] = [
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
];

#[derive(Debug)]
pub enum Trouble {
    Refused(String),
    Differs(String),
}

/// Gives the sights.
pub fn assert_agreement(source: &str, seed: u64) -> Result<Vec<&'static str>, Trouble> {
    let (input, dice) = (Input::new("model.abm", source.as_bytes()), Dice::new(!seed));
    let audit = Audit::new(&input).map_err(|errors| Trouble::Refused(render(&errors)))?;
    let (model, in_order) = (audit.model(), sequential(seed));
    if let Err(RunError::Mismatch(what)) = audit.verify(&in_order, &mut |_| {}) {
        return Err(Trouble::Differs(what));
    }
    let expected = run(model, &in_order);
    let mut seen = [false; SIGHTS.len()];
    (seen[0], seen[1]) = (expected.report.is_some(), expected.report.is_none());
    let compare = |outcome: Outcome, way: String| match outcome.difference_from(&expected) {
        Some(difference) => Err(Trouble::Differs(format!("{way}: {difference}"))),
        None => Ok(outcome.report),
    };

    let hostile = |engine, policy| {
        let mut options = options(engine, 2 + dice.below(3), seed);
        (options.policy, options.stalls_at_random, options.rebinds_at_random) =
            (policy, true, dice.percent(30));
        options.tile_size = dice.pick(&[None, Some(1), Some(2)]);
        options
    };
    let engines = [Engine::Auto, Engine::RegionLock, Engine::Chain, Engine::Tiles]
        .map(|engine| (engine, Policy::Auto));
    let ways: Vec<_> = engines
        .into_iter()
        .chain(Policy::ALL.iter().map(|&policy| (Engine::TimeWarp, policy)))
        .collect();
    for options in ways.iter().map(|&(engine, policy)| hostile(engine, policy)) {
        let Some(report) = compare(run(model, &options), format!("{options:?}"))? else { continue };
        seen[11] |= report.engine == Engine::TimeWarp
            && options.engine == Engine::TimeWarp
            && report.speculative_commits < report.events;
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

    let spread = abmc_compiler::compile(&input.for_cluster(true)).ok();
    let any_way = |may_spread: bool| {
        let (engine, policy) = dice.pick(&ways);
        let (ranks, mut options) = (2 + dice.below(3), hostile(engine, policy));
        match spread.as_ref().filter(|_| may_spread) {
            Some(model) => {
                options.threads = 1 + dice.below(2);
                Way { model, options, ranks }
            }
            None => Way { model, options, ranks: 1 },
        }
    };
    for way in spread.iter().flat_map(|_| [any_way(true), any_way(true)]) {
        let mut sink = Interrupter::after(usize::MAX);
        let result = way.go(None, &mut sink);
        let report = compare(sink.outcome.ending_with(way.model, result), way.name())?;
        (seen[9], seen[10]) = (
            true,
            seen[10] || report.is_some_and(|report| report.threads == 1 && report.undone > 0),
        );
    }
    for may_spread in [[false, true], [true, dice.percent(50)]] {
        let ([first, second], mut sink) =
            (may_spread.map(any_way), Interrupter::after(dice.below(8)));
        let (mut result, mut last) = (first.go(None, &mut sink), first.model);
        if matches!(result, Err(RunError::Interrupted(_))) {
            sink.album = Album::default();
            (result, last, seen[8]) =
                (second.go(Some(&std::mem::take(&mut sink.state)), &mut sink), second.model, true);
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

struct Way<'m> {
    model: &'m Model,
    options: Options,
    ranks: usize,
}

impl Way<'_> {
    fn name(&self) -> String {
        format!("{} ranks with {:?}", self.ranks, self.options)
    }

    fn go(&self, state: Option<&[u8]>, sink: &mut dyn Sink) -> Result<Report, RunError> {
        let mut lead = |options: &Options| match state {
            Some(state) => self.model.resume(options, state, sink),
            None => self.model.run(options, sink),
        };
        if self.ranks == 1 {
            lead(&self.options)
        } else {
            on_ranks(self.model, &self.options, self.ranks, lead)
        }
    }
}

/// Saves the run and halts it, at one of its pauses. It also has it drawn.
struct Interrupter {
    outcome: Outcome,
    pauses_left: usize,
    state: Vec<u8>,
    album: Album,
}

impl Interrupter {
    fn after(pauses: usize) -> Self {
        Self {
            outcome: Outcome::default(),
            pauses_left: pauses,
            state: Vec::new(),
            album: Album::default(),
        }
    }
}

impl Sink for Interrupter {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.outcome.row(table, cells)
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.outcome.print(text)
    }

    fn host(&mut self) -> Option<&mut dyn Host> {
        Some(self)
    }
}

impl Host for Interrupter {
    fn wish(&mut self, _has_ended: bool) -> Wish {
        let is_due = self.pauses_left == 0;
        self.pauses_left = self.pauses_left.wrapping_sub(1);
        Wish { saves: is_due, halts: is_due }
    }

    fn save(
        &mut self,
        write_state: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        write_state(&mut self.state)
    }

    fn album(&mut self) -> Option<&mut Album> {
        Some(&mut self.album)
    }
}
