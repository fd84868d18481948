//! Views of agents' records and of regions' rosters.

use super::World;
use crate::abi::{Topology, agent, roster};
use crate::event::Key;
use crate::memory::Address;

/// Set in an agent's position from `move … after` until the handler ends.
pub(crate) const LEAVING: u32 = 1 << 31;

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
    /// Events deeper than the departure, up to this depth, were still held from the journey before.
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

/// The record in one slot of a pool.
#[derive(Clone, Copy)]
pub(crate) struct Agent(pub Address);

impl Agent {
    #[inline]
    pub fn id(self) -> i64 {
        self.0.at(agent::ID).load_u64() as i64
    }

    #[inline]
    pub fn host(self) -> u32 {
        self.0.at(agent::HOST).load_u32()
    }

    #[inline]
    pub fn position(self) -> u32 {
        self.0.at(agent::POSITION).load_u32()
    }

    #[inline]
    pub fn is_in_transit(self) -> bool {
        self.position() == agent::IN_TRANSIT
    }

    /// Only for a kind that migrates.
    #[inline]
    pub fn journey(self) -> Journey {
        self.0.at(agent::HEADER_SIZE).get()
    }
}

/// The agents of one kind in one region.
#[derive(Clone, Copy)]
pub(crate) struct Roster(pub Address);

impl Roster {
    #[inline]
    pub fn len(self) -> u32 {
        self.0.at(roster::LEN).get()
    }

    #[inline]
    pub fn data(self) -> u32 {
        self.0.at(roster::DATA).get()
    }
}

impl World<'_> {
    #[inline]
    pub fn agent(&self, kind: usize, slot: u32) -> Agent {
        Agent(self.pools[kind].address(slot))
    }

    #[inline]
    pub fn roster(&self, kind: usize, region: u32) -> Roster {
        Roster(self.region_cell(self.program.agents[kind].roster, region))
    }

    /// The address of a roster's slots. A lone agent's slot is kept in the roster itself.
    #[inline]
    pub fn roster_slots(&self, roster: Roster) -> Address {
        if roster.len() <= 1 {
            roster.0.at(roster::DATA)
        } else {
            self.rosters.address(roster.data())
        }
    }

    #[inline]
    pub fn slots_in(
        &self,
        kind: usize,
        region: u32,
    ) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator + use<> {
        let roster = self.roster(kind, region);
        let slots = self.roster_slots(roster);
        (0..roster.len() as usize).map(move |index| slots.at(4 * index).get())
    }

    /// Asks the processor for an agent's region, and on a lattice for those above and below it.
    #[inline]
    pub fn prefetch_surroundings(&self, kind: usize, slot: u32) {
        let (layout, roster) =
            (&self.program.agents[kind], self.roster(kind, self.agent(kind, slot).host()).0);
        roster.prefetch();
        if let Topology::Lattice(lattice) = &self.topologies[layout.host] {
            let row = lattice.width as usize * layout.roster.stride;
            roster.at(row).prefetch();
            Address(roster.0.wrapping_sub(row)).prefetch();
        }
    }

    /// Visits the slot of every agent of a kind: region by region, then those in transit by id.
    pub fn each_agent(&self, kind: usize, mut visit: impl FnMut(u32)) {
        let layout = &self.program.agents[kind];
        let (population, regions) = (
            self.tally(layout.population) as usize,
            self.program.regions[layout.host].topology.count(),
        );
        if self.pools[kind].used() < regions / 16 {
            // So few agents are quicker to sort than the regions are to go through.
            let slots = (1..self.pools[kind].used()).map(|slot| (self.agent(kind, slot), slot));
            let place = |found: Agent| {
                if found.is_in_transit() {
                    (u32::MAX, found.id())
                } else {
                    (found.host(), (found.position() & !LEAVING).into())
                }
            };
            let mut living: Vec<_> = slots
                .filter(|(found, _)| found.id() != agent::DEAD)
                .map(|(found, slot)| (place(found), slot))
                .collect();
            living.sort_unstable();
            return living.into_iter().for_each(|(_, slot)| visit(slot));
        }
        let mut in_transit = population;
        for region in 0..regions {
            let slots = self.slots_in(kind, region);
            in_transit -= slots.len();
            slots.for_each(&mut visit);
        }
        let slots = (1..self.pools[kind].used()).map(|slot| (self.agent(kind, slot), slot));
        let travelling = slots.filter(|(agent, _)| agent.is_in_transit()).take(in_transit);
        let mut travellers: Vec<_> = travelling.map(|(agent, slot)| (agent.id(), slot)).collect();
        travellers.sort_unstable();
        travellers.into_iter().for_each(|(_, slot)| visit(slot));
    }
}
