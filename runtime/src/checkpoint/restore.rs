//! Reads the state into a new world, and trusts none of it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;

use super::codec::{Read, Reader, require};
use super::values::{Names, OUT_OF_MEMORY, Proxies, skip, spell, zeroed};
use super::{FLOAT_COUNTER, INT_COUNTER, JOURNEY, columns_of, frames, links};
use crate::abi::{Journey, Kind, MAX_EVENT_DEPTH, Part, Role};
use crate::base::event::{Event, NO_TIMER};
use crate::base::exact_sum::ExactSum;
use crate::driver::Clock;
use crate::execution::Context;
use crate::frames::Frames;
use crate::world::World;
use crate::world::guests::{NOT_BEGUN, Share};

/// Events that are held for an agent in transit go a little deeper than any chain of zero delays.
const DEEPEST: usize = 100 * MAX_EVENT_DEPTH as usize;

/// Where a state goes. On a cluster each rank reads all of it, and keeps its own part.
pub(crate) struct Destination<'a, 'w> {
    pub context: &'a mut Context<'w>,
    pub schedule: &'a mut dyn FnMut(&Event),
    pub proxies: Proxies<'a>,
    pub frames: Option<&'a mut Frames>,
}

pub(crate) fn restore(
    (state, size): (&mut dyn io::Read, u64),
    until: Option<f64>,
    Destination { context, schedule, proxies, frames }: Destination,
) -> Read<Clock> {
    let world = context.world;
    let input = &mut Reader::new(state, size);
    let program = world.program;
    let clock = read_clock(input)?;
    require_before(&clock, until)?;
    require(
        clock.firings.len() == program.scripts.len() + program.records.len(),
        "number of scripts",
    )?;
    world.script_sends().set(input.tally()?);
    let known: BTreeMap<&str, u32> = program.strings.iter().map(|text| &**text).zip(0..).collect();
    let strings = input.list(|input| Ok(known.get(input.text()?).copied()))?;
    let mut names = Names {
        world,
        strings,
        agents: vec![Vec::new(); program.agents.len()],
        listed: vec![(0, Vec::new()); program.agents.len()],
        proxies: RefCell::new(proxies),
    };
    let agents: Vec<_> = program.agents.iter().map(|kind| &kind.name).collect();
    input.each_named(&agents, |input, kind| {
        names.listed[kind] = read_agents(input, context, kind)?;
        let found = &mut names.agents[kind];
        found.extend(
            names.listed[kind].1.iter().map(|&(_, slot)| (world.agent(kind, slot).id(), slot)),
        );
        found.sort_unstable();
        require(found.windows(2).all(|pair| pair[0].0 < pair[1].0), "id")
    })?;
    read_variables(input, world, &names)?;
    let kinds: Vec<_> = program.kinds().collect();
    input.each_named(
        &kinds.iter().map(|&kind| program.name_of(kind)).collect::<Vec<_>>(),
        |input, index| read_columns(input, &names, kinds[index]),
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
        (0..input.count()?).try_for_each(|_| {
            read_event(input, world, &names, handler).map(|own| own.iter().for_each(&mut *schedule))
        })
    })?;
    if let (true, Some(frames)) = (input.flag()?, frames) {
        frames::read(input, frames)?;
    }
    Ok(clock)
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

/// Gives how many there are, and the places among those of this rank's, with their slots.
fn read_agents(
    input: &mut Reader,
    context: &mut Context,
    kind: usize,
) -> Read<(usize, Vec<(u32, u32)>)> {
    let world = context.world;
    let layout = &world.program.agents[kind];
    input.expect_type(&layout.name, layout.arrival.map_or("", |_| JOURNEY))?;
    let count = input.count()?;
    let mut own = Vec::new();
    for place in 0..u32::try_from(count).map_err(|_| OUT_OF_MEMORY)? {
        let id = input.long()? as i64;
        let host = input.word_below(world.topologies[layout.host].count() as usize, "region")?;
        require(id >= 0, "id")?;
        let is_in_transit = layout.arrival.is_some() && input.flag()?;
        let journey = layout.arrival.map(|_| read_journey(input, world)).transpose()?;
        if world.partition.owns(layout.host, host) {
            let slot = context.revive(kind, id, host, is_in_transit).ok_or(OUT_OF_MEMORY)?;
            journey.into_iter().for_each(|it| world.agent(kind, slot).journey_place().set(it));
            own.push((place, slot));
        }
    }
    Ok((count, own))
}

