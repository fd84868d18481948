//! Does one run of a sweep, and keeps its rows until they can be entered.

use std::io::{self, Seek};
use std::sync::{Arc, OnceLock, RwLock};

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

pub type Compiled = Arc<OnceLock<Result<Model, Vec<Diagnostic>>>>;

/// Each table's rows, or what went wrong.
pub type Outcome = Result<Vec<SpooledTempFile>, Failed>;

#[derive(Serialize, Deserialize)]
pub struct Failed {
    /// For the file of failed runs.
    pub row: Vec<u8>,
    pub explanation: String,
}

impl Failed {
    fn new(leading: &[Value], error: &Diagnostic) -> io::Result<Self> {
        let mut row = CsvTable::without_header(Vec::new());
        row.write(leading.iter().chain([&Value::Text(error.to_string().into())]))?;
        Ok(Self { row: row.into_inner()?, explanation: render(error) })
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
        let (settings, mut options): (_, Options) =
            (self.design.settings(run / self.replicates), self.options.clone());
        (options.seed, options.threads) = (self.seed_of(run), threads);
        let model =
            compiled.get_or_init(|| self.sources.process(&settings, abmc_compiler::compile));
        let value = |&(name, text): &(&str, &str)| {
            let parameter =
                model.iter().flat_map(Model::parameters).find(|parameter| parameter.name == name);
            parameter.map_or_else(|| Value::Text(text.into()), |parameter| parameter.value.clone())
        };
        let numbers = [run + 1, options.seed].map(|number| Value::Int(number as i64));
        let leading: Vec<_> = numbers.into_iter().chain(settings.iter().map(value)).collect();
        let model = match model {
            Ok(model) => model,
            Err(errors) => return Ok(Some(Err(Failed::new(&leading, &errors[0])?))),
        };
        let attempt = || {
            let tables =
                model.tables().iter().map(|_| CsvTable::without_header(self.new_spool())).collect();
            let mut rows = Rows { leading: &leading, tables, bar };
            model.run(&options, &mut rows).map(|_| rows.tables)
        };
        // Runs share the memory, so one that lacks it gets a second try alone. Then only the greedy
        // fail.
        static MEMORY: RwLock<()> = RwLock::new(());
        let mut outcome = MEMORY.read().map(|_shared| attempt()).expect("no run panics");
        if threads < self.options.threads && outcome.as_ref().is_err_and(RunError::is_out_of_memory)
        {
            outcome = MEMORY.write().map(|_alone| attempt()).expect("no run panics");
        }
        let rewound = |table: CsvTable<SpooledTempFile>| {
            table.into_inner().and_then(|mut file| file.rewind().map(|()| file))
        };
        match outcome {
            Ok(tables) => {
                Ok(Some(Ok(tables.into_iter().map(rewound).collect::<io::Result<_>>()?)))
            }
            Err(RunError::Interrupted(_)) => Ok(None),
            Err(RunError::Output(error)) => Err(error),
            Err(error) => Ok(Some(Err(Failed::new(&leading, &model.explain(&error))?))),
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
