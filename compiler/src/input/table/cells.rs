//! Turns the text of a cell into a value.

use std::ops::RangeInclusive;
use std::sync::Arc;

use abmc_runtime::space::Graph;

use super::TableRequest;
use crate::diagnostic::listing;
use crate::input::dates::DateStyle;
use crate::input::numbers::{NumberStyle, with_commas_between_thousands};
use crate::input::{ColumnKey, Notes, find_node};

/// What statistical offices and programs write for a missing value, where no text is expected.
const GAPS: [&str; 22] = [
    ".", "..", "...", "…", ":", "?", "*", "**", "***", "x", "(x)", "[x]", "(na)", "na", "n.a.",
    "n/a", "<na>", "nan", "none", "null", "missing", "\\n",
];
/// Some offices write one for a missing value, and others for 0.
pub(super) const DASHES: [&str; 4] = ["-", "--", "–", "—"];

pub(in crate::input) fn is_gap(text: &str) -> bool {
    GAPS.contains(&text.to_lowercase().as_str())
}

#[derive(Clone, PartialEq)]
pub(crate) enum CellType {
    Int(RangeInclusive<i64>),
    Float,
    Bool,
    Text,
    Date,
    /// The centre of a feature.
    Place,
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

/// A bool, a date, a variant and a node are ints.
#[derive(PartialEq)]
pub(crate) enum Cell {
    Missing,
    Int(i64),
    Float(f64),
    Text(String),
    Place([f64; 2]),
}

/// Why a cell does not fit its column, to complete "which …", and a hint.
type Refusal = (&'static str, String);

/// What all cells of a file say about how its numbers and dates are written.
pub(super) struct CellParser {
    delimiter: u8,
    numbers: NumberStyle,
    dates: DateStyle,
}

impl CellParser {
    pub fn new(delimiter: u8, request: TableRequest) -> Self {
        Self {
            delimiter,
            numbers: NumberStyle::new(delimiter),
            dates: DateStyle::new(request.is_day_first),
        }
    }

    pub fn note(&mut self, text: &str, ty: &CellType) {
        match ty {
            CellType::Float => self.numbers.note_float(text),
            CellType::Int(_) => self.numbers.note_whole(text),
            CellType::Date => self.dates.note(text),
            _ => {}
        }
    }

    pub fn describe(&self, notes: &mut Notes) {
        if self.numbers.has_decimal_commas {
            notes.fact("numbers have a decimal comma");
        }
        if let Some(mark) = self.numbers.grouping {
            notes.fact(format!("numbers have `{mark}` between thousands"));
        }
        if let Some(is_day_first) = self.dates.is_day_first() {
            notes.fact(format!(
                "dates have the {} first",
                if is_day_first { "day" } else { "month" }
            ));
        }
    }

    /// To follow the noting of every cell. `doubt` hears what had to be guessed, and a hint.
    pub fn value(
        &self,
        text: &str,
        ty: &CellType,
        doubt: &mut dyn FnMut(&'static str, &str),
    ) -> Result<Cell, Refusal> {
        Ok(match ty {
            CellType::Text => Cell::Text(text.to_owned()),
            CellType::Place => Cell::Missing,
            CellType::Date => {
                let (date, guess) =
                    self.dates.date(text).map_err(|(what, hint)| (what, hint.to_owned()))?;
                guess.into_iter().for_each(|(what, hint)| doubt(what, hint));
                Cell::Int(date.days())
            }
            CellType::Float => Cell::Float(
                self.numbers.float(text).map_err(|(what, hint)| (what, hint.to_owned()))?,
            ),
            CellType::Int(range) => match self.numbers.whole(text) {
                Some(number) if range.contains(&number) => Cell::Int(number),
                _ if self.delimiter != b';'
                    && !self.numbers.has_decimal_commas
                    && let Some(number) =
                        with_commas_between_thousands(text).filter(|it| range.contains(it)) =>
                {
                    let hint = "Write numbers with nothing between thousands to settle it.";
                    doubt("is taken to have a comma between thousands", hint);
                    Cell::Int(number)
                }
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

fn variant(text: &str, names: &[Arc<str>]) -> Option<usize> {
    let is_alike = |name: &Arc<str>| {
        // Marks between words mean nothing, but one in `A-` or `<5` does.
        let words = text.split([' ', '_', '-']).collect::<Vec<_>>();
        words.iter().all(|word| !word.is_empty())
            && words.concat().to_lowercase() == name.replace('_', "").to_lowercase()
    };
    names.iter().position(|name| **name == *text).or_else(|| names.iter().position(is_alike))
}
