//! Who holds which shard.
//!
//! A worker normally holds its own shard alone. When an event or a rollback needs another, the
//! worker borrows it, and runs the held shards as one until the need has passed. Only their owners
//! wait meanwhile. Shards are locked in index order, so there is no deadlock.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use crossbeam_queue::SegQueue;
use crossbeam_utils::CachePadded;

use super::Shared;
use super::shard::Shard;
use crate::base::event::{Event, Key};
use crate::base::wait::wait_until;

pub(super) struct ShardLock<'w> {
    shard: Mutex<Shard<'w>>,
    /// How many workers are waiting to borrow the shard.
    borrowers: CachePadded<AtomicUsize>,
    /// Batches of committed events that the shard has yet to queue.
    pub inbox: SegQueue<Vec<Event>>,
}

impl<'w> ShardLock<'w> {
    pub fn new(shard: Shard<'w>) -> Self {
        Self { shard: Mutex::new(shard), borrowers: CachePadded::default(), inbox: SegQueue::new() }
    }

    pub fn shard_mut(&mut self) -> &mut Shard<'w> {
        self.shard.get_mut().expect("workers never unwind")
    }

    /// Shards change hands within microseconds, which is too soon to sleep for.
    pub fn lock(&self) -> MutexGuard<'_, Shard<'w>> {
        let mut shard = None;
        wait_until(|| {
            shard = self.shard.try_lock().ok();
            shard.is_some()
        });
        shard.expect("the wait ends with the lock")
    }

    pub fn borrow_unless(&self, gives_up: impl Fn() -> bool) -> Option<MutexGuard<'_, Shard<'w>>> {
        let mut shard = None;
        self.borrowers.fetch_add(1, Ordering::Relaxed);
        wait_until(|| {
            shard = self.shard.try_lock().ok();
            shard.is_some() || gives_up()
        });
        self.borrowers.fetch_sub(1, Ordering::Relaxed);
        shard
    }

    #[inline]
    pub fn is_wanted(&self) -> bool {
        self.borrowers.load(Ordering::Relaxed) > 0
    }

    pub fn take_inbox(&self) -> impl Iterator<Item = Vec<Event>> {
        std::iter::from_fn(|| self.inbox.pop())
    }
}

/// What a worker lacks to go on.
#[derive(Clone, Copy)]
pub(super) enum Need {
    Shard(usize),
    AllShards,
}

/// The shards that one thread holds.
pub(super) struct HeldShards<'s, 'w> {
    pub shared: &'s Shared<'w>,
    /// The workers whose shards are held, in order.
    pub members: &'s [usize],
    pub shards: Vec<MutexGuard<'s, Shard<'w>>>,
    /// The key of the event for which everything later in the held shards was undone.
    pub cleared_for: Option<Key>,
    /// The event that last found a region ahead of it, and how often in a row it has.
    pub conflicts: (Key, u32),
    /// How many times shards other than the event's own were used.
    pub crossings: u64,
}

impl<'s, 'w> HeldShards<'s, 'w> {
    fn gather(shared: &'s Shared<'w>, members: &'s [usize]) -> Self {
        let take = |&worker: &usize| {
            let shard_lock = &shared.shard_locks[worker];
            let mut shard = if members.len() == 1 {
                wait_until(|| !shard_lock.is_wanted());
                shard_lock.lock()
            } else {
                shard_lock.borrow_unless(|| false).expect("it never gives up")
            };
            shard.take_delivery(shard_lock);
            shard
        };
        let shards = members.iter().map(take).collect();
        Self {
            shared,
            members,
            shards,
            cleared_for: None,
            conflicts: Default::default(),
            crossings: 0,
        }
    }

    /// The position in `shards` of a worker's shard.
    pub fn seat_of(&self, worker: usize) -> Result<usize, Need> {
        self.members.binary_search(&worker).map_err(|_| Need::Shard(worker))
    }

    fn disband(mut self, leader: usize) {
        for shard in &mut self.shards {
            shard.flush(self.shared);
            if self.members.len() > 1 {
                shard.pace.since = Instant::now();
            }
            if shard.worker != leader {
                self.shared.post.nudge(shard.worker);
            }
        }
    }
}

/// Why a worker stopped working.
pub(super) enum Pause {
    /// Nothing is left to do before the horizon.
    Idle,
    /// It is time to let go of the shards, for a moment or for good.
    Yield,
}

impl Shared<'_> {
    /// Works until the worker's own shard has nothing left to do before the horizon.
    pub(super) fn speculate(&self, worker: usize) {
        let mut members = vec![worker];
        loop {
            let mut held = HeldShards::gather(self, &members);
            let outcome =
                if members.len() == 1 { held.work_alone() } else { held.work_jointly(worker) };
            held.disband(worker);
            match outcome {
                Ok(Pause::Idle) => return,
                Ok(Pause::Yield) => members = vec![worker],
                Err(Need::AllShards) => members = (0..self.shard_locks.len()).collect(),
                Err(Need::Shard(other)) => {
                    members.push(other);
                    members.sort_unstable();
                }
            }
        }
    }
}
