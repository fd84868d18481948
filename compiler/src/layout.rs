//! Decides where the state of a model lives in memory.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{
    self, Column, EXACT_SUM_SIZE, Kind, Part, Role, Shape, StructShape, agent, guest_book, list,
    roster,
};

use crate::hir::{FieldId, HandlerId, Link, Model, Type};

const CACHE_LINE: usize = 64;
/// Of a field in a side record.
const LARGEST_ASIDE: usize = 8;

/// What a column of a kind holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Attribute {
    Field(FieldId),
    /// An agent's id, which also says whether it lives.
    Id,
    Host,
    /// Its index in its roster, or a mark that says why it has none.
    Position,
    /// Its latest migration.
    Journey,
    /// What a step has in store for it.
    Fate,
    /// A region's agents of this kind.
    Roster(usize),
    /// A region's guests of this kind.
    Guests(usize),
    /// The regions with which an agent is shared.
    Shares,
    /// An entity's partners by this kind of link.
    Links(usize),
    /// The fields of those links of which it is the source.
    LinkFields(usize),
    /// The id of an agent that was found among another's partners. It cannot die without touching
    /// that other, so reading this needs no care.
    PartnerId,
    /// How often this handler was cancelled.
    Epoch(HandlerId),
    Sends,
    Births,
    /// Copies that others read while a step changes the original.
    OldField(FieldId),
    OldRoster(usize),
    OldEpoch(HandlerId),
    /// Set by a call of a step that must not sleep.
    Restless,
    /// A region's byte in an occupant map, by the kind of agent and the index among its maps.
    Occupant(usize, usize),
    /// The plans that aim at a region. They have no column.
    Plans,
    /// How many of a kind of agent there are, and which. It has no column.
    Population,
}

impl Attribute {
    /// Its copy, if it is one that a step may change.
    pub fn old(self) -> Option<Self> {
        match self {
            Self::Field(field) => Some(Self::OldField(field)),
            Self::Roster(kind) => Some(Self::OldRoster(kind)),
            Self::Epoch(handler) => Some(Self::OldEpoch(handler)),
            _ => None,
        }
    }

    /// A shape of its size and alignment.
    pub fn shape(self, model: &Model) -> Shape {
        let words = |bytes: usize| Shape::Array(Shape::Int.into(), bytes / 8);
        match self {
            Self::Field(field) | Self::OldField(field) => model.shape_of(&model.fields[field].ty),
            Self::Host | Self::Position | Self::Epoch(_) | Self::OldEpoch(_) => Shape::Text,
            Self::Id
            | Self::PartnerId
            | Self::Fate
            | Self::Sends
            | Self::Births
            | Self::Roster(_)
            | Self::OldRoster(_) => Shape::Int,
            Self::Journey => words(agent::MIGRANT_HEADER_SIZE - agent::HEADER_SIZE),
            Self::Restless | Self::Occupant(..) => Shape::Byte,
            Self::Guests(_) => words(guest_book::SIZE),
            Self::Shares => words(list::SIZE),
            Self::Links(_) => {
                let members = [Shape::List(Shape::Text.into()), Shape::Text, Shape::Text];
                Shape::Struct(
                    StructShape::new(String::new(), members.map(|it| (String::new(), it))).into(),
                )
            }
            Self::LinkFields(link) => {
                let fields = model.links[link].fields.expect("it has fields");
                Shape::List(model.structs[fields].shape.clone().into())
            }
            Self::Plans | Self::Population => words(0),
        }
    }

    /// None for what lasts no longer than a step, or follows from the rest.
    fn role(self) -> Option<Role> {
        Some(match self {
            Self::Field(_) => Role::Field,
            Self::Id => Role::Id,
            Self::Host => Role::Host,
            Self::Position => Role::Position,
            Self::Journey => Role::Journey,
            Self::Fate => Role::Fate,
            Self::Roster(_) => Role::Roster,
            Self::Guests(_) => Role::Guests,
            Self::Shares => Role::Shares,
            Self::Links(_) => Role::Links,
            Self::LinkFields(_) => Role::LinkFields,
            Self::Epoch(_) => Role::Epoch,
            Self::Sends => Role::Sends,
            Self::Births => Role::Births,
            Self::OldField(_)
            | Self::OldRoster(_)
            | Self::OldEpoch(_)
            | Self::PartnerId
            | Self::Restless
            | Self::Occupant(..)
            | Self::Plans
            | Self::Population => return None,
        })
    }
}

const _: () = assert!(roster::SIZE == 8 && agent::FATE_SIZE == 8);

/// The attributes that only steps need.
pub(crate) type Extras = BTreeSet<(Kind, Attribute)>;

