//! Finds the entity and the region that an event is for.

use super::World;
use super::agents::Agent;
use super::guests::NOT_BEGUN;
use super::values::each_buffer;
use crate::abi::{Column, Fault, Handler, Kind, Program, agent};
use crate::base::event::{Event, Key, NO_TIMER};
use crate::base::memory::Address;

/// What delivering an event to one handler takes, gathered in one place.
#[derive(Clone, Copy)]
pub(crate) struct Route<'p> {
    pub handler: &'p Handler,
    pub is_agent: bool,
    pub is_arrival: bool,
    pub is_share: bool,
    pub migrates: bool,
    /// Whether the arguments live on the heap, because they do not fit in the event.
    pub is_boxed: bool,
    /// Whether an argument may refer to an agent.
    pub names_agents: bool,
    pub arguments_size: usize,
    /// The index of its kind, among those of regions or of agents.
    pub kind: usize,
    /// The first region of the kind in which it runs.
    pub first: u32,
    /// The counts of sends of that kind of region.
    pub sends: Column,
}

impl<'p> Route<'p> {
    pub(super) fn new(program: &'p Program, index: usize) -> Self {
        let handler = &program.handlers[index];
        let (kind, regions, arrival, room) = match handler.kind {
            Kind::Region(kind) => (kind, &program.regions[kind], None, 16),
            Kind::Agent(kind) => {
                let agents = &program.agents[kind];
                (kind, &program.regions[agents.host], agents.arrival, 8)
            }
        };
        Self {
            handler,
            is_agent: matches!(handler.kind, Kind::Agent(_)),
            is_arrival: arrival == Some(index as u32),
            is_share: program
                .agents
                .iter()
                .flat_map(|agents| &agents.sharing)
                .any(|sharing| sharing.handler == index as u32),
            migrates: arrival.is_some(),
            is_boxed: handler.arguments.size() > room || handler.arguments.has_lists(),
            names_agents: handler.arguments.has_agents(),
            arguments_size: handler.arguments.size(),
            kind,
            first: regions.first,
            sends: regions.sends,
        }
    }

    /// Whether its events mean the same in every process.
    #[inline]
    pub fn is_plain(&self) -> bool {
        !(self.is_agent | self.is_boxed | self.names_agents)
    }

    #[inline]
    pub fn arguments(&self, event: &Event) -> Address {
        if self.is_boxed {
            Address(event.payload[0] as usize)
        } else {
            Address::of_shared(&event.payload)
        }
    }

    pub fn arguments_to_fill(&self, event: &mut Event) -> Address {
        if self.is_boxed { self.arguments(event) } else { Address::of(&mut event.payload) }
    }

    pub fn entity_id(&self, event: &Event) -> i64 {
        if self.is_agent { event.agent_id() } else { (event.target - self.first).into() }
    }

    /// Blames the handler of an event as a whole.
    pub fn fault_in(&self, event: &Event) -> Fault {
        let entity = Some((self.handler.kind, self.entity_id(event)));
        Fault { site: self.handler.site, time: event.time(), entity, ..Fault::default() }
    }

    /// Visits the heap memory that an event owns.
    pub fn each_buffer(&self, event: &Event, visit: &mut impl FnMut(Address, usize)) {
        if self.is_boxed {
            each_buffer(&self.handler.arguments, self.arguments(event), visit);
            visit(self.arguments(event), self.arguments_size);
        }
    }
}

impl<'p> World<'p> {
    #[inline]
    pub fn route(&self, event: &Event) -> &Route<'p> {
        &self.routes[event.handler as usize]
    }

    /// The region in which an event would run now. An agent may have moved on by the time it does.
    #[inline]
    pub fn home_of(&self, event: &Event) -> u32 {
        let route = self.route(event);
        if route.is_agent {
            route.first + self.agent(route.kind, event.target).host()
        } else {
            event.target
        }
    }

    /// Asks `admit` for what an event needs in order to start, and gives the region in which it
    /// runs.
    #[inline(always)]
    pub fn claim_target(&self, event: &Event, mut admit: impl FnMut(u32) -> bool) -> Option<u32> {
        let route = self.route(event);
        if route.is_agent {
            self.claim_agent(route.kind, event.target, event.key(), admit)
        } else {
            admit(event.target).then_some(event.target)
        }
    }

    /// Asks `admit` for the regions that decide the state of an agent at `key`, and gives its own.
    ///
    /// An agent belongs to its host from the moment that it sets out. If that was speculative and
    /// after `key`, the region that it left has to take the departure back.
    #[inline]
    pub fn claim_agent(
        &self,
        kind: usize,
        slot: u32,
        key: Key,
        mut admit: impl FnMut(u32) -> bool,
    ) -> Option<u32> {
        let layout = &self.program.agents[kind];
        let agent = self.agent(kind, slot);
        let first = self.program.regions[layout.host].first;
        loop {
            let host = agent.host();
            if !admit(first + host) {
                return None;
            }
            let is_alive = agent.id() != agent::DEAD;
            if agent.host() == host {
                let left_later =
                    is_alive && layout.arrival.is_some() && agent.journey().departure() > key;
                return (!left_later || admit(agent.journey().origin)).then_some(first + host);
            }
        }
    }

    /// Whether an event still counts: it is not cancelled, and its agent lives and is not on an
    /// endless journey.
    #[inline(always)]
    pub fn is_live(&self, event: &Event) -> bool {
        let route = self.route(event);
        let index = if route.is_agent {
            let agent = self.agent(route.kind, event.target);
            if agent.id() != event.agent_id()
                || route.migrates && agent.journey().arrival_bits == f64::INFINITY.to_bits()
                || route.is_arrival && !arrives_at(agent, event)
                || route.is_share && !self.awaits_share(event)
            {
                return false;
            }
            event.target
        } else {
            event.target - route.first
        };
        let epoch = |column| self.cell(route.handler.kind, column, index).get::<u32>();
        event.epoch == NO_TIMER || route.handler.epoch.map(epoch) == Some(event.epoch)
    }

    /// Whether a live event must wait for its agent to arrive.
    #[inline(always)]
    pub fn is_due_in_transit(&self, route: &Route, event: &Event) -> bool {
        route.migrates && !route.is_arrival && {
            let journey = self.agent(route.kind, event.target).journey();
            (event.time_bits, event.depth) <= (journey.arrival_bits, journey.gate)
        }
    }

    #[inline(never)]
    fn awaits_share(&self, event: &Event) -> bool {
        let mut shares = self.shares_of(self.route(event).kind, event.target);
        shares.any(|share| share.seat == NOT_BEGUN && share.ticket == event.order)
    }

    #[inline]
    pub fn prefetch_target(&self, event: &Event) {
        let route = self.route(event);
        if route.is_agent {
            self.agent(route.kind, event.target).0.prefetch_for_writing();
        } else {
            self.region_cell(route.sends, event.target - route.first).prefetch_for_writing();
        }
    }

    /// Frees what an event owns, when it will never run.
    pub fn discard(&self, event: &Event) {
        self.route(event).each_buffer(event, &mut Address::free);
    }
}

/// An arrival can outlive its undone departure, until the anti-message catches up.
fn arrives_at(agent: Agent, arrival: &Event) -> bool {
    agent.is_in_transit() && agent.journey().arrival_bits == arrival.time_bits
}
