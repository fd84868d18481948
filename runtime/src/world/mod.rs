//! The state of a model: regions, agents, globals and counters.
//!
//! A `World` only locates and reads things. Changes go through a `Context`, which can undo them.

mod agents;
mod arena;
mod digest;
mod entities;
pub(crate) mod guests;
mod holders;
mod link_index;
pub(crate) mod links;
mod memory_use;
mod observer;
pub(crate) mod occupants;
mod partition;
mod pick_index;
mod reading;
mod routes;
mod stalls;
mod vacancies;
pub(crate) mod values;
pub(crate) mod watches;

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) use agents::{Agent, AgentPool, Roster};
pub(crate) use arena::{Arena, FreeList, SharedFreeList};
pub(crate) use holders::Holder;
pub(crate) use observer::{Observed, Observer, SharedObserver};
pub(crate) use partition::{Partition, Runs, is_among};
pub(crate) use pick_index::Listed;
pub(crate) use routes::Route;

use self::link_index::LinkIndex;
use self::pick_index::PickIndex;
use self::vacancies::Vacancies;
use self::watches::{RosterHook, change_set_for};
use crate::abi::{Column, Kind, Part, Program, RegionKind, agent, edges, state};
use crate::base::change_set::ChangeSet;
use crate::base::event::Event;
use crate::base::exact_sum::ExactSum;
use crate::base::memory::{Address, Mapping};
use crate::base::random::{Purpose, combine};
use crate::options::Options;
use crate::space::Topology;

/// Rosters come in sizes of 2ⁿ words.
const ROSTER_SIZES: usize = 32;
/// Threads' tallies lie this far apart, so that they share no cache line.
const TALLY_ALIGNMENT: usize = 128;

/// Looks at each event that has just run, with the index of its entity and the events that it has
/// sent. What it gives joins the event's outputs.
pub(crate) type Probe = fn(&World, &Event, u32, &mut dyn Iterator<Item = Event>) -> u64;

pub(crate) struct World<'p> {
    pub program: &'p Program,
    pub seed: u64,
    pub abandoned: std::sync::Arc<std::sync::atomic::AtomicBool>,
    pub partition: Partition,
    /// How many contexts may work on this world at once, and how many of the first have been made.
    pub contexts: usize,
    pub contexts_made: AtomicUsize,
    /// For each kind of region, with its graph drawn if that is random.
    pub topologies: Vec<Topology>,
    pub vacancies: Vec<Option<Vacancies>>,
    pub watches: Vec<ChangeSet>,
    /// For each kind of agent, like the next four.
    roster_hooks: Vec<RosterHook>,
    pick_indices: Vec<PickIndex>,
    pub arenas: Vec<Arena>,
    side_records: Vec<Mapping>,
    pub pools: Vec<AgentPool>,
    /// For each kind of link.
    pub link_indices: Vec<LinkIndex>,
    pub rosters: Arena,
    /// One for each kind of agent, then one for each size of roster.
    pub shared_free_lists: Vec<SharedFreeList>,
    pub routes: Vec<Route<'p>>,
    /// Whether it pays to prefetch the targets of events.
    pub outgrows_cache: bool,
    pub probe: Option<Probe>,
    pub observer: Option<SharedObserver>,
    /// Whether workers stall at random.
    pub is_hostile: bool,
    pub max_memory: Option<u64>,
    pub runs_at_once: usize,
    /// The program's state block, and then the scripts' count of sends.
    state: Mapping,
    tallies: Mapping,
    tallies_stride: usize,
}

