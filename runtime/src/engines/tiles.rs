//! Runs a step phase by phase, with a barrier between two. Its tiles go to whoever is free.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::chooser::{Chooser, Outlook, Slice, slice_seconds};
use super::crowding::crowding_seconds;
use super::{Alarm, ThreadPool, UnlessFailed};
use crate::base::wait::wait_until;
use crate::execution::steps::{Exchange, Firing, StepState, Work};
use crate::execution::{Context, Guard, StepEngine, StepFigures, Uncommitted};
use crate::options::{Engine, Options};
use crate::world::World;

/// The seconds that a step must take to pay for the workers' meetings.
const SHORTEST_STEP: f64 = 20e-6;

pub(crate) struct Tiles<'w> {
    world: &'w World<'w>,
    step_state: &'w StepState,
    thread_pool: &'w ThreadPool,
    /// Each with the tasks that it has run.
    workers: Vec<CachePadded<Mutex<(Context<'w>, u64)>>>,
    /// For each phase and worker, how many of that worker's own tiles have been claimed.
    claims: Vec<CachePadded<AtomicU32>>,
    is_parallel: bool,
    /// For `auto`, with the slice so far.
    chooser: Option<Chooser>,
    slice: Slice,
    until: Option<f64>,
    scrambles: bool,
    figures: StepFigures,
}

impl<'w> Tiles<'w> {
    /// With [`Engine::Auto`] it starts in order, and then goes by what it measures.
    pub fn new(
        world: &'w World<'w>,
        step_state: &'w StepState,
        thread_pool: &'w ThreadPool,
        engine: Engine,
        options: &Options,
    ) -> Self {
        Self {
            world,
            step_state,
            thread_pool,
            workers: Vec::new(),
            claims: Vec::new(),
            is_parallel: !matches!(engine, Engine::Auto | Engine::Sequential),
            chooser: (engine == Engine::Auto)
                .then(|| Chooser::new(&[(Engine::Tiles, SHORTEST_STEP)])),
            slice: Slice::default(),
            until: options.until,
            scrambles: options.rebinds_at_random && engine == Engine::Auto,
            figures: StepFigures::default(),
        }
    }

    /// A worker begins with a block of tiles that is always its own, and so likely in its cache.
    /// Then it takes what is left of the others' blocks.
    fn work(&self, worker: usize, size: usize, firing: Firing, progress: &Progress) {
        let (context, tasks) = &mut *self.workers[worker].lock().expect("workers never unwind");
        let awake = self.step_state.awake();
        let parts = self.step_state.parts();
        let mut earlier = 0;
        for index in progress.phases.clone() {
            let phase = self.step_state.phases[firing.step][index];
            let is_local = matches!(phase.work, Work::Buffer(_) | Work::Call(_) | Work::Resolve);
            let own = phase.regions.and_then(|kind| parts.get(kind));
            let chosen = awake.as_ref().filter(|_| is_local).or(own).map(|it| &it.tiles);
            let tiles = chosen.map_or(self.step_state.tiles_of(phase).into(), |it| it.len() as u64);
            let mut done = 0;
            for owner in (worker..size).chain(0..worker) {
                let [start, end] =
                    [owner, owner + 1].map(|owner| (tiles * owner as u64).div_ceil(size as u64));
                let claims = &self.claims[index * size + owner];
                while start + u64::from(claims.load(Relaxed)) < end
                    && let tile = start + u64::from(claims.fetch_add(1, Relaxed))
                    && tile < end
                {
                    let tile = chosen.map_or(tile, |chosen| chosen[tile as usize].into());
                    let tiling = phase.regions.map(|kind| self.step_state.tile_sets()[kind].tiling);
                    let first = tiling.map_or(0, |tiling| tiling.regions_of(tile as u32).start);
                    let number = (index as u64) << 32 | u64::from(first);
                    let mut guard = UnlessFailed {
                        first_failure: &progress.first_failure,
                        number,
                        alarm: progress.alarm,
                    };
                    if !context.run_tile(
                        self.step_state,
                        firing,
                        (index, tile as u32),
                        number,
                        &mut guard,
                    ) {
                        guard.note_place(context.place_in_order());
                        guard.report_failure();
                    }
                    done += 1;
                }
            }
            earlier += tiles;
            *tasks += done;
            progress.done.fetch_add(done, Release);
            wait_until(|| progress.done.load(Acquire) >= earlier);
        }
        if progress.may_recycle && progress.phases.end == self.step_state.phases[firing.step].len()
        {
            context.recycle();
        }
    }

