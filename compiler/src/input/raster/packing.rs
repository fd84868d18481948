//! Keeps numbers from a text exactly, in as few bytes as they allow.
//!
//! A decimal of few digits is kept as an int. Dividing that by its power of ten rounds just as
//! parsing the decimal does.

use abmc_runtime::space::{RasterCells, Sample};

use super::require_size;
use crate::input::DataProblem;

/// Each with the ints that it can hold. The next above them stands for a missing value.
const INTS: [(Sample, f64, f64); 3] = [
    (Sample::U8, 0.0, 254.0),
    (Sample::I16, i16::MIN as f64, i16::MAX as f64 - 1.0),
    (Sample::I32, i32::MIN as f64, i32::MAX as f64 - 1.0),
];
const DIVISORS: [f64; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

#[derive(Clone, Copy, PartialEq)]
enum Packing {
    /// Indices into `INTS` and `DIVISORS`.
    Int(usize, usize),
    Single,
    Double,
}

pub(super) struct Packer {
    cells: RasterCells,
    packing: Packing,
    count: usize,
    /// The numbers of the file that stand for a missing value.
    pub marks: [f64; 2],
}

impl Packing {
    fn cells(self, bytes: Vec<u8>) -> RasterCells {
        let (sample, divisor, mark) = match self {
            Self::Int(int, divisor) => (INTS[int].0, DIVISORS[divisor], INTS[int].2 + 1.0),
            Self::Single => (Sample::F32, 1.0, f64::NAN),
            Self::Double => (Sample::F64, 1.0, f64::NAN),
        };
        RasterCells { bytes, sample, divisor, missing: [mark; 2] }
    }

    /// The bits of its sample, if it can hold the number.
    #[inline]
    fn pack(self, number: f64) -> Option<u64> {
        match self {
            Self::Int(int, _) if number.is_nan() => Some(INTS[int].2 as u64 + 1),
            Self::Int(int, divisor) => {
                let (_, least, most) = INTS[int];
                let digits = (number * DIVISORS[divisor] + 0.5_f64.copysign(number)) as i64;
                let is_exact = digits as f64 / DIVISORS[divisor] == number;
                (is_exact && (least..=most).contains(&(digits as f64))).then_some(digits as u64)
            }
            Self::Single => (f64::from(number as f32) == number || number.is_nan())
                .then(|| (number as f32).to_bits().into()),
            Self::Double => Some(number.to_bits()),
        }
    }
}

#[inline]
fn store(bits: u64, place: &mut [u8]) {
    match place {
        [byte] => *byte = bits as u8,
        [_, _] => place.copy_from_slice(&(bits as u16).to_ne_bytes()),
        [_, _, _, _] => place.copy_from_slice(&(bits as u32).to_ne_bytes()),
        _ => place.copy_from_slice(&bits.to_ne_bytes()),
    }
}

impl Packer {
    pub fn new(mark: Option<f64>) -> Self {
        let packing = Packing::Int(0, 0);
        let marks = [mark.unwrap_or(f64::NAN); 2];
        Self { cells: packing.cells(Vec::new()), packing, count: 0, marks }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// NaN is a missing value.
    #[inline]
    pub fn push(&mut self, number: f64) -> Result<(), DataProblem> {
        // A huge mark is often written with fewer digits in the cells than in the header.
        let is_mark =
            |&mark: &f64| number == mark || mark.abs() > 1e30 && (number / mark - 1.0).abs() < 1e-5;
        let number = if self.marks.iter().any(is_mark) { f64::NAN } else { number };
        let bits = match self.packing.pack(number) {
            Some(bits) => bits,
            None => self.widen_for(number)?,
        };
        let size = self.cells.sample.size();
        if (self.count + 1) * size > self.cells.bytes.len() {
            self.make_room(size)?;
        }
        store(bits, &mut self.cells.bytes[self.count * size..][..size]);
        self.count += 1;
        Ok(())
    }

    /// For some more cells of this size.
    fn make_room(&mut self, size: usize) -> Result<(), DataProblem> {
        require_size([self.count + 1, 1], size)?;
        let bytes = &mut self.cells.bytes;
        let more = ((self.count + (1 << 14)) * size).saturating_sub(bytes.len());
        bytes.try_reserve(more).map_err(std::io::Error::from)?;
        bytes.resize(bytes.len() + more, 0);
        Ok(())
    }

    /// Packs all cells anew, in place, and gives the bits of the number.
    #[cold]
    fn widen_for(&mut self, number: f64) -> Result<u64, DataProblem> {
        let mut candidates = Vec::new();
        if let Packing::Int(first_int, first_divisor) = self.packing {
            for int in first_int..INTS.len() {
                candidates.extend((first_divisor..DIVISORS.len()).map(|it| Packing::Int(int, it)));
            }
            candidates.push(Packing::Single);
        }
        let holds_all = |packing: &Packing| {
            packing.pack(number).is_some()
                && (0..self.count).all(|index| packing.pack(self.cells.get(index)).is_some())
        };
        let packing = candidates.into_iter().find(holds_all).unwrap_or(Packing::Double);
        let size = packing.cells(Vec::new()).sample.size();
        self.make_room(size)?;
        // From the end, so that no cell is overwritten before it is read.
        for index in (0..self.count).rev() {
            let bits = packing.pack(self.cells.get(index)).expect("it holds them all");
            store(bits, &mut self.cells.bytes[index * size..][..size]);
        }
        self.cells = packing.cells(std::mem::take(&mut self.cells.bytes));
        self.packing = packing;
        Ok(packing.pack(number).expect("it was chosen for this"))
    }

    pub fn finish(mut self) -> RasterCells {
        self.cells.bytes.truncate(self.count * self.cells.sample.size());
        self.cells.bytes.shrink_to_fit();
        self.cells
    }
}

#[cfg(test)]
mod tests {
    use super::Packer;

    #[test]
    fn numbers_come_back_exactly_from_the_fewest_bytes() {
        for (text, size) in [
            ("0 254 NaN 7", 1),
            ("0.5 25.4 NaN", 1),
            ("3 255", 2),
            ("1 NaN -0.25 327.66", 2),
            ("100 NaN 0.001 -99999.123", 4),
            ("1 NaN 0.10000000149011612 inf", 4),
            ("1 0.1 NaN 0.10000000149011612", 8),
            ("2147483647 1e300", 8),
        ] {
            let numbers: Vec<f64> = text.split(' ').map(|word| word.parse().unwrap()).collect();
            let mut packer = Packer::new(None);
            numbers.iter().for_each(|&number| packer.push(number).unwrap());
            let cells = packer.finish();
            let found: Vec<_> = (0..numbers.len()).map(|index| cells.get(index)).collect();
            assert_eq!((format!("{found:?}"), cells.sample.size()), (format!("{numbers:?}"), size));
        }
    }
}
