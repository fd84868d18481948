//! The turns of one `ask`, with their order and their random streams.
//!
//! Each turn has a *ticket*: a word with its *moment* in the upper half, and in the lower an index
//! by which its entity is found. Turns run in the order of their *keys*, whose upper half is the
//! moment too. So any thread can list and sort any share of the turns.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Task, Uncommitted};
use crate::abi::{Kind, agent};
use crate::base::memory::Address;
use crate::base::random::combine;
use crate::base::spread_sort::SpreadSort;
use crate::world::{Agent, AgentPool, World};

/// How many turns ahead an agent is fetched into the cache. Its region and its roster follow.
const PREFETCH_DISTANCE: usize = 16;

#[inline(always)]
pub(crate) fn moment_of(ticket: u64) -> u64 {
    ticket >> 32
}

/// Runs all turns of an `ask` on several threads, with the result that they would have in order.
pub(crate) trait AskEngine: Send {
    /// Gives none if it leaves them to the caller.
    fn run(&mut self, ask: &Ask) -> Option<Uncommitted>;

    /// Hears how long those took.
    fn note_in_order(&mut self, ask: &Ask, seconds: f64);

    /// It need not hear of an `ask` with fewer turns than this.
    fn fewest_turns(&self) -> usize;
    fn figures(&self) -> AskFigures;
}

/// What an [`AskEngine`] has done. The report explains the counts.
#[derive(Clone, Copy, Default)]
pub(crate) struct AskFigures {
    pub turns: u64,
    pub by_helpers: u64,
    pub waits: u64,
    pub strayed: u64,
    pub undone: u64,
    pub critical_path: u64,
    /// Of all asks that it has heard of.
    pub seconds: f64,
    /// The method on which most of those were spent in order, and the engine's speed in its last
    /// trial of that, as a ratio.
    pub most_in_order: Option<(usize, Option<f64>)>,
}

/// One `ask` of many entities.
#[derive(Clone, Copy)]
pub(crate) struct Ask<'a> {
    pub turn: usize,
    pub arguments: Address,
    /// Whether the memory of the dead may be used again once it is over.
    pub may_recycle: bool,
    pub turns: usize,
    /// The indices of tickets are below this. They are slots, ids of regions, or places in `listed`.
    pub indices: u32,
    /// The entities in their order, unless it asks a whole kind.
    pub listed: Option<&'a [(u32, i64)]>,
    /// For a joint ask, those of its kinds, whose indices follow one another.
    pub parts: &'a [Ask<'a>],
    pub(super) pool: Option<AgentPool>,
    pub(super) reads_rosters: bool,
    pub time: f64,
    pub seeds: Seeds,
}

/// The keys of the turns' order, and of their random streams.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Seeds {
    pub(super) order: u64,
    pub(super) stream: u64,
}

impl<'a> Ask<'a> {
    /// Of all of a kind that this process has. The caller says how many `turns` there are.
    pub fn new(world: &World, turn: usize, arguments: Address, time: f64, seeds: Seeds) -> Self {
        let (pool, indices) = match world.program.turns[turn].kind {
            Kind::Region(kind) => (None, world.topologies[kind].count()),
            Kind::Agent(kind) => (Some(world.pools[kind]), world.arenas[kind].used()),
        };
        Self {
            turn,
            arguments,
            may_recycle: false,
            turns: indices as usize,
            indices,
            listed: None,
            parts: &[],
            pool,
            reads_rosters: pool.is_some_and(|pool| {
                world.program.agents[pool.kind].occupant_maps.is_empty()
                    && !world.program.is_placeless(pool.kind)
            }),
            time,
            seeds,
        }
    }

    /// Gives none if there are too many.
    pub fn joint(turn: usize, parts: &'a [Self]) -> Option<Self> {
        let indices = parts.iter().try_fold(0_u32, |sum, part| sum.checked_add(part.indices))?;
        let turns = parts.iter().map(|part| part.turns).sum();
        Some(Self { turn, turns, indices, parts, ..parts[0] })
    }

    /// It prefetches no roster, since an agent's host may be no region.
    pub fn without_rosters(self) -> Self {
        Self { reads_rosters: false, ..self }
    }

    /// Adds the tickets with these indices whose agents are in the rosters of some regions.
    pub fn list_residents(
        &self,
        indices: Range<u32>,
        is_wanted: impl Fn(u32) -> bool,
        tickets: &mut Vec<u64>,
    ) {
        let start = tickets.len();
        tickets.resize(start + indices.len(), 0);
        let places = &mut tickets[start..];
        let count = self.specialised(
            #[inline(always)]
            |ask| {
                indices.clone().fold(0, |count, index| {
                    places[count] = ask.ticket(index);
                    let is_resident = |it: Agent| {
                        (it.id() != agent::DEAD) & it.is_listed() & is_wanted(it.host())
                    };
                    count + usize::from(ask.agent(index.into()).is_some_and(is_resident))
                })
            },
        );
        tickets.truncate(start + count);
    }

    /// Unless the ticket is a region's.
    #[inline(always)]
    pub fn agent(&self, ticket: u64) -> Option<Agent> {
        self.agent_of(ticket).map(|(pool, slot, _)| pool.agent(slot))
    }

    /// The turn of an entity that may have no ticket here, in an ask of one whole kind.
    pub fn task_of(&self, entity: (u32, i64)) -> Task {
        let stream = combine(self.seeds.stream, entity.1 as u64);
        Task { turn: self.turn, entity, stream, time: self.time }
    }

