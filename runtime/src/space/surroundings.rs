//! Remembers the regions around one. On a grid they lie alike for all that are far from the edges.

use std::ops::Range;

use super::{Lattice, Tiling, Topology};

/// Beyond this radius, they are worked out each time.
const LARGEST_KEPT_RADIUS: u64 = 64;

/// A way to list regions.
pub(crate) trait Listing: Sized {
    /// Lists these runs of ids, each less `origin`, with wrapping.
    fn list(runs: &[Range<u32>], origin: u32, into: &mut Vec<Self>);
}

impl Listing for u32 {
    fn list(runs: &[Range<u32>], origin: u32, into: &mut Vec<Self>) {
        runs.iter().for_each(|run| into.extend(run.clone().map(|id| id.wrapping_sub(origin))));
    }
}

/// For one topology and one thread.
pub(crate) struct Surroundings<T> {
    /// Of a grid of squares, and otherwise as if no region were far from an edge.
    size: [u32; 2],
    /// For ids of 32 bits, multiplying by this divides by the width exactly.
    inverse_width: u128,
    /// By radius, for a cell that is far from the edges, and counted from it.
    inner: Vec<Vec<T>>,
    /// For the latest other region, and its id and radius.
    outer: (Vec<T>, Option<(u32, u64)>),
    runs: Vec<Range<u32>>,
}

impl<T: Listing> Surroundings<T> {
    pub fn new(topology: &Topology) -> Self {
        let size = match *topology {
            Topology::Lattice(Lattice { width, height, tiling, .. }) if tiling != Tiling::Hex => {
                [width, height]
            }
            _ => [topology.count(), 1],
        };
        Self {
            size,
            inverse_width: u128::from(u64::MAX / u64::from(size[0])) + 1,
            inner: Vec::new(),
            outer: (Vec::new(), None),
            runs: Vec::new(),
        }
    }

    /// Those within a radius in order, and what to add to their ids, with wrapping.
    #[inline(always)]
    pub fn of(&mut self, topology: &Topology, centre: u32, radius: u64) -> (&[T], u32) {
        let [width, height] = self.size;
        let y = ((u128::from(centre) * self.inverse_width) >> 64) as u32;
        let x = centre - y * width;
        let is_inner = u64::from(x.min(width - 1 - x).min(y.min(height - 1 - y))) >= radius;
        if is_inner && self.inner.get(radius as usize).is_some_and(|known| !known.is_empty()) {
            return (&self.inner[radius as usize], centre);
        }
        self.work_out(topology, (centre, radius), is_inner && radius <= LARGEST_KEPT_RADIUS)
    }

    #[inline(never)]
    fn work_out(
        &mut self,
        topology: &Topology,
        (centre, radius): (u32, u64),
        is_inner: bool,
    ) -> (&[T], u32) {
        let (listed, origin) = if is_inner {
            self.inner.resize_with(self.inner.len().max(radius as usize + 1), Vec::new);
            (&mut self.inner[radius as usize], centre)
        } else if self.outer.1.replace((centre, radius)) == Some((centre, radius)) {
            return (&self.outer.0, 0);
        } else {
            (&mut self.outer.0, 0)
        };
        topology.runs_within(centre, radius, &mut self.runs);
        listed.clear();
        T::list(&self.runs, origin, listed);
        (listed, origin)
    }
}
