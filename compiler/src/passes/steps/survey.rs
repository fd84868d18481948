//! Follows all code that one step may run, and notes what it changes.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{AgentChange, Kind, ServiceEffect};
use indexmap::IndexSet;

use super::links::{can_wait, warn_of_stale_reads};
use super::objections::{Change, Refusals};
use super::standing::{Scene, Standing, Standings};
use super::{Method, Plan, Specialised};
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::hir::{FunctionId, Model, Stage};
use crate::ir::{
    Base, Instruction, Module, Operand, Place, ServiceCall, Statement, each_instruction,
};
use crate::layout::Attribute;

/// Where in a step some code runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Setting {
    /// Never `InteriorCall`.
    pub stage: Stage,
    pub method: usize,
    /// The index among the step's plans, outside a call.
    pub plan: usize,
}

/// A function as one step calls it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Instance {
    pub setting: Setting,
    pub function: FunctionId,
    pub parameters: Vec<Standing>,
}

pub(super) struct Survey {
    /// The kind of each method.
    pub owners: Vec<Kind>,
    /// The id that the first instance will have. The others follow.
    pub first: FunctionId,
    pub instances: IndexSet<Instance>,
    pub standings: Vec<Standings>,
    pub step: Specialised,
    /// What each stage changes of entities that exist, with the first place in each method.
    pub writes: BTreeMap<(Stage, Kind, Attribute), BTreeMap<usize, Span>>,
    /// Kinds of agent.
    pub moved: BTreeMap<usize, Span>,
    pub entering: BTreeSet<usize>,
    pub killed_by_actions: BTreeMap<usize, Span>,
    /// Those of which an action asks whether one lives that may be another region's.
    pub watched: BTreeSet<usize>,
    pub conceived: BTreeSet<usize>,
    pub fated: BTreeSet<usize>,
    /// The kinds of region in which actions look for a vacancy.
    pub vacancies: BTreeMap<usize, Span>,
    pub errors: Vec<Diagnostic>,
}

impl Survey {
    pub fn new(model: &Model, module: &Module, source: &Source, step: usize) -> Self {
        let methods = &model.steps[step].methods;
        let mut survey = Self {
            owners: methods
                .iter()
                .filter_map(|listed| model.functions[listed.method].owner)
                .collect(),
            first: module.functions.len(),
            instances: IndexSet::new(),
            standings: Vec::new(),
            step: Specialised::default(),
            writes: BTreeMap::new(),
            moved: BTreeMap::new(),
            entering: BTreeSet::new(),
            killed_by_actions: BTreeMap::new(),
            watched: BTreeSet::new(),
            conceived: BTreeSet::new(),
            fated: BTreeSet::new(),
            vacancies: BTreeMap::new(),
            errors: Vec::new(),
        };
        for (method, listed) in methods.iter().enumerate() {
            let setting = Setting { stage: Stage::Call, method, plan: 0 };
            let entry = survey.entry(setting, listed.entry);
            let interior = listed
                .interior
                .filter(|&id| module.functions[id].margin > 0)
                .map(|id| survey.entry(setting, id));
            survey.step.methods.push(Method { entry, interior, needs_home: false });
        }
        let refusals = Refusals { model, source };
        while let Some(Instance { setting, function, parameters }) =
            survey.instances.get_index(survey.standings.len()).cloned()
        {
            let scene = Scene {
                is_of_region: matches!(survey.owners[setting.method], Kind::Region(_)),
                is_action: setting.stage == Stage::Action,
            };
            let standings = Standings::new(&module.functions[function], &parameters, scene);
            let mut visitor =
                Visitor { survey: &mut survey, refusals, setting, standings: &standings };
            each_instruction(&module.functions[function].body, &mut |statement| {
                visitor.visit(statement)
            });
            survey.standings.push(standings);
            warn_of_stale_reads(&module.functions[function].body, &mut survey.step.warnings);
        }
        let conflicts = refusals.conflicts(&survey, step);
        survey.errors.extend(conflicts);
        survey
    }

