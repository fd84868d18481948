//! Kinds of link, and how each region or agent holds its own.

use super::{Column, Kind, Shape};

/// A `link` declaration.
#[derive(Debug)]
pub struct LinkKind {
    /// Its name in the model.
    pub name: String,
    /// The kinds of its source and its target.
    pub ends: [Kind; 2],
    /// Whether a pair may have one link each way.
    pub is_directed: bool,
    /// The [`link_table`]s of those kinds. For one kind, both are the same.
    pub tables: [Column; 2],
    /// Each source's list of the fields of its links, in the order of its table, and their struct.
    pub fields: Option<(Column, Shape)>,
    /// The offset of their count (`i128`) in a block of tallies.
    pub count: usize,
}

/// An entity's partners by one kind of link: a [`list`](crate::abi::list) of ids of regions or slots of
/// agents (`u32`). The targets of its links come first, and then the sources of those to it.
pub mod link_table {
    /// How many are targets (`u32`).
    pub const TARGETS: usize = crate::abi::list::SIZE;
    /// A count (`u32`) of its changes, by which a loop knows that there has been none.
    pub const CHANGES: usize = TARGETS + 4;
}

/// A part of a table of links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Partners {
    /// Of the entity's own links.
    Targets,
    /// Of the links to it.
    Sources,
    /// Both.
    All,
}

impl Partners {
    pub(crate) const ALL: [Self; 3] = [Self::Targets, Self::Sources, Self::All];
}

/// What a step does to a number in a link's fields when it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Assignment {
    /// `=`
    Set,
    /// `+=`
    Add,
    /// `-=`
    Subtract,
    /// `*=`
    Multiply,
    /// `/=`, which only floats have.
    Divide,
}

impl Assignment {
    pub(crate) const ALL: [Self; 5] =
        [Self::Set, Self::Add, Self::Subtract, Self::Multiply, Self::Divide];
}
