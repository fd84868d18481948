//! A set of indices that any thread can add to, and that gives up when it grows large.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

/// Nothing may be added while it is taken. It starts full.
pub(crate) struct ChangeSet {
    bits: Vec<AtomicU64>,
    /// A bit for each word that is not 0, so that taking a few of millions is quick.
    summary: Vec<AtomicU64>,
    /// Threads may lose some of each other's counts, which only delays the giving up.
    len: AtomicUsize,
    most: usize,
    /// Then every index counts as a member.
    is_full: AtomicBool,
}

impl ChangeSet {
    /// For indices below `count`. It is full once it holds more than `most`.
    pub fn new(count: u32, most: usize) -> Self {
        let words = |bits: usize| (0..bits.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        Self {
            bits: words(count as usize),
            summary: words((count as usize).div_ceil(64)),
            len: AtomicUsize::new(0),
            most,
            is_full: AtomicBool::new(true),
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.is_full.load(Relaxed)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.is_full() && self.len.load(Relaxed) == 0
    }

    pub fn fill(&self) {
        self.is_full.store(true, Relaxed);
    }

    /// Says whether it is new.
    #[inline]
    pub fn insert(&self, index: u32) -> bool {
        let word = index as usize / 64;
        let bit = 1 << (index % 64);
        if self.is_full() || self.bits[word].load(Relaxed) & bit != 0 {
            return false;
        }
        if self.bits[word].fetch_or(bit, Relaxed) == 0 {
            self.summary[word / 64].fetch_or(1 << (word % 64), Relaxed);
        }
        let len = self.len.load(Relaxed) + 1;
        self.len.store(len, Relaxed);
        if len > self.most {
            self.fill();
        }
        true
    }

    /// Empties it, and gives its members in order, or none if it was full.
    pub fn take(&self) -> Option<Vec<u32>> {
        let is_full = self.is_full();
        let mut members = Vec::with_capacity(if is_full { 0 } else { self.len.load(Relaxed) });
        for (group, summary) in self.summary.iter().enumerate() {
            for word in take_bits(summary, group) {
                members.extend(
                    take_bits(&self.bits[word], word).map(|it| it as u32).filter(|_| !is_full),
                );
            }
        }
        self.len.store(0, Relaxed);
        self.is_full.store(self.most == 0, Relaxed);
        (!is_full).then_some(members)
    }
}

/// Clears the word with this index, and gives the indices of the bits that were set.
#[inline]
fn take_bits(word: &AtomicU64, index: usize) -> impl Iterator<Item = usize> + use<> {
    let bits = Some(word.load(Relaxed)).filter(|&bits| bits != 0);
    bits.inspect(|_| word.store(0, Relaxed));
    std::iter::successors(bits, |bits| Some(bits & (bits - 1)).filter(|&rest| rest != 0))
        .map(move |bits| 64 * index + bits.trailing_zeros() as usize)
}

#[cfg(test)]
mod tests {
    use super::ChangeSet;

    #[test]
    fn gives_its_members_in_order_until_they_are_too_many() {
        let set = ChangeSet::new(10_000, 4);
        assert_eq!(set.take(), None);
        let is_new = [9_999, 0, 4_096, 0, 63].map(|index| set.insert(index));
        assert_eq!(is_new, [true, true, true, false, true]);
        assert_eq!(set.take(), Some(vec![0, 63, 4_096, 9_999]));
        (0..5).for_each(|index| _ = set.insert(100 * index));
        assert_eq!(set.take(), None);
        assert_eq!(set.take(), Some(Vec::new()));
    }
}