    fn entry(&mut self, setting: Setting, function: FunctionId) -> FunctionId {
        let parameters = match setting.stage {
            Stage::Action => vec![Standing::Planner, Standing::Planner, Standing::Target],
            _ => vec![Standing::Own, Standing::Own, Standing::Unknown],
        };
        self.id_of(Instance { setting, function, parameters })
    }

    pub fn id_of(&mut self, instance: Instance) -> FunctionId {
        self.first + self.instances.insert_full(instance).0
    }

    /// The index among the step's plans of one of the model's, as a method makes it.
    pub fn plan_of(&mut self, model: &Model, method: usize, declared: usize) -> usize {
        let plans = &self.step.plans;
        plans
            .iter()
            .position(|plan| (plan.method, plan.declared) == (method, declared))
            .unwrap_or_else(|| {
                let plan = self.step.plans.len();
                let parts = &model.plans[declared];
                let action =
                    self.entry(Setting { stage: Stage::Action, method, plan }, parts.action);
                let reactions = parts.reactions.map(|part| {
                    Some(self.entry(Setting { stage: Stage::Reaction, method, plan }, part?))
                });
                let size = model.shape_of_variables(&parts.values).size().next_multiple_of(8);
                self.step.plans.push(Plan {
                    declared,
                    method,
                    action,
                    reactions,
                    remembered: Vec::new(),
                    size,
                    move_site: None,
                    visits: None,
                });
                plan
            })
    }

    /// The kind of region at which the plan of this setting aims.
    pub fn target_of(&self, model: &Model, setting: Setting) -> usize {
        model.plans[self.step.plans[setting.plan].declared].target
    }
}

struct Visitor<'a> {
    survey: &'a mut Survey,
    refusals: Refusals<'a>,
    setting: Setting,
    standings: &'a Standings,
}

