//! Finds the k-th agent of a kind in O(log n), so that `pick` need not list them all.

use super::World;

/// A Fenwick tree over the lengths of the rosters. It is brought up to date only when it is used,
/// so a model that seldom picks pays little for its moves.
#[derive(Default)]
pub(crate) struct PickIndex {
    lengths: Vec<u32>,
    /// Entry `i` is the sum of the last `2ᵏ` lengths up to `i`, where `i` ends in `k` ones.
    sums: Vec<u32>,
}

impl PickIndex {
    fn rebuild(&mut self, lengths: impl Iterator<Item = u32>) {
        self.lengths.clear();
        self.lengths.extend(lengths);
        self.sums.clone_from(&self.lengths);
        for index in 0..self.sums.len() {
            let sum = self.sums[index];
            if let Some(parent) = self.sums.get_mut(index | (index + 1)) {
                *parent += sum;
            }
        }
    }

    fn set(&mut self, region: u32, length: u32) {
        let mut index = region as usize;
        let change = length.wrapping_sub(std::mem::replace(&mut self.lengths[index], length));
        while let Some(sum) = self.sums.get_mut(index) {
            *sum = sum.wrapping_add(change);
            index |= index + 1;
        }
    }

    /// A region and a position in its roster, or the number of regions and how many are left over.
    fn find(&self, mut rank: u32) -> (usize, u32) {
        let mut passed = 0;
        for width in (0..=self.sums.len().ilog2()).rev().map(|level| 1 << level) {
            if let Some(rest) =
                self.sums.get(passed + width - 1).and_then(|&sum| rank.checked_sub(sum))
            {
                rank = rest;
                passed += width;
            }
        }
        (passed, rank)
    }
}

impl World<'_> {
    /// The slot of the agent with this place in the order of `each_agent`. No roster of the kind
    /// may change meanwhile.
    pub fn nth_agent(&self, kind: usize, watch: usize, rank: u32) -> u32 {
        let count = self.topologies[self.program.agents[kind].host].count();
        let mut index = self.pick_indices[kind].lock().expect("workers never unwind");
        let length = |region| self.roster(kind, region).len();
        match self.take_changes(watch) {
            Some(changed) => changed.into_iter().for_each(|it| index.set(it, length(it))),
            None => index.rebuild((0..count).map(length)),
        }
        let (region, position) = index.find(rank);
        if region < count as usize {
            return self.pools[kind]
                .slots(self.roster(kind, region as u32))
                .at(4 * position as usize)
                .get();
        }
        let agents = self.living_slots(kind).map(|slot| (self.agent(kind, slot), slot));
        let mut in_transit: Vec<_> =
            agents.filter(|(it, _)| it.is_in_transit()).map(|(it, slot)| (it.id(), slot)).collect();
        in_transit.select_nth_unstable(position as usize).1.1
    }
}
