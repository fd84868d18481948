//! Puts one day's events in order, without moving them.

use super::buckets::{Bucket, Store};

/// With more events than this in one slice of a day, insertion sort is no longer safe.
const CROWDED_SLICE: u32 = 16;
const SLICES_PER_EVENT: usize = 2;

#[derive(Default)]
pub(super) struct Today {
    bucket: Bucket,
    /// Each has an event's time of day in its upper half, and its index in the lower.
    entries: Vec<u64>,
    served: usize,
    unsorted: Vec<u64>,
    slice_starts: Vec<u32>,
}

impl Today {
    /// The index of the event that comes after `distance` others.
    #[inline(always)]
    pub fn upcoming(&self, distance: usize) -> Option<u32> {
        self.entries.get(self.served + distance).map(|&entry| entry as u32)
    }

    #[inline(always)]
    pub fn serve(&mut self) {
        self.served += 1;
    }

    pub fn retain(&mut self, mut stays: impl FnMut(u32) -> bool) {
        self.entries.drain(..std::mem::take(&mut self.served));
        self.entries.retain(|&entry| stays(entry as u32));
    }

    pub fn remaining(&self) -> impl Iterator<Item = u32> {
        self.entries[self.served..].iter().map(|&entry| entry as u32)
    }

    /// `dawn` and `dusk` are the bits of roughly the first and last time in the bucket.
    pub fn open(&mut self, bucket: Bucket, store: &mut Store, dawn: u64, dusk: u64) {
        let scale = u64::MAX / (dusk - dawn + 1);
        store.free(std::mem::replace(&mut self.bucket, bucket));
        self.served = 0;
        self.unsorted.clear();
        for indices in store.chunks(bucket) {
            let events = store.run(indices.clone()).iter().zip(indices);
            self.unsorted.extend(events.map(|(event, index)| {
                let moment = (event.time_bits.max(dawn).min(dusk) - dawn) * scale;
                moment & !0xffff_ffff | u64::from(index)
            }));
        }
        if self.sort_by_slice() > CROWDED_SLICE {
            self.entries.sort_unstable();
        } else {
            insertion_sort(&mut self.entries);
        }
        let is_tie = |a: &u64, b: &u64| a >> 32 == b >> 32;
        if self.entries.windows(2).fold(false, |found, pair| found | is_tie(&pair[0], &pair[1])) {
            for tied in self.entries.chunk_by_mut(is_tie) {
                tied.sort_by_cached_key(|&entry| store.get(entry as u32).key());
            }
        }
    }

    /// A counting sort, which leaves little out of order. Gives the size of the fullest slice.
    fn sort_by_slice(&mut self) -> u32 {
        let slices = self.unsorted.len() * SLICES_PER_EVENT;
        let slice_of = |entry: u64| ((u128::from(entry) * slices as u128) >> 64) as usize;
        self.slice_starts.clear();
        self.slice_starts.resize(slices, 0);
        for &entry in &self.unsorted {
            self.slice_starts[slice_of(entry)] += 1;
        }
        let (mut start, mut fullest) = (0, 0);
        for slot in &mut self.slice_starts {
            fullest = fullest.max(*slot);
            start += std::mem::replace(slot, start);
        }
        self.entries.resize(self.unsorted.len(), 0);
        for &entry in &self.unsorted {
            let slot = &mut self.slice_starts[slice_of(entry)];
            self.entries[*slot as usize] = entry;
            *slot += 1;
        }
        fullest
    }
}

fn insertion_sort(entries: &mut [u64]) {
    for next in 1..entries.len() {
        // Most disorder is between two neighbours, and swapping those takes no branch.
        let (before, entry) = (entries[next - 1], entries[next]);
        let (entry, mut hole) = (entry.min(before), next - 1);
        entries[next] = entries[next].max(before);
        while hole > 0 && entry < entries[hole - 1] {
            entries[hole] = entries[hole - 1];
            hole -= 1;
        }
        entries[hole] = entry;
    }
}
