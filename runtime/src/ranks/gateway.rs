//! Carries Time Warp's messages between ranks.
//!
//! Agents change ranks only between rounds, so no other rank has to undo a departure. An event that
//! must wait for that is withheld, and the round ends just before it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use super::letters::Letter;
use super::peers::{Peers, Tag};
use super::wave::{Count, Wave};
use super::wire::{Parcels, packed, take};
use super::{LocalRank, SharedRank};
use crate::base::event::Event;
use crate::engines::Alarm;
use crate::engines::timewarp::{Commit, Gateway, Message, Round, Shared};
use crate::world::values::each_reference;

pub(super) struct RankGateway<'w> {
    local: SharedRank<'w>,
    peers: &'w Peers,
    /// None between rounds. Whichever worker gets it does the gateway's work.
    traffic: Mutex<Option<RoundTraffic>>,
    round_began: Mutex<Instant>,
}

/// The traffic of one round.
struct RoundTraffic {
    unread: VecDeque<Message>,
    withheld: Vec<Event>,
    /// Events with memory of their own, which another rank now has a copy of or has taken back.
    spent: Vec<Event>,
    /// For each letter whose event looks different here: that event, and the worker that got it.
    opened: BTreeMap<(usize, Event), (Event, usize)>,
    batches_sent: u64,
    batches_received: u64,
    wave: Wave,
    /// When it was last found that all workers here rest, if they did.
    idle_at: Option<Instant>,
}

impl<'w> RankGateway<'w> {
    pub fn new(local: SharedRank<'w>) -> Self {
        let peers = local.lock().peers;
        Self { local, peers, traffic: Mutex::default(), round_began: Instant::now().into() }
    }

    fn traffic(&self) -> MutexGuard<'_, Option<RoundTraffic>> {
        self.traffic.lock().expect("workers never unwind")
    }
}

impl Gateway for RankGateway<'_> {
    fn post(&self, events: &[Event]) {
        let mut local = self.local.lock();
        events.iter().for_each(|event| local.mail.post(event));
    }

    fn deliver_mail(&self, shared: &Shared) -> f64 {
        let mut local = self.local.lock();
        local.deliver_mail();
        shared.hand_to_owners(&local.mail.delivered);
        local.mail.delivered.clear();
        local.mail.earliest
    }

    fn forward(&self, shared: &Shared) {
        self.deliver_mail(shared);
        self.local.lock().mail.earliest = f64::INFINITY;
    }

    fn alarm(&self) -> &dyn Alarm {
        self.peers
    }

    fn agree_on(&self, own: Option<Round>) -> Option<Round> {
        let round: Option<Round> = take(&mut self.peers.broadcast(packed(&own)).as_slice());
        if round.is_some() {
            // The round finds it anew.
            self.local.lock().mail.earliest = f64::INFINITY;
        }
        self.peers.begin_work();
        *self.round_began.lock().expect("workers never unwind") = Instant::now();
        *self.traffic() = round.filter(|round| !round.is_safe).map(|_| RoundTraffic {
            unread: VecDeque::new(),
            withheld: Vec::new(),
            spent: Vec::new(),
            opened: BTreeMap::new(),
            batches_sent: 0,
            batches_received: 0,
            wave: Wave::new(),
            idle_at: None,
        });
        round
    }

    fn attend(&self, shared: &Shared) {
        let Ok(mut place) = self.traffic.try_lock() else { return };
        let Some(traffic) = place.as_mut() else { return };
        let local = &mut self.local.lock();
        let mut batches = Parcels::new();
        if shared.post.has_news(shared.gate()) {
            shared.post.collect(shared.gate(), &mut traffic.unread);
        }
        while let Some(message) = traffic.unread.pop_front() {
            traffic.send(local, shared, message, &mut batches);
        }
        while let Some(batch) = self.peers.try_receive(None, Tag::Letters) {
            traffic.batches_received += 1;
            traffic.receive(local, shared, &batch, &mut batches);
        }
        traffic.batches_sent += batches.len() as u64;
        batches.into_iter().for_each(|(rank, batch)| self.peers.send(rank, Tag::Letters, batch));

        let is_idle = shared.post.is_alone_awake(shared.gate());
        if let Some(since) = traffic.idle_at.take() {
            local.load.busy -= since.elapsed().as_secs_f64();
        }
        traffic.idle_at = is_idle.then(Instant::now);
        let own = || Count {
            sent: traffic.batches_sent,
            received: traffic.batches_received,
            is_idle,
            horizon: shared.round().expect("a round is in progress").horizon,
        };
        let Some((horizon, is_over)) = traffic.wave.poll(self.peers, is_idle, own) else { return };
        shared.cut_horizon(horizon);
        if is_over {
            traffic.withheld.iter().for_each(|event| local.mail.post(event));
            traffic.spent.iter().for_each(|event| shared.world.discard(event));
            *place = None;
            shared.post.retire();
        }
    }

    fn conclude(&self, shared: &Shared, mut commit: Commit) -> Commit {
        let seconds =
            self.round_began.lock().expect("workers never unwind").elapsed().as_secs_f64();
        commit.earliest_pending = commit.earliest_pending.min(self.deliver_mail(shared));
        let mut local = self.local.lock();
        local.load.busy += seconds;
        local.mail.earliest = f64::INFINITY;
        let mut total = Commit::default();
        for report in local.report(packed(&commit)) {
            total.absorb(take(&mut report.as_slice()));
        }
        local.mail.earliest = total.earliest_pending;
        total.outputs.append(&mut local.outputs);
        total
    }
}

