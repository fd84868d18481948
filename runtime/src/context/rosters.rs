//! Keeps each region's list of its agents.
//!
//! A roster of two or more lives in a chunk of 2ⁿ words, of which the first holds n. Whether one
//! has none, one or two cannot be foreseen, so those cases share their code and take no branch.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering;

use super::Context;
use super::journal::Deferred;
use crate::abi::{Kind, agent};
use crate::memory::Address;
use crate::undo::Opcode;
use crate::world::{Herd, LEAVING, Roster};

const SMALLEST_CHUNK: u32 = 2;

impl Context<'_> {
    /// Appends an agent to a region's roster.
    #[inline(always)]
    pub(super) fn join<const RECORDS: bool>(
        &mut self,
        herd: Herd,
        slot: u32,
        region: u32,
    ) -> Option<()> {
        let position = self.enlist::<RECORDS>(herd, slot, region)?;
        self.set_position::<RECORDS>(herd, slot, position);
        Some(())
    }

    /// The same, without telling the agent. Gives its position.
    #[inline(always)]
    pub(super) fn enlist<const RECORDS: bool>(
        &mut self,
        herd: Herd,
        slot: u32,
        region: u32,
    ) -> Option<u32> {
        let roster = herd.roster(region);
        let (len, mut data) = (roster.len(), roster.data());
        let smallest = herd.chunk_lists + SMALLEST_CHUNK as usize;
        match self.free_lists[smallest].pop_if(!RECORDS & (len == 1)) {
            Some(chunk) if !RECORDS => {
                // If the chunk stays free, nobody sees this.
                herd.word(chunk).set([SMALLEST_CHUNK, data]);
                data = select_unpredictable(len == 1, chunk + 1, data);
            }
            _ if len == 1 => data = self.move_to_chunk(herd, roster, SMALLEST_CHUNK)?,
            _ => {}
        }
        if select_unpredictable(len >= 3, (len + 1) & len, 1) == 0
            && len + 1 == 1 << herd.chunk_size(roster)
        {
            data = self.move_to_chunk(herd, roster, herd.chunk_size(roster) + 1)?;
        }
        if RECORDS {
            self.window.record(Opcode::Restore8, roster.0, roster.0.get());
        }
        self.put::<RECORDS>(
            select_unpredictable(len == 0, roster.lone_slot(), herd.word(data + len)),
            slot,
        );
        roster.0.set([len + 1, select_unpredictable(len == 0, slot, data)]);
        self.note_occupancy(herd, region, len);
        Some(len)
    }

    /// Takes an agent off its region's roster. The last agent fills the gap.
    #[inline(always)]
    pub(super) fn leave<const RECORDS: bool>(&mut self, herd: Herd, slot: u32) {
        let leaver = herd.agent(slot);
        let (region, position) = (leaver.host(), leaver.position() & !LEAVING);
        let roster = herd.roster(region);
        let (last, data, slots) = (roster.len() - 1, roster.data(), herd.slots(roster));
        if RECORDS {
            self.window.record(Opcode::Restore8, roster.0, roster.0.get());
        }
        let filler = slots.at(4 * last as usize).get();
        self.put::<RECORDS>(slots.at(4 * position as usize), filler);
        self.set_position::<RECORDS>(herd, filler, position);
        let (is_lone, first) = (last == 1, slots.get());
        // Without a chunk, the word before the slots is the length, which is 1.
        let size: u32 = Address(slots.0 - 4).get();
        if if RECORDS { is_lone } else { select_unpredictable(is_lone, size, 0) > SMALLEST_CHUNK } {
            self.retire_chunk(herd, roster);
        } else if !RECORDS {
            let smallest = herd.chunk_lists + SMALLEST_CHUNK as usize;
            self.free_lists[smallest].push_if(
                is_lone,
                data.wrapping_sub(1),
                &self.world.stocks[smallest],
            );
        }
        roster.0.set([last, select_unpredictable(is_lone, first, data)]);
        self.note_occupancy(herd, region, last);
    }

    /// Drops the agents that have died or been given another place, and keeps the order of the
    /// rest.
    pub(super) fn purge(&mut self, herd: Herd, region: u32) {
        let roster = herd.roster(region);
        let (len, slots, mut kept) = (roster.len(), herd.slots(roster), 0);
        let mut first = roster.data();
        for position in 0..len {
            let slot = slots.at(4 * position as usize).get();
            let member = herd.agent(slot);
            if member.host() == region
                && member.position() & !LEAVING == position
                && member.id() != agent::DEAD
            {
                slots.at(4 * kept as usize).set(slot);
                self.set_position::<false>(herd, slot, kept);
                kept += 1;
            }
        }
        if len > 1 && kept <= 1 {
            first = slots.get();
            self.retire_chunk(herd, roster);
        }
        roster.0.set([kept, first]);
        if kept < len {
            self.note_occupancy(herd, region, kept);
        }
    }

    /// Empties the copy of another rank's roster. A script may still be going through it.
    pub fn clear_roster(&mut self, kind: usize, region: u32) {
        let herd = self.world.herds[kind];
        let roster = herd.roster(region);
        if roster.len() > 1 {
            let list = herd.chunk_lists + herd.chunk_size(roster) as usize;
            self.defer(Deferred::Recycle { list, item: roster.data() - 1 });
        }
        if roster.len() > 0 {
            roster.0.set([0_u32; 2]);
            self.note_occupancy(herd, region, 0);
        }
    }

    /// Copies a roster to a place where it lasts until the commit.
    pub(super) fn copy_roster(&mut self, herd: Herd, roster: Roster, copy: Address) -> Option<()> {
        let mut data = roster.data();
        if roster.len() > 1 {
            let list = herd.chunk_lists + herd.chunk_size(roster) as usize;
            data = self.take(list)?;
            self.defer(Deferred::Recycle { list, item: data });
            herd.word(data).copy_from(herd.slots(roster), 4 * roster.len() as usize);
        }
        copy.set([roster.len(), data]);
        Some(())
    }

    /// Overwrites an aligned word, which other threads may look at.
    #[inline(always)]
    pub(super) fn put<const RECORDS: bool>(&mut self, place: Address, value: u32) {
        if RECORDS { self.window.store_u32(place, value) } else { place.store_u32(value) }
    }

    #[inline(always)]
    pub(super) fn set_position<const RECORDS: bool>(
        &mut self,
        herd: Herd,
        slot: u32,
        position: u32,
    ) {
        let member = herd.agent(slot);
        // A store need not wait for a record that is not in the cache, but a load would.
        let flag = if herd.migrates { member.position() & LEAVING } else { 0 };
        self.put::<RECORDS>(member.0.at(agent::ROSTER_INDEX), flag | position);
    }

    /// To follow an agent's joining or leaving, when it had this many others of its kind beside it.
    #[inline(always)]
    fn note_occupancy(&mut self, herd: Herd, region: u32, others: u32) {
        if others < herd.vacant_below {
            self.flip_vacancy(herd.kind, region);
        }
    }

    #[inline(never)]
    fn flip_vacancy(&mut self, kind: usize, region: u32) {
        let (world, host) = (self.world, self.world.program.agents[kind].host);
        let is_absent = |other| other == kind || world.roster(other, region).len() == 0;
        if let Some(vacancies) = &world.vacancies[host]
            && world.hosted_by(Kind::Region(host)).all(is_absent)
        {
            self.window.record(Opcode::FlipVacancy, Address(host), region.into());
            vacancies.flip(region, world.contexts_made.load(Ordering::Relaxed) == 1);
        }
    }

    /// Copies a roster's slots to a new chunk, and gives the index of the first.
    #[inline(never)]
    fn move_to_chunk(&mut self, herd: Herd, roster: Roster, size: u32) -> Option<u32> {
        let chunk = self.take(herd.chunk_lists + size as usize)?;
        herd.word(chunk).set(size);
        herd.word(chunk + 1).copy_from(herd.slots(roster), 4 * roster.len() as usize);
        if roster.len() > 1 {
            self.retire_chunk(herd, roster);
        }
        Some(chunk + 1)
    }

    #[inline(never)]
    fn retire_chunk(&mut self, herd: Herd, roster: Roster) {
        let (list, item) = (herd.chunk_lists + herd.chunk_size(roster) as usize, roster.data() - 1);
        if self.window.is_recording {
            self.defer(Deferred::Recycle { list, item });
        } else {
            self.free_lists[list].push(item, &self.world.stocks[list]);
        }
    }
}
