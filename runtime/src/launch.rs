//! Builds what a run needs, starts the driver, and reports how it went.

use std::thread;
use std::time::Instant;

use crate::abi::Program;
use crate::audit::{Examiner, Inspector};
use crate::driver::Driver;
use crate::engines::{
    Account, Chain, Conductor, Team, Tiles, Workshop, seats_per_worker, without_unwinding,
};
use crate::options::{Engine, Options};
use crate::output::{Judge, Outlet, Sink};
use crate::plan::Plan;
use crate::report::{Report, RunError};
use crate::steps::Board;
use crate::world::World;

/// Stack for the runtime's own frames and for the sink.
const RUNTIME_STACK: usize = 512 << 10;

/// Runs a program to its end.
pub fn run(program: &Program, options: &Options, sink: &mut dyn Sink) -> Result<Report, RunError> {
    run_in(program, options, sink, Mode::Normal)
}

/// Goes on from the state that a [`Host`](crate::abi::Host) has saved of this program, with this seed.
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
    // Adding zero turns -0 into the 0 that sorts first.
    let until = options.until.or(program.until).map(|time| time + 0.0);
    if let Some(time) = until.filter(|time| !(0.0..f64::INFINITY).contains(time)) {
        return Err(RunError::BadEndTime(time));
    }
    if until.is_none() && program.needs_end_time() {
        return Err(RunError::Endless);
    }
    let engine =
        if matches!(mode, Mode::Examined(_)) { Engine::Sequential } else { options.engine };
    let stack_size = program.stack_size + RUNTIME_STACK;
    stacker::maybe_grow(stack_size, stack_size, || {
        run_on_this_stack(program, &Options { until, engine, ..options.clone() }, sink, mode)
    })
}

fn run_on_this_stack(
    program: &Program,
    asked: &Options,
    sink: &mut dyn Sink,
    mode: Mode,
) -> Result<Report, RunError> {
    let (started, plan) = (Instant::now(), Plan::new(program, asked));
    let mut world = World::new(program, asked.seed, plan.threads * seats_per_worker(plan.threads))
        .map_err(RunError::Resources)?;
    world.is_witnessed = matches!(mode, Mode::Witnessed(_));
    let stack_size = program.stack_size + RUNTIME_STACK;
    let board = Board::new(program, plan.threads, asked.tile_size);
    let (team, workshop) =
        (Team::new(plan.threads, stack_size), Workshop::new(&world, &board, plan.threads));
    if matches!(plan.for_events, Engine::RegionLock | Engine::TimeWarp) {
        team.start().map_err(RunError::Resources)?;
    }
    thread::scope(|scope| {
        // The chain can do without any helper that the system refuses.
        let hire = || {
            for (worker, workshop) in (1..plan.threads).map(|worker| (worker, &workshop)) {
                let serve = move || without_unwinding(|| workshop.serve(worker));
                thread::Builder::new().stack_size(stack_size).spawn_scoped(scope, serve).ok();
            }
        };
        let mut chain = Chain::new(&workshop, &hire, plan.for_turns == Engine::Auto);
        let mut tiles = Tiles::new(&world, &board, &team, plan.for_steps);
        let mut conductor =
            Conductor::new(&world, &team, &Options { engine: plan.for_events, ..asked.clone() });
        let state = if let Mode::Resumed(state) = mode { Some(state) } else { None };
        let judge = match mode {
            Mode::Normal | Mode::Resumed(_) => None,
            Mode::Witnessed(judge) => Some(judge as Judge),
            Mode::Examined(inspector) => {
                conductor.replace_engine(Box::new(Examiner::new(&world, inspector)));
                None
            }
        };
        let mut driver = Driver::new(&world, conductor, Outlet::new(sink, judge));
        driver.context.turns.engine =
            (plan.for_turns != Engine::Sequential).then_some(&mut chain as _);

        driver.context.steps.engine = Some(&mut tiles);
        let begun = match state {
            Some(state) => driver.restore(state, asked.until),
            None => driver.set_up(),
        };
        let outcome = begun.and_then(|()| {
            let setup_seconds = started.elapsed().as_secs_f64();
            Ok((setup_seconds, driver.run_until(asked.until)?))
        });
        let (run_ended, pending) =
            (started.elapsed().as_secs_f64(), driver.conductor.engine().take_pending().drain());
        let outcome = outcome.map(|times| (times, world.digest(&pending)));
        pending.iter().for_each(|event| world.discard(event));
        let ((setup_seconds, end_time), digest) = outcome?;

        let (events, turns, account) =
            (driver.outlet.events, driver.context.turns.count, driver.conductor.account());
        let steps = driver.context.steps.count;
        drop(driver);
        let (chained, tiled) = (chain.account(), tiles.account());
        let (engine, why_sequential) = plan.headline(&account, &chained, &tiled, events, turns);
        let Account { engines, policy, rebindings, speculation, worker_events, .. } = account;
        Ok(Report {
            engine,
            threads: if engine == Engine::Sequential { 1 } else { plan.threads },
            why_sequential,
            policy: engines.iter().any(|&(engine, _)| engine == Engine::TimeWarp).then_some(policy),
            engines,
            digest,
            end_time,
            events,
            turns,
            chained_turns: chained.chained,
            turns_out_of_order: chained.out_of_order,
            steps,
            tiles: tiled.tasks + chained.tiles,
            tiles_by_helpers: tiled.by_helpers + chained.tiles_by_helpers,
            tiles_ahead: chained.tiles_ahead,
            undone: speculation.undone,
            speculative_commits: speculation.speculative_commits,
            anti_messages: speculation.anti_messages,
            dropped_faults: speculation.dropped_faults,
            interrupted: speculation.interrupted,
            cross_worker_messages: speculation.remote_messages,
            cross_worker_accesses: speculation.remote_accesses,
            rebindings,
            load_per_worker: worker_events,
            setup_seconds,
            run_seconds: run_ended - setup_seconds,
        })
    })
}
