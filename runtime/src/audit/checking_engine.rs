//! The engines that run events and turns in order, and have each examined.

use std::sync::Arc;
use std::time::Instant;

use super::subject::Subject;
use crate::base::memory::Address;
use crate::base::queue::Calendar;
use crate::driver::Driver;
use crate::engines::EventEngine;
use crate::execution::{Context, Delivery, Task, TurnExaminer, Uncommitted};
use crate::output::Emitter;
use crate::report::RunError;

const EVENTS_PER_LOOK_AT_CLOCK: u64 = 256;

pub(super) trait Examiner: Send + Sync {
    /// Leaves the subject as having run once, or ends the run.
    fn run(&self, context: &mut Context, subject: Subject) -> Result<Delivery, RunError>;

    /// Hears why a turn's script was ended, since a script can only pass on a run error.
    fn note_verdict(&self, _error: RunError) {}

    /// Is asked after the turns of one method.
    fn may_go_on(&self) -> bool {
        true
    }
}

pub(super) struct CheckingEngine<'w> {
    context: Context<'w>,
    queue: Calendar,
    examiner: Arc<dyn Examiner + 'w>,
}

impl<'w> CheckingEngine<'w> {
    /// In place of the sequential engine, and of the scripts' own way with turns.
    pub fn install(driver: &mut Driver<'w>, examiner: Arc<dyn Examiner + 'w>) {
        let world = driver.context.world;
        let engine = |queue| {
            Box::new(Self { context: Context::new(world, 0), queue, examiner: examiner.clone() })
        };
        let pending = driver.scheduler.engine().take_pending();
        driver.scheduler.replace_engine(engine(pending));
        driver.context.turns.examiner = Some(engine(Calendar::default()));
    }
}

impl EventEngine for CheckingEngine<'_> {
    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        visit(&mut self.queue);
    }

    fn advance(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        while let Some(&event) = self.queue.pop_if(|event| event.time() <= emitter.limit(time)) {
            let delivery = self.examiner.run(&mut self.context, Subject::Event(&event))?;
            self.context.release_sent(|event| self.queue.push(event));
            self.context.commit_to(emitter)?;
            if delivery == Delivery::Ran {
                emitter.count_event(event.time());
                if emitter.committed.events.is_multiple_of(EVENTS_PER_LOOK_AT_CLOCK)
                    && deadline.is_some_and(|deadline| Instant::now() >= deadline)
                {
                    break;
                }
            }
        }
        Ok(())
    }
}

impl TurnExaminer for CheckingEngine<'_> {
    fn examine(&mut self, task: Task, arguments: Address) -> Option<Uncommitted> {
        if let Err(error) = self.examiner.run(&mut self.context, Subject::Turn(task, arguments)) {
            self.examiner.note_verdict(error);
            return None;
        }
        let mut uncommitted = Uncommitted::default();
        self.context.hand_over(&mut uncommitted);
        Some(uncommitted)
    }

    fn may_go_on(&mut self) -> bool {
        self.examiner.may_go_on()
    }
}
