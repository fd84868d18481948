//! Runs events speculatively.

use std::time::Instant;

use super::Shared;
use super::guard::{EventGuard, Obstacle};
use super::held_shards::{HeldShards, Need, Pause};
use super::history::Record;
use super::mail::Message;
use super::shard::{MOST_UNCOMMITTED, Shard};
use crate::base::event::{Event, Key};
use crate::engines::{PREFETCH_DISTANCE, prefetch_upcoming};
use crate::execution::{Delivery, Dispatch, Guard};

/// A worker posts its messages about this many times in a full round.
const BATCHES: usize = 32;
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
            for _ in 0..self.shards[0].round.capacity / BATCHES {
                if shared.post.has_news(worker) {
                    self.read_mail(0)?;
                }
                if !self.step(0)? && !self.shards[0].dispatch(shared) {
                    return Ok(Pause::Idle);
                }
                if shard_lock.is_wanted() {
                    return Ok(Pause::Yield);
                }
            }
            self.shards[0].flush(shared);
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
            self.shards.iter_mut().for_each(|shard| shard.flush(self.shared));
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
        let is_due = |event: &Event| {
            event.time_bits < shard.earliest_undispatched && event.key() <= shard.round.horizon
        };
        let Some(&event) = shard.queue.pop_if(is_due) else { return Ok(false) };
        prefetch_upcoming(world, &shard.queue);
        // The log pushes the stamps out of the first cache, however small the world.
        if let Some(upcoming) = shard.queue.upcoming(PREFETCH_DISTANCE)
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
            event: &event,
            log_index: shard.log.len(),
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
            return self.overcome(seat, event.key(), obstacle).map(|()| true);
        }
        if let (Some(started), Some(home)) = (sampled_at, home) {
            let touched =
                shard.back_links[links_start..].iter().filter(|link| link.previous().is_some());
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
        shard.follow_up(shared, &event, delivery, sent_start);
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

    /// Notes what an event has sent, and ends the round early if need be.
    #[inline(always)]
    fn follow_up(&mut self, shared: &Shared, event: &Event, delivery: Delivery, sent_start: usize) {
        let context = &mut self.context;
        for sent in &context.sent[sent_start..] {
            self.earliest_undispatched = self.earliest_undispatched.min(sent.event.time_bits);
        }
        let is_full = self.log.len() >= self.round.capacity
            || context.window.len() + context.unfreed_bytes >= MOST_UNCOMMITTED;
        if is_full || delivery == Delivery::Faulted {
            shared.cut_horizon(event.key());
        }
        if context.has_stopped {
            context.has_stopped = false;
            shared.cut_horizon(Key::end_of(event.time()));
        }
    }

    /// Passes on what has been sent into this round. Later events wait for the commit, so that
    /// undoing them takes no anti-message. Gives `false` if there was nothing to look at.
    fn dispatch(&mut self, shared: &Shared) -> bool {
        let Self { context, queue, outboxes, worker, round, commit, .. } = self;
        if std::mem::replace(&mut self.earliest_undispatched, u64::MAX) > round.horizon.time_bits {
            return false;
        }
        let start = std::mem::replace(&mut self.dispatched, context.sent.len());
        for sent in &mut context.sent[start..] {
            if sent.event.key() > round.horizon || sent.dispatch == Dispatch::Undone {
                continue;
            }
            let owner = shared.owner_of(&sent.event);
            sent.dispatch = Dispatch::HandedTo(owner as u16);
            if owner == *worker {
                queue.push(&sent.event);
            } else {
                commit.speculation.remote_messages += 1;
                outboxes.push(owner, Message::Event(sent.event));
            }
        }
        true
    }

    /// Posts all that it has sent into this round.
    pub fn flush(&mut self, shared: &Shared) {
        self.dispatch(shared);
        self.outboxes.flush(shared);
    }
}
