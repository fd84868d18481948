//! Makes a step's copy of each function that it runs.

use abmc_runtime::abi::{AgentChange, Kind, Postponed, ServiceEffect};
use abmc_runtime::execution::Service;

use super::Specialised;
use super::standing::{Standing, Standings};
use super::survey::{Instance, Setting, Survey};
use crate::diagnostic::Span;
use crate::faults::{Problem, Site};
use crate::hir::{self, Model, Role, Stage};
use crate::ir::{
    Base, Block, Failure, Instruction, Module, Operand, Operation, Register, RegisterInfo,
    ServiceCall, Statement, Width,
};
use crate::layout::{Attribute, Extras};
use crate::primitive::Primitive;

impl Survey {
    pub fn into_functions(
        mut self,
        model: &mut Model,
        module: &mut Module,
        extras: &mut Extras,
    ) -> Specialised {
        for (index, standings) in std::mem::take(&mut self.standings).iter().enumerate() {
            let Instance { setting, function: id, .. } = self.instances[index];
            let mut function = module.functions[id].clone();
            let mut rewriter = Rewriter {
                survey: &mut self,
                model,
                sites: &mut module.sites,
                setting,
                standings,
                registers: &mut function.registers,
                code: Vec::new(),
                span: Span::default(),
            };
            rewriter.block(&mut function.body);
            crate::passes::prune(&mut function);
            module.functions.push(function);
            let source = &model.functions[id];
            let (role, name) = match source.role {
                Role::Stage(Stage::InteriorCall) => {
                    (Role::Step, format!("{}.interior", source.name))
                }
                Role::Stage(_) => (Role::Step, source.name.clone()),
                role => (role, format!("step {}", source.name)),
            };
            model.functions.push(hir::Function {
                is_recursive: source.is_recursive,
                ..hir::Function::new(name, source.span, role, source.owner)
            });
        }
        extras.extend(
            self.step
                .buffers
                .iter()
                .flatten()
                .filter_map(|&(kind, attribute)| Some((kind, attribute.old()?))),
        );
        extras.extend(self.fated.iter().map(|&kind| (Kind::Agent(kind), Attribute::Fate)));
        extras.extend(
            self.owners
                .iter()
                .filter(|kind| matches!(kind, Kind::Region(_)) && !self.conceived.is_empty())
                .map(|&kind| (kind, Attribute::Births)),
        );
        self.step
    }

    /// Whether an action's kills of this kind must stay hidden from other regions for a while.
    pub fn kills_quietly(&self, model: &Model, kind: usize) -> bool {
        self.killed_by_actions.contains_key(&kind)
            && (self.watched.contains(&kind)
                || model.agents[kind].0.share.is_some()
                || model.links_at(Kind::Agent(kind)).next().is_some())
    }
}

pub(super) struct Rewriter<'a> {
    pub survey: &'a mut Survey,
    pub model: &'a Model,
    sites: &'a mut Vec<Site>,
    pub setting: Setting,
    pub standings: &'a Standings,
    registers: &'a mut Vec<RegisterInfo>,
    /// What takes the place of the statement at `span`.
    code: Block,
    span: Span,
}

