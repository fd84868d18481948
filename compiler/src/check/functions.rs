//! Checks the signatures and bodies of functions: in their turn, or sooner if a constant calls them.

use std::collections::BTreeMap;
use std::mem::take;

use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Constant, Expr, ExprKind, FunctionId, Type, Use, Variable};
use crate::syntax::ast::{self, Argument, Name};

#[derive(Default)]
pub(super) struct Functions<'a> {
    /// Of those outside any kind, the parts that are still to be checked.
    signatures: BTreeMap<FunctionId, &'a ast::Function>,
    bodies: BTreeMap<FunctionId, &'a ast::Block>,
    /// For the bodies that have been begun. It is none until the end of each.
    outcomes: BTreeMap<FunctionId, Option<Checked<()>>>,
    /// By function and parameter.
    defaults: BTreeMap<(FunctionId, usize), Constant>,
}

impl<'a> Functions<'a> {
    pub fn declare(&mut self, id: FunctionId, function: &'a ast::Function) {
        self.signatures.insert(id, function);
        self.bodies.insert(id, &function.body);
    }

    pub fn can_run(&self, id: FunctionId) -> bool {
        matches!(self.outcomes.get(&id), Some(Some(Ok(()))))
    }
}

impl Checker<'_> {
    pub(super) fn require_signature(&mut self, id: FunctionId) {
        if let Some(function) = self.functions.signatures.remove(&id) {
            let outer = take(&mut self.type_arguments);
            self.outside_functions(|checker| checker.check_signature(id, function));
            self.type_arguments = outer;
        }
    }

    pub(super) fn check_signature(&mut self, id: FunctionId, function: &ast::Function) {
        self.refuse_repeats(function.parameters.iter().map(|parameter| &parameter.name));
        let variable = |parameter: &ast::Binding| Variable {
            name: parameter.name.text.clone(),
            ty: self.declared_type(parameter),
        };
        self.model.functions[id].parameters = function.parameters.iter().map(variable).collect();
        if let Some(result) = &function.result {
            self.model.functions[id].result = self.resolve_type(result).unwrap_or(Type::Unknown);
        }
        for (index, parameter) in function.parameters.iter().enumerate() {
            let Some(default) = &parameter.value else { continue };
            let ty = self.model.functions[id].parameters[index].ty.clone();
            let value = self.outside_functions(|checker| checker.constant_of_type(default, &ty));
            self.functions.defaults.insert((id, index), value.unwrap_or(Constant::Zero));
        }
    }

    /// Checks the arguments of a call, and adds the defaults of those that are left out.
    pub(super) fn arguments_for(
        &mut self,
        function: FunctionId,
        name: &Name,
        arguments: &[Argument],
    ) -> Checked<Vec<(usize, Expr)>> {
        self.require_signature(function);
        let parameters = self.model.functions[function].parameters.clone();
        let is_required: Vec<_> = (0..parameters.len())
            .map(|index| !self.functions.defaults.contains_key(&(function, index)))
            .collect();
        let given = self.bind_typed(name, arguments, &parameters, |index| is_required[index])?;
        Ok(self.with_defaults(function, given, name.span))
    }

    pub(super) fn with_defaults(
        &self,
        function: FunctionId,
        mut given: Vec<(usize, Expr)>,
        span: Span,
    ) -> Vec<(usize, Expr)> {
        let parameters = &self.model.functions[function].parameters;
        for (&(_, index), default) in
            self.functions.defaults.range((function, 0)..(function + 1, 0))
        {
            if given.iter().all(|(other, _)| *other != index) {
                let value = ExprKind::Constant(default.clone());
                given.push((index, Expr::new(value, parameters[index].ty.clone(), span)));
            }
        }
        given
    }

    pub(super) fn check_body(&mut self, id: FunctionId, block: &ast::Block) {
        if self.functions.outcomes.contains_key(&id) {
            return;
        }
        self.functions.outcomes.insert(id, None);
        let first_error = self.diagnostics.len();
        let mut is_built = false;
        self.in_function(id, |checker| checker.body_of(id, block).inspect(|_| is_built = true));
        let is_sound =
            is_built && self.diagnostics[first_error..].iter().all(Diagnostic::is_warning);
        self.functions.outcomes.insert(id, Some(is_sound.then_some(()).ok_or(Reported)));
    }

    fn body_of(&mut self, id: FunctionId, block: &ast::Block) -> Checked<Expr> {
        let result = self.model.functions[id].result.clone();
        if result == Type::Nothing {
            return self.block(block);
        }
        let body = self.block_with_value(block, Some(&result))?;
        if body.ty == Type::Nothing && result != Type::Unknown {
            self.require_whole(block.span)?;
            return self.fail(
                self.model.functions[id].span,
                format!("This function can end without giving {}.", self.model.describe(&result)),
                "Every way through it must end with `return value`.",
            );
        }
        self.convert(body, &result)
    }

    /// Checks a function that a constant calls, and all that it calls in turn.
    pub(super) fn require_body(&mut self, id: FunctionId, called_at: Span) -> Checked<()> {
        let mut waiting = vec![id];
        while let Some(id) = waiting.pop() {
            if let Some(block) = self.functions.bodies.remove(&id) {
                let outer = take(&mut self.type_arguments);
                let checked = self.nested_definition(called_at, |checker| {
                    checker.check_body(id, block);
                    Ok(())
                });
                self.type_arguments = outer;
                checked?;
                waiting.extend(self.model.functions[id].uses.iter().filter_map(|(found, _)| {
                    match found {
                        Use::Call(callee) => Some(*callee),
                        _ => None,
                    }
                }));
            }
        }
        self.functions.outcomes.get(&id).copied().flatten().unwrap_or_else(|| {
            let message = format!(
                "`{}` needs this value, so it cannot work it out.",
                self.model.functions[id].name
            );
            self.fail(called_at, message, "Give one in the circle a plain value.")
        })
    }

    /// For code that concerns regions, agents or output.
    pub(super) fn require_world(&mut self, span: Span) -> Checked<()> {
        let Some(function) = self.body.function.filter(|_| !self.has_kinds) else { return Ok(()) };
        let message = format!(
            "A constant calls `{}`, so that cannot touch the model's state.",
            self.model.functions[function].name
        );
        self.fail(span, message, "Keep the result in a `global` instead.")
    }
}
