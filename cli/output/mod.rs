//! Where a run's rows, prints and progress go.

mod aligned;
mod csv_table;
mod files;
mod folder;
pub mod json;
mod progress;

use std::io::{self, IsTerminal, Stdout, Write};

use abmc_compiler::Model;
use abmc_runtime::abi::{Album, Host, Wish};
use abmc_runtime::{Progress, Sink, Value};

use self::aligned::AlignedTable;
pub use self::csv_table::{CsvTable, io_error, looks_like_a_formula};
pub use self::files::{ClaimedFile, folder_of, in_file, lock_folder};
use self::files::{replace_file, sync_folder};
pub use self::folder::{Folder, earlier_run, keep_earlier_results, write_run_file};
use self::progress::ProgressBar;
use crate::checkpoint::Saver;
use crate::failure::{Failure, say};
use crate::signals;

/// Standard output shows the model's first table.
enum Screen {
    Terminal(AlignedTable),
    Pipe(Box<CsvTable<Stdout>>),
    Nothing,
}

pub struct Destinations<'a> {
    pub saver: Option<Saver<'a>>,
    pub album: Option<Album>,
    screen: Screen,
    folder: Option<Folder>,
    progress: ProgressBar,
    /// Whether the run is still wanted when the reader of standard output leaves.
    pub writes_files: bool,
}

impl Destinations<'_> {
    pub fn open(
        model: &Model,
        until: Option<f64>,
        mut folder: Option<Folder>,
    ) -> Result<Self, Failure> {
        folder.iter_mut().try_for_each(|folder| folder.start(model.tables()))?;
        let screen = match model.tables().first() {
            Some(table) if io::stdout().is_terminal() => Screen::Terminal(AlignedTable::new(table)),
            Some(table) => Screen::Pipe(Box::new(CsvTable::new(io::stdout(), table)?)),
            None => Screen::Nothing,
        };
        Ok(Self {
            saver: None,
            writes_files: false,
            album: folder.as_ref().map(|_| Album::default()),
            screen,
            folder,
            progress: ProgressBar::new(until),
        })
    }

    /// Writes `run.json`, if there is a folder for it.
    pub fn describe_run(&self, run: &serde_json::Value) -> Result<(), Failure> {
        Ok(self.folder.iter().try_for_each(|folder| folder.describe_run(run))?)
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.progress.clear();
        let files = self.folder.iter_mut().try_for_each(Folder::sync);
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

    fn unless_only_the_screen_closed(&mut self, result: io::Result<()>) -> io::Result<()> {
        // A terminal that has hung up gives another error than a pipe.
        let is_terminal = matches!(self.screen, Screen::Terminal(_));
        match result {
            Err(error)
                if self.writes_files
                    && (is_terminal || error.kind() == io::ErrorKind::BrokenPipe) =>
            {
                self.screen = Screen::Nothing;
                Ok(())
            }
            result => result,
        }
    }
}

impl Sink for Destinations<'_> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.folder.iter_mut().try_for_each(|folder| folder.write(table, cells))?;
        self.saver.iter_mut().try_for_each(|saver| saver.note_row(table, cells))?;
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

    fn host(&mut self) -> Option<&mut dyn Host> {
        Some(self)
    }

    fn progress(&mut self, progress: Progress) {
        if self.progress.update(progress) {
            // A failure here shows again at the next row, or at the end.
            self.flush_screen().ok();
        }
    }
}

impl Host for Destinations<'_> {
    fn wish(&mut self, has_ended: bool) -> Wish {
        let halts = signals::is_interrupted();
        let saves = self.saver.as_mut().is_some_and(|saver| {
            saver.has_ended = has_ended;
            has_ended || halts || saver.is_due()
        });
        Wish { saves, halts }
    }

    fn save(
        &mut self,
        write_state: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.saver.iter_mut().try_for_each(|saver| saver.save(write_state))
    }

    fn album(&mut self) -> Option<&mut Album> {
        self.album.as_mut()
    }
}
