//! Rows from a format that knows its columns, and often their types.

use std::fmt;

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::DataProblem;
use crate::limits;

/// A date or a bool is kept as its text.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Datum {
    #[default]
    Missing,
    Int(i64),
    Float(f64),
    Text(String),
}

impl fmt::Display for Datum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => Ok(()),
            Self::Int(number) => number.fmt(formatter),
            Self::Float(number) => number.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

#[derive(Default)]
struct Column {
    /// It ends with the last row that has a value.
    values: Vec<Datum>,
    default: Datum,
}

pub(super) struct Records {
    /// What messages call the place of a row, such as "line" or "feature".
    pub unit: &'static str,
    /// The number of that place, for each row.
    pub places: Vec<u64>,
    columns: IndexMap<String, Column, FixedState>,
    cells: usize,
}

impl Records {
    pub fn new(unit: &'static str) -> Self {
        Self { unit, places: Vec::new(), columns: IndexMap::default(), cells: 0 }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.keys().cloned().collect()
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.get_index_of(name)
    }

    /// Adds it if it is new.
    pub fn column(&mut self, name: &str) -> usize {
        self.find(name)
            .unwrap_or_else(|| self.columns.insert_full(name.to_owned(), Column::default()).0)
    }

    pub fn set_default(&mut self, column: usize, value: Datum) {
        self.columns[column].default = value;
    }

    /// Gives its index.
    pub fn add_row(&mut self, place: u64) -> usize {
        self.places.push(place);
        self.places.len() - 1
    }

    pub fn set(&mut self, row: usize, column: usize, value: Datum) -> Result<(), DataProblem> {
        let values = &mut self.columns[column].values;
        self.cells += (row + 1).saturating_sub(values.len());
        require_few_cells(self.cells as u64)?;
        values.resize(values.len().max(row + 1), Datum::Missing);
        values[row] = value;
        Ok(())
    }

    /// In the last row.
    pub fn put(&mut self, name: &str, value: Datum) -> Result<(), DataProblem> {
        let column = self.column(name);
        self.set(self.len() - 1, column, value)
    }

    pub fn get(&self, row: usize, column: usize) -> &Datum {
        let Column { values, default } = &self.columns[column];
        values.get(row).filter(|value| **value != Datum::Missing).unwrap_or(default)
    }

    pub fn problem(&self, row: usize, cause: String, hint: impl Into<String>) -> DataProblem {
        DataProblem { unit: self.unit, ..DataProblem::at(self.places[row], cause, hint.into()) }
    }
}

pub(super) fn require_few_cells(cells: u64) -> Result<(), DataProblem> {
    if cells <= limits::TABLE_CELLS {
        return Ok(());
    }
    Err(DataProblem::of_file(
        format!("it has more than {} cells, which is the limit", limits::TABLE_CELLS),
        "Save only what the model needs.",
    ))
}
