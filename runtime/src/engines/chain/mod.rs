//! The task chain of Băbeanu, Filatova, Kwakkel and Yorke-Smith: a script turns its asks and steps
//! into tasks, and workers run any task that depends on no earlier, unfinished one.
#![allow(unsafe_code)]

mod dependences;
mod parking;
mod recipes;
mod ring;
#[cfg(test)]
mod tests;
mod wavefront;
mod workers;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use self::dependences::Dependences;
use self::recipes::Job;
use self::ring::Recipe;
use self::wavefront::Wavefront;
use self::workers::ChainWorkers;
use super::chooser::{Chooser, Outlook, Slice, slice_seconds};
use super::crowding::crowding_seconds;
use super::{sync, without_unwinding};
use crate::base::memory::Address;
use crate::base::wait::wait_until;
use crate::execution::steps::{Firing, StepState};
use crate::execution::{ChainFigures, Task, TurnEngine, Uncommitted};
use crate::options::Engine;
use crate::world::World;

/// Workers hear of tasks in batches of this many.
const PUBLISHED_TOGETHER: u64 = 16;
/// What tasks leave for the commit is collected at least this often.
const MOST_UNDRAINED: u64 = 1 << 20;
/// The seconds that a turn must take to pay for its task.
const SHORTEST_TURN: f64 = 0.15e-6;

/// The script's end of the chain.
pub(crate) struct Chain<'w> {
    workers: Arc<ChainWorkers<'w>>,
    /// They start with the first task.
    helpers: Option<Vec<JoinHandle<()>>>,
    threads: usize,
    stack_size: usize,
    dependences: Dependences,
    wavefront: Wavefront,
    /// What the next task depends on.
    earlier: Vec<u64>,
    /// How many of the tasks were turns.
    turns: u64,
    /// The last task that was created, known to be finished with all before it, and drained.
    created: u64,
    finished: u64,
    drained: u64,
    is_wanted: bool,
    /// For `auto`, with the slice so far, in which only the time inside scripts counts.
    chooser: Option<Chooser>,
    slice: Slice,
    counted: u64,
    since: Instant,
    clock: f64,
}

impl<'w> Chain<'w> {
    /// If it is optional, it is used where measuring shows that it pays.
    pub fn new(
        world: &'w World<'w>,
        step_state: &'w StepState,
        threads: usize,
        stack_size: usize,
        is_optional: bool,
    ) -> Self {
        Self {
            workers: Arc::new(ChainWorkers::new(world, step_state, threads)),
            helpers: None,
            threads,
            stack_size,
            dependences: Dependences::default(),
            wavefront: Wavefront::default(),
            earlier: Vec::new(),
            turns: 0,
            created: 0,
            finished: 0,
            drained: 0,
            is_wanted: !is_optional,
            chooser: is_optional.then(|| Chooser::new(&[(Engine::Chain, SHORTEST_TURN)])),
            slice: Slice::default(),
            counted: 0,
            since: Instant::now(),
            clock: 0.0,
        }
    }

    /// The chain can do without any helper that the system refuses.
    fn start_helpers(&self) -> Vec<JoinHandle<()>> {
        let start = |worker| {
            let workers = self.workers.clone();
            let serve = move || without_unwinding(|| workers.serve(worker));
            // SAFETY: the thread borrows only the world, which outlives the chain, and `drop` joins
            // it.
            unsafe { thread::Builder::new().stack_size(self.stack_size).spawn_unchecked(serve) }
                .ok()
        };
        (1..self.workers.size).filter_map(start).collect()
    }

    fn publish(&self) {
        self.workers.ring().publish(self.created);
        self.workers.wake_helpers();
    }

    /// Gives the number of the next task.
    fn make_room(&mut self) -> u64 {
        let capacity = self.workers.ring().capacity();
        let number = self.created + 1;
        if self.helpers.is_none() {
            self.helpers = Some(self.start_helpers());
        }
        if number - self.finished > capacity {
            self.help_until(number - capacity * 7 / 8);
        }
        number
    }

    fn append(&mut self, recipe: Recipe) {
        self.created += 1;
        self.workers.ring().append(self.created, recipe, &self.earlier);
        if self.created.is_multiple_of(PUBLISHED_TOGETHER) {
            self.publish();
        }
    }