#[derive(Default)]
pub(crate) struct Layout {
    pub columns: BTreeMap<(Kind, Attribute), Column>,
    /// For each kind of region, where the addresses of its graph's arrays are.
    pub edges: Vec<usize>,
    pub agent_strides: Vec<usize>,
    pub side_strides: Vec<usize>,
    pub globals: Vec<usize>,
    pub state_size: usize,
    pub counters: Vec<usize>,
    pub populations: Vec<usize>,
    pub link_counts: Vec<usize>,
    pub tallies_size: usize,
}

/// Takes the next `size` bytes with this alignment. An absurd total saturates, for the runtime to
/// refuse.
fn claim(used: &mut usize, size: usize, align: usize) -> usize {
    let offset = used.next_multiple_of(align);
    *used = offset.saturating_add(size).min(usize::MAX / 4);
    offset
}

impl Layout {
    pub fn new(model: &Model, extras: &Extras, read_by_partners: &BTreeSet<Attribute>) -> Self {
        let mut layout =
            Self { state_size: abi::state::pool(model.agents.len()), ..Self::default() };
        layout.edges = model
            .regions
            .iter()
            .map(|_| claim(&mut layout.state_size, abi::edges::SIZE, 8))
            .collect();
        for global in &model.globals {
            layout.globals.push(claim(
                &mut layout.state_size,
                model.shape_of(&global.ty).size(),
                8,
            ));
        }

        for kind in 0..model.regions.len() {
            layout.add_regions(model, kind, extras);
        }
        for kind in 0..model.agents.len() {
            layout.add_agents(model, kind, extras, read_by_partners);
            layout.populations.push(claim(&mut layout.tallies_size, size_of::<i128>(), 16));
        }
        for _ in &model.links {
            layout.link_counts.push(claim(&mut layout.tallies_size, size_of::<i128>(), 16));
        }
        for counter in &model.counters {
            let size = if counter.ty == Type::Float { EXACT_SUM_SIZE } else { size_of::<i128>() };
            layout.counters.push(claim(&mut layout.tallies_size, size, 16));
        }
        layout
    }

    /// An attribute that the kind does not need has no place, and is never touched.
    pub fn column(&self, kind: Kind, attribute: Attribute) -> Column {
        self.columns.get(&(kind, attribute)).copied().unwrap_or_default()
    }

    /// All that an entity holds, for the runtime: its fields in their order, and then the rest.
    pub fn parts_of(&self, model: &Model, kind: Kind) -> Vec<Part> {
        let fields = model.kind(kind).fields.iter().map(|&field| Attribute::Field(field));
        let placed = self.columns.keys().filter(|(owner, _)| *owner == kind).map(|(_, it)| *it);
        let describe = |attribute: Attribute| {
            let role = attribute.role()?;
            let name = match attribute {
                Attribute::Field(field) => model.fields[field].name.clone(),
                Attribute::Links(link) => model.links[link].name.clone(),
                Attribute::LinkFields(link) => format!("{} fields", model.links[link].name),
                _ => role.name().to_owned(),
            };
            Some(Part {
                name,
                role,
                shape: attribute.shape(model),
                column: self.column(kind, attribute),
            })
        };
        fields
            .chain(placed.filter(|it| it.role() != Some(Role::Field)))
            .filter_map(describe)
            .collect()
    }

    /// Events and agents visit one region at a time, so its attributes lie together. Other regions
    /// are swept field by field, so each field is an array.
    fn add_regions(&mut self, model: &Model, index: usize, extras: &Extras) {
        let kind = Kind::Region(index);
        let count = model.topology(index).count() as usize;
        let hosted: Vec<_> =
            (0..model.agents.len()).filter(|&agents| model.host_of(agents) == index).collect();
        let mut attributes = Vec::new();
        attributes.extend((!model.handlers.is_empty()).then_some(Attribute::Sends));
        attributes.extend(hosted.iter().map(|&agents| Attribute::Roster(agents)));
        let has_births = !hosted.is_empty() && !extras.contains(&(kind, Attribute::Births));
        attributes.extend(has_births.then_some(Attribute::Births));
        let guests = (0..model.agents.len())
            .filter(|&agents| model.agents[agents].0.guest_of.contains(&index));
        attributes.extend(guests.map(Attribute::Guests));
        attributes.extend(own_attributes(model, kind, extras));
        // Otherwise the count of births would only take up room in the cache.
        let spawns_often =
            hosted.iter().any(|&agents| model.agents[agents].0.is_spawned_by_entities);
        let is_swept =
            hosted.is_empty() && model.handlers.iter().all(|handler| handler.kind != kind);
        for attribute in attributes.extract_if(.., |it| {
            is_swept
                || matches!(it, Attribute::Occupant(..))
                || *it == Attribute::Births && !spawns_often
        }) {
            let stride = attribute.shape(model).size();
            let offset = claim(&mut self.state_size, stride.saturating_mul(count), CACHE_LINE);
            self.columns.insert((kind, attribute), Column { offset, stride, is_aside: false });
        }
        if !is_swept {
            let start = claim(&mut self.state_size, 0, CACHE_LINE);
            let stride = self.add_record(model, kind, attributes, start, 0);
            claim(&mut self.state_size, stride.saturating_mul(count), 1);
        }
    }

