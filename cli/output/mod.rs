//! Where a run's rows, prints and progress go.

mod aligned;
mod csv_table;
mod folder;
pub mod json;
mod progress;

use std::io::{self, IsTerminal, Stdout};
use std::path::Path;

use abmc_compiler::Model;
use abmc_runtime::{Progress, Sink, Value};

use self::aligned::AlignedTable;
use self::csv_table::CsvTable;
use self::folder::Folder;
use self::progress::ProgressBar;
use crate::failure::{Failure, say};

/// Standard output shows the model's first table.
enum Screen {
    Terminal(AlignedTable),
    Pipe(Box<CsvTable<Stdout>>),
    Nothing,
}

pub struct Destinations {
    screen: Screen,
    folder: Option<Folder>,
    progress: ProgressBar,
}

impl Destinations {
    pub fn open(model: &Model, until: Option<f64>, folder: Option<&Path>) -> Result<Self, Failure> {
        let folder = folder.map(|path| Folder::open(path, model.tables())).transpose()?;
        let screen = match model.tables().first() {
            Some(table) if io::stdout().is_terminal() => Screen::Terminal(AlignedTable::new(table)),
            Some(table) => Screen::Pipe(Box::new(CsvTable::new(io::stdout(), table)?)),
            None => Screen::Nothing,
        };
        Ok(Self { screen, folder, progress: ProgressBar::new(until) })
    }

    /// Writes `run.json`, if there is a folder for it.
    pub fn describe_run(&self, run: &serde_json::Value) -> Result<(), Failure> {
        self.folder.iter().try_for_each(|folder| json::Target::open(&folder.run_file())?.write(run))
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.progress.clear();
        let files = self.folder.iter_mut().try_for_each(Folder::flush);
        files.and(self.flush_screen())
    }

    fn flush_screen(&mut self) -> io::Result<()> {
        let result = match &mut self.screen {
            Screen::Terminal(table) => self.progress.suspend(|| table.flush()),
            Screen::Pipe(table) => table.flush(),
            Screen::Nothing => Ok(()),
        };
        self.unless_only_the_screen_closed(result)
    }

    /// With files to write, the run is still wanted when the reader of standard output leaves.
    fn unless_only_the_screen_closed(&mut self, result: io::Result<()>) -> io::Result<()> {
        match result {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.folder.is_some() => {
                self.screen = Screen::Nothing;
                Ok(())
            }
            result => result,
        }
    }
}

impl Sink for Destinations {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.folder.iter_mut().try_for_each(|folder| folder.write(table, cells))?;
        let result = match (&mut self.screen, table) {
            (Screen::Pipe(table), 0) => table.write(cells),
            (Screen::Terminal(table), 0) => {
                if table.push(cells) {
                    self.flush_screen()
                } else {
                    Ok(())
                }
            }
            _ => Ok(()),
        };
        self.unless_only_the_screen_closed(result)
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        if matches!(self.screen, Screen::Terminal(_)) {
            self.flush_screen()?;
        }
        self.progress.suspend(|| say(text));
        Ok(())
    }

    fn progress(&mut self, progress: Progress) {
        if self.progress.update(progress) {
            // A failure here shows again at the next row, or at the end.
            self.flush_screen().ok();
        }
    }
}
