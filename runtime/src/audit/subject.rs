//! What is examined: an event or a turn.

use super::naming;
use super::watch::Entity;
use crate::abi::{Kind, Member};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::execution::{Context, Delivery, Guard, Site, Task};
use crate::world::{World, values};

#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Event(&'a Event),
    /// With its arguments.
    Turn(Task, Address),
}

impl Subject<'_> {
    pub fn time(self) -> f64 {
        match self {
            Self::Event(event) => event.time(),
            Self::Turn(task, _) => task.time,
        }
    }

    /// Of its handler or method, as `Kind.name`.
    pub fn name(self, world: &World) -> String {
        match self {
            Self::Event(event) => world.program.handler_name(world.route(event).handler),
            Self::Turn(task, _) => world.program.turns[task.turn].name.clone(),
        }
    }

    /// What it runs on.
    pub fn entity(self, world: &World) -> Entity {
        match self {
            Self::Event(event) => {
                let route = world.route(event);
                (route.handler.kind, event.target - if route.is_agent { 0 } else { route.first })
            }
            Self::Turn(task, _) => (world.program.turns[task.turn].kind, task.entity.0),
        }
    }

    /// As a call: `Town[3].visit(guests: 2)`.
    pub fn spell(self, world: &World) -> String {
        let entity = world.program.spell(self.entity(world).0, self.id(world));
        format!("{entity}.{}", self.spell_call(world))
    }

    /// That of its entity.
    pub fn id(self, world: &World) -> i64 {
        match self {
            Self::Event(event) => world.route(event).entity_id(event),
            Self::Turn(task, _) => task.entity.1,
        }
    }

    /// Without the entity.
    pub fn spell_call(self, world: &World) -> String {
        let program = world.program;
        let (shape, arguments) = match self {
            Self::Event(event) => {
                let route = world.route(event);
                (&route.handler.arguments, route.arguments(event))
            }
            Self::Turn(task, arguments) => (&program.turns[task.turn].arguments, arguments),
        };
        let show = |it: &Member| {
            format!("{}: {}", it.name, values::show(program, &it.shape, arguments.at(it.offset)))
        };
        let shown: Vec<_> = shape.members().iter().filter(|it| !it.is_hidden()).map(show).collect();
        let arguments = naming::abbreviate(shown.join(", "));
        format!("{}({arguments})", naming::without_kind(&self.name(world)))
    }

    /// Runs its reversible code under a guard, or else its plain code.
    pub(super) fn run(self, context: &mut Context, mut guard: Option<&mut dyn Guard>) -> Delivery {
        let world = context.world;
        let (kind, index) = self.entity(world);
        let home = world.region_of(kind, index);
        if let Some(guard) = &mut guard {
            guard.admit(home);
            if let Kind::Agent(kind) = kind {
                guard.note_agent(kind, index);
            }
        }
        match self {
            Self::Event(event) => context.deliver(event, home, guard),
            Self::Turn(task, _) if !task.is_due(world) => Delivery::Skipped,
            Self::Turn(task, arguments) => {
                let turn = &world.program.turns[task.turn];
                let has_finished = match guard.zip(Site::reversible(world, turn)) {
                    Some((guard, site)) => {
                        context.run_task_reversibly(site, (0, task), arguments, guard)
                    }
                    None => context.run_task(
                        Site::of(world, turn),
                        (0, task),
                        arguments,
                        &mut Unguarded,
                    ),
                };
                if has_finished { Delivery::Ran } else { Delivery::Faulted }
            }
        }
    }
}

pub(super) struct Unguarded;

impl Guard for Unguarded {
    fn admit(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        true
    }

    fn may_continue(&mut self) -> bool {
        true
    }
}
