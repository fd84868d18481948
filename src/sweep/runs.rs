//! Shares a sweep's runs out among threads and ranks, and enters their rows in the order of the
//! runs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard};
use std::{io, thread};

use abmc_runtime::base::budget::memory_limit;

use super::one_run::{Outcome, RunRows, without_panic};
use super::plan::{Compiled, Plan};
use crate::notice::Notice;

/// Under a limit on memory, a thread must have at least this much for its stacks and its compiler.
const LEAST_PER_WORKER: u64 = 96 << 20;
/// Later failures are only listed in the file.
const FAILURES_SHOWN: u64 = 3;

pub type RowsFor<L> = <<L as Ledger>::Rows as RunRows>::Finished;

/// Where the runs of a sweep are entered, in their order.
pub trait Ledger: Send {
    type Rows: RunRows;

    /// How many have been entered, and how many of those have failed.
    fn done(&self) -> u64;
    fn failed(&self) -> u64;
    fn enter(&mut self, plan: &Plan, outcome: Outcome<RowsFor<Self>>) -> io::Result<()>;
}

pub struct Dispatch<'a, L: Ledger> {
    ledger: &'a mut L,
    next: u64,
    /// How far a run may be ahead of the first unfinished one.
    pub lead: u64,
    /// By choice of parameters, until all its runs have begun.
    models: BTreeMap<u64, Compiled>,
    waiting: BTreeMap<u64, Outcome<RowsFor<L>>>,
    trouble: io::Result<()>,
    /// Whether some run was interrupted, so that no later one can be entered.
    has_gap: bool,
}

impl<L: Ledger> Dispatch<'_, L> {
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
            (self.next + most).min(plan.runs).min(self.ledger.done() + self.lead).max(self.next);
        Some(std::mem::replace(&mut self.next, end)..end)
    }
}

pub struct Runs<'a, L: Ledger> {
    pub plan: &'a Plan<'a>,
    dispatch: Mutex<Dispatch<'a, L>>,
    has_moved_on: Condvar,
}

type Service<'s, T> = &'s dyn Fn(&T);

impl<'a, L: Ledger> Runs<'a, L> {
    /// `compiled` has those choices of parameters that are compiled already. Under MPI, this thread
    /// serves the other ranks, with the function that comes beside the number of all.
    pub fn complete(
        plan: &'a Plan<'a>,
        ledger: &'a mut L,
        compiled: BTreeMap<u64, Compiled>,
        other_ranks: Option<(usize, Service<Self>)>,
    ) -> io::Result<()> {
        let own_share = plan
            .runs
            .saturating_sub(ledger.done())
            .div_ceil(other_ranks.map_or(1, |(ranks, _)| ranks) as u64);
        let affordable = memory_limit(None)
            .map_or(usize::MAX, |limit| (limit / LEAST_PER_WORKER).max(1) as usize);
        let workers = (own_share.max(1) as usize).min(plan.options.threads).min(affordable);
        let next = ledger.done();
        let lead = 32 + 4 * workers as u64;
        let dispatch = Dispatch {
            next,
            lead,
            ledger,
            models: compiled,
            waiting: BTreeMap::new(),
            trouble: Ok(()),
            has_gap: false,
        };
        let runs = &Self { plan, dispatch: Mutex::new(dispatch), has_moved_on: Condvar::new() };
        thread::scope(|scope| {
            // The sweep can do without any thread that the system refuses.
            let hire = |_| _ = thread::Builder::new().spawn_scoped(scope, || runs.work(workers));
            (usize::from(other_ranks.is_none())..workers).for_each(hire);
            match other_ranks {
                Some((_, serve)) => serve(runs),
                None => runs.work(workers),
            }
        });
        std::mem::replace(&mut runs.dispatch().trouble, Ok(()))
    }

    pub fn dispatch(&self) -> MutexGuard<'_, Dispatch<'a, L>> {
        self.dispatch.lock().expect("nothing panics with it")
    }

    fn work(&self, workers: usize) {
        while let Some((run, compiled)) = self.wait_for_run() {
            self.hand_in(run, self.plan.run::<L::Rows>(run, &compiled, workers));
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

    pub fn hand_in(&self, run: u64, outcome: io::Result<Option<Outcome<RowsFor<L>>>>) {
        let mut dispatch = self.dispatch();
        let entered = outcome.and_then(|outcome| {
            dispatch.has_gap |= outcome.is_none();
            dispatch.waiting.extend(outcome.map(|outcome| (run, outcome)));
            without_panic(|| self.enter_ready(&mut dispatch))
        });
        dispatch.trouble = std::mem::replace(&mut dispatch.trouble, Ok(())).and(entered);
        self.has_moved_on.notify_all();
    }

    fn enter_ready(&self, dispatch: &mut Dispatch<L>) -> io::Result<()> {
        while dispatch.trouble.is_ok()
            && let Some(outcome) = dispatch.waiting.remove(&dispatch.ledger.done())
        {
            if let Err(failed) = &outcome
                && dispatch.ledger.failed() < FAILURES_SHOWN
            {
                self.show_failure(dispatch.ledger.done(), &failed.explanation);
            }
            dispatch.ledger.enter(self.plan, outcome)?;
            (self.plan.notify)(Notice::Progress {
                done: dispatch.ledger.done(),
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
