//! A sweep's files. Runs are appended in order, and `run.json` says how far the files are complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use abmc_runtime::Table;
use serde_json::json;

use crate::failure::{Failure, say};
use crate::model_file::Sources;
use crate::output::{
    CsvTable, RUN_FILE, earlier_run, in_file, json, keep_earlier_results, replace_file,
};

/// No table can have this name.
pub const FAILURES: &str = "failed-runs.csv";
/// A sweep that is killed loses about this much of its work.
const SAVE_PERIOD: Duration = Duration::from_millis(500);

pub struct Ledger<'a> {
    folder: PathBuf,
    /// Keeps another sweep out.
    _lock: File,
    sources: &'a Sources,
    pub description: serde_json::Value,
    /// For each table and then for the failures: its path, its header, and the file once it is
    /// needed.
    files: Vec<(PathBuf, Vec<u8>, Option<BufWriter<File>>)>,
    pub done: u64,
    pub failed: u64,
    /// For each file, its length at each call of `note_cut`.
    pub cuts: Vec<Vec<u64>>,
    saved_at: Instant,
}

impl<'a> Ledger<'a> {
    /// Goes on with the sweep in the folder, if that has the same description and inputs.
    pub fn open(
        folder: &Path,
        sources: &'a Sources,
        mut description: serde_json::Value,
        leading: &[&str],
        tables: &[Table],
    ) -> Result<Self, Failure> {
        let cannot_write = |error| Failure::cannot_write(folder, &error);
        let lock =
            fs::create_dir_all(folder).and_then(|()| File::open(folder)).map_err(cannot_write)?;
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(Failure::new(
                format!("Another sweep is writing to `{}`.", folder.display()),
                "Wait for it, or give `--out` another folder.",
            ));
        }
        let names: Vec<_> = tables
            .iter()
            .map(|table| format!("{}.csv", table.name))
            .chain([FAILURES.to_owned()])
            .collect();
        description["files"] =
            names.iter().map(String::as_str).chain([crate::report::FILE]).collect();
        let headers = tables
            .iter()
            .map(|table| CsvTable::with_leading(Vec::new(), leading, table)?.into_inner())
            .chain([Ok(format!("{},error\n", leading.join(",")).into_bytes())]);
        let files = names
            .iter()
            .zip(headers)
            .map(|(name, header)| Ok((folder.join(name), header?, None)))
            .collect::<io::Result<_>>()?;
        let mut ledger = Self {
            folder: folder.to_owned(),
            _lock: lock,
            sources,
            description,
            files,
            done: 0,
            failed: 0,
            cuts: vec![Vec::new(); names.len()],
            saved_at: Instant::now(),
        };
        match earlier_run(folder).and_then(|earlier| ledger.progress_in(&earlier)) {
            Some((done, failed, lengths)) => {
                (ledger.done, ledger.failed) = (done, failed);
                say(format!(
                    "Going on with the sweep in `{}`, of which {done} runs are done.",
                    folder.display()
                ));
                for ((path, _, file), length) in ledger.files.iter_mut().zip(lengths) {
                    *file = reopen(path, length).map_err(|error| in_file(path, &error))?;
                }
            }
            None => keep_earlier_results(folder, &names).map_err(cannot_write)?,
        }
        (0..tables.len()).try_for_each(|table| ledger.append(table, &mut io::empty()))?;
        ledger.save()?;
        Ok(ledger)
    }

    /// The runs that are done and failed, and the lengths of the files then.
    fn progress_in(&self, earlier: &serde_json::Value) -> Option<(u64, u64, Vec<u64>)> {
        let is_unchanged = |input: &serde_json::Value| {
            let key = (input["path"].as_str()?.to_owned(), input["from_working_folder"].as_bool()?);
            Some(input["crc32"] == crc32fast::hash(&self.sources.file(key).ok()?))
        };
        let is_same = ["abmc_version", "source", "parameters", "seed", "until", "sweep"]
            .iter()
            .all(|key| earlier[key] == self.description[key])
            && earlier["inputs"].as_array()?.iter().all(|input| is_unchanged(input) == Some(true));
        let progress = &earlier["progress"];
        let lengths: Vec<u64> = serde_json::from_value(progress["lengths"].clone()).ok()?;
        let is_whole = lengths.len() == self.files.len()
            && self.files.iter().zip(&lengths).all(|((path, ..), &length)| {
                fs::metadata(path).map_or(0, |file| file.len()) >= length
            });
        (is_same && is_whole).then_some((
            progress["done"].as_u64()?,
            progress["failed"].as_u64()?,
            lengths,
        ))
    }

    fn append(&mut self, index: usize, rows: &mut impl Read) -> io::Result<()> {
        let (path, header, file) = &mut self.files[index];
        let mut append = || {
            let file = match file {
                Some(file) => file,
                None => {
                    let file = file.insert(BufWriter::with_capacity(1 << 16, File::create(&path)?));
                    file.write_all(header)?;
                    file
                }
            };
            io::copy(rows, file).map(drop)
        };
        append().map_err(|error| in_file(path, &error))
    }

    /// Takes the next run: its rows for each table, or its row of the failures.
    pub fn enter(&mut self, outcome: Result<Vec<impl Read>, Vec<u8>>) -> io::Result<()> {
        match outcome {
            Ok(tables) => tables
                .into_iter()
                .enumerate()
                .try_for_each(|(index, mut rows)| self.append(index, &mut rows))?,
            Err(row) => {
                self.append(self.files.len() - 1, &mut &row[..])?;
                self.failed += 1;
            }
        }
        self.done += 1;
        if self.saved_at.elapsed() >= SAVE_PERIOD { self.save() } else { Ok(()) }
    }

    fn lengths(&mut self) -> io::Result<Vec<u64>> {
        let length = |(path, _, file): &mut (PathBuf, _, Option<BufWriter<File>>)| {
            file.as_mut()
                .map_or(Ok(0), |file| file.stream_position())
                .map_err(|error| in_file(path, &error))
        };
        self.files.iter_mut().map(length).collect()
    }

    pub fn note_cut(&mut self) -> io::Result<()> {
        let lengths = self.lengths()?;
        self.cuts.iter_mut().zip(lengths).for_each(|(cuts, length)| cuts.push(length));
        Ok(())
    }

    pub fn save(&mut self) -> io::Result<()> {
        let lengths = self.lengths()?;
        self.description["inputs"] = json::inputs(self.sources);
        self.description["progress"] =
            json!({ "done": self.done, "failed": self.failed, "lengths": lengths });
        replace_file(&self.folder.join(RUN_FILE), |mut file| {
            file.write_all(format!("{:#}\n", self.description).as_bytes())
        })?;
        self.saved_at = Instant::now();
        Ok(())
    }
}

/// Drops whatever was written after the progress was last saved.
fn reopen(path: &Path, length: u64) -> io::Result<Option<BufWriter<File>>> {
    if length == 0 {
        fs::remove_file(path).ok();
        return Ok(None);
    }
    let mut file = OpenOptions::new().write(true).open(path)?;
    file.set_len(length)?;
    file.seek(io::SeekFrom::End(0))?;
    Ok(Some(BufWriter::with_capacity(1 << 16, file)))
}
