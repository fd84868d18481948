//! Who may run, who must wait or undo, and who may commit.
//!
//! A worker has several seats, and each seat holds one event from fetch to commit. The event with
//! the lowest key of all, fetched or not, is *safe*: it alone may commit. An event keeps its locks
//! until then, and gives them up by undoing itself when an earlier one waits for any of them.
//! Nobody waits while holding a lock that an earlier event wants, so there is no deadlock.

use std::sync::atomic::Ordering::{Acquire, Release};

use super::sync::{AtomicBool, AtomicUsize, Mutex, MutexGuard, wait_until};
use crate::base::event::{Event, Key};
use crate::base::queue::Calendar;
use crate::output::Output;

const NOBODY: usize = usize::MAX;

/// What a seat does with its event.
pub(super) trait Work {
    /// An abandoned attempt leaves nothing to undo.
    fn run(&mut self, event: &Event, permit: &mut Permit, is_safe: bool) -> Attempt;
    fn undo(&mut self);
    fn commit(&mut self, event: &Event, was_safe: bool, commit_state: &mut CommitState);
}

#[derive(PartialEq, Eq)]
pub(super) enum Attempt {
    Finished,
    Abandoned,
}

/// What is committed, and who is working on what.
#[derive(Default)]
pub(super) struct CommitState {
    pub queue: Calendar,
    /// The last key that may run.
    pub limit: Key,
    pub outputs: Vec<Output>,
    pub events: u64,
    pub last_event_time: f64,
    /// The key of each seat's event, with the seat. The lowest of these and of the queue is the
    /// horizon.
    processing: Vec<(Key, usize)>,
}

#[derive(Default)]
struct RegionLock {
    holder: Option<usize>,
    /// The events that wait for it. The lowest is its wait time.
    waiters: Vec<Key>,
}

impl RegionLock {
    fn is_wanted_before(&self, key: Key) -> bool {
        self.waiters.iter().any(|&waiter| waiter < key)
    }
}

pub(super) struct LockTable {
    commit_state: Mutex<CommitState>,
    locks: Vec<Mutex<RegionLock>>,
    // The rest summarise the commit state, so that a waiting worker need not lock it.
    safe_seat: AtomicUsize,
    can_fetch: AtomicBool,
    /// Whether some seat holds an event beyond the limit.
    has_overrun: AtomicBool,
    is_finished: AtomicBool,
}

/// These are held for nanoseconds, which is too short to sleep for.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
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

pub(super) struct Seat<W> {
    index: usize,
    pub work: W,
    event: Option<(Event, Stage)>,
    held: Vec<u32>,
    /// Regions among whose waiters the event stands. It stays there until it has run, or later
    /// events could take each lock back while it waits for the next.
    awaited: Vec<u32>,
    /// The most polls that an event has taken and finished.
    longest: u64,
}

/// A running event's access to the locks.
pub(super) struct Permit<'a> {
    lock_table: &'a LockTable,
    seat: usize,
    key: Key,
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
        let mut lock = lock(&self.lock_table.locks[region as usize]);
        if lock.holder.is_none() && !lock.is_wanted_before(self.key) {
            lock.holder = Some(self.seat);
            self.held.push(region);
        } else if lock.holder != Some(self.seat) {
            if !self.awaited.contains(&region) {
                lock.waiters.push(self.key);
                self.awaited.push(region);
            }
            self.refused = Some(region);
        }
        self.refused.is_none()
    }

    /// A speculative event may be looping on a state that never occurs, while this worker's other
    /// seats hold what would put it right.
    pub fn may_continue(&mut self) -> bool {
        self.polls += 1;
        self.was_interrupted = self.polls > self.patience && !self.lock_table.is_safe(self.seat);
        !self.was_interrupted
    }

    /// Interrupts the event unless it is safe.
    pub fn insist_on_safety(&mut self) -> bool {
        self.was_interrupted = !self.lock_table.is_safe(self.seat);
        !self.was_interrupted
    }

    pub fn was_interrupted(&self) -> bool {
        self.was_interrupted
    }
}

impl<W: Work> Seat<W> {
    pub fn new(index: usize, work: W) -> Self {
        Self { index, work, event: None, held: Vec::new(), awaited: Vec::new(), longest: 0 }
    }
}

impl LockTable {
    pub fn new(regions: u32, seats: usize) -> Self {
        Self {
            commit_state: Mutex::new(CommitState {
                processing: Vec::with_capacity(seats),
                ..CommitState::default()
            }),
            locks: (0..regions).map(|_| Mutex::default()).collect(),
            safe_seat: AtomicUsize::new(NOBODY),
            can_fetch: AtomicBool::new(false),
            has_overrun: AtomicBool::new(false),
            is_finished: AtomicBool::new(true),
        }
    }

