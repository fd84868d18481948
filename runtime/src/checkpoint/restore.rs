//! Reads the state into a new world, and trusts none of it.

use std::collections::BTreeMap;

use super::codec::{Read, Reader, require};
use super::values::{Names, OUT_OF_MEMORY, spell, zeroed};
use super::{FLOAT_COUNTER, INT_COUNTER, JOURNEY, columns_of, frames, links};
use crate::abi::{Journey, Kind, MAX_EVENT_DEPTH, Part, Role};
use crate::base::event::{Event, NO_TIMER};
use crate::base::exact_sum::ExactSum;
use crate::driver::{Clock, Driver};
use crate::execution::Context;
use crate::frames::Frames;
use crate::world::World;
use crate::world::guests::{NOT_BEGUN, Share};

/// Events that are held for an agent in transit go a little deeper than any chain of zero delays.
const DEEPEST: usize = 100 * MAX_EVENT_DEPTH as usize;

pub(crate) fn restore(state: &[u8], driver: &mut Driver, frames: Option<&mut Frames>) -> Read<()> {
    let context = &mut driver.context;
    let world = context.world;
    let input = &mut Reader(state);
    let program = world.program;
    let clock = read_clock(input)?;
    require(
        clock.firings.len() == program.scripts.len() + program.records.len(),
        "number of scripts",
    )?;
    world.script_sends().set(input.tally()?);
    let known: BTreeMap<&str, u32> = program.strings.iter().map(|text| &**text).zip(0..).collect();
    let strings = input.list(|input| Ok(known.get(input.text()?).copied()))?;
    let mut names = Names { program, strings, agents: vec![Vec::new(); program.agents.len()] };
    let mut slots = vec![Vec::new(); program.agents.len()];
    let agents: Vec<_> = program.agents.iter().map(|kind| &kind.name).collect();
    input.each_named(&agents, |input, kind| {
        let found = &mut names.agents[kind];
        *found = read_agents(input, context, kind)?;
        slots[kind] = found.iter().map(|(_, slot)| *slot).collect();
        found.sort_unstable();
        require(found.windows(2).all(|pair| pair[0].0 < pair[1].0), "id")
    })?;
    read_variables(input, world, &names)?;
    let kinds: Vec<_> = program.kinds().collect();
    input.each_named(
        &kinds.iter().map(|&kind| program.name_of(kind)).collect::<Vec<_>>(),
        |input, index| match kinds[index] {
            kind @ Kind::Region(regions) => read_columns(
                input,
                world,
                &names,
                kind,
                0..program.regions[regions].topology.count(),
            ),
            kind @ Kind::Agent(agents) => {
                read_columns(input, world, &names, kind, slots[agents].iter().copied())
            }
        },
    )?;
    input.each_named(&agents, |input, kind| {
        input.list(|input| read_share(input, context, &names, kind)).map(drop)
    })?;
    links::read(input, context, &names)?;
    let handlers: Vec<_> =
        program.handlers.iter().map(|handler| program.handler_name(handler)).collect();
    input.each_named(&handlers, |input, handler| {
        input.expect_type(
            &handlers[handler],
            &spell(program, &program.handlers[handler].arguments),
        )?;
        input
            .list(|input| {
                read_event(input, world, &names, handler).map(|event| driver.schedule(&event))
            })
            .map(drop)
    })?;
    if let (true, Some(frames)) = (input.flag()?, frames) {
        frames::read(input, frames)?;
    }
    driver.set_clock(clock);
    Ok(())
}

pub(super) fn read_clock(input: &mut Reader) -> Read<Clock> {
    let clock = Clock {
        time: input.time()?,
        last_event_time: input.time()?,
        last_script_time: input.time()?,
        stopped_at: Some(input.time()?).filter(|time| time.is_finite()),
        events: input.tally()?,
        turns: input.tally()?,
        steps: input.tally()?,
        firings: input.list(Reader::tally)?,
    };
    require(
        clock.time.is_finite() && clock.last_event_time.max(clock.last_script_time) <= clock.time,
        "time",
    )
    .map(|()| clock)
}

/// Gives their ids and slots.
fn read_agents(input: &mut Reader, context: &mut Context, kind: usize) -> Read<Vec<(i64, u32)>> {
    let program = context.world.program;
    let layout = &context.world.program.agents[kind];
    input.expect_type(&layout.name, layout.arrival.map_or("", |_| JOURNEY))?;
    input.list(|input| {
        let id = input.long()? as i64;
        let host =
            input.word_below(program.regions[layout.host].topology.count() as usize, "region")?;
        require(id >= 0, "id")?;
        let is_in_transit = layout.arrival.is_some() && input.flag()?;
        let slot = context.revive(kind, id, host, is_in_transit).ok_or(OUT_OF_MEMORY)?;
        if layout.arrival.is_some() {
            context.world.agent(kind, slot).journey_place().set(Journey {
                arrival_bits: input.time()?.to_bits(),
                gate: input.word_below(DEEPEST, "depth")?,
                last_held: input.word_below(DEEPEST, "depth")?,
                departed_bits: input.time()?.to_bits(),
                departed_order: input.word()?,
                departed_depth: input.word_below(DEEPEST, "depth")?,
                carried: input.word_below(DEEPEST, "depth")?,
                origin: input.word_below(program.region_count() as usize, "region")?,
            });
        }
        Ok((id, slot))
    })
}

