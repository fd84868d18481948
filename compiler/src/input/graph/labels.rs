//! Gives the nodes of a graph their numbers.

use std::sync::Arc;

use abmc_runtime::space::Graph;
use foldhash::fast::FixedState;
use indexmap::{IndexMap, IndexSet};
use unicode_normalization::UnicodeNormalization;

use crate::input::numbers::whole_number;
use crate::input::{DataProblem, InputRules, Notes};

/// Labels that are numbers below this are looked up in an array.
const DENSE_LIMIT: usize = 1 << 26;

/// The labels in order of their first appearance.
#[derive(Default)]
pub(super) struct Labels {
    pub all: IndexSet<Arc<str>, FixedState>,
    /// For each small number, its index plus 1, or 0.
    dense: Vec<u32>,
}

/// The labels in their new order, and the new number of each.
type Numbering = (Vec<Arc<str>>, Vec<u32>);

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
    /// The first `listed` come from a node table. An error is a label that is none of those.
    pub fn into_nodes(
        self,
        listed: Option<usize>,
        rules: InputRules,
        notes: &mut Notes,
    ) -> Result<Numbering, (usize, Arc<str>)> {
        let numbers: Vec<_> = self.all.iter().map_while(|label| whole_number(label)).collect();
        let unlisted = |index: usize| (index, self.all[index].clone());
        if numbers.len() < self.all.len() {
            if let Some(listed) = listed.filter(|&listed| listed < self.all.len()) {
                return Err(unlisted(numbers.len().max(listed)));
            }
            let nodes = (0..self.all.len() as u32).collect();
            return Ok((self.all.into_iter().collect(), nodes));
        }
        let mut sorted: Vec<_> = numbers.into_iter().zip(0_usize..).collect();
        sorted.sort_unstable();
        let mut labels = Vec::<Arc<str>>::new();
        let mut nodes = vec![0; sorted.len()];
        let mut kept_apart = None;
        let mut merged = None;
        for equals in sorted.chunk_by(|a, b| a.0 == b.0) {
            let first = labels.len();
            for &(_, index) in equals {
                let label = spelling(&self.all[index], rules);
                let known = labels[first..].iter().position(|known| **known == label);
                nodes[index] = match known {
                    Some(offset) => first + offset,
                    None if listed.is_none_or(|listed| index < listed) => {
                        if listed.is_none() && labels.len() > first {
                            kept_apart.get_or_insert((labels[first].clone(), label.clone()));
                        }
                        labels.push(label.into());
                        labels.len() - 1
                    }
                    None if labels.len() == first + 1 => {
                        merged.get_or_insert((label, labels[first].clone()));
                        first
                    }
                    None => return Err(unlisted(index)),
                } as u32;
            }
        }
        if let Some((one, other)) = kept_apart {
            notes.doubt(DataProblem::of_file(
                format!("`{one}` and `{other}` are taken for two nodes"),
                "If they are one, spell them the same.",
            ));
        }
        if let Some((written, listed)) = merged {
            notes.doubt(DataProblem::of_file(
                format!("`{written}` is taken for `{listed}` of the node table"),
                "Spell them the same in both files. A `string` column keeps its leading zeros.",
            ));
        }
        Ok((labels, nodes))
    }

    /// Two labels that differ only in case, a final full stop or the encoding of an accent are
    /// probably one.
    pub fn find_look_alikes(&self) -> Option<DataProblem> {
        let mut seen = IndexMap::new();
        self.all.iter().find_map(|label| {
            let plain: String =
                label.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
            let other = seen.insert(plain, label)?;
            Some(DataProblem::of_file(
                format!("`{other}` and `{label}` look alike, but are two nodes"),
                "If they are one, spell them the same.",
            ))
        })
    }
}

/// The one spelling of a label: `7` for `7.0`, but a code such as `007` keeps its zeros.
pub(crate) fn spelling(label: &str, rules: InputRules) -> String {
    let is_code = label.starts_with('0') && label.bytes().all(|digit| digit.is_ascii_digit());
    match whole_number(label) {
        Some(number) if !is_code || rules == InputRules::First => number.to_string(),
        _ => label.to_owned(),
    }
}

pub(crate) fn find_node(graph: &Graph, label: &str) -> Option<u32> {
    graph.find(label).or_else(|| graph.find(&whole_number(label)?.to_string()))
}
