//! Looks at a run on one machine as it stands, for a person who watches it.

use super::{Engines, Run};
use crate::abi::Kind;
use crate::audit::{self, Inspection, Target};
use crate::driver::on_stack_for;
use crate::frames::Frames;
use crate::report::RunError;

impl Run {
    /// Leaves one frame in `frames`, whose maps are kept if it has any.
    pub fn draw_now(&mut self, frames: &mut Frames, time: f64) -> Result<(), RunError> {
        self.engines.with_dependent_mut(|_, Engines { driver, .. }| {
            let program = driver.context.world.program;
            on_stack_for(program, || frames.draw_only(&mut driver.context, time))
                .map_err(RunError::Resources)
        })
    }

    /// The map that shows an entity, and its place there as a point of a frame has it.
    pub fn place_of(&self, frames: &Frames, entity: (Kind, i64)) -> Option<(usize, [f32; 2])> {
        let world = &self.shared().world;
        frames.place_of(world, entity.0, audit::index_of(world, entity)?)
    }

    /// None if it does not live.
    pub fn inspect(&mut self, entity: (Kind, i64)) -> Option<Inspection> {
        self.engines.with_dependent_mut(|_, engines| audit::inspect(&mut engines.driver, entity))
    }

    /// The globals and the counters, each with its value.
    pub fn show_globals(&self) -> Vec<(String, String)> {
        audit::globals(&self.shared().world)
    }

    /// None if its agent does not live, or its list is too short.
    pub fn show(&self, target: Target) -> Option<String> {
        audit::value_of(&self.shared().world, target)
    }

    /// The ids of the first living agents of a kind, or of the first regions.
    pub fn first_ids(&self, kind: Kind, most: usize) -> Vec<i64> {
        let world = &self.shared().world;
        let mut ids: Vec<_> =
            world.indices_of(kind).iter().map(|&it| world.id_of(kind, it)).collect();
        ids.sort_unstable();
        ids.truncate(most);
        ids
    }
}