    fn review(&mut self, now: f64, seconds: f64) {
        self.figures.seconds += seconds;
        self.slice.add(Slice { events: 1.0, seconds });
        if self.scrambles {
            self.is_parallel = !self.is_parallel;
        } else if let Some(chooser) = self
            .chooser
            .as_mut()
            .filter(|_| self.slice.seconds >= slice_seconds(self.figures.seconds))
        {
            // Steps of unlike cost take turns, so a slice is a whole number of rounds of them.
            if self.figures.steps.is_multiple_of(self.world.program.steps.len() as u64) {
                let outlook = Outlook {
                    progress: self.until.map(|until| now / until).filter(|&share| share > 0.0),
                    switch_seconds: 0.0,
                    crowding_seconds: crowding_seconds(self.thread_pool.size()),
                };
                self.is_parallel =
                    chooser.next(std::mem::take(&mut self.slice), outlook) == Engine::Tiles;
            }
        }
    }
}

/// How far one firing has come.
struct Progress<'a> {
    /// Those up to the next exchange between ranks.
    phases: Range<usize>,
    alarm: Option<&'a dyn Alarm>,
    done: CachePadded<AtomicU64>,
    first_failure: CachePadded<AtomicU64>,
    may_recycle: bool,
}

impl StepEngine for Tiles<'_> {
    fn figures(&self) -> StepFigures {
        let tasks =
            self.workers.iter().map(|worker| worker.lock().expect("workers never unwind").1);
        StepFigures {
            tasks: tasks.clone().sum(),
            calls: self.step_state.calls.load(Relaxed),
            by_helpers: tasks.skip(1).sum(),
            verdict: self.chooser.as_ref().and_then(|chooser| chooser.last_verdict),
            ..self.figures
        }
    }

    fn run(&mut self, firing: Firing, may_recycle: bool) -> Uncommitted {
        self.run_between(firing, may_recycle, None, &mut |_| {})
    }
}

impl Tiles<'_> {
    /// Leaves the exchanges between ranks to the caller.
    pub fn run_between(
        &mut self,
        firing: Firing,
        may_recycle: bool,
        alarm: Option<&dyn Alarm>,
        exchange: &mut dyn FnMut(Exchange),
    ) -> Uncommitted {
        // The step can do without threads that the system refuses.
        let size = if self.is_parallel && self.thread_pool.start().is_ok() {
            self.thread_pool.size()
        } else {
            1
        };
        let started = Instant::now();
        for index in self.workers.len()..size {
            self.workers.push(Mutex::new((Context::new(self.world, index), 0)).into());
        }
        self.step_state.tile_for_one_worker(size == 1);
        self.claims.clear();
        self.claims.resize_with(size * self.step_state.phases[firing.step].len(), Default::default);
        let mut progress = Progress {
            phases: 0..0,
            alarm,
            done: CachePadded::default(),
            first_failure: AtomicU64::new(u64::MAX).into(),
            may_recycle,
        };
        let phases = &self.step_state.phases[firing.step];
        while progress.phases.end < phases.len() {
            let start = progress.phases.end;
            if let Work::Exchange(which) = phases[start].work {
                exchange(which);
                progress.phases.end += 1;
                continue;
            }
            let count = phases[start..]
                .iter()
                .take_while(|phase| !matches!(phase.work, Work::Exchange(_)))
                .count();
            progress.phases = start..start + count;
            if phases[progress.phases.clone()].iter().any(|phase| phase.work == Work::Call(0)) {
                self.step_state.begin_alone(self.world, firing);
            }
            *progress.done.get_mut() = 0;
            let work = |worker| self.work(worker, size, firing, &progress);
            if size == 1 {
                work(0);
            } else {
                self.thread_pool.run(|| work(0), work);
            }
        }
        self.step_state.end_alone();
        self.step_state.tile_for_one_worker(false);
        let mut uncommitted = Uncommitted::default();
        for worker in &mut self.workers {
            worker.get_mut().expect("workers never unwind").0.hand_over(&mut uncommitted);
        }
        self.figures.steps += 1;
        self.figures.in_parallel += u64::from(size > 1);
        self.review(firing.time, started.elapsed().as_secs_f64());
        uncommitted
    }
}
