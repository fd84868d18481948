//! Runs the protocols' own source under loom, through the interleavings and reorderings of small
//! cases.

mod chain;
mod region_lock;
mod territories;
mod time_warp;

mod sync {
    use std::sync::LockResult;

    pub use loom::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
    pub use loom::sync::{Condvar, MutexGuard};

    #[derive(Default)]
    pub struct Mutex<T>(loom::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
            self.0.lock()
        }

        /// Blocks where the real one spins, which spares loom the interleavings of the spinning.
        pub fn try_lock(&self) -> LockResult<MutexGuard<'_, T>> {
            self.0.lock()
        }
    }

    pub fn wait_until(mut is_done: impl FnMut() -> bool) {
        while !is_done() {
            loom::thread::yield_now();
        }
    }
}

fn explore(case: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.max_branches = 100_000;
    builder.check(case);
}