fn read_variables(input: &mut Reader, world: &World, names: &Names) -> Read<()> {
    let program = world.program;
    input.each_named(
        &program.globals.iter().map(|global| &global.name).collect::<Vec<_>>(),
        |input, index| {
            let global = &program.globals[index];
            input.expect_type(&global.name, &spell(program, &global.shape))?;
            names.read(input, &global.shape, world.state().at(global.offset))
        },
    )?;
    input.each_named(
        &program.counters.iter().map(|counter| &counter.name).collect::<Vec<_>>(),
        |input, index| {
            let counter = &program.counters[index];
            let share = world.tallies_of(0).at(program.counters[index].offset);
            input.expect_type(
                &counter.name,
                if counter.is_float { FLOAT_COUNTER } else { INT_COUNTER },
            )?;
            if counter.is_float {
                share.set(
                    ExactSum::from_words(&input.list(|input| Ok(input.long()? as i64))?)
                        .ok_or("it holds an impossible sum")?,
                );
                return Ok(());
            }
            let total = i128::from_le_bytes(input.bytes()?);
            require(total.unsigned_abs() < 1 << 126, "count").map(|()| share.set(total))
        },
    )
}

fn read_columns(
    input: &mut Reader,
    world: &World,
    names: &Names,
    kind: Kind,
    indices: impl ExactSizeIterator<Item = u32> + Clone,
) -> Read<()> {
    require(
        input.long()? == indices.len() as u64,
        &format!("number of `{}`", world.program.name_of(kind)),
    )?;
    let columns = columns_of(world.program, kind);
    input.each_named(&columns.iter().map(|(name, ..)| name).collect::<Vec<_>>(), |input, index| {
        let (name, Part { role, shape, column, .. }) = &columns[index];
        input.expect_type(name, &spell(world.program, shape))?;
        let mut places = indices.clone().map(|index| world.cell(kind, *column, index));
        if matches!(role, Role::Sends | Role::Births) {
            // An id is a count of births times the number of regions, and must stay positive.
            let most = if *role == Role::Births {
                (1 << 62) / u64::from(world.program.region_count())
            } else {
                u64::MAX
            };
            places.try_for_each(|place| {
                let count = input.tally()?;
                require(count <= most, "count").map(|()| place.set(count))
            })
        } else {
            places.try_for_each(|place| names.read(input, shape, place))
        }
    })
}

fn require_guest_book(world: &World, agents: usize, region: u64) -> Read<()> {
    let has_book = || {
        let (kind, id) = world.region_at(region as u32);
        world.guest_books(kind, id).any(|(found, _)| found == agents)
    };
    require(region < world.program.region_count().into() && has_book(), "share")
}

fn read_share(input: &mut Reader, context: &mut Context, names: &Names, kind: usize) -> Read<()> {
    let region = input.word()?;
    let (_, slot) = names.living(input, kind)?;
    require_guest_book(context.world, kind, region.into())?;
    let added = if input.flag()? {
        context.add_share(kind, slot, Share { ticket: input.long()?, region, seat: NOT_BEGUN })
    } else {
        require(!context.world.agent(kind, slot).is_in_transit(), "share")?;
        context.share(kind, slot, region, None)
    };
    require(added.is_some(), "share")
}

fn read_event(input: &mut Reader, world: &World, names: &Names, handler: usize) -> Read<Event> {
    let route = &world.routes[handler];
    let mut event = Event {
        time_bits: input.time()?.to_bits(),
        depth: input.word_below(DEEPEST, "depth")?,
        order: input.long()?,
        handler: handler as u32,
        ..Event::default()
    };
    require(event.time().is_finite(), "time")?;
    if route.is_agent {
        let (id, slot) = names.living(input, route.kind)?;
        event.target = slot;
        event.payload[1] = id as u64;
    } else {
        event.target = route.first
            + input.word_below(
                world.program.regions[route.kind].topology.count() as usize,
                "region",
            )?;
    }
    event.epoch = if input.flag()? { 0 } else { NO_TIMER };
    if route.is_boxed {
        event.payload[0] = zeroed(route.arguments_size)?.0 as u64;
    }
    let arguments = route.arguments_to_fill(&mut event);
    names
        .read(input, &route.handler.arguments, arguments)
        .inspect_err(|_| world.discard(&event))?;
    if route.is_share {
        require_guest_book(world, route.kind, event.payload[0])?;
    }
    Ok(event)
}

/// Refuses an end time that a saved state has passed.
pub fn check_end_time(state: &[u8], until: Option<f64>) -> Result<(), String> {
    match (read_clock(&mut Reader(state))?.time, until) {
        (time, Some(until)) if until < time => {
            Err(format!("it is from time {time}, which is after the end time {until}"))
        }
        _ => Ok(()),
    }
}
