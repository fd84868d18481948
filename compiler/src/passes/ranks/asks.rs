//! Works out which regions the turns of each `ask` may touch, or why they must run on rank 0.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{AgentChange, Asking, Halo, Kind, Mirroring, RegionField, ServiceEffect};
use abmc_runtime::execution::Service;
use abmc_runtime::space::Topology;

use super::fetches;
use super::needs::{bounded, changed_fields, region_field, stays_in_regions};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{self, FunctionId, Model};
use crate::ir::{Block, Instruction, Module, Operand, each_instruction};
use crate::layout::Attribute;
use crate::passes::effects::{Effect, Effects};
use crate::passes::extents::Extent;
use crate::passes::movement::Movement;
use crate::passes::parts::Part;
use crate::passes::speculation::Speculation;

/// Why an ask cannot be spread: where, what happens there, and what to change.
type Obstacle = (Span, &'static str, &'static str);

pub(super) struct Asks<'a> {
    model: &'a Model,
    module: &'a Module,
    effects: &'a Effects,
    /// What any turn writes.
    written: BTreeSet<Part>,
    /// The fields that no turn writes and some read at any distance. Those need not ask first.
    unguarded: BTreeSet<RegionField>,
}

impl<'a> Asks<'a> {
    pub fn new(model: &'a Model, module: &'a Module, effects: &'a Effects) -> Self {
        let all: Vec<_> = (0..model.turns.len()).collect();
        let mut asks =
            Self { model, module, effects, written: BTreeSet::new(), unguarded: BTreeSet::new() };
        asks.written = asks.written_by(&all);
        let far = asks.effects_of(&all).filter_map(|(effect, _)| match effect {
            Effect::Access { kind, attribute, extent, .. }
                if !matches!(extent, Extent::Near { parameter: 0 | 1, .. })
                    && !asks.written.contains(&Part::Attribute(kind, attribute)) =>
            {
                region_field(model, kind, attribute)
            }
            _ => None,
        });
        asks.unguarded = far.collect();
        asks
    }

    fn effects_of(&self, turns: &[usize]) -> impl Iterator<Item = (Effect, Span)> {
        let all = turns.iter().flat_map(|&turn| &self.effects.of[self.model.turns[turn].method]);
        all.map(|(&effect, &span)| (effect, span))
    }

    fn written_by(&self, turns: &[usize]) -> BTreeSet<Part> {
        let parts = self.effects_of(turns).filter_map(|(effect, _)| Part::of(effect));
        parts.filter_map(|(part, writes)| writes.then_some(part)).collect()
    }

