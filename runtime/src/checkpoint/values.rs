//! Values by their shape. A string is its index among the checkpoint's, and an agent is its id.

use super::codec::{Read, Reader, Writer, require};
use crate::abi::{Program, Shape, agent};
use crate::base::memory::Address;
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

/// Turns what a checkpoint says into what this run calls it.
pub(super) struct Names<'p> {
    pub program: &'p Program,
    pub strings: Vec<Option<u32>>,
    /// For each kind, the ids of its agents in order, with their slots.
    pub agents: Vec<Vec<(i64, u32)>>,
}

impl Names<'_> {
    /// The dead all have slot 0.
    pub fn agent(&self, input: &mut Reader, kind: usize) -> Read<(i64, u32)> {
        let id = input.long()? as i64;
        let known = &self.agents[kind];
        require(id >= 0, "id")?;
        Ok((id, known.binary_search_by_key(&id, |(id, _)| *id).map_or(0, |index| known[index].1)))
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
            Shape::Region(kind) => place.set(
                input
                    .word_below(self.program.regions[*kind].topology.count() as usize, "region")?,
            ),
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
                        if item.size() == 0 { i32::MAX as usize } else { input.0.len() },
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
