//! Writes a paused run's state by name and type, and reads it back.
//!
//! Nothing in it depends on a layout, a slot or an engine. docs/architecture.md lists its parts. A
//! change to them needs a new format version in the command, and a way to read the old.

mod codec;
mod pictures;
mod restore;
mod save;
mod values;

pub use restore::check_end_time;
pub(crate) use restore::restore;
pub(crate) use save::save;

use crate::abi::{Column, Kind, Program, Shape};

const JOURNEY: &str = "{arrival: float, gate: u32, last_held: u32, departed: float, order: u32, \
                       depth: u32, carried: u32, origin: u32}";
const INT_COUNTER: &str = "i128";
const FLOAT_COUNTER: &str = "exact sum";

/// Where the driver stands.
#[derive(Default)]
pub(crate) struct Clock {
    pub time: f64,
    pub last_event_time: f64,
    pub last_script_time: f64,
    pub stopped_at: Option<f64>,
    pub events: u64,
    pub turns: u64,
    pub steps: u64,
    /// The next multiple of each script and then each record, or for one that runs once whether it
    /// has.
    pub firings: Vec<u64>,
}

fn kinds_of(program: &Program) -> impl Iterator<Item = Kind> + use<> {
    (0..program.regions.len()).map(Kind::Region).chain((0..program.agents.len()).map(Kind::Agent))
}

/// A kind's fields, and a region's counts that give events and agents their identities.
fn columns_of(program: &Program, kind: Kind) -> Vec<(&str, &Shape, Column)> {
    let mut columns: Vec<_> = program
        .fields_of(kind)
        .iter()
        .map(|field| (field.name.as_str(), &field.shape, field.column))
        .collect();
    if let Kind::Region(kind) = kind {
        let counts =
            [("<sends>", program.regions[kind].sends), ("<births>", program.regions[kind].births)];
        columns.extend(
            counts
                .into_iter()
                .filter(|(_, column)| column.stride > 0)
                .map(|(name, column)| (name, &Shape::Int, column)),
        );
    }
    columns
}
