//! A sweep's files. Runs are appended in order, and `run.json` says how far the files are complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use abmc_compiler::Model;
use abmc_runtime::base::budget::memory_limit;
use abmc_runtime::{Table, Value};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::SpooledTempFile;

use super::one_run::{Failed, Outcome, RunRows};
use super::plan::Plan;
use super::runs::Ledger;
use crate::csv_table::CsvTable;
use crate::error::Error;
use crate::files::{in_file, lock_folder};
use crate::notice::Notice;
use crate::results::{
    REPORT_FILE, earlier_run, json, keep_earlier_results, shelve, write_run_file,
};
use crate::source::Source;

/// No table can have this name.
pub const FAILURES: &str = "failed-runs.csv";
/// The report reads the files back on at most this many threads.
const MOST_READERS: usize = 16;
/// A sweep that is killed loses about this much of its work.
const SAVE_PERIOD: Duration = Duration::from_millis(500);

/// The runs that are done and failed, and the lengths of the files then.
#[derive(Serialize, Deserialize)]
struct Progress {
    done: u64,
    failed: u64,
    lengths: Vec<u64>,
}

pub struct SweepFiles<'a> {
    folder: PathBuf,
    /// Keeps another sweep out.
    _lock: File,
    source: &'a Source,
    pub description: serde_json::Value,
    /// For each table and then for the failures: its path, its header, and the file once it is
    /// needed.
    files: Vec<(PathBuf, Vec<u8>, Option<BufWriter<File>>)>,
    pub done: u64,
    pub failed: u64,
    /// As it was before the first run that lacked memory, which is no fault of the run's.
    before_shortage: Option<Progress>,
    /// For each file, its length at each call of `note_cut`.
    pub cuts: Vec<Vec<u64>>,
    saved_at: Instant,
}

impl<'a> SweepFiles<'a> {
    /// Goes on with the sweep in the folder, if that has the same description and inputs.
    pub fn open(
        plan: &Plan<'a>,
        mut description: serde_json::Value,
        tables: &[Table],
        table_files: &[String],
    ) -> Result<Self, Error> {
        let Plan { folder, source, .. } = *plan;
        let cannot_write = |error| Error::cannot_write(folder, &error);
        let lock = lock_folder(folder).map_err(|error| Error::cannot_claim(folder, &error))?;
        description["memory_limit"] = memory_limit(plan.options.max_memory).into();
        let leading = &plan.leading_columns();
        let (journals, copies) = table_files.split_at(tables.len());
        let names = [journals, &[FAILURES.to_owned()]].concat();
        let all_names = [&names, copies].concat();
        description["files"] = all_names.iter().map(String::as_str).chain([REPORT_FILE]).collect();
        let headers = tables
            .iter()
            .map(|table| CsvTable::with_leading(Vec::new(), leading, table)?.into_inner())
            .chain([Ok(format!("{},error\n", leading.join(",")).into_bytes())]);
        let files = names
            .iter()
            .zip(headers)
            .map(|(name, header)| Ok((folder.join(name), header?, None)))
            .collect::<io::Result<_>>()?;
        let mut sweep_files = Self {
            folder: folder.to_owned(),
            _lock: lock,
            source,
            description,
            files,
            done: 0,
            failed: 0,
            before_shortage: None,
            cuts: vec![Vec::new(); names.len()],
            saved_at: Instant::now(),
        };
        match earlier_run(folder).and_then(|earlier| sweep_files.go_on_from(&earlier, plan)) {
            Some(Progress { done, failed, lengths }) => {
                let copies: Vec<_> = copies.iter().map(String::as_str).collect();
                shelve(folder, &copies, plan.notify).map_err(cannot_write)?;
                sweep_files.done = done;
                sweep_files.failed = failed;
                (plan.notify)(Notice::Info(format!(
                    "Going on with the sweep in `{}`, of which {done} runs are done.",
                    folder.display()
                )));
                for ((path, _, file), length) in sweep_files.files.iter_mut().zip(lengths) {
                    *file = reopen(path, length).map_err(|error| in_file(path, &error))?;
                }
            }
            None => keep_earlier_results(folder, &all_names, plan.notify).map_err(cannot_write)?,
        }
        (0..tables.len()).try_for_each(|table| sweep_files.append(table, &mut io::empty()))?;
        sweep_files.save()?;
        Ok(sweep_files)
    }

