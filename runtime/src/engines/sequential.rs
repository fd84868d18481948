//! The engine that defines the result: one event at a time, in order, with plain code.

use super::{EventEngine, PREFETCH_DISTANCE, has_live_front};
use crate::context::{Context, Delivery};
use crate::event::Event;
use crate::output::Outlet;
use crate::queue::Calendar;
use crate::report::RunError;
use crate::world::World;

const EVENTS_PER_PROGRESS_REPORT: u64 = 1024;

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
    fn schedule(&mut self, event: Event) {
        self.queue.push(event);
    }

    fn advance(&mut self, time: f64, outlet: &mut Outlet) -> Result<(), RunError> {
        let Self { context, queue } = self;
        let world = context.world;
        while let Some(event) = queue.pop_if(|event| event.time() <= outlet.limit(time)) {
            if let Some(upcoming) = queue.upcoming(PREFETCH_DISTANCE) {
                world.prefetch_target(upcoming);
            }
            let delivery = context.deliver(&event, world.home_of(&event), None);
            context.release_sent(|event| queue.push(event));
            context.commit_to(outlet)?;
            if delivery == Delivery::Ran {
                outlet.events += 1;
                outlet.last_event_time = event.time();
                if outlet.events.is_multiple_of(EVENTS_PER_PROGRESS_REPORT) {
                    outlet.report_progress(event.time());
                }
            }
        }
        Ok(())
    }

    fn has_live_events(&mut self) -> bool {
        has_live_front(&mut self.queue, self.context.world)
    }

    fn take_pending(&mut self) -> Vec<Event> {
        self.queue.drain()
    }
}
