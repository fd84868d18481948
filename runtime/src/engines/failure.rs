//! Stops the tasks that come after one that has met a run error.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::base::event::Key;
use crate::execution::Guard;

/// Tells other processes where the work in progress must end. What comes after that never happens,
/// and might never end.
pub(crate) trait Alarm: Sync {
    fn raise(&self, place: Key);
    /// The earliest that is known here.
    fn place(&self) -> Option<Key>;
}

/// A task after one that failed never happens, and may see a state that never occurs.
pub(crate) struct UnlessFailed<'a> {
    pub first_failure: &'a AtomicU64,
    pub number: u64,
    pub alarm: Option<&'a dyn Alarm>,
}

impl UnlessFailed<'_> {
    pub fn report_failure(&self) {
        self.first_failure.fetch_min(self.number, SeqCst);
        self.alarm.inspect(|alarm| alarm.raise(Key { order: self.number, ..Key::default() }));
    }
}

impl Guard for UnlessFailed<'_> {
    fn admit(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        true
    }

    /// Another process's work may come between two parts of one task.
    fn note_place(&mut self, order: u64) {
        if self.alarm.is_some() {
            self.number = order;
        }
    }

    fn may_continue(&mut self) -> bool {
        if self.alarm.and_then(Alarm::place).is_some_and(|place| place.order < self.number) {
            self.first_failure.fetch_min(self.number, SeqCst);
        }
        self.number < self.first_failure.load(Relaxed)
    }
}
