//! Which rank holds which regions: each has an equal run of the ids of every kind.

use std::ops::Range;

use super::World;
use crate::abi::{Program, agent};
use crate::base::event::Event;

pub(crate) struct Partition {
    pub rank: usize,
    pub ranks: usize,
    /// For each kind, how many regions there are, and which are this rank's.
    kinds: Vec<(u64, Range<u32>)>,
}

impl Partition {
    /// Outside a cluster there is one rank, which holds everything.
    pub fn new(program: &Program, rank: usize, ranks: usize) -> Self {
        let counts = program.regions.iter().map(|kind| u64::from(kind.topology.count()));
        let kinds = counts.map(|count| (count, part(count, rank, ranks))).collect();
        Self { rank, ranks, kinds }
    }

    #[inline]
    pub fn own(&self, kind: usize) -> Range<u32> {
        self.kinds[kind].1.clone()
    }

    #[inline]
    pub fn owns(&self, kind: usize, id: u32) -> bool {
        self.kinds[kind].1.contains(&id)
    }

    pub fn part_of(&self, rank: usize, kind: usize) -> Range<u32> {
        part(self.kinds[kind].0, rank, self.ranks)
    }

    pub fn rank_of(&self, kind: usize, id: u32) -> usize {
        (u64::from(id) * self.ranks as u64 / self.kinds[kind].0) as usize
    }
}

fn part(count: u64, rank: usize, ranks: usize) -> Range<u32> {
    let start = |rank: usize| (count * rank as u64).div_ceil(ranks as u64) as u32;
    start(rank)..start(rank + 1)
}

impl World<'_> {
    /// The rank that holds a region, by its index among all.
    pub fn rank_of(&self, region: u32) -> usize {
        let (kind, id) = self.locate_region(region);
        self.partition.rank_of(kind, id)
    }

    /// Whether an agent's host, or its destination, is one of this rank's regions.
    #[inline]
    pub fn has_own_host(&self, kind: usize, slot: u32) -> bool {
        self.partition.owns(self.program.agents[kind].host, self.agent(kind, slot).host())
    }

    /// Whether an event's target is on another rank, or has set out for one.
    #[inline]
    pub fn is_abroad(&self, event: &Event) -> bool {
        let route = self.route(event);
        if !route.is_agent {
            return !self.partition.owns(route.kind, event.target - route.first);
        }
        let target = self.agent(route.kind, event.target);
        target.id() == event.agent_id()
            && (target.position() == agent::ELSEWHERE
                || !self.has_own_host(route.kind, event.target))
    }
}
