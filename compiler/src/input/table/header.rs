//! Finds the header of a table, and the columns in it.

use super::WantedColumn;
use crate::diagnostic::{closest, listing};
use crate::input::delimited::{DELIMITERS, Row, each_row, preamble, sniff_delimiter};
use crate::input::names::{as_name, plain_name};
use crate::input::notes::{counted, excerpt};
use crate::input::{DataProblem, InputRules, Notes};

/// Stands in for the delimiter of a file with one column. Decoding refuses text that has it.
const NO_DELIMITER: u8 = 0;

/// A file without rows has the columns that the model wants, up to this many.
const LARGEST_EMPTY: usize = 1 << 16;

pub(in crate::input) struct Header {
    /// 0 if the file has none. Its names are then empty.
    pub line: u64,
    pub names: Vec<String>,
    pub delimiter: u8,
}

impl Header {
    /// The row that names the most of some columns.
    pub fn find(text: &str, wanted: &[&str]) -> Result<Self, DataProblem> {
        let wanted: Vec<_> = wanted.iter().map(|name| plain_name(name)).collect();
        let mut best: Option<(_, Self)> = None;
        for delimiter in [sniff_delimiter(text)].into_iter().chain(DELIMITERS) {
            each_row(preamble(text), delimiter, |row| {
                let names: Vec<_> = row.cells.iter().map(|cell| plain_name(cell)).collect();
                let named = wanted.iter().filter(|name| names.contains(name)).count();
                // A title or a comment may mention a column too, but among more or other words.
                let is_marked = delimiter != b' ' && (named > 0 || names.len() > 1);
                let score = (named, !row.is_comment(), is_marked, names.len() > 1);
                if best.as_ref().is_none_or(|(known, _)| score > *known) {
                    best = Some((score, Self::of_row(row, delimiter)));
                }
                Ok(())
            })?;
        }
        let empty = DataProblem::of_file("it is empty", "Its first row names the columns.");
        best.map(|(_, header)| header).ok_or(empty)
    }

    fn of_row(row: &Row, delimiter: u8) -> Self {
        // NumPy puts a `#` before its header.
        let cells = row.cells.iter().skip_while(|&&cell| cell == "#" && delimiter == b' ');
        Self {
            line: row.line,
            names: cells.map(|&cell| cell.to_owned()).collect(),
            delimiter: if row.width == 1 { NO_DELIMITER } else { delimiter },
        }
    }

    /// For a file that has none, of which the model wants so many columns.
    pub fn absent(text: &str, wanted: usize, starts_with_number: bool) -> Self {
        let delimiter = sniff_delimiter(text);
        let mut widths = Vec::new();
        each_row(preamble(text), delimiter, |row| {
            if !row.is_comment() {
                widths.push(row.width);
            }
            Ok(())
        })
        .ok();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(wanted.min(LARGEST_EMPTY));
        // Names have spaces in them.
        if width == 1 || wanted == 1 && delimiter == b' ' && !starts_with_number {
            return Self { line: 0, names: vec![String::new()], delimiter: NO_DELIMITER };
        }
        Self { line: 0, names: vec![String::new(); width], delimiter }
    }

    pub fn column(
        &self,
        column: &WantedColumn,
        rules: InputRules,
        notes: &mut Notes,
    ) -> Result<usize, DataProblem> {
        let name = column.key.text().unwrap_or_default();
        match column.key.matches((self.line, &self.names), rules, notes)[..] {
            [position] => self.require_position(column, position),
            [] => Err(DataProblem::at(
                self.line,
                format!("no column is called `{name}`"),
                self.hint_for(column, name),
            )),
            [first, second, ..] => Err(DataProblem::at(
                self.line,
                format!("columns {} and {} are both called `{name}`", first + 1, second + 1),
                format!("Choose one by its position: `{}: … from {}`.", column.name, first + 1),
            )),
        }
    }

    pub fn require_position(
        &self,
        column: &WantedColumn,
        position: usize,
    ) -> Result<usize, DataProblem> {
        if position < self.names.len() {
            return Ok(position);
        }
        Err(DataProblem::of_file(
            format!(
                "`{}` would be column {}, but the file has {}",
                column.name,
                position + 1,
                counted(self.names.len(), "column")
            ),
            "Columns count from 1. Check the file's separator too.",
        ))
    }

    fn hint_for(&self, column: &WantedColumn, name: &str) -> String {
        let all = || listing(self.names.iter().take(12).map(|name| excerpt(name)), "and");
        match closest(name, self.names.iter().map(String::as_str)) {
            Some(near) if name != column.name || crate::syntax::is_name(near) => {
                format!("Did you mean `{near}`?")
            }
            Some(near) => format!(
                "Did you mean the column `{near}`? Call it `{}`, or write `{name}: … from \
                 {near:?}`.",
                as_name(near)
            ),
            None if self.line == 0 => format!(
                "It has {}. Take one under another name with `{}: … from \"name\"`.",
                if self.names.is_empty() { "none".to_owned() } else { all() },
                column.name
            ),
            None => format!(
                "This row has {}. Take a column under another name with `{}: … from \"header\"`, \
                 or write `csv(path, header: false)` if the file has no header.",
                all(),
                column.name
            ),
        }
    }
}
