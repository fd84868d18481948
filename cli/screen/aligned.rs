//! A table for people to read while it grows.

use std::io::{self, Write};

use abmc::{Table, Value};

/// Rows are held back until there are this many, or until they are flushed, so that a short run's
/// columns can be fitted to all of them.
const MOST_HELD: usize = 1000;

pub struct AlignedTable {
    widths: Vec<usize>,
    held: Vec<Vec<String>>,
}

impl AlignedTable {
    pub fn new(table: &Table) -> Self {
        let header: Vec<_> = table.columns.iter().map(|column| column.name.clone()).collect();
        Self { widths: vec![0; header.len()], held: vec![header] }
    }

    /// Says whether it is time to flush.
    pub fn push(&mut self, cells: &[Value]) -> bool {
        // Control characters in a label would be commands to the terminal.
        self.held.push(
            cells
                .iter()
                .map(|cell| cell.to_string().replace(char::is_control, "\u{fffd}"))
                .collect(),
        );
        self.held.len() >= MOST_HELD
    }

    pub fn flush(&mut self) -> io::Result<()> {
        for row in &self.held {
            self.widths
                .iter_mut()
                .zip(row)
                .for_each(|(width, cell)| *width = cell.chars().count().clamp(*width, 1000));
        }
        let mut out = io::stdout().lock();
        for row in self.held.drain(..) {
            let cells: Vec<_> = row
                .iter()
                .zip(&self.widths)
                .map(|(cell, width)| format!("{cell:>width$}"))
                .collect();
            writeln!(out, "{}", cells.join("  "))?;
        }
        Ok(())
    }
}
