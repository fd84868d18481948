//! Keeps a query's totals for each block of regions, and redoes only the blocks that have changed.

use std::ops::Range;

use super::steps::regions_of;
use super::{Context, Status};
use crate::abi::{CachedQuery, Code, EVERYTHING, Merge};
use crate::base::exact_sum::ExactSum;
use crate::base::memory::Address;

/// The regions in a block. An exact sum is large, and slow to merge.
const BLOCK: u32 = 64;
const BLOCK_OF_EXACT_SUMS: u32 = 1024;

#[derive(Default)]
pub(super) struct QueryCache {
    /// The arguments and the globals of the last time.
    inputs: Vec<u8>,
    /// The totals of all blocks together, and then those of each. Empty if they are not known.
    totals: Vec<u64>,
}

impl Context<'_> {
    /// Leaves the totals among the arguments. Gives `false` if so much has changed that the caller
    /// had better go through the whole kind.
    pub fn reduce_from_cache(&mut self, index: usize, arguments: Address) -> bool {
        if !self.await_turns(EVERYTHING, 0) {
            return false;
        }
        let world = self.world;
        let CachedQuery { query, watch, globals } = &world.program.cached_queries[index];
        self.query_caches.resize_with(world.program.cached_queries.len(), QueryCache::default);
        let mut inputs = Vec::new();
        arguments.append_to(&mut inputs, query.size);
        world.append_globals(globals, &mut inputs);
        let QueryCache { inputs: earlier, mut totals } =
            std::mem::take(&mut self.query_caches[index]);
        let changed = world.take_changes(*watch).filter(|_| inputs == earlier);
        self.query_caches[index].inputs = inputs;
        let Some(mut blocks) = changed else { return false };

        let count = world.topologies[regions_of(world.program, query.kind)].count();
        let length =
            if query.totals.contains(&Merge::ExactSum) { BLOCK_OF_EXACT_SUMS } else { BLOCK };
        let size: usize = query.totals.iter().map(|merge| merge.size()).sum();
        if totals.is_empty() {
            blocks = (0..count.div_ceil(length)).collect();
            totals = vec![0; (blocks.len() + 1) * size / 8];
        } else {
            blocks.iter_mut().for_each(|id| *id /= length);
            blocks.dedup();
        }
        let whole = Address::of(totals.as_mut_slice());
        let mut words = vec![0_u64; query.size / 8];
        let fresh = Address::of(words.as_mut_slice());
        for block in blocks {
            fresh.copy_from(arguments, query.size);
            let ids = block * length..count.min((block + 1) * length);
            self.call_on_regions(query.code, std::slice::from_ref(&ids), fresh);
            if self.status != Status::Running {
                return false;
            }
            let kept = whole.at((block as usize + 1) * size);
            let mut offset = 0;
            for &merge in &query.totals {
                replace_part(merge, [whole, kept, fresh].map(|place| place.at(offset)));
                offset += merge.size();
            }
        }
        match query.totals[..] {
            [Merge::SettledBy(value)] if whole.get::<u64>() > 0 => arguments.set(value),
            [Merge::SettledBy(_)] => {}
            _ => arguments.copy_from(whole, size),
        }
        self.query_caches[index].totals = totals;
        true
    }

    /// Calls the code of a query. One over regions takes one run of them.
    pub(super) fn call_on_regions(&mut self, code: Code, runs: &[Range<u32>], arguments: Address) {
        runs.clone_into(&mut self.queried);
        let ids = runs.first().cloned().unwrap_or_default();
        self.call(code, (ids.start, ids.end.into()), arguments, None);
    }
}

/// Puts a block's new total in the place of its old one. For `any` and `all`, the whole counts the
/// blocks that settle them.
fn replace_part(merge: Merge, [whole, old, new]: [Address; 3]) {
    match merge {
        Merge::Sum => whole.set(whole.get::<i64>() - old.get::<i64>() + new.get::<i64>()),
        Merge::WideSum => whole.set(whole.get::<i128>() - old.get::<i128>() + new.get::<i128>()),
        Merge::ExactSum => whole.update(|sum: &mut ExactSum| {
            sum.merge(old.get::<ExactSum>().negated());
            sum.merge(new.get());
        }),
        Merge::SettledBy(value) => {
            new.set(i64::from(new.get::<i64>() == value));
            return replace_part(Merge::Sum, [whole, old, new]);
        }
        Merge::Extreme { .. } => unreachable!("it cannot be taken out again, so it is not cached"),
    }
    old.copy_from(new, merge.size());
}
