//! What a run writes, and where.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use crate::abi::{Fault, Runaway};
use crate::report::RunError;
use crate::table::Value;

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

    /// Is asked every few milliseconds, between events and scripts. If it says yes, a simulation
    /// returns to its caller, and can go on later. `Model::run` of `abmc-compiler` ends with an
    /// error.
    fn wants_pause(&mut self) -> bool {
        false
    }
}

/// What the world's probe has made of one event or turn.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Probed {
    pub time: f64,
    /// The asked methods count on from the last handler.
    pub handler: u32,
    pub entity: i64,
    pub value: u64,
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
    Probed(Probed),
}

/// Many chains of zero delays at once would take hours to reach the limit on one. So events this
/// deep are counted, by a sample of one in `LAP`.
pub(crate) const DEEP: u32 = 16;
pub(crate) const LAP: u64 = 64;
/// An instant may have this many laps, and two more for each region.
const MOST_LAPS: u64 = 1 << 19;

/// Counts the laps of the latest instant that has had any.
#[derive(Clone, Copy)]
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
pub(crate) type ProbeListener<'a> = &'a mut dyn FnMut(Probed) -> Result<(), RunError>;

/// What is final so far.
#[derive(Clone, Copy)]
pub(crate) struct Committed {
    /// The instant at which the model said `stop`.
    pub stopped_at: Option<f64>,
    pub events: u64,
    pub last_event_time: f64,
    laps: Laps,
}

impl Committed {
    pub fn new(regions: u32) -> Self {
        Self { stopped_at: None, events: 0, last_event_time: 0.0, laps: Laps::new(regions) }
    }
}

/// Passes committed outputs on to a sink.
pub(crate) struct Emitter<'a> {
    sink: &'a mut dyn Sink,
    pub probe_listener: Option<ProbeListener<'a>>,
    pub committed: Committed,
    /// A panic of the sink's, which must wait until the workers have stopped.
    pub panic: Option<Box<dyn Any + Send>>,
}

impl<'a> Emitter<'a> {
    pub fn new(sink: &'a mut dyn Sink, committed: Committed) -> Self {
        Self { sink, probe_listener: None, committed, panic: None }
    }

    fn call_sink<T>(
        &mut self,
        call: impl FnOnce(&mut dyn Sink) -> io::Result<T>,
    ) -> Result<T, RunError> {
        if self.panic.is_none() {
            match catch_unwind(AssertUnwindSafe(|| call(self.sink))) {
                Ok(result) => return result.map_err(RunError::Output),
                Err(panic) => self.panic = Some(panic),
            }
        }
        Err(RunError::Output(io::Error::other("the sink has panicked")))
    }

    pub fn emit(&mut self, output: Output) -> Result<(), RunError> {
        match output {
            Output::Row { table, cells } => self.call_sink(|sink| sink.row(table, &cells)),
            Output::Print(text) => self.call_sink(|sink| sink.print(&text)),
            Output::Stop { time } => {
                self.committed.stopped_at.get_or_insert(time);
                Ok(())
            }
            Output::Probed(probed) => {
                self.probe_listener.as_mut().map_or(Ok(()), |listen| listen(probed))
            }
            Output::Lap(mut fault) => {
                if !self.committed.laps.is_one_too_many(fault.time) {
                    return Ok(());
                }
                fault.runaway = Some(Runaway::ZeroDelays);
                fault.detail = Some(format!(
                    "about {} events have followed one another in chains of zero delays, with no \
                     time passing",
                    self.committed.laps.most * LAP
                ));
                Err(RunError::Fault(fault))
            }
            Output::Fault(fault) => Err(RunError::Fault(fault)),
        }
    }

    /// The last instant that may still run, on the way to `time`.
    pub fn limit(&self, time: f64) -> f64 {
        self.committed.stopped_at.map_or(time, |stop| if stop < time { stop } else { time })
    }

    #[inline]
    pub fn count_event(&mut self, time: f64) {
        const EVENTS_PER_PROGRESS_REPORT: u64 = 1024;
        self.committed.events += 1;
        self.committed.last_event_time = time;
        if self.committed.events.is_multiple_of(EVENTS_PER_PROGRESS_REPORT) {
            self.report_progress(time);
        }
    }

    pub fn wants_pause(&mut self) -> Result<bool, RunError> {
        self.call_sink(|sink| Ok(sink.wants_pause()))
    }

    pub fn report_progress(&mut self, time: f64) {
        let progress = Progress { time, events: self.committed.events };
        // A panic here shows at the next output or pause.
        _ = self.call_sink(|sink| {
            sink.progress(progress);
            Ok(())
        });
    }
}