impl<'p> World<'p> {
    pub fn new(program: &'p Program, options: &Options, contexts: usize) -> io::Result<Self> {
        let seed = options.seed;
        let place = options.network.as_ref().map_or((0, 1), |it| (it.rank(), it.ranks()));
        memory_use::check_regions(program, options, place.1)?;
        let sharers = (program.agents.len() + 1) * options.runs_at_once;
        let tallies_stride = program.tallies_size.next_multiple_of(TALLY_ALIGNMENT);
        let arenas = program.agents.iter().map(|kind| Arena::new(kind.stride, sharers));
        let arenas = arenas.collect::<io::Result<Vec<_>>>()?;
        let side_records = arenas
            .iter()
            .zip(&program.agents)
            .map(|(arena, kind)| Mapping::new(arena.capacity() * kind.side_stride));
        let drawn = |(layout, kind): (&RegionKind, u64)| {
            layout.topology.drawn(|own| {
                combine(
                    Purpose::Graph.key(own.unwrap_or(seed)),
                    if own.is_some() { 0 } else { kind },
                )
            })
        };
        let vacancies = |layout: &RegionKind| {
            layout.tracks_vacancies.then(|| Vacancies::new(layout.topology.count()))
        };
        let topologies: Vec<_> = program.regions.iter().zip(0..).map(drawn).collect();
        let partition =
            Partition::new(&topologies, place, options.rebinds_at_random.then_some(seed));
        let mut world = Self {
            pools: Vec::new(),
            watches: program
                .watches
                .iter()
                .map(|watch| change_set_for(program, watch, options.tracked_share))
                .collect(),
            roster_hooks: (0..program.agents.len())
                .map(|kind| RosterHook::new(program, kind))
                .collect(),
            pick_indices: program.agents.iter().map(|_| PickIndex::default()).collect(),
            link_indices: program.links.iter().map(|_| LinkIndex::default()).collect(),
            topologies,
            vacancies: program.regions.iter().map(vacancies).collect(),
            program,
            seed,
            abandoned: options.abandoned.clone(),
            partition,
            contexts,
            contexts_made: AtomicUsize::new(0),
            state: Mapping::new(program.state_size.next_multiple_of(8) + 8)?,
            side_records: side_records.collect::<io::Result<_>>()?,
            arenas,
            rosters: if program.agents.is_empty() {
                Arena::unused(4)
            } else {
                Arena::new(4, sharers)
            }?,
            shared_free_lists: (0..program.agents.len() + ROSTER_SIZES)
                .map(|_| SharedFreeList::default())
                .collect(),
            routes: (0..program.handlers.len()).map(|index| Route::new(program, index)).collect(),
            outgrows_cache: program.state_size > 128 << 10 || !program.agents.is_empty(),
            probe: None,
            observer: None,
            is_hostile: options.stalls_at_random,
            max_memory: options.max_memory,
            runs_at_once: options.runs_at_once,
            tallies: Mapping::new(tallies_stride * contexts)?,
            tallies_stride,
        };
        world.pools = (0..program.agents.len()).map(|kind| AgentPool::new(&world, kind)).collect();
        world.state().at(state::ROSTERS).set(world.rosters.address(0));
        for (kind, arena) in world.arenas.iter().enumerate() {
            world.state().at(state::pool(kind)).set(arena.address(0));
            world.state().at(state::side_records(kind)).set(world.side_records[kind].start());
            // So a reference that is all zeros points at a dead agent.
            Agent(arena.address(0)).id_place().set(agent::DEAD);
        }
        for (layout, topology) in program.regions.iter().zip(&world.topologies) {
            let Topology::Graph(graph) = topology else { continue };
            for (offset, rows) in [
                (edges::OUTWARD, &graph.outward),
                (edges::INWARD, graph.inward.as_ref().unwrap_or(&graph.outward)),
            ] {
                world.state().at(layout.edges + offset).set(
                    [&rows.starts, &rows.targets].map(|words| words.as_ptr().expose_provenance()),
                );
            }
        }
        Ok(world)
    }

    #[inline]
    pub fn state(&self) -> Address {
        self.state.start()
    }

    pub fn script_sends(&self) -> Address {
        self.state().at(self.program.state_size.next_multiple_of(8))
    }

    #[inline]
    pub fn region_cell(&self, column: Column, id: u32) -> Address {
        self.state().at(column.offset + column.stride * id as usize)
    }

    /// The place of a column's value for the region with this id, or the agent in this slot.
    #[inline]
    pub fn cell(&self, kind: Kind, column: Column, index: u32) -> Address {
        match kind {
            Kind::Region(_) => self.region_cell(column, index),
            Kind::Agent(kind) if column.is_aside => {
                self.pools[kind].side_record(index).at(column.offset)
            }
            Kind::Agent(kind) => self.agent(kind, index).0.at(column.offset),
        }
    }

    pub fn tallies_of(&self, context: usize) -> Address {
        self.tallies.start().at(context * self.tallies_stride)
    }

    /// The places of all threads' shares of one tally. They may be read only while all are held.
    pub fn shares(&self, offset: usize) -> impl Iterator<Item = Address> {
        (0..self.contexts_made.load(Ordering::Relaxed))
            .map(move |context| self.tallies_of(context).at(offset))
    }

    pub fn tally(&self, offset: usize) -> i128 {
        self.shares(offset).fold(0, |total, share| total.wrapping_add(share.get()))
    }

    pub fn float_tally(&self, offset: usize) -> f64 {
        self.exact_tally(offset).total()
    }

    pub fn exact_tally(&self, offset: usize) -> ExactSum {
        let mut total = ExactSum::ZERO;
        self.shares(offset).for_each(|share| total.merge(share.get()));
        total
    }

    fn free_lists_in(&self, kind: Kind, index: u32, parts: &[Part]) {
        self.each_guest_buffer(kind, index, &mut Address::free);
        for part in parts {
            values::each_buffer(
                &part.shape,
                self.cell(kind, part.column, index),
                &mut Address::free,
            );
        }
    }
}

impl Drop for World<'_> {
    fn drop(&mut self) {
        let has_lists = |parts: &[Part]| parts.iter().any(|part| part.shape.has_lists());
        for global in &self.program.globals {
            values::each_buffer(&global.shape, self.state().at(global.offset), &mut Address::free);
        }
        for (kind, layout) in self.program.regions.iter().enumerate() {
            if has_lists(&layout.parts) || self.guest_books(Kind::Region(kind), 0).next().is_some()
            {
                let ids = 0..layout.topology.count();
                ids.for_each(|id| self.free_lists_in(Kind::Region(kind), id, &layout.parts));
            }
        }
        for (kind, layout) in self.program.agents.iter().enumerate() {
            if has_lists(&layout.parts) || layout.sharing.is_some() {
                self.living_slots(kind)
                    .for_each(|slot| self.free_lists_in(Kind::Agent(kind), slot, &layout.parts));
            }
        }
    }
}
