//! How to run a program.

use std::fmt;
use std::num::NonZero;

/// The most threads that a run uses.
pub const MAX_THREADS: usize = 1024;

/// A way to run events. It changes how fast the result arrives, never the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Lets the runtime choose.
    Auto,
    /// One event at a time, in order. This engine defines the result.
    Sequential,
    /// Threads share one queue, lock the regions that they touch, and undo when an earlier event wants one.
    RegionLock,
    /// Each thread runs ahead on its own regions, and undoes what proves premature.
    TimeWarp,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Auto, Self::Sequential, Self::RegionLock, Self::TimeWarp];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Sequential => "sequential",
            Self::RegionLock => "region-lock",
            Self::TimeWarp => "timewarp",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// The settings of one run. Start from `Options::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Decides every random draw and the order of simultaneous events.
    pub seed: u64,
    /// The end time, in place of the model's own.
    pub until: Option<f64>,
    /// How many threads a parallel engine uses, from 1 to [`MAX_THREADS`].
    pub threads: usize,
    /// The engine.
    pub engine: Engine,
}

impl Default for Options {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self { seed: 1, until: None, threads: cores.min(MAX_THREADS), engine: Engine::Auto }
    }
}
