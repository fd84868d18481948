//! Finds agents by id: those of this rank that others know of, and proxies for those of others.
//!
//! A proxy is a slot with an id and the position `ELSEWHERE`. References and events name it as they
//! would the agent, and if the agent or a copy of it comes here, it takes that very slot.

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::LocalRank;
use crate::abi::{Kind, Shape, agent};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::engines::EventEngine;
use crate::execution::Context;
use crate::world::World;
use crate::world::values::each_reference;

/// A directory with fewer entries than this is not worth tidying.
const SMALLEST_TIDIED: usize = 1 << 14;

pub(crate) struct Directory {
    /// For each kind. An entry outlives its agent until the next tidying.
    slots: Vec<IndexMap<i64, u32, FixedState>>,
    /// Whether anything but a running step or script can refer to an agent.
    is_lasting: bool,
    tidy_at: usize,
}

impl Directory {
    pub fn new(world: &World) -> Self {
        let program = world.program;
        let fields = program.kinds().flat_map(|kind| program.fields_of(kind));
        let is_lasting = fields
            .map(|field| &field.shape)
            .chain(program.globals.iter().map(|global| &global.shape))
            .any(Shape::has_agents)
            || world
                .routes
                .iter()
                .any(|route| route.is_agent || route.handler.arguments.has_agents());
        Self { slots: vec![IndexMap::default(); program.agents.len()], is_lasting, tidy_at: 0 }
    }

    pub fn find(&self, kind: usize, id: i64) -> Option<u32> {
        self.slots[kind].get(&id).copied()
    }

    pub fn enter(&mut self, kind: usize, id: i64, slot: u32) {
        self.slots[kind].insert(id, slot);
    }

    /// Notes that a reference leaves this rank, and says whether its agent may live. A death may
    /// yet be undone.
    pub fn export(&mut self, world: &World, kind: usize, id: i64, slot: u32) -> bool {
        let may_live = slot != 0 && [id, agent::DEAD].contains(&world.agent(kind, slot).id());
        if may_live {
            self.slots[kind].entry(id).or_insert(slot);
        }
        may_live
    }

    /// The slot for a reference that has come here.
    pub fn import(&mut self, context: &mut Context, kind: usize, id: i64) -> u32 {
        *self.slots[kind].entry(id).or_insert_with(|| context.make_proxy(kind, id))
    }

    /// The slot for an agent that has come here.
    pub fn slot_of_living(&mut self, context: &mut Context, kind: usize, id: i64) -> u32 {
        let slot = self.slots[kind].entry(id).or_insert(0);
        if context.world.agent(kind, *slot).id() != id {
            *slot = context.make_proxy(kind, id);
        }
        *slot
    }

    fn len(&self) -> usize {
        self.slots.iter().map(IndexMap::len).sum()
    }
}

/// The slots that something refers to, and how many places were looked at to find them.
struct Marks {
    slots: Vec<Vec<bool>>,
    work: usize,
}

impl Marks {
    fn note(&mut self, shape: &Shape, places: impl Iterator<Item = Address>) {
        if shape.has_agents() {
            for place in places {
                self.work += 1;
                each_reference(shape, place, &mut |kind, _, slot| {
                    self.slots[kind][slot as usize] = true
                });
            }
        }
    }

    fn note_event(&mut self, world: &World, event: &Event) {
        let route = world.route(event);
        self.work += 1;
        self.note(&route.handler.arguments, [route.arguments(event)].into_iter());
        if route.is_agent {
            self.slots[route.kind][event.target as usize] = true;
        }
    }
}

impl LocalRank<'_> {
    /// Now and then forgets the dead, and frees the proxies that nothing refers to. No script may
    /// hold an agent meanwhile, and `engine` has the pending events if there can be any.
    pub fn tidy_directory(&mut self, engine: Option<&mut dyn EventEngine>) {
        let world = self.world;
        if self.packer.directory.len() <= self.packer.directory.tidy_at {
            return;
        }
        let mut marks = self.mark_state();
        self.mail.events().for_each(|event| marks.note_event(world, event));
        if let Some(engine) = engine {
            engine.each_pending(&mut |event| marks.note_event(world, event));
        }
        let context = &mut self.packer.context;
        let directory = &mut self.packer.directory;
        for (kind, slots) in directory.slots.iter_mut().enumerate() {
            slots.retain(|&id, &mut slot| {
                let found = world.agent(kind, slot);
                if found.id() != id {
                    self.mail.note_death(world, kind, id);
                    return false;
                }
                if found.position() != agent::ELSEWHERE {
                    return directory.is_lasting;
                }
                if !marks.slots[kind][slot as usize] {
                    context.bury(world.pools[kind], slot);
                }
                marks.slots[kind][slot as usize]
            });
        }
        // The first tidyings come early, while they are cheap.
        directory.tidy_at =
            2 * directory.len() + marks.work / 8 + (2 * directory.tidy_at + 1).min(SMALLEST_TIDIED);
    }

    fn mark_state(&self) -> Marks {
        let world = self.world;
        let program = self.world.program;
        let slots = world.arenas.iter().map(|arena| vec![false; arena.used() as usize]).collect();
        let mut marks = Marks { slots, work: 0 };
        for global in &program.globals {
            marks.note(&global.shape, [world.state().at(global.offset)].into_iter());
        }
        let users = self
            .distribution
            .steps
            .iter()
            .map(|step| &step.mirroring)
            .chain([&self.distribution.events]);
        let mirrored: Vec<_> = users.flat_map(|user| &user.reads).collect();
        for (kind, layout) in program.regions.iter().enumerate() {
            for (index, field) in program.fields_of(Kind::Region(kind)).iter().enumerate() {
                let ids = if mirrored.contains(&&(kind, index)) {
                    0..layout.topology.count()
                } else {
                    world.partition.own(kind)
                };
                marks.note(&field.shape, ids.map(|id| world.region_cell(field.column, id)));
            }
        }
        for kind in 0..program.agents.len() {
            for field in program.fields_of(Kind::Agent(kind)) {
                let here = world
                    .living_slots(kind)
                    .filter(|&slot| world.agent(kind, slot).position() != agent::ELSEWHERE);
                marks.note(
                    &field.shape,
                    here.map(|slot| world.cell(Kind::Agent(kind), field.column, slot)),
                );
            }
        }
        marks
    }
}
