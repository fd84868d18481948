//! Births, deaths and moves.

use super::Context;
use super::journal::Deferred;
use crate::abi::Journey;
use crate::abi::agent::{self, LEAVING};
use crate::base::event::NO_TIMER;
use crate::base::memory::Address;
use crate::base::undo::Opcode;
use crate::world::values::each_buffer;
use crate::world::{Agent, AgentPool, FreeList};

/// A region, and on a plane a position in it.
pub(crate) type Destination = (u32, [f64; 2]);

/// A migration that begins when the handler ends.
pub(super) struct Departure {
    kind: usize,
    slot: u32,
    destination: u32,
    arrival_bits: u64,
    arrival_depth: u32,
    position: [f64; 2],
}

/// Calls a method in the variant that suits the running code: one that records how to undo it, or
/// not.
macro_rules! in_variant {
    ($context:ident.$method:ident($($argument:expr),*)) => {
        if $context.window.is_recording { $context.$method::<true>($($argument),*) } else { $context.$method::<false>($($argument),*) }
    };
}

impl Context<'_> {
    /// Creates an agent whose fields are all zeros, and gives its slot.
    #[inline(always)]
    pub fn spawn(&mut self, kind: usize, region: u32) -> Option<u32> {
        let pool = self.world.pools[kind];
        let layout = &self.world.program.agents[kind];
        let slot = self.blank_agent(pool, region)?;
        in_variant!(self.join(pool, slot, region))?;
        self.name_agent(pool, slot, (layout.host, region));
        self.add_to_tally(layout.population, 1);
        Some(slot)
    }

    /// Brings back an agent of a checkpoint, with its fields still zeros, and gives its slot.
    pub fn revive(&mut self, kind: usize, id: i64, host: u32, is_in_transit: bool) -> Option<u32> {
        let pool = self.world.pools[kind];
        let slot = self.blank_agent(pool, host)?;
        if is_in_transit {
            pool.agent(slot).position_place().store_u32(agent::IN_TRANSIT);
        } else {
            self.join::<false>(pool, slot, host)?;
        }
        pool.agent(slot).id_place().store_u64(id as u64);
        self.add_to_tally(self.world.program.agents[kind].population, 1);
        Some(slot)
    }

    /// One that is in no roster, and has no id yet.
    #[inline(always)]
    pub(super) fn blank_agent(&mut self, pool: AgentPool, region: u32) -> Option<u32> {
        let slot = self.take(pool.kind)?;
        let record = pool.agent(slot);
        pool.clear(slot);
        // Not undone: a thread with a stale reference may still look up this slot's host.
        record.host_place().store_u32(region);
        record.position_place().store_u32(0);
        Some(slot)
    }

    /// Gives it an id from the count of births of a region, by kind and id.
    #[inline(always)]
    pub(super) fn name_agent(&mut self, pool: AgentPool, slot: u32, (kind, region): (usize, u32)) {
        let regions = &self.world.program.regions[kind];
        let births = self.world.region_cell(regions.births, region);
        let count: u64 = births.get();
        self.window.store_u64(births, count + 1);
        let id = count * (self.senders - 1) + u64::from(regions.first + region);
        self.window.store_u64(pool.agent(slot).id_place(), id);
    }

    /// Ends a living agent.
    #[inline(always)]
    pub fn kill(&mut self, kind: usize, slot: u32) {
        let pool = self.world.pools[kind];
        let victim = pool.agent(slot);
        if pool.is_shared && self.unshare_for_good(kind, slot).is_none()
            || pool.is_linked && self.unlink_all(kind, slot).is_none()
        {
            return;
        }
        if victim.is_in_transit() {
            self.window.store_u32(victim.position_place(), 0);
        } else {
            in_variant!(self.leave(pool, slot));
        }
        self.add_to_tally(self.world.program.agents[kind].population, -1);
        self.bury(pool, slot);
    }

    /// Marks it as dead, and frees its memory at the commit.
    #[inline(always)]
    pub fn bury(&mut self, pool: AgentPool, slot: u32) {
        self.window.store_u64(pool.agent(slot).id_place(), agent::DEAD as u64);
        self.release(pool, slot);
    }

    /// Frees the memory of a dead one at the commit.
    #[inline(always)]
    pub(super) fn release(&mut self, pool: AgentPool, slot: u32) {
        let record = pool.agent(slot);
        if pool.has_lists {
            for part in &self.world.program.agents[pool.kind].parts {
                each_buffer(&part.shape, record.0.at(part.column.offset), &mut |buffer, bytes| {
                    self.free_at_commit(buffer, bytes)
                });
            }
        }
        self.unfreed_bytes += pool.stride();
        self.defer(Deferred::Recycle { list: pool.kind, item: slot });
    }

    /// Sets an agent's position, if it is on a plane.
    #[inline]
    pub fn set_point(&mut self, kind: usize, slot: u32, point: [f64; 2]) {
        if let Some(offset) = self.world.program.agents[kind].position {
            let place = self.world.agent(kind, slot).0.at(offset);
            self.window.save_range(place, size_of_val(&point));
            place.set(point);
            self.world.note_roster_change(kind, self.world.agent(kind, slot).host());
        }
    }

    #[inline(always)]
    pub fn move_now(&mut self, kind: usize, slot: u32, region: u32) {
        let pool = self.world.pools[kind];
        if pool.migrates | pool.is_shared | self.window.is_recording {
            return self.move_with_care(kind, slot, region);
        }
        if pool.agent(slot).host() != region {
            self.relocate::<false>(pool, slot, region);
        }
    }

    #[inline(never)]
    fn move_with_care(&mut self, kind: usize, slot: u32, region: u32) {
        let pool = self.world.pools[kind];
        let mover = pool.agent(slot);
        if mover.is_in_transit() {
            return self.refuse("an agent in transit cannot move");
        }
        if (!pool.is_shared || self.unshare(kind, slot, None).is_some()) && mover.host() != region {
            in_variant!(self.relocate(pool, slot, region));
        }
    }

    #[inline(always)]
    fn relocate<const RECORDS: bool>(&mut self, pool: AgentPool, slot: u32, region: u32) {
        let (filler, gap) = self.delist::<RECORDS>(pool, slot);
        self.put::<RECORDS>(pool.agent(slot).host_place(), region);
        let position = self.enlist::<RECORDS>(pool, slot, region);
        // Late, since its address is the last to be known, and later loads may wait for that.
        self.set_position::<RECORDS>(pool, filler, gap);
        position
            .into_iter()
            .for_each(|position| self.set_position::<RECORDS>(pool, slot, position));
    }

    #[inline(never)]
    pub fn arrive(&mut self, kind: usize, slot: u32, region: u32) {
        in_variant!(self.join(self.world.pools[kind], slot, region));
    }

    pub fn migrate(
        &mut self,
        kind: usize,
        slot: u32,
        (destination, position): Destination,
        delay: f64,
    ) {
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
            self.window.store_u32(mover.position_place(), mover.position() | LEAVING);
            let arrival_bits = arrival.time_bits;
            let arrival_depth = arrival.depth;
            self.departures.push(Departure {
                kind,
                slot,
                destination,
                arrival_bits,
                arrival_depth,
                position,
            });
        }
    }

    /// Sends off the agents that the handler told to migrate. `are_all` says that no script is in
    /// progress, which might have told others.
    pub(super) fn depart(&mut self, are_all: bool) {
        let world = self.world;
        let mut departures = std::mem::take(&mut self.departures);
        let is_only_one = are_all && departures.len() == 1;
        for Departure { kind, slot, destination, arrival_bits, arrival_depth, position } in
            departures.drain(..)
        {
            // A step may have sent it back to its rank since.
            self.fetch(|remote| remote.fetch_agent(kind, slot));
            let mover = world.agent(kind, slot);
            if mover.id() == agent::DEAD {
                continue;
            }
            let first = world.program.regions[world.program.agents[kind].host].first;
            let before = mover.journey();
            // Events that are still held from an arrival at this instant must wait again, and
            // first.
            let still_held =
                if before.arrival_bits == self.key.time_bits { before.last_held } else { 0 };
            let carried = still_held.max(self.key.depth);
            let gate =
                if arrival_bits == self.key.time_bits { arrival_depth.max(carried) } else { 0 };
            self.drop_shares(kind, slot, |_| true);
            // If no other is about to leave, the one that fills the gap need not be read.
            let mut pool = world.pools[kind];
            pool.migrates = !is_only_one;
            in_variant!(self.leave(pool, slot));
            self.window.save_range(mover.journey_place(), size_of::<Journey>());
            mover.journey_place().set(Journey {
                arrival_bits,
                gate,
                last_held: gate + (carried - self.key.depth),
                carried,
                departed_bits: self.key.time_bits,
                // A turn's order is only for its outputs, and depends on the engine.
                departed_order: if are_all { (self.key.order >> 32) as u32 } else { 0 },
                departed_depth: self.key.depth,
                origin: first + mover.host(),
            });
            self.set_point(kind, slot, position);
            self.window.store_u32(mover.position_place(), agent::IN_TRANSIT);
            // Last, because from here on the agent belongs to the destination's thread.
            self.window.store_u32(mover.host_place(), destination);
        }
        self.departures = departures;
    }

    /// Takes an agent's slot or a roster's chunk from a free list.
    #[inline]
    pub(super) fn take(&mut self, list: usize) -> Option<u32> {
        let item = self.free_lists[list].pop().or_else(|| self.take_after_refill(list))?;
        self.window.record(Opcode::Untake, Address(list), item.into());
        Some(item)
    }

    #[cold]
    fn take_after_refill(&mut self, list: usize) -> Option<u32> {
        // Rosters grow only with the population, so it is a birth that takes the blame.
        if let Some(pool) = self.world.pools.get(list) {
            self.afford(FreeList::bytes_of_refill(pool.stride()), "agents")?;
        }
        let world = self.world;
        let free = &mut self.free_lists[list];
        let shared = &world.shared_free_lists[list];
        match world.arenas.get(list) {
            Some(arena) => free.refill(shared, arena, 1, |slot| {
                Agent(arena.address(slot)).id_place().store_u64(agent::DEAD as u64);
            }),
            None => free.refill(shared, &world.rosters, 1 << (list - world.arenas.len()), |_| {}),
        }
        let item = free.pop();
        self.or_out_of_memory(item, "agents")
    }
}
