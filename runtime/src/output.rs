//! What a run writes, and where.

use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

use crate::abi::{Fault, Runaway};
use crate::audit::Witness;
use crate::host::Host;
use crate::report::RunError;

/// One cell of a row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// The model's `none`.
    Missing,
    /// An int, or the id of a region or agent.
    Int(i64),
    /// A float.
    Float(f64),
    /// A bool.
    Bool(bool),
    /// A string, or the name of an enum variant.
    Text(Arc<str>),
}

/// Writes floats in the shortest form that reads back exactly, and `Missing` as nothing.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => Ok(()),
            Self::Int(value) => value.fmt(formatter),
            Self::Float(value) if *value == 0.0 || (1e-5..1e16).contains(&value.abs()) => {
                value.fmt(formatter)
            }
            Self::Float(value) => fmt::LowerExp::fmt(value, formatter),
            Self::Bool(value) => value.fmt(formatter),
            Self::Text(value) => value.fmt(formatter),
        }
    }
}

/// An output table: a `record`, or the target of `log` statements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// Its name in the model.
    pub name: String,
    /// Its columns, `time` first.
    pub columns: Vec<Column>,
    /// Whether its rows come from `log` statements, and not from a `record`.
    pub is_log: bool,
}

/// A column of a [`Table`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its name in the model.
    pub name: String,
    /// Whether it holds regions or agents, as their ids.
    pub holds_ids: bool,
}

impl Table {
    #[doc(hidden)]
    pub fn new(
        name: String,
        is_log: bool,
        columns: impl IntoIterator<Item = (String, bool)>,
    ) -> Self {
        let columns = std::iter::once(("time".to_owned(), false)).chain(columns);
        Self {
            name,
            is_log,
            columns: columns.map(|(name, holds_ids)| Column { name, holds_ids }).collect(),
        }
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The simulated time up to which everything is committed.
    pub time: f64,
    /// Events committed so far.
    pub events: u64,
}

/// Receives a run's output, in the order of the sequential engine, on the thread that started the
/// run.
pub trait Sink {
    /// Takes a row of the table with this index.
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()>;

    /// Takes the text of a `print`.
    fn print(&mut self, text: &str) -> io::Result<()>;

    /// Hears how far the run has come. This is called often, so it should be quick.
    fn progress(&mut self, _progress: Progress) {}

    #[doc(hidden)]
    fn host(&mut self) -> Option<&mut dyn Host> {
        None
    }
}

/// Something that an event tells the outside world once it is committed.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Output {
    Row {
        table: usize,
        cells: Vec<Value>,
    },
    Print(String),
    Stop {
        time: f64,
    },
    Fault(Box<Fault>),
    /// Stands for [`LAP`] events deep in chains of zero delays. It has the run error for the case
    /// that this is once too often.
    Lap(Box<Fault>),
    Witness(Witness),
}

/// Many chains of zero delays at once would take hours to reach the limit on one. So events this
/// deep are counted, by a sample of one in `LAP`.
pub(crate) const DEEP: u32 = 16;
pub(crate) const LAP: u64 = 64;
/// An instant may have this many laps, and two more for each region.
const MOST_LAPS: u64 = 1 << 19;

/// Counts the laps of the latest instant that has had any.
pub(crate) struct Laps {
    time: f64,
    count: u64,
    most: u64,
}

impl Laps {
    pub fn new(regions: u32) -> Self {
        Self { time: 0.0, count: 0, most: MOST_LAPS + 2 * u64::from(regions) }
    }

    pub fn is_one_too_many(&mut self, time: f64) -> bool {
        (self.time, self.count) = (time, if self.time == time { self.count + 1 } else { 1 });
        self.count > self.most
    }
}

/// Hears of every committed event, in order. An error ends the run.
pub(crate) type Judge<'a> = &'a mut dyn FnMut(Witness) -> Result<(), RunError>;

/// The committed side of a run: everything that passes through here is final.
pub(crate) struct Outlet<'a> {
    sink: &'a mut dyn Sink,
    judge: Option<Judge<'a>>,
    /// The instant at which the model said `stop`.
    pub stopped_at: Option<f64>,
    pub events: u64,
    pub last_event_time: f64,
    laps: Laps,
}

impl<'a> Outlet<'a> {
    pub fn new(sink: &'a mut dyn Sink, judge: Option<Judge<'a>>, regions: u32) -> Self {
        Self {
            sink,
            judge,
            stopped_at: None,
            events: 0,
            last_event_time: 0.0,
            laps: Laps::new(regions),
        }
    }

    pub fn emit(&mut self, output: Output) -> Result<(), RunError> {
        match output {
            Output::Row { table, cells } => self.sink.row(table, &cells).map_err(RunError::Output),
            Output::Print(text) => self.sink.print(&text).map_err(RunError::Output),
            Output::Stop { time } => {
                self.stopped_at.get_or_insert(time);
                Ok(())
            }
            Output::Witness(witness) => self.judge.as_mut().map_or(Ok(()), |judge| judge(witness)),
            Output::Lap(mut fault) => {
                if !self.laps.is_one_too_many(fault.time) {
                    return Ok(());
                }
                fault.runaway = Some(Runaway::ZeroDelays);
                fault.detail = Some(format!(
                    "about {} events have followed one another in chains of zero delays, with no \
                     time passing",
                    self.laps.most * LAP
                ));
                Err(RunError::Fault(fault))
            }
            Output::Fault(fault) => Err(RunError::Fault(fault)),
        }
    }

    /// The last instant that may still run, on the way to `time`.
    pub fn limit(&self, time: f64) -> f64 {
        self.stopped_at.map_or(time, |stop| if stop < time { stop } else { time })
    }

    #[inline]
    pub fn count_event(&mut self, time: f64) {
        const EVENTS_PER_PROGRESS_REPORT: u64 = 1024;
        self.events += 1;
        self.last_event_time = time;
        if self.events.is_multiple_of(EVENTS_PER_PROGRESS_REPORT) {
            self.report_progress(time);
        }
    }

    pub fn host(&mut self) -> Option<&mut dyn Host> {
        self.sink.host()
    }

    pub fn report_progress(&mut self, time: f64) {
        self.sink.progress(Progress { time, events: self.events });
    }
}
