//! A graph's edges, sorted by node.

use std::mem::replace;

use crate::base::memory::with_huge_pages;

/// The edges of so many nodes are sorted together, within the cache.
const BLOCK: u32 = 4096;

/// Each node's partners in id order, in compressed rows.
#[derive(Debug, PartialEq)]
pub(crate) struct Rows {
    /// Where each node's partners begin in `targets`, and where the last node's end.
    pub starts: Vec<u32>,
    pub targets: Vec<u32>,
}

/// A node's place in its block, and a partner.
type Entry = (u16, u32);

impl Rows {
    /// Sorts by the first end, and with `both_ways` by the second too. Repeats are dropped.
    pub(super) fn new(
        nodes: u32,
        edges: impl Iterator<Item = (u32, u32)> + Clone,
        both_ways: bool,
    ) -> Self {
        // Storing each edge straight into its row would miss the cache every time.
        let mut block_ends = vec![0; nodes.div_ceil(BLOCK) as usize];
        edges.clone().for_each(|(from, to)| {
            block_ends[(from / BLOCK) as usize] += 1;
            block_ends[(to / BLOCK) as usize] += u32::from(both_ways);
        });
        let total = counts_to_starts(&mut block_ends) as usize;
        let mut places = with_huge_pages(vec![0; total]);
        let mut targets = with_huge_pages(vec![0; total]);
        let mut add = |from: u32, to| {
            let end = &mut block_ends[(from / BLOCK) as usize];
            (places[*end as usize], targets[*end as usize]) = ((from % BLOCK) as u16, to);
            *end += 1;
        };
        edges.for_each(|(from, to)| {
            add(from, to);
            if both_ways {
                add(to, from);
            }
        });

        let mut starts = Vec::with_capacity(nodes as usize + 1);
        starts.push(0);
        let (mut by_target, mut by_row) = (Vec::new(), Vec::new());
        let shift = (u32::BITS - nodes.leading_zeros()).saturating_sub(8);
        let (mut read, mut kept) = (0, 0);
        for end in block_ends {
            let block = replace(&mut read, end as usize)..end as usize;
            let entries = places[block.clone()].iter().copied().zip(targets[block].iter().copied());
            // This leaves the rows nearly in order, so that sorting them seldom guesses wrong.
            counting_sort(entries, 256, |(_, to)| (to >> shift) as usize, &mut by_target);
            let rows = (nodes as usize + 1 - starts.len()).min(BLOCK as usize);
            let row_ends =
                counting_sort(by_target.iter().copied(), rows, |(at, _)| at.into(), &mut by_row);
            let mut start = 0;
            for end in row_ends {
                let row = &mut by_row[replace(&mut start, end as usize)..end as usize];
                row.sort_unstable_by_key(|&(_, to)| to);
                for repeats in row.chunk_by(|a, b| a.1 == b.1) {
                    targets[kept] = repeats[0].1;
                    kept += 1;
                }
                starts.push(kept as u32);
            }
        }
        targets.truncate(kept);
        Self { starts, targets }
    }

    /// The index of an edge among the targets.
    pub(super) fn find(&self, from: u32, to: u32) -> Option<usize> {
        Some(self.starts[from as usize] as usize + self.of(from).binary_search(&to).ok()?)
    }

    pub fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

/// Gives their sum.
fn counts_to_starts(counts: &mut [u32]) -> u32 {
    counts.iter_mut().fold(0, |start, count| start + replace(count, start))
}

/// Keeps the order of equal keys, and gives where the entries of each key end.
fn counting_sort(
    entries: impl ExactSizeIterator<Item = Entry> + Clone,
    keys: usize,
    key: impl Fn(Entry) -> usize,
    sorted: &mut Vec<Entry>,
) -> Vec<u32> {
    let mut ends = vec![0; keys];
    entries.clone().for_each(|entry| ends[key(entry)] += 1);
    counts_to_starts(&mut ends);
    sorted.resize(entries.len(), (0, 0));
    for entry in entries {
        let end = &mut ends[key(entry)];
        sorted[*end as usize] = entry;
        *end += 1;
    }
    ends
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::base::random::Stream;

    #[test]
    fn rows_are_those_of_a_sorted_set_around_the_size_of_a_block() {
        let mut stream = Stream(1);
        for nodes in [1, 2, 255, 256, 257, BLOCK - 1, BLOCK, BLOCK + 1, 3 * BLOCK + 7] {
            let mut node = || stream.below(nodes.into()) as u32;
            let mut edges: Vec<_> = (0..3 * nodes).map(|_| (node(), node())).collect();
            edges.extend((0..2 * nodes).map(|_| (nodes - 1, node())));
            for both_ways in [false, true] {
                let back = edges.iter().filter(|_| both_ways).map(|&(from, to)| (to, from));
                let expected: BTreeSet<_> = edges.iter().copied().chain(back).collect();
                let rows = Rows::new(nodes, edges.iter().copied(), both_ways);
                assert_eq!(rows.starts.len(), nodes as usize + 1);
                let found =
                    (0..nodes).flat_map(|from| rows.of(from).iter().map(move |&to| (from, to)));
                assert!(found.eq(expected), "{nodes}");
            }
        }
    }
}
