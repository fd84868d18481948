//! Safe rounds: those that end before anything that happens in them can affect another region.
//!
//! No event of such a round can prove premature, so it runs plain code and keeps no log.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Instant;

use super::Shared;
use super::shard::{MOST_UNCOMMITTED, Shard};
use crate::base::budget::BYTES_BETWEEN_LOOKS;
use crate::base::event::{Event, Key};
use crate::base::wait::wait_until;
use crate::engines::{SENT_BATCH, prefetch_upcoming};
use crate::execution::{Delivery, Guard};
use crate::output::{Laps, Output};

/// Where the workers of a safe round meet.
#[derive(Default)]
pub(super) struct RoundBarrier {
    /// How many have passed on the events of agents that have left them.
    sorted: AtomicUsize,
    /// Whether one has found the round too long. Nothing can be undone, so it then ends at the
    /// latest time that any has reached.
    is_closing: AtomicBool,
    /// The bits of that time, and how many have added theirs.
    reached: AtomicU64,
    reports: AtomicUsize,
}

impl RoundBarrier {
    pub fn reopen(&self) {
        self.sorted.store(0, Relaxed);
        self.is_closing.store(false, Relaxed);
        self.reached.store(0, Relaxed);
        self.reports.store(0, Relaxed);
    }
}

/// One worker's place in a safe round.
struct Runner<'a, 'w> {
    shared: &'a Shared<'w>,
    /// Of its latest event.
    key: Key,
    has_reported: bool,
}

impl Runner<'_, '_> {
    fn report(&mut self) {
        if !std::mem::replace(&mut self.has_reported, true) {
            self.shared.barrier.reached.fetch_max(self.key.time_bits, Relaxed);
            self.shared.barrier.reports.fetch_add(1, Release);
        }
    }

    /// Gives the bits of the round's new last time.
    #[cold]
    fn close(&mut self) -> u64 {
        let Shared { barrier, shard_locks, .. } = self.shared;
        barrier.is_closing.store(true, Relaxed);
        self.report();
        wait_until(|| barrier.reports.load(Acquire) == shard_locks.len());
        barrier.reached.load(Relaxed)
    }
}

impl Guard for Runner<'_, '_> {
    fn admit(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        true
    }

    /// An event after a run error never happens, so its loop must not hold up the others or the
    /// end.
    fn may_continue(&mut self) -> bool {
        if self.shared.barrier.is_closing.load(Relaxed) {
            self.report();
        }
        let alarm = self.shared.gateway.as_ref().and_then(|gateway| gateway.alarm().place());
        alarm.into_iter().for_each(|place| self.shared.cut_horizon(place));
        self.shared.is_within_horizon(self.key)
    }
}

impl Shared<'_> {
    /// Before a safe round, events follow the agents that have gone to other ranks.
    pub(super) fn forward_to_other_ranks(&self, until: f64) {
        let Some(gateway) = self.gateway.as_ref().filter(|_| self.has_agent_events) else { return };
        for shard_lock in &self.shard_locks {
            let mut shard = shard_lock.lock();
            shard.take_delivery(shard_lock);
            shard.send_off_strangers(self, until);
        }
        gateway.forward(self);
    }

    pub(super) fn work_safely(&self, worker: usize) {
        let shard_lock = &self.shard_locks[worker];
        let mut shard = shard_lock.lock();
        shard.take_delivery(shard_lock);
        // Events whose agents have moved on must follow them now, while no agent moves.
        if self.has_agent_events {
            let until = shard.round.horizon.time();
            shard.send_off_strangers(self, until);
            self.barrier.sorted.fetch_add(1, Release);
            wait_until(|| self.barrier.sorted.load(Acquire) == self.shard_locks.len());
            shard.take_delivery(shard_lock);
        }
        let mut runner = Runner { shared: self, key: Key::default(), has_reported: false };
        if !shard.run_for_good(&mut runner) {
            self.cut_horizon(runner.key);
            self.gateway.iter().for_each(|gateway| gateway.alarm().raise(runner.key));
        }
        runner.report();
    }
}

impl Shard<'_> {
    /// Gives `false` if the run is to end with an error.
    fn run_for_good(&mut self, runner: &mut Runner) -> bool {
        let shared = runner.shared;
        let planned = self.round.horizon.time_bits;
        let world = shared.world;
        let mut last = planned;
        let mut is_closed = false;
        let mut laps = Laps::new(world.program.region_count());
        let mut unchecked = 0;
        while let Some(&event) = self.queue.pop_if(|event| event.time_bits <= last) {
            prefetch_upcoming(world, &self.queue);
            world.stall();
            runner.key = event.key();
            let home = world.home_of(&event);
            let sent_before = self.context.sent.len();
            let sampled_at =
                (self.sampler.counts_down() && self.sampler.is_wanted()).then(Instant::now);
            match self.context.deliver_for_good(&event, home, runner) {
                Delivery::Ran => {
                    self.commit.events += 1;
                    self.commit.last_event_time = event.time();
                }
                Delivery::Skipped => {}
                Delivery::Faulted | Delivery::Abandoned => return false,
            }
            self.commit.deliveries += 1;
            let sent = &self.context.sent[sent_before..];
            if let Some(started) = sampled_at {
                self.sampler.note(world, started, home, std::iter::empty(), sent);
            }
            if self.context.sent.len() >= SENT_BATCH
                || sent.iter().any(|sent| sent.event.time_bits <= planned)
            {
                unchecked += self.context.sent.len() * size_of::<Event>();
                self.release_sent(shared, Some(planned));
            }
            if unchecked >= BYTES_BETWEEN_LOOKS || self.context.unfreed_bytes >= MOST_UNCOMMITTED {
                unchecked = 0;
                if !self.take_stock(shared, &event, &mut laps) {
                    return false;
                }
            }
            let is_full = self.commit.deliveries >= self.round.capacity as u64;
            if (is_full || shared.barrier.is_closing.load(Relaxed)) && !is_closed {
                last = runner.close();
                is_closed = true;
            }
        }
        true
    }

    /// Frees memory, and looks for zero delays without end, for which no earlier end of the round
    /// would help. Says whether the run may go on.
    #[cold]
    fn take_stock(&mut self, shared: &Shared, event: &Event, laps: &mut Laps) -> bool {
        let outputs = &mut self.commit.outputs;
        let mut is_over = !shared.is_within_horizon(event.key());
        self.context.commit(|key, output| {
            is_over |= matches!(output, Output::Lap(_)) && laps.is_one_too_many(key.time());
            outputs.push((key, output));
        });
        if let Err(fault) = shared.world.check_room_for_events(self.queue.len(), event) {
            outputs.push((event.key(), Output::Fault(fault)));
            is_over = true;
        }
        !is_over
    }
}
