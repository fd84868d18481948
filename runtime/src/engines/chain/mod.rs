//! The task chain of Băbeanu, Filatova, Kwakkel and Yorke-Smith: a script turns its asks into tasks,
//! and workers run any task that depends on no earlier, unfinished one.

mod dependences;
mod ring;
mod workshop;

use std::time::Instant;

pub(crate) use workshop::Workshop;

use self::dependences::Dependences;
use super::backoff::wait_until;
use super::chooser::{Chooser, Outlook, Slice, slice_seconds};
use crate::context::{Leftovers, Task, TurnEngine};
use crate::memory::Address;
use crate::options::Engine;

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

/// How the turns of a run were run.
#[derive(Default)]
pub(crate) struct ChainAccount {
    pub chained: u64,
    pub out_of_order: u64,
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
            chained: self.created,
            out_of_order: self.workshop.workers().map(|worker| worker.out_of_order).sum(),
            verdict: self.chooser.as_ref().and_then(|chooser| chooser.last_verdict),
            seconds: self.clock + self.slice.seconds,
        }
    }

    fn publish(&self) {
        self.workshop.ring().publish(self.created);
        self.workshop.wake_helpers();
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
        let (world, ring, number) = (self.workshop.world, self.workshop.ring(), self.created + 1);
        if number - self.drained > MOST_UNDRAINED {
            return false;
        }
        if let Some(hire) = self.hire.take() {
            hire();
        }
        if number - self.finished > ring.capacity() {
            self.help_until(number - ring.capacity() * 7 / 8);
        }
        let Some(earlier) = self.dependences.enter(world, number, task, arguments, self.finished)
        else {
            return false;
        };
        ring.append(
            number,
            workshop::recipe_of(task, arguments, world.program.turns[task.turn].arguments_size),
            earlier,
        );
        self.created = number;
        if number.is_multiple_of(PUBLISHED_TOGETHER) {
            self.publish();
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
        self.workshop.close();
    }
}
