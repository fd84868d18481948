//! Puts one day's events in order, without moving them.

use super::buckets::{Bucket, Store};
use crate::base::spread_sort::SpreadSort;

#[derive(Default)]
pub(super) struct Today {
    bucket: Bucket,
    /// Each has an event's time of day in its upper half, and its index in the lower.
    entries: Vec<u64>,
    served: usize,
    sorter: SpreadSort,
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
        self.sorter.unsorted.clear();
        for indices in store.chunks(bucket) {
            let events = store.run(indices.clone()).iter().zip(indices);
            self.sorter.unsorted.extend(events.map(|(event, index)| {
                let moment = (event.time_bits.max(dawn).min(dusk) - dawn) * scale;
                moment & !0xffff_ffff | u64::from(index)
            }));
        }
        self.sorter.sort_into(&mut self.entries, |tied| {
            tied.sort_by_cached_key(|&entry| store.get(entry as u32).key())
        });
    }
}
