//! The folder in which a run leaves its results.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use abmc_runtime::{Table, Value};
use abmc_system::sync_folder;

use crate::csv_table::CsvTable;
use crate::error::Error;
use crate::files::{in_file, lock_folder, replace_file};
use crate::notice::{Notice, Notify};
use crate::source::Source;

const RUN_FILE: &str = "run.json";
pub const REPORT_FILE: &str = "report.html";

pub struct Folder {
    pub path: PathBuf,
    _lock: File,
    tables: Vec<(PathBuf, CsvTable<File>)>,
}

impl Folder {
    /// Changes nothing in it yet.
    pub fn claim(path: &Path) -> Result<Self, Error> {
        let lock = lock_folder(path).map_err(|error| Error::cannot_claim(path, &error))?;
        Ok(Self { path: path.to_owned(), _lock: lock, tables: Vec::new() })
    }

    /// `names` are those of all its tables' files, the CSV files first.
    pub fn start(
        &mut self,
        tables: &[Table],
        names: &[String],
        notify: Notify,
    ) -> Result<(), Error> {
        let path = &self.path;
        keep_earlier_results(path, names, notify)
            .map_err(|error| Error::cannot_write(path, &error))?;
        let open = |(table, name)| {
            let path = path.join(name);
            let table = File::create(&path).and_then(|file| CsvTable::new(file, table));
            Ok((path.clone(), table.map_err(|error| Error::cannot_write(&path, &error))?))
        };
        self.tables = tables.iter().zip(names).map(open).collect::<Result<_, Error>>()?;
        Ok(())
    }

    pub fn describe_run(&self, run: &serde_json::Value) -> io::Result<()> {
        write_run_file(&self.path, run)
    }

    pub fn write(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        let (path, table) = &mut self.tables[table];
        table.write(cells).map_err(|error| in_file(path, &error))
    }

    /// To come before `run.json` vouches for the tables.
    pub fn sync(&mut self) -> io::Result<()> {
        self.tables.iter_mut().try_for_each(|(path, table)| {
            let synced = table.flush().and_then(|()| table.destination().sync_data());
            synced.map_err(|error| in_file(path, &error))
        })
    }
}

/// The CSV files first.
pub fn table_files(tables: &[Table], has_parquet: bool) -> Vec<String> {
    let extensions = ["csv"].into_iter().chain(has_parquet.then_some("parquet"));
    let names = |extension| tables.iter().map(move |table| format!("{}.{extension}", table.name));
    extensions.flat_map(names).collect()
}

/// Of all that a run leaves in its folder.
pub fn file_names(table_files: &[String]) -> impl Iterator<Item = &str> {
    table_files.iter().map(String::as_str).chain([RUN_FILE, REPORT_FILE])
}

/// Otherwise the next run would read the output of this one.
pub fn keep_inputs_safe(
    source: &Source,
    folder: &Path,
    table_files: &[String],
) -> Result<(), Error> {
    let inputs: Vec<_> =
        source.files().keys().filter_map(|key| source.path_of(key)?.canonicalize().ok()).collect();
    let mut outputs = file_names(table_files).map(|name| folder.join(name));
    match outputs.find(|path| path.canonicalize().is_ok_and(|path| inputs.contains(&path))) {
        Some(path) => Err(Error::input(
            format!("`{}` is an input, and a table would take its place.", path.display()),
            "Choose another folder for the results, or rename the record.",
        )),
        None => Ok(()),
    }
}

pub fn write_run_file(folder: &Path, run: &serde_json::Value) -> io::Result<()> {
    replace_file(&folder.join(RUN_FILE), |mut file| file.write_all(format!("{run:#}\n").as_bytes()))
}

pub fn write_report(folder: &Path, page: &str) -> Result<(), Error> {
    let path = folder.join(REPORT_FILE);
    fs::write(&path, page).map_err(|error| Error::cannot_write(&path, &error))
}

/// Moves an earlier run's files, and any others that this run would overwrite, to a new subfolder.
pub fn keep_earlier_results(folder: &Path, names: &[String], notify: Notify) -> io::Result<()> {
    let earlier_run = earlier_run(folder);
    let earlier_files = earlier_run
        .iter()
        .filter_map(|run| run["files"].as_array())
        .flatten()
        .filter_map(serde_json::Value::as_str);
    let candidates: Vec<&str> = names
        .iter()
        .map(String::as_str)
        .chain(earlier_files)
        .chain([RUN_FILE, REPORT_FILE])
        .collect();
    shelve(folder, &candidates, notify)
}

/// Moves those of some files that are there to a new subfolder.
pub fn shelve(folder: &Path, candidates: &[&str], notify: Notify) -> io::Result<()> {
    let mut in_the_way = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if candidates.iter().any(|name| entry.file_name() == *name) && entry.path().is_file() {
            in_the_way.push(entry.file_name());
        }
    }
    if in_the_way.is_empty() {
        return Ok(());
    }
    let shelf = (1_u64..)
        .map(|number| folder.join(format!("earlier-{number}")))
        .find(|shelf| !shelf.exists())
        .expect("some number is free");
    fs::create_dir(&shelf)?;
    in_the_way.iter().try_for_each(|name| fs::rename(folder.join(name), shelf.join(name)))?;
    sync_folder(&shelf)?;
    sync_folder(folder)?;
    notify(Notice::Info(format!("Moved the earlier results to `{}`.", shelf.display())));
    Ok(())
}

pub fn earlier_run(folder: &Path) -> Option<serde_json::Value> {
    let path = folder.join(RUN_FILE);
    serde_json::from_slice(&fs::read(path.is_file().then_some(&path)?).ok()?).ok()
}
