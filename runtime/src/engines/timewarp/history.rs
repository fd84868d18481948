//! What has run in this round, linked region by region.

use crate::base::event::{Event, Key};
use crate::base::memory::{self, Address, Mapping};
use crate::execution::Delivery;

/// A record in one worker's log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct RecordId {
    pub worker: usize,
    pub index: usize,
}

/// An event that has been delivered in this round.
pub(super) struct Record {
    pub event: Event,
    /// Where its reverse instructions begin. They end where the next record's begin.
    pub window_start: usize,
    /// Where its links begin, likewise.
    pub links_start: u32,
    /// What became of it, or none once it is undone.
    pub delivery: Option<Delivery>,
}

/// Ties a record to a region.
#[derive(Clone, Copy)]
pub(super) struct BackLink {
    pub region: u32,
    is_to_destination: bool,
    previous: Stamp,
}

impl BackLink {
    #[inline]
    pub fn after(previous: Stamp, region: u32) -> Self {
        Self { region, is_to_destination: false, previous }
    }

    /// For a region that the event only sent an agent to: whatever happens there later may have
    /// seen that agent.
    pub fn to_destination(region: u32) -> Self {
        Self { region, is_to_destination: true, previous: Stamp([0; 4]) }
    }

    /// The region's stamp before the event touched it, if it did.
    pub fn previous(&self) -> Option<Stamp> {
        (!self.is_to_destination).then_some(self.previous)
    }
}

/// The last event that touched a region. A stamp from an earlier round means that there is none, so
/// a commit has nothing to clear.
#[derive(Clone, Copy)]
pub(super) struct Stamp([u64; 4]);

impl Stamp {
    #[inline]
    pub fn new(round: u64, key: Key, record: RecordId) -> Self {
        let place = u64::from(key.depth) << 32 | record.index as u64;
        Self([round << 16 | record.worker as u64, key.time_bits, place, key.order])
    }

    #[inline]
    pub fn record(self) -> RecordId {
        RecordId { worker: self.0[0] as u16 as usize, index: self.0[2] as u32 as usize }
    }

    #[inline]
    pub fn is_same_record(self, other: Self) -> bool {
        self.0[0] == other.0[0] && self.0[2] == other.0[2]
    }

    /// Whether it stands for an uncommitted event after `key`.
    #[inline]
    pub fn is_after(self, round: u64, key: Key) -> bool {
        let [origin, time_bits, place, order] = self.0;
        time_bits >= key.time_bits
            && origin >> 16 == round
            && Key { time_bits, depth: (place >> 32) as u32, order } > key
    }
}

/// Every region's stamp. Only the holder of a region's shard uses it, and those of other ranks'
/// regions take no memory.
pub(super) struct Latest(Mapping);

impl Latest {
    pub fn new(regions: u32) -> Self {
        let bytes = regions as usize * size_of::<Stamp>();
        Self(Mapping::new(bytes).unwrap_or_else(|_| memory::give_up(bytes)))
    }

    #[inline]
    fn place_of(&self, region: u32) -> Address {
        self.0.start().at(region as usize * size_of::<Stamp>())
    }

    #[inline]
    pub fn get(&self, region: u32) -> Stamp {
        self.place_of(region).get()
    }

    #[inline]
    pub fn set(&self, region: u32, stamp: Stamp) {
        self.place_of(region).set(stamp);
    }

    #[inline]
    pub fn prefetch(&self, region: u32) {
        self.place_of(region).prefetch();
    }
}
