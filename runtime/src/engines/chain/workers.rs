//! What the chain's workers share, and what each of them does.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard, OnceLock};

use crossbeam_utils::CachePadded;

use super::parking::Parking;
use super::recipes::Job;
use super::ring::Ring;
use crate::engines::UnlessFailed;
use crate::execution::steps::StepState;
use crate::execution::{Context, Guard, Site};
use crate::world::World;

/// How far the script may run ahead, in tasks for each worker.
const TASKS_PER_WORKER: usize = 512;
/// A helper that finds nothing this many times in a row goes to sleep.
const PATIENCE: u32 = 400;

pub(super) struct Worker<'w> {
    pub context: Context<'w>,
    batch: Vec<u64>,
    /// Turns that began while the one before them was not done.
    pub out_of_order: u64,
    /// Tasks of steps, and those that began while an earlier phase was not done everywhere.
    pub tiles: u64,
    pub tiles_ahead: u64,
}

pub(super) struct ChainWorkers<'w> {
    pub(super) world: &'w World<'w>,
    pub(super) step_state: &'w StepState,
    pub(super) size: usize,
    /// A run that never chains a task builds neither.
    equipment: OnceLock<(Ring, Vec<CachePadded<Mutex<Worker<'w>>>>)>,
    /// The earliest task that has met a run error.
    first_failure: AtomicU64,
    parking: Parking,
    is_closed: AtomicBool,
}

impl<'w> ChainWorkers<'w> {
    pub fn new(world: &'w World<'w>, step_state: &'w StepState, size: usize) -> Self {
        Self {
            world,
            step_state,
            size,
            equipment: OnceLock::new(),
            first_failure: AtomicU64::new(u64::MAX),
            parking: Parking::default(),
            is_closed: AtomicBool::new(false),
        }
    }

    fn equipment(&self) -> &(Ring, Vec<CachePadded<Mutex<Worker<'w>>>>) {
        self.equipment.get_or_init(|| {
            // The first context is the script's own.
            let worker = |index: usize| {
                let context = Context::new(self.world, index + 1);
                CachePadded::new(Mutex::new(Worker {
                    context,
                    batch: Vec::new(),
                    out_of_order: 0,
                    tiles: 0,
                    tiles_ahead: 0,
                }))
            };
            (
                Ring::new((TASKS_PER_WORKER * self.size).next_power_of_two(), self.size),
                (0..self.size).map(worker).collect(),
            )
        })
    }

    pub(super) fn ring(&self) -> &Ring {
        &self.equipment().0
    }

    pub(super) fn each(&self) -> impl Iterator<Item = MutexGuard<'_, Worker<'w>>> {
        self.equipment
            .get()
            .into_iter()
            .flat_map(|(_, workers)| workers)
            .map(|worker| worker.lock().expect("workers never unwind"))
    }

    pub(super) fn has_failed(&self) -> bool {
        self.first_failure.load(Relaxed) != u64::MAX
    }

    /// Runs a batch as this worker, and says whether there was one.
    pub(super) fn work(&self, worker: usize) -> bool {
        let (ring, workers) = self.equipment();
        if !ring.has_work() {
            return false;
        }
        let Worker { context, batch, out_of_order, tiles, tiles_ahead } =
            &mut *workers[worker].lock().expect("workers never unwind");
        ring.work(batch, |number, recipe| {
            let mut guard =
                UnlessFailed { first_failure: &self.first_failure, number, alarm: None };
            let has_succeeded = match Job::unpack(&recipe) {
                Job::Turn(task, arguments) => {
                    *out_of_order += u64::from(!ring.is_done(number - 1));
                    let site =
                        Site::of(self.world, &self.world.program.turns[task.turn]).unprobed();
                    !guard.may_continue()
                        || context.run_task(site, (number, task), arguments, &mut guard)
                }
                Job::Tile(firing, (phase, tile)) => {
                    *tiles_ahead += u64::from(ring.finished() < number - 1 - u64::from(tile));
                    *tiles += 1;
                    context.run_tile(self.step_state, firing, (phase, tile), number, &mut guard)
                }
            };
            if !has_succeeded {
                guard.report_failure();
            }
        })
    }

    /// A helper's whole life.
    pub fn serve(&self, worker: usize) {
        let mut idle = 0;
        while !self.is_closed.load(SeqCst) {
            idle = if self.work(worker) { 0 } else { idle + 1 };
            match idle {
                0 => {}
                1..PATIENCE => std::thread::yield_now(),
                _ => {
                    self.parking
                        .sleep_unless(|| self.ring().has_work() || self.is_closed.load(SeqCst));
                    idle = 0;
                }
            }
        }
    }

    pub(super) fn wake_helpers(&self) {
        self.parking.wake_all();
    }

    /// Makes the tasks that are left run no more of the model's code.
    pub(super) fn give_up(&self) {
        self.first_failure.store(0, SeqCst);
    }

    /// Sends the helpers home.
    pub(super) fn close(&self) {
        self.is_closed.store(true, SeqCst);
        self.wake_helpers();
    }
}
