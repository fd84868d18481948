//! Sorts words whose upper bits are evenly spread, in linear time, and others in O(n log n).

/// With more words than this in one slice of the range, insertion sort is no longer safe.
const CROWDED_SLICE: u32 = 16;
const SLICES_PER_WORD: usize = 2;

/// Keeps its memory from one sort to the next.
#[derive(Default)]
pub(crate) struct SpreadSort {
    pub unsorted: Vec<u64>,
    slice_starts: Vec<u32>,
}

impl SpreadSort {
    /// Words whose upper halves are equal are put in order by `settle_ties`.
    #[inline]
    pub fn sort_into(&mut self, sorted: &mut Vec<u64>, settle_ties: impl FnMut(&mut [u64])) {
        if self.sort_by_slice(sorted) > CROWDED_SLICE {
            sorted.sort_unstable();
        } else {
            insertion_sort(sorted);
        }
        let is_tie = |a: &u64, b: &u64| a >> 32 == b >> 32;
        if sorted.windows(2).fold(false, |found, pair| found | is_tie(&pair[0], &pair[1])) {
            sorted.chunk_by_mut(is_tie).filter(|tied| tied.len() > 1).for_each(settle_ties);
        }
    }

    /// A counting sort, which leaves little out of order. Gives the size of the fullest slice.
    fn sort_by_slice(&mut self, sorted: &mut Vec<u64>) -> u32 {
        let slices = self.unsorted.len() * SLICES_PER_WORD;
        let slice_of = |word: u64| ((u128::from(word) * slices as u128) >> 64) as usize;
        self.slice_starts.clear();
        self.slice_starts.resize(slices, 0);
        for &word in &self.unsorted {
            self.slice_starts[slice_of(word)] += 1;
        }
        let mut start = 0;
        let mut fullest = 0;
        for slot in &mut self.slice_starts {
            fullest = fullest.max(*slot);
            start += std::mem::replace(slot, start);
        }
        sorted.resize(self.unsorted.len(), 0);
        for &word in &self.unsorted {
            let slot = &mut self.slice_starts[slice_of(word)];
            sorted[*slot as usize] = word;
            *slot += 1;
        }
        fullest
    }
}

fn insertion_sort(entries: &mut [u64]) {
    let Some(mut greatest) = entries.first().copied() else { return };
    for next in 1..entries.len() {
        // Most disorder is between two neighbours, and swapping those takes no branch.
        let entry = entries[next].min(greatest);
        let mut hole = next - 1;
        greatest = greatest.max(entries[next]);
        while hole > 0 && entry < entries[hole - 1] {
            entries[hole] = entries[hole - 1];
            hole -= 1;
        }
        entries[hole] = entry;
    }
    entries[entries.len() - 1] = greatest;
}
