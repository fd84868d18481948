//! Runs compiled agent-based models, with the same result on every engine and thread count.
//!
//! A `Model` of `abmc-compiler` runs with the [`Options`] of this crate, writes rows to a [`Sink`],
//! and gives a [`Report`]. The `abmc` crate builds its `Simulation` on that. Hidden items serve
//! those two crates, and may change in any release.
#![deny(clippy::print_stdout, clippy::print_stderr, clippy::exit)]

#[doc(hidden)]
pub mod abi;
#[doc(hidden)]
pub mod audit;
#[doc(hidden)]
pub mod balance;
#[doc(hidden)]
pub mod base;
#[doc(hidden)]
pub mod checkpoint;
mod date;
mod driver;
mod engines;
#[doc(hidden)]
pub mod execution;
#[doc(hidden)]
pub mod frames;
mod options;
mod output;
#[doc(hidden)]
pub mod ranks;
mod report;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod space;
mod table;
mod world;

pub use date::Date;
#[doc(hidden)]
pub use date::DatePart;
pub use options::{Engine, MAX_THREADS, Options, Policy};
pub use output::{Progress, Sink};
#[doc(hidden)]
pub use report::RankReport;
pub use report::{Halt, Report, RunError};
pub use table::{Column, EntityColumn, Table, Value, ValueType, Values};
