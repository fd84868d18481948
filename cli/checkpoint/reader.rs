//! Opens a checkpoint, or says why it cannot be trusted.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use abmc_runtime::{Sink, Table};

use super::container::{self, Contents, Defect, Description, FORMAT_VERSION};
use super::journal;
use crate::failure::Failure;
use crate::model_file::Sources;

pub struct Checkpoint {
    pub path: PathBuf,
    pub seed: u64,
    pub until: Option<f64>,
    pub has_ended: bool,
    pub state: Vec<u8>,
    /// It stays open, since a new checkpoint may take its name.
    file: File,
    rows: Range<u64>,
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<(Self, Sources), Failure> {
        let refuse = |cause: &str, hint| {
            Failure::new(format!("Cannot resume from `{}`: {cause}.", path.display()), hint)
        };
        let hint = "Give a file that `abmc run --checkpoint` has written.";
        if path.exists() && !path.is_file() {
            return Err(refuse("it is not a file", hint));
        }
        let file = File::open(path).map_err(|error| refuse(&error.to_string(), hint))?;
        let Contents { version, description, model, files, rows, state } =
            container::read(&file).map_err(|defect| match defect {
                Defect::NoCheckpoint => {
                    refuse("it is not a checkpoint, or its start is damaged", hint)
                }
                Defect::Damaged(error) => {
                    refuse(&error.to_string(), "Use an earlier copy of it, or run the model again.")
                }
                Defect::Version(version) => refuse(
                    &format!(
                        "its format has version {version}, and this abmc reads up to \
                         {FORMAT_VERSION}"
                    ),
                    "Install a later release.",
                ),
            })?;
        let Description { model: name, settings, files: keys, seed, until, has_ended } =
            description;
        let files = Mutex::new(keys.into_iter().zip(files).collect());
        let sources = Sources {
            name,
            model,
            settings,
            folder: None,
            files,
            has_first_rules: version == 1,
            is_for_cluster: false,
        };
        Ok((Self { path: path.to_owned(), seed, until, has_ended, state, file, rows }, sources))
    }

    /// For a state that does not fit the run.
    pub fn refuse(&self, cause: &str) -> Failure {
        Failure::new(
            format!("Cannot resume from `{}`: {cause}.", self.path.display()),
            "A run can only go on from where it was saved, to a later time.",
        )
    }

    pub fn replay_rows(&self, tables: &[Table], sink: &mut dyn Sink) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(self.rows.start))?;
        journal::replay((&self.file).take(self.rows.end - self.rows.start), tables, sink)
    }
}
