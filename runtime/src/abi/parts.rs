//! What a region or an agent holds, as one list for each kind.
//!
//! The compiler lays the parts out. The digest, checkpoints, the ranks, auditing and reading all
//! walk the list, and [`Role::handling`] tells each what to do with a part.

use super::{Column, Shape};

/// One thing that every entity of a kind holds.
#[derive(Clone, Debug)]
pub struct Part {
    /// A field's or a link's name in the model, and otherwise the role's.
    pub name: String,
    /// What it is for.
    pub role: Role,
    /// Its layout. For bookkeeping that is no value of the language, only the size and the lists
    /// mean anything.
    pub shape: Shape,
    /// Its place.
    pub column: Column,
}

/// What a [`Part`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The model declares it.
    Field,
    /// An agent's id.
    Id,
    /// The id of its region.
    Host,
    /// Its index in that region's roster.
    Position,
    /// Its latest migration.
    Journey,
    /// What the step in progress has in store for it.
    Fate,
    /// The regions with which it is shared.
    Shares,
    /// How often an entity has cancelled one handler.
    Epoch,
    /// A region's count of the events that it has sent.
    Sends,
    /// Its count of births.
    Births,
    /// Its agents of one kind.
    Roster,
    /// Its guests of one kind.
    Guests,
    /// An entity's partners by one kind of link.
    Links,
    /// The fields of those links of which it is the source.
    LinkFields,
}

/// How one walker of the parts treats one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// By its shape, like any other value.
    Value,
    /// By code of its own, since it holds slots or addresses, or belongs to a larger whole.
    Special,
    Skipped,
}

pub(crate) struct Handling {
    pub name: &'static str,
    pub in_digest: Treatment,
    pub in_checkpoint: Treatment,
    pub between_ranks: Treatment,
}

impl Role {
    /// A change to the first two treatments changes released digests or checkpoints.
    pub(crate) fn handling(self) -> Handling {
        use Treatment::{Skipped, Special, Value};
        let (name, in_digest, in_checkpoint, between_ranks) = match self {
            Self::Field => ("field", Value, Value, Value),
            Self::Id => ("id", Special, Special, Special),
            Self::Host => ("here", Special, Special, Special),
            Self::Position => ("position", Special, Special, Special),
            Self::Journey => ("journey", Skipped, Special, Value),
            Self::Fate => ("fate", Skipped, Skipped, Value),
            Self::Shares => ("shares", Skipped, Special, Skipped),
            Self::Epoch => ("epoch", Skipped, Skipped, Value),
            Self::Sends => ("sends", Skipped, Value, Value),
            Self::Births => ("births", Skipped, Value, Value),
            Self::Roster => ("roster", Skipped, Special, Special),
            Self::Guests => ("guests", Special, Special, Skipped),
            Self::Links => ("links", Special, Special, Special),
            Self::LinkFields => ("link fields", Value, Value, Value),
        };
        Handling { name, in_digest, in_checkpoint, between_ranks }
    }

    /// As `trace` and checkpoints call a part that is no field.
    pub fn name(self) -> &'static str {
        self.handling().name
    }
}
