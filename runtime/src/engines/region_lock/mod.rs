//! The engine of RAMSES: one shared queue, a lock for each region, and speculation on all events
//! but the earliest.

mod protocol;

use std::sync::Mutex;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use self::protocol::{Attempt, CommitState, LockTable, Permit, Work, Worker};
use super::{EventEngine, Speculation, ThreadPool, is_past, sync};
use crate::base::event::{Event, Key};
use crate::base::queue::Calendar;
use crate::base::random::Stream;
use crate::execution::{Context, Delivery, Guard};
use crate::output::{Emitter, Output};
use crate::report::RunError;
use crate::world::World;

/// A batch of events takes about this long, so that its visit to the queue is a small part of it.
const BATCH_SECONDS: f64 = 3e-6;
/// The outputs are passed on after this many batches.
const BATCHES_PER_DELIVERY: u32 = 32;

/// How many uncommitted events a worker may hold, so that it need not wait for a slow earlier one.
/// Too many in all only get in each other's way.
pub(crate) fn seats_per_worker(workers: usize) -> usize {
    (64 / workers).clamp(4, 16)
}

pub(crate) struct RegionLock<'w> {
    thread_pool: &'w ThreadPool,
    lock_table: LockTable,
    /// Whether batches have random sizes, and slices end at random.
    is_hostile: bool,
    /// Only its own thread locks each while events run.
    workers: Vec<CachePadded<Mutex<Worker<Runner<'w>>>>>,
}

impl<'w> RegionLock<'w> {
    pub fn new(world: &'w World<'w>, thread_pool: &'w ThreadPool) -> Self {
        let each = seats_per_worker(thread_pool.size());
        let runner = |index| Runner {
            context: Context::new(world, index),
            delivery: Delivery::Skipped,
            speculation: Speculation::default(),
        };
        let worker = |index| Worker::new(index, (index * each..(index + 1) * each).map(runner));
        Self {
            thread_pool,
            lock_table: LockTable::new(world.program.region_count(), thread_pool.size()),
            is_hostile: world.is_hostile,
            workers: (0..thread_pool.size())
                .map(|index| Mutex::new(worker(index)).into())
                .collect(),
        }
    }

    fn work(&self, worker: usize, mut between_batches: impl FnMut()) {
        let largest = seats_per_worker(self.workers.len()) as f64 / 2.0;
        let mut seconds_each = BATCH_SECONDS;
        let mut since = Instant::now();
        self.workers[worker].lock().expect("workers never unwind").work(
            &self.lock_table,
            |tried| {
                between_batches();
                let now = Instant::now();
                let seconds = (now - std::mem::replace(&mut since, now)).as_secs_f64();
                if self.is_hostile {
                    let mut luck = Stream(seconds.to_bits());
                    if worker == 0 && luck.below(16) == 0 {
                        self.lock_table.close();
                    }
                    return 1 + luck.below(largest as u64) as usize;
                }
                if tried > 0 {
                    seconds_each += (seconds / tried as f64 - seconds_each) / 8.0;
                }
                (BATCH_SECONDS / seconds_each).clamp(1.0, largest) as usize
            },
        );
    }

    /// Passes on what has been committed.
    fn deliver_outputs(&self, emitter: &mut Emitter) -> Result<(), RunError> {
        let mut commit_state = self.lock_table.commit_state();
        emitter.committed.events += std::mem::take(&mut commit_state.events);
        emitter.committed.last_event_time =
            emitter.committed.last_event_time.max(commit_state.last_event_time);
        let unsettled = commit_state.earliest_held();
        let mut outputs: Vec<_> =
            commit_state.outputs.extract_if(.., |(key, _)| *key < unsettled).collect();
        drop(commit_state);
        outputs.sort_by_key(|(key, _)| *key);
        emitter.report_progress(emitter.committed.last_event_time);
        outputs.into_iter().try_for_each(|(_, output)| emitter.emit(output))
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
        if !self.lock_table.open(Key::end_of(emitter.limit(time))) {
            return Ok(());
        }
        let mut result = Ok(());
        let mut batches = 0_u32;
        let between_batches = || {
            batches = batches.wrapping_add(1);
            if batches.is_multiple_of(BATCHES_PER_DELIVERY) && result.is_ok() {
                result = self.deliver_outputs(emitter).inspect_err(|_| self.lock_table.close());
                if is_past(deadline) {
                    self.lock_table.close();
                }
            }
        };
        self.thread_pool.run(|| self.work(0, between_batches), |worker| self.work(worker, || {}));
        result.and_then(|()| self.deliver_outputs(emitter))
    }

    fn speculation(&self) -> Vec<Speculation> {
        let of_worker = |worker: &CachePadded<Mutex<Worker<Runner>>>| {
            let mut total = Speculation::default();
            worker
                .lock()
                .expect("workers never unwind")
                .works()
                .for_each(|it| total += it.speculation);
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
    fn prefetch(&self, event: &Event) -> u32 {
        self.context.world.prefetch_target(event);
        self.context.world.home_of(event)
    }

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
        let has_stopped = std::mem::take(&mut self.context.has_stopped);
        if self.delivery == Delivery::Abandoned {
            self.speculation.interrupted += u64::from(permit.was_interrupted());
            self.context.undo_all();
            return Attempt::Abandoned;
        }
        let sent = self.context.sent.iter().map(|sent| &sent.event).min();
        let sent = sent.map(|event| event.key().previous());
        if !has_stopped && self.delivery != Delivery::Faulted {
            return Attempt::Finished(sent);
        }
        let stop = has_stopped.then(|| Key::end_of(event.time()));
        let fault = (self.delivery == Delivery::Faulted).then(|| event.key());
        Attempt::Finished([sent, stop, fault].into_iter().flatten().min())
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
            commit_state.outputs.push((key, output));
        });
        if self.delivery == Delivery::Ran {
            commit_state.events += 1;
            self.speculation.commits += 1;
            commit_state.last_event_time = commit_state.last_event_time.max(event.time());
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
