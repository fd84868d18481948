//! Describes the watches to the runtime, with how much change each is worth tracking.

use std::collections::BTreeSet;
use std::ops::Range;

use abmc_runtime::abi::{CachedQuery, Compared, Sleep, Watch, WholeQuery};

use crate::hir::FunctionId;
use crate::layout::Attribute;
use crate::passes::Analysed;
use crate::passes::outline::Outlined;
use crate::passes::vectorise::has_vector_loop;

/// The shares of the regions up to which it pays to track their changes, for a plain loop and for a
/// vectorised one. The second takes a small part of a nanosecond for a region, and a lone call tens.
const STEP_SHARES: [f64; 2] = [1.0 / 16.0, 1.0 / 1024.0];
/// A query redoes a whole block for each region that has changed.
const QUERY_SHARES: [f64; 2] = [1.0 / 128.0, 1.0 / 1024.0];
/// Mending the index for one region takes about as long as building it for this many.
const PICK_SHARE: f64 = 1.0 / 16.0;

pub(super) fn describe_watches(analysed: &Analysed) -> Vec<Watch> {
    let Analysed { model, module, layout, watches, steps, .. } = analysed;
    let mut shares = vec![PICK_SHARE; watches.all.len()];
    let is_vectorised = |id: FunctionId| has_vector_loop(&module.functions[id], model, layout);
    for (query, cached) in &watches.queries {
        shares[cached.watch] = QUERY_SHARES[usize::from(is_vectorised(query.function))];
    }
    for (sleep, step) in watches.sleeps.iter().zip(steps) {
        let Some(sleep) = sleep else { continue };
        let is_light = step.methods.iter().all(|it| is_vectorised(it.interior.unwrap_or(it.entry)));
        for watch in sleep.around.map(|(watch, _)| watch).into_iter().chain([sleep.own]) {
            shares[watch] = STEP_SHARES[usize::from(is_light)];
        }
    }
    let all = watches.all.iter().zip(shares);
    all.map(|(it, share)| Watch {
        regions: it.regions,
        agents: it.agents.iter().copied().collect(),
        share,
    })
    .collect()
}

pub(super) fn describe_sleep(analysed: &Analysed, step: usize) -> Option<Sleep> {
    let Analysed { model, layout, watches, steps, .. } = analysed;
    let sleep = watches.sleeps[step].as_ref()?;
    let owners =
        steps[step].methods.iter().filter_map(|method| model.functions[method.entry].owner);
    let owners: BTreeSet<_> = owners.collect();
    let fields = sleep.compared.iter().filter(|(kind, _)| owners.contains(kind));
    let fields = fields
        .map(|&(kind, field)| (kind, Attribute::Field(field), watches.on_field(field).collect()));
    let flags = owners.iter().map(|&kind| (kind, Attribute::Restless, vec![sleep.own]));
    let flags = flags.filter(|(kind, flag, _)| layout.columns.contains_key(&(*kind, *flag)));
    let compared = fields.chain(flags).map(|(kind, attribute, watches)| Compared {
        kind,
        column: layout.column(kind, attribute),
        size: attribute.shape(model).size(),
        is_flag: attribute == Attribute::Restless,
        watches,
    });
    Some(Sleep {
        own: sleep.own,
        around: sleep.around,
        globals: places_of(analysed, &sleep.globals),
        compared: compared.collect(),
    })
}

pub(super) fn describe_cached_queries(
    analysed: &Analysed,
    describe: impl Fn(&Outlined) -> WholeQuery,
) -> Vec<CachedQuery> {
    let all = analysed.watches.queries.iter();
    all.map(|(query, cached)| CachedQuery {
        query: describe(query),
        watch: cached.watch,
        globals: places_of(analysed, &cached.globals),
    })
    .collect()
}

fn places_of(
    Analysed { model, layout, .. }: &Analysed,
    globals: &BTreeSet<usize>,
) -> Vec<Range<usize>> {
    let place = |&global: &usize| {
        let start = layout.globals[global];
        start..start + model.shape_of(&model.globals[global].ty).size()
    };
    globals.iter().map(place).collect()
}
