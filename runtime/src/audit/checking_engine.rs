//! An engine that runs events in order, each forward, backward and forward again.

use std::time::Instant;

use super::watch::{Entity, Image, Watch};
use super::{naming, spell_call};
use crate::base::event::Event;
use crate::base::queue::Calendar;
use crate::engines::EventEngine;
use crate::execution::{Context, Delivery, Guard};
use crate::output::Emitter;
use crate::report::RunError;
use crate::table::Value;
use crate::world::World;

/// Looks on as an event is examined.
pub(crate) trait Inspector: Send {
    /// Says whether to examine this event. An error ends the run.
    fn wants(&mut self, _world: &World, _event: &Event) -> Result<bool, RunError> {
        Ok(true)
    }

    /// The reversible code has run, and its window is still there.
    fn after_forward(&mut self, _context: &Context, _touched: &[Entity]) {}

    fn after_backward(&mut self, _world: &World, _existing: &[Entity]) {}

    /// The plain code has run, and nothing is committed yet.
    fn after_replay(
        &mut self,
        _context: &Context,
        _event: &Event,
        _existing: &[Entity],
    ) -> Result<(), RunError> {
        Ok(())
    }
}

pub(crate) struct CheckingEngine<'w> {
    context: Context<'w>,
    queue: Calendar,
    inspector: &'w mut dyn Inspector,
}

impl<'w> CheckingEngine<'w> {
    pub fn new(world: &'w World<'w>, inspector: &'w mut dyn Inspector) -> Self {
        Self { context: Context::new(world, 0), queue: Calendar::default(), inspector }
    }

    fn examine(&mut self, event: &Event) -> Result<Delivery, RunError> {
        let Self { context, inspector, .. } = self;
        let world = context.world;
        let route = context.world.route(event);
        let mismatch = |what: String| {
            RunError::Mismatch(format!(
                "{} at time {}: {what}",
                spell_call(world, event),
                Value::Float(event.time())
            ))
        };
        let mut watch = Watch::new(world);
        let home = world.home_of(event);
        watch.admit(home);
        if route.is_agent {
            watch.note_agent(route.kind, event.target);
        }
        let tallies = world.hash_tallies();
        let delivery = context.deliver(event, home, Some(&mut watch));
        let touched: Vec<_> = watch.touched.iter().map(|(entity, _)| *entity).collect();
        let existing: Vec<_> = watch
            .touched
            .iter()
            .filter(|(_, image)| image.is_some())
            .map(|(entity, _)| *entity)
            .collect();
        let speculative = outcome(context, &existing);
        inspector.after_forward(context, &touched);

        context.undo_all();
        for (entity, before) in
            watch.touched.iter().filter_map(|(entity, image)| Some((*entity, image.as_ref()?)))
        {
            let after = Image::of(world, entity);
            if after != *before {
                let field = world
                    .program
                    .fields_of(entity.0)
                    .iter()
                    .zip(after.fields.iter().zip(&before.fields))
                    .find(|(_, (a, b))| a != b);
                let part = field
                    .map_or("the bookkeeping".to_owned(), |(field, _)| format!("`{}`", field.name));
                return Err(mismatch(format!(
                    "undoing it does not restore {part} of {}",
                    naming::entity(world, entity)
                )));
            }
        }
        if world.hash_tallies() != tallies {
            return Err(mismatch("undoing it does not restore the counters".to_owned()));
        }
        inspector.after_backward(world, &existing);

        if context.deliver(event, home, None) != delivery
            || outcome(context, &existing) != speculative
        {
            return Err(mismatch("its plain code and its reversible code disagree".to_owned()));
        }
        if delivery != Delivery::Skipped {
            inspector.after_replay(context, event, &existing)?;
        }
        Ok(delivery)
    }
}

/// Hashes of what an event has left behind.
fn outcome(context: &Context, entities: &[Entity]) -> Vec<u64> {
    let world = context.world;
    let states = entities.iter().map(|&(kind, index)| world.hash_fields(0, kind, index));
    states
        .chain(context.sent.iter().map(|sent| world.hash_event(&sent.event)))
        .chain([world.hash_tallies()])
        .collect()
}

impl EventEngine for CheckingEngine<'_> {
    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        visit(&mut self.queue);
    }

    fn advance(
        &mut self,
        time: f64,
        _deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        let world = self.context.world;
        while let Some(&event) = self.queue.pop_if(|event| event.time() <= emitter.limit(time)) {
            let delivery = match self.inspector.wants(world, &event)? {
                true => self.examine(&event)?,
                false => self.context.deliver(&event, world.home_of(&event), None),
            };
            self.context.release_sent(|event| self.queue.push(event));
            self.context.commit_to(emitter)?;
            if delivery == Delivery::Ran {
                emitter.count_event(event.time());
            }
        }
        Ok(())
    }
}
