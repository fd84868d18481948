//! Stops the tasks that come after one that has met a run error.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::execution::Guard;

/// Tells other processes of a run error. What comes after that never happens, and might never end.
pub(crate) trait Alarm: Sync {
    fn raise(&self, phase: u32);
    fn is_raised_before(&self, phase: u32) -> bool;
}

/// A task after one that failed never happens, and may see a state that never occurs.
pub(crate) struct UnlessFailed<'a> {
    pub first_failure: &'a AtomicU64,
    /// With an alarm, its upper half is the phase.
    pub number: u64,
    pub alarm: Option<&'a dyn Alarm>,
}

impl UnlessFailed<'_> {
    pub fn report_failure(&self) {
        self.first_failure.fetch_min(self.number, SeqCst);
        self.alarm.inspect(|alarm| alarm.raise((self.number >> 32) as u32));
    }
}

impl Guard for UnlessFailed<'_> {
    fn admit(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        true
    }

    fn may_continue(&mut self) -> bool {
        if self.alarm.is_some_and(|alarm| alarm.is_raised_before((self.number >> 32) as u32)) {
            self.first_failure.fetch_min(self.number, SeqCst);
        }
        self.number < self.first_failure.load(Relaxed)
    }
}
