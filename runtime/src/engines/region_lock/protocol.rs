//! Who may run, who must wait or undo, and who may commit.
//!
//! A worker has several seats, and each seat holds one event from fetch to commit. The *horizon* is
//! the lowest key that is still to run, or that a finished event has sent. An event up to it is
//! *safe*, and may commit. An event keeps its locks until then, and gives them up by undoing itself
//! when an earlier one waits for any of them. Nobody waits while holding a lock that an earlier event
//! wants, so there is no deadlock.
//!
//! A worker goes to the shared queue once for a batch of events: to say how far it has come, to
//! commit, and to fetch.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::sync::{AtomicBool, AtomicU64, Mutex, MutexGuard, wait_until};
use crate::base::event::{Event, Key};
use crate::base::memory::Address;
use crate::base::queue::Calendar;
use crate::output::Output;

const NOBODY: usize = usize::MAX;
const NEVER: Key = Key { time_bits: u64::MAX, depth: u32::MAX, order: u64::MAX };

/// Copying keys at each comparison would stall the processor.
#[inline]
fn earliest_of<'a>(keys: impl Iterator<Item = &'a Key>) -> Key {
    *keys.min().unwrap_or(&NEVER)
}

/// What a seat does with its event.
pub(super) trait Work {
    /// Has the processor fetch what an event will need, and gives the region in which it may run.
    fn prefetch(&self, event: &Event) -> u32;

    /// An abandoned attempt leaves nothing to undo.
    fn run(&mut self, event: &Event, permit: &mut Permit, is_safe: bool) -> Attempt;
    fn undo(&mut self);
    fn commit(&mut self, event: &Event, was_safe: bool, commit_state: &mut CommitState);
}

pub(super) enum Attempt {
    /// With the last key that its commit can have no effect on, if there is a last.
    Finished(Option<Key>),
    Abandoned,
}

/// What is committed, and how far each worker has come.
#[derive(Default)]
pub(super) struct CommitState {
    pub queue: Calendar,
    /// The last key that may run.
    pub limit: Key,
    /// In the order of the commits, which is not quite that of the keys.
    pub outputs: Vec<(Key, Output)>,
    pub events: u64,
    pub last_event_time: f64,
    standings: Vec<Standing>,
}

/// What a worker last said of its events.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Standing {
    /// The horizon is no later than this.
    floor: Key,
    earliest: Key,
}

impl CommitState {
    fn horizon(&mut self) -> Key {
        let front = self.queue.peek().map_or(NEVER, Event::key);
        let floors = self.standings.iter().map(|standing| &standing.floor);
        earliest_of(floors.chain([&front, &self.limit]))
    }

    /// All events before this are committed.
    pub fn earliest_held(&self) -> Key {
        earliest_of(self.standings.iter().map(|standing| &standing.earliest))
    }

    fn is_finished(&mut self) -> bool {
        self.earliest_held() == NEVER
            && self.queue.peek().is_none_or(|event| event.key() > self.limit)
    }
}

struct RegionLock {
    /// The worker whose event has it, and that event's key.
    holder: usize,
    key: Key,
    /// The events that wait for it. The lowest is its wait time.
    waiters: Vec<Key>,
}

impl RegionLock {
    fn is_wanted_before(&self, key: Key) -> bool {
        self.waiters.iter().any(|&waiter| waiter < key)
    }

    fn is_free_for(&self, key: Key) -> bool {
        self.holder == NOBODY && !self.is_wanted_before(key)
    }
}

/// Starts a cache line, so that taking a lock costs one miss at most.
#[repr(align(64))]
struct OnOneLine<T>(T);

pub(super) struct LockTable {
    commit_state: CachePadded<Mutex<CommitState>>,
    locks: Vec<OnOneLine<Mutex<RegionLock>>>,
    /// Counts the changes of the commit state, so that a waiting worker need not lock it.
    changes: CachePadded<AtomicU64>,
    /// For each worker, whether an earlier event may be waiting for one of its locks.
    is_in_the_way: Vec<CachePadded<AtomicBool>>,
}

/// These are held for nanoseconds, which is too short to sleep for.
#[inline]
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.try_lock().unwrap_or_else(|_| await_lock(mutex))
}

