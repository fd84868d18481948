//! A sink that keeps everything in memory.

use std::io;

use abmc_runtime::{Sink, Value};

/// Keeps the rows of each table, and the prints.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    tables: Vec<Vec<Vec<Value>>>,
    prints: Vec<String>,
}

impl Rows {
    /// The rows of the table with this index among [`Model::tables`](crate::Model::tables).
    pub fn table(&self, index: usize) -> &[Vec<Value>] {
        self.tables.get(index).map_or(&[], Vec::as_slice)
    }

    /// The text of each `print`.
    pub fn prints(&self) -> &[String] {
        &self.prints
    }
}

impl Sink for Rows {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.tables.resize_with(self.tables.len().max(table + 1), Vec::new);
        self.tables[table].push(cells.to_vec());
        Ok(())
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.prints.push(text.to_owned());
        Ok(())
    }
}
