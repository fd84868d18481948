//! Shares a sweep's runs out among threads, and enters their rows in the order of the runs.

use std::collections::BTreeMap;
use std::io::{self, Seek};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock};

use abmc_compiler::{Diagnostic, Model};
use abmc_runtime::abi::{Host, Wish};
use abmc_runtime::{Options, RunError, Sink, Value};
use indicatif::ProgressBar;
use tempfile::{SpooledTempFile, spooled_tempfile_in};

use super::Sweep;
use super::ledger::Ledger;
use crate::failure::{say, show};
use crate::output::CsvTable;
use crate::signals;

/// Rows that wait for their turn go to a file once they take this many bytes.
const SPOOL_SIZE: usize = 256 << 10;
/// Later failures are only listed in the file.
const FAILURES_SHOWN: u64 = 3;
/// The report reads the files back on at most this many threads.
const MOST_READERS: usize = 16;

pub type Compiled = Arc<OnceLock<Result<Model, Vec<Diagnostic>>>>;

/// Each table's rows, or else the run's leading cells and what went wrong.
type Outcome = Result<Vec<SpooledTempFile>, (Vec<Value>, Diagnostic)>;

struct Desk<'a, 'l> {
    ledger: &'a mut Ledger<'l>,
    next: u64,
    /// By choice of parameters, until all its runs have begun.
    models: BTreeMap<u64, Compiled>,
    waiting: BTreeMap<u64, Outcome>,
    trouble: io::Result<()>,
}

pub struct Runs<'a, 'l> {
    sweep: &'a Sweep<'a>,
    desk: Mutex<Desk<'a, 'l>>,
    has_moved_on: Condvar,
    bar: ProgressBar,
}

impl<'a, 'l> Runs<'a, 'l> {
    /// `compiled` has those choices of parameters that are compiled already.
    pub fn complete(
        sweep: &'a Sweep<'a>,
        ledger: &'a mut Ledger<'l>,
        compiled: BTreeMap<u64, Compiled>,
        bar: &ProgressBar,
    ) -> io::Result<()> {
        let workers =
            (sweep.runs.saturating_sub(ledger.done).max(1) as usize).min(sweep.options.threads);
        let desk = Desk {
            next: ledger.done,
            ledger,
            models: compiled,
            waiting: BTreeMap::new(),
            trouble: Ok(()),
        };
        let runs =
            Self { sweep, desk: Mutex::new(desk), has_moved_on: Condvar::new(), bar: bar.clone() };
        std::thread::scope(|scope| {
            // The sweep can do without any thread that the system refuses.
            (1..workers).for_each(|_| {
                _ = std::thread::Builder::new().spawn_scoped(scope, || runs.work(workers))
            });
            runs.work(workers);
        });
        std::mem::replace(&mut runs.desk().trouble, Ok(()))
    }

    fn desk(&self) -> MutexGuard<'_, Desk<'a, 'l>> {
        self.desk.lock().expect("nothing panics at the desk")
    }

    fn work(&self, workers: usize) {
        let mut options = self.sweep.options.clone();
        options.threads /= workers;
        while let Some((run, compiled)) = self.claim(32 + 4 * workers as u64) {
            options.seed = self.sweep.seed_of(run);
            let outcome = self.run(run, &compiled, &options);
            let mut desk = self.desk();
            let entered = outcome.and_then(|outcome| {
                desk.waiting.extend(outcome.map(|outcome| (run, outcome)));
                self.enter_ready(&mut desk)
            });
            desk.trouble = std::mem::replace(&mut desk.trouble, Ok(())).and(entered);
            self.has_moved_on.notify_all();
        }
    }

    /// Gives a run that is at most `lead` ahead of the first unfinished one.
    fn claim(&self, lead: u64) -> Option<(u64, Compiled)> {
        let is_over = |desk: &Desk| {
            desk.next >= self.sweep.runs || desk.trouble.is_err() || signals::is_interrupted()
        };
        let mut desk = self
            .has_moved_on
            .wait_while(self.desk(), |desk| desk.next >= desk.ledger.done + lead && !is_over(desk))
            .ok()
            .filter(|desk| !is_over(desk))?;
        let (run, choice) = (desk.next, desk.next / self.sweep.replicates);
        desk.next += 1;
        desk.models.retain(|&known, _| known >= choice);
        Some((run, desk.models.entry(choice).or_default().clone()))
    }

    /// Gives none if it was interrupted.
    fn run(&self, run: u64, compiled: &Compiled, options: &Options) -> io::Result<Option<Outcome>> {
        let (sweep, settings) =
            (self.sweep, self.sweep.design.settings(run / self.sweep.replicates));
        let model =
            compiled.get_or_init(|| sweep.sources.process(&settings, abmc_compiler::compile));
        let value = |&(name, text): &(&str, &str)| {
            let parameter =
                model.iter().flat_map(Model::parameters).find(|parameter| parameter.name == name);
            parameter.map_or_else(|| Value::Text(text.into()), |parameter| parameter.value.clone())
        };
        let leading: Vec<_> = [run + 1, options.seed]
            .map(|number| Value::Int(number as i64))
            .into_iter()
            .chain(settings.iter().map(value))
            .collect();
        let model = match model {
            Ok(model) => model,
            Err(errors) => return Ok(Some(Err((leading, errors[0].clone())))),
        };
        let tables = model
            .tables()
            .iter()
            .map(|_| CsvTable::without_header(spooled_tempfile_in(SPOOL_SIZE, sweep.folder)))
            .collect();
        let mut rows = Rows { leading, tables, bar: &self.bar };
        let rewound = |table: CsvTable<SpooledTempFile>| {
            table.into_inner().and_then(|mut file| file.rewind().map(|()| file))
        };
        match model.run(options, &mut rows) {
            Ok(_) => {
                Ok(Some(Ok(rows.tables.into_iter().map(rewound).collect::<io::Result<_>>()?)))
            }
            Err(RunError::Interrupted(_)) => Ok(None),
            Err(RunError::Output(error)) => Err(error),
            Err(error) => Ok(Some(Err((rows.leading, model.explain(&error))))),
        }
    }

    fn enter_ready(&self, desk: &mut Desk) -> io::Result<()> {
        while desk.trouble.is_ok()
            && let Some(outcome) = desk.waiting.remove(&desk.ledger.done)
        {
            let entry = match outcome {
                Ok(tables) => Ok(tables),
                Err((leading, error)) => {
                    if desk.ledger.failed < FAILURES_SHOWN {
                        self.bar.suspend(|| self.show_failure(desk.ledger.done, &error));
                    }
                    let mut row = CsvTable::without_header(Vec::new());
                    row.write(leading.iter().chain([&Value::Text(error.to_string().into())]))?;
                    Err(row.into_inner()?)
                }
            };
            desk.ledger.enter(entry)?;
            if desk.ledger.done.is_multiple_of(
                self.sweep.runs.div_ceil(self.sweep.options.threads.min(MOST_READERS) as u64),
            ) {
                desk.ledger.note_cut()?;
            }
            self.bar.inc(1);
        }
        Ok(())
    }

    fn show_failure(&self, run: u64, error: &Diagnostic) {
        let settings: String = self
            .sweep
            .design
            .settings(run / self.sweep.replicates)
            .iter()
            .map(|(name, value)| format!(", {name}={value}"))
            .collect();
        say(format!("Run {} (seed {}{settings}) failed:", run + 1, self.sweep.seed_of(run)));
        show(error);
    }
}

/// The rows of one run.
struct Rows<'a> {
    leading: Vec<Value>,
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
