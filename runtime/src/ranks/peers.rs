//! The patterns in which ranks talk, on top of plain messages.
//!
//! None of them blocks inside the network, so a rank that waits gives its core to one that works.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::wire::{Parcels, packed, put, put_section, take, take_section};
use crate::base::event::Key;
use crate::base::network::Network;
use crate::engines::Alarm;

/// Gives every rank the message of rank 0, outside a run.
pub fn broadcast(network: &Arc<dyn Network>, own: Vec<u8>) -> Vec<u8> {
    Peers::new(network.clone()).broadcast(own)
}

#[derive(Clone, Copy)]
pub(crate) enum Tag {
    /// Along the tree, away from rank 0 and towards it.
    Down,
    Up,
    /// Its receiver knows whom to expect.
    Direct,
    /// Exchanges with unknown senders take turns, since one rank may begin the next before another
    /// has ended the last.
    EvenExchange,
    OddExchange,
    /// Time Warp's messages, and the waves that count them.
    Letters,
    WaveUp,
    WaveDown,
    Alarm,
    /// What turns have changed near a border.
    Updates,
}

/// Each rank of the tree has this many below it.
const FAN_OUT: usize = 8;

pub(crate) struct Peers {
    network: Arc<dyn Network>,
    pub rank: usize,
    pub ranks: usize,
    exchanges: AtomicU64,
    /// Counts the steps, rounds and the like, which all ranks begin together.
    work: AtomicU64,
    /// The earliest alarm in each of those. Another rank may be one ahead.
    alarms: Mutex<BTreeMap<u64, Key>>,
    /// The messages and bytes that this rank has sent.
    traffic: [AtomicU64; 2],
}