    fn add_agents(
        &mut self,
        model: &Model,
        index: usize,
        extras: &Extras,
        read_by_partners: &BTreeSet<Attribute>,
    ) {
        let kind = Kind::Agent(index);
        let header = if model.kind(kind).arrival.is_some() {
            agent::MIGRANT_HEADER_SIZE
        } else {
            agent::HEADER_SIZE
        };
        let mut attributes = own_attributes(model, kind, extras);
        attributes.extend(model.kind(kind).share.map(|_| Attribute::Shares));
        // Occupant maps are kept up to date from the main records.
        let has_maps =
            extras.contains(&(Kind::Region(model.host_of(index)), Attribute::Occupant(index, 0)));
        let is_aside = |attribute: &mut Attribute| {
            matches!(attribute, Attribute::Field(_) | Attribute::OldField(_))
                && read_by_partners.contains(attribute)
                && (1..=LARGEST_ASIDE).contains(&attribute.shape(model).size())
                && !has_maps
        };
        self.add_side_record(model, kind, attributes.extract_if(.., is_aside).collect());
        let stride = self.add_record(model, kind, attributes, 0, header);
        for (attribute, offset) in [
            (Attribute::Id, agent::ID),
            (Attribute::PartnerId, agent::ID),
            (Attribute::Host, agent::HOST),
            (Attribute::Position, agent::ROSTER_INDEX),
        ] {
            self.columns.insert((kind, attribute), Column { offset, stride, is_aside: false });
        }
        if header == agent::MIGRANT_HEADER_SIZE {
            self.columns.insert(
                (kind, Attribute::Journey),
                Column { offset: agent::HEADER_SIZE, stride, is_aside: false },
            );
        }
        self.agent_strides.push(stride);
    }

    fn add_side_record(&mut self, model: &Model, kind: Kind, mut attributes: Vec<Attribute>) {
        attributes.sort_by_key(|attribute| Reverse(attribute.shape(model).align()));
        let members = attributes.iter().map(|attribute| (String::new(), attribute.shape(model)));
        let record = std::sync::Arc::new(StructShape::new(String::new(), members));
        let stride = Shape::Struct(record.clone()).size();
        for (attribute, member) in attributes.into_iter().zip(&record.members) {
            self.columns.insert(
                (kind, attribute),
                Column { offset: member.offset, stride, is_aside: true },
            );
        }
        self.side_strides.push(stride);
    }

    /// Packs attributes after a header, the small ones first, and gives the stride.
    fn add_record(
        &mut self,
        model: &Model,
        kind: Kind,
        attributes: Vec<Attribute>,
        start: usize,
        header: usize,
    ) -> usize {
        let measure = |attribute: Attribute| {
            let shape = attribute.shape(model);
            (attribute, shape.size(), shape.align())
        };
        let mut attributes: Vec<_> = attributes.into_iter().map(measure).collect();
        attributes.sort_by_key(|&(_, size, align)| (size > CACHE_LINE, Reverse(align)));
        let mut used = header;
        let offsets: Vec<_> =
            attributes.iter().map(|&(_, size, align)| claim(&mut used, size, align)).collect();
        let stride = used.next_multiple_of(8);
        for ((attribute, ..), offset) in attributes.into_iter().zip(offsets) {
            self.columns.insert(
                (kind, attribute),
                Column { offset: start + offset, stride, is_aside: false },
            );
        }
        stride
    }
}

/// A kind's fields, epochs, links and extras.
fn own_attributes(model: &Model, kind: Kind, extras: &Extras) -> Vec<Attribute> {
    let fields = model.kind(kind).fields.iter().map(|&field| Attribute::Field(field));
    let timers = model
        .handlers
        .iter()
        .enumerate()
        .filter(|(_, handler)| handler.kind == kind && handler.is_cancelled);
    let extras = extras.iter().filter(|(owner, _)| *owner == kind).map(|(_, attribute)| *attribute);
    let links = (0..model.links.len()).flat_map(|link| attributes_of_link(model, link));
    let links = links.filter(|(owner, _)| *owner == kind).map(|(_, attribute)| attribute);
    let epochs = timers.map(|(handler, _)| Attribute::Epoch(handler));
    fields.chain(epochs).chain(links).chain(extras).collect()
}

/// All that holds the links of a kind.
pub(crate) fn attributes_of_link(model: &Model, link: usize) -> BTreeSet<(Kind, Attribute)> {
    let Link { ends, fields, .. } = model.links[link];
    let fields = fields.map(|_| (ends[0], Attribute::LinkFields(link)));
    ends.into_iter().map(|end| (end, Attribute::Links(link))).chain(fields).collect()
}
