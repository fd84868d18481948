//! Shares a sweep's runs out among threads and ranks, and enters their rows in the order of the
//! runs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard};
use std::{io, thread};

use abmc_runtime::base::budget::memory_limit;
use abmc_runtime::base::network::Network;

use super::files::SweepFiles;
use super::one_run::{Outcome, without_panic};
use super::plan::{Compiled, Plan};
use crate::notice::Notice;

/// Under a limit on memory, a thread must have at least this much for its stacks and its compiler.
const LEAST_PER_WORKER: u64 = 96 << 20;
/// Later failures are only listed in the file.
const FAILURES_SHOWN: u64 = 3;
/// The report reads the files back on at most this many threads.
const MOST_READERS: usize = 16;

pub struct Dispatch<'a, 'l> {
    sweep_files: &'a mut SweepFiles<'l>,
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

impl Dispatch<'_, '_> {
    /// Gives up to `most` runs. They are none for now if the lead is used up, and none at all once
    /// it is over.
    pub fn claim(&mut self, plan: &Plan, most: u64) -> Option<Range<u64>> {
        if self.next >= plan.runs
            || self.trouble.is_err()
            || self.has_gap
            || plan.cancellation.is_cancelled()
        {
            return None;
        }
        let end =
            (self.next + most).min(plan.runs).min(self.sweep_files.done + self.lead).max(self.next);
        Some(std::mem::replace(&mut self.next, end)..end)
    }
}

pub struct Runs<'a, 'l> {
    pub plan: &'a Plan<'a>,
    dispatch: Mutex<Dispatch<'a, 'l>>,
    has_moved_on: Condvar,
}

impl<'a, 'l> Runs<'a, 'l> {
    /// `compiled` has those choices of parameters that are compiled already.
    pub fn complete(
        plan: &'a Plan<'a>,
        sweep_files: &'a mut SweepFiles<'l>,
        compiled: BTreeMap<u64, Compiled>,
        network: Option<&dyn Network>,
    ) -> io::Result<()> {
        let own_share = plan
            .runs
            .saturating_sub(sweep_files.done)
            .div_ceil(network.map_or(1, Network::ranks) as u64);
        let affordable = memory_limit(None)
            .map_or(usize::MAX, |limit| (limit / LEAST_PER_WORKER).max(1) as usize);
        let workers = (own_share.max(1) as usize).min(plan.options.threads).min(affordable);
        let next = sweep_files.done;
        let lead = 32 + 4 * workers as u64;
        let dispatch = Dispatch {
            next,
            lead,
            sweep_files,
            models: compiled,
            waiting: BTreeMap::new(),
            trouble: Ok(()),
            has_gap: false,
        };
        let runs = &Self { plan, dispatch: Mutex::new(dispatch), has_moved_on: Condvar::new() };
        thread::scope(|scope| {
            // The sweep can do without any thread that the system refuses.
            let hire = |_| _ = thread::Builder::new().spawn_scoped(scope, || runs.work(workers));
            (usize::from(network.is_none())..workers).for_each(hire);
            match network {
                Some(network) => runs.serve(network),
                None => runs.work(workers),
            }
        });
        std::mem::replace(&mut runs.dispatch().trouble, Ok(()))
    }

    pub fn dispatch(&self) -> MutexGuard<'_, Dispatch<'a, 'l>> {
        self.dispatch.lock().expect("nothing panics with it")
    }

    fn work(&self, workers: usize) {
        while let Some((run, compiled)) = self.wait_for_run() {
            self.hand_in(run, self.plan.run(run, &compiled, workers));
        }
    }

    fn wait_for_run(&self) -> Option<(u64, Compiled)> {
        let mut dispatch = self.dispatch();
        loop {
            if let Some(run) = dispatch.claim(self.plan, 1)?.next() {
                let choice = run / self.plan.replicates;
                dispatch.models.retain(|&known, _| known >= choice);
                return Some((run, dispatch.models.entry(choice).or_default().clone()));
            }
            dispatch = self.has_moved_on.wait(dispatch).ok()?;
        }
    }

    pub fn hand_in(&self, run: u64, outcome: io::Result<Option<Outcome>>) {
        let mut dispatch = self.dispatch();
        let entered = outcome.and_then(|outcome| {
            dispatch.has_gap |= outcome.is_none();
            dispatch.waiting.extend(outcome.map(|outcome| (run, outcome)));
            without_panic(|| self.enter_ready(&mut dispatch))
        });
        dispatch.trouble = std::mem::replace(&mut dispatch.trouble, Ok(())).and(entered);
        self.has_moved_on.notify_all();
    }

    fn enter_ready(&self, dispatch: &mut Dispatch) -> io::Result<()> {
        while dispatch.trouble.is_ok()
            && let Some(outcome) = dispatch.waiting.remove(&dispatch.sweep_files.done)
        {
            if let Err(failed) = &outcome
                && dispatch.sweep_files.failed < FAILURES_SHOWN
            {
                self.show_failure(dispatch.sweep_files.done, &failed.explanation);
            }
            dispatch.sweep_files.enter(outcome)?;
            let readers = self.plan.options.threads.min(MOST_READERS) as u64;
            if dispatch.sweep_files.done.is_multiple_of(self.plan.runs.div_ceil(readers)) {
                dispatch.sweep_files.note_cut()?;
            }
            (self.plan.notify)(Notice::Progress {
                done: dispatch.sweep_files.done,
                total: self.plan.runs,
            });
        }
        Ok(())
    }

    fn show_failure(&self, run: u64, explanation: &str) {
        let settings = self.plan.design.settings(run / self.plan.replicates);
        let settings: String =
            settings.iter().map(|(name, value)| format!(", {name}={value}")).collect();
        (self.plan.notify)(Notice::RunFailed(format!(
            "Run {} (seed {}{settings}) failed:\n{explanation}",
            run + 1,
            self.plan.seed_of(run)
        )));
    }
}
