//! Finds the entity to which an address belongs.

use super::World;
use crate::abi::{Kind, Role};
use crate::base::memory::Address;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Holder {
    /// A kind of region and an id, for any part but a roster.
    Region(usize, u32),
    /// A kind of agent, and the id of the region whose roster of them it is.
    Roster(usize, u32),
    /// A kind and a slot.
    Agent(usize, u32),
    /// It follows from other state, or cannot change without that.
    Derived,
    /// It may lie in anybody's list.
    Unknown,
}

impl World<'_> {
    pub fn holder_of(&self, place: Address) -> Holder {
        let index_in = |start: Address, stride: usize, count: usize| {
            let offset = place.0.wrapping_sub(start.0);
            (offset < stride * count).then(|| ((offset / stride) as u32, offset % stride))
        };
        for (kind, layout) in self.program.agents.iter().enumerate() {
            let arena = &self.arenas[kind];
            let in_record = index_in(arena.address(0), layout.stride, arena.capacity());
            let aside =
                || index_in(self.side_records[kind].start(), layout.side_stride, arena.capacity());
            if let Some((slot, _)) = in_record.or_else(aside) {
                return Holder::Agent(kind, slot);
            }
        }
        if index_in(self.state(), 1, self.state.len()).is_none() {
            let is_in_chunk =
                index_in(self.rosters.address(0), 4, self.rosters.capacity()).is_some();
            return if is_in_chunk { Holder::Derived } else { Holder::Unknown };
        }
        for (kind, layout) in self.program.regions.iter().enumerate() {
            let count = layout.topology.count() as usize;
            for part in &layout.parts {
                let found = index_in(self.region_cell(part.column, 0), part.column.stride, count);
                let Some((id, _)) = found.filter(|(_, offset)| *offset < part.shape.size()) else {
                    continue;
                };
                let is_its = |&agents: &usize| {
                    part.role == Role::Roster
                        && self.program.agents[agents].roster.offset == part.column.offset
                };
                let agents = self.hosted_by(Kind::Region(kind)).find(is_its);
                return agents
                    .map_or(Holder::Region(kind, id), |agents| Holder::Roster(agents, id));
            }
        }
        Holder::Derived
    }
}
