//! Takes committed events to the ranks of their targets, and travellers to those of their
//! destinations.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::LocalRank;
use super::letters::{Letter, birth_rank};
use super::wire::{Parcels, put, put_section, take, take_section};
use crate::abi::agent;
use crate::base::event::Event;
use crate::engines::EventEngine;
use crate::world::World;

pub(crate) struct Mail {
    /// Events that no engine has yet, for any rank.
    unsorted: Vec<Event>,
    /// The same after a delivery, and so for this rank.
    pub delivered: Vec<Event>,
    /// A time before which rank 0 has all pending events in its own queues. The others keep what
    /// they have yet to report.
    pub earliest: f64,
    /// Where the agents are that were born here and have left, by kind and id.
    addresses: BTreeMap<(usize, i64), usize>,
    /// Agents whose ranks of birth have yet to hear that they have come here, or died.
    arrivals: BTreeMap<(usize, i64), u32>,
    deaths: Vec<(usize, i64)>,
    /// Whether some traveller here may be bound for another rank, with no event in the mail to
    /// show it.
    pub has_strays: bool,
}

impl Default for Mail {
    fn default() -> Self {
        Self {
            unsorted: Vec::new(),
            delivered: Vec::new(),
            earliest: f64::INFINITY,
            addresses: BTreeMap::new(),
            arrivals: BTreeMap::new(),
            deaths: Vec::new(),
            has_strays: false,
        }
    }
}

fn has_events_for_agents(world: &World) -> bool {
    world.routes.iter().any(|route| route.is_agent)
}

impl Mail {
    pub fn post(&mut self, event: &Event) {
        self.earliest = self.earliest.min(event.time());
        self.unsorted.push(*event);
    }

    pub(super) fn events(&self) -> impl Iterator<Item = &Event> {
        self.unsorted.iter().chain(&self.delivered)
    }

    pub(super) fn address_of(&self, kind: usize, id: i64) -> Option<usize> {
        self.addresses.get(&(kind, id)).copied()
    }

    /// For when regions have changed ranks, and so agents their ranks of birth.
    pub(super) fn forget_addresses(&mut self) {
        self.addresses.clear();
    }

    pub(super) fn note_arrival(&mut self, world: &World, kind: usize, slot: u32) {
        if has_events_for_agents(world) {
            self.arrivals.insert((kind, world.agent(kind, slot).id()), slot);
        }
    }

    pub(super) fn note_death(&mut self, world: &World, kind: usize, id: i64) {
        self.arrivals.remove(&(kind, id));
        if has_events_for_agents(world) && birth_rank(world, id) != world.partition.rank {
            self.deaths.push((kind, id));
        }
    }
}

/// What a delivery carries before its letters.
#[derive(Serialize, Deserialize)]
enum DeliveryHeader {
    /// Its record follows.
    Traveller { kind: usize },
    /// None for the dead.
    Address { kind: usize, id: i64, rank: Option<usize> },
}

