//! The first rows of an edge list, from which its form is judged.

use std::collections::BTreeSet;

use crate::input::delimited::{each_row, is_missing, preamble};
use crate::input::numbers::is_number;

pub(super) struct SampleRow {
    pub line: u64,
    pub cells: Vec<String>,
}

pub(super) struct Sample {
    pub delimiter: u8,
    /// Without the comments.
    pub rows: Vec<SampleRow>,
    /// The comments above the first row, without their marks. One may be a header.
    pub comments: Vec<SampleRow>,
    /// That of most rows.
    pub width: usize,
}

impl Sample {
    pub fn new(text: &str, delimiter: u8) -> Self {
        let (mut rows, mut comments) = (Vec::<SampleRow>::new(), Vec::new());
        each_row(preamble(text), delimiter, |row| {
            let mut cells: Vec<_> = row.cells.iter().map(|&cell| cell.to_owned()).collect();
            if !row.is_comment() {
                rows.push(SampleRow { line: row.line, cells });
            } else if rows.is_empty() && !cells.is_empty() {
                cells[0] = cells[0].trim_start_matches(['#', '%', ' ']).to_owned();
                if cells[0].is_empty() && delimiter != b',' {
                    cells.remove(0);
                }
                comments.push(SampleRow { line: row.line, cells });
            }
            Ok(())
        })
        .ok();
        let mut widths: Vec<_> =
            rows.iter().map(|row| row.cells.len()).filter(|&n| n > 1).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(2);
        Self { delimiter, rows, comments, width }
    }

    /// The rows that could be edges.
    pub fn below(&self, line: u64) -> impl Iterator<Item = &SampleRow> + Clone {
        self.rows.iter().filter(move |row| row.line > line && row.cells.len() > 1)
    }

    pub fn column(&self, column: usize, below: u64) -> impl Iterator<Item = &str> + Clone {
        let cells = self.below(below).filter_map(move |row| row.cells.get(column));
        cells.map(String::as_str).filter(|cell| !is_missing(cell))
    }

    pub fn is_numeric(&self, column: usize, below: u64) -> bool {
        let mut cells = self.column(column, below).peekable();
        cells.peek().is_some() && cells.all(is_number)
    }

    pub fn values(&self, column: usize, below: u64) -> BTreeSet<&str> {
        self.column(column, below).collect()
    }

    /// Whether numbers have spaces between some and tabs between others, as in KONECT's files.
    pub fn mixes_tabs_and_spaces(&self) -> bool {
        let ends = self.below(0).skip(1).flat_map(|row| row.cells.iter().take(2));
        b" \t".contains(&self.delimiter)
            && ends.clone().any(|cell| cell.contains([' ', '\t']))
            && ends.flat_map(|cell| cell.split_whitespace()).all(is_number)
    }
}