    /// For each turn and then each joint ask, without the code that fetches. It gives those that can
    /// be spread their reversible code.
    pub fn plan(
        &self,
        speculation: &mut Speculation,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Asking> {
        let model = self.model;
        let singles = (0..model.turns.len()).map(|turn| vec![turn]);
        let mut spread = BTreeSet::new();
        let sites = self.sites();
        let plan = |(index, turns): (usize, Vec<usize>)| {
            let Some(&site) = sites.get(&index) else { return Asking::default() };
            let asking = self.asking(&turns, site, speculation).inspect(|_| spread.extend(turns));
            asking.unwrap_or_else(|(span, deed, remedy)| {
                let message = "On several ranks, these turns run on rank 0 alone, which needs room for all that they touch.";
                warnings.push(Diagnostic::warning(site, message).also(span, deed).hint(remedy));
                Asking::default()
            })
        };
        let asks: Vec<_> =
            singles.chain(model.joint_asks.iter().cloned()).enumerate().map(plan).collect();
        let mut guarded = self.written.clone();
        for (kind, (regions, _)) in model.regions.iter().enumerate() {
            let fields = regions
                .fields
                .iter()
                .enumerate()
                .filter(|(index, _)| !self.unguarded.contains(&(kind, *index)));
            guarded.extend(
                fields.map(|(_, &field)| {
                    Part::Attribute(Kind::Region(kind), Attribute::Field(field))
                }),
            );
        }
        let is_unsure =
            |it: &Asking| it.is_guessed || it.halo.iter().any(|it| !it.links.is_empty());
        let needs_guards = !speculation.turns.is_empty() || asks.iter().any(is_unsure);
        speculation.widen(spread, needs_guards.then_some(&guarded), model, self.module);
        asks
    }

    /// The first place at which each is asked of whole kinds.
    fn sites(&self) -> BTreeMap<usize, Span> {
        let mut sites = BTreeMap::new();
        for function in &self.module.functions {
            each_instruction(&function.body, &mut |statement| {
                let Instruction::Service(call) = &statement.instruction else { return };
                let index = match (call.service, &call.operands[..]) {
                    (Service::AskAll, _) => call.subject(),
                    (Service::AskJointly, &[_, _, Operand::Int(joint), _]) => joint as usize,
                    _ => return,
                };
                sites.entry(index).or_insert(statement.span);
            });
        }
        sites
    }

    fn asking(
        &self,
        turns: &[usize],
        site: Span,
        speculation: &Speculation,
    ) -> Result<Asking, Obstacle> {
        const STAY_NEAR: &str =
            "Stay within `neighbors` or `within(k)`, or among a turn's own partners.";
        let model = self.model;
        if !model.have_one_host(turns) {
            return Err((site, "it spans several kinds of region", "Ask each kind by itself."));
        }
        let written = self.written_by(turns);
        self.require_no_survey(turns)?;
        let owner =
            model.functions[model.turns[turns[0]].method].owner.expect("a method has an owner");
        let mut halo = Halo { kind: model.regions_of(owner), ..Halo::default() };
        let mut mirrored = BTreeSet::new();
        let far = turns
            .iter()
            .filter_map(|&turn| self.bound(turn, &written, &mut halo, &mut mirrored).err())
            .min();
        let moves = turns.iter().any(|&turn| {
            self.movement().of(model.turns[turn].method).is_ok_and(|it| it.total.is_some())
        });
        let far = far.or((moves && !halo.links.is_empty()).then_some(site));
        if let Some(span) = far {
            let is_all_near =
                matches!(model.topology(halo.kind), Topology::Complete(_) | Topology::Star(_));
            if is_all_near || turns.iter().any(|&turn| speculation.is_hopeless(turn)) {
                return Err((span, "this may reach any distance", STAY_NEAR));
            }
            halo = Halo { kind: halo.kind, hops: halo.hops.max(1), ..Halo::default() };
            mirrored.clear();
        }
        let fields = self.effects_of(turns).filter_map(|(effect, _)| match effect {
            Effect::Access { kind, attribute, .. } => region_field(model, kind, attribute),
            _ => None,
        });
        mirrored.extend(fields.filter(|field| far.is_some() && self.unguarded.contains(field)));
        let methods = turns.iter().map(|&turn| model.turns[turn].method);
        Ok(Asking {
            halo: Some(halo),
            is_guessed: far.is_some(),
            mirroring: Mirroring {
                reads: mirrored.into_iter().collect(),
                writes: changed_fields(model, self.effects, methods),
            },
            counts: self.effects_of(turns).any(|(it, _)| {
                matches!(it, Effect::Access { attribute: Attribute::Population, .. })
            }),
            fetching: None,
        })
    }

    fn movement(&self) -> Movement<'_> {
        Movement { model: self.model, module: self.module, effects: self.effects }
    }

    /// No guess could hold for a turn that depends on the whole world, or changes what all share.
    fn require_no_survey(&self, turns: &[usize]) -> Result<(), Obstacle> {
        let mut obstacles = Vec::new();
        for (effect, span) in self.effects_of(turns) {
            obstacles.extend(match effect {
                Effect::Global { writes: true, .. } => Some((
                    span,
                    "this assigns a global",
                    "Add to a counter instead, or work the value out after the `ask`.",
                )),
                Effect::Access { writes: true, attribute: Attribute::Links(_), .. } => Some((
                    span,
                    "this adds or removes a link, if only by a death",
                    "Leave that to an `ask` of its own.",
                )),
                _ => None,
            });
        }
        for id in self
            .module
            .with_callees(turns.iter().map(|&turn| self.model.turns[turn].entry).collect())
        {
            each_instruction(&self.module.functions[id].body, &mut |statement| {
                use ServiceEffect::{
                    CountsAgents, DrawsVacancy, ListsAgents, SurveysLinks, Totals,
                };
                let Instruction::Service(call) = &statement.instruction else { return };
                let is_survey = match call.effect() {
                    CountsAgents => {
                        turns.iter().any(|&turn| self.changes_count(turn, call.subject()))
                    }
                    effect => matches!(effect, ListsAgents | DrawsVacancy | SurveysLinks | Totals),
                };
                let remedy = "Look only at `neighbors` or `within(k)`, or work the value out before the `ask`.";
                obstacles.extend(is_survey.then_some((
                    statement.span,
                    "this depends on a whole kind",
                    remedy,
                )));
            });
        }
        obstacles.into_iter().min().map_or(Ok(()), Err)
    }