#[cold]
fn await_lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let mut guard = None;
    wait_until(|| {
        guard = mutex.try_lock().ok();
        guard.is_some()
    });
    guard.expect("the wait ends with the lock")
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// It has yet to run, and may be waiting for a region.
    Fetched(Option<u32>),
    /// It looped for suspiciously long, and runs again only once it is safe.
    Interrupted,
    Finished {
        was_safe: bool,
    },
}

struct Seat<W> {
    work: W,
    event: Event,
    held: Vec<u32>,
    /// Regions among whose waiters the event stands. It stays there until it has run, or later
    /// events could take each lock back while it waits for the next.
    awaited: Vec<u32>,
}

/// A seat that holds an event.
#[derive(Clone, Copy)]
struct Taken {
    key: Key,
    /// How far it lets the horizon go.
    floor: Key,
    seat: usize,
    stage: Stage,
}

pub(super) struct Worker<W> {
    index: usize,
    seats: Vec<Seat<W>>,
    /// In the order of their keys.
    taken: Vec<Taken>,
    free: Vec<usize>,
    /// The locks that it gives up after its next visit to the queue.
    spent: Vec<u32>,
    /// As of its last visit.
    horizon: Key,
    changes_seen: u64,
    /// The most polls that an event has taken and finished.
    longest: u64,
}

/// A running event's access to the locks.
pub(super) struct Permit<'a> {
    lock_table: &'a LockTable,
    worker: usize,
    key: Key,
    is_safe: bool,
    held: &'a mut Vec<u32>,
    awaited: &'a mut Vec<u32>,
    refused: Option<u32>,
    polls: u64,
    patience: u64,
    was_interrupted: bool,
}

impl Permit<'_> {
    /// Takes a region's lock, or else joins its waiters.
    pub fn lock(&mut self, region: u32) -> bool {
        if self.held.last() == Some(&region) {
            return true;
        }
        let mut lock = self.lock_table.region(region);
        if lock.is_free_for(self.key) {
            (lock.holder, lock.key) = (self.worker, self.key);
            self.held.push(region);
        } else if lock.holder == NOBODY || lock.key != self.key {
            if !self.awaited.contains(&region) {
                lock.waiters.push(self.key);
                self.awaited.push(region);
            }
            if lock.holder != NOBODY && lock.key > self.key {
                self.lock_table.is_in_the_way[lock.holder].swap(true, AcqRel);
            }
            self.refused = Some(region);
        }
        self.refused.is_none()
    }

    /// A speculative event may be looping on a state that never occurs, while this worker's other
    /// seats hold what would put it right.
    pub fn may_continue(&mut self) -> bool {
        self.polls += 1;
        self.polls <= self.patience || self.insist_on_safety()
    }

    /// Interrupts the event unless it is safe.
    pub fn insist_on_safety(&mut self) -> bool {
        self.is_safe = self.is_safe || self.key <= self.lock_table.commit_state().horizon();
        self.was_interrupted = !self.is_safe;
        self.is_safe
    }

    pub fn was_interrupted(&self) -> bool {
        self.was_interrupted
    }
}

impl LockTable {
    pub fn new(regions: u32, workers: usize) -> Self {
        let standings = vec![Standing { floor: NEVER, earliest: NEVER }; workers];
        let free = |_| Mutex::new(RegionLock { holder: NOBODY, key: NEVER, waiters: Vec::new() });
        Self {
            commit_state: Mutex::new(CommitState { standings, ..CommitState::default() }).into(),
            locks: (0..regions).map(free).map(OnOneLine).collect(),
            changes: AtomicU64::new(0).into(),
            is_in_the_way: (0..workers).map(|_| AtomicBool::new(false).into()).collect(),
        }
    }

