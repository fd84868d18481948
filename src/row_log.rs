//! The rows of a run so far, as CSV: a table's name, and then each cell after a letter for its
//! type.

use std::fmt::Write as _;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use abmc_runtime::{Sink, Table, Value};
use tempfile::{SpooledTempFile, spooled_tempfile_in};

use crate::csv_table::io_error;

/// More than this goes to a file without a name, so that a long run takes no more memory than a
/// short one.
const MOST_IN_MEMORY: usize = 1 << 20;

pub struct RowLog {
    /// None only after a failure to write.
    rows: Option<csv::Writer<SpooledTempFile>>,
    folder: PathBuf,
    names: Vec<String>,
    cell: String,
}

fn writer(file: SpooledTempFile) -> Option<csv::Writer<SpooledTempFile>> {
    Some(csv::WriterBuilder::new().flexible(true).from_writer(file))
}

fn lost() -> io::Error {
    io::Error::other("the earlier rows could not be kept")
}

impl RowLog {
    pub fn new(folder: &Path, tables: &[Table]) -> Self {
        Self {
            rows: writer(spooled_tempfile_in(MOST_IN_MEMORY, folder)),
            folder: folder.to_owned(),
            names: tables.iter().map(|table| table.name.clone()).collect(),
            cell: String::new(),
        }
    }

    pub fn write(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        let rows = self.rows.as_mut().ok_or_else(lost)?;
        rows.write_field(&self.names[table]).map_err(io_error)?;
        for value in cells {
            let letter = match value {
                Value::Int(_) => "i",
                Value::Float(_) => "f",
                Value::Bool(_) => "b",
                Value::Text(_) => "t",
                Value::Date(_) => "d",
                _ => "",
            };
            self.cell.clear();
            write!(self.cell, "{letter}{value}").ok();
            rows.write_field(&self.cell).map_err(io_error)?;
        }
        rows.write_record(None::<&[u8]>).map_err(io_error)
    }

    /// Hands `read` the length of the rows, and a reader at their start.
    pub fn read<T>(
        &mut self,
        read: impl FnOnce(u64, &mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        self.rows.as_mut().ok_or_else(lost)?.flush()?;
        let mut file =
            self.rows.take().ok_or_else(lost)?.into_inner().map_err(|error| error.into_error())?;
        let length = file.stream_position()?;
        file.rewind()?;
        let result = read(length, &mut file);
        file.seek(io::SeekFrom::End(0))?;
        self.rows = writer(file);
        result
    }

    pub fn try_clone(&mut self) -> io::Result<Self> {
        let mut copy = spooled_tempfile_in(MOST_IN_MEMORY, &self.folder);
        self.read(|_, rows| io::copy(rows, &mut copy))?;
        Ok(Self {
            rows: writer(copy),
            folder: self.folder.clone(),
            names: self.names.clone(),
            cell: String::new(),
        })
    }
}

pub fn replay(rows: impl Read, tables: &[Table], sink: &mut dyn Sink) -> io::Result<()> {
    let value = |cell: &str| {
        Some(match cell.split_at_checked(1) {
            Some(("i", number)) => Value::Int(number.parse().ok()?),
            Some(("f", number)) => Value::Float(number.parse().ok()?),
            Some(("b", truth)) => Value::Bool(truth.parse().ok()?),
            Some(("d", date)) => Value::Date(date.parse().ok()?),
            Some(("t", text)) => Value::Text(text.into()),
            _ => Value::Missing,
        })
    };
    for row in
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(rows).records()
    {
        let row = row.map_err(io_error)?;
        let table = tables.iter().position(|table| {
            row.get(0) == Some(&table.name) && row.len() == table.columns.len() + 1
        });
        let (table, cells) =
            table
                .zip(row.iter().skip(1).map(value).collect::<Option<Vec<_>>>())
                .ok_or_else(|| io::Error::other("the checkpoint has a row that fits no table"))?;
        sink.row(table, &cells)?;
    }
    Ok(())
}
