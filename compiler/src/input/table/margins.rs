//! Tells the rows of a table from what surrounds them: titles, comments, units and footnotes.

use super::rows::RowReader;
use super::{Cell, CellType, Header};
use crate::input::delimited::Row;
use crate::input::names::plain_name;
use crate::input::notes::excerpt;
use crate::input::numbers::is_number;
use crate::input::{DataProblem, InputRules, Notes};

/// So many rows of units or of longer names may follow a header.
const MOST_SUBHEADERS: usize = 3;

/// Lines that are footnotes, unless a row follows them.
struct Footer {
    lines: Vec<u64>,
    start: String,
    rows_before: usize,
    /// What is wrong with them as rows.
    problem: Option<DataProblem>,
}

pub(super) struct Margins<'a> {
    header: &'a Header,
    reader: &'a RowReader<'a>,
    rules: InputRules,
    last_line: u64,
    /// The rows right below the header that hold no number, each with what is wrong with it as a
    /// row. They are a part of the header if a row of numbers follows.
    subheaders: Vec<(u64, DataProblem)>,
    footer: Option<Footer>,
    /// The latest row, if it calls itself a total.
    total: Option<(u64, String)>,
}

impl<'a> Margins<'a> {
    pub fn new(header: &'a Header, reader: &'a RowReader<'a>, rules: InputRules) -> Self {
        Self {
            header,
            reader,
            rules,
            last_line: 0,
            subheaders: Vec::new(),
            footer: None,
            total: None,
        }
    }

    /// Gives the cells of the next line, if it is a row. `rows` have come before it.
    pub fn admit(
        &mut self,
        row: &Row,
        rows: usize,
        notes: &mut Notes,
    ) -> Result<Option<Vec<Cell>>, DataProblem> {
        let follows_gap = std::mem::replace(&mut self.last_line, row.last_line()) + 1 < row.line;
        if let Some(sort) = self.sort_of_other_line(row, rows, notes)? {
            notes.skip(row.line, sort);
            return Ok(None);
        }
        let read = self.reader.read(row, notes);
        if self.rules == InputRules::First {
            return read.map(Some);
        }
        if read.is_ok() && (row.cells.len() > 1 || self.header.names.len() == 1) {
            self.settle_subheaders(row, notes)?;
            self.footer.take().and_then(|footer| footer.problem).map_or(Ok(()), Err)?;
            self.note_total(row);
            return read.map(Some);
        }
        if self.footer.is_none() && rows > 0 && self.is_footnote(row, follows_gap, read.is_ok()) {
            let start = excerpt(row.cells[0]);
            self.footer =
                Some(Footer { lines: Vec::new(), start, rows_before: rows, problem: None });
        }
        if let Some(footer) = &mut self.footer {
            footer.lines.extend(row.line..=row.last_line());
            return Ok(read.map_err(|problem| _ = footer.problem.get_or_insert(problem)).ok());
        }
        match read {
            Err(problem) if rows == 0 && self.may_be_subheader(row) => {
                self.subheaders.push((row.line, problem));
                Ok(None)
            }
            read => {
                self.subheaders.drain(..).next().map_or(Ok(()), |(_, problem)| Err(problem))?;
                read.map(Some)
            }
        }
    }

