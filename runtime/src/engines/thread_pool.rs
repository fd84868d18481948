//! The threads of a parallel engine.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rayon_core::ThreadPoolBuilder;

use crate::base::wait::wait_until;

/// Helpers stay awake this long after their work, since a core that has gone idle is slow to wake.
const LINGER: Duration = Duration::from_millis(1);

/// The calling thread and its helpers, which sleep while the driver runs scripts.
pub(crate) struct ThreadPool {
    size: usize,
    stack_size: usize,
    helpers: OnceLock<rayon_core::ThreadPool>,
    /// How many times it has been called to work.
    calls: Arc<AtomicU64>,
}

impl ThreadPool {
    pub fn new(size: usize, stack_size: usize) -> Self {
        Self { size, stack_size, helpers: OnceLock::new(), calls: Arc::default() }
    }

    /// Starts the helpers, unless they are there. A short run is over sooner without them.
    pub fn start(&self) -> io::Result<()> {
        if self.size > 1 && self.helpers.get().is_none() {
            let builder =
                ThreadPoolBuilder::new().num_threads(self.size - 1).stack_size(self.stack_size);
            self.helpers.set(builder.build().map_err(io::Error::other)?).ok();
        }
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Runs `lead` here as worker 0, and `follow` on each helper with its number.
    pub(super) fn run<R>(&self, lead: impl FnOnce() -> R, follow: impl Fn(usize) + Sync) -> R {
        if self.size == 1 {
            return lead();
        }
        let helpers = self.helpers.get().expect("the pool was started");
        let call = self.calls.fetch_add(1, Relaxed) + 1;
        let calls = self.calls.clone();
        let working = AtomicUsize::new(self.size - 1);
        let result = helpers.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, helper| {
                without_unwinding(|| follow(helper.index() + 1));
                working.fetch_sub(1, Relaxed);
            });
            let result = without_unwinding(lead);
            // The scope would put this thread to sleep.
            wait_until(|| working.load(Relaxed) == 0);
            result
        });
        let ended = Instant::now();
        helpers.spawn_broadcast(move |_| {
            while calls.load(Relaxed) == call && ended.elapsed() < LINGER {
                std::thread::yield_now();
            }
        });
        result
    }

    /// Runs the same on every worker.
    pub(super) fn run_each(&self, work: impl Fn(usize) + Sync) {
        self.run(|| work(0), &work);
    }
}

/// Workers wait for each other and share raw memory, so after a bug in the runtime itself, none can
/// safely go on or stop. A sink's panic never gets here.
pub(crate) fn without_unwinding<R>(work: impl FnOnce() -> R) -> R {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| std::process::abort())
}
