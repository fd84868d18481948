//! Decides whom an `ask` reaches, in what order, and with which random streams.
//!
//! Each turn has a *ticket*: a word with its *moment* in the upper half, and in the lower an index
//! by which its entity is found. Turns run in the order of their *keys*, whose upper half is the
//! moment too. So any thread can list and sort any share of the turns.

use std::mem::take;
use std::ops::Range;
use std::time::Instant;

use super::{Context, Task, Uncommitted};
use crate::abi::{EVERYTHING, Kind, STEPS, Shape, agent};
use crate::base::memory::Address;
use crate::base::random::combine;
use crate::base::spread_sort::SpreadSort;
use crate::world::AgentPool;
use crate::world::values::List;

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
    pool: Option<AgentPool>,
    reads_rosters: bool,
    time: f64,
    order_key: u64,
    stream_key: u64,
}

impl Ask<'_> {
    /// Calls `work` in a copy for each sort of ask, so that its loops need not tell them apart.
    #[inline(always)]
    pub fn specialised<R>(&self, mut work: impl FnMut(Self) -> R) -> R {
        match (self.listed, self.pool) {
            (Some(_), _) => work(*self),
            (None, Some(pool)) => work(Self { listed: None, pool: Some(pool), ..*self }),
            (None, None) => work(Self { listed: None, pool: None, ..*self }),
        }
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
        let (_, id) = self.entity(index);
        let order = match self.listed {
            Some(_) => u64::from(index * (u32::MAX / self.indices)) << 32,
            None => combine(self.order_key, id as u64),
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
        let (slot, id) = self.entity(ticket as u32);
        self.pool.is_none_or(|pool| (id != agent::DEAD) & (pool.agent(slot).id() == id))
    }

    /// For one that lives.
    #[inline(always)]
    pub fn key(&self, ticket: u64) -> u64 {
        match (self.listed, self.pool) {
            (None, Some(_)) => combine(self.order_key, self.entity(ticket as u32).1 as u64),
            _ => ticket,
        }
    }

    /// The id of the region in which the turn would run now.
    #[inline(always)]
    pub fn region(&self, ticket: u64) -> u32 {
        let (index, _) = self.entity(ticket as u32);
        self.pool.map_or(index, |pool| pool.agent(index).host())
    }

    #[inline(always)]
    pub fn task(&self, ticket: u64) -> Task {
        let entity = self.entity(ticket as u32);
        let own = if self.listed.is_some() { ticket & 0xffff_ffff } else { entity.1 as u64 };
        Task { turn: self.turn, entity, stream: combine(self.stream_key, own), time: self.time }
    }

    /// Puts the sorter's tickets, whose entities live, in the order of their keys.
    pub fn sort(&self, sorter: &mut SpreadSort, tickets: &mut Vec<u64>) {
        sorter.sort_into(tickets, |tied| tied.sort_by_key(|&ticket| self.key(ticket)));
    }

    /// Has the processor fetch what the turns after the one at this position will need.
    #[inline(always)]
    pub fn prefetch(&self, tickets: &[u64], position: usize) {
        if let (Some(pool), None, Some(&later)) =
            (self.pool, self.listed, tickets.get(position + PREFETCH_DISTANCE))
        {
            pool.agent(later as u32).0.prefetch_for_writing();
            if self.reads_rosters {
                pool.prefetch_surroundings(tickets[position + PREFETCH_DISTANCE / 2] as u32);
                pool.prefetch_fellows(tickets[position + PREFETCH_DISTANCE / 4] as u32);
            }
        }
    }
}

