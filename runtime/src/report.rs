//! How a run ended.

use std::{fmt, io};

use crate::abi::Fault;
use crate::options::Engine;

/// What a finished run did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The engine that ran; never [`Engine::Auto`].
    pub engine: Engine,
    /// The threads that it used.
    pub threads: usize,
    /// A hash of the final state and the pending events, the same on every engine.
    pub digest: u64,
    /// The simulated time at the end.
    pub end_time: f64,
    /// Events committed.
    pub events: u64,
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
    /// Seconds spent on building the world and running its `init`s.
    pub setup_seconds: f64,
    /// Seconds spent on everything after that.
    pub run_seconds: f64,
}

/// Why a run did not finish.
#[derive(Debug)]
#[non_exhaustive]
pub enum RunError {
    /// The model did something that has no meaning, such as dividing by zero.
    Fault(Box<Fault>),
    /// A periodic script would keep the run going for ever.
    Endless,
    /// The end time is negative or not a number.
    BadEndTime(f64),
    /// The system refused the memory or threads that the model needs.
    Resources(io::Error),
    /// `verify` found a fault in abmc itself, which this describes.
    Mismatch(String),
    /// The sink failed.
    Output(io::Error),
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
            Self::Mismatch(description) => formatter.write_str(description),
            Self::Output(error) => write!(formatter, "cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for RunError {}
