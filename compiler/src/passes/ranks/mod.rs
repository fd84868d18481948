//! Fits a model for a cluster, or says why it cannot run on one.
//!
//! `refusals` and `borders` look at handlers and steps, which run on every rank and must keep to
//! what it has. Scripts run on rank 0 and may touch anything: `outline` hands what it can of them
//! to the ranks, and `fetches` has the rest ask for each entity.

mod borders;
mod fetches;
mod needs;
mod refusals;

use abmc_runtime::abi::{Changes, Distribution, Halo};
use abmc_runtime::execution::Service;

use self::needs::{Needs, changed_fields};
use super::effects::{Effect, Effects};
use super::extents::Extent;
use super::outline::{Outlined, outline};
use crate::diagnostic::Diagnostic;
use crate::hir::{FunctionId, Model};
use crate::ir::{Instruction, Module};
use crate::passes::steps::Specialised;

/// With what it reads around each entity.
pub(crate) type SharedQuery = (Outlined, Vec<Halo>);

/// The distribution lacks its queries, which need the kernels' code.
pub(crate) fn distribute(
    model: &mut Model,
    module: &mut Module,
    effects: &Effects,
    steps: &[Specialised],
) -> Result<(Distribution, Vec<SharedQuery>), Vec<Diagnostic>> {
    refusals::of_links(model)?;
    let mut errors = refusals::of_turns_and_shares(model, effects);
    let events = refusals::of_handlers(model, module, effects, &mut errors);
    let steps =
        steps.iter().enumerate().map(|(index, step)| borders::border(model, effects, index, step));
    let steps: Vec<_> =
        steps.filter_map(|border| border.map_err(|error| errors.push(error)).ok()).collect();
    if !errors.is_empty() {
        return Err(errors);
    }

    let mut on_rank_0: Vec<_> = model
        .scripts
        .iter()
        .chain(&model.records)
        .map(|(_, id)| *id)
        .chain(model.prelude)
        .collect();
    let mut is_local = |stage: Option<FunctionId>| {
        let reaching = stage.filter(|&id| !keeps_to_its_region(effects, id));
        on_rank_0.extend(reaching);
        reaching.is_none()
    };
    let is_set_up_locally = model
        .regions
        .iter()
        .map(|(kind, _)| [kind.initialise, kind.init].map(&mut is_local))
        .collect();
    let drawings = model.drawings.iter().map(|drawing| {
        let Some((id, ..)) = drawing.colour else { return Some(Vec::new()) };
        let halos = Needs::of_reader(model, effects, id);
        on_rank_0.extend(halos.is_none().then_some(id));
        halos
    });
    let spawns = |id: FunctionId| {
        module.may_run(
            id,
            &|instruction| matches!(instruction, Instruction::Service(call) if call.is_spawn()),
        )
    };
    let distribution = Distribution {
        events,
        events_spawn: model.handlers.iter().filter_map(|handler| handler.function).any(spawns),
        steps,
        queries: Vec::new(),
        scripts: model.scripts.iter().map(|&(_, id)| changes_of(model, effects, id)).collect(),
        is_set_up_locally,
        drawings: drawings.collect(),
    };
    let on_rank_0 = module.with_callees(on_rank_0);
    let kernels =
        outline(model, module, &on_rank_0, Service::Reduce, |model, _, effects, query| {
            Needs::of_reader(model, effects, query.function)
        });
    on_rank_0.into_iter().for_each(|id| fetches::insert(&mut module.functions[id], model));
    Ok((distribution, kernels))
}

fn keeps_to_its_region(effects: &Effects, id: FunctionId) -> bool {
    effects.of[id].keys().all(|effect| match *effect {
        Effect::Access { extent, .. } => {
            matches!(extent, Extent::Near { parameter: 0, hops: None | Some(0) })
        }
        Effect::Global { writes, .. } => !writes,
        Effect::Count(_) | Effect::Send(_) | Effect::Output => true,
        _ => false,
    })
}

fn changes_of(model: &Model, effects: &Effects, id: FunctionId) -> Changes {
    let any = |is_wanted: fn(&Effect) -> bool| effects.of[id].keys().any(is_wanted);
    Changes {
        entities: any(|effect| matches!(effect, Effect::Access { writes: true, .. })),
        globals: any(|effect| matches!(effect, Effect::Global { writes: true, .. })),
        fields: changed_fields(model, effects, [id]),
    }
}
