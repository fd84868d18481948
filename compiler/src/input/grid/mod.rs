//! Reads a grid of numbers, block by block, so that a large one is never held as text.

mod blocks;
mod layout;
mod matrix;

use std::io::{Cursor, Read};

pub(super) use self::blocks::Blocks;
use self::layout::Layout;
pub(crate) use self::matrix::read_matrix;
use super::delimited::{Row, each_row_with, is_missing};
use super::file::DataFile;
use super::format::Format;
use super::notes::excerpt;
use super::numbers::{is_number, plain_decimal};
use super::table::{is_gap, is_total, rows_as_text};
use super::{ColumnKey, DataProblem, Notes};

/// What the model says about a grid's file.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct GridRequest {
    /// Whether there are labels along the top, and along the side.
    pub has_header: Option<bool>,
    pub has_labels: Option<bool>,
    pub sheet: Option<ColumnKey>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Matrix,
    /// It may have missing values, and has no reason to be square.
    Raster,
}

pub(super) fn open(
    file: &DataFile,
    request: &GridRequest,
    wanted: &str,
    notes: &mut Notes,
) -> Result<Blocks, DataProblem> {
    let is_plain = file.format == Format::Text && request.sheet.is_none();
    let stream: Box<dyn Read> = if is_plain && !file.start()?.contains(&0) {
        file.stream()
    } else {
        Box::new(Cursor::new(rows_as_text(file, request.sheet.as_ref(), wanted, notes)?))
    };
    Ok(Blocks::new(stream))
}

/// Hands `take` the numbers row by row, with NaN for a missing one. Gives the width and height.
pub(super) fn read_grid(
    mut blocks: Blocks,
    request: &GridRequest,
    purpose: Purpose,
    take: &mut impl FnMut(f64) -> Result<(), DataProblem>,
    notes: &mut Notes,
) -> Result<[usize; 2], DataProblem> {
    let (mut text, mut lines_before) = blocks.next(b"\n\r")?.unwrap_or_default();
    let layout = Layout::find(&text, blocks.is_at_end(), request, purpose, notes)?;
    let mut reader = Reader { layout, purpose, rows: 0, labels: Vec::new(), take, notes };
    loop {
        reader.read_block(&text, lines_before)?;
        let Some(next) = blocks.next(b"\n\r")? else { break };
        (text, lines_before) = next;
    }
    reader.layout.describe(&reader.labels, reader.notes);
    Ok([reader.layout.width, reader.rows])
}

struct Reader<'a, T> {
    layout: Layout,
    purpose: Purpose,
    rows: usize,
    /// Each row's last, if rows have any.
    labels: Vec<String>,
    take: &'a mut T,
    notes: &'a mut Notes,
}

impl<T: FnMut(f64) -> Result<(), DataProblem>> Reader<'_, T> {
    fn read_block(&mut self, text: &str, lines_before: u64) -> Result<(), DataProblem> {
        let delimiter = self.layout.delimiter;
        let spaced;
        let text = if delimiter == b' ' && text.contains('\t') {
            spaced = text.replace('\t', " ");
            &spaced
        } else {
            text
        };
        // A row of only separators is no row to a table, but a raster may have missing values.
        let keeps_empty = self.purpose == Purpose::Raster && delimiter != b' ';
        let width = self.layout.width;
        let note_empty = |empty: &mut Vec<u64>, mut rest: &str, line: u64| {
            let (size, known) = (rest.len(), empty.len());
            while keeps_empty
                && let Some((row, after)) = rest.split_at_checked(width)
                && width > 1
                && row.bytes().take_while(|&byte| byte == delimiter).count() == width - 1
                && row.ends_with('\n')
            {
                empty.push(lines_before + line + (empty.len() - known) as u64);
                rest = after;
            }
            (size - rest.len(), (empty.len() - known) as u64)
        };
        let mut empty = Vec::new();
        each_row_with(text, delimiter, &mut empty, note_empty, |empty, row| {
            empty.drain(..).try_for_each(|line| self.read_empty_row(line))?;
            self.read_row(row, lines_before + row.line)
        })?;
        empty.into_iter().try_for_each(|line| self.read_empty_row(line))
    }

    fn read_empty_row(&mut self, line: u64) -> Result<(), DataProblem> {
        if line <= self.layout.header_line {
            return Ok(());
        }
        self.notes.doubt(DataProblem::at(
            line,
            "all cells of this row are empty, and it is taken for a row of missing values",
            "Write `NA` in one of them to settle it, or remove the row.",
        ));
        self.rows += 1;
        (0..self.layout.width).try_for_each(|_| (self.take)(f64::NAN))
    }

    fn read_row(&mut self, row: &Row, line: u64) -> Result<(), DataProblem> {
        let Layout { header_line, side, width, .. } = self.layout;
        if row.is_comment() || line <= header_line {
            self.notes.skip(line, if row.is_comment() { "comment" } else { "header" });
            return Ok(());
        }
        if row.cells.len() == 1 && side + width > 1 && is_word(row.cells[0]) {
            let cause = format!("`{}` is skipped as a note", excerpt(row.cells[0]));
            let hint = "Remove the line to settle it, or correct it if it is a row.";
            self.notes.doubt(DataProblem::at(line, cause, hint));
            self.notes.skip(line, "note");
            return Ok(());
        }
        if row.width < side + width || row.cells.len() > side + width {
            let cause = format!("this row has {} cells, and others {}", row.width, side + width);
            return Err(DataProblem::at(line, cause, "Give every row a cell for each column."));
        }
        if let Some(label) = side.checked_sub(1).and_then(|last| row.cells.get(last)) {
            if is_total(label) {
                let cause = format!("the row `{label}` is read like the others");
                self.notes.doubt(DataProblem::at(line, cause, "If it sums them up, remove it."));
            }
            self.labels.push((*label).to_owned());
        }
        for column in side..side + width {
            let cell = row.cells.get(column).copied().unwrap_or("");
            let number = self.number(cell).map_err(|(what, hint)| {
                let content = match cell {
                    "" => "is empty".to_owned(),
                    _ => format!("holds `{}`, which {what}", excerpt(cell)),
                };
                DataProblem::at(line, format!("column {} {content}", column + 1), hint)
            })?;
            (self.take)(number)?;
        }
        self.rows += 1;
        Ok(())
    }

    #[inline]
    fn number(&self, cell: &str) -> Result<f64, (&'static str, &'static str)> {
        if let Some(number) = plain_decimal(cell.as_bytes(), self.layout.has_plain_points) {
            return Ok(number);
        }
        self.layout.style.float(cell).or_else(|refusal| match self.purpose {
            _ if !is_missing(cell) && !is_gap(cell) => Err(refusal),
            Purpose::Raster => Ok(f64::NAN),
            Purpose::Matrix => Err((
                "marks a missing value",
                "A matrix has a number in every cell. Fill it in, or read the file with `raster`.",
            )),
        })
    }
}

/// Neither a number, nor the mark of a missing one.
fn is_word(cell: &str) -> bool {
    !is_number(cell) && !is_missing(cell) && !is_gap(cell) && cell.parse::<f64>().is_err()
}
