//! Decides where the state of a model lives in memory.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{
    self, Column, EXACT_SUM_SIZE, Kind, Shape, agent, guest_book, list, roster,
};

use crate::hir::{FieldId, HandlerId, Model, Type};

const CACHE_LINE: usize = 64;

/// What a column of a kind holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Attribute {
    Field(FieldId),
    /// An agent's id, which also says whether it lives.
    Id,
    Host,
    /// Its index in its roster, or a mark that says why it has none.
    Position,
    /// What a step has in store for it.
    Fate,
    /// A region's agents of this kind.
    Roster(usize),
    /// A region's guests of this kind.
    Guests(usize),
    /// The regions with which an agent is shared.
    Shares,
    /// How often this handler was cancelled.
    Epoch(HandlerId),
    Sends,
    Births,
    /// Copies that others read while a step changes the original.
    OldField(FieldId),
    OldRoster(usize),
    OldEpoch(HandlerId),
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

    /// A shape of its size and alignment, for those that a step may copy.
    pub fn shape(self, model: &Model) -> Shape {
        match self {
            Self::Field(field) | Self::OldField(field) => model.shape_of(&model.fields[field].ty),
            Self::Epoch(_) | Self::OldEpoch(_) => Shape::Text,
            _ => Shape::Int,
        }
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
    pub globals: Vec<usize>,
    pub state_size: usize,
    pub counters: Vec<usize>,
    pub populations: Vec<usize>,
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
    pub fn new(model: &Model, extras: &Extras) -> Self {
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
            layout.add_agents(model, kind, extras);
            layout.populations.push(claim(&mut layout.tallies_size, size_of::<i128>(), 16));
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

    /// Events and agents visit one region at a time, so its attributes lie together. Other regions
    /// are swept field by field, so each field is an array.
    fn add_regions(&mut self, model: &Model, index: usize, extras: &Extras) {
        let (kind, count) = (Kind::Region(index), model.topology(index).count() as usize);
        let hosted: Vec<_> =
            (0..model.agents.len()).filter(|&agents| model.host_of(agents) == index).collect();
        let mut attributes = Vec::new();
        attributes.extend((!model.handlers.is_empty()).then_some((Attribute::Sends, 8, 8)));
        attributes
            .extend(hosted.iter().map(|&agents| (Attribute::Roster(agents), roster::SIZE, 8)));
        attributes.extend(
            (!hosted.is_empty() && !extras.contains(&(kind, Attribute::Births))).then_some((
                Attribute::Births,
                8,
                8,
            )),
        );
        let guests = (0..model.agents.len())
            .filter(|&agents| model.agents[agents].0.guest_of.contains(&index));
        attributes.extend(guests.map(|agents| (Attribute::Guests(agents), guest_book::SIZE, 8)));
        attributes.extend(own_attributes(model, kind, extras));
        if hosted.is_empty() && model.handlers.iter().all(|handler| handler.kind != kind) {
            for (attribute, stride, _) in attributes {
                let offset = claim(&mut self.state_size, stride.saturating_mul(count), CACHE_LINE);
                self.columns.insert((kind, attribute), Column { offset, stride });
            }
        } else {
            let start = claim(&mut self.state_size, 0, CACHE_LINE);
            let stride = self.add_record(kind, attributes, start, 0);
            claim(&mut self.state_size, stride.saturating_mul(count), 1);
        }
    }

    fn add_agents(&mut self, model: &Model, index: usize, extras: &Extras) {
        let kind = Kind::Agent(index);
        let header = if model.kind(kind).arrival.is_some() {
            agent::MIGRANT_HEADER_SIZE
        } else {
            agent::HEADER_SIZE
        };
        let mut attributes = own_attributes(model, kind, extras);
        attributes.extend(model.kind(kind).share.map(|_| (Attribute::Shares, list::SIZE, 8)));
        let stride = self.add_record(kind, attributes, 0, header);
        for (attribute, offset) in [
            (Attribute::Id, agent::ID),
            (Attribute::Host, agent::HOST),
            (Attribute::Position, agent::ROSTER_INDEX),
        ] {
            self.columns.insert((kind, attribute), Column { offset, stride });
        }
        self.agent_strides.push(stride);
    }

    /// Packs attributes after a header, the small ones first, and gives the stride.
    fn add_record(
        &mut self,
        kind: Kind,
        mut attributes: Vec<(Attribute, usize, usize)>,
        start: usize,
        header: usize,
    ) -> usize {
        attributes.sort_by_key(|&(_, size, align)| (size > CACHE_LINE, Reverse(align)));
        let mut used = header;
        let offsets: Vec<_> =
            attributes.iter().map(|&(_, size, align)| claim(&mut used, size, align)).collect();
        let stride = used.next_multiple_of(8);
        for ((attribute, ..), offset) in attributes.into_iter().zip(offsets) {
            self.columns.insert((kind, attribute), Column { offset: start + offset, stride });
        }
        stride
    }
}

/// A kind's fields, epochs and extras, with their sizes and alignments.
fn own_attributes(model: &Model, kind: Kind, extras: &Extras) -> Vec<(Attribute, usize, usize)> {
    let fields = model.kind(kind).fields.iter().map(|&field| Attribute::Field(field));
    let timers = model
        .handlers
        .iter()
        .enumerate()
        .filter(|(_, handler)| handler.kind == kind && handler.is_cancelled);
    let extras = extras.iter().filter(|(owner, _)| *owner == kind).map(|(_, attribute)| *attribute);
    let all = fields.chain(timers.map(|(handler, _)| Attribute::Epoch(handler))).chain(extras);
    all.map(|attribute| (attribute, attribute.shape(model)))
        .map(|(attribute, shape)| (attribute, shape.size(), shape.align()))
        .collect()
}
