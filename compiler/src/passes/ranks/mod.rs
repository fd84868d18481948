//! Fits a model for a cluster, or says why it cannot run on one.
//!
//! `refusals`, `borders` and `asks` look at handlers, steps and turns, which run on every rank and must
//! keep to what it has. Scripts run on rank 0 and may touch anything: `outline` hands what it can of them
//! to the ranks, and `fetches` has the rest ask for each entity.

mod asks;
mod borders;
mod fetches;
mod needs;
mod refusals;

use std::collections::BTreeMap;

use abmc_runtime::abi::{Changes, Distribution, Halo, Kind, Timing};
use abmc_runtime::execution::Service;

use self::asks::Asks;
use self::needs::{Needs, changed_fields};
use super::effects::{Effect, Effects};
use super::extents::Extent;
use super::outline::{Outlined, depends_on_order, outline};
use super::speculation::Speculation;
use crate::diagnostic::Diagnostic;
use crate::hir::{self, FunctionId, Model, Role};
use crate::ir::{Instruction, Module};
use crate::layout::Attribute;
use crate::passes::steps::Specialised;

/// With what it reads around each entity.
pub(crate) type SharedQuery = (Outlined, Vec<Halo>);

/// A distribution, and the functions whose code it still lacks.
pub(crate) struct Distributed {
    pub distribution: Distribution,
    pub queries: Vec<SharedQuery>,
    /// For each turn.
    pub fetching: Vec<FunctionId>,
    /// For each record.
    pub rows: Vec<Option<(Kind, FunctionId, Vec<Halo>)>>,
}

pub(super) fn distribute(
    model: &mut Model,
    module: &mut Module,
    effects: &Effects,
    steps: &[Specialised],
    speculation: &mut Speculation,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Distributed, Vec<Diagnostic>> {
    let mut errors: Vec<_> = refusals::of_shares(model, effects).into_iter().collect();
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
        let halos = Needs::of_reader(model, effects, id, false);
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
        asks: Asks::new(model, module, effects).plan(speculation, warnings),
        rows: Vec::new(),
        links_are_settled: links_are_settled(model, effects),
        queries: Vec::new(),
        scripts: model.scripts.iter().map(|&(_, id)| changes_of(model, effects, id)).collect(),
        is_set_up_locally,
        drawings: drawings.collect(),
    };
    let rows = row_writers(model, module);
    let fetching = asks::fetching_copies(model, module);
    let on_rank_0 = module.with_callees(on_rank_0);
    let queries =
        outline(model, module, &on_rank_0, Service::Reduce, |model, _, effects, query| {
            Needs::of_reader(model, effects, query.function, false)
        });
    on_rank_0.into_iter().for_each(|id| fetches::insert(&mut module.functions[id], model));
    Ok(Distributed { distribution, queries, fetching, rows })
}

fn row_writers(
    model: &mut Model,
    module: &mut Module,
) -> Vec<Option<(Kind, FunctionId, Vec<Halo>)>> {
    let mut writers = BTreeMap::new();
    for (record, mut function) in std::mem::take(&mut module.row_writers) {
        super::prune(&mut function);
        // It has been given no maps.
        super::occupants::drop_searches(&mut function.body);
        let hir::Function { ref name, span, .. } = model.functions[record];
        model.functions.push(hir::Function::new(format!("{name}.row"), span, Role::Callable, None));
        module.functions.push(function);
        writers.insert(record, module.functions.len() - 1);
    }
    let effects = (!writers.is_empty()).then(|| Effects::analyse(model, module));
    let records = model.records.clone();
    let writer = |(_, record)| {
        let id = *writers.get(&record).filter(|&&id| !depends_on_order(model, module, id))?;
        let halos = Needs::of_reader(model, effects.as_ref()?, id, true)?;
        model.functions[id].role = Role::Record;
        Some((model.records_by_entity[&record], id, halos))
    };
    records.into_iter().map(writer).collect()
}

fn links_are_settled(model: &Model, effects: &Effects) -> bool {
    let later =
        model.scripts.iter().filter(|(timing, _)| *timing != Timing::Init).map(|(_, id)| *id);
    let is_run_later =
        |id: &usize| matches!(model.functions[*id].role, Role::Handler | Role::Turn | Role::Step);
    let later = later.chain((0..effects.of.len()).filter(is_run_later));
    !later.flat_map(|id| effects.of[id].keys()).any(|effect| match *effect {
        Effect::Access { writes, attribute: Attribute::Links(_), .. } => writes,
        Effect::Access { writes, attribute: Attribute::Roster(kind), .. } => {
            writes && model.links_at(Kind::Agent(kind)).next().is_some()
        }
        _ => false,
    })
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
    let turns = effects.of[id].keys().filter_map(|effect| match *effect {
        Effect::Ask(turn) => Some(model.turns[turn].method),
        _ => None,
    });
    let all: Vec<_> = turns.chain([id]).collect();
    let any = |is_wanted: fn(&Effect) -> bool| {
        all.iter().flat_map(|&id| effects.of[id].keys()).any(is_wanted)
    };
    Changes {
        entities: any(|effect| {
            matches!(effect, Effect::Access { writes: true, .. } | Effect::Ask(_))
        }),
        globals: any(|effect| matches!(effect, Effect::Global { writes: true, .. })),
        fields: changed_fields(model, effects, all.iter().copied()),
    }
}
