//! Compiles agent-based models and runs them, with the same result on every engine and thread
//! count.
//!
//! A [`Model`] is compiled from a [`Source`]. A [`Simulation`] is one run of it, which can be
//! advanced, read, saved, restored, branched and cancelled. A [`RecordedRun`] takes one to its end
//! and writes its files, and a [`Sweep`] does many.
//!
//! Nothing here prints, exits, or keeps state for the whole process. Rows go to a [`Sink`], and
//! messages to a function that takes a [`Notice`]. Hidden items serve the `abmc` command, and may
//! change in any release.
//!
//! ```
#![doc = include_str!("../examples/rust/simulation.rs")]
//! ```
#![deny(clippy::print_stdout, clippy::print_stderr, clippy::exit)]

mod cancellation;
mod changes;
mod checkpoint;
mod checkpoint_format;
mod columns;
mod csv_table;
mod design;
mod editor;
mod error;
mod files;
mod follower;
mod input_file;
mod live;
mod model;
mod notice;
mod ranks;
mod recorded_run;
mod report;
mod results;
mod row_log;
mod rows;
mod simulation;
mod source;
mod sweep;
mod timeline;

pub use abmc_compiler::{Diagnostic, Parameter};
pub use abmc_runtime::{
    Column, Date, Engine, EntityColumn, Halt, MAX_THREADS, Options, Policy, Progress, Report, Sink,
    Table, Value, ValueType, Values,
};
pub use cancellation::Cancellation;
pub use checkpoint::Checkpoint;
pub use columns::{ColumnValues, Columns};
#[doc(hidden)]
pub use csv_table::CsvTable;
pub use design::Axis;
#[doc(hidden)]
pub use editor::{Formatted, format_text, models_in, serve_editor};
pub use error::{Error, ErrorKind};
#[doc(hidden)]
pub use files::for_shell;
#[doc(hidden)]
pub use follower::follow;
#[doc(hidden)]
pub use live::LivePage;
pub use model::Model;
pub use notice::{Notice, Notify};
#[doc(hidden)]
pub use ranks::Ranks;
pub use recorded_run::{RecordedRun, RunFiles};
pub use report::summary;
#[doc(hidden)]
pub use results::parquet::as_parquet;
pub use rows::Rows;
pub use simulation::{History, Setup, Simulation};
pub use source::Source;
pub use sweep::{Sweep, SweepReport, SweepTables};
#[doc(hidden)]
pub use timeline::{Explanation, Timeline};