impl LocalRank<'_> {
    /// All ranks do this together. Afterwards every event of the mail is among its rank's
    /// `delivered`.
    pub fn deliver_mail(&mut self) {
        let world = self.world;
        let mut events = std::mem::take(&mut self.mail.unsorted);
        events.append(&mut self.mail.delivered);
        let mut parcels = vec![Vec::new(); self.peers.ranks];
        self.gather_news(&events)
            .into_iter()
            .for_each(|(rank, news)| put_section(&mut parcels[rank], &news));
        let expected = size_of_val(events.as_slice()) * 5 / 4 / (self.peers.ranks - 1).max(1);
        for event in events.drain(..) {
            if !world.is_abroad(&event) {
                self.mail.delivered.push(event);
                continue;
            }
            // The address of an agent that was born here may be in this very delivery, so the letter
            // waits for it.
            let route = world.route(&event);
            let parcel = &mut parcels[if route.is_agent {
                birth_rank(world, event.agent_id())
            } else {
                world.partition.rank_of(route.kind, event.target - route.first)
            }];
            if parcel.is_empty() {
                parcel.reserve(expected);
                put_section(parcel, &[]);
            }
            self.write_letter(parcel, &event, false);
            world.discard(&event);
        }
        self.mail.unsorted = events;
        let parcels = parcels.into_iter().enumerate().filter(|(_, parcel)| !parcel.is_empty());
        let received = self.peers.exchange(None, parcels.collect());
        let mut letters: Vec<_> = received.values().map(Vec::as_slice).collect();
        letters.iter_mut().for_each(|parcel| self.read_news(take_section(parcel)));
        let relayed = self.sort_letters(letters);
        if has_events_for_agents(world) {
            self.sort_letters(
                self.peers.exchange(None, relayed).values().map(Vec::as_slice).collect(),
            );
        }
    }

    /// Sends off the travellers that are bound for other ranks, and says who is where.
    fn gather_news(&mut self, events: &[Event]) -> Parcels {
        let world = self.world;
        let mut news = Parcels::new();
        let targets = events
            .iter()
            .map(|event| (world.route(event), event))
            .filter(|(route, _)| route.migrates);
        let mut candidates: Vec<_> =
            targets.map(|(route, event)| (route.kind, event.target)).collect();
        if std::mem::take(&mut self.mail.has_strays) {
            let kinds = (0..world.pools.len()).filter(|&kind| world.pools[kind].migrates);
            candidates.extend(
                kinds.flat_map(|kind| world.living_slots(kind).map(move |slot| (kind, slot))),
            );
        }
        let mut addresses: Vec<_> =
            self.mail.deaths.drain(..).map(|(kind, id)| (kind, id, None)).collect();
        for (kind, slot) in candidates {
            let found = world.agent(kind, slot);
            if found.id() != agent::DEAD && found.is_in_transit() && !world.has_own_host(kind, slot)
            {
                let rank = world.partition.rank_of(world.program.agents[kind].host, found.host());
                let out = news.entry(rank).or_default();
                put(out, &DeliveryHeader::Traveller { kind });
                self.packer.pack_agent(out, kind, slot);
                self.packer.disown(kind, slot);
                addresses.push((kind, found.id(), Some(rank)));
            }
        }
        for ((kind, id), slot) in std::mem::take(&mut self.mail.arrivals) {
            let found = world.agent(kind, slot);
            if found.id() == id && !found.is_proxy() {
                addresses.push((kind, id, Some(self.peers.rank)));
            }
        }
        for (kind, id, rank) in addresses {
            put(
                news.entry(birth_rank(world, id)).or_default(),
                &DeliveryHeader::Address { kind, id, rank },
            );
        }
        news
    }

    fn read_news(&mut self, mut input: &[u8]) {
        while !input.is_empty() {
            match take(&mut input) {
                DeliveryHeader::Traveller { kind } => {
                    _ = self.packer.unpack_agent(&mut input, kind)
                }
                DeliveryHeader::Address { kind, id, rank: Some(rank) }
                    if rank != self.peers.rank =>
                {
                    _ = self.mail.addresses.insert((kind, id), rank)
                }
                DeliveryHeader::Address { kind, id, .. } => {
                    _ = self.mail.addresses.remove(&(kind, id))
                }
            }
        }
    }

    /// Gives those that must go on.
    fn sort_letters(&mut self, parcels: Vec<&[u8]>) -> Parcels {
        let mut relayed = Parcels::new();
        for letter in parcels.into_iter().flat_map(Letter::all_in) {
            if self.world.route(&letter.event).is_plain() {
                self.mail.delivered.push(letter.event);
            } else if let Some(rank) = self.next_stop(&letter.event, false) {
                letter.write(relayed.entry(rank).or_default());
            } else if let Some(event) = self.open_letter(letter) {
                // An agent that never arrives has no arrival to take it to its destination's rank.
                if self.world.is_abroad(&event) && !self.world.is_live(&event) {
                    self.world.discard(&event);
                } else {
                    self.mail.delivered.push(event);
                }
            }
        }
        relayed
    }

    /// All ranks do this together. Afterwards every pending event is in a queue of its target's
    /// rank.
    pub fn bring_events_home(&mut self, engine: &mut dyn EventEngine) {
        let world = self.world;
        engine.each_queue(&mut |queue| {
            queue.retain(
                f64::INFINITY,
                |event| world.prefetch_target(event),
                |event| {
                    let is_abroad = world.is_abroad(event);
                    if is_abroad {
                        self.mail.post(event);
                    }
                    !is_abroad
                },
            )
        });
        self.deliver_mail();
        self.mail.delivered.drain(..).for_each(|event| engine.schedule(&event));
    }

    /// All ranks do this together, and rank 0 gets the answer.
    pub fn has_live_events(&mut self, engine: &mut dyn EventEngine) -> bool {
        let world = self.world;
        let mut is_sure = false;
        engine.each_queue(&mut |queue| {
            is_sure |=
                queue.peek().is_some_and(|event| !world.is_abroad(event) && world.is_live(event))
        });
        let any = |own: bool| self.peers.gather(vec![own.into()]).contains(&vec![1]);
        if self.peers.broadcast(vec![any(is_sure).into()]) == [1] {
            return true;
        }
        self.bring_events_home(engine);
        self.peers.gather(vec![engine.has_live_events(world).into()]).contains(&vec![1])
    }
}