    pub fn commit_state(&self) -> MutexGuard<'_, CommitState> {
        lock(&self.commit_state)
    }

    fn region(&self, region: u32) -> MutexGuard<'_, RegionLock> {
        lock(&self.locks[region as usize].0)
    }

    /// Lets events up to `limit` run, and says whether there are any.
    pub fn open(&self, limit: Key) -> bool {
        let mut commit_state = self.commit_state();
        commit_state.limit = limit;
        !commit_state.is_finished()
    }

    /// Lets no more events start. A safe one may be running plain code, which cannot be undone.
    pub fn close(&self) {
        let mut commit_state = self.commit_state();
        commit_state.limit = commit_state.horizon();
        self.changes.fetch_add(1, Release);
    }

    fn stop_waiting(&self, awaited: &mut Vec<u32>, key: Key) {
        for region in awaited.drain(..) {
            self.region(region).waiters.retain(|&waiter| waiter != key);
        }
    }

    fn release(&self, held: &mut Vec<u32>) {
        held.drain(..).for_each(|region| self.region(region).holder = NOBODY);
    }
}

impl<W: Work> Worker<W> {
    pub fn new(index: usize, works: impl Iterator<Item = W>) -> Self {
        let seat =
            |work| Seat { work, event: Event::default(), held: Vec::new(), awaited: Vec::new() };
        let seats: Vec<_> = works.map(seat).collect();
        Self {
            index,
            free: (0..seats.len()).collect(),
            seats,
            taken: Vec::new(),
            spent: Vec::new(),
            horizon: Key::default(),
            changes_seen: 0,
            longest: 0,
        }
    }

    pub fn works(&self) -> impl Iterator<Item = &W> {
        self.seats.iter().map(|seat| &seat.work)
    }

    /// Works until every event up to the limit is committed. `next_batch` hears how many events have
    /// just been tried, and says how many to try between the next two visits to the queue.
    pub fn work(&mut self, lock_table: &LockTable, mut next_batch: impl FnMut(usize) -> usize) {
        let mut batch = next_batch(0);
        loop {
            self.make_way(lock_table);
            if !self.visit_queue(lock_table, batch) {
                return;
            }
            let mut tried = 0;
            for index in 0..self.taken.len() {
                if tried < batch && self.is_ready(lock_table, self.taken[index]) {
                    self.attempt(lock_table, index);
                    tried += 1;
                }
            }
            if tried == 0 {
                wait_until(|| {
                    lock_table.changes.load(Acquire) != self.changes_seen
                        || lock_table.is_in_the_way[self.index].load(Acquire)
                        || self.taken.iter().any(|&taken| self.is_ready(lock_table, taken))
                });
            }
            batch = next_batch(tried);
        }
    }

    /// Undoes the events whose locks earlier ones want. Those get them only after the next visit,
    /// or the horizon could pass an event that everybody takes for finished.
    fn make_way(&mut self, lock_table: &LockTable) {
        let flag = &lock_table.is_in_the_way[self.index];
        if !flag.load(Relaxed) || !flag.swap(false, AcqRel) {
            return;
        }
        for taken in &mut self.taken {
            let seat = &mut self.seats[taken.seat];
            let is_wanted = |&region: &u32| lock_table.region(region).is_wanted_before(taken.key);
            if seat.held.iter().any(is_wanted) {
                seat.work.undo();
                self.spent.append(&mut seat.held);
                (taken.stage, taken.floor) = (Stage::Fetched(None), taken.key);
            }
        }
    }

    /// Gives `false` if nothing is left to do for anybody.
    fn visit_queue(&mut self, lock_table: &LockTable, batch: usize) -> bool {
        let floor = earliest_of(self.taken.iter().map(|taken| &taken.floor));
        let mut commit_state = lock_table.commit_state();
        let before = commit_state.standings[self.index];
        commit_state.standings[self.index].floor = floor;
        let committed = self.commit_safe_events(&mut commit_state);
        self.give_back_overrun(lock_table, &mut commit_state);
        let kept = self.taken.len();
        // Only those that it keeps count, or it could fetch nothing and have nothing to run.
        let unstarted = self.taken.iter().filter(|it| it.stage == Stage::Fetched(None)).count();
        self.fetch(&mut commit_state, batch.saturating_sub(unstarted));
        // Those that it kept are in order, and so are the new ones.
        let firsts = [0, kept].into_iter().filter_map(|index| self.taken.get(index));
        let earliest = earliest_of(firsts.map(|taken| &taken.key));
        let floors = self.taken.iter().take(kept + 1).map(|taken| &taken.floor);
        let floor = earliest_of(floors);
        commit_state.standings[self.index] = Standing { floor, earliest };
        self.horizon = commit_state.horizon();
        self.changes_seen = lock_table.changes.load(Relaxed);
        if committed > 0 || before != commit_state.standings[self.index] {
            self.changes_seen += 1;
            lock_table.changes.store(self.changes_seen, Release);
        }
        let is_finished = self.taken.is_empty() && commit_state.is_finished();
        drop(commit_state);

        for taken in &self.taken[kept..] {
            let seat = &self.seats[taken.seat];
            Address::of_shared(&lock_table.locks[seat.work.prefetch(&seat.event) as usize])
                .prefetch_for_writing();
        }
        if !self.taken[kept.saturating_sub(1)..].is_sorted_by_key(|taken| taken.key) {
            self.taken.sort_by_key(|taken| taken.key);
        }
        lock_table.release(&mut self.spent);
        !is_finished
    }

