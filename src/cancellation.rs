//! Asks running simulations and sweeps to pause, from another thread.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A flag that its clones share. Whatever watches it pauses within milliseconds, but never in the
/// middle of an event or a script.
#[derive(Clone, Debug, Default)]
pub struct Cancellation {
    is_set: Arc<AtomicBool>,
    pub(crate) abandoned: Arc<AtomicBool>,
}

impl Cancellation {
    /// Sets the flag.
    pub fn cancel(&self) {
        self.is_set.store(true, Relaxed);
    }

    /// Sets it, and also ends any loop in which a model is stuck. That run then has a run error.
    pub fn abandon(&self) {
        self.cancel();
        self.abandoned.store(true, Relaxed);
    }

    /// Clears it, so that a simulation can go on.
    pub fn reset(&self) {
        self.is_set.store(false, Relaxed);
        self.abandoned.store(false, Relaxed);
    }

    /// Whether it is set.
    pub fn is_cancelled(&self) -> bool {
        self.is_set.load(Relaxed)
    }
}
