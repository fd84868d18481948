//! Decides which regions a step must visit: those whose calls might do something.
//!
//! Tracking the changes costs more than it saves if many are awake. The step then runs everywhere
//! without it, and tries again after ever longer pauses.

use super::tiling::{Selection, Tiling};
use crate::abi::Sleep;
use crate::base::change_set::ChangeSet;
use crate::base::memory::Address;
use crate::world::World;
use crate::world::watches::change_set_for;

/// The most firings between two tries.
const LONGEST_PAUSE: u32 = 31;
/// As many regions may be awake for each that may have changed.
const WOKEN_PER_CHANGE: f64 = 4.0;

/// What is kept about one step from one firing to the next.
pub(super) struct Sleeper {
    /// The arguments and the globals of the last firing.
    inputs: Vec<u8>,
    was_tracked: bool,
    /// The firings left of this pause, and the length of the next.
    pause_left: u32,
    next_pause: u32,
    /// Empty between firings.
    woken: ChangeSet,
}

impl Sleeper {
    pub fn new(world: &World, sleep: &Sleep, share: Option<f64>) -> Self {
        let watch = &world.program.watches[sleep.own];
        let woken =
            change_set_for(world.program, watch, share.or(Some(WOKEN_PER_CHANGE * watch.share)));
        woken.take();
        Self { inputs: Vec::new(), was_tracked: false, pause_left: 0, next_pause: 0, woken }
    }

    /// Begins a firing that tracks nothing, if this is the time for one.
    pub fn pauses(&mut self, world: &World, sleep: &Sleep) -> bool {
        let Some(left) = self.pause_left.checked_sub(1) else { return false };
        self.pause_left = left;
        self.was_tracked = false;
        let told = sleep.compared.iter().flat_map(|compared| &compared.watches);
        let own = sleep.around.iter().map(|(watch, _)| watch).chain([&sleep.own]);
        told.chain(own).for_each(|&watch| world.watches[watch].fill());
        true
    }

    /// Begins a firing, while nothing else runs. Gives none if it tracks nothing.
    pub fn begin(
        &mut self,
        world: &World,
        sleep: &Sleep,
        (arguments, size): (Address, usize),
        tiling: Tiling,
    ) -> Option<Selection> {
        if self.pauses(world, sleep) {
            return None;
        }
        let mut inputs = Vec::new();
        arguments.append_to(&mut inputs, size);
        world.append_globals(&sleep.globals, &mut inputs);
        let woken = self.wake(world, sleep).filter(|_| inputs == self.inputs);
        self.inputs = inputs;
        if woken.is_some() {
            self.next_pause = 0;
        } else if self.was_tracked {
            self.pause_left = self.next_pause;
            self.next_pause = (2 * self.next_pause + 1).min(LONGEST_PAUSE);
            if self.pauses(world, sleep) {
                return None;
            }
        }
        self.was_tracked = true;
        let kind = world.program.watches[sleep.own].regions;
        let runs = match woken {
            Some(mut ids) => {
                ids.retain(|&id| world.partition.owns(kind, id));
                ids.chunk_by(|a, b| a + 1 == *b)
                    .map(|run| run[0]..run[0] + run.len() as u32)
                    .collect()
            }
            None => world.partition.own(kind),
        };
        Some(Selection::new(runs, tiling))
    }

    /// The regions in and around which something has changed, or none if they are too many.
    fn wake(&self, world: &World, sleep: &Sleep) -> Option<Vec<u32>> {
        let own = world.take_changes(sleep.own);
        let Some((watch, hops)) = sleep.around else { return own };
        let (own, mut frontier) = own.zip(world.take_changes(watch))?;
        let topology = &world.topologies[world.program.watches[watch].regions];
        frontier.iter().for_each(|&id| _ = self.woken.insert(id));
        for _ in 0..hops {
            for id in std::mem::take(&mut frontier) {
                if self.woken.is_full() {
                    break;
                }
                topology.each_adjacent(id, |other| {
                    frontier.extend(self.woken.insert(other).then_some(other))
                });
            }
        }
        own.into_iter().for_each(|id| _ = self.woken.insert(id));
        self.woken.take()
    }
}
