//! The task chain of Băbeanu, Filatova, Kwakkel and Yorke-Smith: a script turns its asks and steps
//! into tasks, and workers run any task that depends on no earlier, unfinished one.

mod bed;
mod dependences;
mod recipes;
mod ring;
#[cfg(test)]
mod tests;
mod wavefront;
mod workshop;

use std::time::Instant;

pub(crate) use workshop::Workshop;

use self::dependences::Dependences;
use self::recipes::Job;
use self::ring::Recipe;
use self::wavefront::Wavefront;
use super::backoff::wait_until;
use super::chooser::{Chooser, Outlook, Slice, slice_seconds};
use super::sync;
use crate::context::{Leftovers, Task, TurnEngine};
use crate::memory::Address;
use crate::options::Engine;
use crate::steps::Firing;

/// Workers hear of tasks in batches of this many.
const PUBLISHED_TOGETHER: u64 = 16;
/// What tasks leave for the commit is collected at least this often.
const MOST_UNDRAINED: u64 = 1 << 20;

/// The script's end of the chain.
pub(crate) struct Chain<'s, 'w> {
    workshop: &'s Workshop<'w>,
    /// Starts the helpers, and is called once at most.
    hire: Option<&'s (dyn Fn() + Sync)>,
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

/// What went through the chain.
#[derive(Default)]
pub(crate) struct ChainAccount {
    pub chained: u64,
    pub out_of_order: u64,

    pub tiles: u64,
    pub tiles_by_helpers: u64,
    pub tiles_ahead: u64,
    pub verdict: Option<(Engine, f64)>,
    /// Seconds spent in scripts.
    pub seconds: f64,
}

impl<'s, 'w> Chain<'s, 'w> {
    /// If it is optional, it is used where measuring shows that it pays.
    pub fn new(workshop: &'s Workshop<'w>, hire: &'s (dyn Fn() + Sync), is_optional: bool) -> Self {
        Self {
            workshop,
            hire: Some(hire),
            dependences: Dependences::default(),
            wavefront: Wavefront::default(),
            earlier: Vec::new(),
            turns: 0,
            created: 0,
            finished: 0,
            drained: 0,
            is_wanted: !is_optional,
            chooser: is_optional.then(|| Chooser::new(&[Engine::Chain])),
            slice: Slice::default(),
            counted: 0,
            since: Instant::now(),
            clock: 0.0,
        }
    }

    pub fn account(&self) -> ChainAccount {
        ChainAccount {
            chained: self.turns,

            tiles: self.workshop.workers().map(|worker| worker.tiles).sum(),
            tiles_by_helpers: self.workshop.workers().skip(1).map(|worker| worker.tiles).sum(),
            tiles_ahead: self.workshop.workers().map(|worker| worker.tiles_ahead).sum(),
            out_of_order: self.workshop.workers().map(|worker| worker.out_of_order).sum(),
            verdict: self.chooser.as_ref().and_then(|chooser| chooser.last_verdict),
            seconds: self.clock + self.slice.seconds,
        }
    }

    fn publish(&self) {
        self.workshop.ring().publish(self.created);
        self.workshop.wake_helpers();
    }

    /// Gives the number of the next task.
    fn make_room(&mut self) -> u64 {
        let (capacity, number) = (self.workshop.ring().capacity(), self.created + 1);
        if let Some(hire) = self.hire.take() {
            hire();
        }
        if number - self.finished > capacity {
            self.help_until(number - capacity * 7 / 8);
        }
        number
    }

    fn append(&mut self, recipe: Recipe) {
        self.created += 1;
        self.workshop.ring().append(self.created, recipe, &self.earlier);
        if self.created.is_multiple_of(PUBLISHED_TOGETHER) {
            self.publish();
        }
    }

    /// Works as one of the workers until all tasks up to this one are done.
    fn help_until(&mut self, number: u64) {
        self.publish();
        let (workshop, ring) = (self.workshop, self.workshop.ring());
        while {
            self.finished = ring.finished();
            self.finished < number
        } {
            wait_until(|| workshop.work(0) || ring.finished() >= number);
        }
    }
}

impl TurnEngine for Chain<'_, '_> {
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
            let outlook = Outlook { progress: None, switch_seconds: 0.0 };
            self.is_wanted =
                chooser.next(std::mem::take(&mut self.slice), outlook) == Engine::Chain;
        }
        self.is_wanted
    }

    fn submit(&mut self, task: Task, arguments: Address) -> bool {
        if self.created - self.drained >= MOST_UNDRAINED {
            return false;
        }
        let (world, number) = (self.workshop.world, self.make_room());
        if self
            .dependences
            .enter(world, number, task, arguments, self.finished, &mut self.earlier)
            .is_none()
        {
            return false;
        }
        self.append(Job::Turn(task, arguments).pack(world.program.turns[task.turn].arguments_size));
        self.turns += 1;
        true
    }

    fn submit_step(&mut self, firing: Firing) -> bool {
        let (world, board) = (self.workshop.world, self.workshop.board);
        let step = &world.program.steps[firing.step];
        if self.chooser.is_some() || step.radius.is_err() {
            return false;
        }
        for (index, &phase) in board.phases[firing.step].iter().enumerate() {
            let kind = phase.regions.expect("a step with a radius has only phases with tiles");
            let before = self.wavefront.begin_phase(world, board, kind, self.created + 1);
            for tile in 0..board.tiles_of(phase) {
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

    fn has_failed(&self) -> bool {
        self.workshop.has_failed()
    }

    fn drain(&mut self) -> Leftovers {
        self.help_until(self.created);
        self.drained = self.created;
        let mut leftovers = Leftovers::default();
        self.workshop.workers().for_each(|mut worker| worker.context.surrender(&mut leftovers));
        leftovers
    }
}

impl Drop for Chain<'_, '_> {
    fn drop(&mut self) {
        // A step that was left half done would leave agents in two rosters.
        self.workshop.give_up();
        if self.created > self.drained {
            self.help_until(self.created);
        }
        self.workshop.close();
    }
}