fn read_journey(input: &mut Reader, world: &World) -> Read<Journey> {
    Ok(Journey {
        arrival_bits: input.time()?.to_bits(),
        gate: input.word_below(DEEPEST, "depth")?,
        last_held: input.word_below(DEEPEST, "depth")?,
        departed_bits: input.time()?.to_bits(),
        departed_order: input.word()?,
        departed_depth: input.word_below(DEEPEST, "depth")?,
        carried: input.word_below(DEEPEST, "depth")?,
        origin: input.word_below(world.program.region_count() as usize, "region")?,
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
            let share = world.tallies_of(0).at(counter.offset);
            let is_own = world.partition.rank == 0;
            input.expect_type(
                &counter.name,
                if counter.is_float { FLOAT_COUNTER } else { INT_COUNTER },
            )?;
            if counter.is_float {
                let sum = ExactSum::from_words(&input.list(|input| Ok(input.long()? as i64))?);
                let sum = sum.ok_or("it holds an impossible sum")?;
                share.set(if is_own { sum } else { ExactSum::ZERO });
                return Ok(());
            }
            let total = i128::from_le_bytes(input.bytes()?);
            require(total.unsigned_abs() < 1 << 126, "count")
                .map(|()| share.set(if is_own { total } else { 0 }))
        },
    )
}

fn read_columns(input: &mut Reader, names: &Names, kind: Kind) -> Read<()> {
    let world = names.world;
    require(
        input.long()? == names.entities(kind).len() as u64,
        &format!("number of `{}`", world.program.name_of(kind)),
    )?;
    let columns = columns_of(world.program, kind);
    input.each_named(&columns.iter().map(|(name, ..)| name).collect::<Vec<_>>(), |input, index| {
        let (name, Part { role, shape, column, .. }) = &columns[index];
        input.expect_type(name, &spell(world.program, shape))?;
        let mut places = names.entities(kind).map(|index| Some(world.cell(kind, *column, index?)));
        if matches!(role, Role::Sends | Role::Births) {
            // An id is a count of births times the number of regions, and must stay positive.
            let most = if *role == Role::Births {
                (1 << 62) / u64::from(world.program.region_count())
            } else {
                u64::MAX
            };
            places.try_for_each(|place| {
                let count = input.tally()?;
                require(count <= most, "count")
                    .map(|()| place.into_iter().for_each(|place| place.set(count)))
            })
        } else {
            places.try_for_each(|place| match place {
                Some(place) => names.read(input, shape, place),
                None => skip(input, shape),
            })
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

/// Gives none for another rank's.
fn read_event(
    input: &mut Reader,
    world: &World,
    names: &Names,
    handler: usize,
) -> Read<Option<Event>> {
    let route = &world.routes[handler];
    let mut event = Event {
        time_bits: input.time()?.to_bits(),
        depth: input.word_below(DEEPEST, "depth")?,
        order: input.long()?,
        handler: handler as u32,
        ..Event::default()
    };
    require(event.time().is_finite(), "time")?;
    let target = if route.is_agent {
        event.payload[1] = input.long()?;
        let slot = names.own_agent(route.kind, event.agent_id());
        require(slot.is_some() || world.partition.ranks > 1, "agent")?;
        slot
    } else {
        let id = input.word_below(world.topologies[route.kind].count() as usize, "region")?;
        world.partition.owns(route.kind, id).then_some(route.first + id)
    };
    event.epoch = if input.flag()? { 0 } else { NO_TIMER };
    let Some(target) = target else { return skip(input, &route.handler.arguments).map(|()| None) };
    event.target = target;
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
    Ok(Some(event))
}

/// Refuses an end time that a saved state has passed.
pub fn check_end_time(
    state: &mut dyn io::Read,
    size: u64,
    until: Option<f64>,
) -> Result<(), String> {
    require_before(&read_clock(&mut Reader::new(state, size))?, until)
}

fn require_before(Clock { time, .. }: &Clock, until: Option<f64>) -> Read<()> {
    match until.filter(|until| until < time) {
        Some(until) => Err(format!("it is from time {time}, which is after the end time {until}")),
        None => Ok(()),
    }
}
