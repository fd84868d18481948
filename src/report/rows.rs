//! Reads the rows of a table back from CSV.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use abmc_runtime::{Column, Date, Table, ValueType};

use crate::csv_table::io_error;

pub enum TableFiles<'a> {
    Folder(&'a Path),
    /// Without their headers.
    Memory(Vec<Vec<u8>>),
}

pub struct TableRows<'a> {
    pub table: &'a Table,
    files: &'a TableFiles<'a>,
    index: usize,
}

impl<'a> TableFiles<'a> {
    pub(super) fn of(&'a self, index: usize, table: &'a Table) -> TableRows<'a> {
        TableRows { table, files: self, index }
    }
}

impl TableRows<'_> {
    /// Visits each row as text, and the table's own cells as numbers or NaN. A date is its days
    /// after 1970-01-01.
    pub fn each(&self, visit: impl FnMut(&csv::StringRecord, &[f64])) -> io::Result<()> {
        self.each_in(0..u64::MAX, visit)
    }

    /// The same for some bytes of a file.
    pub fn each_in(
        &self,
        bytes: Range<u64>,
        mut visit: impl FnMut(&csv::StringRecord, &[f64]),
    ) -> io::Result<()> {
        let columns = &self.table.columns;
        let (text, has_header): (Box<dyn Read>, _) = match self.files {
            TableFiles::Memory(tables) => (Box::new(&tables[self.index][..]), false),
            TableFiles::Folder(folder) => {
                let path = folder.join(format!("{}.csv", self.table.name));
                if !path.is_file() {
                    return Ok(());
                }
                let mut file = File::open(path)?;
                file.seek(SeekFrom::Start(bytes.start))?;
                (Box::new(file.take(bytes.end - bytes.start)), bytes.start == 0)
            }
        };
        let mut rows = csv::ReaderBuilder::new().has_headers(has_header).from_reader(text);
        let mut row = csv::StringRecord::new();
        let mut numbers = Vec::new();
        while rows.read_record(&mut row).map_err(io_error)? && row.len() >= columns.len() {
            numbers.clear();
            numbers.extend(row.iter().skip(row.len() - columns.len()).zip(columns).map(number));
            visit(&row, &numbers);
        }
        Ok(())
    }
}

fn number((cell, column): (&str, &Column)) -> f64 {
    match cell {
        _ if column.ty == ValueType::Date => {
            cell.parse().map_or(f64::NAN, |it: Date| it.days() as f64)
        }
        "true" => 1.0,
        "false" => 0.0,
        _ => cell.parse().unwrap_or(f64::NAN),
    }
}
