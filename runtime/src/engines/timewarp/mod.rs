//! Time Warp: each worker runs ahead on its own regions, and undoes what proves premature.
//!
//! A run is a series of rounds. In each, workers speculate up to a horizon. When all are idle and
//! no message is in flight, the horizon is the new global virtual time (GVT), and the round
//! commits. Where the model's lookahead holds enough events, a round stays within it, and needs no
//! speculation.

mod gateway;
mod guard;
mod held_shards;
mod history;
mod lookahead;
mod mail;
mod optimism;
mod rollback;
mod shard;
mod speculate;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

use crossbeam_utils::CachePadded;
use serde::{Deserialize, Serialize};

pub(crate) use self::gateway::Gateway;
use self::held_shards::ShardLock;
use self::history::Latest;
use self::lookahead::RoundBarrier;
use self::mail::Mailboxes;
pub(crate) use self::mail::Message;
use self::optimism::Optimism;
pub(crate) use self::shard::Commit;
use self::shard::Shard;
use super::{EventEngine, Speculation, ThreadPool, is_past, sync};
use crate::balance::{Binding, Sampler};
use crate::base::event::{Event, Key};
use crate::base::queue::Calendar;
use crate::base::wait::wait_until;
use crate::output::Emitter;
use crate::report::RunError;
use crate::world::World;

pub(crate) struct TimeWarp<'w> {
    thread_pool: &'w ThreadPool,
    shared: Shared<'w>,
    optimism: Optimism,
    critical_path: u64,
}

/// What all workers see.
pub(crate) struct Shared<'w> {
    pub world: &'w World<'w>,
    binding: Binding,
    latest: Latest,
    shard_locks: Vec<CachePadded<ShardLock<'w>>>,
    pub post: Mailboxes,
    /// Set on a cluster.
    gateway: Option<Box<dyn Gateway + 'w>>,
    /// The round in progress, or none when the workers should go home.
    round: CachePadded<Mutex<Option<Round>>>,
    /// Counts the changes of `round`, other than cuts of its horizon.
    announcements: CachePadded<AtomicU64>,
    /// How many workers have committed this round.
    commits: CachePadded<AtomicUsize>,
    /// Whether some handler is an agent's, whose events may then lie with a worker that it has
    /// left.
    has_agent_events: bool,
    barrier: CachePadded<RoundBarrier>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Round {
    number: u64,
    /// The last key that may run. It only ever moves earlier.
    pub horizon: Key,
    /// A worker that has run this many events cuts the horizon.
    capacity: usize,
    /// Whether it ends within the lookahead.
    pub is_safe: bool,
}

impl<'w> TimeWarp<'w> {
    pub fn new(
        world: &'w World<'w>,
        thread_pool: &'w ThreadPool,
        binding: &Binding,
        gateway: Option<Box<dyn Gateway + 'w>>,
    ) -> Self {
        let workers = thread_pool.size();
        let shard_lock =
            |index| CachePadded::new(ShardLock::new(Shard::new(world, index, workers)));
        let shared = Shared {
            world,
            binding: binding.clone(),
            latest: Latest::new(world.program.region_count()),
            shard_locks: (0..workers).map(shard_lock).collect(),
            post: Mailboxes::new(workers + usize::from(gateway.is_some())),
            gateway,
            round: CachePadded::default(),
            announcements: CachePadded::default(),
            commits: CachePadded::default(),
            has_agent_events: world.routes.iter().any(|route| route.is_agent),
            barrier: CachePadded::default(),
        };
        Self { thread_pool, shared, optimism: Optimism::new(world, workers), critical_path: 0 }
    }

    fn shards(&mut self) -> impl Iterator<Item = &mut Shard<'w>> {
        self.shared.shard_locks.iter_mut().map(|shard_lock| shard_lock.shard_mut())
    }
}

