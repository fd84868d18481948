//! How regions are connected.

mod graph;
mod lattice;

use std::sync::Arc;

pub use graph::Graph;
pub use lattice::{Lattice, Tiling};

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
}

impl Topology {
    /// How many regions there are.
    pub fn count(&self) -> u32 {
        match self {
            Self::Lattice(lattice) => lattice.width * lattice.height,
            Self::Chain { count, .. } | Self::Star(count) | Self::Complete(count) => *count,
            Self::Graph(graph) => graph.count(),
        }
    }

    /// The other regions at most `radius` hops from `id`, in id order.
    pub fn within(&self, id: u32, radius: u64) -> Vec<u32> {
        let count = self.count();
        let radius = radius.min(count.into()) as u32;
        let mut found: Vec<u32> = match *self {
            _ if radius == 0 => Vec::new(),
            Self::Lattice(lattice) => lattice.around(id, radius),
            Self::Chain { reach, wrap, .. } => {
                let (id, reach) = (i64::from(id), i64::from(reach) * i64::from(radius));
                interval(id - reach, id + reach, count, wrap).collect()
            }
            Self::Star(_) if id != 0 && radius == 1 => vec![0],
            Self::Star(_) | Self::Complete(_) => (0..count).collect(),
            Self::Graph(ref graph) => graph.around(id, radius),
        };
        found.sort_unstable();
        found.dedup();
        found.retain(|&other| other != id);
        found
    }
}

/// The positions from `low` to `high` on an axis of this length, each at most once.
fn interval(low: i64, high: i64, length: u32, wrap: bool) -> impl Iterator<Item = u32> {
    let length = i64::from(length);
    let (low, high) =
        if wrap { (low, high.min(low + length - 1)) } else { (low.max(0), high.min(length - 1)) };
    (low..=high).map(move |position| position.rem_euclid(length) as u32)
}
