//! Reads the flat columns of a Parquet file, and only those that are asked for.

use std::io::{BufReader, Seek, SeekFrom};
use std::sync::Arc;

use abmc_runtime::Date;
use bytes::Bytes;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit};
use parquet::data_type::Decimal;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::{Type, TypePtr};

use super::contents::{Contents, ContentsReader, zeros};
use super::delimited::push_text_cell;
use super::file::{DataFile, too_much_unpacked};
use super::foreign::decoding;
use super::records::{Datum, Records, require_few_cells};
use super::{DataProblem, Notes};
use crate::limits;

const FORMAT: &str = "Parquet";
/// Under this name pandas keeps the numbers of the rows.
const INDEX_OF_PANDAS: &str = "__index_level_0__";

struct Chunks(Arc<dyn Contents>);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.size()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<ContentsReader>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut reader = ContentsReader::new(self.0.clone());
        reader.seek(SeekFrom::Start(start))?;
        Ok(BufReader::new(reader))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.0.size() {
            return Err(ParquetError::EOF("a part lies beyond the end of the file".to_owned()));
        }
        let mut bytes = zeros(length)?;
        self.0.read_at(start, &mut bytes)?;
        Ok(bytes.into())
    }
}

pub(super) struct ParquetFile(SerializedFileReader<Chunks>);

fn damaged(error: ParquetError) -> DataProblem {
    DataProblem::damaged(FORMAT, error)
}

impl ParquetFile {
    pub fn open(file: &DataFile, notes: &mut Notes) -> Result<Self, DataProblem> {
        notes.fact("format: Parquet");
        let chunks = Chunks(file.contents()?);
        decoding(FORMAT, || SerializedFileReader::new(chunks).map(Self).map_err(damaged))
    }

    fn fields(&self) -> &[TypePtr] {
        self.0.metadata().file_metadata().schema().get_fields()
    }

    pub fn names(&self) -> Vec<String> {
        self.fields().iter().map(|field| field.name().to_owned()).collect()
    }

    /// It has the columns at these positions, under their names.
    pub fn records(&self, positions: &[usize]) -> Result<Records, DataProblem> {
        let mut positions = positions.to_vec();
        positions.sort_unstable();
        positions.dedup();
        let mut records = Records::new("row");
        let columns: Vec<_> =
            positions.iter().map(|&it| records.column(self.fields()[it].name())).collect();
        self.each_row(&positions, |values| {
            let row = records.add_row(records.len() as u64 + 1);
            let mut cells = columns.iter().zip(values);
            cells.try_for_each(|(&column, value)| records.set(row, column, value))
        })?;
        Ok(records)
    }

    /// All flat columns as CSV, below a header.
    pub fn as_text(&self) -> Result<String, DataProblem> {
        let is_wanted = |field: &Type| is_flat(field) && field.name() != INDEX_OF_PANDAS;
        let positions: Vec<_> =
            (0..self.fields().len()).filter(|&it| is_wanted(&self.fields()[it])).collect();
        let mut text = String::new();
        let mut add_row = |values: Vec<Datum>| {
            for value in values {
                text = match value {
                    Datum::Text(cell) => push_text_cell(std::mem::take(&mut text), &cell),
                    Datum::Missing => std::mem::take(&mut text) + "NA",
                    number => std::mem::take(&mut text) + &number.to_string(),
                } + ",";
            }
            text.pop();
            text.push('\n');
            Ok(())
        };
        let name = |&position: &usize| Datum::Text(self.fields()[position].name().to_owned());
        add_row(positions.iter().map(name).collect())?;
        self.each_row(&positions, add_row)?;
        Ok(text)
    }

    fn each_row(
        &self,
        positions: &[usize],
        mut visit: impl FnMut(Vec<Datum>) -> Result<(), DataProblem>,
    ) -> Result<(), DataProblem> {
        let fields: Vec<_> = positions.iter().map(|&it| self.fields()[it].clone()).collect();
        self.require_readable(&fields)?;
        decoding(FORMAT, || {
            let root = self.0.metadata().file_metadata().schema().name();
            let chosen = Type::group_type_builder(root).with_fields(fields.clone()).build();
            // One long text may stand for any number of cells.
            let mut size = 0;
            for row in self.0.get_row_iter(Some(chosen.map_err(damaged)?)).map_err(damaged)? {
                let values = row.map_err(damaged)?.into_columns().into_iter().zip(&fields);
                let values: Vec<_> = values.map(|((_, value), ty)| datum(value, ty)).collect();
                let length = |value: &Datum| if let Datum::Text(it) = value { it.len() } else { 1 };
                size += values.iter().map(length).sum::<usize>() as u64 + 1;
                if size > limits::UNPACKED_BYTES {
                    return Err(too_much_unpacked());
                }
                visit(values)?;
            }
            Ok(())
        })
    }

