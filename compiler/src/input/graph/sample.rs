//! The first rows of an edge list, from which its form is judged.

use std::collections::BTreeSet;

use crate::input::delimited::{each_row, is_missing, preamble};
use crate::input::numbers::{is_number, whole_number};

pub(super) struct SampleRow {
    pub line: u64,
    pub cells: Vec<String>,
    pub starts_with_quote: bool,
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
        let mut rows = Vec::<SampleRow>::new();
        let mut comments = Vec::new();
        each_row(preamble(text), delimiter, |row| {
            let mut cells: Vec<_> = row.cells.iter().map(|&cell| cell.to_owned()).collect();
            let starts_with_quote = row.source.starts_with('"');
            if !row.is_comment() {
                rows.push(SampleRow { line: row.line, cells, starts_with_quote });
            } else if rows.is_empty() && !cells.is_empty() {
                cells[0] = cells[0].trim_start_matches(['#', '%', ' ']).to_owned();
                if cells[0].is_empty() && delimiter != b',' {
                    cells.remove(0);
                }
                comments.push(SampleRow { line: row.line, cells, starts_with_quote });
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

    /// R's `write.table` numbers the rows, and gives that column no cell in the header. This adds
    /// an empty one, and says whether it did.
    pub fn align_header_of_r(&mut self) -> bool {
        let Some(header) = self.rows.first() else { return false };
        let is_named =
            |row: &SampleRow| row.starts_with_quote && whole_number(&row.cells[0]).is_some();
        let is_of_r = b" \t".contains(&self.delimiter)
            && header.cells.len() > 1
            && !header.cells.iter().any(|cell| is_number(cell))
            && self.rows.len() > 1
            && self.rows[1..].iter().all(|row| row.cells.len() == header.cells.len() + 1)
            && self.values(0, header.line).len() == self.rows.len() - 1
            && (self.rows[1..].iter().all(is_named) || self.counts_rows(header.line));
        if is_of_r {
            self.rows[0].cells.insert(0, String::new());
        }
        is_of_r
    }

    /// Whether the first column counts 1, 2, 3 and so on.
    pub fn counts_rows(&self, below: u64) -> bool {
        self.below(below).zip(1..).all(|(row, number)| whole_number(&row.cells[0]) == Some(number))
    }

    /// Whether the only commas are decimal ones, as in `a b 1,5`.
    pub fn splits_numbers(&self) -> bool {
        let is_split = |row: &SampleRow| {
            let words: Vec<_> = row.cells[0].split(' ').collect();
            row.cells.len() == 2
                && words.len() == 3
                && is_number(&format!("{}.{}", words[2], row.cells[1]))
        };
        self.delimiter == b',' && self.below(0).next().is_some() && self.below(0).all(is_split)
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