impl EventEngine for TimeWarp<'_> {
    fn schedule(&mut self, event: &Event) {
        let owner = self.shared.owner_of(event);
        self.shared.shard_locks[owner].shard_mut().queue.push(event);
    }

    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        self.shards().for_each(|shard| visit(&mut shard.queue));
    }

    /// Regions and agents lie in shared memory, so only their events have to move.
    fn rebind(&mut self, binding: &Binding) {
        self.shared.binding.clone_from(binding);
        let shared = &self.shared;
        let send_off = |worker: usize| {
            shared.shard_locks[worker].lock().send_off_strangers(shared, f64::INFINITY)
        };
        self.thread_pool.run(|| send_off(0), send_off);
        // So many at once may call for another tuning of the queue, which `extend` sees to.
        for shard_lock in &shared.shard_locks {
            shard_lock.lock().queue.extend(shard_lock.take_inbox().flatten().collect());
        }
    }

    fn each_sampler(&mut self, visit: &mut dyn FnMut(&mut Sampler)) {
        self.shards().for_each(|shard| visit(&mut shard.sampler));
    }

    fn advance(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        let abroad = self
            .shared
            .gateway
            .as_ref()
            .map_or(f64::INFINITY, |gateway| gateway.deliver_mail(&self.shared));
        let mut earliest = self.next_time().min(abroad);
        let Self { thread_pool, shared, optimism, critical_path } = self;
        let (shared, heard) = (&*shared, shared.announcements.load(Ordering::Relaxed));
        let lead = || {
            let mut result = Ok(());
            let mut is_overdue = false;
            loop {
                let goes_on = result.is_ok() && earliest <= emitter.limit(time) && !is_overdue;
                let round = goes_on.then(|| optimism.plan(earliest, emitter.limit(time)));
                let Some(round) =
                    shared.gateway.as_ref().map_or(round, |gateway| gateway.agree_on(round))
                else {
                    break;
                };
                let mut commit = shared.lead_round(round);
                if let Some(gateway) = &shared.gateway {
                    commit = gateway.conclude(shared, commit);
                }
                optimism.review(&commit);
                *critical_path += commit.longest;
                earliest = commit.earliest_pending;
                emitter.committed.events += commit.events;
                emitter.committed.last_event_time =
                    emitter.committed.last_event_time.max(commit.last_event_time);
                commit.outputs.sort_by_key(|(key, _)| *key);
                result =
                    commit.outputs.into_iter().try_for_each(|(_, output)| emitter.emit(output));
                emitter.report_progress(emitter.committed.last_event_time);
                is_overdue = is_past(deadline);
            }
            shared.announce(None);
            result
        };
        let result = thread_pool.run(lead, |worker| shared.follow(worker, heard));
        for shard_lock in &self.shared.shard_locks {
            shard_lock.lock().take_delivery(shard_lock);
        }
        result
    }

    fn critical_path(&self) -> u64 {
        self.critical_path
    }

    fn speculation(&self) -> Vec<Speculation> {
        self.shared.shard_locks.iter().map(|shard_lock| shard_lock.lock().speculation).collect()
    }
}

impl Shared<'_> {
    #[inline(always)]
    pub fn owner_of(&self, event: &Event) -> usize {
        if self.gateway.is_some() && self.world.is_abroad(event) {
            self.gate()
        } else if self.shard_locks.len() == 1 {
            0
        } else {
            self.binding.worker_of(self.world.home_of(event))
        }
    }

    /// Between rounds, gives events to the workers that have their targets.
    pub fn hand_to_owners(&self, events: &[Event]) {
        let workers = self.shard_locks.len();
        let mut batches: Vec<_> =
            (0..workers).map(|_| Vec::with_capacity(events.len() / workers)).collect();
        events.iter().for_each(|event| batches[self.owner_of(event)].push(*event));
        for (batch, shard_lock) in
            batches.into_iter().zip(&self.shard_locks).filter(|(it, _)| !it.is_empty())
        {
            shard_lock.inbox.push(batch);
        }
    }

    /// The number under which the workers know the gateway.
    #[inline]
    pub fn gate(&self) -> usize {
        self.shard_locks.len()
    }

    /// Every worker does this often, also while it waits.
    #[inline]
    fn attend_to_other_ranks(&self) {
        if let Some(gateway) = &self.gateway {
            gateway.attend(self);
        }
    }

    pub fn round(&self) -> Option<Round> {
        *self.round.lock().expect("workers never unwind")
    }

    fn is_within_horizon(&self, key: Key) -> bool {
        self.round().is_some_and(|round| key <= round.horizon)
    }

    fn announce(&self, round: Option<Round>) {
        *self.round.lock().expect("workers never unwind") = round;
        self.announcements.fetch_add(1, Ordering::Release);
    }

    /// Ends the round at `key`, if that is earlier than planned.
    pub fn cut_horizon(&self, key: Key) {
        let mut round = self.round.lock().expect("workers never unwind");
        if let Some(round) = round.as_mut().filter(|round| key < round.horizon) {
            round.horizon = key;
            self.post.nudge_all();
        }
    }

    fn lead_round(&self, round: Round) -> Commit {
        if round.is_safe {
            self.forward_to_other_ranks(round.horizon.time());
        }
        self.post.reopen();
        self.commits.store(0, Ordering::Relaxed);
        self.barrier.reopen();
        for shard_lock in &self.shard_locks {
            shard_lock.lock().begin_round(round);
        }
        self.announce(Some(round));
        self.work_round(0, round);
        wait_until(|| self.commits.load(Ordering::Acquire) == self.shard_locks.len());
        let mut total = Commit::default();
        for shard_lock in &self.shard_locks {
            total.absorb(std::mem::take(&mut shard_lock.lock().commit));
        }
        total
    }

    fn follow(&self, worker: usize, mut heard: u64) {
        loop {
            wait_until(|| self.announcements.load(Ordering::Acquire) != heard);
            heard += 1;
            let Some(round) = self.round() else { return };
            self.work_round(worker, round);
        }
    }

    fn work_round(&self, worker: usize, round: Round) {
        if round.is_safe {
            self.work_safely(worker);
        } else {
            loop {
                self.speculate(worker);
                self.world.stall();
                if !self.post.sleep(worker, || self.attend_to_other_ranks()) {
                    break;
                }
            }
        }
        self.shard_locks[worker].lock().commit_round(self);
        self.commits.fetch_add(1, Ordering::Release);
    }
}