impl Rewriter<'_> {
    fn block(&mut self, block: &mut Block) {
        for Statement { mut instruction, span } in std::mem::take(block) {
            instruction.blocks_mut().for_each(|inner| self.block(inner));
            self.span = span;
            match (
                instruction.place().map(|(place, writes)| (place.base, writes)),
                &mut instruction,
            ) {
                (
                    Some((Base::Attribute(_, Attribute::LinkFields(link), source), _)),
                    Instruction::Store(place, width, value),
                ) => {
                    instruction = self.assign_later((link, source), (place, *width, *value), block);
                }
                (Some((Base::Attribute(kind, _, entity), true)), _) => {
                    self.require_at_target(kind, entity)
                }
                (
                    Some((Base::Attribute(kind, attribute, entity), false)),
                    Instruction::Let(result, operation),
                ) => {
                    self.read(*result, operation, (kind, attribute, entity));
                    block.append(&mut self.code);
                    continue;
                }
                (_, Instruction::Call { function, operands, .. }) => {
                    let parameters =
                        operands.iter().map(|&operand| self.standings.of(operand)).collect();
                    *function = self.survey.id_of(Instance {
                        setting: self.setting,
                        function: *function,
                        parameters,
                    });
                }
                (_, Instruction::Service(call)) => self.service(call),
                _ => {}
            }
            self.emit(instruction);
            block.append(&mut self.code);
        }
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.code.push(Statement { instruction, span: self.span });
    }

    fn register(&mut self) -> Register {
        self.registers.push(RegisterInfo { is_float: false, name: None });
        Register(self.registers.len() - 1)
    }

    pub fn compute(&mut self, operation: Operation) -> Operand {
        let register = self.register();
        self.emit(Instruction::Let(register, operation));
        register.into()
    }

    pub fn load(&mut self, base: Base, width: Width) -> Operand {
        self.compute(Operation::Load(base.into(), width))
    }

    pub fn apply(
        &mut self,
        primitive: Primitive,
        left: Operand,
        right: impl Into<Operand>,
    ) -> Operand {
        self.compute(Operation::Apply(primitive, vec![left, right.into()]))
    }

    /// Sets a register in one of two ways.
    pub fn either(&mut self, condition: Operand, result: Register, [yes, no]: [Operation; 2]) {
        let branch = |operation| {
            vec![Statement { instruction: Instruction::Let(result, operation), span: self.span }]
        };
        self.emit(Instruction::If(condition, branch(yes), branch(no)));
    }

    pub fn is_at_target(&mut self, kind: usize, slot: Operand) -> Operand {
        let result = self.register();
        self.emit(Instruction::Service(ServiceCall {
            service: Service::IsAtTarget,
            place: None,
            operands: vec![kind.into(), slot],
            result: Some(result),
            failure: None,
        }));
        result.into()
    }

    pub fn site(&mut self, problem: Problem) -> usize {
        self.sites.push(Site { span: self.span, problem, subject: None });
        self.sites.len() - 1
    }

    fn require_at_target(&mut self, kind: Kind, entity: Operand) {
        if let (Kind::Agent(agents), Standing::Unknown) = (kind, self.standings.of(entity)) {
            let is_there = self.is_at_target(agents, entity);
            let site = self.site(Problem::NotAtTarget(agents));
            let id = self.load(Base::Attribute(kind, Attribute::Id, entity), Width::Int);
            self.emit(Instruction::Require(
                is_there,
                Failure { site, values: [id, Operand::Int(0)], subject: Operand::Int(0) },
            ));
        }
    }

    fn service(&mut self, call: &mut ServiceCall) {
        use AgentChange::*;
        if call.effect() == ServiceEffect::Plans {
            call.operands[0] =
                self.survey.plan_of(self.model, self.setting.method, call.subject()).into();
        }
        if call.effect() == ServiceEffect::ChangesLinks {
            return super::links::postpone(call);
        }
        let Some(change) = call.effect().agent_change() else { return };
        let kind = call.subject();
        let (agent, _) = call.reached();
        agent.into_iter().for_each(|agent| self.require_at_target(Kind::Agent(kind), agent));
        let zero = Operand::float(0.0);
        let is_action = self.setting.stage == Stage::Action;
        let mut postpone = |what: Postponed| {
            call.operands.resize(6, zero);
            call.operands.extend([
                Operand::from(what as usize),
                call.failure.map_or(0, |failure| failure.site).into(),
            ]);
            Service::Postpone
        };
        call.service = match (change, is_action) {
            (Migrate, _) => postpone(Postponed::Migrate),
            (Share, _) => postpone(Postponed::Share),
            (ShareLater, _) => postpone(Postponed::ShareLater),
            (Unshare, _) => postpone(Postponed::Unshare),
            (Spawn, false) => Service::Conceive,
            (Kill, false) => Service::Doom,
            (Kill, true) if self.survey.kills_quietly(self.model, kind) => Service::KillQuietly,
            (Spawn, true) => Service::Spawn,
            (Kill, true) => Service::Kill,
            (Postpone, _) => Service::Postpone,
            (Move | Place, _) => {
                call.operands.resize(5, zero);
                if is_action {
                    self.survey.step.plans[self.setting.plan].move_site =
                        Some(self.site(Problem::MovedTwice));
                }
                if is_action { Service::Enter } else { Service::MoveLater }
            }
        };
        call.failure = call.failure.filter(|_| call.service.can_fail());
    }
}
