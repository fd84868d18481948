//! How values are laid out in memory. All zeros is a valid value of every shape.

use std::sync::Arc;

use super::list;
use crate::table::{Column, ValueType};

/// The layout of a value.
#[derive(Clone, Debug)]
pub enum Shape {
    /// An `i64`.
    Int,
    /// An `f64`.
    Float,
    /// An `i64` of days after 1970-01-01.
    Date,
    /// A byte that is 0 or 1.
    Bool,
    /// A `u8`.
    Byte,
    /// A `u32` index into the program's strings.
    Text,
    /// A `u8` index of a variant.
    Enum(Arc<EnumShape>),
    /// The `u32` id of a region of this kind.
    Region(usize),
    /// A reference to an agent of this kind.
    Agent(usize),
    /// A value, then a byte that says whether it is there.
    Optional(Box<Shape>),
    /// A fixed number of items.
    Array(Box<Shape>, usize),
    /// A [`list`] header, which owns its items.
    List(Box<Shape>),
    /// Named members.
    Struct(Arc<StructShape>),
}

/// The names of an enum's variants.
#[derive(Debug)]
pub struct EnumShape {
    /// In the order of their indices.
    pub variants: Vec<Arc<str>>,
}

/// Members at fixed offsets: a struct, an event's arguments, or a row.
#[derive(Debug)]
pub struct StructShape {
    /// The name to print it with.
    pub name: String,
    /// In the order of their declaration.
    pub members: Vec<Member>,
    size: usize,
    align: usize,
    has_lists: bool,
    has_agents: bool,
}

/// A part of a struct, or a global.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its name in the model.
    pub name: String,
    /// Its layout.
    pub shape: Shape,
    /// Where it starts.
    pub offset: usize,
}

impl Member {
    /// Whether the compiler has made it, under a name that no model can write.
    pub fn is_hidden(&self) -> bool {
        self.name.starts_with('<')
    }
}

impl StructShape {
    /// Lays the members out in order.
    pub fn new(name: String, members: impl IntoIterator<Item = (String, Shape)>) -> Self {
        let mut layout = Self {
            name,
            members: Vec::new(),
            size: 0,
            align: 1,
            has_lists: false,
            has_agents: false,
        };
        for (name, shape) in members {
            let offset = layout.size.next_multiple_of(shape.align());
            layout.size = offset + shape.size();
            layout.align = layout.align.max(shape.align());
            layout.has_lists |= shape.has_lists();
            layout.has_agents |= shape.has_agents();
            layout.members.push(Member { name, shape, offset });
        }
        layout.size = layout.size.next_multiple_of(layout.align);
        layout
    }
}

impl Shape {
    /// Its size in bytes, which is a multiple of its alignment.
    pub fn size(&self) -> usize {
        match self {
            Self::Bool | Self::Byte | Self::Enum(_) => 1,
            Self::Text | Self::Region(_) => 4,
            Self::Int | Self::Float | Self::Date => 8,
            Self::Agent(_) => 12,
            Self::Optional(inner) => inner.size() + inner.align(),
            Self::Array(item, count) => item.size() * count,
            Self::List(_) => list::SIZE,
            Self::Struct(layout) => layout.size,
        }
    }

    /// Its alignment in bytes.
    pub fn align(&self) -> usize {
        match self {
            Self::Agent(_) => 4,
            Self::List(_) => 8,
            Self::Optional(inner) | Self::Array(inner, _) => inner.align(),
            Self::Struct(layout) => layout.align,
            _ => self.size(),
        }
    }

    /// Whether it owns memory elsewhere, so that copying its bytes is not enough.
    pub fn has_lists(&self) -> bool {
        match self {
            Self::List(_) => true,
            Self::Optional(inner) | Self::Array(inner, _) => inner.has_lists(),
            Self::Struct(layout) => layout.has_lists,
            _ => false,
        }
    }

    /// Whether it refers to an agent, whose slot means nothing on another rank.
    pub(crate) fn has_agents(&self) -> bool {
        match self {
            Self::Agent(_) => true,
            Self::Optional(inner) | Self::Array(inner, _) | Self::List(inner) => inner.has_agents(),
            Self::Struct(layout) => layout.has_agents,
            _ => false,
        }
    }

    /// A column of a table for such values.
    pub fn column(&self, name: &str) -> Column {
        let ty = match self {
            Self::Optional(inner) => return Column { is_optional: true, ..inner.column(name) },
            Self::Int | Self::Byte | Self::Region(_) | Self::Agent(_) => ValueType::Int,
            Self::Float => ValueType::Float,
            Self::Bool => ValueType::Bool,
            Self::Date => ValueType::Date,
            Self::Enum(names) => {
                let variants = names.variants.clone();
                return Column { variants, ..Column::new(name, ValueType::Text) };
            }
            Self::Text | Self::Array(..) | Self::List(_) | Self::Struct(_) => ValueType::Text,
        };
        Column {
            holds_ids: matches!(self, Self::Region(_) | Self::Agent(_)),
            ..Column::new(name, ty)
        }
    }

    pub(crate) fn members(&self) -> &[Member] {
        match self {
            Self::Struct(layout) => &layout.members,
            _ => &[],
        }
    }
}