impl RoundTraffic {
    fn send(
        &mut self,
        local: &mut LocalRank,
        shared: &Shared,
        message: Message,
        batches: &mut Parcels,
    ) {
        let (Message::Event(event) | Message::Anti(event)) = message;
        let is_anti = matches!(message, Message::Anti(_));
        let is_boxed = shared.world.route(&event).is_boxed;
        let forget = |events: &mut Vec<Event>| {
            events.iter().rposition(|other| *other == event).map(|index| events.swap_remove(index))
        };
        if is_anti && forget(&mut self.withheld).is_some() {
            return;
        }
        if !is_anti && must_wait(local, &event) {
            self.withheld.push(event);
            return shared.cut_horizon(event.key().previous());
        }
        if is_boxed && is_anti {
            forget(&mut self.spent);
        } else if is_boxed {
            self.spent.push(event);
        }
        if let Some(rank) = local.next_stop(&event, true) {
            local.write_letter(batches.entry(rank).or_default(), &event, is_anti);
        }
    }

    fn receive(
        &mut self,
        local: &mut LocalRank,
        shared: &Shared,
        batch: &[u8],
        relayed: &mut Parcels,
    ) {
        let mut by_worker = vec![Vec::new(); shared.gate() + 1];
        for letter in Letter::all_in(batch) {
            if let Some(rank) = local.next_stop(&letter.event, false) {
                letter.write(relayed.entry(rank).or_default());
                continue;
            }
            let name = (letter.sender, letter.event);
            if shared.world.route(&letter.event).is_plain() {
                let message = if letter.is_anti { Message::Anti } else { Message::Event };
                by_worker[shared.owner_of(&letter.event)].push(message(letter.event));
            } else if letter.is_anti {
                if let Some((event, worker)) = self.opened.remove(&name) {
                    by_worker[worker].push(Message::Anti(event));
                    self.spent.push(event);
                }
            } else if let Some(event) = local.open_letter(letter) {
                let worker = shared.owner_of(&event);
                self.opened.insert(name, (event, worker));
                by_worker[worker].push(Message::Event(event));
            }
        }
        for (worker, messages) in
            by_worker.iter_mut().enumerate().filter(|(_, messages)| !messages.is_empty())
        {
            shared.post.send(worker, messages);
        }
    }
}

/// Whether its agent has set out but is still here, or it names one whose birth may yet be undone.
fn must_wait(local: &LocalRank, event: &Event) -> bool {
    let route = local.world.route(event);
    let mut must_wait = route.is_agent && {
        let target = local.world.agent(route.kind, event.target);
        target.id() != event.agent_id() || !target.is_proxy()
    };
    if local.distribution.events_spawn {
        each_reference(&route.handler.arguments, route.arguments(event), &mut |kind, id, slot| {
            must_wait |= slot != 0 && local.packer.directory.find(kind, id) != Some(slot);
        });
    }
    must_wait
}
