//! Finds agents by id: those of this rank that others know of, and proxies for those of others.
//!
//! A proxy is a slot with an id and the position `ELSEWHERE`. References and events name it as they
//! would the agent, and if the agent or a copy of it comes here, it takes that very slot.

use foldhash::fast::FixedState;
use indexmap::{IndexMap, IndexSet};

use super::LocalRank;
use super::letters::birth_rank;
use crate::abi::{Distribution, Kind, Part, Partners, Role, Shape, agent};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::engines::EventEngine;
use crate::execution::Context;
use crate::world::World;
use crate::world::values::each_reference;

/// A directory with fewer entries than this is not worth tidying.
const SMALLEST_TIDIED: usize = 1 << 14;
/// No region has an id with this bit, so a speculative turn is refused an agent whose host has it.
const FAR: u32 = 1 << 31;

pub(crate) struct Directory {
    /// For each kind. An entry outlives its agent for as long as anything here names that. A new
    /// proxy might otherwise take the old slot, and the agent's events would count again.
    slots: Vec<IndexMap<i64, u32, FixedState>>,
    /// Whether anything but a running step or script can refer to an agent.
    is_lasting: bool,
    tidy_at: usize,
    /// Whether proxies have the bit `FAR` in their hosts.
    are_far: bool,
}

impl Directory {
    pub fn new(world: &World) -> Self {
        let program = world.program;
        let fields = program.kinds().flat_map(|kind| program.fields_of(kind));
        let is_lasting = fields
            .map(|field| &field.shape)
            .chain(program.globals.iter().map(|global| &global.shape))
            .any(Shape::has_agents)
            || !program.links.is_empty()
            || world.routes.iter().any(|route| route.is_agent || route.names_agents);
        Self {
            slots: vec![IndexMap::default(); program.agents.len()],
            is_lasting,
            tidy_at: 0,
            are_far: false,
        }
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
        let host = if self.are_far { FAR } else { 0 };
        *self.slots[kind].entry(id).or_insert_with(|| context.make_proxy(kind, id, host))
    }

    /// The slot for an agent that has come here.
    pub fn slot_of_living(&mut self, context: &mut Context, kind: usize, id: i64) -> u32 {
        let slot = self.slots[kind].entry(id).or_insert(0);
        if context.world.agent(kind, *slot).id() != id {
            *slot = context.make_proxy(kind, id, 0);
        }
        *slot
    }

    /// Leaves a proxy in the slot of an agent that is another rank's from now on.
    pub fn disown(&self, context: &mut Context, kind: usize, slot: u32) {
        let found = context.world.agent(kind, slot);
        context.window.store_u32(found.position_place(), agent::ELSEWHERE);
        if self.are_far {
            context.window.store_u32(found.host_place(), FAR);
        }
    }

    /// While they are far, only speculative turns may look at proxies' hosts.
    pub fn make_proxies_far(&mut self, world: &World, are_far: bool) {
        self.are_far = are_far;
        for (kind, slots) in self.slots.iter().enumerate() {
            for (&id, &slot) in slots {
                let found = world.agent(kind, slot);
                if are_far && found.id() == id && found.is_proxy() {
                    found.host_place().store_u32(FAR);
                } else if !are_far {
                    found.host_place().store_u32(found.host() & !FAR);
                }
            }
        }
    }

    /// For `forget_since`.
    pub fn sizes(&self) -> Vec<usize> {
        self.slots.iter().map(IndexMap::len).collect()
    }

    /// To follow the undoing of all that has made these entries.
    pub fn forget_since(&mut self, world: &World, sizes: &[usize]) {
        for (kind, (slots, &size)) in self.slots.iter_mut().zip(sizes).enumerate() {
            for (_, slot) in slots.drain(size..) {
                let found = world.agent(kind, slot);
                found.host_place().store_u32(found.host() & !FAR);
            }
        }
    }

    fn len(&self) -> usize {
        self.slots.iter().map(IndexMap::len).sum()
    }
}

/// What something refers to, and how many places were looked at to find it.
struct Marks {
    slots: Vec<Vec<bool>>,
    /// By kind and id, since their slots may be others' by now.
    dead: IndexSet<(usize, i64), FixedState>,
    work: usize,
}