    fn changes_count(&self, turn: usize, kind: usize) -> bool {
        self.module.may_run(self.model.turns[turn].entry, &|instruction| {
            matches!(instruction, Instruction::Service(call)
                if matches!(call.effect().agent_change(), Some(AgentChange::Spawn | AgentChange::Kill)) && call.subject() == kind)
        })
    }

    /// Adds what a turn is proved to touch, and gives the first place at which it may touch more.
    fn bound(
        &self,
        turn: usize,
        written: &BTreeSet<Part>,
        halo: &mut Halo,
        mirrored: &mut BTreeSet<RegionField>,
    ) -> Result<(), Span> {
        let (model, method) = (self.model, self.model.turns[turn].method);
        let this = self.module.functions[method].position_of_this();
        let drift = self.movement().of(method).map_err(|unbounded| unbounded.span);
        let mut far: Vec<_> = drift.as_ref().err().copied().into_iter().collect();
        let regions = halo.kind;
        let is_near = |link: usize| {
            stays_in_regions(model, link)
                && model.links[link].ends.iter().all(|&end| model.regions_of(end) == regions)
        };
        for (effect, span) in self.effects_of(&[turn]) {
            let Effect::Access { kind, attribute, extent, .. } = effect else { continue };
            let gone =
                drift.iter().find_map(|drift| drift.before.get(&effect)).copied().unwrap_or(0);
            let field = region_field(model, kind, attribute)
                .filter(|_| !written.contains(&Part::Attribute(kind, attribute)));
            match extent {
                _ if attribute == Attribute::Population => {}
                Extent::Near { parameter, hops }
                    if Some(parameter) == this
                        && let Some(hops) =
                            bounded(model, kind, Some(hops.unwrap_or(0).saturating_add(gone))) =>
                {
                    halo.hops = halo.hops.max(hops)
                }
                _ if let Some(field) = field => _ = mirrored.insert(field),
                Extent::Partner { parameter, link } if Some(parameter) == this && is_near(link) => {
                    halo.links.extend((!halo.links.contains(&link)).then_some(link))
                }
                _ => far.push(span),
            }
        }
        halo.hops = halo.hops.max(drift.ok().and_then(|it| it.total).unwrap_or(0));
        far.into_iter().min().map_or(Ok(()), Err)
    }
}

/// Gives each turn a copy that fetches, so that its own code need not.
pub(super) fn fetching_copies(model: &mut Model, module: &mut Module) -> Vec<FunctionId> {
    let originals = module.with_callees(model.turns.iter().map(|turn| turn.entry).collect());
    let copies: BTreeMap<_, _> = originals.iter().copied().zip(module.functions.len()..).collect();
    for id in originals {
        let mut copy = module.functions[id].clone();
        redirect(&mut copy.body, &copies);
        fetches::insert(&mut copy, model);
        module.functions.push(copy);
        let hir::Function { ref name, span, role, owner, is_recursive, .. } = model.functions[id];
        model.functions.push(hir::Function {
            is_recursive,
            ..hir::Function::new(format!("{name}.fetching"), span, role, owner)
        });
    }
    model.turns.iter().map(|turn| copies[&turn.entry]).collect()
}

fn redirect(block: &mut Block, copies: &BTreeMap<FunctionId, FunctionId>) {
    for statement in block {
        if let Instruction::Call { function, .. } = &mut statement.instruction {
            *function = copies[function];
        }
        statement.instruction.blocks_mut().for_each(|inner| redirect(inner, copies));
    }
}
