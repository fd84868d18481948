//! Puts partners into one entity's table of links, and takes them out.

use super::{Context, Storage};
use crate::abi::{Member, Partners, Shape, link_table, list};
use crate::base::memory::{self, Address};
use crate::world::links::{HashIndex, LinkTable};
use crate::world::values::List;

/// So that the partners and their index fit in one list.
const MOST_ROOM: u32 = 1 << 29;

/// The number of the cell that holds a position.
fn cell_holding(index: HashIndex, table: LinkTable, position: u32) -> u32 {
    let mut probes = index.probes(table.partner(position));
    probes.find(|&it| index.cell(it).get::<u32>() == position + 1).expect("each partner has a cell")
}

fn free_cell(index: HashIndex, partner: u32) -> u32 {
    index.probes(partner).find(|&it| index.cell(it).get::<u32>() == 0).expect("half are free")
}

impl Context<'_> {
    /// Makes room for one more partner.
    #[inline]
    pub(crate) fn reserve_partner(&mut self, table: LinkTable) -> Option<()> {
        if table.list().len < table.room() { Some(()) } else { self.fit_table(table) }
    }

    /// For a table that has come from another process. The first `targets` are those of its own links.
    pub(crate) fn replace_partners(&mut self, table: LinkTable, partners: &[u32], targets: u32) {
        table
            .list()
            .buffer(4)
            .into_iter()
            .for_each(|(buffer, bytes)| self.free_at_commit(buffer, bytes));
        self.window.save_range(table.0, link_table::CHANGES);
        table.0.fill_with_zeros(link_table::CHANGES);
        for (position, &partner) in (0..).zip(partners) {
            self.reserve_partner(table).unwrap_or_else(|| memory::give_up(size_of_val(partners)));
            self.insert_partner(table, partner, position < targets);
        }
    }

    #[cold]
    fn fit_table(&mut self, table: LinkTable) -> Option<()> {
        let old = table.list();
        let room = LinkTable::room_for(old.len);
        if room > MOST_ROOM {
            self.refuse(format!("nothing can have more than {MOST_ROOM} links of one kind"));
            return None;
        }
        let capacity = LinkTable::words_for(room);
        self.move_list(table.0, 4, capacity, false)?;
        if let Some(index) = table.hash_index() {
            index.cell(0).fill_with_zeros(4 * (capacity - room) as usize);
            for position in 0..old.len {
                index.cell(free_cell(index, table.partner(position))).set(position + 1);
            }
        }
        Some(())
    }

    /// Gives the fields of a source's links as much room as a table of so many would have.
    #[cold]
    pub(super) fn fit_fields(&mut self, place: Address, shape: &Shape) -> Option<()> {
        let is_scalar = |member: &Member| {
            !matches!(
                member.shape,
                Shape::Array(..) | Shape::List(_) | Shape::Struct(_) | Shape::Optional(_)
            )
        };
        // Generated code refers to an aggregate by its address.
        let may_be_held = !matches!(shape, Shape::Struct(it) if it.members.iter().all(is_scalar));
        let room = LinkTable::room_for(place.get::<List>().len);
        self.move_list(place, shape.size(), room, may_be_held)
    }

    /// Frees the old buffer at once if it can, or a script that builds a network would keep them all.
    fn move_list(
        &mut self,
        place: Address,
        stride: usize,
        capacity: u32,
        may_be_held: bool,
    ) -> Option<()> {
        let old: List = place.get();
        let data = self.allocate(stride * capacity as usize, Storage::Heap)?;
        if let Some((buffer, bytes)) = old.buffer(stride) {
            data.copy_from(buffer, stride * old.len as usize);
            if may_be_held || self.window.is_recording {
                self.free_at_commit(buffer, bytes);
            } else {
                buffer.free(bytes);
            }
        }
        self.window.save_range(place, list::SIZE);
        place.set(List { data, len: old.len, capacity });
        Some(())
    }

    /// It becomes the last of the targets, or of the sources. There must be room.
    #[inline]
    pub(crate) fn insert_partner(&mut self, table: LinkTable, partner: u32, is_target: bool) {
        let sources = table.positions(Partners::Sources);
        let position = if is_target { sources.start } else { sources.end };
        self.move_partner(table, position, sources.end);
        self.window.store_u32(table.entry(position), partner);
        if let Some(index) = table.hash_index() {
            self.window.store_u32(index.cell(free_cell(index, partner)), position + 1);
        }
        self.set_counts(table, sources.start + u32::from(is_target), sources.end + 1);
    }

    /// The last of the targets, or of the sources, fills the gap.
    #[inline]
    pub(super) fn remove_partner(&mut self, table: LinkTable, mut position: u32) {
        if let Some(index) = table.hash_index() {
            self.clear_cell(index, table, cell_holding(index, table, position));
        }
        let mut sources = table.positions(Partners::Sources);
        if position < sources.start {
            sources.start -= 1;
            self.move_partner(table, sources.start, position);
            position = sources.start;
        }
        self.move_partner(table, sources.end - 1, position);
        self.set_counts(table, sources.start, sources.end - 1);
        if LinkTable::is_sparse(sources.end - 1, table.room()) {
            self.fit_table(table);
        }
    }

    #[inline]
    fn move_partner(&mut self, table: LinkTable, from: u32, to: u32) {
        if from != to {
            if let Some(index) = table.hash_index() {
                self.window.store_u32(index.cell(cell_holding(index, table, from)), to + 1);
            }
            self.window.store_u32(table.entry(to), table.partner(from));
        }
    }

    /// Those after it move up, unless that would put them before their first probe.
    fn clear_cell(&mut self, index: HashIndex, table: LinkTable, mut gap: u32) {
        let mut next = gap + 1;
        while let Some(position) = index.cell(next).get::<u32>().checked_sub(1) {
            if index.distance(table.partner(position), next) >= next - gap {
                self.window.store_u32(index.cell(gap), position + 1);
                gap = next;
            }
            next += 1;
        }
        self.window.store_u32(index.cell(gap), 0);
    }

    #[inline]
    fn set_counts(&mut self, table: LinkTable, targets: u32, len: u32) {
        let changes = table.0.at(link_table::CHANGES);
        self.window.store_u32(table.0.at(list::LEN), len);
        self.window.store_u32(table.0.at(link_table::TARGETS), targets);
        self.window.store_u32(changes, changes.get::<u32>().wrapping_add(1));
    }
}
