//! Bounds how far apart two regions may be whose work in a step conflicts. Tiles further apart than
//! that need not wait for each other.

use std::collections::BTreeSet;

use abmc_runtime::abi::{Kind, TURN_ARGUMENTS};

use super::Specialised;
use crate::diagnostic::{Source, Span};
use crate::hir::{FunctionId, Model};
use crate::layout::Attribute;
use crate::passes::effects::{Effect, Effects};
use crate::passes::extents::{CARRIED, Extent};
use crate::passes::parts::Part;

impl Specialised {
    /// Its entries, each with whether it belongs to a plan.
    fn entries(&self) -> impl Iterator<Item = (FunctionId, bool)> {
        let parts = self
            .plans
            .iter()
            .flat_map(|plan| plan.reactions.into_iter().flatten().chain([plan.action]));
        self.methods
            .iter()
            .map(|method| (method.entry, false))
            .chain(parts.map(|part| (part, true)))
    }
}

/// For each step, the hops, or a sentence that says why there is no bound.
pub(crate) fn radii(
    steps: &[Specialised],
    model: &Model,
    effects: &Effects,
    source: &Source,
) -> Vec<Result<u32, String>> {
    let all_effects =
        steps.iter().flat_map(Specialised::entries).flat_map(|(entry, _)| effects.of[entry].keys());
    let written = all_effects
        .filter_map(|&effect| Part::of(effect))
        .filter_map(|(part, writes)| writes.then_some(part));
    let copies = steps
        .iter()
        .flat_map(|step| step.buffers.iter().flatten())
        .filter_map(|&(kind, attribute)| Some(Part::Attribute(kind, attribute.old()?)));
    let changing: BTreeSet<_> = written.chain(copies).collect();
    let explain = |index: usize, (span, cause): (Span, &str)| {
        format!(
            "the step on line {} waits for all tiles between its phases, as line {} {cause}",
            source.line_of(model.steps[index].span.start),
            source.line_of(span.start)
        )
    };
    (0..steps.len())
        .map(|index| {
            radius(index, &steps[index], model, effects, &changing)
                .map_err(|why| explain(index, why))
        })
        .collect()
}

fn radius(
    index: usize,
    step: &Specialised,
    model: &Model,
    effects: &Effects,
    changing: &BTreeSet<Part>,
) -> Result<u32, (Span, &'static str)> {
    let span = model.steps[index].span;
    let arguments = model.arguments_of_step(index);
    let home = |method: &super::Method| match model.functions[method.entry].owner {
        Some(Kind::Agent(kind)) => Some(Kind::Region(model.host_of(kind))),
        owner => owner,
    };
    let is_costly_copy = |(_, attribute): &(Kind, Attribute)| {
        matches!(attribute, Attribute::Roster(_)) || attribute.shape(model).has_lists()
    };
    for (holds, cause) in [
        (
            step.methods.iter().any(|method| home(method) != home(&step.methods[0])),
            "goes through several kinds of region",
        ),
        (
            arguments.has_lists() || arguments.size() > TURN_ARGUMENTS,
            "passes a list or large arguments",
        ),
        (step.has_postponed, "may begin a migration, or change a share or a link"),
        (step.buffers.iter().flatten().any(is_costly_copy), "needs copies of lists"),
    ] {
        if holds {
            return Err((span, cause));
        }
    }
    let mut of_calls = 0;
    let mut of_plans = 0;
    let mut to_targets = 0;
    let mut writes_around = false;
    for (entry, is_of_plan) in step.entries() {
        for (&effect, &span) in &effects.of[entry] {
            let Effect::Access { writes, attribute, extent, .. } = effect else { continue };
            let hops = match extent {
                _ if Part::of(effect).is_none_or(|(part, _)| !changing.contains(&part)) => continue,
                Extent::Anywhere
                | Extent::Partner { .. }
                | Extent::PartnerOfAny { .. }
                | Extent::Near { parameter: CARRIED, .. } => {
                    return Err((span, "may reach any distance"));
                }
                Extent::Near { hops, .. } => hops.unwrap_or(0),
            };
            let most = if is_of_plan {
                &mut of_plans
            } else if attribute == Attribute::Plans {
                &mut to_targets
            } else {
                &mut of_calls
            };
            *most = hops.max(*most);
            writes_around |= writes && (hops > 0 || is_of_plan);
        }
    }
    if !step.surveys.is_empty() {
        return Err((span, "lists a whole kind"));
    }
    // Two regions may both reach a third between them.
    Ok(of_calls.max(to_targets + of_plans) * if writes_around { 2 } else { 1 })
}
