//! Reads named and typed columns from a file with a header.

use std::ops::RangeInclusive;
use std::sync::Arc;

use abmc_runtime::abi::Graph;

use super::DataProblem;
use super::delimited::{
    DELIMITERS, Row, each_row, is_missing, plain_name, preamble, sniff_delimiter,
};
use super::labels::find_node;
use super::numbers::{DecimalMark, whole_number};
use crate::diagnostic::{closest, listing};

/// Stands in for the delimiter of a file with one column. Decoding refuses text that has it.
const NO_DELIMITER: u8 = 0;

pub(crate) enum CellType {
    Int(RangeInclusive<i64>),
    Float,
    Bool,
    Text,
    Variant(Vec<Arc<str>>),
    Node(Arc<Graph>),
}

pub(crate) struct WantedColumn {
    pub name: String,
    pub ty: CellType,
    pub may_be_missing: bool,
}

/// A bool, a variant and a node are ints.
pub(crate) enum Cell {
    Missing,
    Int(i64),
    Float(f64),
    Text(String),
}

/// The row that names the most of some columns.
pub(super) struct Header {
    pub line: u64,
    pub names: Vec<String>,
    delimiter: u8,
}

impl Header {
    pub fn find(text: &str, wanted: &[&str]) -> Result<Self, DataProblem> {
        let (wanted, mut best): (Vec<_>, Option<(_, Self)>) =
            (wanted.iter().map(|name| plain_name(name)).collect(), None);
        for delimiter in [sniff_delimiter(text)].into_iter().chain(DELIMITERS) {
            each_row(preamble(text), delimiter, |row| {
                let names: Vec<_> = row.cells.iter().map(|cell| plain_name(cell)).collect();
                // A title or a comment may mention a column too, but among more or other words.
                let score = (
                    wanted.iter().filter(|name| names.contains(name)).count(),
                    !row.is_comment(),
                    delimiter != b' ',
                    names.len() > 1,
                );
                if best.as_ref().is_none_or(|(known, _)| score > *known) {
                    // NumPy puts a `#` before its header.
                    let names = row
                        .cells
                        .iter()
                        .skip_while(|&&cell| cell == "#" && delimiter == b' ')
                        .map(|&cell| cell.to_owned())
                        .collect();
                    best = Some((
                        score,
                        Self {
                            line: row.line,
                            names,
                            delimiter: if row.width == 1 { NO_DELIMITER } else { delimiter },
                        },
                    ));
                }
                Ok(())
            })?;
        }
        best.map(|(_, header)| header).ok_or(DataProblem {
            line: None,
            cause: "it is empty".to_owned(),
            hint: "Its first row names the columns.".into(),
        })
    }

    fn column(&self, name: &str) -> Result<usize, DataProblem> {
        let alike: Vec<_> = (0..self.names.len())
            .filter(|&index| plain_name(&self.names[index]) == plain_name(name))
            .collect();
        let same: Vec<_> =
            alike.iter().copied().filter(|&index| self.names[index] == name).collect();
        match if same.is_empty() { &alike[..] } else { &same } {
            [index] => Ok(*index),
            [] => {
                let hint = closest(name, self.names.iter().map(String::as_str)).map_or_else(
                    || {
                        format!(
                            "A header must name it. This row has {}.",
                            listing(self.names.iter().take(12), "and")
                        )
                    },
                    |name| format!("Did you mean `{name}`?"),
                );
                Err(DataProblem::at(self.line, format!("no column is called `{name}`"), hint))
            }
            [first, second, ..] => Err(DataProblem::at(
                self.line,
                format!("columns {} and {} are both called `{name}`", first + 1, second + 1),
                "Rename one of them.",
            )),
        }
    }

    /// Visits the rows below it, without its repeats.
    fn each_row(
        &self,
        text: &str,
        mut visit: impl FnMut(&Row) -> Result<(), DataProblem>,
    ) -> Result<(), DataProblem> {
        each_row(text, self.delimiter, |row| {
            if row.line <= self.line || row.cells == self.names { Ok(()) } else { visit(row) }
        })
    }
}

