//! Turns the text of a row into values.

use std::ops::RangeInclusive;
use std::sync::Arc;

use abmc_runtime::space::Graph;

use super::Header;
use crate::diagnostic::listing;
use crate::input::delimited::{Row, each_row, is_missing};
use crate::input::notes::excerpt;
use crate::input::numbers::{NumberStyle, whole_number, with_commas_between_thousands};
use crate::input::{ColumnKey, DataProblem, Notes, find_node};

/// What statistical offices and programs write for a missing value, where no text is expected.
const GAPS: [&str; 22] = [
    ".", "..", "...", "…", ":", "?", "*", "**", "***", "x", "(x)", "[x]", "(na)", "na", "n.a.",
    "n/a", "<na>", "nan", "none", "null", "missing", "\\n",
];
/// Some offices write one for a missing value, and others for 0.
const DASHES: [&str; 4] = ["-", "--", "–", "—"];

#[derive(Clone, PartialEq)]
pub(crate) enum CellType {
    Int(RangeInclusive<i64>),
    Float,
    Bool,
    Text,
    Variant(Vec<Arc<str>>),
    Node(Arc<Graph>),
}

impl CellType {
    pub(super) fn is_numeric(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float)
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct WantedColumn {
    /// In the model.
    pub name: String,
    pub key: ColumnKey,
    pub ty: CellType,
    pub may_be_missing: bool,
}

/// A bool, a variant and a node are ints.
#[derive(PartialEq)]
pub(crate) enum Cell {
    Missing,
    Int(i64),
    Float(f64),
    Text(String),
}

/// Why a cell does not fit its column, to complete "which …", and a hint.
type Refusal = (&'static str, String);

pub(super) struct RowReader<'a> {
    header: &'a Header,
    /// Each with its position in the header.
    pub columns: Vec<(usize, &'a WantedColumn)>,
    style: NumberStyle,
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
        columns: &'a [WantedColumn],
    ) -> Result<Self, DataProblem> {
        let mut reader = Self {
            header,
            columns: positions.iter().copied().zip(columns).collect(),
            style: NumberStyle::new(header.delimiter),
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
                match column.ty {
                    CellType::Float => reader.style.note_float(cell),
                    CellType::Int(_) => reader.style.note_whole(cell),
                    _ => {}
                }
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

    pub fn describe_numbers(&self, notes: &mut Notes) {
        if self.has_row_names {
            notes.fact("column 1 names the rows, and has no header");
        }
        if self.style.has_decimal_commas {
            notes.fact("numbers have a decimal comma");
        }
        if let Some(mark) = self.style.grouping {
            notes.fact(format!("numbers have `{mark}` between thousands"));
        }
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
            let (what, hint) = match self.value(text, &column.ty) {
                Ok(cell) => return Ok(cell),
                Err(refusal) => refusal,
            };
            if let CellType::Int(range) = &column.ty
                && self.header.delimiter != b';'
                && !self.style.has_decimal_commas
                && let Some(number) =
                    with_commas_between_thousands(text).filter(|number| range.contains(number))
            {
                let hint = "Write numbers with nothing between thousands to settle it.";
                doubt("is taken to have a comma between thousands", hint);
                return Ok(Cell::Int(number));
            }
            if DASHES.contains(&text) && column.may_be_missing {
                let hint = "If it stands for 0, give the column that default, as in `int = 0`.";
                doubt("is taken for a missing value", hint);
            } else if !GAPS.contains(&text.to_lowercase().as_str()) && !DASHES.contains(&text) {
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

    fn value(&self, text: &str, ty: &CellType) -> Result<Cell, Refusal> {
        Ok(match ty {
            CellType::Text => Cell::Text(text.to_owned()),
            CellType::Float => {
                Cell::Float(self.style.float(text).map_err(|(what, hint)| (what, hint.to_owned()))?)
            }
            CellType::Int(range) => match self.style.whole(text) {
                Some(number) if range.contains(&number) => Cell::Int(number),
                Some(_) => {
                    let hint = format!("It must be from {} to {}.", range.start(), range.end());
                    return Err(("is out of range", hint));
                }
                None => {
                    let hint = "Write only digits, or make the column a `float` or a `string`.";
                    return Err(("is not a whole number", hint.to_owned()));
                }
            },
            CellType::Bool => match text.to_lowercase().as_str() {
                "true" | "t" | "yes" | "y" | "1" | "1.0" => Cell::Int(1),
                "false" | "f" | "no" | "n" | "0" | "0.0" => Cell::Int(0),
                _ => {
                    let hint = "Write `true` or `false`, `yes` or `no`, or 1 or 0.";
                    return Err(("is neither true nor false", hint.to_owned()));
                }
            },
            CellType::Variant(names) => Cell::Int(variant(text, names).ok_or_else(|| {
                ("is no variant of its enum", format!("Write {}.", listing(names, "or")))
            })? as i64),
            CellType::Node(graph) => {
                let hint = || "Spell it as the graph's files do.".to_owned();
                let node =
                    find_node(graph, text).ok_or_else(|| ("is the label of no node", hint()));
                Cell::Int(node?.into())
            }
        })
    }
}

fn unflagged(cell: &str) -> &str {
    let value = cell.trim_end_matches(|flag: char| flag.is_ascii_lowercase()).trim_end();
    if value.is_empty() { cell } else { value }
}

fn variant(text: &str, names: &[Arc<str>]) -> Option<usize> {
    let is_alike = |name: &Arc<str>| {
        // Marks between words mean nothing, but one in `A-` or `<5` does.
        let words = text.split([' ', '_', '-']).collect::<Vec<_>>();
        words.iter().all(|word| !word.is_empty())
            && words.concat().to_lowercase() == name.replace('_', "").to_lowercase()
    };
    names.iter().position(|name| **name == *text).or_else(|| names.iter().position(is_alike))
}
