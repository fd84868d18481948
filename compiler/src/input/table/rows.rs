//! Turns the text of a row into values.

use super::cells::{CellParser, DASHES, is_gap};
use super::{Cell, CellType, Header, TableRequest, WantedColumn};
use crate::input::delimited::{Row, each_row, is_missing};
use crate::input::notes::excerpt;
use crate::input::numbers::whole_number;
use crate::input::{DataProblem, Notes};

pub(super) struct RowReader<'a> {
    header: &'a Header,
    /// Each with its position in the header.
    pub columns: Vec<(usize, &'a WantedColumn)>,
    parser: CellParser,
    /// R's `write.table` starts each row with a name, for which the header has no cell.
    has_row_names: bool,
    /// Eurostat puts letters after numbers, and is known by a header such as `geo\time`.
    has_flags: bool,
}

impl<'a> RowReader<'a> {
    /// Looks through all rows for what they say of one another.
    pub fn new(
        text: &str,
        header: &'a Header,
        positions: &[usize],
        request: TableRequest<'a>,
    ) -> Result<Self, DataProblem> {
        let mut reader = Self {
            header,
            columns: positions.iter().copied().zip(request.columns).collect(),
            parser: CellParser::new(header.delimiter, request),
            has_row_names: false,
            has_flags: header.names.iter().any(|name| name.to_lowercase().contains("\\time")),
        };
        let mut rows = 0;
        let mut named_rows = 0;
        each_row(text, header.delimiter, |row| {
            if row.line <= header.line || row.is_comment() || row.cells == header.names {
                return Ok(());
            }
            rows += 1;
            let is_named = row.cells.len() == header.names.len() + 1
                && (row.source.starts_with('"') || whole_number(row.cells[0]) == Some(rows));
            named_rows += i64::from(is_named);
            for &(position, column) in &reader.columns {
                let cell = row.cells.get(position + usize::from(is_named)).unwrap_or(&"");
                reader.parser.note(cell, &column.ty);
            }
            Ok(())
        })?;
        // Between commas, one cell too many may as well come from a decimal comma.
        reader.has_row_names =
            rows > 0 && named_rows == rows && header.line > 0 && b" \t".contains(&header.delimiter);
        Ok(reader)
    }

    /// Where a column of the header lies in the rows, from 1.
    pub fn file_column(&self, position: usize) -> usize {
        position + 1 + usize::from(self.has_row_names)
    }

    pub fn describe(&self, notes: &mut Notes) {
        if self.has_row_names {
            notes.fact("column 1 names the rows, and has no header");
        }
        self.parser.describe(notes);
    }

    pub fn read(&self, row: &Row, notes: &mut Notes) -> Result<Vec<Cell>, DataProblem> {
        let width = self.header.names.len() + usize::from(self.has_row_names);
        if row.spans_lines && (row.source.matches('"').count() % 2 == 1 || row.width != width) {
            return Err(row.broken_quote());
        }
        if row.width < width || row.cells.len() > width {
            let others = if self.header.line > 0 { "the header" } else { "most rows" };
            return Err(DataProblem::at(
                row.line,
                format!("this row ends at column {}, and {others} at column {width}", row.width),
                "Give each row a cell for every column, and put quotes around a cell that holds \
                 the separator.",
            ));
        }
        let read = |&(position, column): &(usize, _)| {
            self.read_cell(row, self.file_column(position), column, notes)
        };
        self.columns.iter().map(read).collect()
    }

    fn read_cell(
        &self,
        row: &Row,
        number: usize,
        column: &WantedColumn,
        notes: &mut Notes,
    ) -> Result<Cell, DataProblem> {
        let written = row.cells.get(number - 1).copied().unwrap_or("");
        let problem = |what: &str, hint: String| {
            let content = match written {
                "" => "is empty".to_owned(),
                _ => format!("holds `{}`, which {what}", excerpt(written)),
            };
            DataProblem::at(
                row.line,
                format!("column {number} (`{}`) {content}", column.name),
                hint,
            )
        };
        let mut doubt = |what, hint: &str| notes.doubt(problem(what, hint.to_owned()));
        let text =
            if self.has_flags && column.ty.is_numeric() { unflagged(written) } else { written };
        let is_text = matches!(column.ty, CellType::Text);
        let is_quoted = || !text.is_empty() && row.source.contains(&format!("\"{text}\""));
        if is_text && text.contains('\\') && text.contains('"') && row.source.contains("\\\"") {
            doubt(
                "may be garbled by quotes after backslashes",
                "Double them instead. In R, write with `qmethod = \"double\"`.",
            );
        }
        if !is_missing(text) || is_text && !column.may_be_missing && is_quoted() {
            let (what, hint) = match self.parser.value(text, &column.ty, &mut doubt) {
                Ok(cell) => return Ok(cell),
                Err(refusal) => refusal,
            };
            if DASHES.contains(&text) && column.may_be_missing {
                let hint = "If it stands for 0, give the column that default, as in `int = 0`.";
                doubt("is taken for a missing value", hint);
            } else if !is_gap(text) && !DASHES.contains(&text) {
                return Err(problem(what, hint));
            }
        } else if is_text && column.may_be_missing && is_quoted() {
            let hint = "If it is a name, take the `?` or the default off the column.";
            doubt("is taken for a missing value, in spite of its quotes", hint);
        }
        if column.may_be_missing {
            return Ok(Cell::Missing);
        }
        let quotes = if is_text { " If it is a name, put it in quotes." } else { "" };
        let hint = format!("Fill it in, or put a `?` after the column's type.{quotes}");
        Err(problem("marks a missing value", hint))
    }
}

fn unflagged(cell: &str) -> &str {
    let value = cell.trim_end_matches(|flag: char| flag.is_ascii_lowercase()).trim_end();
    if value.is_empty() { cell } else { value }
}
