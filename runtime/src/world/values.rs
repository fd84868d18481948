//! Walks over values by their shape: comparing, showing and freeing them.

use std::fmt::Write;

use crate::abi::{Kind, Program, Shape, agent, list};
use crate::base::memory::Address;
use crate::date::Date;
use crate::table::Value;

/// The header of a list.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct List {
    pub data: Address,
    pub len: u32,
    pub capacity: u32,
}

impl List {
    /// How many items fit.
    pub fn room(self) -> u32 {
        self.capacity & !list::IS_SHIFTED
    }

    /// The bytes of its buffer that lie before its first item.
    pub fn shift(self) -> usize {
        if self.capacity & list::IS_SHIFTED == 0 { 0 } else { Address(self.data.0 - 8).get() }
    }

    /// The address and size of its buffer, if it has one.
    pub fn buffer(self, stride: usize) -> Option<(Address, usize)> {
        let shift = self.shift();
        (self.capacity > 0)
            .then(|| (Address(self.data.0 - shift), shift + self.room() as usize * stride))
    }
}

const _: () = assert!(size_of::<List>() == list::SIZE);

/// The address of an optional's value, if it has one.
pub(crate) fn present(inner: &Shape, place: Address) -> Option<Address> {
    (place.at(inner.size()).get::<u8>() != 0).then_some(place)
}

/// The addresses of the items of an array or list.
pub(crate) fn items(
    shape: &Shape,
    place: Address,
) -> impl ExactSizeIterator<Item = Address> + use<> {
    let (start, count, stride) = match shape {
        Shape::Array(item, count) => (place, *count, item.size()),
        Shape::List(item) => {
            (place.get::<List>().data, place.get::<List>().len as usize, item.size())
        }
        _ => (place, 0, 0),
    };
    (0..count).map(move |index| start.at(index * stride))
}

/// Visits the parts that a value directly consists of.
pub(crate) fn each_part(shape: &Shape, place: Address, visit: &mut impl FnMut(&Shape, Address)) {
    match shape {
        Shape::Optional(inner) => present(inner, place).into_iter().for_each(|at| visit(inner, at)),
        Shape::Array(item, _) | Shape::List(item) => {
            items(shape, place).for_each(|at| visit(item, at))
        }
        _ => {
            shape.members().iter().for_each(|member| visit(&member.shape, place.at(member.offset)))
        }
    }
}

/// Visits the address and size of every buffer that a value owns, inner ones first.
pub(crate) fn each_buffer(shape: &Shape, place: Address, visit: &mut impl FnMut(Address, usize)) {
    if !shape.has_lists() {
        return;
    }
    if !matches!(shape, Shape::List(item) if !item.has_lists()) {
        each_part(shape, place, &mut |shape, place| each_buffer(shape, place, visit));
    }
    if let Shape::List(item) = shape
        && let Some((buffer, bytes)) = place.get::<List>().buffer(item.size())
    {
        visit(buffer, bytes);
    }
}

/// Visits the kind, id and slot of every agent that a value refers to.
pub(crate) fn each_reference(
    shape: &Shape,
    place: Address,
    visit: &mut impl FnMut(usize, i64, u32),
) {
    match *shape {
        Shape::Agent(kind) => visit(kind, place.get(), place.at(agent::REFERENCE_SLOT).get()),
        _ if shape.has_agents() => {
            each_part(shape, place, &mut |shape, place| each_reference(shape, place, visit))
        }
        _ => {}
    }
}

pub(crate) fn are_equal(shape: &Shape, left: Address, right: Address) -> bool {
    match shape {
        Shape::Float => left.get::<f64>() == right.get::<f64>(),
        Shape::Int | Shape::Date | Shape::Agent(_) => left.get::<u64>() == right.get::<u64>(),
        Shape::Text | Shape::Region(_) => left.get::<u32>() == right.get::<u32>(),
        Shape::Bool | Shape::Byte | Shape::Enum(_) => left.get::<u8>() == right.get::<u8>(),
        Shape::Optional(inner) => match (present(inner, left), present(inner, right)) {
            (Some(left), Some(right)) => are_equal(inner, left, right),
            (left, right) => left == right,
        },
        Shape::Array(item, _) | Shape::List(item) => {
            let left = items(shape, left);
            let right = items(shape, right);
            left.len() == right.len() && left.zip(right).all(|(a, b)| are_equal(item, a, b))
        }
        Shape::Struct(layout) => layout.members.iter().all(|member| {
            are_equal(&member.shape, left.at(member.offset), right.at(member.offset))
        }),
    }
}

/// A value as the cell of a table.
pub(crate) fn cell(program: &Program, shape: &Shape, place: Address) -> Value {
    match shape {
        Shape::Int | Shape::Agent(_) => Value::Int(place.get()),
        Shape::Date => Value::Date(Date::from_days(place.get())),
        Shape::Float => Value::Float(place.get()),
        Shape::Bool => Value::Bool(place.get::<u8>() != 0),
        Shape::Byte => Value::Int(place.get::<u8>().into()),
        Shape::Region(_) => Value::Int(place.get::<u32>().into()),
        Shape::Text => Value::Text(program.strings[place.get::<u32>() as usize].clone()),
        Shape::Enum(names) => Value::Text(names.variants[usize::from(place.get::<u8>())].clone()),
        Shape::Optional(inner) => {
            present(inner, place).map_or(Value::Missing, |place| cell(program, inner, place))
        }
        Shape::Array(..) | Shape::List(_) | Shape::Struct(_) => {
            Value::Text(show(program, shape, place).into())
        }
    }
}

/// A value as `print` shows it.
pub(crate) fn show(program: &Program, shape: &Shape, place: Address) -> String {
    match shape {
        Shape::Region(kind) => program.spell(Kind::Region(*kind), place.get::<u32>().into()),
        Shape::Agent(kind) => program.spell(Kind::Agent(*kind), place.get()),
        Shape::Optional(inner) => {
            present(inner, place).map_or("none".to_owned(), |place| show(program, inner, place))
        }
        Shape::Array(item, _) | Shape::List(item) => {
            let shown: Vec<_> =
                items(shape, place).map(|place| show(program, item, place)).collect();
            format!("[{}]", shown.join(", "))
        }
        Shape::Struct(layout) => {
            let mut text = format!("{}(", layout.name);
            for (index, member) in layout.members.iter().enumerate() {
                let value = show(program, &member.shape, place.at(member.offset));
                write!(text, "{}{}: {value}", if index == 0 { "" } else { ", " }, member.name).ok();
            }
            text + ")"
        }
        _ => cell(program, shape, place).to_string(),
    }
}
