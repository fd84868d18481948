//! Packs values, agents and regions for another rank, and unpacks them.
//!
//! A value goes as its bytes, followed by what its lists hold. A slot means nothing elsewhere, so
//! an agent is looked up again by its id.

use std::ops::Range;
use std::sync::Arc;

use super::directory::Directory;
use super::wire::{put, take, take_bytes};
use crate::abi::{
    Column, Halo, Kind, Part, Partners, Program, Role, Shape, Treatment, agent, link_table,
};
use crate::base::memory::Address;
use crate::base::undo::Opcode;
use crate::execution::Context;
use crate::execution::steps::regions_of;
use crate::world::values::{List, each_buffer, each_part};
use crate::world::{Agent, World};

/// What travels of a region or an agent.
#[derive(Default)]
pub(super) struct Manifest {
    columns: Vec<(Column, Shape)>,
    rosters: Vec<usize>,
    /// Whether its tables of links do.
    has_tables: bool,
    /// The kind of region to which it belongs.
    regions: usize,
}

impl Manifest {
    /// A planner's timers count too, since its action may send one.
    pub fn of_halo(program: &Program, halo: &Halo) -> Self {
        let parts = &program.regions[halo.kind].parts;
        let fields = halo.fields.iter().map(|&index| &parts[index]);
        let others = parts.iter().filter(|part| match part.role {
            Role::Epoch => halo.hops > 0 || !halo.links.is_empty(),
            role => role == Role::LinkFields && halo.has_tables,
        });
        Self {
            has_tables: halo.has_tables,
            ..Self::of(fields.chain(others), halo.rosters.clone(), halo.kind)
        }
    }

    /// All of it, except the copies that a step makes.
    pub fn whole(world: &World, kind: Kind) -> Self {
        let parts = world.program.parts_of(kind).iter();
        let values = parts.filter(|part| part.role.handling().between_ranks == Treatment::Value);
        let manifest =
            Self::of(values, world.hosted_by(kind).collect(), regions_of(world.program, kind));
        Self { has_tables: world.program.is_linked(kind), ..manifest }
    }

    pub fn without_agents(self) -> Self {
        Self { rosters: Vec::new(), ..self }
    }

    fn of<'p>(parts: impl Iterator<Item = &'p Part>, rosters: Vec<usize>, regions: usize) -> Self {
        Self {
            columns: parts.map(|part| (part.column, part.shape.clone())).collect(),
            rosters,
            has_tables: false,
            regions,
        }
    }
}

fn is_flat(shape: &Shape) -> bool {
    !shape.has_lists() && !shape.has_agents()
}

pub(crate) struct Packer<'w> {
    world: &'w World<'w>,
    /// It also runs what a rank does outside steps and events.
    pub context: Context<'w>,
    pub directory: Directory,
    /// All that each kind holds.
    pub(super) regions: Arc<[Manifest]>,
    agents: Arc<[Manifest]>,
}

impl<'w> Packer<'w> {
    pub fn new(world: &'w World<'w>) -> Self {
        let agents =
            (0..world.program.agents.len()).map(|kind| Manifest::whole(world, Kind::Agent(kind)));
        Self {
            world,
            context: Context::new(world, 0),
            directory: Directory::new(world),
            regions: (0..world.topologies.len())
                .map(|kind| Manifest::whole(world, Kind::Region(kind)))
                .collect(),
            agents: agents.collect(),
        }
    }

    pub fn pack(&mut self, out: &mut Vec<u8>, shape: &Shape, place: Address) {
        place.append_to(out, shape.size());
        self.pack_indirect(out, shape, place);
    }

    /// Packs what a value's bytes only point to.
    pub fn pack_indirect(&mut self, out: &mut Vec<u8>, shape: &Shape, place: Address) {
        match shape {
            Shape::Agent(kind) => {
                let slot = place.at(agent::REFERENCE_SLOT).get();
                return out
                    .push(self.directory.export(self.world, *kind, place.get(), slot).into());
            }
            Shape::List(item) => {
                let list: List = place.get();
                if list.len > 0 {
                    list.data.append_to(out, list.len as usize * item.size());
                }
                if is_flat(item) {
                    return;
                }
            }
            _ if is_flat(shape) => return,
            _ => {}
        }
        each_part(shape, place, &mut |shape, place| self.pack_indirect(out, shape, place));
    }

