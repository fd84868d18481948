//! The strings of a model, each once, so that a value can be an index.

use std::ops::Index;
use std::sync::Arc;

use indexmap::IndexSet;

type Layer = IndexSet<Arc<str>>;

/// A table may add millions. Those are frozen, and then cost nothing to copy or compare.
#[derive(Clone, Default)]
pub(crate) struct Strings {
    frozen: Vec<Arc<Layer>>,
    latest: Layer,
}

impl Strings {
    pub fn intern(&mut self, text: impl AsRef<str> + Into<Arc<str>>) -> usize {
        let mut first = 0;
        for layer in &self.frozen {
            match layer.get_index_of(text.as_ref()) {
                Some(index) => return first + index,
                None => first += layer.len(),
            }
        }
        first + self.latest.insert_full(text.into()).0
    }

    pub fn freeze(&mut self) {
        self.frozen.push(Arc::new(std::mem::take(&mut self.latest)));
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<str>> {
        self.frozen.iter().flat_map(|layer| layer.iter()).chain(&self.latest)
    }
}

impl Index<usize> for Strings {
    type Output = Arc<str>;

    fn index(&self, mut index: usize) -> &Arc<str> {
        for layer in &self.frozen {
            match layer.get_index(index) {
                Some(text) => return text,
                None => index -= layer.len(),
            }
        }
        &self.latest[index]
    }
}

/// Frozen strings are equal only to their own copies.
impl PartialEq for Strings {
    fn eq(&self, other: &Self) -> bool {
        self.frozen.iter().map(Arc::as_ptr).eq(other.frozen.iter().map(Arc::as_ptr))
            && self.latest.as_slice() == other.latest.as_slice()
    }
}
