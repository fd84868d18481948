//! Runs compiled agent-based models, with the same result on every engine and thread count.
//!
//! The runtime knows nothing of the modelling language. A compiler hands it an [`abi::Program`],
//! and [`run`] drives that program to its end, writing rows to a [`Sink`].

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
mod memory;
mod options;
mod output;
mod period;
mod plan;
mod queue;
mod random;
mod report;
mod space;
mod spread_sort;
mod steps;
mod undo;
mod world;

pub use audit::TraceFilter;
pub use launch::run;
pub use options::{Engine, MAX_THREADS, Options, Policy};
pub use output::{Column, Progress, Sink, Table, Value};
pub use report::{RankReport, Report, RunError};
