//! Writes a table as Parquet, with its types.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use abmc_runtime::{Column, Table, Value, ValueType};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::columns::ColumnValues;
use crate::csv_table::{io_error, looks_like_a_formula};
use crate::files::replace_file;

/// Of one group of rows.
const MOST_CELLS: usize = 1 << 20;

/// Copies finished CSV files. A Parquet file is unreadable until it is closed, so those are what
/// outlives a crash. `leading` columns come before each table's own, and `strings` are the model's.
pub fn convert(
    folder: &Path,
    tables: &[Table],
    leading: &[Column],
    strings: &[Arc<str>],
) -> io::Result<()> {
    let apostrophised: Vec<_> = strings.iter().filter(|text| text.starts_with('\'')).collect();
    tables.iter().try_for_each(|table| {
        let path = |extension| folder.join(format!("{}.{extension}", table.name));
        let mut rows = csv::Reader::from_path(path("csv")).map_err(io_error)?.into_records();
        let columns = [leading, &table.columns].concat();
        let mut next_group = || {
            let mut group: Vec<_> = columns.iter().cloned().map(ColumnValues::new).collect();
            for row in rows.by_ref().take(MOST_CELLS.div_ceil(columns.len())) {
                for (values, cell) in group.iter_mut().zip(&row.map_err(io_error)?) {
                    let misfit = || io::Error::other(format!("`{cell}` does not fit its column"));
                    values
                        .push(&parse(cell, &values.column, &apostrophised).ok_or_else(misfit)?)?;
                }
            }
            Ok(Some(group).filter(|group| !group[0].words.is_empty()))
        };
        let groups = std::iter::from_fn(|| next_group().transpose());
        replace_file(&path("parquet"), |file| write(&columns, groups, file))
    })
}

/// `own` are the model's texts that only look as if they had been made harmless.
fn parse(cell: &str, column: &Column, own: &[&Arc<str>]) -> Option<Value> {
    Some(match column.ty {
        _ if cell.is_empty() && column.is_optional => Value::Missing,
        ValueType::Int => Value::Int(cell.parse().ok()?),
        ValueType::Float => Value::Float(cell.parse().ok()?),
        ValueType::Bool => Value::Bool(cell.parse().ok()?),
        ValueType::Date => Value::Date(cell.parse().ok()?),
        _ => {
            let is_own = || own.iter().any(|text| ***text == *cell);
            let rest = cell.strip_prefix('\'').filter(|it| looks_like_a_formula(it) && !is_own());
            Value::Text(rest.unwrap_or(cell).into())
        }
    })
}

/// The bytes of a file that a model can read as a table.
pub fn as_parquet(table: Vec<ColumnValues>) -> io::Result<Vec<u8>> {
    let columns: Vec<_> = table.iter().map(|values| values.column.clone()).collect();
    let mut bytes = Vec::new();
    write(&columns, [Ok(table)].into_iter(), &mut bytes).map(|()| bytes)
}

fn write(
    columns: &[Column],
    groups: impl Iterator<Item = io::Result<Vec<ColumnValues>>>,
    out: impl Write + Send,
) -> io::Result<()> {
    let write = || {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let mut file = SerializedFileWriter::new(out, schema(columns)?.into(), properties.into())?;
        for group in groups {
            let mut out = file.next_row_group()?;
            for values in group? {
                write_column(out.next_column()?.expect("the schema has each column"), &values)?;
            }
            out.close()?;
        }
        file.close().map(drop)
    };
    write().map_err(|error| match error {
        ParquetError::External(cause) => io::Error::other(cause),
        error => io::Error::other(error),
    })
}

fn write_column(out: SerializedColumnWriter, values: &ColumnValues) -> Result<()> {
    match values.column.ty {
        ValueType::Int => put::<Int64Type>(out, values, Some),
        ValueType::Float => put::<DoubleType>(out, values, |it| Some(f64::from_bits(it as u64))),
        ValueType::Bool => put::<BoolType>(out, values, |word| Some(word != 0)),
        ValueType::Date => put::<Int32Type>(out, values, |days| days.try_into().ok()),
        _ => {
            let labels: Vec<_> = values.labels().map(Into::into).collect();
            put::<ByteArrayType>(out, values, |index| labels.get(index as usize).cloned())
        }
    }
}

fn put<T: DataType>(
    mut out: SerializedColumnWriter,
    values: &ColumnValues,
    of_word: impl Fn(i64) -> Option<T::T>,
) -> Result<()> {
    let is_there = |row: usize| values.missing.get(row) != Some(&true);
    let rows = 0..values.words.len();
    let presence: Vec<_> = rows.clone().map(|row| i16::from(is_there(row))).collect();
    let present = rows.filter(|&row| is_there(row)).map(|row| of_word(values.words[row]));
    let misfit = || io::Error::other(format!("a value of `{}` is too large", values.column.name));
    let present = present.collect::<Option<Vec<_>>>().ok_or_else(misfit)?;
    out.typed::<T>().write_batch(&present, Some(&presence), None)?;
    out.close()
}

/// A name that is taken gets `.1` after it, as pandas and R would give it in the CSV file.
fn schema(columns: &[Column]) -> Result<Type> {
    let field = |(index, column): (usize, &Column)| {
        let name = match columns[..index].iter().filter(|it| it.name == column.name).count() {
            0 => column.name.clone(),
            earlier => format!("{}.{earlier}", column.name),
        };
        let (physical, logical) = match column.ty {
            ValueType::Int => (Physical::INT64, None),
            ValueType::Float => (Physical::DOUBLE, None),
            ValueType::Bool => (Physical::BOOLEAN, None),
            ValueType::Date => (Physical::INT32, Some(LogicalType::Date)),
            _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let field = Type::primitive_type_builder(&name, physical).with_logical_type(logical);
        field.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let fields = columns.iter().enumerate().map(field).collect::<Result<_>>()?;
    Type::group_type_builder("schema").with_fields(fields).build()
}