    /// To a place that owns no lists.
    pub fn unpack(&mut self, input: &mut &[u8], shape: &Shape, place: Address) {
        place.copy_from_slice(take_bytes(input, shape.size()));
        self.unpack_indirect(input, shape, place);
    }

    pub fn unpack_indirect(&mut self, input: &mut &[u8], shape: &Shape, place: Address) {
        match shape {
            Shape::Agent(kind) => {
                let may_live = take_bytes(input, 1)[0] != 0;
                let slot = if may_live {
                    self.directory.import(&mut self.context, *kind, place.get())
                } else {
                    0
                };
                return place.at(agent::REFERENCE_SLOT).set(slot);
            }
            Shape::List(item) => {
                let len = place.get::<List>().len;
                let data = if len == 0 {
                    Address::default()
                } else {
                    let bytes = take_bytes(input, len as usize * item.size());
                    let copy = copy_of(bytes);
                    self.context.window.record(Opcode::Unallocate, copy, bytes.len() as u64);
                    copy
                };
                place.set(List { data, len, capacity: len });
                if is_flat(item) {
                    return;
                }
            }
            _ if is_flat(shape) => return,
            _ => {}
        }
        each_part(shape, place, &mut |shape, place| self.unpack_indirect(input, shape, place));
    }

    /// A script may still be going through the old lists, so they last until the commit.
    pub fn overwrite(&mut self, input: &mut &[u8], shape: &Shape, place: Address) {
        self.free_at_commit(shape, place);
        self.context.window.save_range(place, shape.size());
        self.unpack(input, shape, place);
    }

    /// Their lists last until the commit.
    pub fn unpack_arguments(&mut self, input: &mut &[u8], shape: &Shape) -> Vec<u64> {
        let mut words = vec![0_u64; shape.size().div_ceil(8)];
        let place = Address::of(words.as_mut_slice());
        self.unpack(input, shape, place);
        self.free_at_commit(shape, place);
        words
    }

    fn pack_tables(&mut self, out: &mut Vec<u8>, kind: Kind, index: u32) {
        let world = self.world;
        for (_, table, partners) in world.link_tables(kind, index) {
            let changes: u32 = table.0.at(link_table::CHANGES).get();
            put(out, &(table.positions(Partners::Sources), changes));
            for partner in table.partners(Partners::All) {
                let id = world.id_of(partners, partner);
                out.extend(id.to_ne_bytes());
                if let Kind::Agent(agents) = partners {
                    self.directory.enter(agents, id, partner);
                }
            }
        }
    }

    fn unpack_tables(&mut self, input: &mut &[u8], kind: Kind, index: u32) {
        let world = self.world;
        for (_, table, partners) in world.link_tables(kind, index) {
            let (sources, changes): (Range<u32>, u32) = take(input);
            let ids = take_bytes(input, 8 * sources.end as usize).as_chunks().0;
            let ids = ids.iter().map(|&bytes| i64::from_ne_bytes(bytes));
            let new: Vec<_> = match partners {
                Kind::Region(_) => ids.map(|id| id as u32).collect(),
                Kind::Agent(kind) => {
                    ids.map(|id| self.directory.import(&mut self.context, kind, id)).collect()
                }
            };
            let is_same = table.positions(Partners::Sources) == sources
                && table.partners(Partners::All).eq(new.iter().copied());
            if !is_same {
                self.context.replace_partners(table, &new, sources.start);
            }
            self.context.window.store_u32(table.0.at(link_table::CHANGES), changes);
        }
    }

    pub fn free_at_commit(&mut self, shape: &Shape, place: Address) {
        each_buffer(shape, place, &mut |buffer, bytes| self.context.free_at_commit(buffer, bytes));
    }

    pub fn pack_agent(&mut self, out: &mut Vec<u8>, kind: usize, slot: u32) {
        let found = self.world.agent(kind, slot);
        let manifests = self.agents.clone();
        self.directory.enter(kind, found.id(), slot);
        found.0.append_to(out, Agent::HEADER_SIZE);
        for (column, shape) in &manifests[kind].columns {
            self.pack(out, shape, self.world.cell(Kind::Agent(kind), *column, slot));
        }
        self.pack_tables(out, Kind::Agent(kind), slot);
    }

