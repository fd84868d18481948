//! Does one run of a sweep, and keeps its rows until they can be entered.

use std::io::{self, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use abmc_compiler::{Diagnostic, Model};
use abmc_runtime::abi::{Host, Wish};
use abmc_runtime::{Options, RunError, Sink, Value};
use indicatif::ProgressBar;
use serde::{Deserialize, Serialize};
use tempfile::{SpooledTempFile, spooled_tempfile_in};

use super::Sweep;
use crate::failure::{render, say};
use crate::output::CsvTable;
use crate::signals;

/// Rows that wait for their turn go to a file once they take this many bytes.
const SPOOL_SIZE: usize = 256 << 10;

type Compilation = Result<Arc<Model>, Diagnostic>;

/// One choice of parameters, compiled by the first run that needs it.
#[derive(Clone, Default)]
pub struct Compiled(Arc<Mutex<Option<Compilation>>>);

impl From<Result<Model, Vec<Diagnostic>>> for Compiled {
    fn from(model: Result<Model, Vec<Diagnostic>>) -> Self {
        let compiled = Self::default();
        compiled.get(|| model).ok();
        compiled
    }
}

impl Compiled {
    /// A lack of memory is not remembered.
    fn get(&self, compile: impl FnOnce() -> Result<Model, Vec<Diagnostic>>) -> Compilation {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let model = known
            .take()
            .unwrap_or_else(|| compile().map(Arc::new).map_err(|mut errors| errors.remove(0)));
        *known = Some(model.clone())
            .filter(|model| !model.as_ref().is_err_and(Diagnostic::is_out_of_memory));
        model
    }

    pub fn ready(&self) -> Option<Arc<Model>> {
        self.0.lock().ok()?.clone()?.ok()
    }
}

/// Turns a fault in abmc itself into an error, so that those who wait for this thread hear of it.
pub fn without_panic<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(io::Error::other("a thread of the sweep has met a fault in abmc")))
}

/// Each table's rows, or what went wrong.
pub type Outcome = Result<Vec<SpooledTempFile>, Failed>;

#[derive(Serialize, Deserialize)]
pub struct Failed {
    /// For the file of failed runs.
    pub row: Vec<u8>,
    pub explanation: String,
    pub lacked_memory: bool,
}

impl Failed {
    fn new(leading: &[Value], error: &Diagnostic, lacked_memory: bool) -> io::Result<Self> {
        let mut row = CsvTable::without_header(Vec::new());
        row.write(leading.iter().chain([&Value::Text(error.to_string().into())]))?;
        Ok(Self { row: row.into_inner()?, explanation: render(error), lacked_memory })
    }
}

impl Sweep<'_> {
    pub fn new_spool(&self) -> SpooledTempFile {
        spooled_tempfile_in(SPOOL_SIZE, self.folder)
    }

    /// Gives none if it was interrupted.
    pub fn run(
        &self,
        run: u64,
        compiled: &Compiled,
        threads: usize,
        bar: &ProgressBar,
    ) -> io::Result<Option<Outcome>> {
        // Runs share the memory, so one that lacks it gets a second try alone. Then only the greedy
        // fail.
        static MEMORY: RwLock<()> = RwLock::new(());
        let mut options = self.options.clone();
        (options.seed, options.threads) = (self.seed_of(run), threads);
        options.runs_at_once = self.options.threads / threads;
        let shared = MEMORY.read().unwrap_or_else(PoisonError::into_inner);
        let outcome = without_panic(|| self.attempt(run, compiled, &options, bar))?;
        drop(shared);
        if options.runs_at_once == 1
            || !matches!(outcome, Some(Err(Failed { lacked_memory: true, .. })))
        {
            return Ok(outcome);
        }
        let _alone = MEMORY.write().unwrap_or_else(PoisonError::into_inner);
        options.runs_at_once = 1;
        without_panic(|| self.attempt(run, compiled, &options, bar))
    }

    fn attempt(
        &self,
        run: u64,
        compiled: &Compiled,
        options: &Options,
        bar: &ProgressBar,
    ) -> io::Result<Option<Outcome>> {
        let settings = self.design.settings(run / self.replicates);
        let model = compiled.get(|| self.sources.process(&settings, abmc_compiler::compile));
        let value = |&(name, text): &(&str, &str)| {
            let parameter = model
                .iter()
                .flat_map(|model| model.parameters())
                .find(|parameter| parameter.name == name);
            parameter.map_or_else(|| Value::Text(text.into()), |parameter| parameter.value.clone())
        };
        let numbers = [run + 1, options.seed].map(|number| Value::Int(number as i64));
        let leading: Vec<_> = numbers.into_iter().chain(settings.iter().map(value)).collect();
        let model = match model {
            Ok(model) => model,
            Err(error) => {
                return Ok(Some(Err(Failed::new(&leading, &error, error.is_out_of_memory())?)));
            }
        };
        let tables =
            model.tables().iter().map(|_| CsvTable::without_header(self.new_spool())).collect();
        let mut rows = Rows { leading: &leading, tables, bar };
        let outcome = model.run(options, &mut rows).map(|_| rows.tables);
        let rewound = |table: CsvTable<SpooledTempFile>| {
            table.into_inner().and_then(|mut file| file.rewind().map(|()| file))
        };
        match outcome {
            Ok(tables) => {
                Ok(Some(Ok(tables.into_iter().map(rewound).collect::<io::Result<_>>()?)))
            }
            Err(RunError::Interrupted(_)) => Ok(None),
            Err(RunError::Output(error)) => Err(error),
            Err(error) => {
                let lacked_memory =
                    error.is_out_of_memory() || matches!(error, RunError::Resources(_));
                Ok(Some(Err(Failed::new(&leading, &model.explain(&error), lacked_memory)?)))
            }
        }
    }
}

struct Rows<'a> {
    leading: &'a [Value],
    tables: Vec<CsvTable<SpooledTempFile>>,
    bar: &'a ProgressBar,
}

impl Sink for Rows<'_> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.tables[table].write(self.leading.iter().chain(cells))
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.bar.suspend(|| say(format!("run {}: {text}", self.leading[0])));
        Ok(())
    }

    fn host(&mut self) -> Option<&mut dyn Host> {
        Some(self)
    }
}

impl Host for Rows<'_> {
    fn wish(&mut self, _has_ended: bool) -> Wish {
        Wish { saves: false, halts: signals::is_interrupted() }
    }
}
