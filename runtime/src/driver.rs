//! Takes a run from set-up to its end: events up to the next due instant, then scripts and records.

use std::time::Instant;

use crate::abi::{Code, Program, RegionKind, Script, Timing};
use crate::audit::{Examiner, Inspector};
use crate::context::Context;
use crate::engines::{EventEngine, RegionLock, Sequential, Team, TimeWarp, seats_per_worker};
use crate::options::{Engine, MAX_THREADS, Options};
use crate::output::{Judge, Outlet, Sink};
use crate::period::Period;
use crate::random::{Purpose, Stream, combine};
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
        run_on_this_stack(program, options, until, sink, mode)
    })
}

fn run_on_this_stack(
    program: &Program,
    options: &Options,
    until: Option<f64>,
    sink: &mut dyn Sink,
    mode: Mode,
) -> Result<Report, RunError> {
    let started = Instant::now();
    let engine = match options.engine {
        _ if matches!(mode, Mode::Examined(_)) => Engine::Sequential,
        Engine::Auto if options.threads > 1 && suits_time_warp(program) => Engine::TimeWarp,
        Engine::Auto => Engine::Sequential,
        chosen => chosen,
    };
    let threads =
        if engine == Engine::Sequential { 1 } else { options.threads.clamp(1, MAX_THREADS) };
    let contexts =
        if engine == Engine::RegionLock { threads * seats_per_worker(threads) } else { threads };
    let mut world = World::new(program, options.seed, contexts).map_err(RunError::Resources)?;
    world.is_witnessed = matches!(mode, Mode::Witnessed(_));
    let team =
        Team::new(threads, program.stack_size + RUNTIME_STACK).map_err(RunError::Resources)?;
    let chosen = || -> Box<dyn EventEngine> {
        match engine {
            Engine::RegionLock => Box::new(RegionLock::new(&world, &team)),
            Engine::TimeWarp => Box::new(TimeWarp::new(&world, &team)),
            _ => Box::new(Sequential::new(&world)),
        }
    };
    let (event_engine, judge): (Box<dyn EventEngine>, Option<Judge>) = match mode {
        Mode::Normal => (chosen(), None),
        Mode::Witnessed(judge) => (chosen(), Some(judge)),
        Mode::Examined(inspector) => (Box::new(Examiner::new(&world, inspector)), None),
    };
    let mut driver = Driver {
        context: Context::new(&world, 0),
        engine: event_engine,
        outlet: Outlet::new(sink, judge),
    };
    let outcome = driver.set_up().and_then(|()| {
        let setup_seconds = started.elapsed().as_secs_f64();
        Ok((setup_seconds, driver.run_until(until)?))
    });
    let run_ended = started.elapsed().as_secs_f64();
    let pending = driver.engine.take_pending();
    let report = outcome.map(|(setup_seconds, end_time)| {
        let speculation = driver.engine.speculation();
        Report {
            engine,
            threads,
            digest: world.digest(&pending),
            end_time,
            events: driver.outlet.events,
            undone: speculation.undone,
            speculative_commits: speculation.speculative_commits,
            anti_messages: speculation.anti_messages,
            dropped_faults: speculation.dropped_faults,
            interrupted: speculation.interrupted,
            setup_seconds,
            run_seconds: run_ended - setup_seconds,
        }
    });
    pending.iter().for_each(|event| world.discard(event));
    report
}

/// In-place access across workers can make Time Warp many times slower than running in order.
fn suits_time_warp(program: &Program) -> bool {
    program.region_count() >= 256
        && !program.handlers.is_empty()
        && !program.handlers.iter().any(|handler| handler.reaches_out)
}

/// A script or record, and how often it has run.
struct Appointment<'p> {
    script: &'p Script,
    period: Option<Period>,
    firings: u64,
}

impl<'p> Appointment<'p> {
    /// A periodic one first fires at this multiple of its period.
    fn all(scripts: &'p [Script], first_multiple: u64) -> Vec<Self> {
        let appointment = |script: &'p Script| match script.timing {
            Timing::Every(period) => {
                Self { script, period: Some(Period::new(period)), firings: first_multiple }
            }
            _ => Self { script, period: None, firings: 0 },
        };
        scripts.iter().map(appointment).collect()
    }

    fn due(&self) -> f64 {
        match (self.period, self.script.timing) {
            (Some(period), _) => period.multiple(self.firings),
            (_, Timing::At(time)) if self.firings == 0 => time,
            _ => f64::INFINITY,
        }
    }
}

