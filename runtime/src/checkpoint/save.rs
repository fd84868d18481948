//! Writes the state. `restore` reads the same parts in the same order.

use std::io::{self, Write};
use std::ops::Range;

use super::codec::{SharedWriting, Writer};
use super::values::{self, spell};
use super::{FLOAT_COUNTER, INT_COUNTER, JOURNEY, columns_of, frames, links};
use crate::abi::{Kind, Part};
use crate::base::event::NO_TIMER;
use crate::driver::Clock;
use crate::engines::EventEngine;
use crate::frames::Frames;
use crate::world::World;
use crate::world::guests::{NOT_BEGUN, guests_in};

/// On a cluster all ranks do this together, with each event on the rank of its target.
pub(crate) fn save(
    out: &mut dyn Write,
    world: &World,
    clock: &Clock,
    engine: &mut dyn EventEngine,
    frames: Option<&Frames>,
    peers: Option<&dyn SharedWriting>,
) -> io::Result<()> {
    let program = world.program;
    let mut writer = Writer::new(out, peers);
    let out = &mut writer;
    write_clock(out, clock);
    out.long(world.script_sends().get());
    out.list(program.strings.iter(), |out, text| out.text(text));
    let slots: Vec<_> = (0..program.agents.len())
        .map(|kind| {
            let mut slots = Vec::new();
            world.each_own_agent(kind, |slot| slots.push(slot));
            slots
        })
        .collect();
    let entities = &Entities { world, slots: &slots };
    out.list(0..slots.len(), |out, kind| write_agents(out, entities, kind));
    out.list(program.globals.iter(), |out, global| {
        out.text(&global.name);
        out.text(&spell(program, &global.shape));
        values::write(out, &global.shape, world.state().at(global.offset));
    });
    out.list(program.counters.iter(), |out, counter| {
        out.text(&counter.name);
        out.text(if counter.is_float { FLOAT_COUNTER } else { INT_COUNTER });
        if counter.is_float {
            out.list(world.exact_tally(counter.offset).to_words().into_iter(), |out, word| {
                out.long(word as u64)
            });
        } else {
            out.bytes(&world.tally(counter.offset).to_le_bytes());
        }
    });
    out.list(program.kinds().collect::<Vec<_>>().into_iter(), |out, kind| {
        write_columns(out, entities, kind)
    });
    out.list(slots.iter().enumerate(), |out, (kind, slots)| write_shares(out, world, kind, slots));
    links::write(out, entities);
    write_events(out, world, engine);
    out.flag(frames.is_some());
    frames.into_iter().for_each(|drawn| frames::write(out, drawn));
    writer.finish()
}

/// Those that this rank holds.
pub(super) struct Entities<'a> {
    pub world: &'a World<'a>,
    /// For each kind of agent, in collection order.
    slots: &'a [Vec<u32>],
}

impl Entities<'_> {
    fn count(&self, kind: Kind) -> usize {
        match kind {
            Kind::Region(kind) => self.world.partition.own(kind).iter().map(Range::len).sum(),
            Kind::Agent(kind) => self.slots[kind].len(),
        }
    }

    /// Those of all ranks come in collection order, but for the order of agents in transit.
    pub fn write_each(&self, out: &mut Writer, kind: Kind, write: impl Fn(&mut Writer, u32)) {
        let world = self.world;
        let agents = match kind {
            Kind::Region(kind) => {
                return out.by_region(world, kind, |out, ids| ids.for_each(|id| write(out, id)));
            }
            Kind::Agent(agents) => agents,
        };
        let place = |&slot: &u32| world.agent(agents, slot).place_in_order().0;
        let mut rest = self.slots[agents].as_slice();
        out.by_region(world, world.program.agents[agents].host, |out, ids| {
            let count = rest.iter().take_while(|slot| place(slot) < ids.end).count();
            rest.split_off(..count).into_iter().flatten().for_each(|&slot| write(out, slot));
        });
        out.in_turns(|out| rest.iter().for_each(|&slot| write(out, slot)));
    }
}

