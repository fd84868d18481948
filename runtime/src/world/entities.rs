//! Finds entities by index, and names tallies.

use super::World;
use crate::abi::Kind;
use crate::base::memory::Address;

impl World<'_> {
    /// The kind and id of the region with this index among all.
    pub fn region_at(&self, region: u32) -> (Kind, u32) {
        let (kind, id) = self.locate_region(region);
        (Kind::Region(kind), id)
    }

    /// The same, with the kind as an index.
    pub fn locate_region(&self, region: u32) -> (usize, u32) {
        let kind = self.program.regions.partition_point(|kind| kind.first <= region) - 1;
        (kind, region - self.program.regions[kind].first)
    }

    /// That of a region, or of the agent in a slot.
    #[inline]
    pub fn id_of(&self, kind: Kind, index: u32) -> i64 {
        if let Kind::Agent(kind) = kind { self.agent(kind, index).id() } else { index.into() }
    }

    /// The index among all regions of a region, or of an agent's host.
    pub fn region_of(&self, kind: Kind, index: u32) -> u32 {
        let (kind, id) = match kind {
            Kind::Region(kind) => (kind, index),
            Kind::Agent(kind) => (self.program.agents[kind].host, self.agent(kind, index).host()),
        };
        self.program.regions[kind].first + id
    }

    /// The ids of a kind of region, or the slots of a kind of agent, in collection order.
    pub fn indices_of(&self, kind: Kind) -> Vec<u32> {
        let mut indices = Vec::new();
        match kind {
            Kind::Region(kind) => indices.extend(0..self.topologies[kind].count()),
            Kind::Agent(kind) => self.each_agent(kind, |slot| indices.push(slot)),
        }
        indices
    }

    /// The kinds of agent that live in a kind.
    pub fn hosted_by(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.program.agents.len())
            .filter(move |&agents| Kind::Region(self.program.agents[agents].host) == kind)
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
        let agents = self.program.agents.iter().map(|kind| (kind.population, &kind.name));
        let links = self.program.links.iter().map(|kind| (kind.count, &kind.name));
        let counted = agents.chain(links).find(|(count, _)| *count == offset);
        counter.or(counted.map(|(_, name)| format!("count({name})"))).unwrap_or_default()
    }
}
