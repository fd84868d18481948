//! Runs one event or turn forward, backward and forward again.

use std::sync::{Mutex, MutexGuard};

use super::checking_engine::Examiner;
use super::naming;
use super::subject::Subject;
use super::watch::{Entity, Image, Watch};
use crate::execution::{Context, Delivery};
use crate::report::RunError;
use crate::table::Value;
use crate::world::World;

/// Looks on as an event or a turn is examined.
pub(crate) trait Inspector: Send {
    /// Says whether to examine this one. An error ends the run.
    fn wants(&mut self, _world: &World, _subject: Subject) -> Result<bool, RunError> {
        Ok(true)
    }

    /// The reversible code has run, and its window is still there.
    fn after_forward(&mut self, _context: &Context, _touched: &[Entity]) {}

    fn after_backward(&mut self, _world: &World, _existing: &[Entity]) {}

    /// The plain code has run, and nothing is committed yet.
    fn after_replay(
        &mut self,
        _context: &Context,
        _subject: Subject,
        _existing: &[Entity],
    ) -> Result<(), RunError> {
        Ok(())
    }
}

/// What the engines for events and for turns share.
pub(super) struct Examination<'a> {
    inspector: Mutex<&'a mut dyn Inspector>,
    verdict: Mutex<Option<RunError>>,
}

impl<'a> Examination<'a> {
    pub fn new(inspector: &'a mut dyn Inspector) -> Self {
        Self { inspector: inspector.into(), verdict: None.into() }
    }

    pub fn verdict(&self) -> MutexGuard<'_, Option<RunError>> {
        self.verdict.lock().expect("a panic ends the run")
    }
}

impl Examiner for Examination<'_> {
    fn note_verdict(&self, error: RunError) {
        *self.verdict() = Some(error);
    }

    fn run(&self, context: &mut Context, subject: Subject) -> Result<Delivery, RunError> {
        let inspector = &mut **self.inspector.lock().expect("a panic ends the run");
        if inspector.wants(context.world, subject)? {
            examine(context, inspector, subject)
        } else {
            Ok(subject.run(context, None))
        }
    }
}

fn examine(
    context: &mut Context,
    inspector: &mut dyn Inspector,
    subject: Subject,
) -> Result<Delivery, RunError> {
    let world = context.world;
    let mismatch = |what: &str| {
        RunError::Mismatch(format!(
            "{} at time {}: {what}",
            subject.spell(world),
            Value::Float(subject.time())
        ))
    };
    let mut watch = Watch::new(world, matches!(subject, Subject::Turn(..)));
    let tallies = world.hash_tallies();
    let delivery = subject.run(context, Some(&mut watch));
    let touched: Vec<_> = watch.touched.iter().map(|(entity, _)| *entity).collect();
    let images =
        || watch.touched.iter().filter_map(|(entity, image)| Some((*entity, image.as_ref()?)));
    let existing: Vec<_> = images().map(|(entity, _)| entity).collect();
    let outcome = |context: &Context| {
        let states = existing.iter().map(|&(kind, index)| world.hash_fields(0, kind, index));
        let sent = context.sent.iter().map(|sent| world.hash_event(&sent.event));
        let globals = watch.globals.map(|_| world.hash_globals());
        states.chain(sent).chain(globals).chain([world.hash_tallies()]).collect::<Vec<_>>()
    };
    let speculative = outcome(context);
    inspector.after_forward(context, &touched);

    context.undo_all();
    for (entity, before) in images() {
        let after = Image::of(world, entity);
        if after != *before {
            let fields = world.program.fields_of(entity.0).iter();
            let field =
                fields.zip(after.fields.iter().zip(&before.fields)).find(|(_, (a, b))| a != b);
            let part = field
                .map_or("the bookkeeping".to_owned(), |(field, _)| format!("`{}`", field.name));
            return Err(mismatch(&format!(
                "undoing it does not restore {part} of {}",
                naming::entity(world, entity)
            )));
        }
    }
    if world.hash_tallies() != tallies {
        return Err(mismatch("undoing it does not restore the counters"));
    }
    if watch.globals.is_some_and(|before| world.hash_globals() != before) {
        return Err(mismatch("undoing it does not restore the globals"));
    }
    inspector.after_backward(world, &existing);

    if subject.run(context, None) != delivery || outcome(context) != speculative {
        return Err(mismatch("its plain code and its reversible code disagree"));
    }
    if delivery != Delivery::Skipped {
        inspector.after_replay(context, subject, &existing)?;
    }
    Ok(delivery)
}
