//! Checks `ask`.

use std::collections::BTreeSet;

use abmc_runtime::abi::Kind;

use super::declarations::append;
use super::expressions::Thing;
use super::names::no_such;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{
    Asked, Call, Collection, Expr, ExprKind, FunctionId, Role, StatementKind, Turn, Type, Use,
};
use crate::syntax::Sort;
use crate::syntax::ast::{self, Name};

impl Checker<'_> {
    pub(super) fn ask(&mut self, call: &ast::Expr, span: Span) -> Checked<StatementKind> {
        let Some((who, name, arguments)) = method_call(call) else {
            let hint = "Write `ask Sheep.act()`. A collection or one entity may take the place of \
                        the kind.";
            return self.fail(
                call.span,
                "`ask` needs whom to ask, and a call of their method.",
                hint,
            );
        };
        let (who, kind) = self.asked(who)?;
        let (method, arguments) = self.asked_call(kind, name, arguments)?;
        let turn = self.turn_of(method, kind);
        self.note(Use::Ask, span);
        self.note(Use::Call(self.model.turns[turn].entry), span);
        Ok(StatementKind::Ask { turn, who, arguments })
    }

    pub(super) fn ask_jointly(
        &mut self,
        calls: &[ast::Expr],
        span: Span,
    ) -> Checked<StatementKind> {
        let mut parts = Vec::new();
        let mut kinds = BTreeSet::new();
        for call in calls {
            let StatementKind::Ask { turn, who: Asked::WholeKind, arguments } =
                self.ask(call, span)?
            else {
                let hint = "Write `ask Citizen.act(), Cop.act()`, and let a method `return` early for those that are not meant.";
                return self.fail(call.span, "Only whole kinds can share an `ask`.", hint);
            };
            if !kinds.insert(self.model.functions[self.model.turns[turn].method].owner) {
                let hint = "Give it one method that does both, or use two `ask`s.";
                return self.fail(call.span, "This kind is already in this `ask`.", hint);
            }
            parts.push((turn, arguments));
        }
        let (turns, arguments) = parts.into_iter().unzip();
        Ok(StatementKind::AskJointly(append(&mut self.model.joint_asks, turns), arguments))
    }

    fn asked(&mut self, who: &ast::Expr) -> Checked<(Asked, Kind)> {
        let value = match self.thing(who, None)? {
            Thing::Collection(
                Collection::Agents(_) | Collection::Regions(_),
                Type::Entity(kind),
            ) => return Ok((Asked::WholeKind, kind)),
            thing => self.as_value(thing, who.span)?,
        };
        match (&value.ty, value.ty.item()) {
            (&Type::Entity(kind), _) => Ok((Asked::One(value), kind)),
            (_, Some(&Type::Entity(kind))) => Ok((
                Asked::Each(self.convert(value, &Type::List(Type::Entity(kind).into()))?),
                kind,
            )),
            _ => Err(self.mismatch(value.span, &value.ty, "regions or agents", None)),
        }
    }

    pub(super) fn asked_call(
        &mut self,
        kind: Kind,
        name: &Name,
        arguments: &[ast::Argument],
    ) -> Checked<(FunctionId, Vec<(usize, Expr)>)> {
        self.mention_member(&Type::Entity(kind), Sort::Method, name);
        let text = name.text.as_str();
        let members = &self.members[&kind];
        match members.methods.get(text) {
            Some(&method) => Ok((method, self.arguments_for(method, name, arguments)?)),
            None if members.handlers.contains_key(text) => self.fail(
                name.span,
                format!("`{text}` is a handler, which only an event can run."),
                format!("Declare it with `fn {text}(…)`."),
            ),
            None => {
                let methods: Vec<_> = members.methods.keys().copied().collect();
                Err(self.report(no_such(&self.model.kind(kind).name, name, &methods)))
            }
        }
    }

    /// Makes the function through which the runtime calls a method, the first time that it is asked
    /// for.
    fn turn_of(&mut self, method: FunctionId, kind: Kind) -> usize {
        if let Some(known) = self.model.turns.iter().position(|turn| turn.method == method) {
            return known;
        }
        let entry = self.entry_for(method, kind, Role::Turn, "ask");
        append(&mut self.model.turns, Turn { method, entry })
    }

    /// A function that only calls a method.
    pub(super) fn entry_for(
        &mut self,
        method: FunctionId,
        kind: Kind,
        role: Role,
        verb: &str,
    ) -> FunctionId {
        let called = &self.model.functions[method];
        let name = format!("{verb} {}", called.name);
        let span = called.span;
        let parameters = called.parameters.clone();
        let result = called.result.clone();
        let entry = self.new_function("", span, role, Some(kind));
        self.model.functions[entry].name = name;
        self.model.functions[entry].parameters = parameters.clone();
        self.in_function(entry, |checker| {
            checker.note(Use::Call(method), span);
            let arguments = parameters.into_iter().enumerate().map(|(index, parameter)| {
                (index, Expr::new(ExprKind::Local(index + 1), parameter.ty, span))
            });
            let call = Call {
                function: method,
                receiver: Some(checker.this(span)?),
                arguments: arguments.collect(),
                uses: 0..0,
            };
            Ok(Expr::statements(
                vec![StatementKind::Expr(Expr::new(ExprKind::Call(call), result, span))],
                span,
            ))
        });
        entry
    }
}

/// Takes `who.name(arguments)` apart.
pub(super) fn method_call(call: &ast::Expr) -> Option<(&ast::Expr, &Name, &[ast::Argument])> {
    let ast::ExprKind::Call(callee, arguments) = &*call.kind else { return None };
    let ast::ExprKind::Member(who, name) = &*callee.kind else { return None };
    Some((who, name, arguments))
}
