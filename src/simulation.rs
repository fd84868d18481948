//! One run of a model, as an object.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use abmc_compiler::Diagnostic;
use abmc_runtime::frames::Frames;
use abmc_runtime::run::{Origin, Run};
use abmc_runtime::{EntityColumn, Halt, Options, Progress, Report, RunError, Sink, Value};

use crate::cancellation::Cancellation;
use crate::changes::{self, Change};
use crate::checkpoint::{self, Checkpoint};
use crate::checkpoint_format::{self, Description, FORMAT_VERSION};
use crate::columns::Columns;
use crate::error::Error;
use crate::files::ClaimedFile;
use crate::model::Model;
use crate::ranks::Ranks;
use crate::report::{self, TableFiles};
use crate::results::json;
use crate::row_log::RowLog;

/// How to run a simulation. Start from `Setup::default()`, or pass plain [`Options`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Setup {
    /// The seed, the end time, the engine and the threads.
    pub options: Options,
    /// Where it keeps its rows for checkpoints.
    pub history: History,
    /// It pauses when this is set.
    pub cancellation: Cancellation,
    /// Whether it keeps frames of the model's `draw` declarations.
    #[doc(hidden)]
    pub draws: bool,
    #[doc(hidden)]
    pub ranks: Option<Ranks>,
}

impl From<Options> for Setup {
    fn from(options: Options) -> Self {
        Self { options, ..Self::default() }
    }
}

/// A checkpoint holds all rows so far, so a simulation keeps a copy of them. Beyond 1 MiB that is a
/// file without a name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum History {
    /// In the system's temporary folder.
    #[default]
    Kept,
    /// In this folder, with a copy of each large input, which may then change on the disk.
    KeptIn(PathBuf),
    /// Not at all, so the simulation cannot be saved.
    Dropped,
}

/// One run of a model. It stands still between calls, and where it stops on the way changes no
/// result.
///
/// Any number can live in one process, and each can move to another thread. After a run error,
/// every method gives an error. A panic in a sink reaches the caller, and counts as such an error.
pub struct Simulation {
    run: Run,
    model: Model,
    setup: Setup,
    history: Option<RowLog>,
    changes: Vec<Change>,
}

impl Simulation {
    /// Builds the world and runs its `init`s, whose rows and prints go to `sink`.
    pub fn start(
        model: &Model,
        setup: impl Into<Setup>,
        sink: &mut dyn Sink,
    ) -> Result<Self, Error> {
        let setup = setup.into();
        let mut history = new_history(model, &setup)?;
        let mut tee = Tee { sink, history: history.as_mut(), cancellation: &setup.cancellation };
        let run =
            begin(model, &setup, Origin::SetUp(&mut tee)).map_err(|error| model.explain(error))?;
        Ok(Self { run, model: model.clone(), setup, history, changes: Vec::new() })
    }

    /// Goes on from a checkpoint, with a model compiled from [`Checkpoint::source`], which may have
    /// got more settings. The rows so far go to `sink` first.
    ///
    /// The seed is the checkpoint's. So is the end time, unless the options have one, or the saved
    /// run had got there and the model's own is later.
    pub fn restore(
        model: &Model,
        checkpoint: &Checkpoint,
        setup: impl Into<Setup>,
        sink: &mut dyn Sink,
    ) -> Result<Self, Error> {
        let mut setup = setup.into();
        let adapted = checkpoint.adapted_to(model)?;
        let checkpoint = adapted.as_ref().unwrap_or(checkpoint);
        checkpoint.complete(&mut setup.options, model)?;
        let mut history = new_history(model, &setup)?;
        let mut tee = Tee { sink, history: history.as_mut(), cancellation: &setup.cancellation };
        checkpoint.replay_rows(model.tables(), &mut tee)?;
        let run = begin(
            model,
            &setup,
            Origin::Streamed(&mut checkpoint.state.reader(), checkpoint.state.contents().size()),
        )
        .map_err(|error| match error {
            RunError::BadCheckpoint(cause) => checkpoint.refuse(&cause),
            error => model.explain(error),
        })?;
        Ok(Self { run, model: model.clone(), setup, history, changes: checkpoint.changes.clone() })
    }

