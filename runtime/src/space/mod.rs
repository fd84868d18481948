//! How regions are connected.

mod generators;
mod graph;
mod lattice;

use std::sync::Arc;

pub use generators::GraphModel;
pub use graph::{Edge, Graph};
pub use lattice::{Lattice, Tiling};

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
        let mut found = Vec::new();
        self.each_within(id, radius, &mut |other| found.push(other));
        found.sort_unstable();
        found.dedup();
        found.retain(|&other| other != id);
        found
    }

    /// The same in any order, perhaps with repeats and with `id` itself.
    pub(crate) fn each_within(&self, id: u32, radius: u64, visit: &mut impl FnMut(u32)) {
        if radius == 0 {
            return;
        }
        let count = self.count();
        let radius = radius.min(count.into()) as u32;
        match *self {
            Self::Lattice(lattice) => lattice.each_around(id, radius, visit),
            Self::Chain { reach, wrap, .. } => {
                let id = i64::from(id);
                let reach = i64::from(reach) * i64::from(radius);
                interval(id - reach, id + reach, count, wrap).for_each(visit);
            }
            Self::Star(_) if id != 0 && radius == 1 => visit(0),
            Self::Star(_) | Self::Complete(_) => (0..count).for_each(visit),
            Self::Graph(ref graph) => graph.each_around(id, radius, visit),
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
            Self::Random { count, model, seed } => {
                Self::Graph(model.draw(count, &mut Stream(key(seed))).into())
            }
            _ => self.clone(),
        }
    }
}

/// The positions from `low` to `high` on an axis of this length, each at most once.
fn interval(low: i64, high: i64, length: u32, wrap: bool) -> impl Iterator<Item = u32> {
    let length = i64::from(length);
    let (low, high) =
        if wrap { (low, high.min(low + length - 1)) } else { (low.max(0), high.min(length - 1)) };
    (low..=high).map(move |position| if (0..length).contains(&position) { position } else { position.rem_euclid(length) } as u32)
}
