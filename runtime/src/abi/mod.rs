//! The contract between the compiler and this runtime: what a compiled model consists of, and how
//! its state lies in memory. None of it is a promise to embedders.

mod distribution;
mod journey;
mod links;
mod observations;
mod parts;
mod program;
mod services;
mod shape;
mod steps;
mod turns;
mod watches;

pub use distribution::*;
pub(crate) use journey::Journey;
pub use links::*;
pub use observations::*;
pub(crate) use parts::Treatment;
pub use parts::{Part, Role};
pub use program::*;
pub use services::*;
pub use shape::{EnumShape, Member, Shape, StructShape};
pub use steps::*;
pub use turns::*;
pub use watches::*;

/// The size of an exact sum of floats, which starts out as zeros.
pub const EXACT_SUM_SIZE: usize = size_of::<crate::base::exact_sum::ExactSum>();
/// The bytes of the state of a shuffle that is made on demand.
pub const SHUFFLE_SIZE: usize = 16;

/// The longest chain of events that may follow one another without time passing.
pub(crate) const MAX_EVENT_DEPTH: u32 = 10_000_000;

/// The start of every agent's record.
pub mod agent {
    /// Its id (`i64`), or [`DEAD`].
    pub const ID: usize = 0;
    /// The id of its region (`u32`); in transit, that of its destination.
    pub const HOST: usize = 8;
    /// Its index in that region's roster (`u32`), or [`IN_TRANSIT`].
    pub const ROSTER_INDEX: usize = 12;
    /// Where the fields begin, if the kind never migrates.
    pub const HEADER_SIZE: usize = 16;
    /// Where the fields begin, if it does.
    pub const MIGRANT_HEADER_SIZE: usize = HEADER_SIZE + size_of::<super::Journey>();
    /// The time (`f64`) at which one that migrates last set out.
    pub const DEPARTED: usize = HEADER_SIZE + std::mem::offset_of!(super::Journey, departed_bits);
    /// The id in a slot that holds no living agent.
    pub const DEAD: i64 = -1;
    /// The position of an agent that is in no roster.
    pub const IN_TRANSIT: u32 = i32::MAX as u32;
    /// The position of one that a step's call has spawned, until the step ends.
    pub const UNBORN: u32 = IN_TRANSIT - 1;
    /// The position of one that an action has killed, while other regions still see it alive.
    pub const KILLED: u32 = IN_TRANSIT - 2;
    /// The position in a slot that only stands for an agent of another rank.
    pub(crate) const ELSEWHERE: u32 = IN_TRANSIT - 3;
    /// Set in its position from `move … after` until the handler ends.
    pub const LEAVING: u32 = 1 << 31;
    /// The size of its fate, in which a step notes that it is to die or move.
    pub const FATE_SIZE: usize = 8;
    /// A reference to an agent is its id (`i64`), and then its slot (`u32`) at this offset.
    pub const REFERENCE_SLOT: usize = 8;
}

/// A region's list of the agents of one kind that it hosts.
pub mod roster {
    /// How many there are (`u32`).
    pub const LEN: usize = 0;
    /// The slot of the only one, or else the index of the first slot in the roster arena (`u32`).
    pub const DATA: usize = 4;
    /// The size of both.
    pub const SIZE: usize = 8;
}

/// A region's guests of one kind: a [`list`] of lines, each of which starts with a slot (`u32`).
pub mod guest_book {
    /// How many of the first lines hold guests (`u32`).
    pub const COUNT: usize = super::list::SIZE;
    /// The size of the book.
    pub const SIZE: usize = COUNT + 8;
    /// The size of a line.
    pub const LINE_SIZE: usize = 12;
}

/// The addresses of a graph's rows, which the runtime puts in the state block. A row of `u32`
/// targets runs from one `u32` start to the next.
pub mod edges {
    /// The starts and then the targets of each node's edges.
    pub const OUTWARD: usize = 0;
    /// The same for the edges that lead to it.
    pub const INWARD: usize = 16;
    /// The size of all four.
    pub const SIZE: usize = 32;
}

/// The header of a list. All zeros is the empty list.
pub mod list {
    /// The address of its items (`u64`).
    pub const DATA: usize = 0;
    /// How many there are (`u32`).
    pub const LEN: usize = 8;
    /// How many fit (`u32`), and the flag [`IS_SHIFTED`].
    pub const CAPACITY: usize = 12;
    /// Says that the buffer begins before the first item, which the word before that item counts
    /// in bytes. So taking out the first item need not move the others.
    pub const IS_SHIFTED: u32 = 1 << 31;
    /// The size of the header.
    pub const SIZE: usize = 16;
}

/// The start of the state block, which holds the addresses of everything that grows.
pub mod state {
    /// The address of the roster arena.
    pub const ROSTERS: usize = 0;

    /// The address of the records of this kind of agent. Graphs, globals and regions follow the
    /// last.
    pub const fn pool(kind: usize) -> usize {
        8 + 16 * kind
    }

    /// The address of its side records.
    pub const fn side_records(kind: usize) -> usize {
        pool(kind) + 8
    }
}
