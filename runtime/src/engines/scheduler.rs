//! Runs the events in slices of real time, and between two may rebind regions or change the engine.

use std::time::{Duration, Instant};

use super::chooser::{Chooser, Outlook, Slice, slice_seconds};
use super::crowding::crowding_seconds;
use super::timewarp::Gateway;
use super::{EventEngine, RegionLock, Sequential, Speculation, ThreadPool, TimeWarp};
use crate::abi::{Fault, Program};
use crate::balance::Balancer;
use crate::base::budget::BYTES_BETWEEN_LOOKS;
use crate::base::event::Event;
use crate::options::{Engine, Options, Policy};
use crate::output::Emitter;
use crate::report::RunError;
use crate::world::World;

/// About what `region-lock` spends on an event's turns at its shared queue.
const LOCKING_SECONDS: f64 = 0.4e-6;
/// About what Time Warp adds to each event where some may touch other regions in place.
const CROSSING_SECONDS: f64 = 0.25e-6;

/// An engine that has run.
struct TriedEngine<'w> {
    name: Engine,
    engine: Box<dyn EventEngine + 'w>,
    events: u64,
}

pub(crate) struct EventScheduler<'w> {
    world: &'w World<'w>,
    thread_pool: &'w ThreadPool,
    /// Until Time Warp takes it.
    gateway: Option<Box<dyn Gateway + 'w>>,
    /// The first holds the pending events.
    tried_engines: Vec<TriedEngine<'w>>,
    chooser: Option<Chooser>,
    balancer: Balancer,
    scrambles: bool,
    until: Option<f64>,
    /// Seconds spent on events in all, and the slice so far.
    clock: f64,
    slice: Slice,
    /// What it takes to move one pending event to another queue.
    move_seconds: f64,
    /// The same to look at one, and move it if its region has changed hands.
    rebind_seconds: f64,
    /// The fewest pending events since the memory was last looked at.
    checked_count: usize,
}

/// How the events of a run were run.
pub(crate) struct EventFigures {
    /// The events that each engine committed, the most first.
    pub engines: Vec<(Engine, u64)>,
    pub policy: Policy,
    pub rebindings: u64,
    pub speculation: Speculation,
    pub worker_events: Vec<u64>,
    pub critical_path: u64,
    pub seconds: f64,
    /// The best parallel engine's speed in its last trial, as a ratio to that of `sequential`.
    pub verdict: Option<(Engine, f64)>,
}

impl<'w> EventScheduler<'w> {
    /// With [`Engine::Auto`] it starts in order, and then goes by what it measures.
    pub fn new(
        world: &'w World<'w>,
        thread_pool: &'w ThreadPool,
        options: &Options,
        gateway: Option<Box<dyn Gateway + 'w>>,
    ) -> Self {
        let is_auto = options.engine == Engine::Auto;
        let policy = if is_auto || options.engine == Engine::TimeWarp {
            options.policy
        } else {
            Policy::Block
        };
        let mut scheduler = Self {
            world,
            thread_pool,
            gateway,
            tried_engines: Vec::new(),
            chooser: is_auto.then(|| chooser_for(world.program, thread_pool.size())),
            balancer: Balancer::new(
                policy,
                world.program,
                thread_pool.size(),
                world.partition.ranks,
            ),
            scrambles: options.rebinds_at_random,
            until: options.until,
            clock: 0.0,
            slice: Slice::default(),
            move_seconds: 15e-9,
            rebind_seconds: 15e-9,
            checked_count: 0,
        };
        scheduler.hand_over_to(if is_auto { Engine::Sequential } else { options.engine });
        scheduler
    }

    /// Puts an engine of the caller's in place of the sequential one.
    pub fn replace_engine(&mut self, engine: Box<dyn EventEngine + 'w>) {
        self.tried_engines[0].engine = engine;
    }

    pub fn engine(&mut self) -> &mut dyn EventEngine {
        &mut *self.tried_engines[0].engine
    }

    /// Runs and commits events up to and including `time`, or the instant of a `stop`, for a slice
    /// at most.
    pub fn advance(&mut self, time: f64, emitter: &mut Emitter) -> Result<(), RunError> {
        let started = Instant::now();
        let events_before = emitter.committed.events;
        let length = self.slice_length();
        let deadline = started + Duration::from_secs_f64((length - self.slice.seconds).max(0.0));
        let result = self.engine().advance(time, Some(deadline), emitter);
        let events = emitter.committed.events - events_before;
        let seconds = started.elapsed().as_secs_f64();
        self.tried_engines[0].events += events;
        result?;
        self.slice.add(Slice { events: events as f64, seconds });
        if self.slice.seconds >= length {
            self.between_slices(emitter.committed.last_event_time);
        }
        Ok(())
    }

    /// Looks at the memory whenever the pending events have grown by much.
    pub fn check_room(&mut self) -> Result<(), Box<Fault>> {
        let world = self.world;
        let count = self.engine().pending_count();
        self.checked_count = self.checked_count.min(count);
        if (count - self.checked_count) * size_of::<Event>() < BYTES_BETWEEN_LOOKS {
            return Ok(());
        }
        self.checked_count = count;
        let mut fronts = Vec::new();
        self.engine().each_queue(&mut |queue| fronts.extend(queue.peek().copied()));
        fronts.iter().min().map_or(Ok(()), |next| world.check_room_for_events(count, next))
    }

