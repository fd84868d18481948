//! A grid of numbers that lies on a map.

/// How a raster keeps each number, in the machine's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Sample {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Sample {
    /// In bytes.
    pub fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// The number with this index among some.
    #[inline]
    pub fn read(self, bytes: &[u8], index: usize) -> f64 {
        match self {
            Self::U8 => bytes[index].into(),
            Self::I8 => (bytes[index] as i8).into(),
            Self::U16 => u16::from_ne_bytes(bytes.as_chunks().0[index]).into(),
            Self::I16 => i16::from_ne_bytes(bytes.as_chunks().0[index]).into(),
            Self::U32 => u32::from_ne_bytes(bytes.as_chunks().0[index]).into(),
            Self::I32 => i32::from_ne_bytes(bytes.as_chunks().0[index]).into(),
            Self::U64 => u64::from_ne_bytes(bytes.as_chunks().0[index]) as f64,
            Self::I64 => i64::from_ne_bytes(bytes.as_chunks().0[index]) as f64,
            Self::F32 => f32::from_ne_bytes(bytes.as_chunks().0[index]).into(),
            Self::F64 => f64::from_ne_bytes(bytes.as_chunks().0[index]),
        }
    }
}

/// The numbers of a raster, row by row, each in no more bytes than it needs.
#[derive(Debug, PartialEq)]
pub struct RasterCells {
    /// The samples.
    pub bytes: Vec<u8>,
    /// Their type.
    pub sample: Sample,
    /// A power of ten by which each is divided, so that decimals can be kept as small ints.
    pub divisor: f64,
    /// The samples that stand for a missing value, as NaN does too.
    pub missing: [f64; 2],
}

impl RasterCells {
    /// NaN if it is missing.
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        let sample = self.sample.read(&self.bytes, index);
        if self.missing.contains(&sample) { f64::NAN } else { sample / self.divisor }
    }
}

/// The one mapping between a map's coordinates and a raster's cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// The outer corner of the first cell.
    pub origin: [f64; 2],
    /// From one column to the next, and from one row to the next. The latter is negative if the
    /// first row is the northernmost.
    pub step: [f64; 2],
}

impl Placement {
    /// For a file without coordinates: as on a plane whose cells are 1 wide.
    pub const PLAIN: Self = Self { origin: [0.0; 2], step: [1.0; 2] };

    /// The coordinate, along one axis, that lies so many cells from the origin.
    pub fn coordinate(&self, axis: usize, cells: f64) -> f64 {
        self.origin[axis] + cells * self.step[axis]
    }

    fn cells(&self, axis: usize, coordinate: f64) -> f64 {
        (coordinate - self.origin[axis]) / self.step[axis]
    }
}

/// It never changes, and all runs of a model share it.
#[derive(Debug, PartialEq)]
pub struct Raster {
    /// Its width and height.
    pub size: [u32; 2],
    /// Where it lies.
    pub placement: Placement,
    /// What it holds.
    pub cells: RasterCells,
}

impl Raster {
    /// How many cells it has.
    pub fn count(&self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    /// The index of the cell in a column and a row, if there is one.
    pub fn index(&self, [x, y]: [i64; 2]) -> Option<usize> {
        let [width, height] = self.size.map(i64::from);
        ((0..width).contains(&x) && (0..height).contains(&y)).then(|| (y * width + x) as usize)
    }

    /// One coordinate of the centre of a column or a row.
    pub fn centre(&self, axis: usize, position: i64) -> f64 {
        self.placement.coordinate(axis, position as f64 + 0.5)
    }

    /// The index of the cell that has a point. A cell has the two edges that are nearer the origin.
    pub fn cell_at(&self, point: [f64; 2]) -> Option<usize> {
        let [x, y] = [0, 1].map(|axis| {
            let cells = self.placement.cells(axis, point[axis]);
            (0.0..f64::from(self.size[axis])).contains(&cells).then_some(cells as usize)
        });
        Some(y? * self.size[0] as usize + x?)
    }
}
