//! Views of agents' records and of regions' rosters.

use std::ops::Range;

use super::{World, is_among};
use crate::abi::agent::LEAVING;
use crate::abi::{Journey, Kind, Role, agent, list, roster};
use crate::base::memory::Address;
use crate::space::Topology;

/// The record in one slot of a pool.
#[derive(Clone, Copy)]
pub(crate) struct Agent(pub Address);

impl Agent {
    /// Of its id, its host and its position.
    pub const HEADER_SIZE: usize = agent::HEADER_SIZE;

    #[inline]
    pub fn id_place(self) -> Address {
        self.0.at(agent::ID)
    }

    #[inline]
    pub fn host_place(self) -> Address {
        self.0.at(agent::HOST)
    }

    #[inline]
    pub fn position_place(self) -> Address {
        self.0.at(agent::ROSTER_INDEX)
    }

    /// Only for a kind that migrates.
    #[inline]
    pub fn journey_place(self) -> Address {
        self.0.at(agent::HEADER_SIZE)
    }

    #[inline]
    pub fn id(self) -> i64 {
        self.id_place().load_u64() as i64
    }

    #[inline]
    pub fn host(self) -> u32 {
        self.host_place().load_u32()
    }

    #[inline]
    pub fn position(self) -> u32 {
        self.position_place().load_u32()
    }

    #[inline]
    pub fn is_in_transit(self) -> bool {
        self.position() == agent::IN_TRANSIT
    }

    /// Whether the slot only stands for an agent of another rank.
    #[inline]
    pub fn is_proxy(self) -> bool {
        self.position() == agent::ELSEWHERE
    }

    /// Living agents sort by this as `each_agent` visits them.
    pub fn place_in_order(self) -> (u32, i64) {
        if self.is_in_transit() {
            (u32::MAX, self.id())
        } else {
            (self.host(), (self.position() & !LEAVING).into())
        }
    }

    /// Whether a living one is in the roster of its host.
    #[inline]
    pub fn is_listed(self) -> bool {
        self.position() & !LEAVING < agent::ELSEWHERE
    }

    /// Only for a kind that migrates.
    #[inline]
    pub fn journey(self) -> Journey {
        self.journey_place().get()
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

    /// A lone agent's slot is kept in the roster itself.
    #[inline]
    pub fn lone_slot(self) -> Address {
        self.0.at(roster::DATA)
    }
}

/// Where one kind of agent lies in memory, gathered so that a move follows no pointers.
#[derive(Clone, Copy)]
pub(crate) struct AgentPool {
    pub kind: usize,
    records: (Address, usize),
    side_records: (Address, usize),
    rosters: (Address, usize),
    /// From a roster to that in the next row of a lattice, and otherwise 0.
    row: usize,
    arena: Address,
    /// The index among the free lists of that for chunks of one word.
    pub chunk_lists: usize,
    pub migrates: bool,
    pub is_shared: bool,
    pub is_linked: bool,
    /// The offset of its first table of links, if it has any.
    first_table: usize,
    pub has_lists: bool,
    /// The place of its `RosterHook::below`.
    pub hook_below: Address,
}

impl AgentPool {
    pub(super) fn new(world: &World, kind: usize) -> Self {
        let layout = &world.program.agents[kind];
        Self {
            kind,
            records: (world.arenas[kind].address(0), layout.stride),
            side_records: (world.side_records[kind].start(), layout.side_stride),
            rosters: (world.region_cell(layout.roster, 0), layout.roster.stride),
            row: if let Topology::Lattice(lattice) = &world.topologies[layout.host] {
                lattice.width as usize * layout.roster.stride
            } else {
                0
            },
            arena: world.rosters.address(0),
            chunk_lists: world.arenas.len(),
            migrates: layout.arrival.is_some(),
            is_shared: layout.sharing.is_some(),
            is_linked: world.program.is_linked(Kind::Agent(kind)),
            first_table: layout
                .parts
                .iter()
                .find(|part| part.role == Role::Links)
                .map_or(0, |part| part.column.offset),
            has_lists: layout.parts.iter().any(|field| field.shape.has_lists()),
            hook_below: Address::of_shared(&world.roster_hooks[kind].below),
        }
    }

    #[inline(always)]
    pub fn agent(self, slot: u32) -> Agent {
        Agent(self.records.0.at(slot as usize * self.records.1))
    }

    #[inline(always)]
    pub fn side_record(self, slot: u32) -> Address {
        self.side_records.0.at(slot as usize * self.side_records.1)
    }

    /// Zeroes all that follows the header.
    #[inline(always)]
    pub fn clear(self, slot: u32) {
        self.agent(slot)
            .0
            .at(agent::HEADER_SIZE)
            .fill_with_zeros(self.stride() - agent::HEADER_SIZE);
        if self.side_records.1 > 0 {
            self.side_record(slot).fill_with_zeros(self.side_records.1);
        }
    }

    /// For a kind with links. Another thread may be changing the table, and then it asks in vain.
    #[inline(always)]
    pub fn prefetch_partners(self, slot: u32) {
        Address(self.agent(slot).0.at(self.first_table + list::DATA).load_u64() as usize)
            .prefetch();
    }

