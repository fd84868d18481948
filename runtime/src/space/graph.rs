//! Networks given by their edges.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// The two ends of an edge, and its weight.
pub type Edge = (u32, u32, f64);

/// Each node's partners in id order, in compressed rows.
#[derive(Debug, PartialEq)]
pub(crate) struct Rows {
    /// Where each node's partners begin in `targets`, and where the last node's end.
    pub starts: Vec<u32>,
    pub targets: Vec<u32>,
}

impl Rows {
    /// A counting sort by the first end. Repeats are dropped.
    fn new(nodes: u32, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut ends = vec![0; nodes as usize];
        edges.clone().for_each(|(from, _)| ends[from as usize] += 1);
        let total = ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut targets = vec![0; total];
        edges.for_each(|(from, to)| {
            targets[ends[from as usize]] = to;
            ends[from as usize] += 1;
        });
        let mut starts = vec![0];
        let mut read = 0;
        let mut kept = 0;
        for end in ends {
            targets[read..end].sort_unstable();
            let first = kept;
            for index in std::mem::replace(&mut read, end)..end {
                if kept == first || targets[kept - 1] != targets[index] {
                    targets[kept] = targets[index];
                    kept += 1;
                }
            }
            starts.push(kept as u32);
        }
        targets.truncate(kept);
        Self { starts, targets }
    }

    /// The index of an edge among the targets.
    fn find(&self, from: u32, to: u32) -> Option<usize> {
        Some(self.starts[from as usize] as usize + self.of(from).binary_search(&to).ok()?)
    }

    pub fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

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
    /// Builds a graph with a node for each label. Repeats of an edge must have the same weight.
    pub fn new(labels: Vec<Arc<str>>, edges: Vec<Edge>, is_directed: bool) -> Self {
        let graph = Self::unlabelled(labels.len() as u32, edges, is_directed);
        Self { labels, ..graph }
    }

    pub(super) fn unlabelled(nodes: u32, mut edges: Vec<Edge>, is_directed: bool) -> Self {
        edges.retain(|(from, to, _)| from != to);
        let forward = edges.iter().map(|&(from, to, _)| (from, to));
        let backward = forward.clone().map(|(from, to)| (to, from));
        let outward = Rows::new(nodes, forward.chain(backward.clone().filter(|_| !is_directed)));
        let mut weights = Vec::new();
        if edges.iter().any(|edge| edge.2 != 1.0) {
            weights.resize(outward.targets.len(), 0.0);
            for &(from, to, weight) in &edges {
                for (from, to) in
                    [(from, to), (to, from)].into_iter().take(if is_directed { 1 } else { 2 })
                {
                    weights[outward.find(from, to).expect("it is in its row")] = weight;
                }
            }
        }
        Self {
            outward,
            inward: is_directed.then(|| Rows::new(nodes, backward)),
            weights,
            labels: Vec::new(),
            by_label: OnceLock::new(),
        }
    }

    /// How many nodes there are.
    pub fn count(&self) -> u32 {
        self.outward.starts.len() as u32 - 1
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
        let mut seen = BTreeSet::from([node]);
        let mut frontier = vec![node];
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
