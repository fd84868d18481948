//! The threads of a parallel engine.

use std::io;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// The calling thread and its helpers, which sleep while the driver runs scripts.
pub(crate) struct Team {
    helpers: Option<ThreadPool>,
}

impl Team {
    pub fn new(threads: usize, stack_size: usize) -> io::Result<Self> {
        let builder = ThreadPoolBuilder::new().num_threads(threads - 1).stack_size(stack_size);
        let helpers =
            (threads > 1).then(|| builder.build()).transpose().map_err(io::Error::other)?;
        Ok(Self { helpers })
    }

    pub fn size(&self) -> usize {
        1 + self.helpers.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Runs `lead` here as worker 0, and `follow` on each helper with its number.
    pub(super) fn run<R>(&self, lead: impl FnOnce() -> R, follow: impl Fn(usize) + Sync) -> R {
        let Some(helpers) = &self.helpers else { return lead() };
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
