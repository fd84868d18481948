//! Networks given by their edges.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::rows::Rows;

/// The two ends of an edge.
pub type Edge = (u32, u32);

/// A graph without loops or repeated edges.
#[derive(Debug, PartialEq)]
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
    /// Builds a graph with a node for each label, and leaves out loops. There is a weight for each
    /// edge or for none, and repeats of an edge have the same.
    pub fn new(labels: Vec<Arc<str>>, edges: &[Edge], weights: &[f64], is_directed: bool) -> Self {
        let pairs = edges.iter().copied().filter(|(from, to)| from != to);
        let mut graph = Self::of_pairs(labels.len() as u32, pairs, is_directed);
        let weighted = edges.iter().zip(weights).filter(|((from, to), _)| from != to);
        if weighted.clone().any(|(_, &weight)| weight != 1.0) {
            graph.weights.resize(graph.outward.targets.len(), 0.0);
            for (&(from, to), &weight) in weighted {
                for (from, to) in
                    [(from, to), (to, from)].into_iter().take(if is_directed { 1 } else { 2 })
                {
                    graph.weights[graph.outward.find(from, to).expect("it is in its row")] = weight;
                }
            }
        }
        Self { labels, ..graph }
    }

    /// One with no labels or weights. No pair is a loop.
    pub(super) fn of_pairs(
        nodes: u32,
        pairs: impl Iterator<Item = (u32, u32)> + Clone,
        is_directed: bool,
    ) -> Self {
        let backward = pairs.clone().map(|(from, to)| (to, from));
        Self {
            outward: Rows::new(nodes, pairs, !is_directed),
            inward: is_directed.then(|| Rows::new(nodes, backward, false)),
            weights: Vec::new(),
            labels: Vec::new(),
            by_label: OnceLock::new(),
        }
    }

    /// How many nodes there are.
    pub fn count(&self) -> u32 {
        self.outward.starts.len() as u32 - 1
    }

    /// How many edges lead from a node.
    pub fn degree(&self, node: u32) -> usize {
        self.outward.of(node).len()
    }

    /// An undirected edge counts once.
    pub fn edge_count(&self) -> usize {
        self.outward.targets.len() / if self.inward.is_some() { 1 } else { 2 }
    }

    /// The node with this label. Where all are numbers, `7` also finds `007`.
    pub fn find(&self, label: &str) -> Option<u32> {
        let index = || {
            let mut nodes: BTreeMap<_, _> = self.labels.iter().cloned().zip(0..).collect();
            let numbers = self.labels.iter().map(|label| label.parse::<i64>().ok());
            let numbers = numbers.collect::<Option<Vec<_>>>().unwrap_or_default();
            for ((number, label), node) in numbers.into_iter().zip(&self.labels).zip(0..) {
                if label.starts_with('0') {
                    nodes.entry(number.to_string().into()).or_insert(node);
                }
            }
            nodes
        };
        self.by_label.get_or_init(index).get(label).copied()
    }

    /// 0 where there is no edge.
    pub(crate) fn weight(&self, from: u32, to: u32) -> f64 {
        self.outward
            .find(from, to)
            .map_or(0.0, |index| self.weights.get(index).copied().unwrap_or(1.0))
    }

    pub(super) fn each_around(&self, node: u32, radius: u32, visit: &mut impl FnMut(u32)) {
        if radius == 1 {
            return self.outward.of(node).iter().copied().for_each(visit);
        }
        let mut seen = IndexSet::with_hasher(FixedState::default());
        seen.insert(node);
        let mut frontier = 0..1;
        for _ in 0..radius {
            frontier.clone().for_each(|index| seen.extend(self.outward.of(seen[index])));
            frontier = frontier.end..seen.len();
            if frontier.is_empty() {
                break;
            }
        }
        let mut found = Vec::from_iter(seen);
        found.sort_unstable();
        found.into_iter().for_each(visit);
    }
}
