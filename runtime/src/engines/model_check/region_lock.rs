//! The locks of `region-lock`, on a few small models.

#[expect(clippy::duplicate_mod, dead_code, reason = "the same source, on loom's primitives")]
#[path = "../region_lock/protocol.rs"]
mod protocol;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use loom::cell::Cell;

use self::protocol::{Attempt, CommitState, LockTable, Permit, Work, Worker};
use super::sync;
use crate::base::event::{Event, Key};

/// An event at a time, which writes that time as one more digit in each of its regions.
#[derive(Clone, Copy)]
struct Script {
    time: u32,
    regions: &'static [u32],
    sends: &'static [u32],
    /// The time of the last event that may still run.
    stops_after: Option<u32>,
}

/// loom reports any two accesses to a region that the protocol fails to order.
struct Regions([Cell<u32>; 2]);

#[expect(unsafe_code, reason = "this is the claim that loom checks")]
// SAFETY: a region is only touched under its lock.
unsafe impl Sync for Regions {}

#[derive(Default)]
struct Seen {
    undone: AtomicUsize,
    speculative_commits: AtomicUsize,
}

struct Scripted {
    scripts: &'static [Script],
    regions: Arc<Regions>,
    seen: Arc<Seen>,
    written: Vec<u32>,
}

fn event_at(time: u32) -> Event {
    Event { time_bits: f64::from(time).to_bits(), ..Event::default() }
}

impl Scripted {
    fn script_of(&self, event: &Event) -> Script {
        *self.scripts.iter().find(|script| f64::from(script.time) == event.time()).unwrap()
    }

    fn erase(&mut self) {
        self.written
            .drain(..)
            .map(|region| &self.regions.0[region as usize])
            .for_each(|digits| digits.set(digits.get() / 10));
    }
}

impl Work for Scripted {
    fn prefetch(&self, _event: &Event) -> u32 {
        0
    }

    fn run(&mut self, event: &Event, permit: &mut Permit, _is_safe: bool) -> Attempt {
        let script = self.script_of(event);
        for &region in script.regions {
            if !permit.lock(region) {
                self.erase();
                return Attempt::Abandoned;
            }
            let digits = &self.regions.0[region as usize];
            digits.set(digits.get() * 10 + script.time);
            self.written.push(region);
        }
        let sent = script.sends.iter().map(|&time| event_at(time).key().previous());
        Attempt::Finished(sent.chain(script.stops_after.map(|last| event_at(last).key())).min())
    }

    fn undo(&mut self) {
        self.seen.undone.fetch_add(1, Relaxed);
        self.erase();
    }

    fn commit(&mut self, event: &Event, was_safe: bool, commit_state: &mut CommitState) {
        self.seen.speculative_commits.fetch_add(usize::from(!was_safe), Relaxed);
        self.written.clear();
        let script = self.script_of(event);
        script.sends.iter().for_each(|&time| commit_state.queue.push(&event_at(time)));
        if let Some(last) = script.stops_after {
            commit_state.limit = event_at(last).key();
        }
    }
}

/// Two workers, each of which fills its seats at once.
fn check(scripts: &'static [Script], seats_each: usize, expected: [u32; 2]) -> Arc<Seen> {
    check_with(scripts, 2, seats_each, seats_each, expected)
}

/// The scripts that nobody sends are pending at the start. A worker's first batch fills its seats.
fn check_with(
    scripts: &'static [Script],
    workers: usize,
    seats_each: usize,
    later_batch: usize,
    expected: [u32; 2],
) -> Arc<Seen> {
    let seen = Arc::new(Seen::default());
    let tally = seen.clone();
    super::explore(move || {
        let lock_table = Arc::new(LockTable::new(2, workers));
        let regions = Arc::new(Regions(Default::default()));
        let unsent = scripts
            .iter()
            .filter(|script| scripts.iter().all(|other| !other.sends.contains(&script.time)));
        unsent.for_each(|script| lock_table.commit_state().queue.push(&event_at(script.time)));
        assert!(lock_table.open(Key::end_of(9.0)));
        let worker = |worker: usize| {
            let work = || Scripted {
                scripts,
                regions: regions.clone(),
                seen: tally.clone(),
                written: Vec::new(),
            };
            let mut worker = Worker::new(worker, (0..seats_each).map(|_| work()));
            let lock_table = lock_table.clone();
            let mut batch = seats_each;
            move || worker.work(&lock_table, |_| std::mem::replace(&mut batch, later_batch))
        };
        let others: Vec<_> = (1..workers).map(|index| loom::thread::spawn(worker(index))).collect();
        worker(0)();
        others.into_iter().for_each(|other| other.join().unwrap());
        assert_eq!(regions.0.each_ref().map(Cell::get), expected);
    });
    seen
}

const fn script(time: u32, regions: &'static [u32], sends: &'static [u32]) -> Script {
    Script { time, regions, sends, stops_after: None }
}

#[test]
fn a_flushed_event_holds_the_horizon_back_and_evicts_a_later_one() {
    const SCRIPTS: [Script; 3] =
        [script(1, &[0], &[2]), script(2, &[1], &[]), script(3, &[1], &[])];
    for seats_each in [1, 2] {
        assert!(check(&SCRIPTS, seats_each, [1, 23]).undone.load(Relaxed) > 0);
    }
}

#[test]
fn locks_taken_in_opposite_orders_do_not_deadlock() {
    const SCRIPTS: [Script; 2] = [script(1, &[0, 1], &[]), script(2, &[1, 0], &[])];
    check(&SCRIPTS, 1, [12, 12]);
}

#[test]
fn independent_events_commit_speculatively() {
    const SCRIPTS: [Script; 2] = [script(1, &[0], &[]), script(2, &[1], &[])];
    assert!(check(&SCRIPTS, 1, [1, 2]).speculative_commits.load(Relaxed) > 0);
}

#[test]
fn a_stop_takes_back_what_ran_beyond_it() {
    const SCRIPTS: [Script; 2] =
        [Script { stops_after: Some(1), ..script(1, &[0], &[]) }, script(2, &[1], &[])];
    assert!(check(&SCRIPTS, 1, [1, 0]).undone.load(Relaxed) > 0);
}

#[test]
fn an_event_that_goes_back_to_the_queue_leaves_room_in_the_batch() {
    // 2 evicts 5, which has not run again when the stop sends it back. 3 is still to be fetched.
    const SCRIPTS: [Script; 4] = [
        script(1, &[0], &[2, 3]),
        Script { stops_after: Some(3), ..script(2, &[1], &[]) },
        script(3, &[0], &[]),
        script(5, &[1], &[]),
    ];
    assert!(check_with(&SCRIPTS, 1, 2, 1, [13, 2]).undone.load(Relaxed) > 0);
}
