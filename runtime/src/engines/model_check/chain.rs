//! The ring of the task chain, and the place where its helpers sleep.

#[expect(clippy::duplicate_mod, reason = "the same source, on loom's primitives")]
#[path = "../chain/parking.rs"]
mod parking;
#[expect(clippy::duplicate_mod, reason = "the same source, on loom's primitives")]
#[path = "../chain/ring.rs"]
mod ring;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::parking::Parking;
use self::ring::{Recipe, Ring};
use super::sync::{self, AtomicU64};

/// Each task writes its number as one more digit in a cell. Only the ring orders those accesses.
struct Bench {
    ring: Ring,
    cells: [AtomicU64; 2],
}

impl Bench {
    fn work(&self) -> bool {
        let write_digit = |number, recipe: Recipe| {
            let cell = &self.cells[recipe[0] as usize];
            cell.store(cell.load(Relaxed) * 10 + number, Relaxed);
        };
        self.ring.has_work() && self.ring.work(&mut Vec::new(), write_digit)
    }

    fn help_until(&self, number: u64) {
        sync::wait_until(|| {
            self.work();
            self.ring.finished() >= number
        });
    }
}

/// Each task is a cell, and the tasks that it depends on.
fn check(capacity: usize, tasks: &'static [(u64, &[u64])], expected: [u64; 2]) {
    super::explore(move || {
        let bench = Arc::new(Bench { ring: Ring::new(capacity, 2), cells: Default::default() });
        let other = bench.clone();
        let helper = loom::thread::spawn(move || (other.work(), other.work()));
        for (&(cell, earlier), number) in tasks.iter().zip(1_u64..) {
            bench.help_until(number.saturating_sub(bench.ring.capacity()));
            bench.ring.append(number, [cell; _], earlier);
            bench.ring.publish(number);
        }
        bench.help_until(tasks.len() as u64);
        assert_eq!(bench.cells.each_ref().map(|cell| cell.load(Relaxed)), expected);
        helper.join().unwrap();
    });
}

#[test]
fn a_task_runs_once_and_sees_what_it_depends_on() {
    check(4, &[(0, &[]), (1, &[]), (0, &[1])], [13, 2]);
}

#[test]
fn a_link_is_used_again_only_when_its_task_is_done() {
    check(2, &[(0, &[]), (0, &[1]), (1, &[])], [12, 3]);
}

#[test]
fn a_helper_never_sleeps_through_work() {
    super::explore(|| {
        let shared = Arc::new((Parking::default(), AtomicU64::new(0)));
        let other = shared.clone();
        let helper =
            loom::thread::spawn(move || other.0.sleep_unless(|| other.1.load(Relaxed) > 0));
        shared.1.store(1, Relaxed);
        shared.0.wake_all();
        // loom reports a deadlock if the helper has missed both.
        helper.join().unwrap();
    });
}
