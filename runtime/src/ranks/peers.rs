//! The patterns in which ranks talk, on top of plain messages.
//!
//! None of them blocks inside the network, so a rank that waits gives its core to one that works.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::wire::{Parcels, packed, put, put_section, take, take_section};
use crate::base::network::Network;
use crate::checkpoint::SharedWriting;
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
}

/// Each rank of the tree has this many below it.
const FAN_OUT: usize = 8;

pub(crate) struct Peers {
    network: Arc<dyn Network>,
    pub rank: usize,
    pub ranks: usize,
    exchanges: AtomicU64,
    /// The earliest phase, and in it the lowest rank, that is known to have met a run error.
    alarm: AtomicU64,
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
            alarm: u64::MAX.into(),
            traffic: Default::default(),
        }
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub fn parent(&self) -> Option<usize> {
        Some(self.rank.checked_sub(1)? / FAN_OUT)
    }

    pub fn children(&self) -> std::ops::Range<usize> {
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
    /// any rank may write to any, which takes a gather and a broadcast more. Empty messages are
    /// left out.
    pub fn exchange(&self, partners: Option<&[usize]>, mut parcels: Parcels) -> Parcels {
        let mut received: Parcels = parcels.remove_entry(&self.rank).into_iter().collect();
        if let Some(partners) = partners {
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

    fn place_in_order(&self, phase: u32) -> u64 {
        u64::from(phase) << 32 | self.rank as u64
    }
}

impl Alarm for Peers {
    fn raise(&self, phase: u32) {
        let place = self.place_in_order(phase);
        if self.alarm.fetch_min(place, Relaxed) > place {
            self.others().for_each(|rank| self.send(rank, Tag::Alarm, packed(&place)));
        }
    }

    fn is_raised_before(&self, phase: u32) -> bool {
        while let Some(message) = self.try_receive(None, Tag::Alarm) {
            self.alarm.fetch_min(take(&mut message.as_slice()), Relaxed);
        }
        self.alarm.load(Relaxed) < self.place_in_order(phase)
    }
}

impl SharedWriting for Peers {
    fn total(&self, own: usize) -> usize {
        self.gather(packed(&own)).iter().map(|count| take::<usize>(&mut count.as_slice())).sum()
    }

    fn is_writer(&self) -> bool {
        self.is_root()
    }

    fn collect_parts(&self, write: &mut dyn FnMut(&[u8])) {
        for rank in self.others() {
            self.send(rank, Tag::Direct, Vec::new());
            write(&self.receive(rank, Tag::Direct));
        }
    }

    fn hand_in(&self, part: Vec<u8>) {
        self.receive(0, Tag::Direct);
        self.send(0, Tag::Direct, part);
    }
}
