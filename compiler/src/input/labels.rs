//! Gives the nodes of a graph their numbers.

use std::sync::Arc;

use abmc_runtime::abi::Graph;
use foldhash::fast::FixedState;
use indexmap::{IndexMap, IndexSet};
use unicode_normalization::UnicodeNormalization;

use super::DataProblem;
use super::numbers::whole_number;

/// Labels that are numbers below this are looked up in an array.
const DENSE_LIMIT: usize = 1 << 26;

/// The labels in order of their first appearance.
#[derive(Default)]
pub(super) struct Labels {
    pub all: IndexSet<Arc<str>, FixedState>,
    /// For each small number, its index plus 1, or 0.
    dense: Vec<u32>,
}

impl Labels {
    /// Gives each one's index, and whether it is new. In a batch, the cache misses overlap.
    pub fn indices_of(&mut self, labels: &[&str]) -> Vec<(u32, bool)> {
        let number = |label: &&str| {
            label.parse().ok().filter(|&number: &usize| {
                number < DENSE_LIMIT && (label.len() == 1 || !label.starts_with(['0', '+']))
            })
        };
        let numbers: Vec<_> = labels.iter().map(number).collect();
        let known: Vec<_> = numbers
            .iter()
            .map(|number| number.and_then(|number| self.dense.get(number)).copied().unwrap_or(0))
            .collect();
        let index_of = |((label, number), known): ((&&str, _), u32)| {
            known.checked_sub(1).map_or_else(|| self.insert(label, number), |index| (index, false))
        };
        labels.iter().zip(numbers).zip(known).map(index_of).collect()
    }

    fn insert(&mut self, label: &str, number: Option<usize>) -> (u32, bool) {
        let (index, is_new) = self
            .all
            .get_index_of(label)
            .map_or_else(|| self.all.insert_full(label.into()), |index| (index, false));
        if let Some(number) = number {
            self.dense.resize(self.dense.len().max(number + 1), 0);
            self.dense[number] = index as u32 + 1;
        }
        (index as u32, is_new)
    }

    /// Gives the labels by node, and each label's node: in numeric order if all are whole numbers.
    pub fn into_nodes(self) -> (Vec<Arc<str>>, Vec<u32>) {
        let Some(numbers) =
            self.all.iter().map(|label| whole_number(label)).collect::<Option<Vec<_>>>()
        else {
            let nodes = (0..self.all.len() as u32).collect();
            return (self.all.into_iter().collect(), nodes);
        };
        let mut sorted: Vec<_> = numbers.into_iter().zip(0_usize..).collect();
        sorted.sort_unstable();
        let (mut labels, mut nodes) = (Vec::new(), vec![0; sorted.len()]);
        for spellings in sorted.chunk_by(|a, b| a.0 == b.0) {
            spellings.iter().for_each(|&(_, index)| nodes[index] = labels.len() as u32);
            labels.push(spellings[0].0.to_string().into());
        }
        (labels, nodes)
    }

    /// Two labels that differ only in case, a final full stop or the encoding of an accent are
    /// probably one.
    pub fn find_look_alikes(&self) -> Option<DataProblem> {
        let mut seen = IndexMap::new();
        self.all.iter().find_map(|label| {
            let plain: String =
                label.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
            let other = seen.insert(plain, label)?;
            Some(DataProblem {
                line: None,
                cause: format!("`{other}` and `{label}` look alike, but are two nodes"),
                hint: "If they are one, spell them the same.".into(),
            })
        })
    }
}

/// The one spelling of a label that is a whole number.
pub(crate) fn plain_label(label: &str) -> String {
    whole_number(label).map_or_else(|| label.to_owned(), |number| number.to_string())
}

pub(crate) fn find_node(graph: &Graph, label: &str) -> Option<u32> {
    graph.find(label).or_else(|| graph.find(&plain_label(label)))
}
