//! Builds what a run needs, starts the driver, and reports how it went.

use std::time::Instant;
use std::{io, thread};

use crate::abi::Program;
use crate::audit::{Examiner, Inspector};
use crate::cluster::{Link, Order, SharedNode, Summary};
use crate::driver::Driver;
use crate::engines::{
    Account, Chain, Conductor, Speculation, Team, Tiles, Workshop, seats_per_worker,
    without_unwinding,
};
use crate::lineup::Lineup;
use crate::options::{Engine, Options};
use crate::output::{Judge, Outlet, Sink};
use crate::report::{Report, RunError};
use crate::steps::Board;
use crate::world::{Territory, World};

/// Stack for the runtime's own frames and for the sink.
const RUNTIME_STACK: usize = 512 << 10;

/// Runs a program to its end.
pub fn run(program: &Program, options: &Options, sink: &mut dyn Sink) -> Result<Report, RunError> {
    run_in(program, options, sink, Mode::Normal)
}

/// Goes on from the state that a [`Host`](crate::abi::Host) has saved of this program, with this
/// seed.
pub fn resume(
    program: &Program,
    options: &Options,
    state: &[u8],
    sink: &mut dyn Sink,
) -> Result<Report, RunError> {
    run_in(program, options, sink, Mode::Resumed(state))
}

pub(crate) enum Mode<'a> {
    Normal,
    Resumed(&'a [u8]),
    /// The judge hears of every committed event.
    Witnessed(Judge<'a>),
    /// Events run in order, each forward, backward and forward again.
    Examined(&'a mut dyn Inspector),
}

pub(crate) fn run_in(
    program: &Program,
    options: &Options,
    sink: &mut dyn Sink,
    mode: Mode,
) -> Result<Report, RunError> {
    let link = options.network.as_deref().map(Link::new);
    let outcome = end_time(program, options).and_then(|until| {
        let engine =
            if matches!(mode, Mode::Examined(_)) { Engine::Sequential } else { options.engine };
        let options = Options { until, engine, ..options.clone() };
        on_stack_for(program, || run_on_this_stack(program, &options, sink, mode, link.as_ref()))
            .map_err(RunError::Resources)?
    });
    link.inspect(|link| Order::End.give(link));
    outcome
}

fn end_time(program: &Program, options: &Options) -> Result<Option<f64>, RunError> {
    // Adding zero turns -0 into the 0 that sorts first.
    match options.until.or(program.until).map(|time| time + 0.0) {
        Some(time) if !(0.0..f64::INFINITY).contains(&time) => Err(RunError::BadEndTime(time)),
        None if program.needs_end_time() => Err(RunError::Endless),
        until => Ok(until),
    }
}

pub(crate) fn stack_size_for(program: &Program) -> usize {
    program.stack_size + RUNTIME_STACK
}

pub(crate) fn on_stack_for<R>(program: &Program, work: impl FnOnce() -> R) -> io::Result<R> {
    crate::memory::on_stack(stack_size_for(program), work)
}

pub(crate) fn build_world<'p>(
    program: &'p Program,
    options: &Options,
    threads: usize,
) -> io::Result<World<'p>> {
    let (rank, ranks) =
        options.network.as_ref().map_or((0, 1), |network| (network.rank(), network.ranks()));
    World::new(
        program,
        options,
        threads * seats_per_worker(threads),
        Territory::new(program, rank, ranks),
    )
}

