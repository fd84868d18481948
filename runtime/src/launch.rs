//! Builds what a run needs, starts the driver, and reports how it went.

use std::time::Instant;

use crate::abi::{Program, Timing};
use crate::audit::{Examiner, Inspector};
use crate::driver::Driver;
use crate::engines::{Account, Conductor, Team, seats_per_worker};
use crate::options::{Engine, MAX_THREADS, Options, cores};
use crate::output::{Judge, Outlet, Sink};
use crate::report::{Report, RunError};
use crate::world::World;

/// Stack for the runtime's own frames and for the sink.
const RUNTIME_STACK: usize = 512 << 10;

/// Runs a program to its end.
pub fn run(program: &Program, options: &Options, sink: &mut dyn Sink) -> Result<Report, RunError> {
    run_in(program, options, sink, Mode::Normal)
}

pub(crate) enum Mode<'a> {
    Normal,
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
    let repeats = program.scripts.iter().any(|script| matches!(script.timing, Timing::Every(_)));
    if until.is_none() && repeats && !program.can_stop {
        return Err(RunError::Endless);
    }
    let stack_size = program.stack_size + RUNTIME_STACK;
    stacker::maybe_grow(stack_size, stack_size, || {
        run_on_this_stack(program, &Options { until, ..options.clone() }, sink, mode)
    })
}

/// Why there is no point in measuring.
fn obstacle_to_threads(program: &Program, options: &Options) -> Option<&'static str> {
    match () {
        () if options.threads <= 1 => Some("it was given one thread"),
        () if cores() == 1 => Some("there is one core"),
        () if program.handlers.is_empty() => Some("the model has no events"),
        () if program.region_count() < 2 => Some("the model has one region"),
        () => None,
    }
}

fn run_on_this_stack(
    program: &Program,
    asked: &Options,
    sink: &mut dyn Sink,
    mode: Mode,
) -> Result<Report, RunError> {
    let (started, obstacle) = (Instant::now(), obstacle_to_threads(program, asked));
    let (engine, threads) = match asked.engine {
        _ if matches!(mode, Mode::Examined(_)) => (Engine::Sequential, 1),
        Engine::Auto if obstacle.is_none() => (Engine::Auto, asked.threads.min(cores())),
        Engine::Auto | Engine::Sequential => (Engine::Sequential, 1),
        chosen => (chosen, asked.threads.clamp(1, MAX_THREADS)),
    };
    let mut world = World::new(program, asked.seed, threads * seats_per_worker(threads))
        .map_err(RunError::Resources)?;
    world.is_witnessed = matches!(mode, Mode::Witnessed(_));
    let team = Team::new(threads, program.stack_size + RUNTIME_STACK);
    if engine != Engine::Auto {
        team.start().map_err(RunError::Resources)?;
    }
    let mut conductor = Conductor::new(&world, &team, &Options { engine, ..asked.clone() });
    let judge = match mode {
        Mode::Normal => None,
        Mode::Witnessed(judge) => Some(judge as Judge),
        Mode::Examined(inspector) => {
            conductor.replace_engine(Box::new(Examiner::new(&world, inspector)));
            None
        }
    };

    let mut driver = Driver::new(&world, conductor, Outlet::new(sink, judge));
    let outcome = driver.set_up().and_then(|()| {
        let setup_seconds = started.elapsed().as_secs_f64();
        Ok((setup_seconds, driver.run_until(asked.until)?))
    });
    let run_ended = started.elapsed().as_secs_f64();
    let pending = driver.conductor.engine().take_pending().drain();
    let report = outcome.map(|(setup_seconds, end_time)| {
        let Account { engines, policy, rebindings, speculation, worker_events, verdict } =
            driver.conductor.account();
        let engine = engines[0].0;
        let why_sequential = (asked.engine == Engine::Auto && engine == Engine::Sequential)
            .then(|| explain(obstacle, verdict));
        Report {
            engine,
            threads: if engine == Engine::Sequential { 1 } else { threads },
            why_sequential,
            policy: engines.iter().any(|&(engine, _)| engine == Engine::TimeWarp).then_some(policy),
            engines,
            digest: world.digest(&pending),
            end_time,
            events: driver.outlet.events,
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
        }
    });
    pending.iter().for_each(|event| world.discard(event));
    report
}

fn explain(obstacle: Option<&str>, verdict: Option<(Engine, f64)>) -> String {
    match (obstacle, verdict) {
        (Some(obstacle), _) => obstacle.to_owned(),
        (_, Some((engine, ratio))) if ratio < 1.05 => {
            format!("{engine} ran at {ratio:.2} times that speed when it was last tried")
        }
        (_, Some((engine, _))) => format!("{engine} was faster for only a part of the run"),
        _ => "its events were over too soon for threads to pay".to_owned(),
    }
}
