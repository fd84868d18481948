//! Finds what a step's task depends on: the phase before, in the tiles around it.

use super::ring::NAMED;
use crate::execution::steps::StepState;
use crate::world::World;

#[derive(Default)]
pub(super) struct Wavefront {
    /// For each kind of region and tile, the highest of the tiles around it.
    surroundings: Vec<Vec<Vec<u32>>>,
    /// For each kind of region, the number of the first task of its latest phase, or 0.
    latest: Vec<u64>,
}

impl Wavefront {
    /// Gives the number of the first task of the phase before.
    pub fn begin_phase(
        &mut self,
        world: &World,
        step_state: &StepState,
        kind: usize,
        first: u64,
    ) -> u64 {
        self.latest.resize(step_state.tile_sets().len(), 0);
        self.surroundings.resize(step_state.tile_sets().len(), Vec::new());
        if self.surroundings[kind].is_empty() {
            // One radius for all steps also keeps apart the last phase of one and the first of the
            // next.
            let radius =
                world.program.steps.iter().filter_map(|step| step.radius.as_ref().ok()).max();
            self.surroundings[kind] = step_state.tile_sets()[kind].tiling.surroundings(
                &world.topologies[kind],
                radius.copied().unwrap_or(0),
                NAMED + 1,
            );
        }
        std::mem::replace(&mut self.latest[kind], first)
    }

    /// The latest first. A task that has more than the ring names waits for all before the last of
    /// these.
    pub fn dependences(&self, kind: usize, tile: u32, before: u64) -> impl Iterator<Item = u64> {
        self.surroundings[kind][tile as usize]
            .iter()
            .filter(move |_| before > 0)
            .map(move |&other| before + u64::from(other))
    }
}