pub(super) fn write_clock(out: &mut Writer, clock: &Clock) {
    [
        clock.time,
        clock.last_event_time,
        clock.last_script_time,
        clock.stopped_at.unwrap_or(f64::INFINITY),
    ]
    .into_iter()
    .for_each(|time| out.float(time));
    [clock.events, clock.turns, clock.steps].into_iter().for_each(|count| out.long(count));
    out.list(clock.firings.iter().copied(), Writer::long);
}

/// They come in collection order, which also restores the rosters.
fn write_agents(out: &mut Writer, entities: &Entities, kind: usize) {
    let world = entities.world;
    let layout = &world.program.agents[kind];
    out.text(&layout.name);
    out.text(layout.arrival.map_or("", |_| JOURNEY));
    out.total(entities.count(Kind::Agent(kind)));
    entities.write_each(out, Kind::Agent(kind), |out, slot| {
        let agent = world.agent(kind, slot);
        out.long(agent.id() as u64);
        out.word(agent.host());
        if layout.arrival.is_some() {
            let journey = agent.journey();
            out.flag(agent.is_in_transit());
            out.long(journey.arrival_bits);
            [journey.gate, journey.last_held].into_iter().for_each(|word| out.word(word));
            out.long(journey.departed_bits);
            [journey.departed_order, journey.departed_depth, journey.carried, journey.origin]
                .into_iter()
                .for_each(|word| out.word(word));
        }
    });
}

fn write_columns(out: &mut Writer, entities: &Entities, kind: Kind) {
    let world = entities.world;
    out.text(world.program.name_of(kind));
    out.total(entities.count(kind));
    out.list(
        columns_of(world.program, kind).into_iter(),
        |out, (name, Part { shape, column, .. })| {
            out.text(&name);
            out.text(&spell(world.program, shape));
            entities.write_each(out, kind, |out, index| {
                values::write(out, shape, world.cell(kind, *column, index))
            });
        },
    );
}

/// Each is a region among all, an agent, and the order of the event that is to begin it if it has
/// not. A region's guests come in their order.
fn write_shares(out: &mut Writer, world: &World, kind: usize, slots: &[u32]) {
    let layout = &world.program.agents[kind];
    let mut shares = Vec::new();
    for &(regions, column) in layout.sharing.iter().flat_map(|sharing| &sharing.guest_books) {
        let regions = &world.program.regions[regions];
        for id in 0..regions.topology.count() {
            shares.extend(
                guests_in(world.region_cell(column, id))
                    .map(|line| (regions.first + id, line.slot, None)),
            );
        }
    }
    for &slot in slots {
        shares.extend(
            world
                .shares_of(kind, slot)
                .filter(|share| share.seat == NOT_BEGUN)
                .map(|share| (share.region, slot, Some(share.ticket))),
        );
    }
    out.text(&layout.name);
    out.list(shares.into_iter(), |out, (region, slot, ticket)| {
        out.word(region);
        out.long(world.agent(kind, slot).id() as u64);
        out.flag(ticket.is_some());
        ticket.into_iter().for_each(|ticket| out.long(ticket));
    });
}

/// Cancelled timers are left out, so a timer needs no epoch.
fn write_events(out: &mut Writer, world: &World, engine: &mut dyn EventEngine) {
    let program = world.program;
    let mut by_handler = vec![Vec::new(); world.routes.len()];
    engine.each_pending(&mut |event| {
        by_handler[event.handler as usize].extend(world.is_live(event).then_some(*event))
    });
    out.list(world.routes.iter().zip(by_handler), |out, (route, events)| {
        out.text(&program.handler_name(route.handler));
        out.text(&spell(program, &route.handler.arguments));
        out.shared_list(events.iter(), |out, event| {
            out.long(event.time_bits);
            out.word(event.depth);
            out.long(event.order);
            if route.is_agent {
                out.long(event.agent_id() as u64)
            } else {
                out.word(event.target - route.first)
            }
            out.flag(event.epoch != NO_TIMER);
            values::write(out, &route.handler.arguments, route.arguments(event));
        });
    });
}