    /// Gives its slot, and the position that the slot had before. It joins no roster.
    pub fn unpack_agent(&mut self, input: &mut &[u8], kind: usize) -> (u32, u32) {
        let header = take_bytes(input, Agent::HEADER_SIZE);
        let manifests = self.agents.clone();
        let id = i64::from_ne_bytes(*header.first_chunk().expect("the id comes first"));
        let slot = self.directory.slot_of_living(&mut self.context, kind, id);
        let found = self.world.agent(kind, slot);
        let before = found.position();
        self.context.window.save_range(found.0, Agent::HEADER_SIZE);
        found.0.copy_from_slice(header);
        for (column, shape) in &manifests[kind].columns {
            self.overwrite(input, shape, self.world.cell(Kind::Agent(kind), *column, slot));
        }
        self.unpack_tables(input, Kind::Agent(kind), slot);
        (slot, before)
    }

    pub fn disown(&mut self, kind: usize, slot: u32) {
        self.directory.disown(&mut self.context, kind, slot);
    }

    pub fn disown_residents(&mut self, kind: usize, ids: Range<u32>) {
        let world = self.world;
        for kind in world.hosted_by(Kind::Region(kind)) {
            ids.clone()
                .flat_map(|id| world.slots_in(kind, id))
                .for_each(|slot| self.disown(kind, slot));
        }
    }

    pub(super) fn pack_regions(&mut self, out: &mut Vec<u8>, manifest: &Manifest, ids: Range<u32>) {
        let world = self.world;
        for (column, shape) in &manifest.columns {
            if is_flat(shape) && column.stride == shape.size() {
                world.region_cell(*column, ids.start).append_to(out, ids.len() * column.stride);
            } else {
                ids.clone().for_each(|id| self.pack(out, shape, world.region_cell(*column, id)));
            }
        }
        if manifest.has_tables {
            ids.clone().for_each(|id| self.pack_tables(out, Kind::Region(manifest.regions), id));
        }
        for &kind in &manifest.rosters {
            for slots in ids.clone().map(|id| world.slots_in(kind, id)) {
                put(out, &slots.len());
                slots.for_each(|slot| self.pack_agent(out, kind, slot));
            }
        }
    }

    /// Gives the kinds and slots of their agents.
    pub(super) fn unpack_regions(
        &mut self,
        input: &mut &[u8],
        manifest: &Manifest,
        ids: Range<u32>,
    ) -> Vec<(usize, u32)> {
        let world = self.world;
        let mut agents = Vec::new();
        for (column, shape) in &manifest.columns {
            for watch in world.open_watches(manifest.regions) {
                let stays = |id: u32| {
                    let start = (id - ids.start) as usize * shape.size();
                    is_flat(shape)
                        && world.region_cell(*column, id).holds(&input[start..][..shape.size()])
                };
                ids.clone().filter(|&id| !stays(id)).for_each(|id| _ = watch.insert(id));
            }
            if is_flat(shape) && column.stride == shape.size() {
                let first = world.region_cell(*column, ids.start);
                self.context.window.save_range(first, ids.len() * column.stride);
                first.copy_from_slice(take_bytes(input, ids.len() * column.stride));
            } else {
                ids.clone()
                    .for_each(|id| self.overwrite(input, shape, world.region_cell(*column, id)));
            }
        }
        if manifest.has_tables {
            ids.clone()
                .for_each(|id| self.unpack_tables(input, Kind::Region(manifest.regions), id));
            world
                .open_watches(manifest.regions)
                .for_each(|watch| ids.clone().for_each(|id| _ = watch.insert(id)));
        }
        for &kind in &manifest.rosters {
            for id in ids.clone() {
                self.context.clear_roster(kind, id);
                for _ in 0..take::<usize>(input) {
                    let (slot, _) = self.unpack_agent(input, kind);
                    self.context.arrive(kind, slot, id);
                    agents.push((kind, slot));
                }
            }
        }
        agents
    }
}

/// A rank that cannot take what it is sent cannot go on, nor tell the others.
pub(super) fn copy_of(bytes: &[u8]) -> Address {
    let copy =
        Address::allocate(bytes.len()).unwrap_or_else(|| crate::base::memory::give_up(bytes.len()));
    copy.copy_from_slice(bytes);
    copy
}
