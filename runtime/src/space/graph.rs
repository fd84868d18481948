//! Networks given by their edges.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// The two ends of an edge, and its weight.
pub type Edge = (u32, u32, f64);

/// Each node's partners in id order, in compressed rows.
#[derive(Debug)]
pub(crate) struct Rows {
    /// Where each node's partners begin in `targets`, and where the last node's end.
    pub starts: Vec<u32>,
    pub targets: Vec<u32>,
}

impl Rows {
    fn new(nodes: u32, sorted: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; nodes as usize + 1];
        sorted.clone().for_each(|(from, _)| starts[from as usize + 1] += 1);
        (0..nodes as usize).for_each(|node| starts[node + 1] += starts[node]);
        Self { starts, targets: sorted.map(|(_, to)| to).collect() }
    }

    pub fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

/// A graph without loops or repeated edges.
#[derive(Debug)]
pub struct Graph {
    pub(crate) outward: Rows,
    /// Only if it is directed.
    pub(crate) inward: Option<Rows>,
    /// Beside the outward targets. Empty if all are 1.
    weights: Vec<f64>,
    /// Each node's label in the input.
    pub labels: Vec<Arc<str>>,
    by_label: OnceLock<BTreeMap<Arc<str>, u32>>,
}

impl Graph {
    /// Builds a graph with a node for each label. Repeats of an edge must have the same weight.
    pub fn new(labels: Vec<Arc<str>>, edges: Vec<Edge>, is_directed: bool) -> Self {
        let graph = Self::unlabelled(labels.len() as u32, edges, is_directed);
        Self { labels, ..graph }
    }

    pub(super) fn unlabelled(nodes: u32, mut edges: Vec<Edge>, is_directed: bool) -> Self {
        edges.retain(|(from, to, _)| from != to);
        if !is_directed {
            let count = edges.len();
            edges.extend_from_within(..);
            edges[count..].iter_mut().for_each(|edge| *edge = (edge.1, edge.0, edge.2));
        }
        edges.sort_unstable_by_key(|&(from, to, _)| u64::from(from) << 32 | u64::from(to));
        edges.dedup_by_key(|&mut (from, to, _)| (from, to));
        let inward = is_directed.then(|| {
            let mut reversed: Vec<_> = edges.iter().map(|&(from, to, _)| (to, from)).collect();
            reversed.sort_unstable();
            Rows::new(nodes, reversed.iter().copied())
        });
        let weights = edges.iter().map(|edge| edge.2);
        Self {
            outward: Rows::new(nodes, edges.iter().map(|&(from, to, _)| (from, to))),
            inward,
            weights: if weights.clone().all(|weight| weight == 1.0) {
                Vec::new()
            } else {
                weights.collect()
            },
            labels: Vec::new(),
            by_label: OnceLock::new(),
        }
    }

    /// How many nodes there are.
    pub fn count(&self) -> u32 {
        self.outward.starts.len() as u32 - 1
    }

    pub(crate) fn find(&self, label: &str) -> Option<u32> {
        self.by_label
            .get_or_init(|| self.labels.iter().cloned().zip(0..).collect())
            .get(label)
            .copied()
    }

    /// 0 where there is no edge.
    pub(crate) fn weight(&self, from: u32, to: u32) -> f64 {
        let weight_at = |index: usize| {
            self.weights
                .get(self.outward.starts[from as usize] as usize + index)
                .copied()
                .unwrap_or(1.0)
        };
        self.outward.of(from).binary_search(&to).map_or(0.0, weight_at)
    }

    pub(super) fn each_around(&self, node: u32, radius: u32, visit: &mut impl FnMut(u32)) {
        if radius == 1 {
            return self.outward.of(node).iter().copied().for_each(visit);
        }
        let (mut seen, mut frontier) = (BTreeSet::from([node]), vec![node]);
        for _ in 0..radius {
            let next = frontier.iter().flat_map(|&node| self.outward.of(node)).copied();
            frontier = next.filter(|&node| seen.insert(node)).collect();
            if frontier.is_empty() {
                break;
            }
        }
        seen.into_iter().for_each(visit);
    }
}
