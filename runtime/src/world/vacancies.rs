//! An index of the regions of one kind that host no agent, which finds the k-th in O(log n).

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::base::random::Stream;

/// Each count covers this many of the level below.
const FAN_OUT: usize = 16;
/// While at least one region in this many is vacant, trying a few at random is quicker.
const TRIES: u32 = 16;

/// Threads change it at once, for different regions. It is read only while one holds the whole
/// world.
pub(crate) struct Vacancies {
    regions: u32,
    /// A set bit is an occupied region, or lies beyond the last.
    taken: Vec<AtomicU64>,
    /// Counts of vacant regions, from the finest up to the one total.
    levels: Vec<Vec<AtomicU32>>,
}

impl Vacancies {
    pub fn new(regions: u32) -> Self {
        let parts = |size: usize| {
            (0..regions as usize).step_by(size).map(move |start| size.min(regions as usize - start))
        };
        let mut levels = Vec::<Vec<_>>::new();
        let mut size = 64;
        while levels.last().is_none_or(|level| level.len() > 1) {
            size *= FAN_OUT;
            levels.push(parts(size).map(|count| AtomicU32::new(count as u32)).collect());
        }
        Self {
            regions,
            taken: parts(64).map(|count| u64::MAX.unbounded_shl(count as u32).into()).collect(),
            levels,
        }
    }

    /// Makes a vacant region occupied, or the reverse. A thread that is alone needs no locked
    /// operations.
    #[inline]
    pub fn flip(&self, region: u32, is_alone: bool) {
        let mut index = region as usize / 64;
        let bit = 1 << (region % 64);
        let word = &self.taken[index];
        let before = if is_alone { word.load(Relaxed) } else { word.fetch_xor(bit, Relaxed) };
        if is_alone {
            word.store(before ^ bit, Relaxed);
        }
        let change = if before & bit == 0 { u32::MAX } else { 1 };
        for level in &self.levels {
            index /= FAN_OUT;
            if is_alone {
                level[index].store(level[index].load(Relaxed).wrapping_add(change), Relaxed);
            } else {
                level[index].fetch_add(change, Relaxed);
            }
        }
    }

    /// Uniform, and decided by the stream and the present occupancy alone.
    pub fn draw(&self, stream: &mut Stream) -> Option<u32> {
        let vacant = self.levels[self.levels.len() - 1][0].load(Relaxed);
        if vacant >= self.regions.div_ceil(TRIES) {
            let mut tries = (0..TRIES).map(|_| stream.below(self.regions.into()) as u32);
            let is_vacant = |region: &u32| {
                self.taken[*region as usize / 64].load(Relaxed) >> (region % 64) & 1 == 0
            };
            if let Some(region) = tries.find(is_vacant) {
                return Some(region);
            }
        }
        (vacant > 0).then(|| self.nth(stream.below(vacant.into()) as u32))
    }

    fn nth(&self, mut rank: u32) -> u32 {
        let mut descend = |parent: usize, count_of: &dyn Fn(usize) -> u32| {
            let mut child = parent * FAN_OUT;
            while let Some(rest) = rank.checked_sub(count_of(child)) {
                rank = rest;
                child += 1;
            }
            child
        };
        let finest = self
            .levels
            .iter()
            .rev()
            .skip(1)
            .fold(0, |parent, level| descend(parent, &|child| level[child].load(Relaxed)));
        let word = descend(finest, &|child| self.taken[child].load(Relaxed).count_zeros());
        let vacant = (0..rank).fold(!self.taken[word].load(Relaxed), |bits, _| bits & (bits - 1));
        word as u32 * 64 + vacant.trailing_zeros()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_every_vacant_region_by_its_rank() {
        for regions in [1, 63, 64, 65, 1024, 1025, 20_000] {
            let vacancies = Vacancies::new(regions);
            let mut is_taken = vec![false; regions as usize];
            let mut stream = Stream(1);
            for step in 0..2 * regions {
                let region = stream.below(regions.into()) as u32;
                vacancies.flip(region, step % 2 == 0);
                is_taken[region as usize] ^= true;
            }
            let vacant = (0..regions).filter(|&region| !is_taken[region as usize]);
            assert!(vacant.zip(0..).all(|(region, rank)| vacancies.nth(rank) == region));
        }
    }
}