    pub fn commit_state(&self) -> MutexGuard<'_, CommitState> {
        lock(&self.commit_state)
    }

    /// Lets events up to `limit` run, and says whether there are any.
    pub fn open(&self, limit: Key) -> bool {
        self.update(|commit_state| commit_state.limit = limit);
        !self.is_finished.load(Acquire)
    }

    /// Lets no more events start.
    pub fn close(&self) {
        self.update(|commit_state| {
            // A safe event may be running plain code, which cannot be undone.
            commit_state.limit = commit_state
                .limit
                .min(commit_state.processing.iter().map(|(key, _)| *key).min().unwrap_or_default());
        });
    }

    /// Changes the commit state and its summary in one step. So an event that was flushed but not
    /// yet fetched holds the horizon back.
    fn update<T>(&self, change: impl FnOnce(&mut CommitState) -> T) -> T {
        let mut commit_state = self.commit_state();
        let result = change(&mut commit_state);
        let limit = commit_state.limit;
        let front = commit_state.queue.peek().map(Event::key).filter(|&key| key <= limit);
        let lowest = commit_state
            .processing
            .iter()
            .min()
            .filter(|(key, _)| *key <= limit && front.is_none_or(|front| *key < front));
        self.safe_seat.store(lowest.map_or(NOBODY, |(_, seat)| *seat), Release);
        self.can_fetch.store(front.is_some(), Release);
        self.has_overrun
            .store(commit_state.processing.iter().any(|(key, _)| *key > limit), Release);
        self.is_finished.store(front.is_none() && commit_state.processing.is_empty(), Release);
        result
    }

    fn is_safe(&self, seat: usize) -> bool {
        self.safe_seat.load(Acquire) == seat
    }

    /// Works one worker's seats until every event up to the limit is committed.
    pub fn work<W: Work>(&self, seats: &mut [Seat<W>], mut between_events: impl FnMut()) {
        while !self.is_finished.load(Acquire) {
            wait_until(|| self.take_turn(seats) || self.is_finished.load(Acquire));
            between_events();
        }
    }

    /// Does the most urgent thing that can be done, if there is one.
    fn take_turn<W: Work>(&self, seats: &mut [Seat<W>]) -> bool {
        if seats.iter_mut().any(|seat| self.settle(seat)) {
            return true;
        }
        let patience = 4 + 2 * seats.iter().map(|seat| seat.longest).max().unwrap_or(0);
        let ready = seats.iter_mut().filter(|seat| self.is_ready(seat));
        if let Some(seat) = ready.min_by_key(|seat| seat.event.map(|(event, _)| event.key())) {
            self.attempt(seat, patience);
            return true;
        }
        seats.iter_mut().find(|seat| seat.event.is_none()).is_some_and(|seat| self.fetch(seat))
    }

    fn fetch<W>(&self, seat: &mut Seat<W>) -> bool {
        if self.can_fetch.load(Acquire) {
            seat.event = self.update(|commit_state| {
                let event =
                    *commit_state.queue.pop_if(|event| event.key() <= commit_state.limit)?;
                commit_state.processing.push((event.key(), seat.index));
                Some((event, Stage::Fetched(None)))
            });
        }
        seat.event.is_some()
    }

    fn is_ready<W>(&self, seat: &Seat<W>) -> bool {
        match seat.event {
            Some((_, Stage::Fetched(None))) => true,
            Some((event, Stage::Fetched(Some(region)))) => {
                let lock = lock(&self.locks[region as usize]);
                lock.holder.is_none() && !lock.is_wanted_before(event.key())
            }
            Some((_, Stage::Interrupted)) => self.is_safe(seat.index),
            _ => false,
        }
    }

    fn attempt<W: Work>(&self, seat: &mut Seat<W>, patience: u64) {
        let Seat { index, work, event: Some((event, stage)), held, awaited, longest } = seat else {
            return;
        };
        let key = event.key();
        let is_safe = self.is_safe(*index);
        let mut permit = Permit {
            lock_table: self,
            seat: *index,
            key,
            held,
            awaited,
            refused: None,
            polls: 0,
            patience,
            was_interrupted: false,
        };
        // Only speculative code polls, so that is what measures how long an interrupted event
        // takes.
        if work.run(event, &mut permit, is_safe && *stage != Stage::Interrupted)
            == Attempt::Finished
        {
            *longest = permit.polls.max(*longest);
            *stage = Stage::Finished { was_safe: is_safe };
            self.stop_waiting(awaited, key);
        } else {
            *stage = if permit.was_interrupted {
                Stage::Interrupted
            } else {
                Stage::Fetched(permit.refused)
            };
            self.release(held);
        }
    }

    /// Commits, undoes or gives back a seat's event, if it is time to.
    fn settle<W: Work>(&self, seat: &mut Seat<W>) -> bool {
        let Some((event, stage)) = seat.event else { return false };
        let key = event.key();
        let is_too_late = || self.has_overrun.load(Acquire) && key > self.commit_state().limit;
        match stage {
            Stage::Finished { was_safe } if self.is_safe(seat.index) => {
                self.release(&mut seat.held);
                self.vacate(seat, |work, commit_state| work.commit(&event, was_safe, commit_state));
            }
            Stage::Finished { .. } => {
                if !seat
                    .held
                    .iter()
                    .any(|&region| lock(&self.locks[region as usize]).is_wanted_before(key))
                    && !is_too_late()
                {
                    return false;
                }
                seat.work.undo();
                self.release(&mut seat.held);
                seat.event = Some((event, Stage::Fetched(None)));
            }
            _ if is_too_late() => {
                self.stop_waiting(&mut seat.awaited, key);
                self.vacate(seat, |_, commit_state| commit_state.queue.push(&event));
            }
            _ => return false,
        }
        true
    }

    fn vacate<W>(&self, seat: &mut Seat<W>, last_act: impl FnOnce(&mut W, &mut CommitState)) {
        seat.event = None;
        self.update(|commit_state| {
            last_act(&mut seat.work, commit_state);
            commit_state.processing.retain(|(_, index)| *index != seat.index);
        });
    }

    fn release(&self, held: &mut Vec<u32>) {
        held.drain(..).for_each(|region| lock(&self.locks[region as usize]).holder = None);
    }

    fn stop_waiting(&self, awaited: &mut Vec<u32>, key: Key) {
        awaited.drain(..).for_each(|region| {
            lock(&self.locks[region as usize]).waiters.retain(|&waiter| waiter != key)
        });
    }
}
