//! The threads of a parallel engine.

use std::io;
use std::sync::OnceLock;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// The calling thread and its helpers, which sleep while the driver runs scripts.
pub(crate) struct Team {
    size: usize,
    stack_size: usize,
    helpers: OnceLock<ThreadPool>,
}

impl Team {
    pub fn new(size: usize, stack_size: usize) -> Self {
        Self { size, stack_size, helpers: OnceLock::new() }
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
        let helpers = self.helpers.get().expect("the team was started");
        helpers.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, helper| without_unwinding(|| follow(helper.index() + 1)));
            without_unwinding(lead)
        })
    }
}

/// Workers wait for each other, so one that unwound from a bug would leave the rest hanging.
fn without_unwinding<R>(work: impl FnOnce() -> R) -> R {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| std::process::abort())
}
