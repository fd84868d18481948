//! Finds the work that need only be redone where its inputs have changed: the calls of steps, the
//! queries over what those change, and the index behind `pick`.
//!
//! Each gets a *watch* on its inputs. `notes` has all other code tell the watches of its stores.
//! `restless` has a call say when it has used something that no watch covers, such as chance.

mod notes;
mod restless;

use std::collections::BTreeSet;

use abmc_runtime::abi::{Kind, Merge};
use abmc_runtime::execution::Service;

use super::effects::{Effect, Effects};
use super::extents::Extent;
use super::outline::{Outlined, outline};
use super::steps::Specialised;
use crate::hir::{FieldId, FunctionId, Model, Role};
use crate::ir::{Instruction, Module, each_instruction};
use crate::layout::Attribute;

/// The runtime compares fields up to this size, and the code tells of changes to larger ones.
const LARGEST_COMPARED: usize = 64;

/// What some work depends on, among the regions of one kind.
#[derive(Default)]
pub(crate) struct Watch {
    pub regions: usize,
    pub fields: BTreeSet<FieldId>,
    pub agents: BTreeSet<usize>,
}

/// A step whose idle calls can be skipped.
pub(crate) struct Sleep {
    pub own: usize,
    pub around: Option<(usize, u32)>,
    pub globals: BTreeSet<usize>,
    /// The fields whose changes the runtime finds by itself.
    pub compared: BTreeSet<(Kind, FieldId)>,
}

pub(crate) struct CachedQuery {
    pub watch: usize,
    pub globals: BTreeSet<usize>,
}

#[derive(Default)]
pub(crate) struct Watches {
    pub all: Vec<Watch>,
    /// For each step.
    pub sleeps: Vec<Option<Sleep>>,
    pub queries: Vec<(Outlined, CachedQuery)>,
    /// For each kind of agent.
    pub picks: Vec<Option<usize>>,
    /// The fields of regions that may change after their set-up.
    changing: BTreeSet<FieldId>,
}

/// What can be known of the changes to something that code uses.
enum Input {
    Constant,
    /// A watch covers it, this many hops away.
    Near(Kind, Attribute, u32),
    Global(usize),
    Unwatched,
}

impl Watches {
    /// The queries become functions, so the effects are worked out again.
    pub fn plan(
        model: &mut Model,
        module: &mut Module,
        effects: &mut Effects,
        steps: &[Specialised],
        is_for_ranks: bool,
    ) -> Self {
        let mut watches = Self { changing: changing_fields(model, effects), ..Self::default() };
        watches.sleeps = (0..steps.len())
            .map(|index| watches.sleep_of(model, module, effects, index, &steps[index]))
            .collect();
        watches.picks = vec![None; model.agents.len()];
        for kind in picked_kinds(module) {
            watches.picks[kind] = Some(watches.add(Watch {
                regions: model.host_of(kind),
                agents: [kind].into(),
                ..Watch::default()
            }));
        }
        if !is_for_ranks && watches.sleeps.iter().any(Option::is_some) {
            let hosts = model.scripts.iter().chain(&model.records).map(|(_, id)| *id).collect();
            let functions = module.functions.len();
            watches.queries = outline(
                model,
                module,
                &hosts,
                Service::ReduceFromCache,
                |model, module, effects, query| watches.cache_for(model, module, effects, query),
            );
            if module.functions.len() > functions {
                *effects = Effects::analyse(model, module);
            }
        }
        watches
    }

    /// Those that want to hear of a change to a field.
    pub fn on_field(&self, field: FieldId) -> impl Iterator<Item = usize> {
        (0..self.all.len()).filter(move |&watch| self.all[watch].fields.contains(&field))
    }

    fn add(&mut self, watch: Watch) -> usize {
        self.all.push(watch);
        self.all.len() - 1
    }

    /// For an effect of a function whose first parameter is the entity that it works on.
    fn input_of(&self, model: &Model, effect: Effect) -> Input {
        use Attribute::*;
        match effect {
            Effect::Access { kind: Kind::Region(_), attribute: Field(field), .. }
                if !self.changing.contains(&field) =>
            {
                Input::Constant
            }
            Effect::Access {
                kind,
                attribute: attribute @ (Field(_) | OldField(_) | Roster(_) | Id | Host | Position),
                extent: Extent::Near { parameter: 0, hops },
                ..
            } => Input::Near(kind, attribute, hops.unwrap_or(0)),
            Effect::Global { writes: false, global }
                if !model.shape_of(&model.globals[global].ty).has_lists() =>
            {
                Input::Global(global)
            }
            _ => Input::Unwatched,
        }
    }

