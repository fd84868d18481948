//! What the code of an observed program tells the runtime as it goes. Other programs have none.
//!
//! Such code keeps a *cause* in its context: a number that stands for all that it has read on its
//! way to the present statement. Each observation takes that number, and gives the next.

use std::sync::Arc;

use super::Kind;

/// Something that a model can read, and whose changes are observed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variable {
    /// By its index among the kind's fields.
    Field(Kind, usize),
    /// The region of an agent of this kind.
    Host(usize),
    /// Whether such an agent lives.
    Life(usize),
    /// By its index in the program.
    Global(usize),
    /// Likewise. An observation names the first of its groups.
    Counter(usize),
    /// An event, which sending it gives its time.
    Event,
}

/// The ways in which the runtime calls a model's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// A region's field initialisers or its `init`.
    SetUp,
    /// The first values of the globals count as one.
    Script,
    /// A handler.
    Event,
    /// An asked method.
    Turn,
    /// A stepped method.
    Call,
    /// A plan's condition and action.
    Action,
    /// Its `then` or `else`.
    Reaction,
}

/// In place of an index among the items or members of a variable: all of them.
pub const WHOLE: i64 = -1;
/// The same for the last item of a list, which is added or removed.
pub const LAST_ITEM: i64 = -2;

/// What has happened. Its operands are an entity's index and id, and a part of the variable.
#[derive(Clone, Debug)]
pub enum Observation {
    /// The runtime has called the function of this name.
    Begin(Activity, Option<Kind>, String),
    /// The variable is read.
    Read(Variable),
    /// A value is used whose cause is the first operand.
    Join,
    /// The next observation is the `Store` that changes it.
    BeforeStore {
        /// What it changes.
        variable: Variable,
        /// Whether it is part of an entity's set-up.
        is_set_up: bool,
    },
    /// That change is made.
    Store,
    /// An agent is about to move or die. With `true`, only when the running code has ended.
    Intent(Variable, bool),
    /// An agent of this kind has got the fields that `spawn` gives it.
    Birth(usize),
    /// An event has been sent.
    Send,
    /// A plan has been made.
    Plan,
    /// A script is about to ask or step.
    HandOver,
    /// It has done so.
    Resume,
}

/// A line of a model.
#[derive(Clone, Debug)]
pub struct Line {
    /// As messages show it.
    pub file: String,
    /// From 1.
    pub number: usize,
    /// Without its indentation.
    pub text: String,
    /// Of a place on it, for the compiler.
    pub offset: usize,
}

/// An observation, and where the code makes it.
#[derive(Clone, Debug)]
pub struct ObservationSite {
    /// What it tells.
    pub what: Observation,
    /// For the standard library's code, the line that called that.
    pub line: Arc<Line>,
}

impl Activity {
    /// Whether it is a part of a step.
    pub fn is_in_step(self) -> bool {
        matches!(self, Self::Call | Self::Action | Self::Reaction)
    }
}

impl Variable {
    /// The kind of entity that has it, if any does.
    pub fn owner(self) -> Option<Kind> {
        match self {
            Self::Field(kind, _) => Some(kind),
            Self::Host(kind) | Self::Life(kind) => Some(Kind::Agent(kind)),
            Self::Global(_) | Self::Counter(_) | Self::Event => None,
        }
    }
}
