//! Opens a checkpoint, or says why it cannot be trusted.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::{Arc, Mutex};

use abmc_runtime::{Options, Sink, Table};

use crate::changes::{self, Change};
use crate::checkpoint_format::{self, Contents, Defect, Description, FORMAT_VERSION, MAGIC};
use crate::error::Error;
use crate::files::ClaimedFile;
use crate::input_file::{InputFile, SharedStorage};
use crate::model::Model;
use crate::row_log;
use crate::source::Source;

const NO_CHECKPOINT_HINT: &str = "Give a file that `abmc run --checkpoint` has written.";

/// A saved simulation: its model, inputs, rows and state.
/// [`Simulation::restore`](crate::Simulation::restore) goes on from it.
pub struct Checkpoint {
    name: String,
    source: Source,
    seed: u64,
    until: Option<f64>,
    has_ended: bool,
    pub(crate) state: InputFile,
    pub(crate) changes: Vec<Change>,
    rows: InputFile,
}

fn refusal(name: &str, cause: &str, hint: &str) -> Error {
    Error::input(format!("Cannot resume from `{name}`: {cause}."), hint)
}

impl Checkpoint {
    /// Opens a file of this or any earlier release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if path.exists() && !path.is_file() {
            return Err(refusal(&name, "it is not a file", NO_CHECKPOINT_HINT));
        }
        let file = File::open(path)
            .map_err(|error| refusal(&name, &error.to_string(), NO_CHECKPOINT_HINT))?;
        Self::read(name, file)
    }

    /// The same from any bytes, with a name for messages.
    pub fn read(
        name: impl Into<String>,
        mut file: impl Read + Seek + Send + 'static,
    ) -> Result<Self, Error> {
        let name = name.into();
        let contents = checkpoint_format::read(&mut file).map_err(|defect| match defect {
            Defect::NoCheckpoint => refusal(
                &name,
                "it is not a checkpoint, or its start is damaged",
                NO_CHECKPOINT_HINT,
            ),
            Defect::Damaged(error) => refusal(
                &name,
                &error.to_string(),
                "Use an earlier copy of it, or run the model again.",
            ),
            Defect::Version(version) => refusal(
                &name,
                &format!(
                    "its format has version {version}, and this abmc reads up to {FORMAT_VERSION}"
                ),
                "Install a later release.",
            ),
        })?;
        let Contents { version, description, model, files, rows, state } = contents;
        let Description {
            model: model_name,
            settings,
            files: keys,
            seed,
            until,
            has_ended,
            changes,
            ..
        } = description;
        // It stays open, since a new checkpoint may take its name.
        let file: SharedStorage = Arc::new(Mutex::new(file));
        let part = |range| InputFile::part_of(file.clone(), range);
        let files = files.into_iter().map(part).collect::<io::Result<Vec<_>>>()?;
        let mut source =
            Source::text(model_name, model).with_only(keys.into_iter().zip(files).collect());
        source.settings = settings;
        source.has_first_rules = version == 1;
        Ok(Self {
            name,
            source,
            seed,
            until,
            has_ended,
            state: part(state)?,
            changes,
            rows: part(rows)?,
        })
    }

    /// The model and the inputs that it holds.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The same run for a model with more settings, or none if it has no more.
    pub(crate) fn adapted_to(&self, model: &Model) -> Result<Option<Self>, Error> {
        if model.source().settings == self.source.settings {
            return Ok(None);
        }
        let mut earlier = model.source().sibling();
        earlier.settings.clone_from(&self.source.settings);
        let earlier = Model::compile(earlier)?;
        let mut state =
            self.state.contents().read_all().map_err(|error| self.refuse(&error.to_string()))?;
        let changes = changes::adapt(&mut state, earlier.compiled(), model.compiled())?;
        let has_own_end = self.until == earlier.until() && !self.has_ended;
        Ok(Some(Self {
            name: self.name.clone(),
            source: model.source().sibling(),
            until: if has_own_end { model.until() } else { self.until },
            state: state.into(),
            changes: [&self.changes[..], &changes].concat(),
            rows: self.rows.clone(),
            ..*self
        }))
    }

    /// Gives the options its seed, and unless they have one, its end time.
    pub(crate) fn complete(&self, options: &mut Options, model: &Model) -> Result<(), Error> {
        // A run that was told to end early goes on to the model's own end, which may be open.
        let goes_further = |own| Some(own) > self.until;
        let is_extended = self.has_ended
            && model.until().map_or(!model.compiled().needs_end_time(), goes_further);
        options.seed = self.seed;
        options.until = options.until.or(self.until.filter(|_| !is_extended)).or(model.until());
        abmc_runtime::checkpoint::check_end_time(
            &mut self.state.reader(),
            self.state.contents().size(),
            options.until,
        )
        .map_err(|cause| self.refuse(&cause))
    }

    /// For a state that does not fit the run.
    pub(crate) fn refuse(&self, cause: &str) -> Error {
        refusal(&self.name, cause, "A run can only go on from where it was saved, to a later time.")
    }

    pub(crate) fn replay_rows(&self, tables: &[Table], sink: &mut dyn Sink) -> io::Result<()> {
        row_log::replay(self.rows.reader(), tables, sink)
    }
}

/// Claims the place for a checkpoint. It never overwrites another sort of file.
pub(crate) fn claim(path: &Path) -> Result<ClaimedFile, Error> {
    let is_checkpoint = || {
        let mut start = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start));
        read.is_ok() && MAGIC.starts_with(&start)
    };
    if path.exists() && !(path.is_file() && is_checkpoint()) {
        let message = format!("`{}` is there already, and is not a checkpoint.", path.display());
        return Err(Error::input(message, "Give the checkpoint another name."));
    }
    ClaimedFile::claim(path).map_err(|error| Error::cannot_claim(path, &error))
}
