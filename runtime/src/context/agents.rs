//! Births, deaths and moves, and the rosters that follow them.

use std::sync::atomic::Ordering;

use super::Context;
use super::journal::Deferred;
use crate::abi::{Kind, agent, roster};
use crate::event::NO_TIMER;
use crate::memory::Address;
use crate::undo::Opcode;
use crate::world::values::each_buffer;
use crate::world::{Journey, LEAVING, Roster};

/// A migration that begins when the handler ends.
pub(super) struct Departure {
    kind: usize,
    slot: u32,
    destination: u32,
    arrival_bits: u64,
    arrival_depth: u32,
    position: [f64; 2],
}

/// A roster of two or more agents lives in a chunk of 2ⁿ words, of which the first holds n.
const SMALLEST_CHUNK: u32 = 2;

impl Context<'_> {
    /// Creates an agent whose fields are all zeros, and gives its slot.
    pub fn spawn(&mut self, kind: usize, region: u32) -> Option<u32> {
        let world = self.world;
        let layout = &world.program.agents[kind];
        let hosts = &world.program.regions[layout.host];
        let slot = self.take(kind)?;
        let record = world.agent(kind, slot).0;
        record.at(agent::HEADER_SIZE).fill_with_zeros(layout.stride - agent::HEADER_SIZE);
        // Not undone: a thread with a stale reference may still look up this slot's host.
        record.at(agent::HOST).store_u32(region);
        record.at(agent::POSITION).store_u32(0);
        self.join(kind, slot, region)?;
        let births = world.region_cell(hosts.births, region);
        let count: u64 = births.get();
        self.window.store_u64(births, count + 1);
        let id = count * (self.senders - 1) + u64::from(hosts.first + region);
        self.window.store_u64(record.at(agent::ID), id);
        self.add_to_tally(layout.population, 1);
        Some(slot)
    }

    /// Ends a living agent.
    pub fn kill(&mut self, kind: usize, slot: u32) {
        let layout = &self.world.program.agents[kind];
        let victim = self.world.agent(kind, slot);
        if layout.sharing.is_some() {
            let (world, Some(())) = (self.world, self.unshare(kind, slot, None)) else { return };
            world.each_guest_buffer(Kind::Agent(kind), slot, &mut |buffer, bytes| {
                self.free_at_commit(buffer, bytes)
            });
        }
        if victim.is_in_transit() {
            self.window.store_u32(victim.0.at(agent::POSITION), 0);
        } else {
            self.leave(kind, slot);
        }
        self.window.store_u64(victim.0.at(agent::ID), agent::DEAD as u64);
        self.add_to_tally(layout.population, -1);
        for field in layout.fields.iter().filter(|field| field.shape.has_lists()) {
            let place = victim.0.at(field.column.offset);
            each_buffer(&field.shape, place, &mut |buffer, bytes| {
                self.free_at_commit(buffer, bytes)
            });
        }
        self.defer(Deferred::Recycle { list: kind, item: slot });
    }

    pub fn move_now(&mut self, kind: usize, slot: u32, region: u32) {
        let mover = self.world.agent(kind, slot);
        if mover.is_in_transit() {
            return self.refuse("an agent in transit cannot move");
        }
        if self.unshare(kind, slot, None).is_some() && mover.host() != region {
            self.leave(kind, slot);
            self.window.store_u32(mover.0.at(agent::HOST), region);
            self.join(kind, slot, region);
        }
    }

    pub fn migrate(&mut self, kind: usize, slot: u32, destination: u32, delay: f64) {
        let mover = self.world.agent(kind, slot);
        if mover.is_in_transit() {
            return self.refuse("an agent in transit cannot move");
        }
        if mover.position() & LEAVING != 0 {
            return self.refuse("this agent is already about to leave");
        }
        let layout = &self.world.program.agents[kind];
        self.reach_destination(self.world.program.regions[layout.host].first + destination);
        self.reach_hosts(kind, slot, None);
        let handler = layout.arrival.expect("the kind migrates");
        if let Some(arrival) =
            self.send(handler, (slot, mover.id()), Address::default(), NO_TIMER, delay)
        {
            self.window.store_u32(mover.0.at(agent::POSITION), mover.position() | LEAVING);
            let (arrival_bits, arrival_depth) = (arrival.time_bits, arrival.depth);
            self.departures.push(Departure {
                kind,
                slot,
                destination,
                arrival_bits,
                arrival_depth,
                position: [0.0; 2],
            });
        }
    }

    pub fn aim(&mut self, position: [f64; 2]) {
        self.departures.last_mut().into_iter().for_each(|departure| departure.position = position);
    }

    /// Sends off the agents that the handler told to migrate.
    pub(super) fn depart(&mut self) {
        let (world, mut departures) = (self.world, std::mem::take(&mut self.departures));
        for Departure { kind, slot, destination, arrival_bits, arrival_depth, position } in
            departures.drain(..)
        {
            let mover = world.agent(kind, slot);
            if mover.id() == agent::DEAD {
                continue;
            }
            let first = world.program.regions[world.program.agents[kind].host].first;
            let before = mover.journey();
            // Events that are still held from an arrival at this instant must wait again, and first.
            let still_held =
                if before.arrival_bits == self.key.time_bits { before.last_held } else { 0 };
            let carried = still_held.max(self.key.depth);
            let gate =
                if arrival_bits == self.key.time_bits { arrival_depth.max(carried) } else { 0 };
            self.drop_shares(kind, slot, |_| true);
            self.leave(kind, slot);
            self.window.save_range(mover.0.at(agent::HEADER_SIZE), size_of::<Journey>());
            mover.0.at(agent::HEADER_SIZE).set(Journey {
                arrival_bits,
                gate,
                last_held: gate + (carried - self.key.depth),
                carried,
                departed_bits: self.key.time_bits,
                departed_order: (self.key.order >> 32) as u32,
                departed_depth: self.key.depth,
                origin: first + mover.host(),
            });
            if let Some(offset) = world.program.agents[kind].position {
                self.window.save_range(mover.0.at(offset), size_of_val(&position));
                mover.0.at(offset).set(position);
            }
            self.window.store_u32(mover.0.at(agent::POSITION), agent::IN_TRANSIT);
            // Last, because from here on the agent belongs to the destination's thread.
            self.window.store_u32(mover.0.at(agent::HOST), destination);
        }
        self.departures = departures;
    }

    /// Appends an agent to a region's roster.
    pub(super) fn join(&mut self, kind: usize, slot: u32, region: u32) -> Option<()> {
        let world = self.world;
        let roster = world.roster(kind, region);
        let len = roster.len();
        let data = match len {
            0 => slot,
            1 => self.move_to_chunk(roster, SMALLEST_CHUNK)?,
            _ if len + 1 == 1 << self.chunk_size(roster) => {
                self.move_to_chunk(roster, self.chunk_size(roster) + 1)?
            }
            _ => roster.data(),
        };
        if len > 0 {
            self.window.store_u32(world.rosters.address(data + len), slot);
        }
        self.set_roster(roster, len + 1, data);
        self.set_position(kind, slot, len);
        self.note_occupancy(kind, region, len);
        Some(())
    }

    /// Takes an agent off its region's roster. The last agent fills the gap.
    fn leave(&mut self, kind: usize, slot: u32) {
        let world = self.world;
        let leaver = world.agent(kind, slot);
        let roster = world.roster(kind, leaver.host());
        let (last, position) = (roster.len() - 1, leaver.position() & !LEAVING);
        let mut data = roster.data();
        if position != last {
            let filler = world.rosters.address(data + last).get();
            self.window.store_u32(world.rosters.address(data + position), filler);
            self.set_position(kind, filler, position);
        }
        if last == 1 {
            data = world.rosters.address(data).get();
            self.retire_chunk(roster);
        }
        self.set_roster(roster, last, data);
        self.note_occupancy(kind, leaver.host(), last);
    }

    /// To follow an agent's joining or leaving, when it had this many others of its kind beside it.
    #[inline]
    fn note_occupancy(&mut self, kind: usize, region: u32, others: u32) {
        let (world, host) = (self.world, self.world.program.agents[kind].host);
        let Some(vacancies) = &world.vacancies[host] else { return };
        let is_absent = |other| other == kind || world.roster(other, region).len() == 0;
        if others == 0 && world.hosted_by(Kind::Region(host)).all(is_absent) {
            self.window.record(Opcode::FlipVacancy, Address(host), region.into());
            vacancies.flip(region, world.contexts_made.load(Ordering::Relaxed) == 1);
        }
    }

    #[inline]
    fn set_roster(&mut self, roster: Roster, len: u32, data: u32) {
        self.window.record(Opcode::Restore8, roster.0, roster.0.get());
        roster.0.at(roster::LEN).set(len);
        roster.0.at(roster::DATA).set(data);
    }

    #[inline]
    fn set_position(&mut self, kind: usize, slot: u32, position: u32) {
        let member = self.world.agent(kind, slot);
        self.window.store_u32(member.0.at(agent::POSITION), member.position() & LEAVING | position);
    }

    #[inline]
    fn chunk_size(&self, roster: Roster) -> u32 {
        self.world.rosters.address(roster.data() - 1).get()
    }

    /// Copies a roster's slots to a new chunk, and gives the index of the first.
    fn move_to_chunk(&mut self, roster: Roster, size: u32) -> Option<u32> {
        let world = self.world;
        let chunk = self.take(world.pools.len() + size as usize)?;
        world.rosters.address(chunk).set(size);
        if roster.len() == 1 {
            world.rosters.address(chunk + 1).set(roster.data());
        } else {
            world
                .rosters
                .address(chunk + 1)
                .copy_from(world.roster_slots(roster), 4 * roster.len() as usize);
            self.retire_chunk(roster);
        }
        Some(chunk + 1)
    }

    fn retire_chunk(&mut self, roster: Roster) {
        let (list, item) =
            (self.world.pools.len() + self.chunk_size(roster) as usize, roster.data() - 1);
        if self.window.is_recording {
            self.defer(Deferred::Recycle { list, item });
        } else {
            self.free_lists[list].push(item, &self.world.stocks[list]);
        }
    }

    /// Takes an agent's slot or a roster's chunk from a free list.
    #[inline]
    fn take(&mut self, list: usize) -> Option<u32> {
        let item = self.free_lists[list].pop().or_else(|| self.take_after_refill(list))?;
        self.window.record(Opcode::Untake, Address(list), item.into());
        Some(item)
    }

    #[cold]
    fn take_after_refill(&mut self, list: usize) -> Option<u32> {
        let (world, free) = (self.world, &mut self.free_lists[list]);
        let stock = &world.stocks[list];
        match world.pools.get(list) {
            Some(pool) => free.refill(stock, pool, 1, |slot| {
                pool.address(slot).at(agent::ID).store_u64(agent::DEAD as u64);
            }),
            None => free.refill(stock, &world.rosters, 1 << (list - world.pools.len()), |_| {}),
        }
        let item = free.pop();
        self.or_out_of_memory(item)
    }
}
