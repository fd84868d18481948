//! The engines that run events and turns in order, and have each examined.

use std::time::Instant;

use super::examination::Examination;
use super::subject::Subject;
use crate::base::memory::Address;
use crate::base::queue::Calendar;
use crate::engines::EventEngine;
use crate::execution::{Context, Delivery, Task, TurnExaminer, Uncommitted};
use crate::output::Emitter;
use crate::report::RunError;
use crate::world::World;

pub(super) struct CheckingEngine<'w, 'a> {
    context: Context<'w>,
    queue: Calendar,
    examination: &'w Examination<'a>,
}

impl<'w, 'a> CheckingEngine<'w, 'a> {
    pub fn new(world: &'w World<'w>, examination: &'w Examination<'a>) -> Self {
        Self { context: Context::new(world, 0), queue: Calendar::default(), examination }
    }
}

impl EventEngine for CheckingEngine<'_, '_> {
    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        visit(&mut self.queue);
    }

    fn advance(
        &mut self,
        time: f64,
        _deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        while let Some(&event) = self.queue.pop_if(|event| event.time() <= emitter.limit(time)) {
            let delivery = self.examination.run(&mut self.context, Subject::Event(&event))?;
            self.context.release_sent(|event| self.queue.push(event));
            self.context.commit_to(emitter)?;
            if delivery == Delivery::Ran {
                emitter.count_event(event.time());
            }
        }
        Ok(())
    }
}

impl TurnExaminer for CheckingEngine<'_, '_> {
    fn examine(&mut self, task: Task, arguments: Address) -> Option<Uncommitted> {
        if let Err(error) = self.examination.run(&mut self.context, Subject::Turn(task, arguments))
        {
            *self.examination.verdict() = Some(error);
            return None;
        }
        let mut uncommitted = Uncommitted::default();
        self.context.hand_over(&mut uncommitted);
        Some(uncommitted)
    }
}
