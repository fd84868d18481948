//! Stops the tasks that come after one that has met a run error.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::context::Guard;

/// A task after one that failed never happens, and may see a state that never occurs.
pub(super) struct UnlessFailed<'a> {
    pub first_failure: &'a AtomicU64,
    pub number: u64,
}

impl UnlessFailed<'_> {
    pub fn report_failure(&self) {
        self.first_failure.fetch_min(self.number, SeqCst);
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
        self.number < self.first_failure.load(Relaxed)
    }
}
