//! Networks given by their edges.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// A graph without loops or repeated edges, in compressed rows.
#[derive(Debug)]
pub struct Graph {
    /// Where each node's neighbours begin in `targets`, and where the last node's end.
    pub starts: Vec<u32>,
    /// Every node's neighbours, in id order.
    pub targets: Vec<u32>,
    /// Each node's label in the input.
    pub labels: Vec<Arc<str>>,
    by_label: OnceLock<BTreeMap<Arc<str>, u32>>,
}

impl Graph {
    /// Builds a graph with a node for each label.
    pub fn new(labels: Vec<Arc<str>>, mut edges: Vec<(u32, u32)>, is_directed: bool) -> Self {
        edges.retain(|(from, to)| from != to);
        if !is_directed {
            let count = edges.len();
            edges.extend_from_within(..);
            edges[count..].iter_mut().for_each(|edge| *edge = (edge.1, edge.0));
        }
        edges.sort_unstable_by_key(|&(from, to)| u64::from(from) << 32 | u64::from(to));
        edges.dedup();
        let mut starts = vec![0; labels.len() + 1];
        for &(from, _) in &edges {
            starts[from as usize + 1] += 1;
        }
        for node in 0..labels.len() {
            starts[node + 1] += starts[node];
        }
        let targets = edges.into_iter().map(|(_, to)| to).collect();
        Self { starts, targets, labels, by_label: OnceLock::new() }
    }

    /// How many nodes there are.
    pub fn count(&self) -> u32 {
        self.labels.len() as u32
    }

    pub(crate) fn find(&self, label: &str) -> Option<u32> {
        self.by_label
            .get_or_init(|| self.labels.iter().cloned().zip(0..).collect())
            .get(label)
            .copied()
    }

    fn neighbors(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    pub(super) fn around(&self, node: u32, radius: u32) -> Vec<u32> {
        let (mut seen, mut frontier) = (BTreeSet::from([node]), vec![node]);
        for _ in 0..radius {
            let next = frontier.iter().flat_map(|&node| self.neighbors(node)).copied();
            frontier = next.filter(|&node| seen.insert(node)).collect();
            if frontier.is_empty() {
                break;
            }
        }
        seen.into_iter().collect()
    }
}