    /// Runs everything up to and including `time`, which may be infinite. It returns earlier at the
    /// end of the run, when it is cancelled, and when the sink wants a pause.
    pub fn advance(&mut self, time: f64, sink: &mut dyn Sink) -> Result<Halt, Error> {
        let cancellation = &self.setup.cancellation;
        let mut tee = Tee { sink, history: self.history.as_mut(), cancellation };
        self.run.advance(time, &mut tee).map_err(|error| self.model.explain(error))
    }

    /// Runs to the end, and then writes the `at end` records, once. If it is cancelled first, that
    /// is an error, after which it can still go on.
    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<Report, Error> {
        if self.advance(f64::INFINITY, sink)? != Halt::AtEnd {
            return Err(self.model.explain(RunError::Interrupted(self.time())));
        }
        // These rows stay out of the history, since a restored run writes its own.
        self.run.finish(sink).map_err(|error| self.model.explain(error))
    }

    /// The time up to which it has run.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The time at which it will end, if that is known.
    pub fn until(&self) -> Option<f64> {
        self.run.options().until
    }

    /// Whether it has reached its end time or a `stop`, or nothing is left to happen.
    pub fn has_ended(&self) -> bool {
        self.run.has_ended()
    }

    /// What it runs.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Lets another thread pause it.
    pub fn cancellation(&self) -> Cancellation {
        self.setup.cancellation.clone()
    }

    /// The digest of the present state, and the figures so far. It goes through the whole state.
    pub fn report(&mut self) -> Result<Report, Error> {
        self.run.report().map_err(|error| self.model.explain(error))
    }

    /// Copies out all regions or agents of a kind, in the order of the model's own loops. The
    /// columns are `id`, `here` for agents that have a place, and then the fields.
    pub fn read(&mut self, kind: &str) -> Result<Vec<EntityColumn>, Error> {
        let program = self.model.compiled().program();
        let Some(kind) = program.declared_kinds().find(|&found| program.name_of(found) == kind)
        else {
            let names: Vec<_> = self.model.kinds().iter().map(|name| format!("`{name}`")).collect();
            return Err(Error::input(
                format!("The model has no kind of region or agent called `{kind}`."),
                format!(
                    "It has {}.",
                    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
                ),
            ));
        };
        self.run.read_entities(kind).map_err(|error| self.model.explain(error))
    }

    /// The globals and then the counters, by name.
    pub fn variables(&mut self) -> Result<Vec<(String, Value)>, Error> {
        self.run.read_variables().map_err(|error| self.model.explain(error))
    }

    /// Makes a second simulation in the same state, with a cancellation of its own. It costs about
    /// as much as saving and restoring.
    pub fn branch(&mut self) -> Result<Self, Error> {
        self.branch_as(&self.model.clone())
    }

    /// The same, but it goes on with a model from [`Model::with_settings`]. One whose state would
    /// have another shape is refused.
    pub fn branch_as(&mut self, model: &Model) -> Result<Self, Error> {
        if self.setup.ranks.is_some() {
            return Err(Error::input(
                "A run on several ranks cannot branch.",
                "Save it, and restore it twice.",
            ));
        }
        let setup = Setup { cancellation: Cancellation::default(), ..self.setup.clone() };
        let mut state = Vec::new();
        self.run.save(&mut state).map_err(|error| self.model.explain(error))?;
        let changes = changes::adapt(&mut state, self.model.compiled(), model.compiled())?;
        let run = begin(model, &setup, Origin::Saved(&state)).map_err(|it| model.explain(it))?;
        let history = self.history.as_mut().map(RowLog::try_clone).transpose()?;
        let changes = [&self.changes[..], &changes].concat();
        Ok(Self { run, model: model.clone(), setup, history, changes })
    }

