//! Does one run of a sweep, and keeps its rows until they can be entered.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::PoisonError;

use abmc_compiler::Model;
use abmc_runtime::{Options, RunError, Sink, Value};
use serde::{Deserialize, Serialize};
use tempfile::{SpooledTempFile, spooled_tempfile_in};

use super::plan::{Compiled, Plan};
use crate::csv_table::CsvTable;
use crate::error::{Error, ErrorKind};
use crate::notice::Notice;

/// Rows that wait for their turn go to a file once they take this many bytes.
const SPOOL_SIZE: usize = 256 << 10;

/// Turns a panic, in abmc or in the taker of notices, into an error, so that those who wait for
/// this thread hear of it.
pub fn without_panic<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(io::Error::other("a thread of the sweep has panicked")))
}

/// Each table's rows, or what went wrong.
pub type Outcome<Rows> = Result<Rows, Failed>;

/// Takes the rows of one run.
pub trait RunRows {
    type Finished: Send;

    fn new(plan: &Plan, model: &Model) -> Self;
    fn add<'v>(&mut self, table: usize, cells: impl Iterator<Item = &'v Value>) -> io::Result<()>;
    fn finish(self) -> io::Result<Self::Finished>;
}

#[derive(Serialize, Deserialize)]
pub struct Failed {
    /// For the file of failed runs.
    pub row: Vec<u8>,
    pub explanation: String,
    pub lacked_memory: bool,
}

impl Failed {
    fn new(leading: &[Value], error: &Error) -> io::Result<Self> {
        let mut row = CsvTable::without_header(Vec::new());
        row.write(leading.iter().chain([&Value::Text(error.to_string().into())]))?;
        let lacked_memory = error.kind() == ErrorKind::Resources;
        Ok(Self { row: row.into_inner()?, explanation: error.explanation(), lacked_memory })
    }
}

impl Plan<'_> {
    pub fn new_spool(&self) -> SpooledTempFile {
        spooled_tempfile_in(SPOOL_SIZE, self.folder)
    }

    /// Does a run on its share of the threads, if there are so many at once. Gives none if it was
    /// cancelled.
    pub fn run<R: RunRows>(
        &self,
        run: u64,
        compiled: &Compiled,
        runs_at_once: usize,
    ) -> io::Result<Option<Outcome<R::Finished>>> {
        let mut options = self.options.clone();
        options.seed = self.seed_of(run);
        options.threads = self.options.threads / runs_at_once;
        options.runs_at_once = runs_at_once;
        let shared = self.memory.read().unwrap_or_else(PoisonError::into_inner);
        let outcome = without_panic(|| self.attempt::<R>(run, compiled, &options))?;
        drop(shared);
        if runs_at_once == 1 || !matches!(outcome, Some(Err(Failed { lacked_memory: true, .. }))) {
            return Ok(outcome);
        }
        // So only the greedy fail.
        let _alone = self.memory.write().unwrap_or_else(PoisonError::into_inner);
        options.runs_at_once = 1;
        without_panic(|| self.attempt::<R>(run, compiled, &options))
    }

    fn attempt<R: RunRows>(
        &self,
        run: u64,
        compiled: &Compiled,
        options: &Options,
    ) -> io::Result<Option<Outcome<R::Finished>>> {
        let choice = run / self.replicates;
        let model = self.model(choice, compiled);
        let value = |(name, text): (&str, &str)| {
            let mut parameters = model.iter().flat_map(|model| model.parameters());
            let parameter = parameters.find(|parameter| parameter.name == name);
            parameter.map_or_else(|| Value::Text(text.into()), |parameter| parameter.value.clone())
        };
        let numbers = [run + 1, options.seed].map(|number| Value::Int(number as i64));
        let leading: Vec<_> = numbers
            .into_iter()
            .chain(self.design.settings(choice).into_iter().map(value))
            .collect();
        let model = match model {
            Ok(model) => model,
            Err(error) => return Ok(Some(Err(Failed::new(&leading, &error)?))),
        };
        let mut sink = RunSink { plan: self, run, leading: &leading, rows: R::new(self, &model) };
        match model.run(options, &mut sink) {
            Ok(_) => Ok(Some(Ok(sink.rows.finish()?))),
            Err(RunError::Interrupted(_)) => Ok(None),
            Err(_) if self.cancellation.is_cancelled() => Ok(None),
            Err(RunError::Output(error)) => Err(error),
            Err(error) => Ok(Some(Err(Failed::new(&leading, &Error::of_run(error, &model))?))),
        }
    }
}

struct RunSink<'a, R> {
    plan: &'a Plan<'a>,
    run: u64,
    leading: &'a [Value],
    rows: R,
}

impl<R: RunRows> Sink for RunSink<'_, R> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.rows.add(table, self.leading.iter().chain(cells))
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        (self.plan.notify)(Notice::Print { run: self.run + 1, text: text.to_owned() });
        Ok(())
    }

    fn wants_pause(&mut self) -> bool {
        self.plan.cancellation.is_cancelled()
    }
}
