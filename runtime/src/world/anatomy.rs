//! What belongs to an entity besides its fields, for tools that inspect one.

use super::World;
use crate::abi::{Kind, agent, guest_book, list, roster};
use crate::event::Event;
use crate::memory::Address;

impl World<'_> {
    /// The kind and id of the region with this index among all.
    pub fn region_at(&self, region: u32) -> (Kind, u32) {
        let (kind, id) = self.locate_region(region);
        (Kind::Region(kind), id)
    }

    /// The same, with the kind as an index.
    pub(super) fn locate_region(&self, region: u32) -> (usize, u32) {
        let kind = self.program.regions.partition_point(|kind| kind.first <= region) - 1;
        (kind, region - self.program.regions[kind].first)
    }

    /// The kinds of agent that live in a kind.
    pub fn hosted_by(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.program.agents.len())
            .filter(move |&agents| Kind::Region(self.program.agents[agents].host) == kind)
    }

    pub fn is_target(&self, event: &Event, (kind, index): (Kind, u32)) -> bool {
        let route = self.route(event);
        route.handler.kind == kind
            && index == if route.is_agent { event.target } else { event.target - route.first }
    }

    /// The name, place and size of each thing that the runtime keeps for an entity.
    pub fn bookkeeping(&self, kind: Kind, index: u32) -> Vec<(&str, Address, usize)> {
        let cell = |column| self.cell(kind, column, index);
        let timers = self.program.handlers.iter().filter(|handler| handler.kind == kind);
        let mut parts: Vec<_> =
            timers.filter_map(|handler| Some(("epoch", cell(handler.epoch?), 4))).collect();
        match kind {
            Kind::Region(regions) => {
                parts.extend(
                    self.guest_books(kind, index)
                        .map(|(_, book)| ("guests", book, guest_book::SIZE)),
                );
                parts.push(("sends", cell(self.program.regions[regions].sends), 8));
                parts.extend(
                    self.hosted_by(kind)
                        .next()
                        .map(|_| ("births", cell(self.program.regions[regions].births), 8)),
                );
                parts.extend(
                    self.hosted_by(kind)
                        .map(|agents| ("roster", self.roster(agents, index).0, roster::SIZE)),
                );
            }
            Kind::Agent(agents) => {
                let record = self.agent(agents, index).0;
                parts.extend(
                    self.share_list(agents, index).map(|shares| ("shares", shares, list::SIZE)),
                );
                parts.extend([
                    ("id", record.at(agent::ID), 8),
                    ("here", record.at(agent::HOST), 4),
                    ("position", record.at(agent::ROSTER_INDEX), 4),
                ]);
                let journey =
                    ("journey", record.at(agent::HEADER_SIZE), size_of::<super::Journey>());
                parts.extend(self.program.agents[agents].arrival.map(|_| journey));
            }
        }
        parts
    }

    /// What the first context's share at this address counts.
    pub fn tally_name(&self, share: Address) -> String {
        let offset = share.0 - self.tallies_of(0).0;
        let counter = self
            .program
            .counters
            .iter()
            .find(|counter| counter.offset == offset)
            .map(|counter| counter.name.clone());
        let population = || {
            self.program
                .agents
                .iter()
                .find(|kind| kind.population == offset)
                .map(|kind| format!("count({})", kind.name))
        };
        counter.or_else(population).unwrap_or_default()
    }
}
