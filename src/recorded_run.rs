//! Takes one simulation to its end, and writes its tables, report, figures and checkpoints.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use abmc_runtime::{Halt, Progress, Report, RunError, Sink, Value};

use crate::changes;
use crate::checkpoint::{self, Checkpoint};
use crate::error::{Error, ErrorKind};
use crate::files::{ClaimedFile, for_shell, real_path};
use crate::model::Model;
use crate::notice::{Notice, Notify};
use crate::report::{self, TableFiles};
use crate::results::{self, Folder, REPORT_FILE, json, parquet};
use crate::simulation::{History, Setup, Simulation};

/// Which files a [`RecordedRun`] writes. Start from `RunFiles::default()`, which has none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunFiles {
    /// The folder for each table as `name.csv`, for `run.json` and for `report.html`. Files that
    /// would be overwritten first move to a subfolder.
    pub out: Option<PathBuf>,
    /// Whether that folder also gets each table as `name.parquet`, when the run ends.
    pub parquet: bool,
    /// For figures about the run, as JSON.
    pub stats: Option<PathBuf>,
    /// The run is saved there when it ends or is cancelled.
    pub checkpoint: Option<PathBuf>,
    /// And each time that it has run for this long.
    pub checkpoint_every: Option<Duration>,
}

/// What `abmc run` and `abmc resume` do. No other run or sweep can write to its files meanwhile.
pub struct RecordedRun<'a> {
    model: Model,
    earlier: Option<&'a Checkpoint>,
    /// In its place, if the model has more settings.
    adapted: Option<Checkpoint>,
    setup: Setup,
    files: &'a RunFiles,
    notify: Notify<'a>,
    /// The contents of `run.json`.
    description: serde_json::Value,
    folder: Option<Folder>,
    checkpoint: Option<ClaimedFile>,
    stats: Option<json::Target>,
}

impl<'a> RecordedRun<'a> {
    /// Opens the files, so that whatever cannot be written fails before the run and not after it.
    /// The run will go on from `earlier`, if that is given.
    pub fn prepare(
        mut model: Model,
        earlier: Option<&'a Checkpoint>,
        setup: impl Into<Setup>,
        files: &'a RunFiles,
        notify: Notify<'a>,
    ) -> Result<Self, Error> {
        let mut setup = setup.into();
        let adapted = earlier.map(|earlier| earlier.adapted_to(&model)).transpose()?.flatten();
        let start = adapted.as_ref().or(earlier);
        start.iter().try_for_each(|start| start.complete(&mut setup.options, &model))?;
        let [known, changes] = [earlier, start].map(|it| it.map_or(&[][..], |it| &it.changes));
        let idle = changes::warnings(&changes[known.len()..], model.compiled());
        idle.into_iter().map(Notice::Warning).for_each(notify);
        setup.options.until = setup.options.until.or(model.until());
        model
            .compiled()
            .warnings_until(setup.options.until)
            .into_iter()
            .map(Notice::Warning)
            .for_each(notify);
        if setup.options.until.is_none() && model.compiled().needs_end_time() {
            return Err(model.explain(RunError::Endless));
        }
        let table_files = results::table_files(model.tables(), files.parquet);
        if let Some(out) = &files.out {
            results::keep_inputs_safe(model.source(), out, &table_files)?;
        }
        let mut folder = files.out.as_deref().map(Folder::claim).transpose()?;
        files.require_distinct(&table_files)?;
        let checkpoint = files.checkpoint.as_deref().map(checkpoint::claim).transpose()?;
        let stats = files.stats.as_deref().map(json::Target::open).transpose()?;

        let mut description = json::run(model.source(), model.compiled(), &setup.options);
        if !changes.is_empty() {
            description["changes"] = serde_json::json!(changes);
        }
        if let Some(folder) = &mut folder {
            description["inputs"] = json::inputs(model.source())?;
            description["files"] =
                table_files.iter().map(String::as_str).chain([REPORT_FILE]).collect();
            folder.start(model.tables(), &table_files, notify)?;
            folder.describe_run(&description)?;
        }
        setup.draws = folder.is_some();
        setup.history = checkpoint
            .as_ref()
            .map_or(History::Dropped, |file| History::KeptIn(file.folder().to_owned()));
        if checkpoint.is_none() && setup.ranks.is_none() {
            model.forget_files();
        }
        Ok(Self {
            model,
            earlier,
            adapted,
            setup,
            files,
            notify,
            description,
            folder,
            checkpoint,
            stats,
        })
    }

    /// What it runs.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The time at which it will end, if that is known.
    pub fn until(&self) -> Option<f64> {
        self.setup.options.until
    }

