//! Saves checkpoints, each in the place of the last.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use abmc_runtime::{Options, Table, Value};
use serde_json::json;

use super::container::{FORMAT_VERSION, MAGIC};
use super::journal::Journal;
use crate::failure::Failure;
use crate::model_file::Sources;
use crate::output::{ClaimedFile, in_file};

pub struct Saver<'a> {
    path: PathBuf,
    file: ClaimedFile,
    sources: &'a Sources,
    options: &'a Options,
    journal: Journal,
    period: Option<Duration>,
    saved_at: Instant,
    pub has_ended: bool,
}

impl<'a> Saver<'a> {
    pub fn new(
        path: &Path,
        period: Option<Duration>,
        sources: &'a Sources,
        options: &'a Options,
        tables: &[Table],
    ) -> Result<Self, Failure> {
        let is_checkpoint = || {
            let mut start = Vec::new();
            File::open(path)
                .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
                .is_ok()
                && MAGIC.starts_with(&start)
        };
        if path.exists() && !(path.is_file() && is_checkpoint()) {
            return Err(Failure::new(
                format!("`{}` is there already, and is not a checkpoint.", path.display()),
                "Give `--checkpoint` another name.",
            ));
        }
        let file = ClaimedFile::claim(path)
            .map_err(|error| Failure::cannot_claim(path, "--checkpoint", &error))?;
        let rows = tempfile::tempfile_in(file.folder())
            .map_err(|error| Failure::cannot_write(path, &error))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            sources,
            options,
            journal: Journal::new(rows, tables),
            period,
            saved_at: Instant::now(),
            has_ended: false,
        })
    }

    pub fn is_due(&self) -> bool {
        self.period.is_some_and(|period| self.saved_at.elapsed() >= period)
    }

    pub fn note_row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.journal.write(table, cells).map_err(|error| in_file(&self.path, &error))
    }

    pub fn save(
        &mut self,
        write_state: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let (sources, files) = (self.sources, self.sources.files());
        let description = json!({
            "abmc_version": env!("CARGO_PKG_VERSION"),
            "model": sources.name,
            "settings": sources.settings,
            "files": files.keys().collect::<Vec<_>>(),
            "seed": self.options.seed,
            "until": self.options.until,
            "has_ended": self.has_ended,
        })
        .to_string();
        let version = if sources.has_first_rules { 1 } else { FORMAT_VERSION };
        self.file.replace(|file| {
            let mut out = Summed { file: BufWriter::new(file), sum: crc32fast::Hasher::new() };
            out.write_all(&[&MAGIC[..], &version.to_le_bytes()].concat())?;
            for section in [description.as_bytes(), &sources.model]
                .into_iter()
                .chain(files.values().map(Vec::as_slice))
            {
                out.write_all(&(section.len() as u64).to_le_bytes())?;
                out.write_all(section)?;
            }
            self.journal.copy_to(&mut out)?;
            write_state(&mut out)?;
            out.file.write_all(&out.sum.finalize().to_le_bytes())?;
            out.file.flush()
        })?;
        self.saved_at = Instant::now();
        Ok(())
    }
}

struct Summed<W> {
    file: W,
    sum: crc32fast::Hasher,
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&written| self.sum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
