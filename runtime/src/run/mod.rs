//! A run as an object, which joins the driver, checkpoints, frames and the other ranks.

mod looking;
mod stepwise;

use std::io::{Read, Write};
use std::sync::Arc;

use self_cell::self_cell;

use crate::abi::{Kind, Program};
use crate::audit::{Gate, Stepper, StoreLog};
use crate::checkpoint::{self, Destination};
use crate::driver::{Driver, SharedState};
use crate::execution::steps::regions_of;
use crate::frames::Frames;
use crate::options::Options;
use crate::output::{Emitter, Sink};
use crate::ranks::{Leader, SharedRank};
use crate::report::{Halt, Report, RunError};
use crate::table::{EntityColumn, Value};

// The world borrows the program, and the engines borrow the world.
self_cell!(
    struct WorldCell {
        owner: Arc<Program>,
        #[covariant]
        dependent: SharedState,
    }
);
self_cell!(
    struct EngineCell {
        owner: (WorldCell, Option<Leader>),
        #[not_covariant]
        dependent: Engines,
    }
);

struct Engines<'w> {
    driver: Driver<'w>,
    rank: Option<SharedRank<'w>>,
    /// Only for an observed program.
    gate: Option<Arc<Gate>>,
    stepper: Option<Stepper<'w>>,
}

/// Where a run begins.
pub enum Origin<'a> {
    /// At time 0, with the model's initialisers and `init`s.
    SetUp(&'a mut dyn Sink),
    /// At the state that [`Run::save`] has written for this program and seed.
    Saved(&'a [u8]),
    /// The same, with its size, for a state that need not fit in memory twice.
    Streamed(&'a mut dyn Read, u64),
}

/// One run of a program. It stands still between calls.
pub struct Run {
    engines: EngineCell,
    frames: Option<Frames>,
    has_failed: bool,
    has_finished: bool,
}

impl Run {
    /// With `draws`, it keeps frames of the model's `draw` declarations.
    pub fn new(
        program: Arc<Program>,
        options: &Options,
        origin: Origin,
        draws: bool,
    ) -> Result<Self, RunError> {
        Self::with_log(program, options, origin, draws, None)
    }

    fn with_log(
        program: Arc<Program>,
        options: &Options,
        origin: Origin,
        draws: bool,
        log: Option<&StoreLog>,
    ) -> Result<Self, RunError> {
        let leader = options.network.clone().map(Leader::new);
        let until = options.until.or(program.until).map(|time| time + 0.0);
        if let Some(time) = until.filter(|time| !(0.0..f64::INFINITY).contains(time)) {
            return Err(RunError::BadEndTime(time));
        }
        let world = WorldCell::try_new(program, |program| {
            let mut shared = SharedState::new(program, options)?;
            shared.world.observer = log.map(StoreLog::observer);
            Ok(shared)
        });
        let owner = (world.map_err(RunError::Resources)?, leader);
        let mut engines = EngineCell::try_new(owner, |(world, leader)| {
            let shared = world.borrow_dependent();
            let rank = leader.as_ref().map(|leader| leader.begin(shared)).transpose()?;
            let driver = Driver::new(shared, rank.as_ref().map(SharedRank::as_other_ranks));
            Ok(Engines { driver, rank, gate: None, stepper: None })
        })?;
        let mut frames = draws.then(Frames::default);
        engines.with_dependent_mut(|_, Engines { driver, rank, .. }| {
            match origin {
                Origin::SetUp(sink) => {
                    driver.with_sink(sink, |driver, emitter| driver.set_up(emitter))?
                }
                Origin::Saved(mut state) => {
                    let size = state.len() as u64;
                    restore((&mut state, size), until, driver, rank.as_ref(), frames.as_mut())?
                }
                Origin::Streamed(state, size) => {
                    restore((state, size), until, driver, rank.as_ref(), frames.as_mut())?
                }
            }
            driver.end_set_up();
            frames
                .iter_mut()
                .for_each(|frames| frames.open(driver.context.world, driver.time(), until));
            Ok(())
        })?;
        Ok(Self { engines, frames, has_failed: false, has_finished: false })
    }

    /// Runs a program from its set-up to its end.
    pub fn whole(
        program: Arc<Program>,
        options: &Options,
        sink: &mut dyn Sink,
    ) -> Result<Report, RunError> {
        if options.until.or(program.until).is_none() && program.needs_end_time() {
            drop(options.network.clone().map(Leader::new));
            return Err(RunError::Endless);
        }
        Self::new(program, options, Origin::SetUp(sink), false)?.finish(sink)
    }

    fn shared(&self) -> &SharedState<'_> {
        self.engines.borrow_owner().0.borrow_dependent()
    }

    /// With the model's own end time, if they had none.
    pub fn options(&self) -> &Options {
        &self.shared().options
    }

    /// The time up to which everything has happened.
    pub fn time(&self) -> f64 {
        self.engines.with_dependent(|_, engines| engines.driver.time())
    }

    /// Whether it has reached its end.
    pub fn has_ended(&self) -> bool {
        self.engines.with_dependent(|_, engines| engines.driver.has_ended())
    }

    /// Whether it has met an error, after which nothing can be done with it.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Those drawn so far.
    pub fn frames(&self) -> Option<&Frames> {
        self.frames.as_ref()
    }

    /// An error or a panic in `work` leaves the run failed.
    fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut Engines, Option<&mut Frames>) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        if std::mem::replace(&mut self.has_failed, true) {
            return Err(RunError::AlreadyFailed);
        }
        let result =
            self.engines.with_dependent_mut(|_, engines| work(engines, self.frames.as_mut()));
        self.has_failed = result.is_err();
        result
    }

    /// Runs everything up to and including `time`, which may be infinite, but no `at end` record.
    pub fn advance(&mut self, time: f64, sink: &mut dyn Sink) -> Result<Halt, RunError> {
        if time.is_nan() || time < 0.0 {
            return Err(RunError::BadEndTime(time));
        }
        let shared = self.shared();
        if time == f64::INFINITY
            && shared.options.until.is_none()
            && shared.world.program.needs_end_time()
        {
            return Err(RunError::Endless);
        }
        self.attempt(|Engines { driver, rank, .. }, frames| {
            driver.with_sink(sink, |driver, emitter| match frames {
                Some(frames) => {
                    advance_and_draw(driver, rank.as_ref(), frames, time + 0.0, emitter)
                }
                None => driver.advance(time + 0.0, emitter),
            })
        })
    }

    /// Runs to the end, and then runs the `at end` records, once. After a pause, which gives
    /// [`RunError::Interrupted`], it can be called again.
    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<Report, RunError> {
        if self.advance(f64::INFINITY, sink)? != Halt::AtEnd {
            return Err(RunError::Interrupted(self.time()));
        }
        if !std::mem::replace(&mut self.has_finished, true) {
            self.attempt(|Engines { driver, rank, .. }, frames| {
                driver.with_sink(sink, |driver, emitter| {
                    frames.into_iter().for_each(|frames| draw(driver, rank.as_ref(), frames, true));
                    driver.run_end_records(emitter)
                })
            })?;
        }
        self.report()
    }

    /// The digest of the present state, and the figures so far.
    pub fn report(&mut self) -> Result<Report, RunError> {
        self.attempt(|engines, _| Ok(engines.driver.report()))
    }

    /// Writes the state. The run can go on even if that fails.
    pub fn save(&mut self, out: &mut dyn Write) -> Result<(), RunError> {
        let written = self.attempt(|Engines { driver, rank, .. }, frames| {
            let frames = frames.as_deref();
            Ok(match rank {
                Some(rank) => rank.save(out, driver, frames),
                None => {
                    let clock = driver.clock();
                    checkpoint::save(
                        out,
                        driver.context.world,
                        &clock,
                        driver.scheduler.engine(),
                        frames,
                        None,
                    )
                }
            })
        });
        written?.map_err(RunError::Output)
    }

    /// All regions or agents of a kind.
    pub fn read_entities(&mut self, kind: Kind) -> Result<Vec<EntityColumn>, RunError> {
        self.attempt(|Engines { driver, .. }, _| {
            let world = driver.context.world;
            driver.context.fetch(|remote| remote.fetch_all(regions_of(world.program, kind)));
            let columns = world.read_entities(kind);
            driver.end_script();
            Ok(columns)
        })
    }

    /// The globals and the counters.
    pub fn read_variables(&mut self) -> Result<Vec<(String, Value)>, RunError> {
        self.attempt(|engines, _| Ok(engines.driver.context.world.read_variables()))
    }
}

