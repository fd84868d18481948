//! Adds and removes links, at both of their ends.

use super::steps::regions_of;
use super::{Context, Status, Storage};
use crate::abi::{Kind, LinkKind, Partners, list};
use crate::base::memory::Address;
use crate::base::undo::Opcode;
use crate::world::links::{Ends, LinkTable};
use crate::world::values::List;

impl Context<'_> {
    /// Links two living entities, unless they are linked. Says whether the second is the source.
    pub fn link(&mut self, kind: usize, ends: Ends, fields: Address) -> Option<bool> {
        let world = self.world;
        let link = &world.program.links[kind];
        self.require_two(link, ends)?;
        self.reach_ends(link, ends)?;
        if let Some((found, _)) = world.find_link(link, ends) {
            return Some(found != ends);
        }
        let tables = [0, 1].map(|end| world.link_table(link, end, ends[end]));
        tables.into_iter().try_for_each(|table| self.reserve_partner(table))?;
        if let Some((column, shape)) = &link.fields {
            let place = world.cell(link.ends[0], *column, ends[0]);
            let List { len, capacity, .. } = place.get();
            if len == capacity {
                self.fit_fields(place, shape)?;
            }
            self.initialise(shape, world.link_fields(link, ends[0], len)?, fields, Storage::Heap);
            self.window.store_u32(place.at(list::LEN), len + 1);
        }
        self.insert_partner(tables[0], ends[1], true);
        self.insert_partner(tables[1], ends[0], false);
        self.count_links(kind, ends[0], 1);
        Some(false)
    }

    pub(super) fn require_two(&mut self, link: &LinkKind, [a, b]: Ends) -> Option<()> {
        if link.ends[0] != link.ends[1] || a != b {
            return Some(());
        }
        let entity = self.world.program.spell(link.ends[0], self.world.id_of(link.ends[0], a));
        self.refuse(format!("a `{}` cannot link {entity} to itself", link.name));
        None
    }

    /// Removes the link of two living entities, if they have one.
    pub fn unlink(&mut self, kind: usize, ends: Ends) -> Option<()> {
        let world = self.world;
        let link = &world.program.links[kind];
        self.reach_ends(link, ends)?;
        let Some(([source, target], position)) = world.find_link(link, ends) else {
            return Some(());
        };
        if let Some((column, shape)) = &link.fields {
            let place = world.cell(link.ends[0], *column, source);
            let last = place.get::<List>().len - 1;
            let gap = world.link_fields(link, source, position)?;
            self.retire(shape, gap, Storage::Heap);
            self.window.save_range(gap, shape.size());
            gap.copy_from(world.link_fields(link, source, last)?, shape.size());
            self.window.store_u32(place.at(list::LEN), last);
            if LinkTable::is_sparse(last, place.get::<List>().capacity) {
                self.fit_fields(place, shape)?;
            }
        }
        self.remove_partner(world.link_table(link, 0, source), position);
        let table = world.link_table(link, 1, target);
        self.remove_partner(table, table.find(source, Partners::Sources)?);
        self.count_links(kind, source, -1);
        Some(())
    }

    /// For an agent that dies. Gives none if the event must end.
    #[inline(never)]
    pub(super) fn unlink_all(&mut self, kind: usize, slot: u32) -> Option<()> {
        for (link, table, _) in self.world.link_tables(Kind::Agent(kind), slot) {
            while let Some(last) = table.positions(Partners::All).next_back() {
                let partner = table.partner(last);
                let is_source = table.positions(Partners::Sources).is_empty();
                self.unlink(link, if is_source { [slot, partner] } else { [partner, slot] })?;
            }
        }
        Some(())
    }

    /// Only reversible code runs beside anything that could touch them, and only scripts fetch.
    #[inline]
    fn reach_ends(&mut self, link: &LinkKind, ends: Ends) -> Option<()> {
        for (kind, index) in link.ends.into_iter().zip(ends) {
            self.fetch_entity(kind, index);
            if self.window.is_recording {
                match kind {
                    Kind::Region(_) => self.reach_region(self.world.region_of(kind, index)),
                    Kind::Agent(kind) => self.reach_agent(kind, index),
                }
                (self.status == Status::Running).then_some(())?;
            }
        }
        Some(())
    }

    fn count_links(&mut self, kind: usize, source: u32, change: i64) {
        self.add_to_tally(self.world.program.links[kind].count, change);
        self.world.link_indices[kind].note_change(source);
    }

    pub fn nth_link(&mut self, kind: usize, rank: u32) -> Ends {
        let program = self.world.program;
        self.fetch(|remote| remote.fetch_all(regions_of(program, program.links[kind].ends[0])));
        // The index will have taken in changes that an undoing may yet take back.
        self.window.record(Opcode::DropLinkIndex, Address::default(), kind as u64);
        self.world.nth_link(kind, rank)
    }
}
