//! Events and their one total order.

use serde::{Deserialize, Serialize};

/// An event's place in the total order: time, then depth in a chain of zero delays, then `order`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Key {
    /// Times are never negative, so their bits sort as they do.
    pub time_bits: u64,
    pub depth: u32,
    /// A seeded bijection of the event's identity: it breaks ties without bias, and is unique.
    pub order: u64,
}

impl Key {
    pub fn start_of(time: f64) -> Self {
        Self { time_bits: time.to_bits(), depth: 0, order: 0 }
    }

    pub fn end_of(time: f64) -> Self {
        Self { time_bits: time.to_bits(), depth: u32::MAX, order: u64::MAX }
    }

    /// The latest key before this one, which is not the first.
    pub fn previous(self) -> Self {
        match (self.depth, self.order) {
            (0, 0) => Self::end_of(self.time().next_down().max(0.0)),
            (depth, 0) => Self { depth: depth - 1, order: u64::MAX, ..self },
            (_, order) => Self { order: order - 1, ..self },
        }
    }

    pub fn time(self) -> f64 {
        f64::from_bits(self.time_bits)
    }
}

/// A pending call of a handler. The derived order agrees with that of the keys.
///
/// It has no padding and no `bool`: either makes Rust copy it in pieces that stall the processor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event {
    pub time_bits: u64,
    pub depth: u32,
    pub order: u64,
    /// A region's index among all regions, or an agent's slot.
    pub target: u32,
    pub handler: u32,
    /// The epoch in which a timer was sent, which `cancel` leaves behind. Otherwise `NO_TIMER`.
    pub epoch: u32,
    /// The arguments, or their address if they do not fit. For an agent, the last word is its id.
    pub payload: [u64; 2],
}

/// Epochs count modulo 2³¹, so this is never one.
pub(crate) const NO_TIMER: u32 = u32::MAX;

impl Event {
    #[inline]
    pub fn key(&self) -> Key {
        Key { time_bits: self.time_bits, depth: self.depth, order: self.order }
    }

    #[inline]
    pub fn time(&self) -> f64 {
        f64::from_bits(self.time_bits)
    }

    #[inline]
    pub fn agent_id(&self) -> i64 {
        self.payload[1] as i64
    }
}