    /// Gives the point from which to go on, if the earlier sweep was this one.
    fn go_on_from(&mut self, earlier: &serde_json::Value, plan: &Plan) -> Option<Progress> {
        let is_unchanged = |input: &serde_json::Value| {
            let key = (input["path"].as_str()?.to_owned(), input["from_working_folder"].as_bool()?);
            Some(input["crc32"] == self.source.open_file(key).ok()?.checksum().ok()?)
        };
        let is_same = ["abmc_version", "source", "parameters", "seed", "until", "sweep"]
            .iter()
            .all(|key| earlier[key] == self.description[key])
            && earlier["inputs"].as_array()?.iter().all(|input| is_unchanged(input) == Some(true));
        let progress = Progress::deserialize(&earlier["progress"]).ok()?;
        let is_whole = |Progress { lengths, .. }: &Progress| {
            lengths.len() == self.files.len()
                && self.files.iter().zip(lengths).all(|((path, ..), &length)| {
                    fs::metadata(path).map_or(0, |file| file.len()) >= length
                })
        };
        if !is_same || !is_whole(&progress) {
            return None;
        }
        let has_first_rules = earlier["input_rules"].is_null() && earlier["inputs"] != json!([]);
        if has_first_rules && plan.was_misread(progress.done) {
            let news = "An earlier release misread an input of this sweep, so it starts again.";
            (plan.notify)(Notice::Info(news.to_owned()));
            return None;
        }
        // A sweep that is often interrupted must get past a run that can never fit.
        let tries_again = progress.done == plan.runs
            || earlier["memory_limit"] != self.description["memory_limit"];
        match Progress::deserialize(&earlier["before_shortage"]).ok().filter(is_whole) {
            Some(before) if tries_again => return Some(before),
            before => self.before_shortage = before,
        }
        Some(progress)
    }

    pub fn has_lacked_memory(&self) -> bool {
        self.before_shortage.is_some()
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

    fn lengths(&mut self) -> io::Result<Vec<u64>> {
        let length = |(path, _, file): &mut (PathBuf, _, Option<BufWriter<File>>)| {
            file.as_mut()
                .map_or(Ok(0), |file| file.stream_position())
                .map_err(|error| in_file(path, &error))
        };
        self.files.iter_mut().map(length).collect()
    }

    /// For each file, whether it has no more than its header.
    pub fn empty_files(&mut self) -> io::Result<Vec<bool>> {
        let lengths = self.lengths()?;
        Ok(self
            .files
            .iter()
            .zip(lengths)
            .map(|((_, header, _), length)| length <= header.len() as u64)
            .collect())
    }

    fn note_cut(&mut self) -> io::Result<()> {
        let lengths = self.lengths()?;
        self.cuts.iter_mut().zip(lengths).for_each(|(cuts, length)| cuts.push(length));
        Ok(())
    }

    fn progress(&mut self) -> io::Result<Progress> {
        Ok(Progress { done: self.done, failed: self.failed, lengths: self.lengths()? })
    }

    pub fn save(&mut self) -> io::Result<()> {
        for (path, _, file) in &mut self.files {
            let sync =
                |file: &mut BufWriter<File>| file.flush().and_then(|()| file.get_ref().sync_data());
            file.iter_mut().try_for_each(sync).map_err(|error| in_file(path, &error))?;
        }
        self.description["inputs"] = json::inputs(self.source)?;
        self.description["progress"] = json!(self.progress()?);
        self.description["before_shortage"] = json!(self.before_shortage);
        write_run_file(&self.folder, &self.description)?;
        self.saved_at = Instant::now();
        Ok(())
    }
}

impl Ledger for SweepFiles<'_> {
    type Rows = Spools;

    fn done(&self) -> u64 {
        self.done
    }

    fn failed(&self) -> u64 {
        self.failed
    }

    fn enter(&mut self, plan: &Plan, outcome: Outcome<Vec<SpooledTempFile>>) -> io::Result<()> {
        match outcome {
            Ok(tables) => tables
                .into_iter()
                .enumerate()
                .try_for_each(|(index, mut rows)| self.append(index, &mut rows))?,
            Err(Failed { row, lacked_memory, .. }) => {
                if lacked_memory && self.before_shortage.is_none() {
                    self.before_shortage = Some(self.progress()?);
                }
                self.append(self.files.len() - 1, &mut &row[..])?;
                self.failed += 1;
            }
        }
        self.done += 1;
        let readers = plan.options.threads.min(MOST_READERS) as u64;
        if self.done.is_multiple_of(plan.runs.div_ceil(readers)) {
            self.note_cut()?;
        }
        if self.saved_at.elapsed() >= SAVE_PERIOD { self.save() } else { Ok(()) }
    }
}

/// Each table's rows of one run, as CSV.
pub struct Spools(Vec<CsvTable<SpooledTempFile>>);

impl RunRows for Spools {
    type Finished = Vec<SpooledTempFile>;

    fn new(plan: &Plan, model: &Model) -> Self {
        Self(model.tables().iter().map(|_| CsvTable::without_header(plan.new_spool())).collect())
    }

    fn add<'v>(&mut self, table: usize, cells: impl Iterator<Item = &'v Value>) -> io::Result<()> {
        self.0[table].write(cells)
    }

    fn finish(self) -> io::Result<Self::Finished> {
        let rewound = |mut file: SpooledTempFile| file.rewind().map(|()| file);
        self.0.into_iter().map(|table| table.into_inner().and_then(rewound)).collect()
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
