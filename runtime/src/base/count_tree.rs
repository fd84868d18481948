//! A Fenwick tree: counts that can be changed, and searched by their running total, in O(log n).

#[derive(Default)]
pub(crate) struct CountTree {
    counts: Vec<u32>,
    /// Entry `i` is the sum of the last `2ᵏ` counts up to `i`, where `i` ends in `k` ones.
    sums: Vec<u32>,
}

impl CountTree {
    pub fn rebuild(&mut self, counts: impl Iterator<Item = u32>) {
        self.counts.clear();
        self.counts.extend(counts);
        self.sums.clone_from(&self.counts);
        for index in 0..self.sums.len() {
            let sum = self.sums[index];
            if let Some(parent) = self.sums.get_mut(index | (index + 1)) {
                *parent += sum;
            }
        }
    }

    pub fn set(&mut self, index: u32, count: u32) {
        let mut index = index as usize;
        let change = count.wrapping_sub(std::mem::replace(&mut self.counts[index], count));
        while let Some(sum) = self.sums.get_mut(index) {
            *sum = sum.wrapping_add(change);
            index |= index + 1;
        }
    }

    /// The index of the count that covers a rank and the rank within it, or else the number of counts
    /// and how many are left over.
    pub fn find(&self, mut rank: u32) -> (usize, u32) {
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
