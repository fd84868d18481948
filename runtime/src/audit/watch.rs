//! Notes the state of everything that an event or a turn touches, just before it does. It never looks at the
//! reverse window, so it can judge it.

use std::collections::BTreeSet;

use crate::abi::{Kind, Part, Partners, Role, agent};
use crate::execution::Guard;
use crate::world::World;
use crate::world::guests::guests_in;

/// A region by its id, or an agent by its slot.
pub(crate) type Entity = (Kind, u32);

/// What undoing must bring back.
#[derive(PartialEq, Eq)]
pub(super) struct Image {
    /// A hash of each field.
    pub fields: Vec<u64>,
    /// Counts, epochs, an agent's header and shares, a region's rosters and guests, and partners.
    bookkeeping: Vec<u32>,
    /// For each kind of link, a hash of the fields of those of which it is the source.
    link_fields: Vec<u64>,
}

impl Image {
    pub fn of(world: &World, (kind, index): Entity) -> Self {
        let fields = world.program.fields_of(kind).iter();
        let fields = fields
            .map(|field| world.hash_value(0, &field.shape, world.cell(kind, field.column, index)))
            .collect();
        let mut bookkeeping = Vec::new();
        if let Kind::Agent(kind) = kind {
            // Another agent's leaving may have moved it already, so its position need only match
            // the roster.
            let agent = world.agent(kind, index);
            let is_listed =
                || world.slots_in(kind, agent.host()).nth(agent.position() as usize) == Some(index);
            bookkeeping.push(if agent.is_in_transit() { 2 } else { is_listed().into() });
            bookkeeping.extend(
                world
                    .shares_of(kind, index)
                    .flat_map(|share| [share.region, share.seat, share.ticket as u32]),
            );
        }
        for part in world.program.parts_of(kind) {
            if !matches!(part.role, Role::Field | Role::Position) {
                let place = world.cell(kind, part.column, index);
                bookkeeping
                    .extend((0..part.shape.size()).step_by(4).map(|at| place.at(at).get::<u32>()));
            }
        }
        for line in world.guest_books(kind, index).flat_map(|(_, book)| guests_in(book)) {
            bookkeeping.extend([line.slot, line.seat, line.line_of_seat]);
        }
        for agents in world.hosted_by(kind) {
            bookkeeping.extend(world.slots_in(agents, index));
            // The last agent is the one that fills a gap.
            bookkeeping.extend(
                world
                    .slots_in(agents, index)
                    .next_back()
                    .map(|last| world.agent(agents, last).position()),
            );
        }
        for (_, table, _) in world.link_tables(kind, index) {
            for partner in table.partners(Partners::All) {
                let positions = Partners::ALL.map(|which| table.find(partner, which));
                bookkeeping.push(partner);
                bookkeeping.extend(positions[..2].iter().flatten());
            }
        }
        let lists =
            world.program.parts_of(kind).iter().filter(|part| part.role == Role::LinkFields);
        let hash =
            |part: &Part| world.hash_value(0, &part.shape, world.cell(kind, part.column, index));
        Self { fields, bookkeeping, link_fields: lists.map(hash).collect() }
    }
}

pub(super) struct Watch<'w> {
    world: &'w World<'w>,
    /// Each entity with its image before the event, or none if the event gave birth to it.
    pub touched: Vec<(Entity, Option<Image>)>,
    /// The agents that the touched regions hosted before the event.
    residents: Vec<Entity>,
    seen: BTreeSet<Entity>,
    /// A turn asks for each entity even after it has asked for the world, which it does before it
    /// assigns a global.
    is_turn: bool,
    /// Their hash at that point.
    pub globals: Option<u64>,
}

impl<'w> Watch<'w> {
    pub fn new(world: &'w World<'w>, is_turn: bool) -> Self {
        Self {
            world,
            touched: Vec::new(),
            residents: Vec::new(),
            seen: BTreeSet::new(),
            is_turn,
            globals: None,
        }
    }
}

impl Guard for Watch<'_> {
    fn admit(&mut self, region: u32) -> bool {
        let (kind, id) = self.world.region_at(region);
        if self.seen.insert((kind, id)) {
            self.touched.push(((kind, id), Some(Image::of(self.world, (kind, id)))));
            for agents in self.world.hosted_by(kind) {
                self.residents.extend(
                    self.world.slots_in(agents, id).map(|slot| (Kind::Agent(agents), slot)),
                );
            }
        }
        true
    }

    fn admit_destination(&mut self, _region: u32) -> bool {
        true
    }

    fn note_agent(&mut self, kind: usize, slot: u32) -> bool {
        let entity = (Kind::Agent(kind), slot);
        let agent = self.world.agent(kind, slot);
        if self.seen.insert(entity) && agent.id() != agent::DEAD {
            let existed = agent.is_in_transit() || self.residents.contains(&entity);
            self.touched.push((entity, existed.then(|| Image::of(self.world, entity))));
        }
        true
    }

    fn admit_all(&mut self) -> bool {
        self.globals.get_or_insert_with(|| self.world.hash_globals());
        self.is_turn || (0..self.world.program.region_count()).all(|region| self.admit(region))
    }

    fn may_continue(&mut self) -> bool {
        true
    }
}
