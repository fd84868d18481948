//! One worker's share of a run: its queue, its log, and the context that its events run in.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::guard::Pace;
use super::held_shards::ShardLock;
use super::history::{BackLink, Record};
use super::mail::Message;
use super::{Round, Shared};
use crate::balance::Sampler;
use crate::base::event::{Event, Key};
use crate::base::queue::Calendar;
use crate::engines::Speculation;
use crate::execution::{Context, Delivery};
use crate::output::Output;
use crate::world::World;

/// A worker commits once its reverse window, and the memory that waits to be freed, take this many
/// bytes.
pub(super) const MOST_UNCOMMITTED: usize = 8 << 20;

pub(super) struct Shard<'w> {
    pub worker: usize,
    pub context: Context<'w>,
    pub queue: Calendar,
    /// As last seen. The true horizon may be earlier, in which case there is news in the mailbox.
    pub round: Round,
    /// Whether the log may hold events beyond the horizon.
    pub has_overrun: bool,
    pub log: Vec<Record>,
    pub back_links: Vec<BackLink>,
    /// How many of the context's sent events have been dispatched, and the time's bits of the
    /// earliest among the rest. No event at or after that time runs until they are dispatched too.
    pub dispatched: usize,
    pub earliest_undispatched: u64,
    pub unread: VecDeque<Message>,
    pub outboxes: Outboxes,
    /// Events for agents that had moved on, and where they went. Their anti-messages follow them.
    pub forwarded: Vec<(Event, usize)>,
    /// How many polls a long event lasts before it makes way for a worker that wants this shard.
    pub patience: u32,
    pub pace: Pace,
    pub commit: Commit,
    /// Over all the rounds that are committed.
    pub speculation: Speculation,
    pub sampler: Sampler,
    /// Committed events for each other worker, and last for other ranks.
    outgoing: Vec<Vec<Event>>,
}

/// What a round achieved.
#[derive(Serialize, Deserialize)]
pub(crate) struct Commit {
    pub events: u64,
    /// Events, and those that were skipped.
    pub deliveries: u64,
    /// The most of those that one worker ran, with those that it undid.
    pub longest: u64,
    pub last_event_time: f64,
    pub earliest_pending: f64,
    pub outputs: Vec<(Key, Output)>,
    pub speculation: Speculation,
}

impl Default for Commit {
    fn default() -> Self {
        Self {
            events: 0,
            deliveries: 0,
            longest: 0,
            last_event_time: 0.0,
            earliest_pending: f64::INFINITY,
            outputs: Vec::new(),
            speculation: Speculation::default(),
        }
    }
}

impl Commit {
    pub fn absorb(&mut self, mut other: Self) {
        self.events += other.events;
        self.deliveries += other.deliveries;
        self.longest = self.longest.max(other.longest);
        self.last_event_time = self.last_event_time.max(other.last_event_time);
        self.earliest_pending = self.earliest_pending.min(other.earliest_pending);
        self.outputs.append(&mut other.outputs);
        self.speculation += other.speculation;
    }
}

/// Messages that wait to be posted as a batch.
pub(super) struct Outboxes {
    batches: Vec<Vec<Message>>,
    addressees: Vec<usize>,
}

impl Outboxes {
    #[inline]
    pub fn push(&mut self, worker: usize, message: Message) {
        if self.batches[worker].is_empty() {
            self.addressees.push(worker);
        }
        self.batches[worker].push(message);
    }

    #[inline]
    pub fn flush(&mut self, shared: &Shared) {
        for worker in self.addressees.drain(..) {
            shared.world.stall();
            shared.post.send(worker, &mut self.batches[worker]);
        }
    }
}