    /// Does the run. All rows and prints also go to `sink`. After a run error, the folder has the
    /// rows so far and a report.
    pub fn execute(mut self, sink: &mut dyn Sink) -> Result<Report, Error> {
        let mut simulation = None;
        let outcome = self.simulate(&mut simulation, sink);
        let synced = self.folder.iter_mut().try_for_each(Folder::sync);
        let figures = outcome.as_ref().ok().map(|report| json::stats(report, &self.model));
        let page = self.folder.as_ref().filter(|_| synced.is_ok()).map(|folder| {
            let verdict = outcome.as_ref().map_or_else(Error::to_string, report::summary);
            let frames = simulation.as_ref().and_then(Simulation::frames);
            let page = report::of_run(
                &TableFiles::Folder(&folder.path),
                self.model.compiled(),
                &self.description,
                &verdict,
                figures.as_ref(),
                frames,
            );
            results::write_report(&folder.path, &page?)
        });
        let converted =
            self.folder.as_ref().filter(|_| self.files.parquet && synced.is_ok()).map(|folder| {
                let strings = &self.model.compiled().program().strings;
                parquet::convert(&folder.path, self.model.tables(), &[], strings)
            });
        let report = outcome?;
        synced?;
        self.description["result"] = json::result(&report);
        self.folder.iter().try_for_each(|folder| folder.describe_run(&self.description))?;
        self.stats.zip(figures).map(|(stats, figures)| stats.write(&figures)).transpose()?;
        page.transpose()?;
        converted.transpose()?;
        let missed =
            self.model.compiled().missed_records(report.end_time, self.setup.options.until);
        missed.into_iter().map(Notice::Warning).for_each(self.notify);
        Ok(report)
    }

    /// Leaves the simulation in `place` even after an error, for the frames that it has drawn.
    fn simulate(
        &mut self,
        place: &mut Option<Simulation>,
        sink: &mut dyn Sink,
    ) -> Result<Report, Error> {
        let period = self.files.checkpoint_every.filter(|_| self.checkpoint.is_some());
        let next_save = || Instant::now().checked_add(period?);
        let mut sink = ToFolder { sink, folder: self.folder.as_mut(), next_save: next_save() };
        let simulation = place.insert(match self.adapted.as_ref().or(self.earlier) {
            Some(earlier) => {
                Simulation::restore(&self.model, earlier, self.setup.clone(), &mut sink)?
            }
            None => Simulation::start(&self.model, self.setup.clone(), &mut sink)?,
        });
        loop {
            let halt = simulation.advance(f64::INFINITY, &mut sink)?;
            let is_cancelled = self.setup.cancellation.is_cancelled();
            self.checkpoint.iter_mut().try_for_each(|file| simulation.save_in(file))?;
            sink.next_save = next_save();
            if halt == Halt::AtEnd {
                return simulation.finish(&mut sink);
            }
            if is_cancelled {
                let interruption = RunError::Interrupted(simulation.time());
                let Some(path) = &self.files.checkpoint else {
                    return Err(self.model.explain(interruption));
                };
                return Err(Error::new(
                    ErrorKind::Cancelled,
                    format!("The run is saved, but {interruption}."),
                    format!("`abmc resume {}` goes on from there.", for_shell(path)),
                ));
            }
        }
    }
}

impl RunFiles {
    fn require_distinct(&self, table_files: &[String]) -> Result<(), Error> {
        let in_folder =
            |out: &Path| results::file_names(table_files).map(|name| out.join(name)).collect();
        let mut paths: Vec<PathBuf> = self.out.as_deref().map(in_folder).unwrap_or_default();
        for path in self.checkpoint.iter().chain(&self.stats) {
            if paths.iter().any(|other| real_path(other) == real_path(path)) {
                let message = format!("Two of the run's files would be `{}`.", path.display());
                return Err(Error::input(message, "Give each a name of its own."));
            }
            paths.push(path.clone());
        }
        Ok(())
    }
}

/// Passes everything on, writes the rows to the folder, and pauses when a checkpoint is due.
struct ToFolder<'a> {
    sink: &'a mut dyn Sink,
    folder: Option<&'a mut Folder>,
    next_save: Option<Instant>,
}

impl Sink for ToFolder<'_> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.folder.iter_mut().try_for_each(|folder| folder.write(table, cells))?;
        self.sink.row(table, cells)
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.sink.print(text)
    }

    fn progress(&mut self, progress: Progress) {
        self.sink.progress(progress);
    }

    fn wants_pause(&mut self) -> bool {
        self.next_save.is_some_and(|due| Instant::now() >= due)
    }
}
