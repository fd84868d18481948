//! Writes a paused run's state by name and type, and reads it back.
//!
//! Nothing in it depends on a layout, a slot or an engine. docs/architecture.md lists its parts. A
//! change to them needs a new format version in `src/checkpoint/`, and a way to read the old.

mod adapt;
mod codec;
mod frames;
mod links;
mod restore;
mod save;
mod values;

pub use adapt::adapt;
pub(crate) use codec::SharedWriting;
pub use restore::check_end_time;
pub(crate) use restore::{Destination, restore};
pub(crate) use save::save;

use crate::abi::{Kind, Part, Program, Role, Treatment};

const JOURNEY: &str = "{arrival: float, gate: u32, last_held: u32, departed: float, order: u32, \
                       depth: u32, carried: u32, origin: u32}";
const INT_COUNTER: &str = "i128";
const FLOAT_COUNTER: &str = "exact sum";

/// The parts of a kind that are saved as columns of values, each with its name in the checkpoint.
fn columns_of(program: &Program, kind: Kind) -> Vec<(String, &Part)> {
    let parts = program.parts_of(kind).iter();
    let name = |part: &Part| match part.role {
        Role::Field => part.name.clone(),
        _ => format!("<{}>", part.name),
    };
    parts
        .filter(|part| part.role.handling().in_checkpoint == Treatment::Value)
        .map(|part| (name(part), part))
        .collect()
}
