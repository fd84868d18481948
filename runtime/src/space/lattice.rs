//! Grids of squares and of hexagons.

use std::ops::Range;

use super::runs_of;

/// The shape of a lattice's cells, and which of them touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tiling {
    /// Squares with 8 neighbours.
    Diagonal,
    /// Squares with 4 neighbours.
    Orthogonal,
    /// Hexagons, with the odd rows shifted half a cell towards higher `x`.
    Hex,
}

/// A rectangle of cells, numbered row by row.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    /// Cells in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
    /// Whether opposite edges meet. A hexagonal torus has an even height.
    pub wrap: bool,
    /// The kind of cell.
    pub tiling: Tiling,
}

impl Lattice {
    /// The cells at most `radius` hops from `id`, with itself, as runs of ids in order.
    #[inline]
    pub(super) fn each_run(self, id: u32, radius: u32, visit: &mut impl FnMut(Range<u32>)) {
        let x = i64::from(id % self.width);
        let y = i64::from(id / self.width);
        let radius = i64::from(radius);
        for row in runs_of(y - radius, y + radius, self.height, self.wrap).into_iter().flatten() {
            let direct = (i64::from(row) - y).abs();
            // The shorter way to a row has the wider span.
            let rise = if self.wrap { direct.min(i64::from(self.height) - direct) } else { direct };
            let (left, right) = match self.tiling {
                Tiling::Diagonal => (radius, radius),
                Tiling::Orthogonal => (radius - rise, radius - rise),
                Tiling::Hex => (radius - (rise + y % 2) / 2, radius - (rise + 1 - y % 2) / 2),
            };
            let start = row * self.width;
            for run in runs_of(x - left, x + right, self.width, self.wrap) {
                visit(start + run.start..start + run.end);
            }
        }
    }
}
