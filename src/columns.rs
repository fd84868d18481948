//! A sink that keeps tables in memory by column, as data frames do.

use std::io;
use std::sync::Arc;

use abmc_runtime::{Column, Date, EntityColumn, Sink, Table, Value, ValueType, Values};
use indexmap::IndexSet;

use crate::csv_table::CsvTable;

/// The values of one column, each in 8 bytes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnValues {
    /// Its name and type.
    pub column: Column,
    /// An int, the bits of a float, 0 or 1, days after 1970-01-01, or an index among the labels.
    pub words: Vec<i64>,
    /// For an optional column, whether each is missing. Its word is then 0.
    pub missing: Vec<bool>,
    labels: IndexSet<Arc<str>>,
}

impl ColumnValues {
    /// It has no values yet.
    pub fn new(column: Column) -> Self {
        let labels = column.variants.iter().cloned().collect();
        Self { column, words: Vec::new(), missing: Vec::new(), labels }
    }

    /// For a column of text: the variants of its enum, and then other texts as they have come.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|label| &**label)
    }

    /// Adds a value of its type, or fails for lack of memory.
    pub fn push(&mut self, value: &Value) -> io::Result<()> {
        self.words.try_reserve(1)?;
        self.words.push(match value {
            Value::Int(number) => *number,
            Value::Float(number) => number.to_bits() as i64,
            Value::Bool(truth) => i64::from(*truth),
            Value::Date(date) => date.days(),
            Value::Text(text) => self.labels.insert_full(text.clone()).0 as i64,
            _ => 0,
        });
        if self.column.is_optional {
            self.missing.try_reserve(1)?;
            self.missing.push(*value == Value::Missing);
        }
        Ok(())
    }

    /// The value in a row.
    pub fn get(&self, row: usize) -> Value {
        let word = self.words[row];
        match self.column.ty {
            _ if self.missing.get(row) == Some(&true) => Value::Missing,
            ValueType::Int => Value::Int(word),
            ValueType::Float => Value::Float(f64::from_bits(word as u64)),
            ValueType::Bool => Value::Bool(word != 0),
            ValueType::Date => Value::Date(Date::from_days(word)),
            _ => self.labels.get_index(word as usize).cloned().map_or(Value::Missing, Value::Text),
        }
    }
}

impl TryFrom<EntityColumn> for ColumnValues {
    type Error = io::Error;

    fn try_from(entities: EntityColumn) -> io::Result<Self> {
        let mut own = Self::new(entities.column);
        match entities.values {
            Values::Int(numbers) => own.words = numbers,
            Values::Float(all) => {
                own.words = all.into_iter().map(|it| it.to_bits() as i64).collect()
            }
            Values::Bool(truths) => own.words = truths.into_iter().map(i64::from).collect(),
            Values::Other(values) => values.iter().try_for_each(|value| own.push(value))?,
            _ => {}
        }
        Ok(own)
    }
}

/// Keeps the rows of each table by column. It drops prints.
#[derive(Clone, Debug)]
pub struct Columns(Vec<Vec<ColumnValues>>);

impl Columns {
    /// For a model's tables.
    pub fn new(tables: &[Table]) -> Self {
        Self::with_leading(&[], tables)
    }

    /// Some more columns come before each table's own.
    pub(crate) fn with_leading(leading: &[Column], tables: &[Table]) -> Self {
        let columns = |table: &Table| {
            leading.iter().chain(&table.columns).cloned().map(ColumnValues::new).collect()
        };
        Self(tables.iter().map(columns).collect())
    }

    /// The table with this index among [`Model::tables`](crate::Model::tables).
    pub fn table(&self, index: usize) -> &[ColumnValues] {
        &self.0[index]
    }

    pub(crate) fn push<'v>(
        &mut self,
        table: usize,
        cells: impl IntoIterator<Item = &'v Value>,
    ) -> io::Result<()> {
        self.0[table].iter_mut().zip(cells).try_for_each(|(column, cell)| column.push(cell))
    }

    pub(crate) fn append(&mut self, later: &Self) -> io::Result<()> {
        self.0.iter_mut().flatten().zip(later.0.iter().flatten()).try_for_each(|(own, later)| {
            (0..later.words.len()).try_for_each(|row| own.push(&later.get(row)))
        })
    }

    /// Each table, without its header.
    pub(crate) fn as_csv(&self) -> io::Result<Vec<Vec<u8>>> {
        let as_csv = |columns: &Vec<ColumnValues>| {
            let mut csv = CsvTable::without_header(Vec::new());
            for row in 0..columns.iter().map(|column| column.words.len()).min().unwrap_or(0) {
                csv.write(&columns.iter().map(|column| column.get(row)).collect::<Vec<_>>())?;
            }
            csv.into_inner()
        };
        self.0.iter().map(as_csv).collect()
    }
}

impl Sink for Columns {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.push(table, cells)
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }
}