fn run_on_this_stack(
    program: &Program,
    asked: &Options,
    sink: &mut dyn Sink,
    mode: Mode,
    link: Option<&Link>,
) -> Result<Report, RunError> {
    let (started, lineup) = (Instant::now(), Lineup::new(program, asked));
    let mut world = build_world(program, asked, lineup.threads).map_err(RunError::Resources)?;
    world.is_witnessed = matches!(mode, Mode::Witnessed(_));
    let stack_size = stack_size_for(program);
    let board = Board::new(&world, lineup.threads, asked.tile_size);
    let (team, workshop) =
        (Team::new(lineup.threads, stack_size), Workshop::new(&world, &board, lineup.threads));
    if matches!(lineup.for_events, Engine::RegionLock | Engine::TimeWarp) {
        team.start().map_err(RunError::Resources)?;
    }
    link.map_or(Ok(()), Link::begin)?;
    thread::scope(|scope| {
        // The chain can do without any helper that the system refuses.
        let hire = || {
            for (worker, workshop) in (1..lineup.threads).map(|worker| (worker, &workshop)) {
                let serve = move || without_unwinding(|| workshop.serve(worker));
                thread::Builder::new().stack_size(stack_size).spawn_scoped(scope, serve).ok();
            }
        };
        let mut chain = Chain::new(&workshop, &hire, lineup.for_turns == Engine::Auto);
        let mut tiles = Tiles::new(&world, &board, &team, lineup.for_steps);
        let node = link.map(|link| {
            SharedNode::new(
                &world,
                link,
                &board,
                Tiles::new(&world, &board, &team, lineup.for_steps),
            )
        });
        let conductor_options = Options { engine: lineup.for_events, ..asked.clone() };
        let mut conductor = Conductor::new(&world, &team, &conductor_options, node.clone());
        let state = if let Mode::Resumed(state) = mode { Some(state) } else { None };
        let judge = match mode {
            Mode::Normal | Mode::Resumed(_) => None,
            Mode::Witnessed(judge) => Some(judge as Judge),
            Mode::Examined(inspector) => {
                conductor.replace_engine(Box::new(Examiner::new(&world, inspector)));
                None
            }
        };
        let mut driver =
            Driver::new(&world, conductor, Outlet::new(sink, judge, program.region_count()));
        driver.context.turns.engine =
            (lineup.for_turns != Engine::Sequential).then_some(&mut chain as _);

        driver.context.steps.engine = Some(&mut tiles);
        driver.context.node = node;
        let begun = match state {
            Some(state) => driver.restore(state, asked.until),
            None => driver.set_up(),
        };
        let outcome = begun.and_then(|()| {
            link.inspect(|link| {
                Order::Start.give(link);
                link.take_traffic();
            });
            let setup_seconds = started.elapsed().as_secs_f64();
            let end_time = driver.run_until(asked.until)?;
            Ok((setup_seconds, end_time, started.elapsed().as_secs_f64(), driver.sum_up()))
        });
        driver
            .conductor
            .engine()
            .take_pending()
            .drain()
            .iter()
            .for_each(|event| world.discard(event));
        let (setup_seconds, end_time, run_ended, parts) = outcome?;
        let spread = driver.context.with_node(|node| node.tile_account());
        let (events, turns, account) =
            (driver.outlet.events, driver.context.turns.count, driver.conductor.account());
        let steps = driver.context.steps.count;
        drop(driver);
        let (chained, tiled) = (chain.account(), spread.unwrap_or_else(|| tiles.account()));
        let (engine, why_sequential) = lineup.headline(&account, &chained, &tiled, events, turns);
        let (Account { engines, policy, .. }, mut speculation) = (account, Speculation::default());
        parts.iter().for_each(|part| speculation += part.speculation);
        let total = |count: fn(&Summary) -> u64| parts.iter().map(count).fold(0, u64::wrapping_add);
        Ok(Report {
            engine,
            threads: if engine == Engine::Sequential { 1 } else { lineup.threads },
            why_sequential,
            policy: engines.iter().any(|&(engine, _)| engine == Engine::TimeWarp).then_some(policy),
            engines,
            digest: world.digest(total(|part| part.digest)),
            end_time,
            events,
            turns,
            chained_turns: chained.chained,
            turns_out_of_order: chained.out_of_order,
            steps,
            tiles: spread.map_or(tiled.tasks + chained.tiles, |_| total(|part| part.tiles[0])),
            tiles_by_helpers: spread.map_or(tiled.by_helpers + chained.tiles_by_helpers, |_| {
                total(|part| part.tiles[1])
            }),
            tiles_ahead: chained.tiles_ahead,
            undone: speculation.undone,
            speculative_commits: speculation.speculative_commits,
            anti_messages: speculation.anti_messages,
            dropped_faults: speculation.dropped_faults,
            interrupted: speculation.interrupted,
            cross_worker_messages: speculation.remote_messages,
            cross_worker_accesses: speculation.remote_accesses,
            rebindings: total(|part| part.rebindings),
            load_per_worker: parts.iter().flat_map(|part| &part.worker_events).copied().collect(),
            ranks: parts.iter().filter(|_| link.is_some()).map(Summary::for_report).collect(),
            setup_seconds,
            run_seconds: run_ended - setup_seconds,
        })
    })
}
