//! Storage for agents and rosters: arenas that never move, and lists of their free items.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use crossbeam_queue::SegQueue;

use crate::base::memory::{self, Address, Mapping};

/// Threads trade free items in batches of this many.
const BATCH: usize = 64;

/// Hands out runs of equally sized units, by index. Unit 0 is never handed out.
pub(crate) struct Arena {
    memory: Mapping,
    unit: usize,
    used: AtomicUsize,
}

impl Arena {
    pub fn new(unit: usize, sharers: usize) -> io::Result<Self> {
        let memory = memory::reserve(sharers)?;
        if memory.len() < unit {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        Ok(Self { memory, unit, used: AtomicUsize::new(1) })
    }

    /// One with nothing to hand out.
    pub fn unused(unit: usize) -> io::Result<Self> {
        Ok(Self { memory: Mapping::new(unit)?, unit, used: AtomicUsize::new(1) })
    }

    #[inline]
    pub fn address(&self, index: u32) -> Address {
        self.memory.start().at(index as usize * self.unit)
    }

    pub fn used(&self) -> u32 {
        self.used.load(Ordering::Relaxed) as u32
    }

    pub fn capacity(&self) -> usize {
        (self.memory.len() / self.unit).min(i32::MAX as usize)
    }

    fn take(&self, units: usize) -> Option<usize> {
        let capacity = self.capacity();
        let advance = |used: usize| Some(used + units).filter(|&end| end <= capacity);
        self.used.try_update(Ordering::Relaxed, Ordering::Relaxed, advance).ok()
    }
}

/// Batches of free items that no thread holds. Without it, a thread on which agents die would
/// hoard them.
#[derive(Default)]
pub(crate) struct SharedFreeList(SegQueue<Vec<u32>>);

/// One thread's free items of one size.
#[derive(Clone, Default)]
pub(crate) struct FreeList {
    /// Empty until it is first used, and then of a fixed size.
    items: Vec<u32>,
    len: usize,
}

impl FreeList {
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.pop_if(true)
    }

    /// Gives the next item, and takes it only if `is_wanted`, with no branch on that.
    #[inline(always)]
    pub fn pop_if(&mut self, is_wanted: bool) -> Option<u32> {
        let item = *self.items.get(self.len.wrapping_sub(1))?;
        self.len -= usize::from(is_wanted);
        Some(item)
    }

    /// The most that one refill takes from the arena, for items of this size.
    pub fn bytes_of_refill(size: usize) -> usize {
        ((1 << 16) / size).clamp(1, BATCH) * size
    }

    /// Refills with items of `units` units. `prepare` sees those that come fresh from the arena.
    #[cold]
    pub fn refill(
        &mut self,
        shared: &SharedFreeList,
        arena: &Arena,
        units: usize,
        prepare: impl Fn(u32),
    ) {
        if let Some(batch) = shared.0.pop() {
            return self.add(batch.into_iter());
        }
        let count = Self::bytes_of_refill(units * arena.unit) / (units * arena.unit);
        if let Some(first) = arena.take(units * count) {
            self.add(
                (0..count)
                    .rev()
                    .map(|item| (first + item * units) as u32)
                    .inspect(|&item| prepare(item)),
            );
        }
    }

    #[inline(never)]
    fn add(&mut self, items: impl Iterator<Item = u32>) {
        self.items.resize(8 * BATCH, 0);
        for item in items {
            self.items[self.len] = item;
            self.len += 1;
        }
    }

    #[inline]
    pub fn push(&mut self, item: u32, shared: &SharedFreeList) {
        self.push_if(true, item, shared);
    }

    #[inline(always)]
    pub fn push_if(&mut self, is_free: bool, item: u32, shared: &SharedFreeList) {
        if self.len >= self.items.len() {
            self.give_up(4 * BATCH, shared);
            self.add(std::iter::empty());
        }
        self.items[self.len] = item;
        self.len += usize::from(is_free);
    }

    /// Hands all but `keep` items to the other threads.
    #[cold]
    pub fn give_up(&mut self, keep: usize, shared: &SharedFreeList) {
        if self.len > keep {
            self.items[keep..self.len]
                .chunks(BATCH)
                .for_each(|batch| shared.0.push(batch.to_vec()));
            self.len = keep;
        }
    }
}
