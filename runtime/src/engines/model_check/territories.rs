//! The links between territories, forwards and backwards.

#[expect(clippy::duplicate_mod, dead_code, reason = "the same source, on loom's primitives")]
#[path = "../territories/protocol.rs"]
mod protocol;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use loom::cell::Cell;

use self::protocol::{Agenda, Link, Progress};
use super::sync;
use crate::execution::moment_of;

/// Each turn that has links writes its moment here, as one more digit.
struct Gate(Cell<u64>);

#[expect(unsafe_code, reason = "this is the claim that loom checks")]
// SAFETY: the links order all turns that touch it.
unsafe impl Sync for Gate {}

const AT_GATE: [(u64, u32); 3] = [(2, 0), (3, 1), (4, 0)];

/// The first worker has the moments 2 and 4, and the second 3. The third has 1 and 5, and no links.
fn agenda_of(worker: u32) -> Agenda {
    let moments: &[u64] = [&[2, 4][..], &[3], &[1, 5]][worker as usize];
    let ends = AT_GATE.windows(2).flat_map(|pair| [(pair[0], pair[1]), (pair[1], pair[0])]);
    let links = ends.filter(|((_, owner), _)| *owner == worker).map(|((moment, _), other)| Link {
        ticket: moment << 32,
        key: moment << 32,
        other_key: other.0 << 32,
        other_worker: other.1,
    });
    Agenda {
        tickets: moments.iter().map(|it| it << 32).collect(),
        links: links.collect(),
        ..Agenda::default()
    }
}

/// Runs a round in which the turn at `stray` cuts it, and undoes what went beyond. The third worker
/// goes second on the first's thread. Gives how many turns at the gate were undone in all runs.
fn check(stray: u64, expected: u64) -> usize {
    let undone = Arc::new(AtomicUsize::new(0));
    let tally = undone.clone();
    super::explore(move || {
        let shared = Arc::new((Progress::new(3), Gate(Cell::new(0))));
        shared.0.begin_round(9);
        let advance = move |(progress, gate): &(Progress, Gate), worker: u32| {
            let mut agenda = agenda_of(worker);
            progress.advance(worker as usize, &mut agenda, |tickets, position| {
                let moment = moment_of(tickets[position]);
                if worker < 2 && moment != stray {
                    gate.0.set(gate.0.get() * 10 + moment);
                }
                moment != stray
            });
            agenda
        };
        let theirs = shared.clone();
        let other = loom::thread::spawn(move || advance(&theirs, 1));
        let mut first = advance(&shared, 0);
        advance(&shared, 2);
        let mut second = other.join().unwrap();

        let retreat = |worker: usize, shared: Arc<(Progress, Gate)>, tally: Arc<AtomicUsize>| {
            move |agenda: &mut Agenda| {
                let mut left = agenda.tickets[..agenda.done].to_vec();
                shared.0.retreat(worker, agenda, || {
                    let digits = shared.1.0.get();
                    assert_eq!(
                        Some(digits % 10),
                        left.pop().map(moment_of),
                        "the latest goes first"
                    );
                    shared.1.0.set(digits / 10);
                    tally.fetch_add(1, Relaxed);
                });
            }
        };
        let theirs = retreat(1, shared.clone(), tally.clone());
        let other = loom::thread::spawn(move || theirs(&mut second));
        retreat(0, shared.clone(), tally.clone())(&mut first);
        other.join().unwrap();
        assert_eq!(shared.1.0.get(), expected);
    });
    undone.load(Relaxed)
}

#[test]
fn turns_pass_a_gate_in_order() {
    assert_eq!(check(0, 234), 0);
}

#[test]
fn nobody_waits_for_a_turn_that_has_strayed() {
    assert_eq!(check(3, 2), 0);
}

#[test]
fn what_followed_a_stray_is_undone_in_reverse_order() {
    assert!(check(1, 0) > 0);
}
