//! Gives the nodes of a graph their numbers.

use std::ops::Range;
use std::sync::Arc;

use abmc_runtime::space::Graph;
use abmc_system::prefetch;
use foldhash::fast::FixedState;
use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

use crate::input::numbers::whole_number;
use crate::input::{DataProblem, InputRules, Notes};

/// Labels that are numbers below this are looked up in an array.
const DENSE_LIMIT: u32 = 1 << 26;

/// The labels in order of their first appearance.
#[derive(Default)]
pub(super) struct Labels {
    pub all: Vec<Arc<str>>,
    /// For each small number, its index plus 1, or 0.
    dense: Vec<u32>,
    /// The indices of the rest.
    others: IndexMap<Arc<str>, u32, FixedState>,
}

/// The labels in their new order, and the new number of each.
type Numbering = (Vec<Arc<str>>, Vec<u32>);

impl Labels {
    /// Gives a label's index, and whether it is new.
    pub fn index_of(&mut self, label: &str) -> (u32, bool) {
        if let Some(number) = small_number(label.as_bytes()) {
            return self.index_of_number(number);
        }
        if let Some(&index) = self.others.get(label) {
            return (index, false);
        }
        let index = self.all.len() as u32;
        self.all.push(label.into());
        self.others.insert(self.all[index as usize].clone(), index);
        (index, true)
    }

    /// The same for what `small_number` has given.
    #[inline(always)]
    pub fn index_of_number(&mut self, number: u32) -> (u32, bool) {
        match self.dense.get(number as usize).and_then(|known| known.checked_sub(1)) {
            Some(index) => (index, false),
            None => (self.add_number(number), true),
        }
    }

    /// Prepares the cache for `index_of_number`.
    #[inline(always)]
    pub fn expect_number(&self, number: u32) {
        prefetch(self.dense.as_ptr().wrapping_add(number as usize).cast());
    }

    #[cold]
    fn add_number(&mut self, number: u32) -> u32 {
        self.all.push(number.to_string().into());
        self.dense.resize(self.dense.len().max(number as usize + 1), 0);
        self.dense[number as usize] = self.all.len() as u32;
        self.all.len() as u32 - 1
    }

    pub fn contains(&self, label: &str) -> bool {
        match small_number(label.as_bytes()) {
            Some(number) => self.dense.get(number as usize).is_some_and(|&known| known > 0),
            None => self.others.contains_key(label),
        }
    }

    /// The later ones move up.
    pub fn remove(&mut self, indices: Range<usize>) {
        let mut all = std::mem::take(self).all;
        all.drain(indices);
        all.iter().for_each(|label| _ = self.index_of(label));
    }

    /// Whether each is a number with only one spelling.
    pub fn are_plain_numbers(&self) -> bool {
        self.others.is_empty()
    }

    /// Gives the labels by node, and each label's node: in numeric order if all are whole numbers.
    /// The first `listed` come from a node table. An error is a label that is none of those.
    pub fn into_nodes(
        self,
        listed: Option<usize>,
        rules: InputRules,
        notes: &mut Notes,
    ) -> Result<Numbering, (usize, Arc<str>)> {
        if self.are_plain_numbers() && listed.is_none_or(|listed| listed == self.all.len()) {
            let mut nodes = vec![0; self.all.len()];
            let mut labels = Vec::with_capacity(nodes.len());
            // Spelling them again is quicker than moving and later freeing them in a random order.
            drop(self.all);
            for (number, &known) in self.dense.iter().enumerate().filter(|(_, known)| **known > 0) {
                nodes[known as usize - 1] = labels.len() as u32;
                labels.push(number.to_string().into());
            }
            return Ok((labels, nodes));
        }
        let numbers: Vec<_> = self.all.iter().map_while(|label| whole_number(label)).collect();
        let unlisted = |index: usize| (index, self.all[index].clone());
        if numbers.len() < self.all.len() {
            if let Some(listed) = listed.filter(|&listed| listed < self.all.len()) {
                return Err(unlisted(numbers.len().max(listed)));
            }
            let nodes = (0..self.all.len() as u32).collect();
            return Ok((self.all, nodes));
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

/// The number, if a label is a small one with no sign or leading zero.
#[inline(always)]
pub(super) fn small_number(label: &[u8]) -> Option<u32> {
    let is_plain = matches!(label, [_] | [b'1'..=b'9', ..])
        && label.len() <= 8
        && label.iter().all(u8::is_ascii_digit);
    is_plain
        .then(|| label.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')))
        .filter(|&number| number < DENSE_LIMIT)
}

/// The same for the digits with which some bytes begin, and how many those are. It takes no branch
/// on that, and needs 8 bytes of which the last is no digit of the number.
#[inline(always)]
pub(super) fn leading_number(bytes: &[u8]) -> Option<(u32, usize)> {
    const ONES: u64 = u64::MAX / 255;
    let digits = u64::from_le_bytes(*bytes.first_chunk()?) ^ (ONES * u64::from(b'0'));
    let others = (((digits & (ONES * 0x7f)) + ONES * (0x80 - 10)) | digits) & (ONES * 0x80);
    let count = others.trailing_zeros() / 8;
    if !(1..8).contains(&count) || (count > 1) & (digits as u8 == 0) {
        return None;
    }
    // Each round joins the neighbouring groups of digits.
    let mut value = digits << (64 - 8 * count);
    for (bits, factor, mask) in [
        (8, 10, 0x00ff_00ff_00ff_00ff),
        (16, 100, 0x0000_ffff_0000_ffff),
        (32, 10_000, 0xffff_ffff),
    ] {
        value = (value.wrapping_mul(factor) + (value >> bits)) & mask;
    }
    Some((value as u32, count as usize))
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
