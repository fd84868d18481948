//! Sorts words whose upper bits are evenly spread, in linear time, and others in O(n log n).

/// With more words than this in one slice of the range, insertion sort is no longer safe.
const CROWDED_SLICE: u32 = 16;
const SLICES_PER_WORD: usize = 2;
const BATCH: usize = 8;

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
        let starts = self.slice_starts.as_mut_slice();
        // A processor may hold back each load until it knows where all earlier stores go. In a batch
        // it waits once.
        let (batches, rest) = self.unsorted.as_chunks::<BATCH>();
        for batch in batches {
            batch.map(slice_of).into_iter().for_each(|slice| starts[slice] += 1);
        }
        rest.iter().for_each(|&word| starts[slice_of(word)] += 1);
        let mut start = 0;
        let mut fullest = 0;
        for slot in &mut *starts {
            fullest = fullest.max(*slot);
            start += std::mem::replace(slot, start);
        }
        sorted.resize(self.unsorted.len(), 0);
        let mut claim = |slice: usize| {
            starts[slice] += 1;
            starts[slice] as usize - 1
        };
        let sorted = sorted.as_mut_slice();
        for &batch in batches {
            let places = batch.map(slice_of).map(&mut claim);
            places.into_iter().zip(batch).for_each(|(place, word)| sorted[place] = word);
        }
        rest.iter().for_each(|&word| sorted[claim(slice_of(word))] = word);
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
