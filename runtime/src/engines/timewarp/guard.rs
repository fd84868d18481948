//! What a running event may touch: the held shards, and for a moment one more.

use std::sync::MutexGuard;
use std::time::Instant;

use super::Shared;
use super::held_shards::Need;
use super::history::{BackLink, RecordId, Stamp};
use super::shard::{Outboxes, Shard};
use crate::base::event::{Event, Key};
use crate::execution::Guard;

/// With fewer seconds than this between crossings, it is quicker to run two shards as one.
const SHORTEST_BETWEEN_VISITS: f64 = 10e-6;

/// Why an event could not go on.
#[derive(Clone, Copy)]
pub(super) enum Obstacle {
    Lacks(Need),
    /// This region has run later events.
    RegionAhead(u32),
    /// It wants the whole world, some of which may have run later events.
    WorldAhead,
    /// It was looping when news came that may concern it.
    Interrupted,
}

/// How often a worker that runs alone needs another's shard.
pub(super) struct Pace {
    pub since: Instant,
    mean_seconds: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { since: Instant::now(), mean_seconds: 0.0 }
    }
}

impl Pace {
    /// Notes a crossing.
    fn is_leisurely(&mut self) -> bool {
        let seconds = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        self.mean_seconds +=
            (seconds.min(8.0 * SHORTEST_BETWEEN_VISITS) - self.mean_seconds) / 16.0;
        self.mean_seconds > SHORTEST_BETWEEN_VISITS
    }
}

/// Links a running event to the regions that it touches.
pub(super) struct EventGuard<'a, 's, 'w> {
    pub shared: &'s Shared<'w>,
    pub members: &'a [usize],
    pub worker: usize,
    pub round: u64,
    pub event: &'a Event,
    pub log_index: usize,
    pub back_links: &'a mut Vec<BackLink>,
    pub outboxes: &'a mut Outboxes,
    pub patience: u32,
    pub cleared_for: &'a Option<Key>,
    pub crossings: &'a mut u64,
    pub obstacle: Obstacle,
    pub pace: &'a mut Pace,
    pub visited: &'a mut Option<MutexGuard<'s, Shard<'w>>>,
}

impl EventGuard<'_, '_, '_> {
    /// Borrows a shard until the event ends, which spares it a second attempt.
    #[cold]
    fn visit(&mut self, owner: usize) -> bool {
        if self.visited.is_none() && self.members.len() == 1 && self.pace.is_leisurely() {
            // Every cycle of waiting workers has one that waits for a lower index, and that one
            // gives way.
            let gives_way =
                || owner < self.worker && self.shared.shard_locks[self.worker].is_wanted();
            *self.visited = self.shared.shard_locks[owner].borrow_unless(gives_way);
        }
        self.visited.as_ref().is_some_and(|shard| shard.worker == owner)
    }
}

impl Guard for EventGuard<'_, '_, '_> {
    #[inline(always)]
    fn admit(&mut self, region: u32) -> bool {
        let owner = self.shared.binding.worker_of(region);
        if owner != self.worker {
            if self.members.binary_search(&owner).is_err() && !self.visit(owner) {
                self.obstacle = Obstacle::Lacks(Need::Shard(owner));
                return false;
            }
            *self.crossings += 1;
        }
        let previous = self.shared.latest.get(region);
        if previous.is_after(self.round, self.event.key()) {
            self.obstacle = Obstacle::RegionAhead(region);
            return false;
        }
        let record = RecordId { worker: self.worker, index: self.log_index };
        let stamp = Stamp::new(self.round, self.event.key(), record);
        if !previous.is_same_record(stamp) {
            self.back_links.push(BackLink::after(previous, region));
            self.shared.latest.set(region, stamp);
        }
        true
    }

    fn admit_destination(&mut self, region: u32) -> bool {
        self.back_links.push(BackLink::to_destination(region));
        true
    }

    /// With every shard held and nothing later done, this is the earliest event anywhere. So it is
    /// never undone, and needs no links.
    fn admit_all(&mut self) -> bool {
        if self.members.len() < self.shared.shard_locks.len() {
            self.obstacle = Obstacle::Lacks(Need::AllShards);
            return false;
        }
        *self.crossings += 1;
        if *self.cleared_for != Some(self.event.key()) {
            self.obstacle = Obstacle::WorldAhead;
            return false;
        }
        true
    }

    /// On a cluster, an earlier event may always come from another rank.
    fn make_final(&mut self) -> Option<bool> {
        self.shared.gateway.is_none().then(|| {
            self.patience = u32::MAX;
            self.admit_all()
        })
    }

    fn may_continue(&mut self) -> bool {
        if let Some(shard) = &self.visited {
            self.obstacle = Obstacle::Lacks(Need::Shard(shard.worker));
            return false;
        }

        let shared = self.shared;
        // Another worker may be looping too, for want of one of these messages.
        self.outboxes.flush(shared);
        shared.attend_to_other_ranks();
        self.patience = self.patience.saturating_sub(1);
        let concerns_us = |&worker: &usize| {
            shared.post.has_message_up_to(worker, self.event.key())
                || self.patience == 0 && shared.shard_locks[worker].is_wanted()
        };
        !self.members.iter().any(concerns_us) && shared.is_within_horizon(self.event.key())
    }
}
