//! Analyses and rewrites of the IR.

mod analysed;
mod awaits;
pub(crate) mod effects;
mod extents;
pub(crate) mod footprints;
mod guard;
pub(crate) mod kernel;
mod lookahead;
mod movement;
mod occupants;
pub(crate) mod outline;
mod parts;
mod predicate;
mod prune;
pub(crate) mod ranks;
mod reverse;
mod speculation;
pub(crate) mod steps;
pub(crate) mod vectorise;
pub(crate) mod watches;

use std::collections::BTreeSet;

pub(crate) use analysed::{Analysed, problems_of};
pub(crate) use awaits::insert_awaits;
pub(crate) use guard::announce_writes;
pub(crate) use lookahead::lookahead_of;
pub(crate) use predicate::predicate;
pub(crate) use prune::prune;

use self::effects::Effects;
use self::guard::Rivals;
use crate::hir::Model;
use crate::ir::{Block, Function, Register, each_instruction};

/// The variant of a function that can run speculatively.
fn make_reversible(
    function: &Function,
    model: &Model,
    rivals: Rivals,
    all: &[Function],
) -> Function {
    let mut function = function.clone();
    // A search would not ask for the regions that it reads.
    occupants::drop_searches(&mut function.body);
    guard::insert_reaches(&mut function, model, rivals, all);
    reverse::insert_reverse_code(&mut function);
    function
}

/// That variant, to run beside events.
pub(crate) fn reversible_for_events(
    function: &Function,
    model: &Model,
    effects: &Effects,
    all: &[Function],
) -> Function {
    make_reversible(function, model, Rivals::Events(effects), all)
}

/// The registers that a block assigns, at any depth.
fn assigned_in(block: &Block) -> BTreeSet<Register> {
    let mut assigned = BTreeSet::new();
    each_instruction(block, &mut |statement| assigned.extend(statement.instruction.assigns()));
    assigned
}