    fn slice_length(&self) -> f64 {
        let is_on_trial = self.chooser.as_ref().is_some_and(Chooser::is_on_trial);
        let usual = slice_seconds(self.clock);
        match () {
            () if self.scrambles => 0.0,
            () if is_on_trial => usual.min(slice_seconds(f64::INFINITY) / 2.0),
            () => usual,
        }
    }

    fn between_slices(&mut self, now: f64) {
        let slice = std::mem::take(&mut self.slice);
        let pending = self.engine().pending_count() as f64;
        let switch_seconds = pending * self.move_seconds;
        self.clock += slice.seconds;
        let Self { tried_engines, balancer, chooser, .. } = self;
        let gain = if self.scrambles {
            balancer.scramble();
            Some(0.0)
        } else if balancer.is_dynamic()
            && !chooser.as_ref().is_some_and(|it| it.rules_out(Engine::TimeWarp))
        {
            tried_engines[0].engine.each_sampler(&mut |sampler| balancer.collect(sampler));
            // A binding that is not in use is worth less effort.
            let effort = if tried_engines[0].name == Engine::TimeWarp { 0.025 } else { 0.006 };
            balancer.review(slice.seconds, pending * self.rebind_seconds, effort)
        } else {
            None
        };
        if gain.is_some() && tried_engines[0].name == Engine::TimeWarp {
            let started = Instant::now();
            balancer.rebindings += 1;
            tried_engines[0].engine.rebind(&balancer.binding);
            learn(&mut self.rebind_seconds, started, pending);
        }
        let Some(chooser) = chooser.as_mut().filter(|_| slice.events > 0.0) else { return };
        if gain.is_some_and(|gain| gain > 0.2) {
            chooser.reconsider(Engine::TimeWarp);
        }
        let progress = self.until.map(|until| now / until).filter(|&share| share > 0.0);
        let crowding_seconds = crowding_seconds(self.thread_pool.size());
        let next = chooser.next(slice, Outlook { progress, switch_seconds, crowding_seconds });
        if next != tried_engines[0].name && self.thread_pool.start().is_ok() {
            let started = Instant::now();
            let moves_events = [next, tried_engines[0].name].contains(&Engine::TimeWarp);
            self.hand_over_to(next);
            if moves_events {
                learn(&mut self.move_seconds, started, pending);
            }
        }
    }

    fn hand_over_to(&mut self, name: Engine) {
        let mut pending = self.tried_engines.first_mut().map(|tried| tried.engine.take_pending());
        let known = self.tried_engines.iter().position(|tried| tried.name == name);
        let index = known.unwrap_or_else(|| {
            let engine: Box<dyn EventEngine> = match name {
                Engine::RegionLock => Box::new(RegionLock::new(self.world, self.thread_pool)),
                Engine::TimeWarp => Box::new(TimeWarp::new(
                    self.world,
                    self.thread_pool,
                    &self.balancer.binding,
                    self.gateway.take(),
                )),
                _ => Box::new(Sequential::new(self.world)),
            };
            self.tried_engines.push(TriedEngine { name, engine, events: 0 });
            self.tried_engines.len() - 1
        });
        self.tried_engines.swap(0, index);
        let engine = &mut self.tried_engines[0].engine;
        if pending.is_some() {
            engine.each_queue(&mut |queue| pending.take().into_iter().for_each(|all| *queue = all));
            engine.rebind(&self.balancer.binding);
        }
        if self.balancer.is_dynamic() {
            engine.each_sampler(&mut |sampler| self.balancer.collect(sampler));
        }
    }

    pub fn figures(&self) -> EventFigures {
        let mut engines: Vec<_> =
            self.tried_engines.iter().map(|tried| (tried.name, tried.events)).collect();
        engines.sort_by_key(|&(_, events)| !events);
        let mut speculation = Speculation::default();
        let mut worker_events = vec![0; self.thread_pool.size()];
        for tried in &self.tried_engines {
            let workers = tried.engine.speculation();
            worker_events[0] += if workers.is_empty() { tried.events } else { 0 };
            for (worker, done) in workers.into_iter().enumerate() {
                speculation += done;
                worker_events[worker] += done.commits;
            }
        }
        EventFigures {
            engines,
            policy: self.balancer.author,
            rebindings: self.balancer.rebindings,
            speculation,
            worker_events,
            critical_path: self
                .tried_engines
                .iter()
                .map(|tried| tried.engine.critical_path())
                .sum(),
            seconds: self.clock + self.slice.seconds,
            verdict: self.chooser.as_ref().and_then(|chooser| chooser.last_verdict),
        }
    }
}

impl Drop for EventScheduler<'_> {
    fn drop(&mut self) {
        let world = self.world;
        self.engine().take_pending().drain().iter().for_each(|event| world.discard(event));
    }
}

fn chooser_for(program: &Program, threads: usize) -> Chooser {
    let reaches_out = program.handlers.iter().any(|handler| handler.reaches_out);
    let speculation = if reaches_out { CROSSING_SECONDS / (threads - 1) as f64 } else { 0.0 };
    Chooser::new(&[(Engine::TimeWarp, speculation), (Engine::RegionLock, LOCKING_SECONDS)])
}

/// Updates an estimate of the seconds that each pending event takes, if there were enough to tell.
fn learn(estimate: &mut f64, started: Instant, pending: f64) {
    if pending > 1000.0 {
        *estimate += (started.elapsed().as_secs_f64() / pending - *estimate) / 3.0;
    }
}
