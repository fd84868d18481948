//! The chain itself: a ring of tasks, from which workers take those that wait for no other.
//!
//! The script's thread appends and publishes. A worker claims the next few tasks as a batch, runs
//! those that are ready, and leaves the others in a set from which anyone may take them later. The
//! earliest unfinished task is always ready, so there is no deadlock.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::sync::{AtomicU64, AtomicUsize, Mutex, MutexGuard};

/// The words in which a task says what to run.
pub(super) type Recipe = [u64; 10];

/// A task names this many of those that it waits for. It then also waits for all before the next.
pub(super) const NAMED: usize = 4;
const LARGEST_BATCH: u64 = 64;
/// With more tasks left waiting than this, later ones most likely wait too.
const MOST_WAITING: usize = 256;

#[derive(Default)]
#[repr(align(128))]
struct Entry {
    recipe: [AtomicU64; 10],
    /// Zeros follow the last.
    named: [AtomicU64; NAMED],
    all_up_to: AtomicU64,
}

/// Tasks are numbered from 1.
pub(super) struct Ring {
    entries: Vec<Entry>,
    /// For each entry, the last task in it that is done.
    done: Vec<AtomicU64>,
    workers: u64,
    published: CachePadded<AtomicU64>,
    claimed: CachePadded<AtomicU64>,
    /// All tasks up to this one are done.
    finished: CachePadded<AtomicU64>,
    waiting: Mutex<BTreeSet<u64>>,
    waiting_count: CachePadded<AtomicUsize>,
}

impl Ring {
    /// The capacity is a power of two.
    pub fn new(capacity: usize, workers: usize) -> Self {
        Self {
            entries: (0..capacity).map(|_| Entry::default()).collect(),
            done: (0..capacity).map(|_| AtomicU64::default()).collect(),
            workers: workers as u64,
            published: CachePadded::default(),
            claimed: CachePadded::default(),
            finished: CachePadded::default(),
            waiting: Mutex::default(),
            waiting_count: CachePadded::default(),
        }
    }

    pub fn capacity(&self) -> u64 {
        self.entries.len() as u64
    }

    fn place(&self, number: u64) -> usize {
        number as usize & (self.entries.len() - 1)
    }

    /// The task that had this entry must be finished. `earlier` has the latest first.
    pub fn append(&self, number: u64, recipe: Recipe, earlier: &[u64]) {
        let entry = &self.entries[self.place(number)];
        entry.recipe.iter().zip(recipe).for_each(|(word, bits)| word.store(bits, Relaxed));
        for (index, word) in entry.named.iter().chain([&entry.all_up_to]).enumerate() {
            word.store(earlier.get(index).copied().unwrap_or(0), Relaxed);
        }
    }

    pub fn publish(&self, number: u64) {
        self.published.store(number, Release);
    }

    pub fn is_done(&self, number: u64) -> bool {
        self.done[self.place(number)].load(Acquire) >= number
    }

    /// The task up to which all are done.
    pub fn finished(&self) -> u64 {
        let known = self.finished.load(Acquire);
        let found = (known..).find(|&number| !self.is_done(number + 1)).unwrap_or(known);
        if found > known {
            self.finished.fetch_max(found, AcqRel);
        }
        found
    }

    pub fn has_work(&self) -> bool {
        self.claimed.load(Relaxed) < self.published.load(Relaxed)
            || self.waiting_count.load(Relaxed) > 0
    }

    fn is_ready(&self, number: u64) -> bool {
        let entry = &self.entries[self.place(number)];
        let mut named =
            entry.named.iter().map(|word| word.load(Relaxed)).take_while(|&earlier| earlier > 0);
        let all_up_to = entry.all_up_to.load(Relaxed);
        named.all(|earlier| self.is_done(earlier))
            && (all_up_to == 0 || all_up_to <= self.finished())
    }

    fn waiting(&self) -> MutexGuard<'_, BTreeSet<u64>> {
        self.waiting.lock().expect("workers never unwind")
    }

    /// Runs a batch, and says whether there was one. `batch` is only there for its memory.
    pub fn work(&self, batch: &mut Vec<u64>, mut run: impl FnMut(u64, Recipe)) -> bool {
        if !self.take_waiting(batch) && !self.take_new(batch) {
            return false;
        }
        batch.retain(|&number| {
            let is_ready = self.is_ready(number);
            if is_ready {
                run(
                    number,
                    self.entries[self.place(number)]
                        .recipe
                        .each_ref()
                        .map(|word| word.load(Relaxed)),
                );
                self.done[self.place(number)].store(number, Release);
            }
            !is_ready
        });
        if !batch.is_empty() {
            let mut waiting = self.waiting();
            waiting.extend(batch.drain(..));
            self.waiting_count.store(waiting.len(), Relaxed);
        }
        true
    }

    /// Batches shrink as the work runs out, so that all workers finish together.
    fn batch_size(&self, available: u64) -> u64 {
        (available / (2 * self.workers)).clamp(1, LARGEST_BATCH)
    }

    /// Takes the earliest that is now ready, and some after it, which it may well release.
    fn take_waiting(&self, batch: &mut Vec<u64>) -> bool {
        if self.waiting_count.load(Relaxed) > 0 {
            let mut waiting = self.waiting();
            let from_ready = waiting.iter().skip_while(|&&number| !self.is_ready(number));
            batch.extend(from_ready.take(self.batch_size(waiting.len() as u64) as usize));
            batch.iter().for_each(|number| _ = waiting.remove(number));
            self.waiting_count.store(waiting.len(), Relaxed);
        }
        !batch.is_empty()
    }

    fn take_new(&self, batch: &mut Vec<u64>) -> bool {
        let published = self.published.load(Acquire);
        let end = |claimed: u64| claimed + self.batch_size(published - claimed);
        let claim = |claimed| {
            (claimed < published && self.waiting_count.load(Relaxed) < MOST_WAITING)
                .then(|| end(claimed))
        };
        if let Ok(claimed) = self.claimed.fetch_update(Relaxed, Relaxed, claim) {
            batch.extend(claimed + 1..=end(claimed));
        }
        !batch.is_empty()
    }
}
