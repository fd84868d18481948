//! Where helpers with nothing to do sleep. Waking them costs next to nothing while none does.

use std::sync::atomic::Ordering::SeqCst;

use super::sync::{AtomicUsize, Condvar, Mutex, fence};

#[derive(Default)]
pub(super) struct Parking {
    sleepers: AtomicUsize,
    lock: Mutex<()>,
    bell: Condvar,
}

impl Parking {
    /// The two fences let either the sleeper see the work, or the waker see the sleeper.
    pub fn sleep_unless(&self, has_work: impl FnOnce() -> bool) {
        let lock = self.lock.lock().expect("workers never unwind");
        self.sleepers.fetch_add(1, SeqCst);
        fence(SeqCst);
        if !has_work() {
            drop(self.bell.wait(lock));
        }
        self.sleepers.fetch_sub(1, SeqCst);
    }

    pub fn wake_all(&self) {
        fence(SeqCst);
        if self.sleepers.load(SeqCst) > 0 {
            drop(self.lock.lock());
            self.bell.notify_all();
        }
    }
}