    /// Of the parameters that were changed on the way, too late to matter.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        changes::warnings(&self.changes, self.model.compiled())
    }

    /// What `--stats` would hold now, with the summary.
    #[doc(hidden)]
    pub fn figures(&mut self) -> Result<String, Error> {
        let report = self.report()?;
        let mut figures = json::stats(&report, &self.model);
        figures["summary"] = report::summary(&report).into();
        Ok(figures.to_string())
    }

    /// `report.html`, for these rows of it. It has a map if the set-up had `draws`.
    #[doc(hidden)]
    pub fn page(&mut self, rows: &Columns) -> Result<String, Error> {
        let report = self.report()?;
        let run = json::run(self.model.source(), self.model.compiled(), self.run.options());
        let (verdict, figures) = (report::summary(&report), json::stats(&report, &self.model));
        let tables = TableFiles::Memory(rows.as_csv()?);
        report::of_run(
            &tables,
            self.model.compiled(),
            &run,
            &verdict,
            Some(&figures),
            self.frames(),
        )
    }

    /// Writes a [`Checkpoint`], so that a crash leaves the old file or the new one. It never
    /// overwrites a file that is no checkpoint.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.save_in(&mut checkpoint::claim(path.as_ref())?)
    }

    pub(crate) fn save_in(&mut self, file: &mut ClaimedFile) -> Result<(), Error> {
        self.check_savable()?;
        Ok(file.replace(|file| self.write_sections(BufWriter::new(file)))?)
    }

    /// Writes the same bytes anywhere.
    pub fn write_checkpoint(&mut self, out: &mut dyn Write) -> Result<(), Error> {
        self.check_savable()?;
        Ok(self.write_sections(out)?)
    }

    fn check_savable(&self) -> Result<(), Error> {
        match self.history {
            _ if self.run.has_failed() => Err(self.model.explain(RunError::AlreadyFailed)),
            None => Err(Error::input(
                "This simulation has not kept its rows, so it cannot be saved.",
                "Start it with `History::Kept`.",
            )),
            Some(_) => Ok(()),
        }
    }

    fn write_sections(&mut self, out: impl Write) -> io::Result<()> {
        let source = self.model.source();
        let files = source.files();
        let description = Description {
            abmc_version: env!("CARGO_PKG_VERSION").to_owned(),
            model: source.name.clone(),
            settings: source.settings.clone(),
            files: files.keys().cloned().collect(),
            seed: self.run.options().seed,
            until: self.run.options().until,
            has_ended: self.run.has_ended(),
            changes: self.changes.clone(),
        };
        let version = if source.has_first_rules { 1 } else { FORMAT_VERSION };
        let mut out = checkpoint_format::Writer::new(out, version, &description)?;
        out.section(&source.text)?;
        for file in files.values() {
            out.long_section(file.contents().size(), &mut file.reader())?;
        }
        drop(files);
        self.history
            .iter_mut()
            .try_for_each(|rows| rows.read(|length, rows| out.long_section(length, rows)))?;
        self.run.save(&mut out).map_err(|error| match error {
            RunError::Output(error) => error,
            error => io::Error::other(error.to_string()),
        })?;
        out.finish()
    }

    pub(crate) fn frames(&self) -> Option<&Frames> {
        self.run.frames()
    }
}

fn begin(model: &Model, setup: &Setup, origin: Origin) -> Result<Run, RunError> {
    let mut options = setup.options.clone();
    options.abandoned = setup.cancellation.abandoned.clone();
    if let Some(ranks) = &setup.ranks {
        ranks.assign(model.source(), &options, None).map_err(RunError::Output)?;
        options.network = Some(ranks.network.clone());
    }
    Run::new(model.compiled().program().clone(), &options, origin, setup.draws)
}

fn new_history(model: &Model, setup: &Setup) -> io::Result<Option<RowLog>> {
    Ok(match &setup.history {
        History::Kept => Some(RowLog::new(&std::env::temp_dir(), model.tables())),
        History::KeptIn(folder) => {
            model.source().files().values_mut().try_for_each(|file| file.keep_in(folder))?;
            Some(RowLog::new(folder, model.tables()))
        }
        History::Dropped => None,
    })
}

/// Passes everything on, and copies the rows to the history.
struct Tee<'a> {
    sink: &'a mut dyn Sink,
    history: Option<&'a mut RowLog>,
    cancellation: &'a Cancellation,
}

impl Sink for Tee<'_> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.history.iter_mut().try_for_each(|history| history.write(table, cells))?;
        self.sink.row(table, cells)
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.sink.print(text)
    }

    fn progress(&mut self, progress: Progress) {
        self.sink.progress(progress);
    }

    fn wants_pause(&mut self) -> bool {
        self.cancellation.is_cancelled() || self.sink.wants_pause()
    }
}
