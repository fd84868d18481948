//! Views of each entity's links.

use std::ops::Range;

use super::World;
use super::values::List;
use crate::abi::{Kind, LinkKind, Partners, link_table};
use crate::base::memory::Address;

/// A table with room for more partners than this has a hash index, so that a hub is no slower.
const LARGEST_SCANNED: u32 = 128;
/// The index follows the partners in their buffer, and has this many cells for each.
const CELLS_PER_PARTNER: u32 = 2;

/// The ids of regions, or the slots of agents: the source, and then the target.
pub(crate) type Ends = [u32; 2];

#[derive(Clone, Copy)]
pub(crate) struct LinkTable(pub Address);

/// Open addressing with linear probing. A cell holds a position in the table plus 1, or else 0.
#[derive(Clone, Copy)]
pub(crate) struct HashIndex {
    cells: Address,
    mask: u32,
}

impl HashIndex {
    pub fn cell(self, number: u32) -> Address {
        self.cells.at(4 * (number & self.mask) as usize)
    }

    /// The numbers of the cells in which a partner may be, in order.
    pub fn probes(self, partner: u32) -> impl Iterator<Item = u32> {
        let first = partner.wrapping_mul(0x9e37_79b1) >> self.mask.leading_zeros();
        first..=first + self.mask
    }

    /// How many probes it takes to get to a cell.
    pub fn distance(self, partner: u32, number: u32) -> u32 {
        self.probes(partner).next().map_or(0, |first| number.wrapping_sub(first) & self.mask)
    }
}

impl LinkTable {
    /// The room to give this many partners, with some to spare. An index needs a power of two.
    #[inline]
    pub fn room_for(partners: u32) -> u32 {
        let room = (partners + partners / 3 + 1).next_multiple_of(4);
        if room > LARGEST_SCANNED { room.next_power_of_two() } else { room }
    }

    /// Whether so many have gone that the room is worth giving back.
    #[inline]
    pub fn is_sparse(partners: u32, room: u32) -> bool {
        2 * Self::room_for(partners) <= room
    }

    /// The capacity of a list that has room for this many partners.
    pub fn words_for(room: u32) -> u32 {
        if room > LARGEST_SCANNED { room * (1 + CELLS_PER_PARTNER) } else { room }
    }

    #[inline]
    pub fn list(self) -> List {
        self.0.get()
    }

    #[inline]
    pub fn room(self) -> u32 {
        let words = self.list().capacity;
        if words > LARGEST_SCANNED { words / (1 + CELLS_PER_PARTNER) } else { words }
    }

    #[inline]
    pub fn hash_index(self) -> Option<HashIndex> {
        (self.list().capacity > LARGEST_SCANNED).then(|| HashIndex {
            cells: self.entry(self.room()),
            mask: self.room() * CELLS_PER_PARTNER - 1,
        })
    }

    #[inline]
    pub fn positions(self, which: Partners) -> Range<u32> {
        let targets = self.0.at(link_table::TARGETS).get();
        match which {
            Partners::Targets => 0..targets,
            Partners::Sources => targets..self.list().len,
            Partners::All => 0..self.list().len,
        }
    }

    #[inline]
    pub fn entry(self, position: u32) -> Address {
        self.list().data.at(4 * position as usize)
    }

    #[inline]
    pub fn partner(self, position: u32) -> u32 {
        self.entry(position).get()
    }

    pub fn partners(self, which: Partners) -> impl ExactSizeIterator<Item = u32> {
        self.positions(which).map(move |position| self.partner(position))
    }

    /// The position of a partner.
    #[inline]
    pub fn find(self, partner: u32, which: Partners) -> Option<u32> {
        let mut positions = self.positions(which);
        let Some(index) = self.hash_index() else {
            return positions.find(|&position| self.partner(position) == partner);
        };
        let held = index.probes(partner).map_while(|it| index.cell(it).get::<u32>().checked_sub(1));
        held.filter(|position| positions.contains(position))
            .find(|&position| self.partner(position) == partner)
    }
}

impl LinkKind {
    /// Each kind of end, once.
    pub(crate) fn distinct_ends(&self) -> Range<usize> {
        0..if self.ends[0] == self.ends[1] { 1 } else { 2 }
    }
}

impl World<'_> {
    /// `end` is 0 for a source, and 1 for a target.
    #[inline]
    pub fn link_table(&self, link: &LinkKind, end: usize, index: u32) -> LinkTable {
        LinkTable(self.cell(link.ends[end], link.tables[end], index))
    }

    /// Each kind of link that an entity may have, with its table and the kind of its partners.
    pub fn link_tables(
        &self,
        kind: Kind,
        index: u32,
    ) -> impl Iterator<Item = (usize, LinkTable, Kind)> {
        self.program.links.iter().enumerate().filter_map(move |(number, link)| {
            let end = link.ends.iter().position(|&end| end == kind)?;
            Some((number, self.link_table(link, end, index), link.ends[1 - end]))
        })
    }

    /// The link that a pair has, as it lies, and its position at its source.
    #[inline]
    pub fn find_link(&self, link: &LinkKind, [a, b]: Ends) -> Option<(Ends, u32)> {
        let table = self.link_table(link, 0, a);
        let which = if link.is_directed { Partners::Targets } else { Partners::All };
        let position = table.find(b, which)?;
        if table.positions(Partners::Targets).contains(&position) {
            return Some(([a, b], position));
        }
        Some(([b, a], self.link_table(link, 0, b).find(a, Partners::Targets)?))
    }

    /// The place of the fields of the link at a position of a source's table.
    pub fn link_fields(&self, link: &LinkKind, source: u32, position: u32) -> Option<Address> {
        let (column, shape) = link.fields.as_ref()?;
        let list: List = self.cell(link.ends[0], *column, source).get();
        Some(list.data.at(position as usize * shape.size()))
    }
}
