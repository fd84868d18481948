//! Chooses the entities that a frame shows, and works out their colours.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::maps::MOST_NODES;
use super::{CELLS_PER_POINT, Frames, MOST_CELLS};
use crate::abi::{Drawing, Kind};
use crate::base::memory::Address;
use crate::base::random::mix;
use crate::execution::Context;
use crate::table::Value;
use crate::world::is_among;

/// One cell or point.
#[derive(Serialize, Deserialize)]
pub(crate) struct Mark {
    pub(super) value: Value,
    pub(super) place: [f32; 2],
    pub(super) id: i64,
    /// By which the marks of several ranks are put in order.
    pub region: u32,
    /// Those come last and by id, whichever rank has them.
    pub(super) is_in_transit: bool,
}

/// Whether an entity is among about `most` of a population. Going by a hash of the id shows the
/// same ones from one frame to the next.
pub(super) fn is_shown(id: i64, most: usize, population: usize) -> bool {
    let bound = 0.9 * (most as f64 / population as f64) * u64::MAX as f64;
    population <= most || (mix(id as u64) as f64) < bound
}

impl Frames {
    pub(super) fn most_points(&self) -> usize {
        MOST_CELLS / self.layers.len() / CELLS_PER_POINT
    }

    pub(super) fn most_agents(&self, layer: usize) -> usize {
        let is_free = self.maps[self.layers[layer].map].kind.is_none();
        self.most_points().min(if is_free { MOST_NODES } else { usize::MAX })
    }

    pub(super) fn shows_cells(&self, layer: usize, population: usize) -> bool {
        let layer = &self.layers[layer];
        !layer.is_of_agents
            || population > self.most_points()
                && self.maps[layer.map].shows_crowds_as_cells(population)
    }

    /// The marks of a layer in some regions, in collection order.
    pub(crate) fn sample(
        &self,
        context: &mut Context,
        layer: usize,
        time: f64,
        population: usize,
        runs: &[Range<u32>],
    ) -> Vec<Mark> {
        let world = context.world;
        let map = &self.maps[self.layers[layer].map];
        let Drawing { kind, colour, .. } = &world.program.drawings[layer];
        let mut value_of = |entity| {
            colour.as_ref().map_or(Value::Int(0), |colour| {
                context.evaluate(colour.code, entity, Address::default(), time)
            })
        };
        let cells = map.regions.iter().copied().filter(|&id| is_among(runs, id));
        let cell =
            |region, id, value| Mark { value, place: [0.0; 2], id, region, is_in_transit: false };
        let Kind::Agent(kind) = *kind else {
            return cells.map(|id| cell(id, id.into(), value_of((id, id.into())))).collect();
        };
        let entity = |slot| (slot, world.agent(kind, slot).id());
        // A colour may make rank 0 give back what it has borrowed, so all are chosen first.
        if self.shows_cells(layer, population) {
            let firsts: Vec<_> =
                cells.map(|id| (id, world.slots_in(kind, id).next().map(entity))).collect();
            return firsts
                .into_iter()
                .map(|(region, first)| {
                    cell(
                        region,
                        first.map_or(-1, |it| it.1),
                        first.map_or(Value::Missing, &mut value_of),
                    )
                })
                .collect();
        }
        let most = self.most_agents(layer);
        let mut chosen = Vec::new();
        world.each_agent_in(kind, runs, |slot| {
            let agent = world.agent(kind, slot);
            let entity = entity(slot);
            let place = is_shown(entity.1, most, population)
                .then(|| map.place_of(world, Kind::Agent(kind), slot))
                .flatten();
            chosen.extend(place.map(|place| (entity, place, agent.host(), agent.is_in_transit())));
        });
        chosen
            .into_iter()
            .map(|(entity, place, region, is_in_transit)| Mark {
                region,
                value: value_of(entity),
                place,
                id: entity.1,
                is_in_transit,
            })
            .collect()
    }
}
