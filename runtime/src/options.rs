//! How to run a program.

use std::fmt;
use std::num::NonZero;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use crate::base::network::Network;

/// The most threads that a run uses.
pub const MAX_THREADS: usize = 1024;

/// A way to run events, turns and steps. It changes how fast the result arrives, never the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Lets the runtime choose, and change its mind, by measuring as it goes.
    Auto,
    /// One event at a time, in order. This engine defines the result.
    Sequential,
    /// Threads share one queue, lock the regions that they touch, and undo when an earlier event
    /// wants one.
    RegionLock,
    /// Each thread runs ahead on its own regions, and undoes what proves premature.
    TimeWarp,
    /// Threads run the turns, and the tiles of steps, that depend on no earlier, unfinished one.
    /// Events run in order.
    Chain,
    /// Threads share out the tiles of each phase of a step. Events and turns run in order.
    Tiles,
    /// Each thread runs the turns of its own part of the world, and waits only near its borders.
    /// Events run in order.
    Territories,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Sequential,
        Self::RegionLock,
        Self::TimeWarp,
        Self::Chain,
        Self::Tiles,
        Self::Territories,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Sequential => "sequential",
            Self::RegionLock => "region-lock",
            Self::TimeWarp => "timewarp",
            Self::Chain => "chain",
            Self::Tiles => "tiles",
            Self::Territories => "territories",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// A way to share regions out among Time Warp's threads. It never changes the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Starts as `Block`, and takes what `Load` or `Cluster` proposes when that is better.
    Auto,
    /// Each thread has a run of consecutive ids of each kind, for good.
    Block,
    /// Regions are dealt out like cards, for good.
    RoundRobin,
    /// Evens out the time that the regions' events take.
    Load,
    /// The same, keeping together regions that touch each other in place.
    Affinity,
    /// The same, keeping together regions with like partners, by message or in place.
    Cluster,
}

impl Policy {
    /// Every policy.
    pub const ALL: &[Self] =
        &[Self::Auto, Self::Block, Self::RoundRobin, Self::Load, Self::Affinity, Self::Cluster];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        ["auto", "block", "round-robin", "load", "affinity", "cluster"][self as usize]
    }
}

impl fmt::Display for Policy {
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
    /// How Time Warp shares out the regions.
    pub policy: Policy,
    /// The most bytes that the whole process may hold. By default the run may take what the
    /// machine has free.
    pub max_memory: Option<u64>,
    /// For sweeps: how many runs share the address space of the process.
    #[doc(hidden)]
    pub runs_at_once: usize,
    /// For tests: Time Warp gets a random binding after every round, and `auto` runs every other
    /// step in parallel.
    #[doc(hidden)]
    pub rebinds_at_random: bool,
    /// For tests: workers stall, and their messages are late, at random. With an odd seed, ranks
    /// tidy their directories at every chance.
    #[doc(hidden)]
    pub stalls_at_random: bool,
    /// For tests and benchmarks: the regions in a tile, rounded up to a power of two.
    #[doc(hidden)]
    pub tile_size: Option<u32>,
    /// For tests: the share of the regions up to which changes are tracked, in place of each
    /// watch's own. With 0 no call is skipped.
    #[doc(hidden)]
    pub tracked_share: Option<f64>,
    /// For benchmarks: territories are evened out by their turns and not by the clock, and the
    /// report has their critical path.
    #[doc(hidden)]
    pub counts_critical_path: bool,
    /// Once this is set, any loop of the model ends with a run error.
    #[doc(hidden)]
    pub abandoned: Arc<AtomicBool>,
    /// For the command: the ranks that share the run. The program must have been compiled for a
    /// cluster.
    #[doc(hidden)]
    pub network: Option<Arc<dyn Network>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 1,
            until: None,
            threads: cores(),
            engine: Engine::Auto,
            policy: Policy::Auto,
            rebinds_at_random: false,
            stalls_at_random: false,
            max_memory: None,
            runs_at_once: 1,
            tile_size: None,
            tracked_share: None,
            counts_critical_path: false,
            abandoned: Arc::default(),
            network: None,
        }
    }
}

/// Asking the system takes longer than a small run does.
pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| {
        std::thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS)
    });
    *CORES
}
