//! How regions are connected, and the maps on which they may lie.

mod areas;
mod blocks;
mod borders;
mod division;
mod drawn;
mod generators;
mod graph;
mod graph_order;
mod lattice;
mod raster;
mod rows;
mod surroundings;

use std::ops::Range;
use std::sync::Arc;

pub use areas::Areas;
pub(crate) use blocks::{Area, Blocks};
pub(crate) use division::divide;
pub use drawn::DrawnGraphs;
pub use generators::GraphModel;
pub use graph::{Edge, Graph};
pub(crate) use graph_order::order_of;
pub use lattice::{Lattice, Tiling};
pub use raster::{Placement, Raster, RasterCells, Sample};
pub(crate) use surroundings::{Listing, Surroundings};

use crate::base::random::Stream;

/// The connections among the regions of one kind.
#[derive(Clone, Debug)]
pub enum Topology {
    /// Squares or hexagons.
    Lattice(Lattice),
    /// A line or a ring.
    Chain {
        /// How many regions there are.
        count: u32,
        /// How many neighbours a region has on each side.
        reach: u32,
        /// Whether the ends meet.
        wrap: bool,
    },
    /// Region 0 is the only neighbour of all the others.
    Star(u32),
    /// Every region is a neighbour of all the others.
    Complete(u32),
    /// Explicit edges.
    Graph(Arc<Graph>),
    /// Edges that are drawn when a run begins.
    Random {
        /// How many regions there are.
        count: u32,
        /// How to draw them.
        model: GraphModel,
        /// Stands in for the run's seed, so that all runs have the same graph.
        seed: Option<u64>,
        /// Those that earlier runs have drawn.
        shared: Arc<DrawnGraphs>,
    },
}

impl Topology {
    /// How many regions there are.
    pub fn count(&self) -> u32 {
        match self {
            Self::Lattice(lattice) => lattice.width * lattice.height,
            Self::Chain { count, .. }
            | Self::Random { count, .. }
            | Self::Star(count)
            | Self::Complete(count) => *count,
            Self::Graph(graph) => graph.count(),
        }
    }

    /// The other regions at most `radius` hops from `id`, in id order. A random graph has yet to be
    /// drawn, and has none.
    pub fn within(&self, id: u32, radius: u64) -> Vec<u32> {
        let mut runs = Vec::new();
        self.runs_within(id, radius, &mut runs);
        runs.into_iter().flatten().collect()
    }

    /// The same, as runs of ids.
    pub(crate) fn runs_within(&self, id: u32, radius: u64, runs: &mut Vec<Range<u32>>) {
        runs.clear();
        self.each_run(id, radius, &mut |run| {
            if run.contains(&id) {
                runs.extend([run.start..id, id + 1..run.end]);
            } else if !run.is_empty() {
                runs.push(run);
            }
        });
    }

    /// The same one by one, perhaps with `id` itself.
    pub(crate) fn each_within(&self, id: u32, radius: u64, visit: &mut impl FnMut(u32)) {
        self.each_run(id, radius, &mut |run| run.for_each(&mut *visit));
    }

    #[inline]
    fn each_run(&self, id: u32, radius: u64, visit: &mut impl FnMut(Range<u32>)) {
        if radius == 0 {
            return;
        }
        let count = self.count();
        let radius = radius.min(count.into()) as u32;
        match *self {
            Self::Lattice(lattice) => lattice.each_run(id, radius, visit),
            Self::Chain { reach, wrap, .. } => {
                let id = i64::from(id);
                let reach = i64::from(reach) * i64::from(radius);
                runs_of(id - reach, id + reach, count, wrap).into_iter().for_each(visit);
            }
            Self::Star(_) if id != 0 && radius == 1 => visit(0..1),
            Self::Star(_) | Self::Complete(_) => visit(0..count),
            Self::Graph(ref graph) => graph.each_around(id, radius, &mut |it| visit(it..it + 1)),
            Self::Random { .. } => {}
        }
    }

    /// A quick lower bound on how many regions those are.
    pub(crate) fn least_within(&self, id: u32, radius: u32) -> usize {
        match self {
            _ if radius == 0 => 0,
            Self::Star(_) if id != 0 && radius == 1 => 1,
            Self::Star(count) | Self::Complete(count) => *count as usize - 1,
            Self::Chain { reach, .. } => *reach as usize / 2,
            Self::Graph(graph) => graph.outward.of(id).len(),
            _ => 0,
        }
    }

    /// As it is in a run with this key, in which every graph has its edges.
    pub(crate) fn drawn(&self, key: impl Fn(Option<u64>) -> u64) -> Self {
        match *self {
            Self::Random { count, model, seed, ref shared } => {
                let draw = || Arc::new(model.draw(count, &mut Stream(key(seed))));
                Self::Graph(shared.get(key(seed), seed.is_some(), model.edges(count), draw))
            }
            _ => self.clone(),
        }
    }
}

/// The positions from `low` to `high` on an axis of this length, each once and in order. One of
/// them lies on the axis without wrapping.
#[inline]
pub(crate) fn runs_of(low: i64, high: i64, length: u32, wrap: bool) -> [Range<u32>; 2] {
    let length = i64::from(length);
    let runs = match () {
        () if !wrap => [low.max(0)..length.min(high + 1), 0..0],
        () if high - low >= length - 1 => [0..length, 0..0],
        () if low < 0 => [0..high + 1, low + length..length],
        () if high >= length => [0..high + 1 - length, low..length],
        () => [low..high + 1, 0..0],
    };
    runs.map(|run| run.start as u32..run.end as u32)
}

impl Topology {
    /// Visits the neighbours along edges in either direction, some perhaps twice.
    pub(crate) fn each_adjacent(&self, id: u32, mut visit: impl FnMut(u32)) {
        self.each_within(id, 1, &mut visit);
        if let Self::Graph(graph) = self {
            graph.inward.iter().flat_map(|rows| rows.of(id)).copied().for_each(visit);
        }
    }

    /// Goes out from some regions in that way. `enter` says whether a region is new.
    pub(crate) fn spread(
        &self,
        mut frontier: Vec<u32>,
        hops: u32,
        mut enter: impl FnMut(u32) -> bool,
    ) {
        for _ in 0..hops {
            for id in std::mem::take(&mut frontier) {
                self.each_adjacent(id, |other| frontier.extend(enter(other).then_some(other)));
            }
        }
    }
}