/// Gives the line of each row, and the cells row by row.
pub(crate) fn read_table(
    text: &str,
    wanted: &[WantedColumn],
) -> Result<(Vec<u64>, Vec<Cell>), DataProblem> {
    let header =
        Header::find(text, &wanted.iter().map(|column| column.name.as_str()).collect::<Vec<_>>())?;
    let columns: Vec<_> = wanted
        .iter()
        .map(|column| Ok((header.column(&column.name)?, column)))
        .collect::<Result<_, _>>()?;
    let (mut mark, mut lines, mut cells) =
        (DecimalMark::new(header.delimiter), Vec::new(), Vec::new());
    header.each_row(text, |row| {
        let floats = columns
            .iter()
            .filter(|(_, column)| matches!(column.ty, CellType::Float) && !row.is_comment());
        floats.filter_map(|(index, _)| row.cells.get(*index)).for_each(|cell| mark.note(cell));
        Ok(())
    })?;
    header.each_row(text, |row| {
        match (read_row(row, header.names.len(), &columns, &mark), row.is_comment()) {
            (Ok(_), true) => {
                return Err(DataProblem::at(
                    row.line,
                    format!(
                        "column 1 holds `{}`, so this could be a comment or a row",
                        row.cells[0]
                    ),
                    "Put the cell in quotes, or remove the line.",
                ));
            }
            (Err(_), true) => {}
            (read, _) => {
                cells.extend(read?);
                lines.push(row.line);
            }
        }
        Ok(())
    })?;
    Ok((lines, cells))
}

fn read_row(
    row: &Row,
    width: usize,
    columns: &[(usize, &WantedColumn)],
    mark: &DecimalMark,
) -> Result<Vec<Cell>, DataProblem> {
    if row.spans_lines && (row.source.matches('"').count() % 2 == 1 || row.width != width) {
        return Err(row.broken_quote());
    }
    if row.width < width || row.cells.len() > width {
        let cause =
            format!("this row ends at column {}, and the header at column {width}", row.width);
        return Err(DataProblem::at(
            row.line,
            cause,
            "Give each row a cell for every column, and put quotes around a cell that holds the \
             separator.",
        ));
    }
    let read = |&(index, column): &(usize, &WantedColumn)| {
        let text = row.cells.get(index).copied().unwrap_or("");
        let place = || format!("column {} (`{}`)", index + 1, column.name);
        let is_quoted_text = || {
            matches!(column.ty, CellType::Text)
                && !text.is_empty()
                && row.source.contains(&format!("\"{text}\""))
        };
        match is_missing(text) {
            true if column.may_be_missing => Ok(Cell::Missing),
            true if !is_quoted_text() => {
                let cause = format!(
                    "{} {}",
                    place(),
                    if text.is_empty() {
                        "is empty".to_owned()
                    } else {
                        format!("holds `{text}`, which marks a missing value")
                    }
                );
                Err(DataProblem::at(
                    row.line,
                    cause,
                    "Fill it in, or put a `?` after the column's type. If it is a name, put it in \
                     quotes.",
                ))
            }
            _ => read_cell(text, &column.ty, mark).map_err(|(what, hint)| {
                DataProblem::at(row.line, format!("{} holds `{text}`, which {what}", place()), hint)
            }),
        }
    };
    columns.iter().map(read).collect()
}

/// An error completes "which …", and has a hint.
fn read_cell(text: &str, ty: &CellType, mark: &DecimalMark) -> Result<Cell, (String, String)> {
    let refuse = |what: &str, hint: &str| (what.to_owned(), hint.to_owned());
    Ok(match ty {
        CellType::Text => Cell::Text(text.to_owned()),
        CellType::Float => Cell::Float(mark.read(text).map_err(|(what, hint)| refuse(what, hint))?),
        CellType::Int(range) => match whole_number(text) {
            Some(number) if range.contains(&number) => Cell::Int(number),
            Some(_) => {
                return Err(refuse(
                    "is out of range",
                    &format!("It must be from {} to {}.", range.start(), range.end()),
                ));
            }
            None => {
                return Err(refuse(
                    "is not a whole number",
                    "Write only digits, with nothing between thousands, or make the column a \
                     `float`.",
                ));
            }
        },
        CellType::Bool => match text.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "1" | "1.0" => Cell::Int(1),
            "false" | "f" | "no" | "n" | "0" | "0.0" => Cell::Int(0),
            _ => {
                return Err(refuse(
                    "is neither true nor false",
                    "Write `true` or `false`, `yes` or `no`, or 1 or 0.",
                ));
            }
        },
        CellType::Variant(names) => {
            let is_alike = |name: &Arc<str>| {
                // Marks between words mean nothing, but one in `A-` or `<5` does.
                let words = text.split([' ', '_', '-']).collect::<Vec<_>>();
                words.iter().all(|word| !word.is_empty())
                    && words.concat().to_lowercase() == name.replace('_', "").to_lowercase()
            };
            let found = names
                .iter()
                .position(|name| **name == *text)
                .or_else(|| names.iter().position(is_alike));
            Cell::Int(found.ok_or_else(|| {
                refuse("is no variant of its enum", &format!("Write {}.", listing(names, "or")))
            })? as i64)
        }
        CellType::Node(graph) => Cell::Int(
            find_node(graph, text)
                .ok_or_else(|| {
                    refuse("is the label of no node", "Spell it as the graph's files do.")
                })?
                .into(),
        ),
    })
}
