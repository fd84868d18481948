//! Has an observed model's code tell what it reads and stores, and what each store depends on.
//!
//! Every read adds to the running cause. A statement that cannot have decided what runs next drops
//! what it has added, and so does each round of a loop. A local variable keeps the cause that it was
//! assigned with, and a query those of the elements that counted.

use abmc_runtime::abi::{Activity, Kind, Observation, Variable, WHOLE};
use abmc_runtime::execution::{Service, offsets};

use super::{Lowerer, Value, index_of};
use crate::hir::{Expr, ExprKind, LocalId, Role, Stage, Type};
use crate::ir::{Base, Instruction, Operand, Register, Width, includes};

const CAUSE: Base = Base::Context("cause", offsets::CAUSE);

/// What a place is a part of.
#[derive(Clone, Copy)]
pub(super) enum Root {
    /// With the operands of an observation.
    State(Variable, [Operand; 3]),
    /// Says whether the place is the whole of it.
    Local(LocalId, bool),
    Other,
}

fn operands_of(entity: &[Operand], part: Operand) -> [Operand; 3] {
    [index_of(entity), entity[0], part]
}

const NO_OPERANDS: [Operand; 3] = [Operand::Int(0), Operand::Int(0), Operand::Int(WHOLE)];

impl Lowerer<'_> {
    /// Records and drawings change nothing.
    fn observes(&self) -> bool {
        let role = || self.model.functions[self.frames[0].function].role;
        self.is_observed && !matches!(role(), Role::Record | Role::Drawing)
    }

    fn observe_with(&mut self, what: Observation, operands: [Operand; 3]) {
        if self.observes() {
            let site = self.module.observations.len().into();
            self.module.observations.push((what, self.span_in_model()));
            self.service(Service::Observe, &[&[site], &operands[..]].concat());
        }
    }

    pub(super) fn observe(&mut self, what: Observation) {
        self.observe_with(what, NO_OPERANDS);
    }

    pub(super) fn observe_entity(&mut self, what: Observation, entity: &[Operand]) {
        self.observe_with(what, operands_of(entity, WHOLE.into()));
    }

    pub(super) fn observe_counter(&mut self, what: fn(Variable) -> Observation, at: [Operand; 2]) {
        let [Operand::Int(first), group] = at else { unreachable!("the counter is known") };
        self.observe_with(
            what(Variable::Counter(first as usize)),
            [0_i64.into(), group, WHOLE.into()],
        );
    }

    /// For the start of a function, which the runtime may have called.
    pub(super) fn observe_beginning(&mut self) {
        let function = self.source_function();
        let activity = match function.role {
            _ if self.frames.len() > 1 => return,
            Role::Handler => Activity::Event,
            Role::RegionSetUp => Activity::SetUp,
            Role::Script => Activity::Script,
            Role::Turn => Activity::Turn,
            Role::Stage(Stage::Call | Stage::InteriorCall) => Activity::Call,
            Role::Stage(Stage::Action) => Activity::Action,
            Role::Stage(Stage::Reaction) => Activity::Reaction,
            _ => return,
        };
        let name = function.name.rsplit(' ').next().unwrap_or_default().to_owned();
        let this = self.this().map_or(vec![Operand::Int(0)], |(_, this)| this);
        self.observe_entity(Observation::Begin(activity, function.owner, name), &this);
    }

    /// `path` has the values that `evaluate_path` gave.
    pub(super) fn root_of(&self, place: &Expr, path: &[Value]) -> Root {
        if !self.observes() {
            return Root::Other;
        }
        let root = place.root();
        let is_root = |expr: &Expr| std::ptr::eq(expr, root);
        let mut step = place;
        let part = loop {
            step = match &*step.kind {
                ExprKind::Member(whole, index) if is_root(whole) => break (*index).into(),
                ExprKind::Index(whole, _) if is_root(whole) => {
                    let is_alone = matches!(*root.kind, ExprKind::Global(_) | ExprKind::Local(_));
                    break path[usize::from(!is_alone)][0];
                }
                ExprKind::Member(whole, _)
                | ExprKind::Index(whole, _)
                | ExprKind::Unwrap(whole) => whole,
                _ => break WHOLE.into(),
            };
        };
        match *root.kind {
            ExprKind::Local(local) => Root::Local(local, is_root(place)),
            ExprKind::Global(global) => {
                Root::State(Variable::Global(global), [0_i64.into(), 0_i64.into(), part])
            }
            ExprKind::Field(Expr { ty: Type::Entity(kind), .. }, field) => {
                let index = self.model.kind(kind).fields.iter().position(|&own| own == field);
                let variable = Variable::Field(kind, index.expect("the kind has the field"));
                Root::State(variable, operands_of(&path[0], part))
            }
            _ => Root::Other,
        }
    }

    pub(super) fn observe_read(&mut self, root: Root) {
        match root {
            Root::State(variable, operands) => {
                self.observe_with(Observation::Read(variable), operands)
            }
            Root::Local(local, _) => {
                self.frame().causes[local].into_iter().for_each(|cause| self.join(cause))
            }
            Root::Other => {}
        }
    }

    fn join(&mut self, cause: Register) {
        self.observe_with(Observation::Join, [cause.into(), 0_i64.into(), 0_i64.into()]);
    }

    /// `store` must make no observation.
    pub(super) fn observe_store<T>(&mut self, root: Root, store: impl FnOnce(&mut Self) -> T) -> T {
        match root {
            Root::State(variable, operands) => {
                let is_set_up =
                    matches!(self.source_function().role, Role::SetUp | Role::RegionSetUp);
                self.observe_with(Observation::BeforeStore { variable, is_set_up }, operands);
                let result = store(self);
                self.observe(Observation::Store);
                return result;
            }
            Root::Local(local, is_whole) => {
                if !is_whole {
                    self.observe_read(root);
                }
                if let Some(cause) = self.frame().causes[local] {
                    let running = self.load(CAUSE, Width::Int);
                    self.set(cause, running);
                }
            }
            Root::Other => {}
        }
        store(self)
    }

    /// To come before a move, which on a plane changes the position too.
    pub(super) fn observe_move(&mut self, kind: usize, agent: &[Operand], is_delayed: bool) {
        let declared = self.model.kind(Kind::Agent(kind));
        let position = declared.fields.iter().position(|&field| Some(field) == declared.position);
        let position = position.map(|index| Variable::Field(Kind::Agent(kind), index));
        for variable in [Variable::Host(kind)].into_iter().chain(position) {
            self.observe_entity(Observation::Intent(variable, is_delayed), agent);
        }
    }

    pub(super) fn note_cause_of(&mut self, local: LocalId) {
        self.frame_mut().causes[local] = self.running_cause();
    }

    fn running_cause(&mut self) -> Option<Register> {
        self.observes().then(|| {
            let running = self.load(CAUSE, Width::Int);
            self.variable_from(running)
        })
    }

    /// Forgets what some code has read once it has ended.
    pub(super) fn forgetting_causes(&mut self, build: impl FnOnce(&mut Self)) {
        let before = self.running_cause();
        build(self);
        before.into_iter().for_each(|cause| self.store(CAUSE, Width::Int, cause));
    }

    /// The same, unless it may jump out: all that follows then depends on its not having done so.
    pub(super) fn observe_statement(&mut self, build: impl FnOnce(&mut Self)) {
        let Some(before) = self.running_cause() else { return build(self) };
        let first_inner = self.exits.len();
        let (mut block, ()) = self.nested(build);
        let may_leave = includes(&block, &|instruction| match instruction {
            Instruction::Exit(label) => *label < first_inner,
            _ => matches!(instruction, Instruction::Return(_)),
        });
        self.function.body.append(&mut block);
        if !may_leave {
            self.store(CAUSE, Width::Int, before);
        }
    }

    /// A query's value depends on the rounds that call `keep_causes`, if `gathers`.
    pub(super) fn observe_query(
        &mut self,
        gathers: bool,
        build: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let kept = (gathers && self.observes()).then(|| self.variable_from(0_i64));
        let outer = std::mem::replace(&mut self.kept_causes, kept);
        let value = build(self);
        self.kept_causes = outer;
        kept.into_iter().for_each(|kept| self.join(kept));
        value
    }

    /// Has this round count, if `counts` is not 0.
    pub(super) fn keep_causes(&mut self, counts: impl FnOnce(&mut Self) -> Operand) {
        let Some(kept) = self.kept_causes else { return };
        let counts = counts(self);
        self.if_then(counts, |lowerer| {
            lowerer.join(kept);
            let running = lowerer.load(CAUSE, Width::Int);
            lowerer.set(kept, running);
        });
    }

    /// Has this round count, and none of those before it.
    pub(super) fn keep_only_these_causes(&mut self, wins: impl FnOnce(&mut Self) -> Operand) {
        let Some(kept) = self.kept_causes else { return };
        let wins = wins(self);
        self.if_then(wins, |lowerer| {
            let running = lowerer.load(CAUSE, Width::Int);
            lowerer.set(kept, running);
        });
    }
}
