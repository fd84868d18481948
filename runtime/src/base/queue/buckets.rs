//! Unsorted buckets of events, in chunks of one array so that they stay in the cache.

use std::ops::Range;

use crate::base::event::Event;
use crate::base::memory::Address;

const CHUNK: u32 = 16;

/// A chain of chunks, of which only the newest may be partly filled.
#[derive(Clone, Copy, Default)]
pub(super) struct Bucket {
    /// Where the next event goes. At a multiple of `CHUNK`, it needs a new chunk.
    end: u32,
    pub len: u32,
}

#[derive(Default)]
pub(super) struct Store {
    events: Vec<Event>,
    /// For each chunk, the `end` that its bucket had before.
    previous_ends: Vec<u32>,
    free_chunks: Vec<u32>,
}

impl Store {
    #[inline(always)]
    pub fn get(&self, index: u32) -> &Event {
        &self.events[index as usize]
    }

    pub fn run(&self, indices: Range<u32>) -> &[Event] {
        &self.events[indices.start as usize..indices.end as usize]
    }

    #[inline(always)]
    pub fn push(&mut self, bucket: &mut Bucket, event: &Event) {
        if bucket.end.is_multiple_of(CHUNK) {
            let chunk = self.free_chunks.pop().unwrap_or_else(|| self.grow());
            self.previous_ends[chunk as usize] = bucket.end;
            bucket.end = chunk * CHUNK;
        }
        let place = &mut self.events[bucket.end as usize];
        *place = *event;
        // The bucket's next event would otherwise wait for its cache line.
        Address::of(place).at(2 * size_of::<Event>() - 1).prefetch_for_writing();
        bucket.end += 1;
        bucket.len += 1;
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        self.events.extend([Event::default(); CHUNK as usize]);
        self.previous_ends.push(0);
        self.previous_ends.len() as u32 - 1
    }

    /// The indices of a bucket's events, a chunk at a time.
    pub fn chunks(&self, bucket: Bucket) -> impl Iterator<Item = Range<u32>> {
        let mut end = bucket.end;
        (0..bucket.len.div_ceil(CHUNK)).map(move |_| self.chunk_before(&mut end))
    }

    /// The indices of the chunk that has this end, which becomes that of the bucket's chunk before.
    #[inline]
    fn chunk_before(&self, end: &mut u32) -> Range<u32> {
        let chunk = (*end - 1) / CHUNK;
        chunk * CHUNK..std::mem::replace(end, self.previous_ends[chunk as usize])
    }

    /// The newest event of the bucket fills each gap.
    pub fn retain(
        &mut self,
        bucket: &mut Bucket,
        prefetch: impl Fn(&Event),
        mut stays: impl FnMut(&Event) -> bool,
    ) {
        self.chunks(*bucket).flat_map(|indices| self.run(indices)).for_each(prefetch);
        let mut end = bucket.end;
        for _ in 0..bucket.len.div_ceil(CHUNK) {
            for index in self.chunk_before(&mut end).rev() {
                if !stays(self.get(index)) {
                    self.events[index as usize] = self.pop(bucket);
                }
            }
        }
    }

    fn pop(&mut self, bucket: &mut Bucket) -> Event {
        bucket.end -= 1;
        bucket.len -= 1;
        let event = *self.get(bucket.end);
        let chunk = bucket.end / CHUNK;
        if bucket.end.is_multiple_of(CHUNK) {
            self.free_chunks.push(chunk);
            bucket.end = self.previous_ends[chunk as usize];
        }
        event
    }

    /// Forgets everything, but keeps the memory.
    pub fn clear(&mut self) {
        self.events.clear();
        self.previous_ends.clear();
        self.free_chunks.clear();
    }

    pub fn free(&mut self, bucket: Bucket) {
        let mut free_chunks = std::mem::take(&mut self.free_chunks);
        free_chunks.extend(self.chunks(bucket).map(|indices| indices.start / CHUNK));
        self.free_chunks = free_chunks;
    }
}
