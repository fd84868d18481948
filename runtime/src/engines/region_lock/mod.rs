//! The engine of RAMSES: one shared queue, a lock for each region, and speculation on all events
//! but the earliest.

mod protocol;

use std::sync::Mutex;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use self::protocol::{Attempt, CommitState, LockTable, Permit, Seat, Work};
use super::{EventEngine, Speculation, ThreadPool, is_past, sync};
use crate::base::event::{Event, Key};
use crate::base::queue::Calendar;
use crate::execution::{Context, Delivery, Guard};
use crate::output::{Emitter, Output};
use crate::report::RunError;
use crate::world::World;

/// How many uncommitted events a worker may hold, so that it need not wait for a slow earlier one.
/// Too many in all only get in each other's way.
pub(crate) fn seats_per_worker(workers: usize) -> usize {
    (64 / workers).clamp(4, 32)
}

pub(crate) struct RegionLock<'w> {
    thread_pool: &'w ThreadPool,
    lock_table: LockTable,
    /// Each worker's seats. Only that worker locks them while events run.
    workers: Vec<CachePadded<Mutex<Vec<Seat<Runner<'w>>>>>>,
}

impl<'w> RegionLock<'w> {
    pub fn new(world: &'w World<'w>, thread_pool: &'w ThreadPool) -> Self {
        let each = seats_per_worker(thread_pool.size());
        let seat = |index| {
            Seat::new(
                index,
                Runner {
                    context: Context::new(world, index),
                    delivery: Delivery::Skipped,
                    speculation: Speculation::default(),
                },
            )
        };
        let seats = |worker| (worker * each..(worker + 1) * each).map(seat).collect();
        Self {
            thread_pool,
            lock_table: LockTable::new(world.program.region_count(), thread_pool.size() * each),
            workers: (0..thread_pool.size())
                .map(|worker| CachePadded::new(Mutex::new(seats(worker))))
                .collect(),
        }
    }

    fn work(&self, worker: usize, between_events: impl FnMut()) {
        self.lock_table
            .work(&mut self.workers[worker].lock().expect("workers never unwind"), between_events);
    }

    /// Passes on what has been committed.
    fn deliver_outputs(&self, emitter: &mut Emitter) -> Result<(), RunError> {
        let mut commit_state = self.lock_table.commit_state();
        emitter.committed.events += std::mem::take(&mut commit_state.events);
        emitter.committed.last_event_time =
            emitter.committed.last_event_time.max(commit_state.last_event_time);
        let outputs = std::mem::take(&mut commit_state.outputs);
        drop(commit_state);
        emitter.report_progress(emitter.committed.last_event_time);
        outputs.into_iter().try_for_each(|output| emitter.emit(output))
    }
}

impl EventEngine for RegionLock<'_> {
    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        visit(&mut self.lock_table.commit_state().queue);
    }

    fn advance(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        const TURNS_PER_DELIVERY: u32 = 64;
        if !self.lock_table.open(Key::end_of(emitter.limit(time))) {
            return Ok(());
        }
        let mut result = Ok(());
        let mut turns = 0_u32;
        let between_events = || {
            turns = turns.wrapping_add(1);
            if turns.is_multiple_of(TURNS_PER_DELIVERY) && result.is_ok() {
                result = self.deliver_outputs(emitter).inspect_err(|_| self.lock_table.close());
                if is_past(deadline) {
                    self.lock_table.close();
                }
            }
        };
        self.thread_pool.run(|| self.work(0, between_events), |worker| self.work(worker, || {}));
        result.and_then(|()| self.deliver_outputs(emitter))
    }

    fn speculation(&self) -> Vec<Speculation> {
        let of_worker = |seats: &CachePadded<Mutex<Vec<Seat<Runner>>>>| {
            let mut total = Speculation::default();
            seats
                .lock()
                .expect("workers never unwind")
                .iter()
                .for_each(|seat| total += seat.work.speculation);
            total
        };
        self.workers.iter().map(of_worker).collect()
    }
}

/// Runs the events of one seat in a context of its own, so that each can be undone or committed
/// alone.
struct Runner<'w> {
    context: Context<'w>,
    delivery: Delivery,
    speculation: Speculation,
}

impl Work for Runner<'_> {
    fn run(&mut self, event: &Event, permit: &mut Permit, is_safe: bool) -> Attempt {
        let world = self.context.world;
        let Some(home) = world.claim_target(event, |region| permit.lock(region)) else {
            return Attempt::Abandoned;
        };
        // Plain code does not ask for locks, so an event that may need more runs reversibly even if
        // safe.
        let is_plain = is_safe && !world.route(event).handler.reaches_out;
        let mut guard = LockGuard { permit, regions: world.program.region_count() };
        self.delivery =
            self.context.deliver(event, home, if is_plain { None } else { Some(&mut guard) });
        if self.delivery == Delivery::Abandoned {
            self.speculation.interrupted += u64::from(permit.was_interrupted());
            self.context.undo_all();
            return Attempt::Abandoned;
        }
        Attempt::Finished
    }

    fn undo(&mut self) {
        self.speculation.undone += 1;
        self.speculation.dropped_faults += u64::from(self.delivery == Delivery::Faulted);
        self.context.undo_all();
    }

    fn commit(&mut self, event: &Event, was_safe: bool, commit_state: &mut CommitState) {
        self.context.release_sent(|sent| commit_state.queue.push(sent));
        self.context.commit(|key, output| {
            match output {
                Output::Stop { time } => {
                    commit_state.limit = commit_state.limit.min(Key::end_of(time))
                }
                Output::Fault(_) => commit_state.limit = key,
                _ => {}
            }
            commit_state.outputs.push(output);
        });
        if self.delivery == Delivery::Ran {
            commit_state.events += 1;
            self.speculation.commits += 1;
            commit_state.last_event_time = event.time();
            self.speculation.speculative_commits += u64::from(!was_safe);
        }
    }
}

struct LockGuard<'a, 'b> {
    permit: &'a mut Permit<'b>,
    regions: u32,
}

impl Guard for LockGuard<'_, '_> {
    fn admit(&mut self, region: u32) -> bool {
        self.permit.lock(region)
    }

    fn admit_all(&mut self) -> bool {
        (0..self.regions).all(|region| self.permit.lock(region))
    }

    fn make_final(&mut self) -> Option<bool> {
        Some(self.permit.insist_on_safety() && self.admit_all())
    }

    fn may_continue(&mut self) -> bool {
        self.permit.may_continue()
    }
}
