//! Runs events speculatively.

use std::time::Instant;

use super::Shared;
use super::guard::{EventGuard, Obstacle};
use super::held_shards::{HeldShards, Need, Pause};
use super::history::{Record, RecordId, Stamp};
use super::mail::Message;
use super::shard::{MOST_UNCOMMITTED, Shard};
use crate::base::event::{Event, Key};
use crate::engines::prefetch_upcoming;
use crate::execution::{Delivery, Dispatch, Guard};

/// A worker posts its messages after this many events.
const BATCH: usize = 32;
/// A worker keeps borrowed shards for this many events after it last needed them.
const LINGER: u32 = 8;
/// An event that finds this many regions ahead of it has everything ahead of it undone at once.
const CONFLICTS_BEFORE_CLEARING: u32 = 8;

impl HeldShards<'_, '_> {
    pub fn work_alone(&mut self) -> Result<Pause, Need> {
        let shared = self.shared;
        let worker = self.members[0];
        let shard_lock = &shared.shard_locks[worker];
        self.read_mail(0)?;
        loop {
            for _ in 0..BATCH {
                if shared.post.has_news(worker) {
                    self.read_mail(0)?;
                }
                if !self.step(0)? {
                    return Ok(Pause::Idle);
                }
                if shard_lock.is_wanted() {
                    return Ok(Pause::Yield);
                }
            }
            self.shards[0].outboxes.flush(shared);
            shared.attend_to_other_ranks();
        }
    }

    /// Runs the held shards in key order, so that one which lags catches up before it is used.
    pub fn work_jointly(&mut self, leader: usize) -> Result<Pause, Need> {
        let shared = self.shared;
        let mut since_crossing = 0;
        loop {
            self.exchange_mail()?;
            shared.attend_to_other_ranks();
            let fronts = self.shards.iter_mut().enumerate();
            let earliest =
                fronts.filter_map(|(seat, shard)| Some((shard.queue.peek()?.key(), seat))).min();
            let Some((_, seat)) = earliest else { return Ok(Pause::Yield) };
            let crossings = self.crossings;
            let logged = self.shards[seat].log.len();
            if !self.step(seat)? {
                return Ok(Pause::Yield);
            }
            if self.shards[seat].log.len() == logged {
                continue;
            }
            // Counting starts once the leader's own event, which made it borrow, has run.
            if self.crossings > crossings {
                self.shards[seat].commit.speculation.remote_accesses += 1;
                since_crossing = 1;
            } else if since_crossing > 0 || self.members[seat] == leader {
                since_crossing += 1;
            }
            let is_wanted =
                self.members.iter().any(|&worker| shared.shard_locks[worker].is_wanted());
            if since_crossing > LINGER || is_wanted {
                return Ok(Pause::Yield);
            }
        }
    }

    /// Leaves no message in flight among the held shards.
    fn exchange_mail(&mut self) -> Result<(), Need> {
        let post = &self.shared.post;
        loop {
            (0..self.shards.len()).try_for_each(|seat| self.read_mail(seat))?;
            self.shards.iter_mut().for_each(|shard| shard.outboxes.flush(self.shared));
            if !self.members.iter().any(|&worker| post.has_news(worker)) {
                return Ok(());
            }
        }
    }

    fn read_mail(&mut self, seat: usize) -> Result<(), Need> {
        let shared = self.shared;
        let shard = &mut *self.shards[seat];
        if shared.post.has_news(shard.worker) {
            shared.post.collect(shard.worker, &mut shard.unread);
            let round = shared.round().expect("a round is in progress");
            shard.has_overrun |= round.horizon < shard.round.horizon;
            shard.round = round;
        }
        while let Some(&message) = self.shards[seat].unread.front() {
            match message {
                Message::Event(event) => self.shards[seat].queue.push(&event),
                Message::Anti(event) => self.annihilate(seat, event)?,
            }
            self.shards[seat].unread.pop_front();
        }
        if self.shards[seat].has_overrun {
            self.rewind_shard(seat, self.shards[seat].round.horizon)?;
            self.shards[seat].has_overrun = false;
            // The rollback may have left anti-messages for this very shard.
            return self.read_mail(seat);
        }
        Ok(())
    }

