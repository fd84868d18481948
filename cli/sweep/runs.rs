//! Shares a sweep's runs out among threads and ranks, and enters their rows in the order of the
//! runs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard};
use std::{io, thread};

use abmc_runtime::abi::Network;
use indicatif::ProgressBar;

use super::Sweep;
use super::ledger::Ledger;
use super::one_run::{Compiled, Outcome, without_panic};
use crate::failure::say;
use crate::signals;

/// Later failures are only listed in the file.
const FAILURES_SHOWN: u64 = 3;
/// The report reads the files back on at most this many threads.
const MOST_READERS: usize = 16;

pub struct Desk<'a, 'l> {
    ledger: &'a mut Ledger<'l>,
    next: u64,
    /// How far a run may be ahead of the first unfinished one.
    pub lead: u64,
    /// By choice of parameters, until all its runs have begun.
    models: BTreeMap<u64, Compiled>,
    waiting: BTreeMap<u64, Outcome>,
    trouble: io::Result<()>,
    /// Whether some run was interrupted, so that no later one can be entered.
    has_gap: bool,
}

impl Desk<'_, '_> {
    /// Gives up to `most` runs. They are none for now if the lead is used up, and none at all once
    /// it is over.
    pub fn claim(&mut self, sweep: &Sweep, most: u64) -> Option<Range<u64>> {
        if self.next >= sweep.runs
            || self.trouble.is_err()
            || self.has_gap
            || signals::is_interrupted()
        {
            return None;
        }
        let end =
            (self.next + most).min(sweep.runs).min(self.ledger.done + self.lead).max(self.next);
        Some(std::mem::replace(&mut self.next, end)..end)
    }
}

pub struct Runs<'a, 'l> {
    pub sweep: &'a Sweep<'a>,
    desk: Mutex<Desk<'a, 'l>>,
    has_moved_on: Condvar,
    bar: ProgressBar,
}

impl<'a, 'l> Runs<'a, 'l> {
    /// `compiled` has those choices of parameters that are compiled already.
    pub fn complete(
        sweep: &'a Sweep<'a>,
        ledger: &'a mut Ledger<'l>,
        compiled: BTreeMap<u64, Compiled>,
        bar: &ProgressBar,
        network: Option<&dyn Network>,
    ) -> io::Result<()> {
        let own_share = sweep
            .runs
            .saturating_sub(ledger.done)
            .div_ceil(network.map_or(1, Network::ranks) as u64);
        let workers = (own_share.max(1) as usize).min(sweep.options.threads);
        let (next, lead) = (ledger.done, 32 + 4 * workers as u64);
        let desk = Desk {
            next,
            lead,
            ledger,
            models: compiled,
            waiting: BTreeMap::new(),
            trouble: Ok(()),
            has_gap: false,
        };
        let runs =
            &Self { sweep, desk: Mutex::new(desk), has_moved_on: Condvar::new(), bar: bar.clone() };
        thread::scope(|scope| {
            // The sweep can do without any thread that the system refuses.
            let hire = |_| _ = thread::Builder::new().spawn_scoped(scope, || runs.work(workers));
            (usize::from(network.is_none())..workers).for_each(hire);
            match network {
                Some(network) => runs.serve(network),
                None => runs.work(workers),
            }
        });
        std::mem::replace(&mut runs.desk().trouble, Ok(()))
    }

    pub fn desk(&self) -> MutexGuard<'_, Desk<'a, 'l>> {
        self.desk.lock().expect("nothing panics at the desk")
    }

    fn work(&self, workers: usize) {
        while let Some((run, compiled)) = self.wait_for_run() {
            self.hand_in(
                run,
                self.sweep.run(run, &compiled, self.sweep.options.threads / workers, &self.bar),
            );
        }
    }

    fn wait_for_run(&self) -> Option<(u64, Compiled)> {
        let mut desk = self.desk();
        loop {
            if let Some(run) = desk.claim(self.sweep, 1)?.next() {
                let choice = run / self.sweep.replicates;
                desk.models.retain(|&known, _| known >= choice);
                return Some((run, desk.models.entry(choice).or_default().clone()));
            }
            desk = self.has_moved_on.wait(desk).ok()?;
        }
    }

    pub fn hand_in(&self, run: u64, outcome: io::Result<Option<Outcome>>) {
        let mut desk = self.desk();
        let entered = outcome.and_then(|outcome| {
            desk.has_gap |= outcome.is_none();
            desk.waiting.extend(outcome.map(|outcome| (run, outcome)));
            without_panic(|| self.enter_ready(&mut desk))
        });
        desk.trouble = std::mem::replace(&mut desk.trouble, Ok(())).and(entered);
        self.has_moved_on.notify_all();
    }

    fn enter_ready(&self, desk: &mut Desk) -> io::Result<()> {
        while desk.trouble.is_ok()
            && let Some(outcome) = desk.waiting.remove(&desk.ledger.done)
        {
            if let Err(failed) = &outcome
                && desk.ledger.failed < FAILURES_SHOWN
            {
                self.bar.suspend(|| self.show_failure(desk.ledger.done, &failed.explanation));
            }
            desk.ledger.enter(outcome)?;
            let readers = self.sweep.options.threads.min(MOST_READERS) as u64;
            if desk.ledger.done.is_multiple_of(self.sweep.runs.div_ceil(readers)) {
                desk.ledger.note_cut()?;
            }
            self.bar.inc(1);
        }
        Ok(())
    }

    fn show_failure(&self, run: u64, explanation: &str) {
        let settings = self.sweep.design.settings(run / self.sweep.replicates);
        let settings: String =
            settings.iter().map(|(name, value)| format!(", {name}={value}")).collect();
        say(format!(
            "Run {} (seed {}{settings}) failed:\n{explanation}",
            run + 1,
            self.sweep.seed_of(run)
        ));
    }
}
