//! What is examined: an event or a turn.

use super::naming;
use super::watch::{Entity, Watch};
use crate::abi::Kind;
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
        let program = world.program;
        let (id, shape, arguments) = match self {
            Self::Event(event) => {
                let route = world.route(event);
                (route.entity_id(event), &route.handler.arguments, route.arguments(event))
            }
            Self::Turn(task, arguments) => {
                (task.entity.1, &program.turns[task.turn].arguments, arguments)
            }
        };
        let entity = program.spell(self.entity(world).0, id);
        let name = self.name(world);
        let own_name = naming::without_kind(&name);
        format!(
            "{entity}.{own_name}{}",
            naming::abbreviate(values::show(program, shape, arguments))
        )
    }

    /// Runs its reversible code under a watch, or else its plain code.
    pub(super) fn run(self, context: &mut Context, mut watch: Option<&mut Watch>) -> Delivery {
        let world = context.world;
        let (kind, index) = self.entity(world);
        let home = world.region_of(kind, index);
        if let Some(watch) = &mut watch {
            watch.admit(home);
            if let Kind::Agent(kind) = kind {
                watch.note_agent(kind, index);
            }
        }
        match self {
            Self::Event(event) => context.deliver(event, home, watch.map(|watch| watch as _)),
            Self::Turn(task, _) if !task.is_due(world) => Delivery::Skipped,
            Self::Turn(task, arguments) => {
                let turn = &world.program.turns[task.turn];
                let has_finished = match watch.zip(Site::reversible(world, turn)) {
                    Some((watch, site)) => {
                        context.run_task_reversibly(site, (0, task), arguments, watch)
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

struct Unguarded;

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
