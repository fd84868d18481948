//! Gives each step copies of its functions that read the right version of the state, and put off
//! what must wait.
//!
//! `survey` follows the calls, notes who changes what, and finds what a step may not do. `rewrite`
//! then makes the copies, whose reads `versions` directs, and whose changes to `links` wait. `radius` says how far apart two tiles
//! must be not to conflict.

mod links;
mod objections;
mod radius;
mod rewrite;
mod standing;
mod survey;
mod versions;

use std::collections::BTreeSet;

use abmc_runtime::abi::Kind;
pub(crate) use radius::radii;

use self::survey::Survey;
use crate::diagnostic::{Diagnostic, Source};
use crate::hir::{FunctionId, Model};
use crate::ir::Module;
use crate::layout::{Attribute, Extras};

/// A `step` statement, with functions of its own.
#[derive(Default)]
pub(crate) struct Specialised {
    pub methods: Vec<Method>,
    pub plans: Vec<Plan>,
    /// What to copy before the calls, and before the reactions.
    pub buffers: [BTreeSet<(Kind, Attribute)>; 2],
    pub surveys: BTreeSet<usize>,
    pub settles: BTreeSet<usize>,
    pub has_postponed: bool,
    pub reports: bool,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) struct Method {
    pub entry: FunctionId,
    pub interior: Option<FunctionId>,
    pub needs_home: bool,
}

pub(crate) struct Plan {
    /// Its index among the model's, and that of the method among the step's.
    pub declared: usize,
    pub method: usize,
    pub action: FunctionId,
    pub reactions: [Option<FunctionId>; 2],
    /// The planner's attributes that it carries, with their offsets from its values, and where
    /// they end.
    pub remembered: Vec<(Attribute, usize)>,
    pub size: usize,
    pub move_site: Option<usize>,
    pub visits: Option<usize>,
}

/// Appends the copies to the model's functions.
pub(crate) fn specialise(
    model: &mut Model,
    module: &mut Module,
    source: &Source,
) -> Result<(Vec<Specialised>, Extras), Vec<Diagnostic>> {
    let mut steps = Vec::new();
    let mut extras = Extras::new();
    let mut errors = Vec::new();
    for step in 0..model.steps.len() {
        let mut survey = Survey::new(model, module, source, step);
        errors.append(&mut survey.errors);
        if errors.is_empty() {
            steps.push(survey.into_functions(model, module, &mut extras));
        }
    }
    if errors.is_empty() { Ok((steps, extras)) } else { Err(errors) }
}