    fn require_readable(&self, fields: &[TypePtr]) -> Result<(), DataProblem> {
        if let Some(nested) = fields.iter().find(|field| !is_flat(field)) {
            let cause = format!("the column `{}` holds lists or structs", nested.name());
            return Err(DataProblem::of_file(cause, "Save each part as a column of its own."));
        }
        let groups = self.0.metadata().row_groups();
        let rows = groups.iter().fold(0_u64, |sum, it| sum.saturating_add(it.num_rows() as u64));
        require_few_cells(rows.saturating_mul(fields.len().max(1) as u64))?;
        let mut size = 0_u64;
        for chunk in groups.iter().flat_map(|group| group.columns()) {
            if fields.iter().all(|field| chunk.column_path().parts() != [field.name()]) {
                continue;
            }
            if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                let hint = "Save it with snappy, zstd, gzip or lz4.";
                return Err(DataProblem::of_file("it is packed with Brotli or LZO", hint));
            }
            size = size.saturating_add(chunk.uncompressed_size() as u64);
        }
        if size > limits::UNPACKED_BYTES { Err(too_much_unpacked()) } else { Ok(()) }
    }
}

fn is_flat(field: &Type) -> bool {
    let info = field.get_basic_info();
    field.is_primitive() && !(info.has_repetition() && info.repetition() == Repetition::REPEATED)
}

fn datum(value: Field, ty: &Type) -> Datum {
    let is_in_nanoseconds = matches!(
        ty.get_basic_info().logical_type_ref(),
        Some(LogicalType::Timestamp(stamp)) if stamp.unit == TimeUnit::NANOS
    );
    match value {
        Field::Null => Datum::Missing,
        Field::Byte(number) => Datum::Int(number.into()),
        Field::Short(number) => Datum::Int(number.into()),
        Field::Int(number) => Datum::Int(number.into()),
        Field::Long(ticks) if is_in_nanoseconds => instant(ticks, 1_000_000_000),
        Field::Long(number) => Datum::Int(number),
        Field::UByte(number) => Datum::Int(number.into()),
        Field::UShort(number) => Datum::Int(number.into()),
        Field::UInt(number) => Datum::Int(number.into()),
        Field::Float16(number) => Datum::Float(number.into()),
        Field::Float(number) => Datum::Float(number.into()),
        Field::Double(number) => Datum::Float(number),
        Field::Decimal(number) => decimal(&number),
        Field::Str(text) => Datum::Text(text),
        Field::Bytes(bytes) => Datum::Text(String::from_utf8_lossy(bytes.data()).into_owned()),
        Field::Date(days) => Datum::Text(Date::from_days(days.into()).to_string()),
        Field::TimestampMillis(ticks) => instant(ticks, 1000),
        Field::TimestampMicros(ticks) => instant(ticks, 1_000_000),
        other => Datum::Text(other.to_string()),
    }
}

fn instant(ticks: i64, per_second: i64) -> Datum {
    let seconds = ticks.div_euclid(per_second);
    let day = Date::from_days(seconds.div_euclid(86_400));
    Datum::Text(match seconds.rem_euclid(86_400) {
        0 => day.to_string(),
        time => format!("{day} {:02}:{:02}:{:02}", time / 3600, time / 60 % 60, time % 60),
    })
}

fn decimal(number: &Decimal) -> Datum {
    let sign = if number.data().first().is_some_and(|&byte| byte > 127) { -1 } else { 0 };
    let mut bytes = number.data().iter();
    let digits =
        bytes.try_fold(sign, |sum: i128, &byte| Some(sum.checked_mul(256)? + i128::from(byte)));
    match (digits, number.scale()) {
        (Some(digits), 0) => Datum::Text(digits.to_string()),
        (Some(digits), scale) => {
            format!("{digits}e-{scale}").parse().map_or(Datum::Missing, Datum::Float)
        }
        (None, _) => Datum::Text("a number of more than 38 digits".to_owned()),
    }
}