    /// Works as one of the workers until all tasks up to this one are done.
    fn help_until(&mut self, number: u64) {
        self.publish();
        let workers = &self.workers;
        let ring = self.workers.ring();
        while {
            self.finished = ring.finished();
            self.finished < number
        } {
            wait_until(|| workers.work(0) || ring.finished() >= number);
        }
    }
}

impl TurnEngine for Chain<'_> {
    fn begin_script(&mut self) -> bool {
        self.since = Instant::now();
        self.is_wanted
    }

    fn review(&mut self, turns_in_order: u64, ends_script: bool) -> bool {
        if ends_script && self.created > self.drained {
            self.publish();
        }
        let seconds = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        let events =
            turns_in_order + self.finished - std::mem::replace(&mut self.counted, self.finished);
        self.slice.add(Slice { events: events as f64, seconds });
        // Whole scripts compare best, since one may ask for methods of unlike cost.
        let length = slice_seconds(self.clock) * if ends_script { 1.0 } else { 4.0 };
        if let Some(chooser) = self
            .chooser
            .as_mut()
            .filter(|_| self.slice.seconds >= length && self.slice.events > 0.0)
        {
            self.clock += self.slice.seconds;
            let crowding_seconds = crowding_seconds(self.threads);
            let outlook = Outlook { progress: None, switch_seconds: 0.0, crowding_seconds };
            self.is_wanted =
                chooser.next(std::mem::take(&mut self.slice), outlook) == Engine::Chain;
        }
        self.is_wanted
    }

    fn submit(&mut self, task: Task, arguments: Address) -> bool {
        if self.created - self.drained >= MOST_UNDRAINED {
            return false;
        }
        let world = self.workers.world;
        let number = self.make_room();
        if self
            .dependences
            .enter(world, number, task, arguments, self.finished, &mut self.earlier)
            .is_none()
        {
            return false;
        }
        let size = world.program.turns[task.turn].arguments.size().next_multiple_of(8);
        self.append(Job::Turn(task, arguments).pack(size));
        self.turns += 1;
        true
    }

    fn submit_step(&mut self, firing: Firing) -> bool {
        let world = self.workers.world;
        let step_state = self.workers.step_state;
        let step = &world.program.steps[firing.step];
        if self.chooser.is_some()
            || step.radius.is_err()
            || !step_state.begin_untracked(world, firing.step)
        {
            return false;
        }
        for (index, &phase) in step_state.phases[firing.step].iter().enumerate() {
            let kind = phase.regions.expect("a step with a radius has only phases with tiles");
            let before = self.wavefront.begin_phase(world, step_state, kind, self.created + 1);
            for tile in 0..step_state.tiles_of(phase) {
                self.make_room();
                self.earlier.clear();
                self.earlier.extend(self.wavefront.dependences(kind, tile, before));
                self.append(
                    Job::Tile(firing, (index, tile))
                        .pack(step.arguments.size().next_multiple_of(8)),
                );
            }
        }

        true
    }

    fn figures(&self) -> ChainFigures {
        ChainFigures {
            chained: self.turns,

            tiles: self.workers.each().map(|worker| worker.tiles).sum(),
            tiles_by_helpers: self.workers.each().skip(1).map(|worker| worker.tiles).sum(),
            tiles_ahead: self.workers.each().map(|worker| worker.tiles_ahead).sum(),
            out_of_order: self.workers.each().map(|worker| worker.out_of_order).sum(),
            verdict: self.chooser.as_ref().and_then(|chooser| chooser.last_verdict),
            seconds: self.clock + self.slice.seconds,
        }
    }

    fn has_failed(&self) -> bool {
        self.workers.has_failed()
    }

    fn drain(&mut self) -> Uncommitted {
        self.help_until(self.created);
        self.drained = self.created;
        let mut uncommitted = Uncommitted::default();
        self.workers.each().for_each(|mut worker| worker.context.hand_over(&mut uncommitted));
        uncommitted
    }
}

impl Drop for Chain<'_> {
    fn drop(&mut self) {
        // A step that was left half done would leave agents in two rosters.
        self.workers.give_up();
        if self.created > self.drained {
            self.help_until(self.created);
        }
        self.workers.close();
        self.helpers.take().into_iter().flatten().for_each(|helper| _ = helper.join());
    }
}
