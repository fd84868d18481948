//! Finds the k-th agent of a kind in O(log n), so that `pick` need not list them all; and at once
//! while none comes or goes.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, fence};
use std::sync::{Arc, Mutex};

use super::World;
use crate::base::count_tree::CountTree;

/// The agents are listed after one pick for so many of them and of their regions, with no change between.
const LISTED_PER_PICK: usize = 8;

/// It is brought up to date only when it is used, so a model that seldom picks pays little for its
/// moves.
#[derive(Default)]
pub(crate) struct PickIndex {
    /// How often it has taken in changes.
    version: AtomicU64,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    /// Of the rosters.
    lengths: CountTree,
    picks_since_change: usize,
    listed: Option<Arc<[u32]>>,
}

/// The slots of those in rosters, in order, which one thread keeps so that it needs no lock.
#[derive(Clone, Default)]
pub(crate) struct Listed {
    version: u64,
    slots: Arc<[u32]>,
}

impl World<'_> {
    /// As `nth_agent`, if the list still holds and has that one.
    #[inline]
    pub fn nth_listed(&self, kind: usize, watch: usize, rank: u32, listed: &Listed) -> Option<u32> {
        let slot = listed.slots.get(rank as usize).filter(|_| self.watches[watch].is_empty())?;
        // If another thread has emptied the watch, it raised the version before.
        fence(Acquire);
        (self.pick_indices[kind].version.load(Relaxed) == listed.version).then_some(*slot)
    }

    /// The slot of the agent with this place in the order of `each_agent`. No roster of the kind
    /// may change meanwhile.
    pub fn nth_agent(&self, kind: usize, watch: usize, rank: u32, listed: &mut Listed) -> u32 {
        let count = self.topologies[self.program.agents[kind].host].count();
        let PickIndex { version, contents } = &self.pick_indices[kind];
        let mut index = contents.lock().expect("workers never unwind");
        if !self.watches[watch].is_empty() {
            version.store(version.load(Relaxed) + 1, Relaxed);
            fence(Release);
            let length = |region| self.roster(kind, region).len();
            match self.take_changes(watch) {
                Some(changed) => {
                    changed.into_iter().for_each(|it| index.lengths.set(it, length(it)))
                }
                None => index.lengths.rebuild((0..count).map(length)),
            }
            index.picks_since_change = 0;
            index.listed = None;
        }
        index.picks_since_change += 1;
        if index.picks_since_change
            > (self.arenas[kind].used() as usize + count as usize) / LISTED_PER_PICK
        {
            let list = || (0..count).flat_map(|region| self.slots_in(kind, region)).collect();
            let slots = index.listed.get_or_insert_with(list).clone();
            *listed = Listed { version: version.load(Relaxed), slots };
        }
        let (region, position) = index.lengths.find(rank);
        if region < count as usize {
            return self.pools[kind]
                .slots(self.roster(kind, region as u32))
                .at(4 * position as usize)
                .get();
        }
        let agents = self.living_slots(kind).map(|slot| (self.agent(kind, slot), slot));
        let mut in_transit: Vec<_> =
            agents.filter(|(it, _)| it.is_in_transit()).map(|(it, slot)| (it.id(), slot)).collect();
        in_transit.select_nth_unstable(position as usize).1.1
    }
}
