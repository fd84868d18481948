//! The variables of one run: where each lies, what it is called, and copies of its values.

use std::ops::Range;

use super::naming::abbreviate;
use crate::abi::{Kind, Program, Shape, Variable, agent};
use crate::base::memory::Address;
use crate::table::Value;
use crate::world::{World, values};

/// Of a longer array or list, the rest is counted.
const ITEMS_SHOWN: usize = 12;

/// One entity's variable, or a global one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub(super) variable: Variable,
    /// Of the entity. That of an event is its order.
    pub(super) id: i64,
}

/// A slot, or one of its items or members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Target {
    pub(super) slot: Slot,
    pub(super) part: Option<u32>,
}

/// A value as it was. Most are never shown, so small ones stay bytes.
#[derive(Clone, Debug)]
pub(super) enum Saved {
    Bytes([u64; 2]),
    Text(Box<str>),
    /// The agent did not exist yet.
    Unborn,
}

impl Slot {
    pub(super) fn owner(self) -> Option<(Kind, i64)> {
        self.variable.owner().map(|kind| (kind, self.id))
    }

    pub(super) fn shape(self, program: &Program) -> Shape {
        match self.variable {
            Variable::Field(kind, field) => program.fields_of(kind)[field].shape.clone(),
            Variable::Global(global) => program.globals[global].shape.clone(),
            Variable::Host(kind) => Shape::Region(program.agents[kind].host),
            Variable::Life(_) => Shape::Bool,
            Variable::Counter(counter) if !program.counters[counter].is_float => Shape::Int,
            Variable::Counter(_) | Variable::Event => Shape::Float,
        }
    }

    /// Lends its value. `index` is its owner's, which must live unless that is the question.
    pub(super) fn read<T>(
        self,
        world: &World,
        index: u32,
        look: impl FnOnce(&Shape, Address) -> T,
    ) -> T {
        let program = world.program;
        let word = match self.variable {
            Variable::Field(kind, field) => {
                let field = &program.fields_of(kind)[field];
                return look(&field.shape, world.cell(kind, field.column, index));
            }
            Variable::Global(global) => {
                let global = &program.globals[global];
                return look(&global.shape, world.state().at(global.offset));
            }
            Variable::Host(kind) => world.agent(kind, index).host().into(),
            Variable::Life(kind) => (world.agent(kind, index).id() == self.id).into(),
            Variable::Counter(counter) => match &program.counters[counter] {
                counter if counter.is_float => world.float_tally(counter.offset).to_bits(),
                counter => world.tally(counter.offset) as u64,
            },
            Variable::Event => 0,
        };
        look(&self.shape(program), Address::of_shared(&word.to_le()))
    }
}

impl Target {
    pub(super) fn whole(variable: Variable, id: i64) -> Self {
        Self { slot: Slot { variable, id }, part: None }
    }

    /// The agent or region that has it.
    pub fn owner(self) -> Option<(Kind, i64)> {
        self.slot.owner()
    }

    /// Whether its agent lives, if an agent has it.
    pub fn life(self) -> Option<Self> {
        let (Kind::Agent(kind), id) = self.owner()? else { return None };
        Some(Self::whole(Variable::Life(kind), id))
    }

    /// Without its owner.
    pub(super) fn own_name(self, program: &Program) -> String {
        let name = match self.slot.variable {
            Variable::Field(kind, field) => &program.fields_of(kind)[field].name,
            Variable::Global(global) => &program.globals[global].name,
            Variable::Counter(counter) => &program.counters[counter].name,
            Variable::Host(_) => "here",
            Variable::Life(_) => "alive",
            Variable::Event => "the event",
        };
        let shape = self.slot.shape(program);
        match self.part.map(|part| (part, shape.members().get(part as usize))) {
            None => name.to_owned(),
            Some((_, Some(member))) => format!("{name}.{}", member.name),
            Some((index, None)) => format!("{name}[{index}]"),
        }
    }

    /// As a question spells it.
    pub fn name(self, program: &Program) -> String {
        let owner = self.slot.owner().map(|(kind, id)| program.spell(kind, id) + ".");
        owner.unwrap_or_default() + &self.own_name(program)
    }

