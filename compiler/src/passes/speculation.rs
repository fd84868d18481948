//! Prepares the turns that have no proved radius to run on a guessed one, and finds those for which
//! that is hopeless.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{Footprint, Kind, Reach, ServiceEffect};
use abmc_runtime::execution::Service;
use abmc_runtime::space::Topology;

use super::effects::Effects;
use super::footprints::{Cause, Footprints, Unbounded};
use super::guard::Rivals;
use super::make_reversible;
use super::parts::Part;
use super::reverse::insert_reverse_code;
use crate::diagnostic::Source;
use crate::hir::{FunctionId, Model};
use crate::ir::{Function, Instruction, Module, ServiceCall, each_instruction};
use crate::layout::Attribute;

pub(crate) struct Speculation {
    /// The turns whose code gets a reversible variant.
    pub turns: BTreeSet<usize>,
    /// That variant of every turn, and of what it calls.
    pub reversible: BTreeMap<FunctionId, Function>,
    /// The turns that some script asks of one entity at a time.
    pub asked_singly: BTreeSet<usize>,
    /// For each turn, why no guess at its radius could hold.
    obstacles: Vec<Option<Unbounded>>,
}

impl Speculation {
    pub fn plan(
        model: &Model,
        module: &Module,
        effects: &Effects,
        footprints: &Footprints,
    ) -> Self {
        let mut turns = BTreeSet::new();
        let mut asked_singly = BTreeSet::new();
        for function in &module.functions {
            each_instruction(&function.body, &mut |statement| match &statement.instruction {
                Instruction::Service(call) if call.service == Service::AskOne => {
                    asked_singly.insert(call.subject());
                }
                Instruction::Service(call) if call.effect() == ServiceEffect::Asks => {
                    turns.insert(call.subject());
                }
                _ => {}
            });
        }
        turns.retain(|&turn| !footprints.of[turn].as_ref().is_ok_and(Footprint::is_around_self));
        let is_guessed = |joint: &&Vec<usize>| {
            model.have_one_host(joint) && footprints.of_joint_ask(joint, model).is_none()
        };
        turns.extend(model.joint_asks.iter().filter(is_guessed).flatten());
        let written_by = |turn: usize| {
            let parts = effects.of[model.turns[turn].entry].keys().filter_map(|&it| Part::of(it));
            parts.filter_map(|(part, writes)| writes.then_some(part))
        };
        let written = turns.iter().flat_map(|&turn| written_by(turn)).collect();
        let obstacle = |turn: usize| {
            let unbounded = *footprints.of[turn].as_ref().err()?;
            let kind = model.functions[model.turns[turn].entry].owner?;
            let is_all_near = matches!(
                model.topology(model.regions_of(kind)),
                Topology::Complete(_) | Topology::Star(_)
            );
            let is_local_cause =
                matches!(unbounded.cause, Cause::LargeArguments | Cause::Far(Part::Global(_)));
            first_survey(model, module, turn, &written_by(turn).collect())
                .or((is_all_near && !is_local_cause).then_some(unbounded))
        };
        Self {
            reversible: reversible_turns(model, module, &written),
            obstacles: (0..model.turns.len()).map(obstacle).collect(),
            turns,
            asked_singly,
        }
    }

    /// For a cluster, where the reverse instructions of these turns show what they have changed. It
    /// names what they must ask for before they read it, if the runtime must know where they go.
    pub(super) fn widen(
        &mut self,
        turns: BTreeSet<usize>,
        guarded: Option<&BTreeSet<Part>>,
        model: &Model,
        module: &Module,
    ) {
        match guarded {
            Some(guarded) => self.reversible = reversible_turns(model, module, guarded),
            None => {
                for (&id, function) in &mut self.reversible {
                    function.clone_from(&module.functions[id]);
                    insert_reverse_code(function);
                }
            }
        }
        self.turns.extend(turns);
    }

    pub fn is_hopeless(&self, turn: usize) -> bool {
        self.obstacles[turn].is_some()
    }

    /// For a run in which a turn without a footprint ran in order: why, and what to change.
    pub fn excuse(
        &self,
        turn: usize,
        unbounded: Unbounded,
        model: &Model,
        source: &Source,
    ) -> String {
        let (cause, advice) = self.obstacles[turn].unwrap_or(unbounded).explain(model, source);
        let name = &model.functions[model.turns[turn].method].name;
        let verdict = if self.is_hopeless(turn) { "runs in order" } else { "has no proved radius" };
        format!("`{name}` {verdict}, as {cause}; to use more threads, {advice}")
    }

    /// The same for an `ask` of several kinds.
    pub fn joint_excuse(
        &self,
        turns: &[usize],
        footprints: &Footprints,
        model: &Model,
        source: &Source,
    ) -> String {
        let unbounded = turns.iter().find_map(|&it| Some((it, *footprints.of[it].as_ref().err()?)));
        let (cause, advice) = match unbounded {
            _ if !model.have_one_host(turns) => {
                ("it spans several kinds of region", "let its agents live in one")
            }
            Some((turn, unbounded)) => return self.excuse(turn, unbounded, model, source),
            None => (
                "one method may reach anywhere what another changes",
                "stay within `neighbors` or `within(k)`",
            ),
        };
        let names =
            turns.iter().map(|&turn| model.functions[model.turns[turn].method].name.as_str());
        let name = names.collect::<Vec<_>>().join(", ");
        format!("`ask {name}` runs in order, as {cause}; to use more threads, {advice}")
    }
}

fn reversible_turns(
    model: &Model,
    module: &Module,
    written: &BTreeSet<Part>,
) -> BTreeMap<FunctionId, Function> {
    let make = |id: FunctionId| {
        (
            id,
            make_reversible(
                &module.functions[id],
                model,
                Rivals::Turns(written),
                &module.functions,
            ),
        )
    };
    module
        .with_callees(model.turns.iter().map(|turn| turn.entry).collect())
        .into_iter()
        .map(make)
        .collect()
}

/// The part of the state whose changes would change what a service says of the whole world.
pub(super) fn surveyed_among(
    call: &ServiceCall,
    model: &Model,
    written: &BTreeSet<Part>,
) -> Option<Part> {
    if call.effect() == ServiceEffect::SurveysLinks {
        let link = call.subject();
        let part = Part::Attribute(model.links[link].ends[0], Attribute::Links(link));
        return written.contains(&part).then_some(part);
    }
    let is_surveyed = |kind: usize| match call.effect() {
        ServiceEffect::DrawsVacancy => model.regions_of(Kind::Agent(kind)) == call.subject(),
        effect => effect.reach() == Reach::World && kind == call.subject(),
    };
    (0..model.agents.len())
        .filter(|&kind| is_surveyed(kind))
        .map(Part::Presence)
        .find(|part| written.contains(part))
}

fn first_survey(
    model: &Model,
    module: &Module,
    turn: usize,
    written: &BTreeSet<Part>,
) -> Option<Unbounded> {
    let mut found = Vec::new();
    for id in module.with_callees(vec![model.turns[turn].entry]) {
        each_instruction(&module.functions[id].body, &mut |statement| {
            if let Instruction::Service(call) = &statement.instruction {
                found.extend(
                    surveyed_among(call, model, written).map(|part| (statement.span, part)),
                );
            }
        });
    }
    found.into_iter().min().map(|(span, part)| Unbounded { span, cause: Cause::Survey(part) })
}