    /// Tries a shard's earliest event. Gives `false` if none is due.
    #[inline(always)]
    fn step(&mut self, seat: usize) -> Result<bool, Need> {
        let shared = self.shared;
        let shard = &mut *self.shards[seat];
        let world = shared.world;
        let horizon = shard.round.horizon;
        let Some(&event) = shard.queue.pop_if(|event| event.key() <= horizon) else {
            return Ok(false);
        };
        if let Some(upcoming) = prefetch_upcoming(world, &shard.queue)
            && !world.route(upcoming).is_agent
        {
            shared.latest.prefetch(upcoming.target);
        }
        let owner = shared.owner_of(&event);
        if owner != shard.worker {
            shard.forwarded.push((event, owner));
            shard.outboxes.push(owner, Message::Event(event));
            return Ok(true);
        }
        let key = event.key();
        let window_start = shard.context.window.len();
        let links_start = shard.back_links.len();
        let sent_start = shard.context.sent.len();
        let sampled_at =
            (shard.sampler.counts_down() && shard.sampler.is_wanted()).then(Instant::now);
        // A visit lasts until the event is logged or taken back.
        let mut visited = None;
        let mut guard = EventGuard {
            shared,
            members: self.members,
            worker: shard.worker,
            round: shard.round.number,
            key,
            stamp: Stamp::new(
                shard.round.number,
                key,
                RecordId { worker: shard.worker, index: shard.log.len() },
            ),
            back_links: &mut shard.back_links,
            outboxes: &mut shard.outboxes,
            patience: shard.patience,
            cleared_for: &self.cleared_for,
            crossings: &mut self.crossings,
            obstacle: Obstacle::Interrupted,
            pace: &mut shard.pace,
            visited: &mut visited,
        };
        let home = world.claim_target(
            &event,
            #[inline(always)]
            |region| guard.admit(region),
        );
        let delivery = match home {
            Some(home) => shard.context.deliver(&event, home, Some(&mut guard)),
            None => Delivery::Abandoned,
        };
        if delivery == Delivery::Abandoned {
            let obstacle = guard.obstacle;
            shard.abandon(shared, event, window_start, links_start);
            drop(visited);
            return self.overcome(seat, key, obstacle).map(|()| true);
        }
        if let (Some(started), Some(home)) = (sampled_at, home) {
            let touched =
                shard.back_links[links_start..].iter().filter(|link| link.previous.is_some());
            shard.sampler.note(
                world,
                started,
                home,
                touched.map(|link| link.region),
                &shard.context.sent[sent_start..],
            );
        }
        shard.log.push(Record {
            event,
            window_start,
            links_start: links_start as u32,
            delivery: Some(delivery),
        });
        if let Some(visited) = visited {
            shard.commit.speculation.remote_accesses += 1;
            drop(visited);
        }
        shard.follow_up(shared, key, delivery, sent_start);
        self.cleared_for = None;
        Ok(true)
    }

    #[cold]
    fn overcome(&mut self, seat: usize, key: Key, obstacle: Obstacle) -> Result<(), Need> {
        match obstacle {
            Obstacle::Lacks(need) => Err(need),
            Obstacle::Interrupted => {
                let shard = &mut self.shards[seat];
                shard.commit.speculation.interrupted += 1;
                shard.patience = shard.patience.saturating_mul(2);
                Ok(())
            }
            Obstacle::RegionAhead(region) => {
                self.conflicts =
                    (key, if self.conflicts.0 == key { self.conflicts.1 + 1 } else { 1 });
                if self.conflicts.1 == CONFLICTS_BEFORE_CLEARING {
                    self.rewind_all(key)?;
                }
                self.rewind_region(region, key)
            }
            Obstacle::WorldAhead => {
                self.rewind_all(key)?;
                self.cleared_for = Some(key);
                Ok(())
            }
        }
    }
}

impl Shard<'_> {
    /// Takes back an event that did not finish.
    #[cold]
    fn abandon(&mut self, shared: &Shared, event: Event, window_start: usize, links_start: usize) {
        self.context.undo(window_start..self.context.window.len());
        self.context.window.truncate(window_start);
        self.context.has_stopped = false;
        self.unlink(shared, links_start..self.back_links.len());
        self.back_links.truncate(links_start);
        self.queue.push(&event);
    }

    /// Passes on what an event sent into this round, and ends the round early if need be.
    #[inline(always)]
    fn follow_up(&mut self, shared: &Shared, key: Key, delivery: Delivery, sent_start: usize) {
        let Self { context, queue, outboxes, worker, round, commit, .. } = self;
        // Later events wait for the commit, so that undoing them takes no anti-message.
        for sent in
            context.sent[sent_start..].iter_mut().filter(|sent| sent.event.key() <= round.horizon)
        {
            let owner = shared.owner_of(&sent.event);
            sent.dispatch = Dispatch::HandedTo(owner as u16);
            if owner == *worker {
                queue.push(&sent.event);
            } else {
                commit.speculation.remote_messages += 1;
                outboxes.push(owner, Message::Event(sent.event));
            }
        }
        let is_full = self.log.len() >= round.capacity
            || context.window.len() + context.unfreed_bytes >= MOST_UNCOMMITTED;
        if is_full || delivery == Delivery::Faulted {
            shared.cut_horizon(key);
        }
        if context.has_stopped {
            context.has_stopped = false;
            shared.cut_horizon(Key::end_of(key.time()));
        }
    }
}
