//! Describes one entity, or the globals, for a person who looks at a run.

use super::subject::Subject;
use super::variables::{Target, brief, index_of, spell_time};
use crate::abi::{Kind, Partners, Variable};
use crate::driver::Driver;
use crate::space::Topology;
use crate::world::World;

/// Of each list of agents, partners or events.
const MOST_LISTED: usize = 12;

/// A region or an agent as it is.
#[derive(Debug)]
pub struct Inspection {
    /// That of a graph's node.
    pub label: Option<String>,
    /// The name and the value of each, after `here`.
    pub fields: Vec<(String, String)>,
    /// Its agents and its partners, by kind or link: how many there are, and the first of them.
    pub others: Vec<(String, usize, Vec<String>)>,
    /// How many events are pending for it, and the time and the call of the first.
    pub events: (usize, Vec<(String, String)>),
}

fn named_value(world: &World, target: Target, index: u32) -> Option<(String, String)> {
    let value = target.read(world, index, |shape, place| brief(world.program, shape, place))?;
    Some((target.own_name(world.program), value)).filter(|(name, _)| !name.starts_with('<'))
}

/// None if its agent does not live, or its list is too short.
pub(crate) fn value_of(world: &World, target: Target) -> Option<String> {
    let index = target.slot.owner().map_or(Some(0), |owner| index_of(world, owner))?;
    named_value(world, target, index).map(|(_, value)| value)
}

pub(crate) fn globals(world: &World) -> Vec<(String, String)> {
    let globals = (0..world.program.globals.len()).map(Variable::Global);
    let all = globals.chain((0..world.program.counters.len()).map(Variable::Counter));
    all.filter_map(|variable| named_value(world, Target::whole(variable, 0), 0)).collect()
}

/// None if it does not live.
pub(crate) fn inspect(driver: &mut Driver, (kind, id): (Kind, i64)) -> Option<Inspection> {
    let world = driver.context.world;
    let program = world.program;
    let index = index_of(world, (kind, id))?;
    let (host, label) = match kind {
        Kind::Agent(kind) => ((!program.is_placeless(kind)).then_some(Variable::Host(kind)), None),
        Kind::Region(kind) => match &program.regions[kind].topology {
            Topology::Graph(graph) => (None, graph.labels.get(index as usize)),
            _ => (None, None),
        },
    };
    let fields = (0..program.fields_of(kind).len()).map(|field| Variable::Field(kind, field));
    let fields = host.into_iter().chain(fields).map(|variable| Target::whole(variable, id));
    let listed = |title: &str, kind: Kind, indices: Vec<u32>| {
        let first = indices.iter().take(MOST_LISTED);
        let names = first.map(|&index| program.spell(kind, world.id_of(kind, index)));
        (title.to_owned(), indices.len(), names.collect())
    };
    let hosted = world.hosted_by(kind).map(|agents| {
        let slots = world.slots_in(agents, index).collect();
        listed(&program.agents[agents].name, Kind::Agent(agents), slots)
    });
    let partners = world.link_tables(kind, index).map(|(link, table, partners)| {
        listed(&program.links[link].name, partners, table.partners(Partners::All).collect())
    });
    let mut events = Vec::new();
    driver.scheduler.engine().each_pending(&mut |event| {
        let is_own = Subject::Event(event).entity(world) == (kind, index);
        events.extend((is_own && world.is_live(event)).then_some(*event));
    });
    events.sort();
    let first = events.iter().take(MOST_LISTED);
    let first = first.map(|it| (spell_time(it.time()), Subject::Event(it).spell_call(world)));
    Some(Inspection {
        label: label.map(|label| label.to_string()),
        fields: fields.filter_map(|target| named_value(world, target, index)).collect(),
        others: hosted.chain(partners).filter(|(_, count, _)| *count > 0).collect(),
        events: (events.len(), first.collect()),
    })
}
