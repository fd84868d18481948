//! Stops the tasks that come after one that has met a run error.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::cluster::Link;
use crate::context::Guard;

/// A task after one that failed never happens, and may see a state that never occurs.
pub(crate) struct UnlessFailed<'a> {
    pub first_failure: &'a AtomicU64,
    /// On a cluster, its upper half is the phase.
    pub number: u64,
    pub link: Option<&'a Link<'a>>,
}

impl UnlessFailed<'_> {
    pub fn report_failure(&self) {
        self.first_failure.fetch_min(self.number, SeqCst);
        self.link.inspect(|link| link.raise_alarm((self.number >> 32) as u32));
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
        if self.link.is_some_and(|link| link.is_alarmed_before((self.number >> 32) as u32)) {
            self.first_failure.fetch_min(self.number, SeqCst);
        }
        self.number < self.first_failure.load(Relaxed)
    }
}
