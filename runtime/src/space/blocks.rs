//! Groups the regions of a kind into *blocks*, the pieces of which territories are made: squares on
//! a lattice, runs on a line, and single nodes on a graph.

use std::ops::Range;

use super::{Topology, runs_of};

/// A lattice has up to this many blocks for each worker. Finer ones cost more to share out.
const BLOCKS_PER_WORKER: u64 = 256;
const FEWEST_ALLOWED: u64 = 4096;
/// Turns that reach more nodes than this, on average, all depend on each other.
const LARGEST_SURROUNDINGS: usize = 256;
const SAMPLED_NODES: u32 = 64;

pub(crate) enum Blocks<'w> {
    Squares(Squares),
    Nodes(&'w Topology),
}

#[derive(Clone, Copy)]
pub(crate) enum Area {
    Region(u32),
    Block(u32),
}

pub(crate) struct Squares {
    /// In regions, like the next: the width and the height.
    size: [u32; 2],
    wraps: bool,
    /// How many regions one hop may pass.
    stride: u32,
    /// The logarithm of a block's side.
    shift: u32,
    /// In blocks.
    pub columns: u32,
    pub rows: u32,
    /// 2⁶⁴ over the width, rounded up, which spares a division.
    reciprocal: u128,
}

impl Squares {
    fn new(size: [u32; 2], wraps: bool, stride: u32, radius: u32, workers: usize) -> Self {
        let most = FEWEST_ALLOWED.max(BLOCKS_PER_WORKER * workers as u64);
        let counts = |shift: u32| size.map(|length| u64::from(length).div_ceil(1 << shift));
        let reach = radius.saturating_mul(stride).min(size[0].max(size[1]));
        let fits =
            |&shift: &u32| 1 << shift >= reach && counts(shift).iter().product::<u64>() <= most;
        let shift = (0..31).find(fits).unwrap_or(31);
        let [columns, rows] = counts(shift).map(|count| count as u32);
        let reciprocal = (1_u128 << 64).div_ceil(size[0].into());
        Self { size, wraps, stride, shift, columns, rows, reciprocal }
    }

    #[inline(always)]
    fn position(&self, region: u32) -> [u32; 2] {
        let y = ((u128::from(region) * self.reciprocal) >> 64) as u32;
        [region - y * self.size[0], y]
    }

    /// Visits the blocks that a square of regions touches, once it has grown by `radius` hops.
    #[inline]
    fn each_touched(&self, corner: [u32; 2], side: u32, radius: u32, visit: &mut impl FnMut(u32)) {
        let reach = (i64::from(radius) * i64::from(self.stride)).min(u32::MAX.into());
        let [columns, rows] = [0, 1].map(|axis| {
            let (low, length) = (corner[axis], self.size[axis]);
            let high = (low + (side - 1)).min(length - 1);
            runs_of(i64::from(low) - reach, i64::from(high) + reach, length, self.wraps).map(
                |Range { start, end }| {
                    if start < end {
                        start >> self.shift..((end - 1) >> self.shift) + 1
                    } else {
                        0..0
                    }
                },
            )
        });
        for rows in rows {
            for row in rows {
                for columns in columns.clone() {
                    columns.for_each(|column| visit(row * self.columns + column));
                }
            }
        }
    }

    /// A lower bound on the hops between two regions, with which `each_near` finds one from the other.
    fn distance(&self, from: u32, to: u32) -> u32 {
        let [from, to] = [from, to].map(|region| self.position(region));
        let along = |axis: usize| {
            let direct = from[axis].abs_diff(to[axis]);
            if self.wraps { direct.min(self.size[axis] - direct) } else { direct }
        };
        along(0).max(along(1)).div_ceil(self.stride.max(1))
    }
}

impl<'w> Blocks<'w> {
    /// Gives none if a turn of this radius reaches too much of a graph.
    pub fn new(topology: &'w Topology, radius: u32, workers: usize) -> Option<Self> {
        let count = topology.count();
        let (size, wraps, stride) = match *topology {
            Topology::Lattice(lattice) => ([lattice.width, lattice.height], lattice.wrap, 1),
            Topology::Chain { reach, wrap, .. } => ([count, 1], wrap, reach),
            Topology::Star(_) | Topology::Complete(_) => ([count, 1], false, count),
            Topology::Graph(_) | Topology::Random { .. } => {
                let sample = (0..count).step_by(count.div_ceil(SAMPLED_NODES).max(1) as usize);
                let mut room = LARGEST_SURROUNDINGS * sample.len();
                for node in sample.filter(|_| radius > 1) {
                    room = room.checked_sub(topology.within(node, radius.into()).len())?;
                }
                return Some(Self::Nodes(topology));
            }
        };
        Some(Self::Squares(Squares::new(size, wraps, stride, radius, workers)))
    }

    pub fn count(&self) -> u32 {
        match self {
            Self::Squares(squares) => squares.columns * squares.rows,
            Self::Nodes(topology) => topology.count(),
        }
    }

    #[inline(always)]
    pub fn of(&self, region: u32) -> u32 {
        match self {
            Self::Squares(squares) => {
                let [x, y] = squares.position(region);
                (y >> squares.shift) * squares.columns + (x >> squares.shift)
            }
            Self::Nodes(_) => region,
        }
    }

    /// Visits at least those with a region within `radius` hops of an area, some perhaps twice.
    #[inline(always)]
    pub fn each_near(&self, area: Area, radius: u32, visit: &mut impl FnMut(u32)) {
        match (self, area) {
            (Self::Squares(squares), Area::Region(region)) => {
                squares.each_touched(squares.position(region), 1, radius, visit)
            }
            (Self::Squares(squares), Area::Block(block)) => {
                let corner = [block % squares.columns, block / squares.columns]
                    .map(|it| it << squares.shift);
                squares.each_touched(corner, 1 << squares.shift, radius, visit);
            }
            (Self::Nodes(topology), Area::Region(node) | Area::Block(node)) => {
                visit(node);
                topology.each_within(node, radius.into(), visit);
            }
        }
    }

    /// The radius that would have taken in a region to which a turn strayed, unless turns of that
    /// radius would leave little to do at once.
    pub fn radius_for(&self, from: u32, to: u32, guess: u32) -> Option<u32> {
        match self {
            Self::Squares(squares) => Some(squares.distance(from, to)).filter(|&hops| {
                u64::from(hops) * u64::from(squares.stride)
                    <= u64::from(squares.size[0].max(squares.size[1]) / 8)
            }),
            Self::Nodes(topology) => Some(guess + 1)
                .filter(|&hops| hops <= 3 && topology.within(from, hops.into()).contains(&to)),
        }
    }
}
