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
    pub(super) fn locate_region(&self, region: u32) -> (usize, u32) {
        let kind = self.program.regions.partition_point(|kind| kind.first <= region) - 1;
        (kind, region - self.program.regions[kind].first)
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
