//! The rows of a run so far, as CSV: a table's name, and then each cell after a letter for its
//! type.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Read, Seek, Write};

use abmc_runtime::{Sink, Table, Value};

use crate::output::io_error;

/// It lies in a file without a name, so that a long run takes no more memory than a short one.
pub struct Journal {
    rows: csv::Writer<File>,
    names: Vec<String>,
    cell: String,
}

impl Journal {
    pub fn new(file: File, tables: &[Table]) -> Self {
        Self {
            rows: csv::WriterBuilder::new().flexible(true).from_writer(file),
            names: tables.iter().map(|table| table.name.clone()).collect(),
            cell: String::new(),
        }
    }

    pub fn write(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.rows.write_field(&self.names[table]).map_err(io_error)?;
        for value in cells {
            let letter = match value {
                Value::Int(_) => "i",
                Value::Float(_) => "f",
                Value::Bool(_) => "b",
                Value::Text(_) => "t",
                _ => "",
            };
            self.cell.clear();
            write!(self.cell, "{letter}{value}").ok();
            self.rows.write_field(&self.cell).map_err(io_error)?;
        }
        self.rows.write_record(None::<&[u8]>).map_err(io_error)
    }

    /// As a section.
    pub fn copy_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.rows.flush()?;
        let mut file = self.rows.get_ref();
        out.write_all(&file.stream_position()?.to_le_bytes())?;
        file.rewind()?;
        io::copy(&mut file, out).map(drop)
    }
}

pub fn replay(rows: impl Read, tables: &[Table], sink: &mut dyn Sink) -> io::Result<()> {
    let value = |cell: &str| {
        Some(match cell.split_at_checked(1) {
            Some(("i", number)) => Value::Int(number.parse().ok()?),
            Some(("f", number)) => Value::Float(number.parse().ok()?),
            Some(("b", truth)) => Value::Bool(truth.parse().ok()?),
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