    fn sleep_of(
        &mut self,
        model: &Model,
        module: &Module,
        effects: &Effects,
        index: usize,
        step: &Specialised,
    ) -> Option<Sleep> {
        let owners = step.methods.iter().filter_map(|method| model.functions[method.entry].owner);
        let regions = model.regions_of(owners.clone().next()?);
        // A copy of a list lasts only as long as its step.
        let copies_lists = step.buffers.iter().flatten().any(|(_, it)| it.shape(model).has_lists());
        if !step.plans.is_empty()
            || copies_lists
            || model.arguments_of_step(index).has_lists()
            || owners.clone().any(|owner| model.regions_of(owner) != regions)
            || step
                .methods
                .iter()
                .any(|it| self.is_always_restless(model, module, effects, it.entry))
        {
            return None;
        }
        let [mut own, mut around] = [(); 2].map(|()| Watch { regions, ..Watch::default() });
        owners.for_each(|owner| own.cover(owner, Attribute::Id));
        // A copy must be kept fresh even if only restless calls read it.
        step.buffers.iter().flatten().for_each(|&(kind, attribute)| own.cover(kind, attribute));
        let mut radius = 0;
        let mut globals = BTreeSet::new();
        let mut compared = BTreeSet::new();
        for &effect in step.entries_of_calls().flat_map(|entry| effects.of[entry].keys()) {
            match self.input_of(model, effect) {
                Input::Near(kind, attribute, 0) => own.cover(kind, attribute),
                Input::Near(kind, attribute, hops) => {
                    around.cover(kind, attribute);
                    radius = radius.max(hops);
                }
                Input::Global(global) => _ = globals.insert(global),
                Input::Constant | Input::Unwatched => {}
            }
            if let Effect::Access {
                writes: true, kind, attribute: Attribute::Field(field), ..
            } = effect
            {
                let shape = model.shape_of(&model.fields[field].ty);
                if (1..=LARGEST_COMPARED).contains(&shape.size()) && !shape.has_lists() {
                    compared.insert((kind, field));
                }
            }
        }
        let own = self.add(own);
        Some(Sleep {
            own,
            around: (radius > 0).then(|| (self.add(around), radius)),
            globals,
            compared,
        })
    }

    /// Only where a step sleeps, since elsewhere most of the world changes or the query is cheap
    /// beside the rest.
    fn cache_for(
        &mut self,
        model: &Model,
        module: &Module,
        effects: &Effects,
        query: &Outlined,
    ) -> Option<CachedQuery> {
        let regions = model.regions_of(query.kind);
        let may_run =
            |is_wanted: fn(&Instruction) -> bool| module.may_run(query.function, &is_wanted);
        let may_fail = |instruction: &Instruction| match instruction {
            Instruction::Service(call) => {
                call.service == Service::Refuse || call.service == Service::Named
            }
            _ => matches!(instruction, Instruction::Checked(..) | Instruction::Require(..)),
        };
        let is_unfit = |merge: &Merge| match merge {
            Merge::Sum | Merge::WideSum | Merge::ExactSum => false,
            // All blocks are worked out, also those that the loop would not have got to.
            Merge::SettledBy(_) => may_run(may_fail),
            Merge::Extreme { .. } => true,
        };
        if !self.sleeps.iter().flatten().any(|sleep| self.all[sleep.own].regions == regions)
            || matches!(query.kind, Kind::Agent(_)) && model.kind(query.kind).arrival.is_some()
            || query.totals.iter().any(is_unfit)
            || may_run(restless::reads_clock)
        {
            return None;
        }
        let mut watch = Watch { regions, ..Watch::default() };
        watch.cover(query.kind, Attribute::Id);
        let mut globals = BTreeSet::new();
        for &effect in effects.of[query.function].keys() {
            match self.input_of(model, effect) {
                _ if matches!(effect, Effect::Access { writes: true, .. }) => return None,
                Input::Constant => {}
                Input::Near(kind, attribute, 0) => watch.cover(kind, attribute),
                Input::Global(global) => _ = globals.insert(global),
                Input::Near(..) | Input::Unwatched => return None,
            }
        }
        Some(CachedQuery { watch: self.add(watch), globals })
    }
}

impl Watch {
    fn cover(&mut self, kind: Kind, attribute: Attribute) {
        if let Attribute::Field(field) | Attribute::OldField(field) = attribute {
            self.fields.insert(field);
        }
        if let (Kind::Agent(agents), _) | (_, Attribute::Roster(agents)) = (kind, attribute) {
            self.agents.insert(agents);
        }
    }
}

impl Specialised {
    fn entries_of_calls(&self) -> impl Iterator<Item = FunctionId> {
        self.methods.iter().flat_map(|method| method.interior.into_iter().chain([method.entry]))
    }
}

fn changing_fields(model: &Model, effects: &Effects) -> BTreeSet<FieldId> {
    let functions = model.functions.iter().zip(&effects.of);
    let later = functions.filter(|(it, _)| it.role.is_entry() && it.role != Role::RegionSetUp);
    let field = |effect: &Effect| match *effect {
        Effect::Access { writes: true, attribute: Attribute::Field(field), .. } => Some(field),
        _ => None,
    };
    later.flat_map(|(_, effects)| effects.keys().filter_map(field)).collect()
}

fn picked_kinds(module: &Module) -> BTreeSet<usize> {
    let mut kinds = BTreeSet::new();
    for function in &module.functions {
        each_instruction(&function.body, &mut |statement| match &statement.instruction {
            Instruction::Service(call) if call.service == Service::NthAgent => {
                _ = kinds.insert(call.subject())
            }
            _ => {}
        });
    }
    kinds
}
