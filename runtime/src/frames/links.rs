//! Chooses the links that a frame shows, and works out their colours.

use super::sampling::is_shown;
use super::{Frames, Marks};
use crate::abi::{Kind, Partners, Shape, agent};
use crate::base::memory::Address;
use crate::base::random::{combine, mix};
use crate::execution::Context;
use crate::execution::steps::regions_of;
use crate::table::Value;
use crate::world::World;
use crate::world::links::Ends;

/// A source and a target, laid out as the struct of a function's arguments.
fn arguments_for(world: &World, kinds: [Kind; 2], ends: Ends) -> [u64; 3] {
    let mut arguments = [0; 3];
    let mut place = Address::of(&mut arguments);
    for (kind, index) in kinds.into_iter().zip(ends) {
        if let Kind::Agent(agents) = kind {
            place.set(world.id_of(kind, index));
            place.at(agent::REFERENCE_SLOT).set(index);
            place = place.at(Shape::Agent(agents).size());
        } else {
            place.set(index);
            place = place.at(size_of_val(&index));
        }
    }
    arguments
}

impl Frames {
    pub(super) fn marks_of_links(
        &mut self,
        context: &mut Context,
        layer: usize,
        kind: usize,
        time: f64,
    ) -> Marks {
        let world = context.world;
        let link = &world.program.links[kind];
        for end in link.ends {
            context.fetch(|remote| remote.fetch_all(regions_of(world.program, end)));
        }
        let map = &self.maps[self.layers[layer].map];
        let most_ends = if map.kind.is_none() { self.most_agents(layer) } else { usize::MAX };
        let populations = link.ends.map(|kind| match kind {
            Kind::Region(kind) => world.topologies[kind].count() as usize,
            Kind::Agent(kind) => context.population(kind),
        });
        let id_of = |end: usize, index| world.id_of(link.ends[end], index);
        let place_of = |end: usize, index| {
            let is_shown = is_shown(id_of(end, index), most_ends, populations[end]);
            is_shown.then(|| map.place_of(world, link.ends[end], index)).flatten()
        };
        let mut chosen = Vec::new();
        for source in world.indices_of(link.ends[0]) {
            let Some(start) = place_of(0, source) else { continue };
            for target in world.link_table(link, 0, source).partners(Partners::Targets) {
                let key = combine(mix(id_of(0, source) as u64), id_of(1, target) as u64);
                chosen.extend(place_of(1, target).map(|end| (key, [source, target], [start, end])));
            }
        }
        let most = self.most_points() / 2;
        if chosen.len() > most {
            chosen.select_nth_unstable_by_key(most, |(key, ..)| *key);
            chosen.truncate(most);
        }
        chosen.sort_by_key(|(key, ..)| *key);
        self.layers[layer].is_sampled |= (chosen.len() as i128) < world.tally(link.count);
        let mut points = Vec::new();
        for (key, ends, places) in chosen {
            let arguments = arguments_for(world, link.ends, ends);
            let value =
                world.program.drawings[layer].colour.as_ref().map_or(Value::Int(0), |colour| {
                    context.evaluate(
                        colour.code,
                        (0, key as i64),
                        Address::of_shared(&arguments),
                        time,
                    )
                });
            let value = self.number_for(layer, value);
            points.extend(places.map(|[x, y]| [x, y, value]));
        }
        Marks::Points(points)
    }
}
