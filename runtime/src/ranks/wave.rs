//! Finds the end of a round across ranks, by Mattern's method of four counters.
//!
//! Waves go up the tree of ranks and come down with their totals. The round is over when two in a
//! row find every rank idle, as many messages received as sent, and nothing changed between them.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::peers::{Peers, Tag};
use super::wire::{packed, take};
use crate::base::event::Key;

/// A busy rank holds a wave up this long. Waves also spread the cuts of the horizon.
const LONGEST_DELAY: Duration = Duration::from_micros(200);

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Count {
    pub sent: u64,
    pub received: u64,
    pub is_idle: bool,
    pub horizon: Key,
}

impl Count {
    fn join(self, other: Self) -> Self {
        Self {
            sent: self.sent + other.sent,
            received: self.received + other.received,
            is_idle: self.is_idle && other.is_idle,
            horizon: self.horizon.min(other.horizon),
        }
    }
}

pub(super) struct Wave {
    below: Vec<Count>,
    is_on_its_way: bool,
    began: Instant,
    last_total: Option<Count>,
}

impl Wave {
    pub fn new() -> Self {
        Self { below: Vec::new(), is_on_its_way: false, began: Instant::now(), last_total: None }
    }

    /// When a wave comes down, gives the earliest horizon of any rank, and whether the round is
    /// over.
    pub fn poll(
        &mut self,
        peers: &Peers,
        is_idle: bool,
        own: impl FnOnce() -> Count,
    ) -> Option<(Key, bool)> {
        let read = |message: Vec<u8>| take::<Count>(&mut message.as_slice());
        let total = if self.is_on_its_way {
            read(peers.try_receive(peers.parent(), Tag::WaveDown)?)
        } else {
            if !is_idle && self.began.elapsed() < LONGEST_DELAY {
                return None;
            }
            while self.below.len() < peers.children().len() {
                self.below.push(read(peers.try_receive(None, Tag::WaveUp)?));
            }
            let sum = self.below.drain(..).fold(own(), Count::join);
            if let Some(parent) = peers.parent() {
                peers.send(parent, Tag::WaveUp, packed(&sum));
                self.is_on_its_way = true;
                return None;
            }
            sum
        };
        peers.children().for_each(|child| peers.send(child, Tag::WaveDown, packed(&total)));
        self.is_on_its_way = false;
        self.began = Instant::now();
        let is_over = self.last_total.replace(total) == Some(total)
            && total.is_idle
            && total.sent == total.received;
        Some((total.horizon, is_over))
    }
}
