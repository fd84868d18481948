//! The engine that defines the result: one event at a time, in order, with plain code.

use super::{EventEngine, PREFETCH_DISTANCE, has_live_front};
use crate::context::{Context, Delivery};
use crate::event::Event;
use crate::output::Outlet;
use crate::queue::Calendar;
use crate::report::RunError;
use crate::world::World;

const SENT_BATCH: usize = 64;

pub(crate) struct Sequential<'w> {
    context: Context<'w>,
    queue: Calendar,
}

impl<'w> Sequential<'w> {
    pub fn new(world: &'w World<'w>) -> Self {
        Self { context: Context::new(world, 0), queue: Calendar::default() }
    }
}

impl EventEngine for Sequential<'_> {
    fn schedule(&mut self, event: &Event) {
        self.queue.push(event);
    }

    fn advance(&mut self, time: f64, outlet: &mut Outlet) -> Result<(), RunError> {
        let Self { context, queue } = self;
        let world = context.world;
        // Sent events are queued in batches, which lets their cache misses overlap.
        let mut earliest_unqueued = u64::MAX;
        loop {
            let bound = earliest_unqueued.min(outlet.limit(time).to_bits() + 1);
            let Some(&event) = queue.pop_if(|event| event.time_bits < bound) else {
                if context.sent.is_empty() {
                    return Ok(());
                }
                context.release_sent(|event| queue.push(event));
                earliest_unqueued = u64::MAX;
                continue;
            };
            if world.outgrows_cache
                && let Some(upcoming) = queue.upcoming(PREFETCH_DISTANCE)
            {
                world.prefetch_target(upcoming);
            }
            let sent_before = context.sent.len();
            let delivery = context.deliver(&event, world.home_of(&event), None);
            for sent in &context.sent[sent_before..] {
                earliest_unqueued = earliest_unqueued.min(sent.event.time_bits);
            }
            if context.sent.len() >= SENT_BATCH {
                earliest_unqueued = 0;
            }
            context.commit_to(outlet)?;
            if delivery == Delivery::Ran {
                outlet.count_event(event.time());
            }
        }
    }

    fn has_live_events(&mut self) -> bool {
        has_live_front(&mut self.queue, self.context.world)
    }

    fn take_pending(&mut self) -> Vec<Event> {
        self.queue.drain()
    }
}
