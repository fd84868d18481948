//! Values by their shape. A string is its index among the checkpoint's, and an agent is its id.

use std::cell::RefCell;

use super::codec::{Read, Reader, Writer, require};
use crate::abi::{Kind, Program, Shape, agent};
use crate::base::memory::Address;
use crate::world::World;
use crate::world::values::{List, each_part, items, present};

pub(super) fn spell(program: &Program, shape: &Shape) -> String {
    match shape {
        Shape::Int => "int".to_owned(),
        Shape::Date => "date".to_owned(),
        Shape::Float => "float".to_owned(),
        Shape::Bool => "bool".to_owned(),
        Shape::Byte => "byte".to_owned(),
        Shape::Text => "string".to_owned(),
        Shape::Enum(names) => format!("enum({})", names.variants.join(", ")),
        Shape::Region(kind) => format!("region({})", program.regions[*kind].name),
        Shape::Agent(kind) => format!("agent({})", program.agents[*kind].name),
        Shape::Optional(inner) => format!("{}?", spell(program, inner)),
        Shape::Array(item, count) => format!("[{}; {count}]", spell(program, item)),
        Shape::List(item) => format!("list<{}>", spell(program, item)),
        Shape::Struct(layout) => {
            let members: Vec<_> = layout
                .members
                .iter()
                .map(|member| format!("{}: {}", member.name, spell(program, &member.shape)))
                .collect();
            format!("{{{}}}", members.join(", "))
        }
    }
}

pub(super) fn write(out: &mut Writer, shape: &Shape, place: Address) {
    match shape {
        Shape::Int | Shape::Date | Shape::Float | Shape::Agent(_) => out.long(place.get()),
        Shape::Bool | Shape::Byte | Shape::Enum(_) => out.bytes(&[place.get()]),
        Shape::Text | Shape::Region(_) => out.word(place.get()),
        Shape::Optional(inner) => out.flag(present(inner, place).is_some()),
        Shape::List(_) => out.word(place.get::<List>().len),
        Shape::Array(..) | Shape::Struct(_) => {}
    }
    each_part(shape, place, &mut |shape, place| write(out, shape, place));
}

/// For a value of another rank's.
pub(super) fn skip(input: &mut Reader, shape: &Shape) -> Read<()> {
    match shape {
        Shape::Int | Shape::Date | Shape::Float | Shape::Agent(_) => input.long().map(drop),
        Shape::Bool | Shape::Byte | Shape::Enum(_) => input.bytes::<1>().map(drop),
        Shape::Text | Shape::Region(_) => input.word().map(drop),
        Shape::Optional(inner) if input.flag()? => skip(input, inner),
        Shape::Optional(_) => Ok(()),
        Shape::List(item) => (0..input.word()?).try_for_each(|_| skip(input, item)),
        Shape::Array(item, count) => (0..*count).try_for_each(|_| skip(input, item)),
        Shape::Struct(layout) => layout.members.iter().try_for_each(|it| skip(input, &it.shape)),
    }
}

/// Gives a slot to stand for an agent that this process does not hold, by its kind and id.
pub(crate) type Proxies<'a> = &'a mut dyn FnMut(usize, i64) -> u32;

/// Turns what a checkpoint says into what this run calls it.
pub(super) struct Names<'p, 'a> {
    pub world: &'p World<'p>,
    pub strings: Vec<Option<u32>>,
    /// For each kind, the ids of this rank's agents in order, with their slots.
    pub agents: Vec<Vec<(i64, u32)>>,
    /// For each kind, how many agents the checkpoint has, and the places there of this rank's, with
    /// their slots.
    pub listed: Vec<(usize, Vec<(u32, u32)>)>,
    pub proxies: RefCell<Proxies<'a>>,
}

impl Names<'_, '_> {
    /// Each entity of a kind in the checkpoint's order: its id or slot, or none if it is another rank's.
    pub fn entities(&self, kind: Kind) -> impl ExactSizeIterator<Item = Option<u32>> {
        let (count, mut own) = match kind {
            Kind::Region(kind) => (self.world.topologies[kind].count() as usize, &[][..]),
            Kind::Agent(kind) => (self.listed[kind].0, &self.listed[kind].1[..]),
        };
        (0..count as u32).map(move |place| match kind {
            Kind::Region(kind) => self.world.partition.owns(kind, place).then_some(place),
            Kind::Agent(_) if own.first()?.0 == place => Some(own.split_off_first()?.1),
            Kind::Agent(_) => None,
        })
    }

    pub fn own_agent(&self, kind: usize, id: i64) -> Option<u32> {
        let known = &self.agents[kind];
        known.binary_search_by_key(&id, |(id, _)| *id).ok().map(|index| known[index].1)
    }

    /// Outside a cluster, the dead all have slot 0.
    pub fn agent(&self, input: &mut Reader, kind: usize) -> Read<(i64, u32)> {
        let id = input.long()? as i64;
        require(id >= 0, "id")?;
        Ok((id, self.own_agent(kind, id).unwrap_or_else(|| self.proxies.borrow_mut()(kind, id))))
    }

    pub fn living(&self, input: &mut Reader, kind: usize) -> Read<(i64, u32)> {
        let found = self.agent(input, kind)?;
        require(found.1 > 0, "agent").map(|()| found)
    }

    /// The place holds zeros, and stays a valid value even if this fails.
    pub fn read(&self, input: &mut Reader, shape: &Shape, place: Address) -> Read<()> {
        match shape {
            Shape::Int | Shape::Date | Shape::Float => place.set(input.long()?),
            Shape::Byte => place.set(input.bytes::<1>()?),
            Shape::Bool => place.set(input.flag()?),
            Shape::Enum(names) => {
                let [index] = input.bytes()?;
                require(usize::from(index) < names.variants.len(), "variant")?;
                place.set(index);
            }
            Shape::Text => place.set(
                self.strings
                    .get(input.word()? as usize)
                    .copied()
                    .flatten()
                    .ok_or("it holds a string that its model does not")?,
            ),
            Shape::Region(kind) => place
                .set(input.word_below(self.world.topologies[*kind].count() as usize, "region")?),
            Shape::Agent(kind) => {
                let (id, slot) = self.agent(input, *kind)?;
                place.set(id);
                place.at(agent::REFERENCE_SLOT).set(slot);
            }
            Shape::Optional(inner) => {
                if input.flag()? {
                    place.at(inner.size()).set(true);
                    self.read(input, inner, place)?;
                }
            }
            Shape::Struct(layout) => layout
                .members
                .iter()
                .try_for_each(|member| self.read(input, &member.shape, place.at(member.offset)))?,
            Shape::Array(item, _) | Shape::List(item) => {
                if matches!(shape, Shape::List(_)) {
                    let len = input.word_below(
                        if item.size() == 0 { i32::MAX as usize } else { input.left() as usize },
                        "length",
                    )?;
                    if len > 0 {
                        place.set(List {
                            data: zeroed(len as usize * item.size())?,
                            len,
                            capacity: len,
                        });
                    }
                }
                items(shape, place).try_for_each(|place| self.read(input, item, place))?;
            }
        }
        Ok(())
    }
}

pub(super) fn zeroed(bytes: usize) -> Read<Address> {
    Ok(Address::allocate(bytes)
        .inspect(|place| place.fill_with_zeros(bytes))
        .ok_or(OUT_OF_MEMORY)?)
}

pub(super) const OUT_OF_MEMORY: &str = "there is not enough memory for it";
