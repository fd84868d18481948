//! Storage for agents and rosters: arenas that never move, and lists of their free items.

use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::memory::{self, Address, Mapping};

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

    #[inline]
    pub fn address(&self, index: u32) -> Address {
        self.memory.start().at(index as usize * self.unit)
    }

    pub fn used(&self) -> u32 {
        self.used.load(Ordering::Relaxed) as u32
    }

    fn take(&self, units: usize) -> Option<usize> {
        let capacity = (self.memory.len() / self.unit).min(i32::MAX as usize);
        let advance = |used: usize| Some(used + units).filter(|&end| end <= capacity);
        self.used.try_update(Ordering::Relaxed, Ordering::Relaxed, advance).ok()
    }
}

/// Free items that no thread holds. Without it, a thread on which agents die would hoard them.
#[derive(Default)]
pub(crate) struct Stock(Mutex<Vec<u32>>);

/// One thread's free items of one size.
#[derive(Clone, Default)]
pub(crate) struct FreeList(Vec<u32>);

impl FreeList {
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.0.pop()
    }

    /// Restocks with items of `units` units. `prepare` sees those that come fresh from the arena.
    #[cold]
    pub fn refill(&mut self, stock: &Stock, arena: &Arena, units: usize, prepare: impl Fn(u32)) {
        let mut stock = stock.0.lock().expect("no thread panics with the stock");
        let keep = stock.len().saturating_sub(BATCH);
        self.0.extend(stock.drain(keep..));
        if !self.0.is_empty() {
            return;
        }
        let count = ((1 << 16) / (units * arena.unit)).clamp(1, BATCH);
        if let Some(first) = arena.take(units * count) {
            self.0.extend((0..count).rev().map(|item| (first + item * units) as u32));
            self.0.iter().copied().for_each(prepare);
        }
    }

    #[inline]
    pub fn push(&mut self, item: u32, stock: &Stock) {
        self.0.push(item);
        if self.0.len() >= 8 * BATCH {
            self.give_up(4 * BATCH, stock);
        }
    }

    /// Hands all but `keep` items to the other threads.
    #[cold]
    pub fn give_up(&mut self, keep: usize, stock: &Stock) {
        if self.0.len() > keep {
            stock.0.lock().expect("no thread panics with the stock").extend(self.0.drain(keep..));
        }
    }
}
