//! Divides the state into parts, so that a script and the pending turns can tell if they conflict.

use std::collections::BTreeMap;

use abmc_runtime::abi::{Kind, STEPS, StateParts};

use super::effects::Effect;
use crate::layout::Attribute;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    /// Which agents of a kind live, and where.
    Presence(usize),
    Attribute(Kind, Attribute),
    Global(usize),
    Counter(usize),
}

impl Part {
    /// The part that an effect touches, and whether it writes there.
    pub fn of(effect: Effect) -> Option<(Self, bool)> {
        Some(match effect {
            Effect::Access { writes, attribute: Attribute::Roster(agents), .. }
            | Effect::Access {
                writes,
                kind: Kind::Agent(agents),
                attribute:
                    Attribute::Id | Attribute::Host | Attribute::Position | Attribute::Population,
                ..
            } => (Self::Presence(agents), writes),
            Effect::Access { writes, kind, attribute, .. } => {
                (Self::Attribute(kind, attribute), writes)
            }
            Effect::Global { writes, global } => (Self::Global(global), writes),
            Effect::Count(counter) => (Self::Counter(counter), true),
            Effect::Total(counter) => (Self::Counter(counter), false),
            Effect::Send(_)
            | Effect::Carry(_)
            | Effect::Output
            | Effect::Ask(_)
            | Effect::Step(_) => return None,
        })
    }
}

/// A bit for each part that some turn touches. When they run out, parts share them.
#[derive(Default)]
pub(super) struct PartBits(BTreeMap<Part, StateParts>);

impl PartBits {
    pub fn assign(&mut self, part: Part) -> StateParts {
        let next = 1 << (self.0.len() as u32 % STEPS.ilog2());
        *self.0.entry(part).or_insert(next)
    }

    pub fn get(&self, part: Part) -> StateParts {
        self.0.get(&part).copied().unwrap_or(0)
    }
}
