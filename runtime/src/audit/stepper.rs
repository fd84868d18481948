//! Holds a run in the middle of an instant, and takes it forward and back by single events or turns.
//!
//! A [`Gate`] lets some run, and ends the run before the next. From there a [`Stepper`] runs them
//! with their reversible code and commits none, so going back is undoing. It cannot pass a script's
//! own code, which has no reverse.

use std::sync::{Arc, Mutex, MutexGuard};

use super::checking_engine::{CheckingEngine, Examiner};
use super::subject::{Subject, Unguarded};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::driver::Driver;
use crate::execution::{Context, Delivery, Dispatch, Storage, Task};
use crate::report::RunError;

/// Of the rest of an `ask`.
const MOST_HELD_TURNS: usize = 4096;

#[derive(Default)]
struct Passage {
    passed: u64,
    most: u64,
    event: Option<Event>,
    turns: Vec<Task>,
    /// A copy, since the script's own end with it.
    arguments: Address,
}

/// Counts the events and turns that run.
#[derive(Default)]
pub(crate) struct Gate(Mutex<Passage>);

impl Gate {
    /// Takes the place of a sequential run's engines.
    pub fn install(driver: &mut Driver) -> Arc<Self> {
        let gate = Arc::new(Self::default());
        CheckingEngine::install(driver, gate.clone());
        gate
    }

    fn lock(&self) -> MutexGuard<'_, Passage> {
        self.0.lock().expect("a panic ends the run")
    }

    pub fn passed(&self) -> u64 {
        self.lock().passed
    }

    /// It closes when so many have passed in all.
    pub fn close_at(&self, count: u64) {
        self.lock().most = count;
    }
}

impl Examiner for Gate {
    fn run(&self, context: &mut Context, subject: Subject) -> Result<Delivery, RunError> {
        let passage = &mut *self.lock();
        if passage.passed < passage.most {
            let delivery = subject.run(context, None);
            passage.passed += u64::from(delivery == Delivery::Ran);
            return Ok(delivery);
        }
        let interrupted = Err(RunError::Interrupted(subject.time()));
        let world = context.world;
        match subject {
            // These call no handler, so the run cannot stand after them.
            Subject::Event(event)
                if !world.is_live(event) || world.is_due_in_transit(world.route(event), event) =>
            {
                Ok(subject.run(context, None))
            }
            Subject::Event(event) => {
                passage.event = Some(*event);
                interrupted
            }
            Subject::Turn(task, _) if !task.is_due(world) => Ok(Delivery::Skipped),
            Subject::Turn(..) if passage.turns.len() == MOST_HELD_TURNS => interrupted,
            Subject::Turn(task, arguments) => {
                let shape = &world.program.turns[task.turn].arguments;
                if passage.turns.is_empty()
                    && let Some(copy) = context.allocate(shape.size() + 8, Storage::Scratch)
                {
                    context.initialise(shape, copy, arguments, Storage::Scratch);
                    passage.arguments = copy;
                }
                passage.turns.push(task);
                Ok(Delivery::Skipped)
            }
        }
    }

    fn may_go_on(&self) -> bool {
        self.lock().turns.is_empty()
    }
}

/// An event or turn that has run, with those before it that no longer counted.
struct Move {
    /// These three were so before it.
    window: usize,
    next_turn: usize,
    horizon: f64,
    events: Vec<Event>,
    time: f64,
    call: String,
}

pub(crate) struct Stepper<'w> {
    context: Context<'w>,
    /// Empty if it runs events.
    turns: Vec<Task>,
    arguments: Address,
    next_turn: usize,
    /// Events after this time would come after a script, or after the end.
    horizon: f64,
    moves: Vec<Move>,
}

impl<'w> Stepper<'w> {
    /// Takes over a run that was on its way to `limit`, if the gate is what has ended it.
    pub fn behind(gate: &Gate, driver: &mut Driver<'w>, limit: f64) -> Option<Self> {
        let Passage { event, turns, arguments, .. } = &mut *gate.lock();
        if event.is_none() && turns.is_empty() {
            return None;
        }
        let engine = driver.scheduler.engine();
        event.take().iter().for_each(|event| engine.schedule(event));
        driver.context.release_sent(|event| engine.schedule(event));
        Some(Self {
            context: Context::new(driver.context.world, 0),
            turns: std::mem::take(turns),
            arguments: *arguments,
            next_turn: 0,
            horizon: driver.next_halt().min(limit),
            moves: Vec::new(),
        })
    }

    /// The time and the call of the last one that has run.
    pub fn latest(&self) -> Option<(f64, &str)> {
        self.moves.last().map(|last| (last.time, last.call.as_str()))
    }

    /// Gives `false` if none is left, or the next has a run error.
    pub fn forward(&mut self, driver: &mut Driver) -> bool {
        let (world, engine) = (self.context.world, driver.scheduler.engine());
        let Self { next_turn, horizon, .. } = *self;
        let window = self.context.window.len();
        let mut own =
            Move { window, next_turn, horizon, events: Vec::new(), time: 0.0, call: String::new() };
        let delivery = loop {
            let mut event = None;
            if self.turns.is_empty() {
                engine.each_queue(&mut |it| event = it.pop_if(|it| it.time() <= horizon).copied());
            }
            own.events.extend(event);
            let subject = match (&event, self.turns.get(self.next_turn)) {
                (Some(event), _) => Subject::Event(event),
                (_, Some(&task)) => Subject::Turn(task, self.arguments),
                _ => break Delivery::Abandoned,
            };
            self.next_turn += 1;
            (own.time, own.call) = (subject.time(), subject.spell(world));
            let first_sent = self.context.sent.len();
            let delivery = subject.run(&mut self.context, Some(&mut Unguarded));
            for sent in &mut self.context.sent[first_sent..] {
                if sent.event.time() < f64::INFINITY {
                    sent.dispatch = Dispatch::HandedTo(0);
                    engine.schedule(&sent.event);
                }
            }
            if delivery != Delivery::Skipped {
                break delivery;
            }
        };
        if std::mem::take(&mut self.context.has_stopped) {
            self.horizon = own.time;
        }
        self.moves.push(own);
        if delivery != Delivery::Ran {
            self.undo(driver);
        }
        delivery == Delivery::Ran
    }

    /// Gives `false` unless another is left to be the latest.
    pub fn backward(&mut self, driver: &mut Driver) -> bool {
        let can = self.moves.len() > 1;
        if can {
            self.undo(driver);
        }
        can
    }

    fn undo(&mut self, driver: &mut Driver) {
        let last = self.moves.pop().expect("one has run");
        self.context.undo(last.window..self.context.window.len());
        self.context.window.truncate(last.window);
        (self.next_turn, self.horizon) = (last.next_turn, last.horizon);
        driver.scheduler.engine().each_queue(&mut |queue| {
            last.events.iter().for_each(|event| queue.push(event));
            self.context.recalled.drain(..).for_each(|(event, _)| queue.withdraw(event));
        });
    }
}
