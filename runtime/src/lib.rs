//! Runs compiled agent-based models, with the same result on every engine and thread count.
//!
//! A `Model` of `abmc-compiler` runs with the [`Options`] of this crate, writes rows to a [`Sink`],
//! and gives a [`Report`]. That crate has an example. Hidden items serve the compiler and the
//! `abmc` command, and may change in any release.

#[doc(hidden)]
pub mod abi;

mod album;
mod allowance;
mod audit;
mod balance;
mod checkpoint;
mod cluster;
mod context;
mod driver;
mod engines;
mod event;
mod host;
mod launch;
mod lineup;
mod memory;
mod options;
mod output;
mod period;
mod queue;
mod random;
mod report;
mod space;
mod spread_sort;
mod steps;
mod undo;
mod world;

pub use options::{Engine, MAX_THREADS, Options, Policy};
pub use output::{Column, Progress, Sink, Table, Value};
pub use report::{Report, RunError};