impl Context<'_> {
    /// Asks one entity, which may be dead.
    pub fn ask_one(&mut self, turn: usize, entity: (u32, i64), arguments: Address) {
        let task = Task { turn, entity, stream: self.stream.next(), time: self.key.time() };
        self.take_turns(turn, arguments, 1, |_| task);
    }

    /// Asks all of a kind. The order is that of a hash of their ids, so no roster is looked at.
    pub fn ask_all(&mut self, turn: usize, arguments: Address, may_recycle: bool) {
        let world = self.world;
        let footprint = world.program.turns[turn].footprint.as_ref();
        if !self.await_turns(footprint.map_or(EVERYTHING, |found| found.listed_by | STEPS), 0) {
            return;
        }
        let indices = match world.program.turns[turn].kind {
            Kind::Region(kind) => world.topologies[kind].count(),
            Kind::Agent(kind) => world.arenas[kind].used(),
        };
        let order_key = self.stream.next();
        let mut ask = Ask { order_key, ..self.begin_ask(turn, arguments, may_recycle, indices) };
        if let Some(pool) = ask.pool {
            ask.turns = self.population(pool.kind);
        }
        self.carry_out(ask);
    }

    /// Asks the entities in a local list, in random order.
    pub fn ask_each(&mut self, turn: usize, list: List, arguments: Address, may_recycle: bool) {
        let kind = self.world.program.turns[turn].kind;
        let entity = |index: usize| match kind {
            Kind::Agent(kind) => {
                let item = list.data.at(index * Shape::Agent(kind).size());
                (item.at(agent::REFERENCE_SLOT).get(), item.get())
            }
            Kind::Region(_) => {
                let id: u32 = list.data.at(4 * index).get();
                (id, id.into())
            }
        };
        let mut listed: Vec<_> = (0..list.len as usize).map(entity).collect();
        for last in (1..listed.len()).rev() {
            listed.swap(last, self.stream.below(last as u64 + 1) as usize);
        }
        let ask = self.begin_ask(turn, arguments, may_recycle, list.len);
        self.carry_out(Ask { listed: Some(&listed), ..ask });
    }

    fn begin_ask(
        &mut self,
        turn: usize,
        arguments: Address,
        may_recycle: bool,
        indices: u32,
    ) -> Ask<'static> {
        let world = self.world;
        let pool = match world.program.turns[turn].kind {
            Kind::Region(_) => None,
            Kind::Agent(kind) => Some(world.pools[kind]),
        };
        Ask {
            turn,
            arguments,
            may_recycle,
            turns: indices as usize,
            indices,
            listed: None,
            pool,
            reads_rosters: pool
                .is_some_and(|pool| world.program.agents[pool.kind].occupant_maps.is_empty()),
            time: self.key.time(),
            order_key: 0,
            stream_key: self.stream.next(),
        }
    }

    fn carry_out(&mut self, ask: Ask) {
        let Some(mut engine) = self.turns.ask_engine.take_if(|it| ask.turns >= it.fewest_turns())
        else {
            return self.ask_in_order(ask);
        };
        if self.await_turns(EVERYTHING, 0) {
            if let Some(uncommitted) = engine.run(&ask) {
                self.turns.count += ask.turns as u64;
                self.absorb(uncommitted);
            } else {
                let started = Instant::now();
                self.ask_in_order(ask);
                engine.note_in_order(&ask, started.elapsed().as_secs_f64());
            }
        }
        self.turns.ask_engine = Some(engine);
    }

    fn ask_in_order(&mut self, ask: Ask) {
        let mut tickets = take(&mut self.turns.tickets);
        if ask.listed.is_some() {
            tickets.clear();
            tickets.extend(0..u64::from(ask.indices));
        } else {
            ask.list(0..ask.indices, &mut self.turns.sorter.unsorted);
            ask.sort(&mut self.turns.sorter, &mut tickets);
        }
        ask.specialised(
            #[inline(always)]
            |ask| {
                self.take_turns(
                    ask.turn,
                    ask.arguments,
                    tickets.len(),
                    #[inline(always)]
                    |position| {
                        ask.prefetch(&tickets, position);
                        ask.task(tickets[position])
                    },
                )
            },
        );
        self.turns.tickets = tickets;
    }
}
