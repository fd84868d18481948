//! The engine that defines the result: one event at a time, in order, with plain code.

use std::time::Instant;

use super::{EventEngine, SENT_BATCH, is_past, prefetch_upcoming};
use crate::balance::Sampler;
use crate::base::event::Event;
use crate::base::queue::Calendar;
use crate::execution::{Context, Delivery, Guard};
use crate::output::Emitter;
use crate::report::RunError;
use crate::world::World;

pub(crate) struct Sequential<'w> {
    context: Context<'w>,
    queue: Calendar,
    sampler: Sampler,
}

impl<'w> Sequential<'w> {
    pub fn new(world: &'w World<'w>) -> Self {
        Self {
            context: Context::new(world, 0),
            queue: Calendar::default(),
            sampler: Sampler::default(),
        }
    }
}

impl EventEngine for Sequential<'_> {
    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        visit(&mut self.queue);
    }

    fn advance(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        let Self { context, queue, sampler } = self;
        let world = context.world;
        let mut earliest_unqueued = u64::MAX;
        let mut is_overdue = false;
        loop {
            let bound = earliest_unqueued.min(emitter.limit(time).to_bits() + 1);
            let Some(&event) = queue.pop_if(|event| event.time_bits < bound) else {
                let is_done = context.sent.is_empty() || is_overdue;
                context.release_sent(|event| queue.push(event));
                if is_done {
                    return Ok(());
                }
                earliest_unqueued = u64::MAX;
                continue;
            };
            prefetch_upcoming(world, queue);
            let sent_before = context.sent.len();
            let delivery = if sampler.counts_down() {
                is_overdue = is_past(deadline);
                if is_overdue {
                    earliest_unqueued = 0;
                }
                deliver_as_sample(context, &event, sampler)
            } else {
                context.deliver(&event, world.home_of(&event), None)
            };
            if queue.is_short() && context.sent.len() < SENT_BATCH {
                context.release_sent(|event| queue.push(event));
            } else {
                for sent in &context.sent[sent_before..] {
                    earliest_unqueued = earliest_unqueued.min(sent.event.time_bits);
                }
            }
            if context.sent.len() >= SENT_BATCH {
                earliest_unqueued = 0;
                // Such events fill the queue quickly, and the scheduler must get to look at its
                // size.
                is_overdue |= context.sent.len() >= 4 * SENT_BATCH && is_past(deadline);
            }
            context.commit_to(emitter)?;
            if delivery == Delivery::Ran {
                emitter.count_event(event.time());
            }
        }
    }

    fn each_sampler(&mut self, visit: &mut dyn FnMut(&mut Sampler)) {
        visit(&mut self.sampler);
    }
}

/// Only reversible code says which regions it touches. So a binding can be ready before it is
/// needed.
#[cold]
fn deliver_as_sample(context: &mut Context, event: &Event, sampler: &mut Sampler) -> Delivery {
    let home = context.world.home_of(event);
    let sent_before = context.sent.len();
    if sampler.is_wanted() {
        let mut reach_log = ReachLog(Vec::new());
        let started = Instant::now();
        let delivery = context.deliver(event, home, Some(&mut reach_log));
        if delivery == Delivery::Abandoned {
            context.undo(0..context.window.len());
            context.sent.truncate(sent_before);
        }
        context.window.truncate(0);
        sampler.note(
            context.world,
            started,
            home,
            reach_log.0.into_iter(),
            &context.sent[sent_before..],
        );
        if delivery != Delivery::Abandoned {
            return delivery;
        }
    }
    context.deliver(event, home, None)
}

/// Notes the regions that an event reaches, and gives up on one that could fill the reverse window.
struct ReachLog(Vec<u32>);

impl Guard for ReachLog {
    fn admit(&mut self, region: u32) -> bool {
        if self.0.len() < 64 && !self.0.contains(&region) {
            self.0.push(region);
        }
        true
    }

    fn admit_destination(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        false
    }

    fn may_continue(&mut self) -> bool {
        false
    }
}