impl Visitor<'_> {
    fn visit(&mut self, Statement { instruction, span }: &Statement) {
        if let Some((&Place { base: Base::Attribute(Kind::Agent(kind), _, entity), .. }, _)) =
            instruction.place()
            && self.standings.of(entity) == Standing::Resident
        {
            self.survey.step.plans[self.setting.plan].visits = Some(kind);
        }
        match (instruction.place().map(|(place, writes)| (place.base, writes)), instruction) {
            (Some((Base::Attribute(_, Attribute::LinkFields(link), _), true)), _) => {
                self.survey.step.has_postponed = true;
                if !can_wait(instruction) {
                    self.survey.errors.push(self.refusals.aggregate_of_link(link, *span));
                }
            }
            (Some((Base::Attribute(kind, attribute, entity), true)), _) => {
                self.permit(Change::Write(attribute), kind, entity, *span);
                if self.standings.of(entity) != Standing::Newborn {
                    self.note_write(kind, attribute, *span);
                }
            }
            (Some((Base::Attribute(Kind::Agent(kind), Attribute::Id, entity), _)), _)
                if self.is_action()
                    && matches!(self.standings.of(entity), Standing::Other | Standing::Unknown) =>
            {
                self.survey.watched.insert(kind);
            }
            (_, Instruction::Call { function, operands, .. }) => {
                let parameters =
                    operands.iter().map(|&operand| self.standings.of(operand)).collect();
                self.survey.id_of(Instance {
                    setting: self.setting,
                    function: *function,
                    parameters,
                });
            }
            (_, Instruction::Service(call)) => self.visit_service(call, *span),
            _ => {}
        }
    }

    fn is_action(&self) -> bool {
        self.setting.stage == Stage::Action
    }

    fn note_write(&mut self, kind: Kind, attribute: Attribute, span: Span) {
        self.survey
            .writes
            .entry((self.setting.stage, kind, attribute))
            .or_default()
            .entry(self.setting.method)
            .or_insert(span);
    }

    fn needs_home(&mut self) {
        self.survey.step.methods[self.setting.method].needs_home = true;
    }

    fn visit_service(&mut self, call: &ServiceCall, span: Span) {
        use ServiceEffect::*;
        match call.effect() {
            Plans => {
                let planner = call.operands[call.operands.len() - 1];
                if self.standings.of(planner) != Standing::Own {
                    self.survey.errors.push(self.refusals.foreign_plan(span));
                }
                self.survey.plan_of(self.refusals.model, self.setting.method, call.subject());
                self.needs_home();
            }
            ListsAgents => _ = self.survey.step.surveys.insert(call.subject()),
            DrawsVacancy if self.is_action() => {
                _ = self.survey.vacancies.insert(call.subject(), span)
            }
            Sends => {
                self.survey.step.reports = true;
                self.needs_home();
            }
            ChangesLinks => self.survey.step.has_postponed = true,
            Outputs => self.survey.step.reports = true,
            ChangesAgent(change) => self.visit_agent_change(call, change, span),
            Local | MakesList | Draws | ChangesPlace | Asks | Steps | Counts | Totals
            | CountsAgents | DrawsVacancy | ReadsShares | SurveysLinks | Protocol => {}
        }
    }

    fn visit_agent_change(&mut self, call: &ServiceCall, change: AgentChange, span: Span) {
        use AgentChange::*;
        let kind = call.subject();
        let (agent, region) = call.reached();
        let host = self.refusals.model.host_of(kind);
        let is_newborn = agent.is_some_and(|agent| self.standings.of(agent) == Standing::Newborn);
        let change = match change {
            Spawn => Change::Spawn,
            Kill => Change::Kill,
            Move | Place => Change::Move,
            Migrate => Change::Migrate,
            Share | ShareLater | Unshare => Change::Share,
            Postpone => unreachable!("it comes of the rewriting, which follows the survey"),
        };
        agent.into_iter().for_each(|agent| self.permit(change, Kind::Agent(kind), agent, span));
        if matches!(change, Change::Move | Change::Migrate) && !is_newborn {
            self.survey.moved.entry(kind).or_insert(span);
        }
        if matches!(change, Change::Migrate | Change::Share) {
            self.survey.step.has_postponed = true;
            self.survey.step.reports = true;
            return self.needs_home();
        }
        if self.is_action() {
            region
                .into_iter()
                .for_each(|region| self.permit(change, Kind::Region(host), region, span));
            self.note_write(Kind::Region(host), Attribute::Roster(kind), span);
        } else {
            self.survey.step.settles.insert(host);
        }
        match (change, self.is_action()) {
            (Change::Spawn, true) => {}
            (Change::Spawn, false) => {
                self.survey.conceived.insert(kind);
                self.needs_home();
            }
            (Change::Kill, true) => _ = self.survey.killed_by_actions.entry(kind).or_insert(span),
            (_, true) => {
                self.survey.entering.insert(kind);
                self.survey.fated.insert(kind);
            }
            (_, false) => self.survey.fated.extend((!is_newborn).then_some(kind)),
        }
    }

    /// Reports a change of an entity that this stage may not make. Whether an unknown agent is at
    /// an action's target is left for the run to check.
    fn permit(&mut self, change: Change, kind: Kind, entity: Operand, span: Span) {
        use Standing::*;
        let standing = self.standings.of(entity);
        let model = self.refusals.model;
        let is_allowed = match (self.is_action(), kind, standing) {
            (false, ..) => matches!(standing, Own | Newborn | OwnOrNewborn),
            (true, Kind::Region(_), _) => standing == Target,
            (true, _, _) if change == Change::Move => standing == Planner,
            (true, Kind::Agent(kind), Unknown) => {
                model.host_of(kind) == self.survey.target_of(model, self.setting)
            }
            (true, ..) => matches!(standing, Resident | Newborn),
        };
        if !is_allowed {
            self.survey.errors.push(self.refusals.trespass(
                self.setting.stage,
                change,
                kind,
                standing,
                span,
            ));
        }
    }
}
