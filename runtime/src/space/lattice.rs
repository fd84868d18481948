//! Grids of squares and of hexagons.

use super::interval;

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
    /// The cells at most `radius` hops from `id`, in any order and possibly repeated.
    pub(super) fn each_around(self, id: u32, radius: u32, visit: &mut impl FnMut(u32)) {
        let x = i64::from(id % self.width);
        let y = i64::from(id / self.width);
        let radius = i64::from(radius);
        let height = i64::from(self.height);

        // Rows further away than this repeat nearer ones, with a narrower span.
        let rows = radius.min(height);
        for row in (y - rows..=y + rows).filter(|row| self.wrap || (0..height).contains(row)) {
            let rise = (row - y).abs();
            let (left, right) = match self.tiling {
                Tiling::Diagonal => (radius, radius),
                Tiling::Orthogonal => (radius - rise, radius - rise),
                Tiling::Hex => (radius - (rise + y % 2) / 2, radius - (rise + 1 - y % 2) / 2),
            };
            let start = row.rem_euclid(height) as u32 * self.width;
            interval(x - left, x + right, self.width, self.wrap).for_each(|x| visit(start + x));
        }
    }
}