    /// For a line that is surely no row.
    fn sort_of_other_line(
        &self,
        row: &Row,
        rows: usize,
        notes: &mut Notes,
    ) -> Result<Option<&'static str>, DataProblem> {
        let as_row = || self.reader.read(row, &mut Notes::default());
        if row.line == self.header.line || self.header.line > 0 && row.cells == self.header.names {
            return Ok(Some("header"));
        }
        if row.is_comment() {
            let is_below_header = row.line > self.header.line && (self.header.line > 0 || rows > 0);
            if is_below_header && as_row().is_ok() {
                return Err(DataProblem::at(
                    row.line,
                    format!(
                        "column 1 holds `{}`, so this could be a comment or a row",
                        row.cells[0]
                    ),
                    "Put the cell in quotes, or remove the line.",
                ));
            }
            return Ok(Some("comment"));
        }
        if row.line < self.header.line {
            let is_value = |(cell, (_, column)): (&Cell, &(_, &super::WantedColumn))| {
                *cell != Cell::Missing
                    && (!matches!(column.ty, CellType::Text)
                        || row.cells.len() == self.header.names.len() && row.cells.len() > 1)
            };
            if as_row().is_ok_and(|cells| cells.iter().zip(&self.reader.columns).any(is_value)) {
                notes.doubt(DataProblem::at(
                    row.line,
                    format!(
                        "this could be a row, but is skipped, as it lies above the header on line \
                         {}",
                        self.header.line
                    ),
                    "Move the header to the top, or remove this line.",
                ));
            }
            return Ok(Some("above the header"));
        }
        let is_name = |&(position, column): &(usize, &super::WantedColumn)| {
            row.cells.get(position).is_some_and(|cell| plain_name(cell) == plain_name(&column.name))
        };
        if self.header.line == 0 && rows == 0 && self.reader.columns.iter().all(is_name) {
            let hint = "If it is one, leave out `header: false`.";
            let doubt =
                DataProblem::at(row.line, "this looks like a header, but is read as a row", hint);
            as_row().map_err(|problem| DataProblem { hint: hint.into(), ..problem })?;
            notes.doubt(doubt);
        }
        Ok(None)
    }

    fn may_be_subheader(&self, row: &Row) -> bool {
        self.subheaders.len() < MOST_SUBHEADERS && !row.cells.iter().any(|cell| is_number(cell))
    }

    /// One word in the place of one number is more likely a mistake.
    fn settle_subheaders(&mut self, first_row: &Row, notes: &mut Notes) -> Result<(), DataProblem> {
        let numbers = || first_row.cells.iter().filter(|cell| is_number(cell)).count();
        for (line, problem) in self.subheaders.drain(..) {
            if numbers() < 2 {
                return Err(problem);
            }
            notes.skip(line, "header");
            notes.doubt(DataProblem::at(
                line,
                "this row holds no number, so it is skipped as a part of the header",
                "Remove it to settle it, or correct it if it is a row.",
            ));
        }
        Ok(())
    }

    fn is_footnote(&self, row: &Row, follows_gap: bool, could_be_row: bool) -> bool {
        let Some(first) = row.cells.first() else { return false };
        let words = first.split([' ', '\t', ';', ',', '|']).filter(|word| !word.is_empty());
        let is_prose = first.contains(": ")
            || first.ends_with(':')
            || first.starts_with("__")
            || words.clone().filter(|word| !is_number(word)).count() >= 3
                && words.count() != self.header.names.len();
        match row.cells {
            _ if is_total(first) => !could_be_row,
            [_] if could_be_row => follows_gap && is_prose,
            [_] => is_prose || follows_gap && !is_number(first),
            [_, second] => first.ends_with(':') && !is_number(second),
            _ => false,
        }
    }

    fn note_total(&mut self, row: &Row) {
        let first = row.cells.first().filter(|cell| is_total(cell));
        self.total = first.map(|&cell| (row.line, cell.to_owned()));
    }

    /// Gives how many of the admitted rows are no footnotes.
    pub fn finish(self, rows: usize, notes: &mut Notes) -> Result<usize, DataProblem> {
        self.subheaders.into_iter().next().map_or(Ok(()), |(_, problem)| Err(problem))?;
        if let Some((line, word)) = self.total.filter(|_| rows > 1) {
            notes.doubt(DataProblem::at(
                line,
                format!("the last row starts with `{word}`, and is read like the others"),
                "If it sums them up, remove it.",
            ));
        }
        let Some(Footer { lines, start, rows_before, .. }) = self.footer else { return Ok(rows) };
        lines.iter().for_each(|&line| notes.skip(line, "footnote"));
        notes.doubt(DataProblem::at(
            lines[0],
            format!("`{start}` and all after it are skipped as footnotes"),
            "Remove those lines to settle it, or correct them if they are rows.",
        ));
        Ok(rows_before)
    }
}

pub(in crate::input) fn is_total(cell: &str) -> bool {
    ["total", "grand total", "sum", "insgesamt"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}
