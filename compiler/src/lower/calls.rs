//! Lowers functions, and calls of them.

use std::mem::take;

use abmc_runtime::abi::Kind;
use abmc_runtime::execution::offsets;

use super::memory::is_borrowed;
use super::whole_queries::list_in_any_order;
use super::{Binding, Frame, Lowerer, Value, index_of, parts_of, placeholder};
use crate::diagnostic::Span;
use crate::faults::Problem;
use crate::hir::{Call, Expr, ExprKind, FunctionId, Role, Stage, Type, Use, Uses};
use crate::ir::{Base, Function, Instruction, Operand, Width};
use crate::limits;
use crate::primitive::Comparison;

const CALL_DEPTH: Base = Base::Context("call depth", offsets::CALL_DEPTH);

impl Lowerer<'_> {
    pub(super) fn lower_function(&mut self, id: FunctionId) -> Function {
        let source = &self.model.functions[id];
        self.span = source.span;
        self.exits.clear();
        self.variables.clear();
        self.bounds.clear();
        self.candidates.clear();
        self.ceilings.clear();
        let values = if source.role.is_entry() || matches!(source.role, Role::Stage(_)) {
            self.entry_parameters(id)
        } else {
            self.call_parameters(id)
        };
        self.function.this = source.owner.and_then(|_| index_of(&values[0]).register());
        self.function.is_fresh =
            source.role == Role::SetUp && matches!(source.owner, Some(Kind::Agent(_)));
        let result = if source.result.is_aggregate() {
            Binding::Memory(Base::Address(self.parameter(false)).into())
        } else {
            self.function.results = parts_of(&source.result);
            self.variable(&source.result)
        };
        self.margin = (source.role == Role::Stage(Stage::InteriorCall)).then_some(0);
        match (source.role, source.owner) {
            (Role::Stage(Stage::Call | Stage::InteriorCall), Some(Kind::Region(_))) => {
                self.sweep(id, values, &result)
            }
            _ => self.run_body(id, values, None, result),
        }
        self.function.margin = self.margin.unwrap_or(0);
        take(&mut self.function)
    }

    fn parameter(&mut self, is_float: bool) -> Operand {
        let register = self.register(is_float);
        self.function.parameters.push(register);
        register.into()
    }

    /// The runtime passes an entity's index and id, and the address of the arguments.
    fn entry_parameters(&mut self, id: FunctionId) -> Vec<Value> {
        let source = &self.model.functions[id];
        let [index, agent, arguments] = [false; 3].map(|is_float| self.parameter(is_float));
        let this = source.owner.map(|kind| {
            if matches!(kind, Kind::Agent(_)) { vec![agent, index] } else { vec![index] }
        });
        let shape = self.model.shape_of_variables(&source.parameters);
        let arguments = Base::Address(arguments).into();
        let parameters = source.parameters.iter().enumerate();
        this.into_iter()
            .chain(parameters.map(|(index, parameter)| {
                self.read(&Self::member_place(&arguments, &shape, index), &parameter.ty)
            }))
            .collect()
    }

    fn call_parameters(&mut self, id: FunctionId) -> Vec<Value> {
        let source = &self.model.functions[id];
        let types = source
            .owner
            .map(Type::Entity)
            .into_iter()
            .chain(source.parameters.iter().map(|parameter| parameter.ty.clone()));
        types
            .map(|ty| parts_of(&ty).into_iter().map(|is_float| self.parameter(is_float)).collect())
            .collect()
    }

    pub(super) fn run_body(
        &mut self,
        function: FunctionId,
        values: Vec<Value>,
        exit: Option<usize>,
        result: Binding,
    ) {
        let source = &self.model.functions[function];
        self.frames.push(Frame {
            function,
            called_at: self.span,
            locals: vec![None; source.locals.len()],
            causes: vec![None; source.locals.len()],
            loops: Vec::new(),
            exit,
            views: take(&mut self.next_views),
            result: result.clone(),
        });
        values.into_iter().enumerate().for_each(|(local, value)| self.bind(local, value));
        // A method ends as soon as its agent dies, so `self` always lives.
        let outer_living = self.living.len();
        self.living.extend(self.this().map(|(_, this)| this[0]));
        self.observe_beginning();
        self.put_expr(&result, &source.body);
        if exit.is_some() || !self.function.results.is_empty() {
            self.leave_function();
        }
        self.living.truncate(outer_living);
        self.frames.pop();
    }

    pub(super) fn leave_function(&mut self) {
        match (self.frame().exit, &self.frame().result) {
            (Some(label), _) => self.exit(label),
            (None, Binding::Registers(registers)) => self.emit(Instruction::Return(
                registers.iter().map(|&register| register.into()).collect(),
            )),
            (None, _) => self.emit(Instruction::Return(Vec::new())),
        }
    }

    /// Leaves the function of an agent that has died. The caller notices, and ignores the result.
    pub(super) fn leave_dead(&mut self) {
        if let Binding::Registers(registers) = self.frame().result.clone() {
            self.set_all(&registers, &placeholder(&self.source_function().result));
        }
        self.leave_function();
    }

    /// To follow code that may have killed agents for which `may_kill` holds.
    pub(super) fn leave_if_dead(&mut self, may_kill: impl Fn(usize) -> bool) {
        if let Some((Kind::Agent(kind), this)) = self.this()
            && may_kill(kind)
        {
            let lives = self.is_alive(kind, &this);
            self.if_else(lives, |_| {}, Self::leave_dead);
        }
    }

    /// The value of an expression, copied if the code with these uses might change it.
    pub(super) fn stable(&mut self, expr: &Expr, uses: &Uses) -> Value {
        let write = match *expr.root().kind {
            ExprKind::Local(local) => Some(Use::WriteLocal(local)),
            ExprKind::Field(_, field) => Some(Use::WriteField(field)),
            ExprKind::Global(global) => Some(Use::WriteGlobal(global)),
            ExprKind::LinkFields(_, link) if self.may_change_links(link, uses) => {
                return self.owned(expr);
            }
            ExprKind::LinkFields(_, link) => Some(Use::WriteLinkFields(link)),
            _ => None,
        };
        if is_borrowed(expr) && write.is_some_and(|write| self.may(uses, write)) {
            self.owned(expr)
        } else {
            self.expr(expr)
        }
    }

    /// The value of one of several operands, which those after it must not be able to change.
    pub(super) fn operand(&mut self, expr: &Expr) -> Value {
        if !expr.ty.is_aggregate() {
            return self.expr(expr);
        }
        self.stable(expr, &self.uses_between(expr.span.end, self.span.end))
    }

    /// The uses of the statement or expression that is being lowered.
    pub(super) fn uses_here(&self) -> Uses {
        self.uses_between(self.span.start, self.span.end)
    }

    fn uses_between(&self, start: usize, end: usize) -> Uses {
        let uses = &self.source_function().uses;
        let is_inside = |(_, span): &(Use, Span)| (start..end).contains(&span.start);
        let ends = uses.iter().position(is_inside).zip(uses.iter().rposition(is_inside));
        ends.map_or(0..0, |(first, last)| first..last + 1)
    }

    pub(super) fn call(&mut self, call: &Call) -> Value {
        let callee = &self.model.functions[call.function];
        let may_free = !self.has_lists(&callee.result) && self.leaves_no_lists(&call.uses);
        let (receiver, result) = self.freeing_scratch(may_free, |lowerer| {
            let receiver = call.receiver.as_ref().map(|receiver| lowerer.expr(receiver));
            let mut arguments = Vec::new();
            let mut views = Vec::new();
            let mut listings = Vec::new();
            for (index, argument) in &call.arguments {
                let start = lowerer.function.body.len();
                let view = lowerer.view(call, *index, argument);
                listings.extend(
                    view.iter().map(|(_, view)| (view.clone(), start..lowerer.function.body.len())),
                );
                let value = if view.is_some() {
                    placeholder(&argument.ty)
                } else {
                    lowerer.stable(argument, &call.uses)
                };
                arguments.push((index, value));
                views.extend(view);
            }
            arguments.sort_by_key(|(index, _)| **index);
            if let (Some(kind), Some(receiver)) = (callee.owner, &receiver) {
                lowerer.require_living(kind, receiver);
            }
            let values = receiver
                .iter()
                .cloned()
                .chain(arguments.into_iter().map(|(_, value)| value))
                .collect();
            lowerer.next_views = views;
            let result = lowerer.invoke(call.function, values);
            for (_, code) in listings.into_iter().filter(|(view, _)| view.is_view_in_any_order()) {
                list_in_any_order(&mut lowerer.function.body[code]);
            }
            (receiver, result)
        });
        let may_kill = |kind| callee.changes.contains(&Use::Kill(kind));
        self.leave_if_dead(may_kill);
        if let (Some(Kind::Agent(kind)), Some(receiver)) = (callee.owner, receiver)
            && callee.result != Type::Nothing
            && may_kill(kind)
            && self.this().is_none_or(|(_, this)| this != receiver)
        {
            let lives = self.is_alive(kind, &receiver);
            self.require(lives, Problem::DiedInCall(kind), &receiver[..1]);
        }
        self.get(&result, &callee.result)
    }

    /// Runs a function, inline or by a call, and gives the variable that has its result.
    pub(super) fn invoke(&mut self, function: FunctionId, values: Vec<Value>) -> Binding {
        let callee = &self.model.functions[function];
        let result = self.variable(&callee.result);
        if callee.is_inlined()
            || matches!(
                self.source_function().role,
                Role::Turn | Role::Stage(Stage::Call | Stage::InteriorCall)
            ) && !callee.is_recursive
        {
            // The callee may kill agents that its caller knows to live.
            let kills = callee.changes.iter().any(|found| matches!(found, Use::Kill(_)));
            let living = if kills { take(&mut self.living) } else { self.living.clone() };
            self.labelled(|lowerer, exit| {
                lowerer.run_body(function, values, Some(exit), result.clone())
            });
            self.living = living;
            return result;
        }
        let mut operands = values.concat();
        let mut results = Vec::new();
        match &result {
            Binding::Registers(registers) => results.clone_from(registers),
            _ => operands.push(self.address(Self::memory_of(result.clone()))),
        }
        let outer_depth = callee.is_recursive.then(|| self.deepen());
        self.scratch_uses += 1;
        self.emit(Instruction::Call { function, operands, results });
        outer_depth.into_iter().for_each(|depth| self.store(CALL_DEPTH, Width::Int, depth));
        result
    }

    /// Counts a call of a recursive function, and gives the depth before it.
    fn deepen(&mut self) -> Operand {
        let depth = self.load(CALL_DEPTH, Width::Int);
        let has_room = self.compare(depth, Comparison::Less, limits::CALL_DEPTH);
        self.require(has_room, Problem::TooDeep, &[]);
        let deeper = self.add(depth, 1_i64);
        self.store(CALL_DEPTH, Width::Int, deeper);
        self.emit(Instruction::Poll(1));
        depth
    }
}
