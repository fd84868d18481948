//! Shows a run: its first table on standard output, and its prints and progress on standard error.

mod aligned;
mod progress;

use std::io::{self, IsTerminal, Stdout};

use abmc::{CsvTable, Progress, Sink, Table, Value};

use self::aligned::AlignedTable;
use self::progress::ProgressBar;
use crate::messages::say;

enum Shown {
    Terminal(AlignedTable),
    Pipe(Box<CsvTable<Stdout>>),
    Nothing,
}

pub struct Screen {
    table: Shown,
    progress: ProgressBar,
    /// Then the run is still wanted when standard output fails.
    writes_files: bool,
    /// To be told once the files are safe.
    failure: io::Result<()>,
}

impl Screen {
    pub fn new(table: Option<&Table>, until: Option<f64>, writes_files: bool) -> io::Result<Self> {
        let table = match table {
            Some(table) if io::stdout().is_terminal() && !crate::ranks::is_output_relayed() => {
                Shown::Terminal(AlignedTable::new(table))
            }
            Some(table) => Shown::Pipe(Box::new(CsvTable::new(io::stdout(), table)?)),
            None => Shown::Nothing,
        };
        Ok(Self { table, progress: ProgressBar::new(until), writes_files, failure: Ok(()) })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.progress.clear();
        self.flush().and(self.failure)
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = match &mut self.table {
            Shown::Terminal(table) => self.progress.suspend(|| table.flush()),
            Shown::Pipe(table) => table.flush(),
            Shown::Nothing => Ok(()),
        };
        self.unless_files_matter_more(result)
    }

    fn unless_files_matter_more(&mut self, result: io::Result<()>) -> io::Result<()> {
        match result {
            Err(error) if self.writes_files => {
                self.table = Shown::Nothing;
                if error.kind() != io::ErrorKind::BrokenPipe {
                    self.failure = Err(error);
                }
                Ok(())
            }
            result => result,
        }
    }
}

impl Sink for Screen {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        match (&mut self.table, table) {
            (Shown::Pipe(table), 0) => {
                let result = table.write(cells);
                self.unless_files_matter_more(result)
            }
            (Shown::Terminal(table), 0) => {
                if table.push(cells) {
                    self.flush()
                } else {
                    Ok(())
                }
            }
            _ => Ok(()),
        }
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        if matches!(self.table, Shown::Terminal(_)) {
            self.flush()?;
        }
        self.progress.suspend(|| say(text));
        Ok(())
    }

    fn progress(&mut self, progress: Progress) {
        if self.progress.update(progress) {
            // A failure here shows again at the next row, or at the end.
            self.flush().ok();
        }
    }
}
