//! A table as CSV.

use std::fmt::Write as _;
use std::io::{self, Write};

use abmc_runtime::{Table, Value};

/// Writes rows, with text that a spreadsheet would run made harmless.
pub struct CsvTable<W: Write> {
    writer: csv::Writer<W>,
    cell: String,
}

impl<W: Write> CsvTable<W> {
    /// Starts with the header.
    pub fn new(destination: W, table: &Table) -> io::Result<Self> {
        Self::with_leading(destination, &[], table)
    }

    /// Some more columns come before the table's own.
    pub(crate) fn with_leading(
        destination: W,
        leading: &[&str],
        table: &Table,
    ) -> io::Result<Self> {
        let mut this = Self::without_header(destination);
        this.writer
            .write_record(
                leading
                    .iter()
                    .copied()
                    .chain(table.columns.iter().map(|column| column.name.as_str())),
            )
            .map_err(io_error)?;
        Ok(this)
    }

    pub(crate) fn without_header(destination: W) -> Self {
        Self { writer: csv::Writer::from_writer(destination), cell: String::new() }
    }

    pub(crate) fn destination(&self) -> &W {
        self.writer.get_ref()
    }

    pub(crate) fn into_inner(self) -> io::Result<W> {
        self.writer.into_inner().map_err(csv::IntoInnerError::into_error)
    }

    /// Writes one row.
    pub fn write<'v>(&mut self, cells: impl IntoIterator<Item = &'v Value>) -> io::Result<()> {
        for value in cells {
            self.cell.clear();
            if matches!(value, Value::Text(text) if looks_like_a_formula(text)) {
                self.cell.push('\'');
            }
            write!(self.cell, "{value}").ok();
            self.writer.write_field(&self.cell).map_err(io_error)?;
        }
        self.writer.write_record(None::<&[u8]>).map_err(io_error)
    }

    /// Empties the buffer.
    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// A spreadsheet would run such text, unless an apostrophe comes first.
pub fn looks_like_a_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse().is_ok_and(f64::is_finite)
}

/// Keeps the kind of the error, which the conversion in `csv` loses.
pub fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
