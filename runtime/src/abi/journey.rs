//! What an agent that migrates keeps of its travels.

use crate::base::event::Key;

/// An agent's latest migration.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Journey {
    pub arrival_bits: u64,
    /// Events up to this depth at the time of arrival fell due in transit, and are put off.
    pub gate: u32,
    /// The depth given to the last event that was put off. Successive depths keep their order.
    pub last_held: u32,
    pub departed_bits: u64,
    /// The upper half of the order of the event in which it left.
    pub departed_order: u32,
    pub departed_depth: u32,
    /// Events deeper than the departure, up to this depth, were still held from the journey
    /// before.
    pub carried: u32,
    /// The region that it left, among all regions.
    pub origin: u32,
}

impl Journey {
    /// The key of the event in which it left, or one slightly later.
    pub fn departure(&self) -> Key {
        let order = u64::from(self.departed_order) << 32 | u64::from(u32::MAX);
        Key { time_bits: self.departed_bits, depth: self.departed_depth, order }
    }
}