fn restore(
    state: (&mut dyn Read, u64),
    until: Option<f64>,
    driver: &mut Driver,
    rank: Option<&SharedRank>,
    frames: Option<&mut Frames>,
) -> Result<(), RunError> {
    let Driver { context, scheduler, .. } = driver;
    let clock = match rank {
        Some(rank) => rank.lock().lead_restore(state, until, frames),
        None => {
            let schedule = &mut |event: &_| scheduler.engine().schedule(event);
            let destination = Destination { context, schedule, proxies: &mut |_, _| 0, frames };
            checkpoint::restore(state, until, destination)
        }
    };
    clock.map(|clock| driver.set_clock(clock)).map_err(RunError::BadCheckpoint)
}

fn advance_and_draw(
    driver: &mut Driver,
    rank: Option<&SharedRank>,
    frames: &mut Frames,
    time: f64,
    emitter: &mut Emitter,
) -> Result<Halt, RunError> {
    loop {
        let due = frames.due();
        let halt = driver.advance(time.min(due.unwrap_or(time)), emitter)?;
        if halt != Halt::Paused && due.is_some_and(|due| driver.instant() >= due) {
            draw(driver, rank, frames, false);
        }
        if halt != Halt::AtTime || due.is_none_or(|due| due >= time) {
            return Ok(halt);
        }
        if emitter.wants_pause()? {
            return Ok(Halt::Paused);
        }
    }
}

fn draw(driver: &mut Driver, rank: Option<&SharedRank>, frames: &mut Frames, is_last: bool) {
    let remote = |frames: &Frames, layer, time, population| {
        rank?.lock().sample(frames, layer, time, population)
    };
    let now = driver.instant();
    frames.draw(&mut driver.context, &remote, now, is_last);
    driver.end_script();
}
