//! Finds the shares and handlers that cannot be spread over ranks.

use std::collections::BTreeSet;

use abmc_runtime::abi::Mirroring;

use super::needs::{changed_fields, region_field};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::Model;
use crate::ir::Module;
use crate::layout::Attribute;
use crate::passes::effects::{Effect, Effects};
use crate::passes::extents::Extent;

pub(super) fn refusal(span: Span, cause: &str, remedy: &str) -> Diagnostic {
    Diagnostic::error(span, format!("This model cannot run on several ranks, as {cause}."))
        .hint(format!("{remedy} As it is, the model runs without `mpiexec`, and in a sweep."))
}

pub(super) fn of_shares(model: &Model, effects: &Effects) -> Option<Diagnostic> {
    let first = |is_wanted: fn(&Effect) -> bool| {
        effects
            .of
            .iter()
            .flatten()
            .filter(|(effect, _)| is_wanted(effect))
            .map(|(_, span)| *span)
            .min()
    };
    let share = first(|effect| {
        matches!(effect, Effect::Access { writes: true, attribute: Attribute::Shares, .. })
    })
    .or(first(|effect| matches!(effect, Effect::Access { attribute: Attribute::Guests(_), .. })))
    .filter(|_| model.agents.iter().any(|(kind, _)| kind.share.is_some()));
    share.map(|span| {
        refusal(
            span,
            "a guest is in several regions at once",
            "Keep a reference to the agent in a list, and `send` it events.",
        )
    })
}

/// A handler may read a region's field at any distance if no handler changes it.
pub(super) fn of_handlers(
    model: &Model,
    module: &Module,
    effects: &Effects,
    errors: &mut Vec<Diagnostic>,
) -> Mirroring {
    let handlers = model.handlers.iter().filter_map(|handler| handler.function);
    let mut reads = BTreeSet::new();
    // A share reaches other regions too, and has had its own refusal.
    let is_refused = !errors.is_empty();
    for id in handlers.clone() {
        if let Some(span) = effects.first_reach(id, &module.functions[id]).filter(|_| !is_refused) {
            let cause = format!(
                "`{}` may touch another region, or its agents, in place",
                model.functions[id].name
            );
            errors.push(refusal(
                span,
                &cause,
                "Let handlers interact only by `send` and `move to … after`.",
            ));
        }
        reads.extend(effects.of[id].keys().filter_map(|effect| match *effect {
            Effect::Access {
                extent: Extent::Near { parameter: 0, hops: None | Some(0) }, ..
            } => None,
            Effect::Access { kind, attribute, .. } => region_field(model, kind, attribute),
            _ => None,
        }));
    }
    Mirroring {
        reads: reads.into_iter().collect(),
        writes: changed_fields(model, effects, handlers),
    }
}