    /// Gives none if its list has no such item.
    pub(super) fn read<T>(
        self,
        world: &World,
        index: u32,
        look: impl FnOnce(&Shape, Address) -> T,
    ) -> Option<T> {
        self.slot.read(world, index, |shape, place| {
            let whole = Some((shape, place));
            let found = self.part.map_or(whole, |part| part_of(shape, place, part as usize));
            found.map(|(shape, place)| look(shape, place))
        })
    }

    pub(super) fn show(self, program: &Program, saved: &Saved) -> Option<String> {
        let whole = self.slot.shape(program);
        let shape = match (self.part, &whole) {
            (None, _) => &whole,
            (_, Shape::Array(item, _) | Shape::List(item)) => item,
            (Some(member), _) => &whole.members()[member as usize].shape,
        };
        match saved {
            Saved::Bytes(bytes) => Some(brief(program, shape, Address::of_shared(bytes))),
            Saved::Text(text) => Some(text.to_string()),
            Saved::Unborn => None,
        }
    }

    /// What it holds before any store.
    pub(super) fn default_value(self, program: &Program) -> String {
        let shape = self.slot.shape(program);
        let zeros = vec![0_u64; shape.size().div_ceil(8) + 1];
        let whole = (&shape, Address::of_shared(&zeros[0]));
        let part = self.part.and_then(|part| part_of(whole.0, whole.1, part as usize));
        let (shape, place) = part.unwrap_or(whole);
        brief(program, shape, place)
    }
}

impl Saved {
    pub fn of(program: &Program, shape: &Shape, place: Address) -> Self {
        let mut bytes = [0; 2];
        if shape.has_lists() || shape.size() > size_of_val(&bytes) {
            return Self::Text(brief(program, shape, place).into());
        }
        Address::of(&mut bytes).copy_from(place, shape.size());
        Self::Bytes(bytes)
    }
}

pub(super) fn count_parts(shape: &Shape, place: Address) -> usize {
    values::items(shape, place).len() + shape.members().len()
}

pub(super) fn part_of(shape: &Shape, place: Address, part: usize) -> Option<(&Shape, Address)> {
    let first = values::items(shape, place).next();
    match shape {
        _ if part >= count_parts(shape, place) => None,
        Shape::Array(item, _) | Shape::List(item) => Some((item, first?.at(part * item.size()))),
        _ => Some(&shape.members()[part]).map(|member| (&member.shape, place.at(member.offset))),
    }
}

/// The runs of parts whose hashes differ.
pub(super) fn differing(old: &[u64], new: &[u64]) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for part in (0..old.len().max(new.len())).filter(|&part| old.get(part) != new.get(part)) {
        match runs.last_mut() {
            Some(run) if run.end == part as u32 => run.end += 1,
            _ => runs.push(part as u32..part as u32 + 1),
        }
    }
    runs
}

/// As `print` would show it, unless that is long.
pub(super) fn brief(program: &Program, shape: &Shape, place: Address) -> String {
    let items = values::items(shape, place);
    match shape {
        Shape::Array(item, _) | Shape::List(item) if items.len() > ITEMS_SHOWN => {
            let count = items.len();
            let first: Vec<_> =
                items.take(ITEMS_SHOWN).map(|at| brief(program, item, at)).collect();
            format!("[{}, … {count} in all]", abbreviate(first.join(", ")))
        }
        Shape::Text => format!("{:?}", abbreviate(values::show(program, shape, place))),
        _ => abbreviate(values::show(program, shape, place)),
    }
}

/// The id of a region, or the slot of an agent that lives.
pub(crate) fn index_of(world: &World, (kind, id): (Kind, i64)) -> Option<u32> {
    match kind {
        Kind::Region(kind) => {
            u32::try_from(id).ok().filter(|&id| id < world.topologies[kind].count())
        }
        Kind::Agent(_) if id == agent::DEAD => None,
        Kind::Agent(kind) => {
            world.living_slots(kind).find(|&slot| world.agent(kind, slot).id() == id)
        }
    }
}

pub(super) fn spell_time(time: f64) -> String {
    Value::Float(time).to_string()
}
