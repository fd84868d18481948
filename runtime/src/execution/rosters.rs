//! Keeps each region's list of its agents.
//!
//! A roster of two or more lives in a chunk of 2ⁿ words, of which the first holds n. Whether one
//! has none, one or two cannot be foreseen, so those cases share their code and take no branch.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering;

use super::Context;
use super::journal::Deferred;
use crate::abi::agent::LEAVING;
use crate::abi::{Kind, agent};
use crate::base::memory::Address;
use crate::base::undo::Opcode;
use crate::world::{AgentPool, Roster};

const SMALLEST_CHUNK: u32 = 2;

impl Context<'_> {
    /// Appends an agent to a region's roster.
    #[inline(always)]
    pub(super) fn join<const RECORDS: bool>(
        &mut self,
        pool: AgentPool,
        slot: u32,
        region: u32,
    ) -> Option<()> {
        let position = self.enlist::<RECORDS>(pool, slot, region)?;
        self.set_position::<RECORDS>(pool, slot, position);
        Some(())
    }

    /// The same, without telling the agent. Gives its position.
    #[inline(always)]
    pub(super) fn enlist<const RECORDS: bool>(
        &mut self,
        pool: AgentPool,
        slot: u32,
        region: u32,
    ) -> Option<u32> {
        let roster = pool.roster(region);
        let len = roster.len();
        let mut data = roster.data();
        let smallest = pool.chunk_lists + SMALLEST_CHUNK as usize;
        match self.free_lists[smallest].pop_if(!RECORDS & (len == 1)) {
            Some(chunk) if !RECORDS => {
                // If the chunk stays free, nobody sees this.
                pool.word(chunk).set([SMALLEST_CHUNK, data]);
                data = select_unpredictable(len == 1, chunk + 1, data);
            }
            _ if len == 1 => data = self.move_to_chunk(pool, roster, SMALLEST_CHUNK)?,
            _ => {}
        }
        if select_unpredictable(len >= 3, (len + 1) & len, 1) == 0
            && len + 1 == 1 << pool.chunk_size(roster)
        {
            data = self.move_to_chunk(pool, roster, pool.chunk_size(roster) + 1)?;
        }
        if RECORDS {
            self.window.record(Opcode::Restore8, roster.0, roster.0.get());
        }
        self.put::<RECORDS>(
            select_unpredictable(len == 0, roster.lone_slot(), pool.word(data + len)),
            slot,
        );
        roster.0.set([len + 1, select_unpredictable(len == 0, slot, data)]);
        self.note_occupancy(pool, region, len);
        Some(len)
    }

    /// Takes an agent off its region's roster. The last agent fills the gap.
    #[inline(always)]
    pub(super) fn leave<const RECORDS: bool>(&mut self, pool: AgentPool, slot: u32) {
        let (filler, position) = self.delist::<RECORDS>(pool, slot);
        self.set_position::<RECORDS>(pool, filler, position);
    }

    /// The same, without telling the one that fills the gap. Gives its slot and its new position.
    #[inline(always)]
    pub(super) fn delist<const RECORDS: bool>(&mut self, pool: AgentPool, slot: u32) -> (u32, u32) {
        let leaver = pool.agent(slot);
        let region = leaver.host();
        let position = leaver.position() & !LEAVING;
        let roster = pool.roster(region);
        let last = roster.len() - 1;
        let data = roster.data();
        let slots = pool.slots(roster);
        if RECORDS {
            self.window.record(Opcode::Restore8, roster.0, roster.0.get());
        }
        let filler = slots.at(4 * last as usize).get();
        let is_lone = last == 1;
        let first = select_unpredictable(position == 0, filler, slots.get());
        // Without a chunk, the word before the slots is the length, which is 1.
        let size: u32 = Address(slots.0 - 4).get();
        self.put::<RECORDS>(slots.at(4 * position as usize), filler);
        // One comparison, which the compiler cannot turn into a branch on `is_lone`.
        let leaves_large_chunk = (u64::from(last ^ 1) << 6 | u64::from(size))
            .wrapping_sub(u64::from(SMALLEST_CHUNK) + 1)
            < 32;
        if if RECORDS { is_lone } else { leaves_large_chunk } {
            self.retire_chunk(pool, roster);
        } else if !RECORDS {
            let smallest = pool.chunk_lists + SMALLEST_CHUNK as usize;
            self.free_lists[smallest].push_if(
                is_lone,
                data.wrapping_sub(1),
                &self.world.shared_free_lists[smallest],
            );
        }
        roster.0.set([last, select_unpredictable(is_lone, first, data)]);
        self.note_occupancy(pool, region, last);
        (filler, position)
    }

    /// Drops the agents that have died or been given another place, and keeps the order of the
    /// rest.
    pub(super) fn purge(&mut self, pool: AgentPool, region: u32) {
        let roster = pool.roster(region);
        let len = roster.len();
        let slots = pool.slots(roster);
        let mut kept = 0;
        let mut first = roster.data();
        for position in 0..len {
            let slot = slots.at(4 * position as usize).get();
            let member = pool.agent(slot);
            if member.host() == region
                && member.position() & !LEAVING == position
                && member.id() != agent::DEAD
            {
                slots.at(4 * kept as usize).set(slot);
                self.set_position::<false>(pool, slot, kept);
                kept += 1;
            }
        }
        if len > 1 && kept <= 1 {
            first = slots.get();
            self.retire_chunk(pool, roster);
        }
        roster.0.set([kept, first]);
        if kept < len {
            self.note_occupancy(pool, region, kept);
        }
    }

    /// Empties the copy of another rank's roster. A script may still be going through it.
    pub fn clear_roster(&mut self, kind: usize, region: u32) {
        let pool = self.world.pools[kind];
        let roster = pool.roster(region);
        if roster.len() > 1 {
            let list = pool.chunk_lists + pool.chunk_size(roster) as usize;
            self.defer(Deferred::Recycle { list, item: roster.data() - 1 });
        }
        if roster.len() > 0 {
            self.window.record(Opcode::Restore8, roster.0, roster.0.get());
            roster.0.set([0_u32; 2]);
            self.note_occupancy(pool, region, 0);
        }
    }

    /// Copies a roster to a place where it lasts until the commit.
    pub(super) fn copy_roster(
        &mut self,
        pool: AgentPool,
        roster: Roster,
        copy: Address,
    ) -> Option<()> {
        let mut data = roster.data();
        if roster.len() > 1 {
            let list = pool.chunk_lists + pool.chunk_size(roster) as usize;
            data = self.take(list)?;
            self.defer(Deferred::Recycle { list, item: data });
            pool.word(data).copy_from(pool.slots(roster), 4 * roster.len() as usize);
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
        pool: AgentPool,
        slot: u32,
        position: u32,
    ) {
        let member = pool.agent(slot);
        // A store need not wait for a record that is not in the cache, but a load would.
        let flag = if pool.migrates { member.position() & LEAVING } else { 0 };
        self.put::<RECORDS>(member.position_place(), flag | position);
    }

    /// To follow an agent's joining or leaving, when it had this many others of its kind beside it.
    #[inline(always)]
    fn note_occupancy(&mut self, pool: AgentPool, region: u32, others: u32) {
        if others < pool.hook_below.load_u32() {
            self.call_roster_hook(pool.kind, region, others);
        }
    }

    #[inline(never)]
    fn call_roster_hook(&mut self, kind: usize, region: u32, others: u32) {
        let world = self.world;
        world.note_roster_change(kind, region);
        self.update_occupant_maps(kind, region);
        let host = self.world.program.agents[kind].host;
        let is_absent = |other| other == kind || world.roster(other, region).len() == 0;
        if others == 0
            && let Some(vacancies) = &world.vacancies[host]
            && world.hosted_by(Kind::Region(host)).all(is_absent)
        {
            self.window.record(Opcode::FlipVacancy, Address(host), region.into());
            vacancies.flip(region, world.contexts_made.load(Ordering::Relaxed) == 1);
        }
    }

    #[inline(always)]
    pub fn update_occupant_maps(&mut self, kind: usize, region: u32) {
        for (place, byte) in self.world.occupant_bytes(kind, region) {
            // A needless store would take the line from the cache of a thread across a border.
            if place.get::<u8>() != byte {
                self.window.record(Opcode::Restore1, place, place.get::<u8>().into());
                place.set(byte);
            }
        }
    }

    /// Copies a roster's slots to a new chunk, and gives the index of the first.
    #[inline(never)]
    fn move_to_chunk(&mut self, pool: AgentPool, roster: Roster, size: u32) -> Option<u32> {
        let chunk = self.take(pool.chunk_lists + size as usize)?;
        pool.word(chunk).set(size);
        pool.word(chunk + 1).copy_from(pool.slots(roster), 4 * roster.len() as usize);
        if roster.len() > 1 {
            self.retire_chunk(pool, roster);
        }
        Some(chunk + 1)
    }

    #[inline(never)]
    fn retire_chunk(&mut self, pool: AgentPool, roster: Roster) {
        let list = pool.chunk_lists + pool.chunk_size(roster) as usize;
        let item = roster.data() - 1;
        if self.window.is_recording {
            self.defer(Deferred::Recycle { list, item });
        } else {
            self.free_lists[list].push(item, &self.world.shared_free_lists[list]);
        }
    }
}
