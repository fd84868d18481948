//! Reads an array that NumPy has saved, with one or two axes of plain numbers.

use std::io::Read;

use abmc_runtime::space::{RasterCells, Sample};

use super::contents::zeros;
use super::file::DataFile;
use super::records::{Datum, Records};
use super::{DataProblem, Notes};
use crate::limits;

const FORMAT: &str = "NumPy's .npy";

pub(super) struct Array {
    /// Its columns and rows.
    pub size: [usize; 2],
    pub cells: RasterCells,
}

impl Array {
    pub fn read(file: &DataFile, notes: &mut Notes) -> Result<Self, DataProblem> {
        notes.fact("format: NumPy");
        let start = file.start()?;
        let end = start.iter().skip(10).position(|&byte| byte == b'\n').map(|length| length + 11);
        let header = String::from_utf8_lossy(&start[..end.unwrap_or(0)]).replace(' ', "");
        let after = |key: &str| header.split_once(key).map_or("", |(_, rest)| rest);
        let shape = after("'shape':(").split(')').next().unwrap_or_default().split_terminator(',');
        let size = match shape.map(str::parse).collect::<Vec<Result<usize, _>>>()[..] {
            [Ok(rows)] => Some([1, rows]),
            [Ok(rows), Ok(columns)] => Some([columns, rows]),
            _ => None,
        };
        let sample = sample_of(after("'descr':'").split('\'').next().unwrap_or_default());
        let (Some(size @ [columns, rows]), Some(sample)) = (size, sample) else {
            let hint = "Save it with one or two axes, after `.astype(float)`.";
            return Err(DataProblem::of_file("it is no grid of plain numbers", hint));
        };
        let length = columns.saturating_mul(rows).saturating_mul(sample.size());
        let offset = end.unwrap_or(0);
        if length == 0 || length as u64 > limits::RASTER_BYTES.min(file.size() - offset as u64) {
            return Err(DataProblem::damaged(FORMAT, format!("it lacks {columns} × {rows} cells")));
        }
        let mut stream = file.stream();
        let mut bytes = zeros(length)?;
        stream.read_exact(&mut vec![0; offset]).and_then(|()| stream.read_exact(&mut bytes))?;
        if header.contains("'fortran_order':True") {
            let cells = (0..rows).flat_map(|y| (0..columns).map(move |x| x * rows + y));
            let cell = |index: usize| &bytes[index * sample.size()..][..sample.size()];
            bytes = cells.flat_map(cell).copied().collect();
        }
        Ok(Self {
            size,
            cells: RasterCells { bytes, sample, divisor: 1.0, missing: [f64::NAN; 2] },
        })
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        (0..self.size[0] * self.size[1]).map(|index| self.cells.get(index))
    }

    /// The columns are called by their numbers, from 1.
    pub fn records(&self) -> Result<Records, DataProblem> {
        let mut records = Records::new("row");
        for (index, number) in self.numbers().enumerate() {
            let (row, column) = (index / self.size[0], index % self.size[0]);
            if row == 0 {
                records.column(&(column + 1).to_string());
            }
            if column == 0 {
                records.add_row(row as u64 + 1);
            }
            records.set(row, column, Datum::Float(number))?;
        }
        Ok(records)
    }

    pub fn as_text(&self) -> String {
        let end = |index: usize| if (index + 1).is_multiple_of(self.size[0]) { '\n' } else { ',' };
        self.numbers().enumerate().map(|(index, it)| format!("{it}{}", end(index))).collect()
    }
}

fn sample_of(description: &str) -> Option<Sample> {
    let own_order = if cfg!(target_endian = "little") { '<' } else { '>' };
    Some(match description.strip_prefix([own_order, '|'])? {
        "u1" | "b1" => Sample::U8,
        "i1" => Sample::I8,
        "u2" => Sample::U16,
        "i2" => Sample::I16,
        "u4" => Sample::U32,
        "i4" => Sample::I32,
        "u8" => Sample::U64,
        "i8" => Sample::I64,
        "f4" => Sample::F32,
        "f8" => Sample::F64,
        _ => return None,
    })
}