    /// Gives their number.
    fn commit_safe_events(&mut self, commit_state: &mut CommitState) -> usize {
        let horizon = commit_state.horizon();
        let mut count = 0;
        while let Some(&Taken { key, seat, stage: Stage::Finished { was_safe }, .. }) =
            self.taken.get(count)
            && key <= horizon
        {
            let Seat { work, event, held, .. } = &mut self.seats[seat];
            work.commit(event, was_safe, commit_state);
            self.spent.append(held);
            self.free.push(seat);
            count += 1;
        }
        self.taken.drain(..count);
        count
    }

    /// Returns the events beyond the limit to the queue.
    fn give_back_overrun(&mut self, lock_table: &LockTable, commit_state: &mut CommitState) {
        while let Some(taken) = self.taken.pop_if(|taken| taken.key > commit_state.limit) {
            let seat = &mut self.seats[taken.seat];
            if matches!(taken.stage, Stage::Finished { .. }) {
                seat.work.undo();
            }
            self.spent.append(&mut seat.held);
            lock_table.stop_waiting(&mut seat.awaited, taken.key);
            commit_state.queue.push(&seat.event);
            self.free.push(taken.seat);
        }
    }

    fn fetch(&mut self, commit_state: &mut CommitState, most: usize) {
        let limit = commit_state.limit;
        for _ in 0..most.min(self.free.len()) {
            let Some(event) = commit_state.queue.pop_if(|event| event.key() <= limit) else {
                break;
            };
            let seat = self.free.pop().expect("they were counted");
            self.seats[seat].event = *event;
            self.taken.push(Taken {
                key: event.key(),
                floor: event.key(),
                seat,
                stage: Stage::Fetched(None),
            });
        }
    }

    fn is_ready(&self, lock_table: &LockTable, Taken { key, stage, .. }: Taken) -> bool {
        match stage {
            Stage::Fetched(None) => true,
            Stage::Fetched(Some(region)) => lock_table.region(region).is_free_for(key),
            Stage::Interrupted => key <= self.horizon,
            Stage::Finished { .. } => false,
        }
    }

    fn attempt(&mut self, lock_table: &LockTable, index: usize) {
        let Taken { key, floor, seat, stage } = &mut self.taken[index];
        let Seat { work, event, held, awaited } = &mut self.seats[*seat];
        let is_safe = *key <= self.horizon;
        let mut permit = Permit {
            lock_table,
            worker: self.index,
            key: *key,
            is_safe,
            held,
            awaited,
            refused: None,
            polls: 0,
            patience: 4 + 2 * self.longest,
            was_interrupted: false,
        };
        // Only speculative code polls, so that is what measures how long an interrupted event
        // takes.
        if let Attempt::Finished(last) =
            work.run(event, &mut permit, is_safe && *stage != Stage::Interrupted)
        {
            self.longest = permit.polls.max(self.longest);
            (*stage, *floor) = (Stage::Finished { was_safe: is_safe }, last.unwrap_or(NEVER));
            lock_table.stop_waiting(awaited, *key);
        } else {
            *stage = if permit.was_interrupted {
                Stage::Interrupted
            } else {
                Stage::Fetched(permit.refused)
            };
            lock_table.release(held);
        }
    }
}