impl<'w> Shard<'w> {
    pub fn new(world: &'w World<'w>, worker: usize, workers: usize) -> Self {
        Self {
            worker,
            context: Context::new(world, worker),
            queue: Calendar::default(),
            round: Round::default(),
            has_overrun: false,
            log: Vec::new(),
            back_links: Vec::new(),
            dispatched: 0,
            earliest_undispatched: u64::MAX,
            unread: VecDeque::new(),
            outboxes: Outboxes { batches: vec![Vec::new(); workers + 1], addressees: Vec::new() },
            forwarded: Vec::new(),
            patience: 1,
            pace: Pace::default(),
            commit: Commit::default(),
            speculation: Speculation::default(),
            sampler: Sampler::default(),
            outgoing: vec![Vec::new(); workers + 1],
        }
    }

    pub fn begin_round(&mut self, round: Round) {
        self.round = round;
        self.patience = 1;
    }

    /// Queues the events that other workers committed for this one in the last round.
    pub fn take_delivery(&mut self, shard_lock: &ShardLock) {
        for batch in shard_lock.take_inbox() {
            batch.iter().for_each(|event| self.queue.push(event));
        }
    }

    /// Hands over the events up to this time whose regions or agents it no longer has.
    pub fn send_off_strangers(&mut self, shared: &Shared, until: f64) {
        self.queue.retain(
            until,
            |event| shared.world.prefetch_target(event),
            |event| {
                let owner = shared.owner_of(event);
                self.outgoing[owner].extend((owner != self.worker).then_some(event));
                owner == self.worker
            },
        );
        send_batches(&mut self.outgoing, shared);
    }

    pub fn links_of(&self, index: usize) -> Range<usize> {
        let end =
            self.log.get(index + 1).map_or(self.back_links.len(), |next| next.links_start as usize);
        self.log[index].links_start as usize..end
    }

    pub fn window_of(&self, index: usize) -> Range<usize> {
        let end =
            self.log.get(index + 1).map_or(self.context.window.len(), |next| next.window_start);
        self.log[index].window_start..end
    }

    /// Forgets the log, and releases the outputs and the events that lie beyond the horizon.
    pub fn commit_round(&mut self, shared: &Shared) {
        let run_for_good = self.commit.events;
        let commit = &mut self.commit;
        for record in self.log.drain(..) {
            commit.deliveries += u64::from(record.delivery.is_some());
            if record.delivery == Some(Delivery::Ran) {
                commit.events += 1;
                commit.last_event_time = commit.last_event_time.max(record.event.time());
            }
        }
        commit.longest = commit.deliveries + commit.speculation.undone;
        self.back_links.clear();
        self.forwarded.clear();
        self.dispatched = 0;
        self.context.commit(|key, output| commit.outputs.push((key, output)));
        self.release_sent(shared, None);
        send_batches(&mut self.outgoing, shared);
        let front = self.queue.peek().map_or(f64::INFINITY, Event::time);
        let commit = &mut self.commit;
        commit.earliest_pending = commit.earliest_pending.min(front);
        self.speculation += Speculation {
            commits: commit.events,
            speculative_commits: commit.events - run_for_good,
            ..commit.speculation
        };
    }

    /// Queues the events that it has sent, or packs them for their owners. It keeps all up to the
    /// time with these bits: in a safe round, an agent that has set out belongs to its old
    /// worker until the end.
    #[inline]
    pub fn release_sent(&mut self, shared: &Shared, kept_until: Option<u64>) {
        let Self { context, queue, commit, outgoing, worker, .. } = self;
        context.release_sent(|event| {
            let owner = shared.owner_of(event);
            if owner == *worker || Some(event.time_bits) <= kept_until {
                queue.push(event);
            } else {
                commit.earliest_pending = commit.earliest_pending.min(event.time());
                commit.speculation.remote_messages += 1;
                outgoing[owner].push(*event);
            }
        });
    }
}

fn send_batches(outgoing: &mut [Vec<Event>], shared: &Shared) {
    if let Some(gateway) = &shared.gateway {
        gateway.post(&outgoing[shared.gate()]);
        outgoing[shared.gate()].clear();
    }
    for (batch, shard_lock) in outgoing.iter_mut().zip(&shared.shard_locks) {
        if !batch.is_empty() {
            shard_lock.inbox.push(std::mem::replace(batch, Vec::with_capacity(batch.len())));
        }
    }
}