    #[inline(always)]
    pub fn stride(self) -> usize {
        self.records.1
    }

    #[inline(always)]
    pub fn roster(self, region: u32) -> Roster {
        Roster(self.rosters.0.at(region as usize * self.rosters.1))
    }

    /// Asks the processor for an agent's region, and on a lattice for those above and below it.
    #[inline(always)]
    pub fn prefetch_surroundings(self, slot: u32) {
        let roster = self.roster(self.agent(slot).host()).0;
        [roster, roster.at(self.row), Address(roster.0.wrapping_sub(self.row))]
            .into_iter()
            .for_each(Address::prefetch);
    }

    /// Another thread may be changing the roster, and then it asks in vain.
    #[inline(always)]
    pub fn prefetch_fellows(self, slot: u32) {
        let roster = self.roster(self.agent(slot).host());
        let [len, data] = [roster::LEN, roster::DATA].map(|part| roster.0.at(part).load_u32());
        std::hint::select_unpredictable(len <= 1, roster.0, self.word(data)).prefetch();
    }

    /// Asks the processor for a region's only agent. For a crowd it asks in vain, which does no
    /// harm.
    #[inline(always)]
    pub fn prefetch_first(self, region: u32) {
        self.agent(self.roster(region).data()).0.prefetch();
    }

    /// A word of the arena in which chunks lie.
    #[inline(always)]
    pub fn word(self, index: u32) -> Address {
        self.arena.at(4 * index as usize)
    }

    #[inline(always)]
    pub fn chunk_size(self, roster: Roster) -> u32 {
        self.word(roster.data() - 1).get()
    }

    /// The address of a roster's slots.
    #[inline(always)]
    pub fn slots(self, roster: Roster) -> Address {
        std::hint::select_unpredictable(
            roster.len() <= 1,
            roster.lone_slot(),
            self.word(roster.data()),
        )
    }
}

impl World<'_> {
    #[inline]
    pub fn agent(&self, kind: usize, slot: u32) -> Agent {
        self.pools[kind].agent(slot)
    }

    #[inline]
    pub fn roster(&self, kind: usize, region: u32) -> Roster {
        self.pools[kind].roster(region)
    }

    #[inline]
    pub fn slots_in(
        &self,
        kind: usize,
        region: u32,
    ) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator + use<> {
        let roster = self.roster(kind, region);
        let slots = self.pools[kind].slots(roster);
        (0..roster.len() as usize).map(move |index| slots.at(4 * index).get())
    }

    /// Visits the slot of every agent of a kind: region by region, then those in transit by id.
    pub fn each_agent(&self, kind: usize, visit: impl FnMut(u32)) {
        let host = &self.program.regions[self.program.agents[kind].host];
        self.each_agent_in(kind, std::slice::from_ref(&(0..host.topology.count())), visit);
    }

    /// The same, for those that this rank holds.
    pub fn each_own_agent(&self, kind: usize, visit: impl FnMut(u32)) {
        self.each_agent_in(kind, &self.partition.own(self.program.agents[kind].host), visit);
    }

    /// The same, for those in these runs of regions, and all that are in transit here.
    pub fn each_agent_in(&self, kind: usize, runs: &[Range<u32>], mut visit: impl FnMut(u32)) {
        // A few agents are quicker to sort than the regions are to go through.
        let regions: usize = runs.iter().map(Range::len).sum();
        let is_sparse = (self.arenas[kind].used() as usize) < regions / 16;
        if !is_sparse {
            runs.iter()
                .cloned()
                .flatten()
                .for_each(|id| self.slots_in(kind, id).for_each(&mut visit));
            if !self.pools[kind].migrates {
                return;
            }
        }
        let place = |slot| {
            let found = self.agent(kind, slot);
            match found.position() & !LEAVING {
                agent::IN_TRANSIT => Some((u32::MAX, found.id(), slot)),
                agent::UNBORN | agent::ELSEWHERE => None,
                position => (is_sparse && is_among(runs, found.host()))
                    .then(|| (found.host(), position.into(), slot)),
            }
        };
        let mut rest: Vec<_> = self.living_slots(kind).filter_map(place).collect();
        rest.sort_unstable();
        rest.into_iter().for_each(|(.., slot)| visit(slot));
    }

    /// Whether its slots, of which `living` are in use, are quicker to go through than its regions.
    /// On a cluster they will not do, since some are proxies and ghosts.
    pub fn is_densely_pooled(&self, kind: usize, living: usize) -> bool {
        let regions = self.program.regions[self.program.agents[kind].host].topology.count();
        self.partition.ranks == 1
            && (self.pools[kind].migrates
                || self.arenas[kind].used() as usize <= regions as usize + 4 * living)
    }

    /// Those that hold an id, in no order that a model may see.
    pub fn living_slots(&self, kind: usize) -> impl Iterator<Item = u32> + use<> {
        let pool = self.pools[kind];
        (1..self.arenas[kind].used()).filter(move |&slot| pool.agent(slot).id() != agent::DEAD)
    }
}