    /// Calls `work` in a copy for each sort of ask, so that its loops need not tell them apart.
    #[inline(always)]
    pub fn specialised<R>(&self, mut work: impl FnMut(Self) -> R) -> R {
        match (self.listed, self.pool) {
            _ if !self.parts.is_empty() => work(*self),
            (Some(_), _) => work(Self { parts: &[], ..*self }),
            (None, Some(pool)) => {
                work(Self { parts: &[], listed: None, pool: Some(pool), ..*self })
            }
            (None, None) => work(Self { parts: &[], listed: None, pool: None, ..*self }),
        }
    }

    /// The part that has a ticket, by its number and as an ask; and what that calls the ticket.
    #[inline(always)]
    pub fn part_with(&self, mut ticket: u64) -> (usize, &Self, u64) {
        for (number, part) in self.parts.iter().enumerate() {
            if (ticket as u32) < part.indices {
                return (number, part, ticket);
            }
            ticket -= u64::from(part.indices);
        }
        (0, self, ticket)
    }

    /// Lists the tickets with these indices whose entities live.
    pub fn list(&self, indices: Range<u32>, tickets: &mut Vec<u64>) {
        tickets.resize(indices.len(), 0);
        let places = tickets.as_mut_slice();
        let count = self.specialised(
            #[inline(always)]
            |ask| {
                // Which slots are dead is random, so this takes no branch on it.
                indices.clone().fold(0, |count, index| {
                    places[count] = ask.ticket(index);
                    count + usize::from(ask.is_alive(index.into()))
                })
            },
        );
        tickets.truncate(count);
    }

    #[inline(always)]
    pub fn ticket(&self, index: u32) -> u64 {
        let (_, part, own) = self.part_with(index.into());
        let (_, id) = part.entity(own as u32);
        let order = match self.listed {
            Some(_) => u64::from(index * (u32::MAX / self.indices)) << 32,
            None => combine(part.seeds.order, id as u64),
        };
        order & !0xffff_ffff | u64::from(index)
    }

    #[inline(always)]
    fn entity(&self, index: u32) -> (u32, i64) {
        match (self.listed, self.pool) {
            (Some(listed), _) => listed[index as usize],
            (None, Some(pool)) => (index, pool.agent(index).id()),
            (None, None) => (index, index.into()),
        }
    }

    #[inline(always)]
    pub fn is_alive(&self, ticket: u64) -> bool {
        let (_, part, ticket) = self.part_with(ticket);
        let (slot, id) = part.entity(ticket as u32);
        part.pool.is_none_or(|pool| (id != agent::DEAD) & (pool.agent(slot).id() == id))
    }

    /// For one that lives.
    #[inline(always)]
    pub fn key(&self, ticket: u64) -> u64 {
        let (_, part, ticket) = self.part_with(ticket);
        match (part.listed, part.pool) {
            (None, Some(_)) => combine(part.seeds.order, part.entity(ticket as u32).1 as u64),
            _ => ticket,
        }
    }

    /// The id of the region in which the turn would run now.
    #[inline(always)]
    pub fn region(&self, ticket: u64) -> u32 {
        let (_, part, ticket) = self.part_with(ticket);
        let (index, _) = part.entity(ticket as u32);
        part.pool.map_or(index, |pool| pool.agent(index).host())
    }

    #[inline(always)]
    pub fn task(&self, ticket: u64) -> Task {
        let (_, part, ticket) = self.part_with(ticket);
        let entity = part.entity(ticket as u32);
        let own = if part.listed.is_some() { ticket & 0xffff_ffff } else { entity.1 as u64 };
        Task { turn: part.turn, entity, stream: combine(part.seeds.stream, own), time: part.time }
    }

    /// Puts the sorter's tickets, whose entities live, in the order of their keys.
    pub fn sort(&self, sorter: &mut SpreadSort, tickets: &mut Vec<u64>) {
        sorter.sort_into(tickets, |tied| tied.sort_by_key(|&ticket| self.key(ticket)));
    }

    /// Has the processor fetch what the turns after the one at this position will need.
    #[inline(always)]
    pub fn prefetch(&self, tickets: &[u64], position: usize) {
        if self.listed.is_some() || position + PREFETCH_DISTANCE >= tickets.len() {
            return;
        }
        if let Some((pool, slot, _)) = self.agent_of(tickets[position + PREFETCH_DISTANCE]) {
            pool.agent(slot).0.prefetch_for_writing();
        }
        match self.agent_of(tickets[position + PREFETCH_DISTANCE / 2]) {
            Some((pool, slot, _)) if pool.is_linked => pool.prefetch_partners(slot),
            Some((pool, slot, true)) => pool.prefetch_surroundings(slot),
            _ => {}
        }
        if let Some((pool, slot, true)) = self.agent_of(tickets[position + PREFETCH_DISTANCE / 4]) {
            pool.prefetch_fellows(slot);
        }
    }

    /// Its pool and slot, and whether its turn is likely to read rosters.
    #[inline(always)]
    fn agent_of(&self, ticket: u64) -> Option<(AgentPool, u32, bool)> {
        let (_, part, ticket) = self.part_with(ticket);
        Some((part.pool?, ticket as u32, part.reads_rosters))
    }
}
