//! Notes the regions in which something has changed, for those who would otherwise look at all.
//!
//! Undoing leaves the notes in place, since one too many only costs time.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::World;
use crate::abi::{Program, Watch};
use crate::base::change_set::ChangeSet;

/// Who wants to hear when an agent of one kind joins or leaves a region.
pub(crate) struct RosterHook {
    /// It is called if the agent has fewer fellows there than this: 0 for never, 1 for the sake of
    /// the vacancies, or any number for an occupant map or a watch with room. So one test does for all.
    pub below: AtomicU32,
    /// The same while the watches are full.
    least_below: u32,
    watches: Vec<usize>,
}

impl RosterHook {
    pub(super) fn new(program: &Program, kind: usize) -> Self {
        let tracks_vacancies = program.regions[program.agents[kind].host].tracks_vacancies;
        let has_maps = !program.agents[kind].occupant_maps.is_empty();
        let least_below = if has_maps { u32::MAX } else { tracks_vacancies.into() };
        let watches = 0..program.watches.len();
        Self {
            below: AtomicU32::new(least_below),
            least_below,
            watches: watches.filter(|&it| program.watches[it].agents.contains(&kind)).collect(),
        }
    }
}

pub(crate) fn change_set_for(program: &Program, watch: &Watch, share: Option<f64>) -> ChangeSet {
    let count = program.regions[watch.regions].topology.count();
    ChangeSet::new(count, (f64::from(count) * share.unwrap_or(watch.share)).ceil() as usize)
}

impl World<'_> {
    /// Notes that the agents of a kind in a region are others than before, or have moved within it.
    #[inline]
    pub fn note_roster_change(&self, kind: usize, region: u32) {
        let hook = &self.roster_hooks[kind];
        if !hook.watches.is_empty() && hook.below.load(Relaxed) == u32::MAX {
            hook.watches.iter().for_each(|&watch| _ = self.watches[watch].insert(region));
            if hook.watches.iter().all(|&watch| self.watches[watch].is_full()) {
                hook.below.store(hook.least_below, Relaxed);
            }
        }
    }

    /// The watches on a kind of region that have room.
    pub fn open_watches(&self, kind: usize) -> impl Iterator<Item = &ChangeSet> {
        let all = self.watches.iter().zip(&self.program.watches);
        all.filter(move |(set, watch)| watch.regions == kind && !set.is_full()).map(|(set, _)| set)
    }

    /// The regions that have changed since the last call, in order, or none if any may have.
    pub fn take_changes(&self, watch: usize) -> Option<Vec<u32>> {
        for &kind in &self.program.watches[watch].agents {
            self.roster_hooks[kind].below.store(u32::MAX, Relaxed);
        }
        self.watches[watch].take()
    }
}
