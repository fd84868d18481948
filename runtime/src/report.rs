//! How a run ended.

use std::{fmt, io};

use crate::abi::Fault;
use crate::options::{Engine, Policy};

/// Why a simulation has returned to its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Halt {
    /// Everything up to and including the time that was asked for has happened.
    AtTime,
    /// The run has reached its end time or a `stop`, or nothing is left to happen.
    AtEnd,
    /// It was cancelled, or its sink wanted a pause.
    Paused,
}

/// What a run has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The engine that did most of the work; never [`Engine::Auto`].
    pub engine: Engine,
    /// The threads that it used; on a cluster, those of rank 0.
    pub threads: usize,
    /// Each engine that had a part, with the events that it committed, the most first.
    pub engines: Vec<(Engine, u64)>,
    /// If `auto` did most of the work in order, or another engine did some, why. The text is for
    /// people.
    pub why_sequential: Option<String>,
    /// If Time Warp had a part, the policy that made its last binding; never [`Policy::Auto`].
    pub policy: Option<Policy>,
    /// A hash of the final state and the pending events, the same on every engine.
    pub digest: u64,
    /// The simulated time at the end.
    pub end_time: f64,
    /// Events committed.
    pub events: u64,
    /// Turns that scripts asked for.
    pub turns: u64,
    /// Those of them that went through the task chain.
    pub chained_turns: u64,
    /// Those of these that began before the turn ahead of them had ended.
    pub turns_out_of_order: u64,
    /// The turns that ran by territory.
    pub territory_turns: u64,
    /// Those of them that threads other than the first ran.
    pub turns_by_helpers: u64,
    /// How often a turn near a border had to wait for another thread.
    pub border_waits: u64,
    /// Turns that went beyond their guessed radius, and were run again alone.
    pub turns_strayed: u64,
    /// Turns that had finished, and were undone because an earlier one strayed.
    pub turns_undone: u64,
    /// For benchmarks: how many of the turns by territory, and of Time Warp's events, had to run
    /// one after another.
    #[doc(hidden)]
    pub critical_path: u64,
    /// Steps that scripts asked for.
    pub steps: u64,
    /// The tasks that they consisted of: one for each phase and tile.
    pub tiles: u64,
    /// Those of them that threads other than the first ran.
    pub tiles_by_helpers: u64,
    /// Those that the chain began while an earlier phase was not done everywhere.
    pub tiles_ahead: u64,
    /// The calls of steps that ran. The others were skipped, as they would have done nothing.
    pub calls: u64,
    /// Events that were run speculatively and then undone.
    pub undone: u64,
    /// Events that ran before they were known to be safe, and were committed.
    pub speculative_commits: u64,
    /// Messages between threads that took back an event.
    pub anti_messages: u64,
    /// Run errors that were met speculatively and proved not to happen.
    pub dropped_faults: u64,
    /// Speculative events that were abandoned in the middle of a loop.
    pub interrupted: u64,
    /// Events and agents that Time Warp sent from one thread to another.
    pub cross_worker_messages: u64,
    /// Events that touched a region of another of Time Warp's threads in place.
    pub cross_worker_accesses: u64,
    /// How often Time Warp moved regions between threads.
    pub rebindings: u64,
    /// The events that each thread committed.
    pub load_per_worker: Vec<u64>,
    /// On a cluster, what each rank did. Otherwise it is empty.
    #[doc(hidden)]
    pub ranks: Vec<RankReport>,
    /// Seconds spent on building the world and running its `init`s.
    pub setup_seconds: f64,
    /// Seconds spent on everything after that.
    pub run_seconds: f64,
}

/// What one rank of a cluster did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RankReport {
    /// The events that it committed.
    pub events: u64,
    /// The turns that it ran beside other ranks.
    pub turns: u64,
    /// The regions that it handed to other ranks, to share the load.
    pub regions_given: u64,
    /// The tasks of steps that it ran.
    pub tiles: u64,
    /// The messages that it sent to other ranks, from the end of the set-up to the end of the last
    /// record.
    pub messages_sent: u64,
    /// Their size.
    pub bytes_sent: u64,
    /// The most memory that its process has held, in bytes.
    pub peak_memory: u64,
}

impl Report {
    /// The share of the events run that were committed, and not undone.
    pub fn efficiency(&self) -> f64 {
        if self.undone == 0 { 1.0 } else { self.events as f64 / (self.events + self.undone) as f64 }
    }
}

/// Why a run did not finish.
#[derive(Debug)]
#[non_exhaustive]
pub enum RunError {
    /// The model did something that has no meaning, such as dividing by zero. `Model::explain` says
    /// what.
    Fault(Box<Fault>),
    /// A periodic script would keep the run going for ever.
    Endless,
    /// The end time is negative or not a number.
    BadEndTime(f64),
    /// The system refused the memory or threads that the model needs.
    Resources(io::Error),
    /// `verify` found a fault in abmc itself, which this describes.
    #[doc(hidden)]
    Mismatch(String),
    /// The sink wanted a pause, which came at this time.
    #[doc(hidden)]
    Interrupted(f64),
    /// A checkpoint does not fit the model or the end time, for this reason.
    #[doc(hidden)]
    BadCheckpoint(String),
    /// The sink failed.
    Output(io::Error),
    /// The run has met an error before, so its state means nothing.
    AlreadyFailed,
}

impl RunError {
    /// Whether the run might finish with more memory.
    pub fn is_out_of_memory(&self) -> bool {
        match self {
            Self::Fault(fault) => fault.runaway == Some(crate::abi::Runaway::Memory),
            Self::Resources(error) => error.kind() == io::ErrorKind::OutOfMemory,
            _ => false,
        }
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fault(fault) => write!(formatter, "the model failed at time {}", fault.time),
            Self::Endless => write!(formatter, "this run would never end"),
            Self::BadEndTime(time) => write!(formatter, "a run cannot end at time {time}"),
            Self::Resources(error) => {
                write!(formatter, "the system cannot give this model what it needs: {error}")
            }
            Self::Interrupted(time) => {
                write!(
                    formatter,
                    "it was interrupted at time {}",
                    crate::table::Value::Float(*time)
                )
            }
            Self::AlreadyFailed => write!(formatter, "it has met an error before"),
            Self::BadCheckpoint(reason) => formatter.write_str(reason),
            Self::Mismatch(description) => formatter.write_str(description),
            Self::Output(error) => write!(formatter, "cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for RunError {}