fn earliest(appointments: &[Appointment]) -> f64 {
    appointments.iter().map(Appointment::due).fold(f64::INFINITY, f64::min)
}

struct Driver<'w> {
    context: Context<'w>,
    engine: Box<dyn EventEngine + 'w>,
    outlet: Outlet<'w>,
}

impl Driver<'_> {
    fn set_up(&mut self) -> Result<(), RunError> {
        let program = self.context.world.program;
        if let Some(prelude) = program.prelude {
            self.run_script(prelude, u64::MAX, 0, 0.0)?;
        }
        self.set_up_regions(Purpose::RegionFields, |kind| kind.initialise)?;
        self.set_up_regions(Purpose::RegionInit, |kind| kind.init)?;
        for (script, index) in program.scripts.iter().zip(0..) {
            if script.timing == Timing::Init {
                self.run_script(script.code, index, 0, 0.0)?;
            }
        }
        Ok(())
    }

    fn set_up_regions(
        &mut self,
        purpose: Purpose,
        code_of: fn(&RegionKind) -> Option<Code>,
    ) -> Result<(), RunError> {
        let world = self.context.world;
        let key = purpose.key(world.seed);
        for (kind, layout) in world.program.regions.iter().enumerate() {
            let Some(code) = code_of(layout) else { continue };
            for id in 0..layout.topology.count() {
                let stream = Stream(combine(key, (layout.first + id).into()));
                self.context.set_up_region(code, kind, id, stream);
                self.commit()?;
            }
        }
        Ok(())
    }

    /// Gives the time at which the run ended.
    fn run_until(&mut self, until: Option<f64>) -> Result<f64, RunError> {
        let program = self.context.world.program;
        let mut scripts = Appointment::all(&program.scripts, 1);
        let mut records = Appointment::all(&program.records, 0);
        let mut last_script_time = 0.0_f64;
        let end_time = loop {
            let next_script = earliest(&scripts);
            let target = next_script.min(earliest(&records)).min(until.unwrap_or(f64::MAX));
            self.engine.advance(target, &mut self.outlet)?;
            let is_open_ended = until.is_none() && next_script == f64::INFINITY;
            let end = if is_open_ended
                && self.outlet.stopped_at.is_none()
                && !self.engine.has_live_events()
            {
                Some(self.outlet.last_event_time.max(last_script_time))
            } else {
                self.outlet.stopped_at.or(until)
            };
            let now = end.map_or(target, |end| end.min(target));
            for (appointment, index) in scripts.iter_mut().zip(0..) {
                if appointment.due() == now {
                    self.run_script(appointment.script.code, index, appointment.firings, now)?;
                    self.engine.advance(now, &mut self.outlet)?;
                    appointment.firings += 1;
                    last_script_time = now;
                }
            }
            for record in records.iter_mut().filter(|record| record.due() == now) {
                self.run_record(record.script, now)?;
                record.firings += 1;
            }
            self.outlet.report_progress(now);
            if self.outlet.stopped_at.or(end) == Some(now) {
                break now;
            }
        };
        for record in program.records.iter().filter(|record| record.timing == Timing::End) {
            self.run_record(record, end_time)?;
        }
        Ok(end_time)
    }

    fn run_script(
        &mut self,
        code: Code,
        index: u64,
        firing: u64,
        now: f64,
    ) -> Result<(), RunError> {
        let key = Purpose::Script.key(self.context.world.seed);
        self.context.run_script(code, now, Stream(combine(combine(key, index), firing)));
        self.commit()
    }

    fn run_record(&mut self, record: &Script, now: f64) -> Result<(), RunError> {
        // Each cell starts a stream of its own.
        self.context.run_script(record.code, now, Stream(0));
        self.commit()
    }

    fn commit(&mut self) -> Result<(), RunError> {
        self.context.release_sent(|event| self.engine.schedule(event));
        self.context.commit_to(&mut self.outlet)
    }
}