impl Peers {
    pub fn new(network: Arc<dyn Network>) -> Self {
        let rank = network.rank();
        let ranks = network.ranks();
        Self {
            network,
            rank,
            ranks,
            exchanges: 0.into(),
            work: 0.into(),
            alarms: Mutex::default(),
            traffic: Default::default(),
        }
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub fn parent(&self) -> Option<usize> {
        Some(self.rank.checked_sub(1)? / FAN_OUT)
    }

    pub fn children(&self) -> Range<usize> {
        let first = |rank: usize| (rank * FAN_OUT + 1).min(self.ranks);
        first(self.rank)..first(self.rank + 1)
    }

    pub fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.ranks).filter(|&rank| rank != self.rank)
    }

    pub fn send(&self, to: usize, tag: Tag, message: Vec<u8>) {
        self.traffic[0].fetch_add(1, Relaxed);
        self.traffic[1].fetch_add(message.len() as u64, Relaxed);
        self.network.send(to, tag as u16, message);
    }

    pub fn try_receive(&self, from: Option<usize>, tag: Tag) -> Option<Vec<u8>> {
        self.network.try_receive(from, tag as u16).map(|(_, message)| message)
    }

    pub fn receive(&self, from: usize, tag: Tag) -> Vec<u8> {
        self.network.receive(Some(from), tag as u16).1
    }

    /// Gives the messages and bytes sent since the last call.
    pub fn take_traffic(&self) -> [u64; 2] {
        self.traffic.each_ref().map(|count| count.swap(0, Relaxed))
    }

    /// Gives every rank the message of rank 0.
    pub fn broadcast(&self, own: Vec<u8>) -> Vec<u8> {
        let message = self.parent().map_or(own, |parent| self.receive(parent, Tag::Down));
        self.children().for_each(|child| self.send(child, Tag::Down, message.clone()));
        message
    }

    /// Gives rank 0 the message of every rank, in order, and the others nothing.
    pub fn gather(&self, own: Vec<u8>) -> Vec<Vec<u8>> {
        let below = self.children().map(|child| self.receive(child, Tag::Up));
        if let Some(parent) = self.parent() {
            let mut bundle = packed(&self.rank);
            put_section(&mut bundle, &own);
            below.for_each(|more| bundle.extend(more));
            self.send(parent, Tag::Up, bundle);
            return Vec::new();
        }
        let mut all = vec![own];
        all.resize(self.ranks, Vec::new());
        for bundle in below {
            let input = &mut bundle.as_slice();
            while !input.is_empty() {
                let rank: usize = take(input);
                all[rank] = take_section(input).to_vec();
            }
        }
        all
    }

    /// Swaps one message with each partner, all of whom name this rank in turn. Without partners,
    /// any rank may write to any, which among many takes a gather and a broadcast more. Empty
    /// messages are left out.
    pub fn exchange(&self, partners: Option<&[usize]>, mut parcels: Parcels) -> Parcels {
        let mut received: Parcels = parcels.remove_entry(&self.rank).into_iter().collect();
        let few: Option<Vec<_>> = (self.ranks <= FAN_OUT).then(|| self.others().collect());
        if let Some(partners) = partners.or(few.as_deref()) {
            for &partner in partners {
                self.send(partner, Tag::Direct, parcels.remove(&partner).unwrap_or_default());
            }
            assert!(parcels.is_empty(), "a step went further than the compiler has proved");
            received.extend(
                partners.iter().map(|&partner| (partner, self.receive(partner, Tag::Direct))),
            );
        } else {
            let tag = [Tag::EvenExchange, Tag::OddExchange]
                [self.exchanges.fetch_add(1, Relaxed) as usize % 2];
            let addressees = packed(&parcels.keys().collect::<Vec<_>>());
            parcels.into_iter().for_each(|(rank, parcel)| self.send(rank, tag, parcel));
            received.extend(
                (0..self.count_senders(addressees)).map(|_| self.network.receive(None, tag as u16)),
            );
        }
        received.retain(|_, message| !message.is_empty());
        received
    }

    fn count_senders(&self, addressees: Vec<u8>) -> u32 {
        let mut counts = vec![0_u32; self.ranks];
        let mut message = Vec::new();
        for list in self.gather(addressees) {
            take::<Vec<usize>>(&mut list.as_slice()).into_iter().for_each(|rank| counts[rank] += 1);
        }
        put(&mut message, &counts);
        take::<Vec<u32>>(&mut self.broadcast(message).as_slice())[self.rank]
    }

    /// Gives every rank the least of what all have.
    pub fn least<T: Ord + Serialize + DeserializeOwned>(&self, own: Option<T>) -> Option<T> {
        let all = self.gather(packed(&own));
        let least = all.iter().filter_map(|it| take::<Option<T>>(&mut it.as_slice())).min();
        take(&mut self.broadcast(packed(&least)).as_slice())
    }

    /// Earlier alarms no longer count.
    pub fn begin_work(&self) {
        let work = self.work.fetch_add(1, Relaxed) + 1;
        self.alarms().retain(|&raised_in, _| raised_in >= work);
    }

    fn alarms(&self) -> MutexGuard<'_, BTreeMap<u64, Key>> {
        self.alarms.lock().expect("workers never unwind")
    }

    /// Says whether it is the earliest so far.
    fn note_alarm(&self, (work, place): (u64, Key)) -> bool {
        let mut alarms = self.alarms();
        let is_earliest = alarms.get(&work).is_none_or(|known| place < *known);
        alarms.extend(is_earliest.then_some((work, place)));
        is_earliest
    }
}

impl Alarm for Peers {
    fn raise(&self, place: Key) {
        let alarm = (self.work.load(Relaxed), place);
        if self.note_alarm(alarm) {
            self.others().for_each(|rank| self.send(rank, Tag::Alarm, packed(&alarm)));
        }
    }

    fn place(&self) -> Option<Key> {
        while let Some(message) = self.try_receive(None, Tag::Alarm) {
            self.note_alarm(take(&mut message.as_slice()));
        }
        self.alarms().get(&self.work.load(Relaxed)).copied()
    }
}