impl Marks {
    fn note_agent(&mut self, world: &World, kind: usize, id: i64, slot: u32) {
        self.slots[kind][slot as usize] = true;
        if slot != 0 && world.agent(kind, slot).id() != id {
            self.dead.insert((kind, id));
        }
    }

    fn note(&mut self, world: &World, shape: &Shape, places: impl Iterator<Item = Address>) {
        if shape.has_agents() {
            for place in places {
                self.work += 1;
                each_reference(shape, place, &mut |kind, id, slot| {
                    self.note_agent(world, kind, id, slot)
                });
            }
        }
    }

    fn note_partners(&mut self, world: &World, kind: Kind, index: u32) {
        for (_, table, partners) in world.link_tables(kind, index) {
            self.work += 1 + table.list().len as usize;
            if let Kind::Agent(agents) = partners {
                table.partners(Partners::All).for_each(|it| self.slots[agents][it as usize] = true);
            }
        }
    }

    fn note_event(&mut self, world: &World, event: &Event) {
        let route = world.route(event);
        self.work += 1;
        self.note(world, &route.handler.arguments, [route.arguments(event)].into_iter());
        if route.is_agent {
            self.note_agent(world, route.kind, event.agent_id(), event.target);
        }
    }
}

impl LocalRank<'_> {
    /// Now and then forgets the dead and frees the proxies, if nothing refers to them. No script
    /// may hold an agent meanwhile, and `engine` has the pending events if there can be any.
    pub fn tidy_directory(&mut self, engine: Option<&mut dyn EventEngine>) {
        let world = self.world;
        if self.packer.directory.len() <= self.packer.directory.tidy_at && !world.always_tidies() {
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
                    let is_named = marks.dead.contains(&(kind, id));
                    if !is_named {
                        self.mail.note_death(world, kind, id);
                    }
                    return is_named;
                }
                if !found.is_proxy() {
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

    /// For agents that have come here other than through the mail, or whose ranks of birth are others
    /// than before.
    pub(super) fn announce_own_agents(&mut self) {
        let world = self.world;
        if !self.packer.directory.is_lasting {
            return;
        }
        for kind in 0..world.pools.len() {
            world.each_own_agent(kind, |slot| {
                let id = world.agent(kind, slot).id();
                self.packer.directory.enter(kind, id, slot);
                if birth_rank(world, id) != self.peers.rank {
                    self.mail.note_arrival(world, kind, slot);
                }
            });
        }
    }

    fn mark_state(&self) -> Marks {
        let world = self.world;
        let program = self.world.program;
        let slots = world.arenas.iter().map(|arena| vec![false; arena.used() as usize]).collect();
        let mut marks = Marks { slots, dead: IndexSet::default(), work: 0 };
        for global in &program.globals {
            marks.note(world, &global.shape, [world.state().at(global.offset)].into_iter());
        }
        let Distribution { steps, asks, events, .. } = self.distribution;
        let users = steps.iter().map(|it| &it.mirroring).chain(asks.iter().map(|it| &it.mirroring));
        for &(kind, field) in users.chain([events]).flat_map(|user| &user.reads) {
            let Part { shape, column, .. } = &program.regions[kind].parts[field];
            marks.note(
                world,
                shape,
                (0..world.topologies[kind].count()).map(|id| world.region_cell(*column, id)),
            );
        }
        for kind in program.kinds() {
            let here = || -> Box<dyn Iterator<Item = u32>> {
                match kind {
                    Kind::Region(kind) => Box::new(world.partition.own_ids(kind)),
                    Kind::Agent(kind) => Box::new(
                        world
                            .living_slots(kind)
                            .filter(move |&it| !world.agent(kind, it).is_proxy()),
                    ),
                }
            };
            let parts = program.parts_of(kind).iter();
            for part in parts.filter(|part| matches!(part.role, Role::Field | Role::LinkFields)) {
                marks.note(
                    world,
                    &part.shape,
                    here().map(|index| world.cell(kind, part.column, index)),
                );
            }
            if program.is_linked(kind) {
                here().for_each(|index| marks.note_partners(world, kind, index));
            }
        }
        marks
    }
}
