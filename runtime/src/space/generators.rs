//! Random graphs. Each run draws its own from its seed.

use std::collections::BTreeSet;

use super::Graph;
use crate::base::memory::with_huge_pages;
use crate::base::random::Stream;

/// How to draw a graph on some number of nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GraphModel {
    /// Each pair is joined with this probability.
    ErdosRenyi(f64),
    /// A ring in which each edge then gets a new far end with some probability.
    WattsStrogatz {
        /// How many neighbours a node starts with on each side. Both sides together are fewer than
        /// the nodes.
        reach: u32,
        /// That probability.
        rewiring: f64,
    },
    /// Each new node joins this many older ones, with chances in proportion to their degrees. It
    /// starts from a star with as many leaves.
    BarabasiAlbert(u32),
}

impl GraphModel {
    /// How many edges to expect.
    pub fn edges(self, nodes: u32) -> f64 {
        f64::from(nodes)
            * match self {
                Self::ErdosRenyi(p) => p * f64::from(nodes - 1) / 2.0,
                Self::WattsStrogatz { reach: each, .. } | Self::BarabasiAlbert(each) => each.into(),
            }
    }

    pub(crate) fn draw(self, nodes: u32, stream: &mut Stream) -> Graph {
        let listed = |edges: Vec<(u32, u32)>| Graph::of_pairs(nodes, edges.iter().copied(), false);
        match self {
            Self::ErdosRenyi(p) => listed(erdos_renyi(nodes, p, stream)),
            Self::WattsStrogatz { reach, rewiring } => {
                watts_strogatz(nodes, reach, rewiring, stream)
            }
            Self::BarabasiAlbert(links) => listed(barabasi_albert(nodes, links, stream)),
        }
    }
}

/// Skips a geometric number of pairs at a time, so the cost is that of the edges (Batagelj and
/// Brandes).
fn erdos_renyi(nodes: u32, p: f64, stream: &mut Stream) -> Vec<(u32, u32)> {
    let mut edges = Vec::new();
    let log_of_miss = libm::log1p(-p);
    let mut node = 1;
    let mut other = 0_u64;
    while p > 0.0 && node < nodes {
        other = other.saturating_add((libm::log1p(-stream.unit()) / log_of_miss) as u64);
        while other >= node.into() && node < nodes {
            other -= u64::from(node);
            node += 1;
        }
        edges.extend((node < nodes).then_some((node, other as u32)));
        other = other.saturating_add(1);
    }
    edges
}

fn watts_strogatz(nodes: u32, reach: u32, rewiring: f64, stream: &mut Stream) -> Graph {
    let reach = reach as usize;
    // The far ends of the edges that each node starts, in a row for each node.
    let mut ends = with_huge_pages(Vec::with_capacity(nodes as usize * reach));
    for node in 0..nodes {
        ends.extend(
            (node + 1..=node + reach as u32).map(|far| if far < nodes { far } else { far - nodes }),
        );
    }
    let mut degrees = vec![2 * reach as u32; nodes as usize];
    for step in 0..reach {
        for node in 0..nodes {
            if stream.unit() >= rewiring || degrees[node as usize] + 1 >= nodes {
                continue;
            }
            let leads = |from: u32, to: u32| ends[from as usize * reach..][..reach].contains(&to);
            let new = std::iter::repeat_with(|| stream.below(nodes.into()) as u32)
                .find(|&new| new != node && !leads(node, new) && !leads(new, node))
                .expect("the draws never end");
            degrees[std::mem::replace(&mut ends[node as usize * reach + step], new) as usize] -= 1;
            degrees[new as usize] += 1;
        }
    }
    drop(degrees);
    let rows = ends.chunks(reach.max(1)).zip(0..);
    Graph::of_pairs(
        nodes,
        rows.flat_map(|(row, node)| row.iter().map(move |&far| (node, far))),
        false,
    )
}

fn barabasi_albert(nodes: u32, links: u32, stream: &mut Stream) -> Vec<(u32, u32)> {
    let mut edges: Vec<_> = (1..=links).map(|leaf| (leaf, 0)).collect();
    for node in links + 1..nodes {
        let mut targets = BTreeSet::new();
        while targets.len() < links as usize {
            // A random end of a random edge is a node drawn by degree.
            let end = stream.below(2 * edges.len() as u64) as usize;
            targets.insert(if end.is_multiple_of(2) { edges[end / 2].0 } else { edges[end / 2].1 });
        }
        edges.extend(targets.into_iter().map(|target| (node, target)));
    }
    edges
}
