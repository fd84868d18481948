//! Copies a finished table from CSV to Parquet, with its types. A Parquet file is unreadable until
//! it is closed, so the CSV file is what outlives a crash.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use abmc_runtime::{Column, Date, Table, ValueType};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::csv_table::{io_error, looks_like_a_formula};
use crate::files::replace_file;

/// Of one group of rows.
const MOST_CELLS: usize = 1 << 19;

/// `leading` columns come before each table's own. `strings` are the model's.
pub fn convert(
    folder: &Path,
    tables: &[Table],
    leading: &[Column],
    strings: &[Arc<str>],
) -> io::Result<()> {
    tables.iter().try_for_each(|table| {
        let path = |extension| folder.join(format!("{}.{extension}", table.name));
        let mut rows = csv::Reader::from_path(path("csv")).map_err(io_error)?;
        let columns = [leading, &table.columns].concat();
        replace_file(&path("parquet"), |file| {
            write(rows.records(), &columns, strings, file).map_err(|error| match error {
                ParquetError::External(cause) => io::Error::other(cause),
                error => io::Error::other(error),
            })
        })
    })
}

fn write(
    mut rows: impl Iterator<Item = csv::Result<csv::StringRecord>>,
    columns: &[Column],
    strings: &[Arc<str>],
    out: impl Write + Send,
) -> Result<()> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(out, schema(columns)?.into(), properties.into())?;
    // Some text of the model's own may look as if it had been made harmless.
    let apostrophised: Vec<_> = strings.iter().filter(|text| text.starts_with('\'')).collect();
    let text = |cell: &str| {
        let is_own = || apostrophised.iter().any(|text| ***text == *cell);
        let rest = cell.strip_prefix('\'').filter(|rest| looks_like_a_formula(rest) && !is_own());
        Some(ByteArray::from(rest.unwrap_or(cell)))
    };
    loop {
        let batch = rows.by_ref().take(MOST_CELLS.div_ceil(columns.len()));
        let batch = batch.collect::<csv::Result<Vec<_>>>().map_err(io_error)?;
        if batch.is_empty() {
            return writer.close().map(drop);
        }
        let mut group = writer.next_row_group()?;
        for (index, column) in columns.iter().enumerate() {
            let out = group.next_column()?.expect("the schema has each column");
            let cells = batch.iter().map(|row| &row[index]);
            let cells =
                cells.map(|cell| Some(cell).filter(|it| !it.is_empty() || !column.is_optional));
            match column.ty {
                ValueType::Int => put::<Int64Type>(out, cells, |cell| cell.parse().ok()),
                ValueType::Float => put::<DoubleType>(out, cells, |cell| cell.parse().ok()),
                ValueType::Bool => put::<BoolType>(out, cells, |cell| cell.parse().ok()),
                ValueType::Date => put::<Int32Type>(out, cells, |cell| {
                    cell.parse::<Date>().ok()?.days().try_into().ok()
                }),
                _ => put::<ByteArrayType>(out, cells, text),
            }?;
        }
        group.close()?;
    }
}

fn put<'c, T: DataType>(
    mut out: SerializedColumnWriter,
    cells: impl Iterator<Item = Option<&'c str>>,
    parse: impl Fn(&str) -> Option<T::T>,
) -> Result<()> {
    let (mut values, mut presence) = (Vec::new(), Vec::new());
    for cell in cells {
        presence.push(i16::from(cell.is_some()));
        if let Some(cell) = cell {
            let misfit = || io::Error::other(format!("`{cell}` does not fit its column's type"));
            values.push(parse(cell).ok_or_else(misfit)?);
        }
    }
    out.typed::<T>().write_batch(&values, Some(&presence), None)?;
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
