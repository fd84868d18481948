//! Time Warp's way to the other ranks. To the workers it is one more of them, with a mailbox.
//!
//! Agents change ranks only between rounds, so no other rank has to undo a departure. An event that
//! must wait for that is withheld, and the round ends just before it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard};

use super::mail::Message;
use super::shard::Commit;
use super::wave::{Count, Wave};
use super::{Round, Shared};
use crate::abi::agent;
use crate::cluster::{Letter, Link, Node, Parcels, SharedNode, Tag, packed, take};
use crate::event::Event;
use crate::world::values::each_reference;

pub(super) struct Gateway<'w> {
    pub node: SharedNode<'w>,
    link: &'w Link<'w>,
    /// None between rounds. Whichever worker gets it does the gateway's work.
    desk: Mutex<Option<Desk>>,
}

/// The traffic of one round.
struct Desk {
    unread: VecDeque<Message>,
    withheld: Vec<Event>,
    /// Events with memory of their own, which another rank now has a copy of or has taken back.
    spent: Vec<Event>,
    /// For each letter whose event looks different here: that event, and the worker that got it.
    opened: BTreeMap<(usize, Event), (Event, usize)>,
    batches_sent: u64,
    batches_received: u64,
    wave: Wave,
}

impl<'w> Gateway<'w> {
    pub fn new(node: SharedNode<'w>) -> Self {
        let link = node.lock().link;
        Self { node, link, desk: Mutex::default() }
    }

    fn desk(&self) -> MutexGuard<'_, Option<Desk>> {
        self.desk.lock().expect("workers never unwind")
    }

    /// All ranks do this together, between rounds. Gives a time before which no other rank has an
    /// event.
    pub fn deliver_mail(&self, shared: &Shared) -> f64 {
        let mut node = self.node.lock();
        node.deliver_mail();
        for event in node.mail.delivered.drain(..) {
            shared.stations[shared.owner_of(&event)].parcels().push(event);
        }
        node.mail.earliest
    }

    /// Gives the round that rank 0 has planned, if any.
    pub fn agree_on(&self, own: Option<Round>) -> Option<Round> {
        let round: Option<Round> = take(&mut self.link.broadcast(packed(&own)).as_slice());
        if round.is_some() {
            // The round finds it anew.
            self.node.lock().mail.earliest = f64::INFINITY;
        }
        *self.desk() = round.map(|_| Desk {
            unread: VecDeque::new(),
            withheld: Vec::new(),
            spent: Vec::new(),
            opened: BTreeMap::new(),
            batches_sent: 0,
            batches_received: 0,
            wave: Wave::new(),
        });
        round
    }

    /// Moves messages both ways, and ends the round here once it is over everywhere.
    #[inline(never)]
    pub fn attend(&self, shared: &Shared) {
        let Ok(mut place) = self.desk.try_lock() else { return };
        let Some(desk) = place.as_mut() else { return };
        let (node, mut batches) = (&mut self.node.lock(), Parcels::new());
        if shared.post.has_news(shared.gate()) {
            shared.post.collect(shared.gate(), &mut desk.unread);
        }
        while let Some(message) = desk.unread.pop_front() {
            desk.send(node, shared, message, &mut batches);
        }
        while let Some(batch) = self.link.try_receive(None, Tag::Letters) {
            desk.batches_received += 1;
            desk.receive(node, shared, &batch, &mut batches);
        }
        desk.batches_sent += batches.len() as u64;
        batches.into_iter().for_each(|(rank, batch)| self.link.send(rank, Tag::Letters, batch));

        let is_idle = shared.post.is_alone_awake(shared.gate());
        let own = || Count {
            sent: desk.batches_sent,
            received: desk.batches_received,
            is_idle,
            horizon: shared.round().expect("a round is in progress").horizon,
        };
        let Some((horizon, is_over)) = desk.wave.poll(self.link, is_idle, own) else { return };
        shared.cut_horizon(horizon);
        if is_over {
            desk.withheld.iter().for_each(|event| node.mail.post(event));
            desk.spent.iter().for_each(|event| shared.world.discard(event));
            *place = None;
            shared.post.retire();
        }
    }

    /// Passes on what the round has left for other ranks, and gives rank 0 what all have achieved.
    pub fn conclude(&self, shared: &Shared, mut commit: Commit) -> Commit {
        commit.earliest_pending = commit.earliest_pending.min(self.deliver_mail(shared));
        let mut node = self.node.lock();
        node.mail.earliest = f64::INFINITY;
        let mut total = Commit::default();
        for report in node.report(packed(&commit)) {
            total.absorb(take(&mut report.as_slice()));
        }
        node.mail.earliest = total.earliest_pending;
        total.outputs.append(&mut node.outputs);
        total
    }
}

impl Desk {
    fn send(&mut self, node: &mut Node, shared: &Shared, message: Message, batches: &mut Parcels) {
        let (Message::Event(event) | Message::Anti(event)) = message;
        let (is_anti, is_boxed) =
            (matches!(message, Message::Anti(_)), shared.world.route(&event).is_boxed);
        let forget = |events: &mut Vec<Event>| {
            events.iter().rposition(|other| *other == event).map(|index| events.swap_remove(index))
        };
        if is_anti && forget(&mut self.withheld).is_some() {
            return;
        }
        if !is_anti && must_wait(node, &event) {
            self.withheld.push(event);
            return shared.cut_horizon(event.key().previous());
        }
        if is_boxed && is_anti {
            forget(&mut self.spent);
        } else if is_boxed {
            self.spent.push(event);
        }
        if let Some(rank) = node.next_stop(&event, true) {
            node.write_letter(batches.entry(rank).or_default(), &event, is_anti);
        }
    }

    fn receive(&mut self, node: &mut Node, shared: &Shared, batch: &[u8], relayed: &mut Parcels) {
        let mut by_worker = vec![Vec::new(); shared.gate() + 1];
        for letter in Letter::all_in(batch) {
            if let Some(rank) = node.next_stop(&letter.event, false) {
                letter.write(relayed.entry(rank).or_default());
                continue;
            }
            let route = shared.world.route(&letter.event);
            let is_plain =
                !route.is_agent && !route.is_boxed && !route.handler.arguments.has_agents();
            let name = (letter.sender, letter.event);
            if is_plain {
                let message = if letter.is_anti { Message::Anti } else { Message::Event };
                by_worker[shared.owner_of(&letter.event)].push(message(letter.event));
            } else if letter.is_anti {
                if let Some((event, worker)) = self.opened.remove(&name) {
                    by_worker[worker].push(Message::Anti(event));
                    self.spent.push(event);
                }
            } else if let Some(event) = node.open_letter(letter) {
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
fn must_wait(node: &Node, event: &Event) -> bool {
    let route = node.world.route(event);
    let mut must_wait = route.is_agent && {
        let target = node.world.agent(route.kind, event.target);
        target.id() != event.agent_id() || target.position() != agent::ELSEWHERE
    };
    if node.distribution.events_spawn {
        each_reference(&route.handler.arguments, route.arguments(event), &mut |kind, id, slot| {
            must_wait |= slot != 0 && node.depot.directory.find(kind, id) != Some(slot);
        });
    }
    must_wait
}
