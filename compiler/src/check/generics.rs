//! Checks calls of functions with type parameters. Each choice of types gets a function of its own.

use std::mem::replace;

use super::expressions::Thing;
use super::{Checked, Checker, Definition};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Expr, FunctionId, Role, Type};
use crate::syntax::ast::{self, Argument, Name, TypeName};

pub(super) struct Generic<'a> {
    declared: &'a ast::Function,
    instances: Vec<(Vec<(&'a str, Type)>, FunctionId)>,
}

impl<'a> Generic<'a> {
    pub fn new(declared: &'a ast::Function) -> Self {
        Self { declared, instances: Vec::new() }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn type_argument(&self, name: &Name) -> Option<&Type> {
        self.type_arguments.iter().find(|(known, _)| *known == name.text).map(|(_, ty)| ty)
    }

    pub(super) fn call_generic(
        &mut self,
        index: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let declared = self.generics[index].declared;
        let first_use = self.body.uses.len();
        let names: Vec<_> =
            declared.parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let mut values = Vec::new();
        let mut types = Vec::new();
        let mut link_kinds = Vec::new();
        for (parameter, written) in
            self.bind(name, arguments, &names, |index| declared.parameters[index].value.is_none())?
        {
            let link_kind = self.link_kind_for(written, &declared.parameters[parameter])?;
            link_kinds.extend(link_kind.is_some().then_some((parameter, written.span)));
            let value = link_kind.map_or_else(|| self.value(written, None), Ok)?;
            let pattern = declared.parameters[parameter].ty.iter();
            pattern.for_each(|pattern| infer(pattern, &value.ty, &declared.generics, &mut types));
            values.push((parameter, value));
        }
        if let Some(open) = declared
            .generics
            .iter()
            .find(|generic| types.iter().all(|(known, _)| *known != generic.text))
        {
            return self.fail(
                span,
                format!("The arguments do not say what `{}` is in `{}`.", open.text, name.text),
                "Each type parameter takes its type from the first argument that has it.",
            );
        }
        let function = self.instantiate(index, types, span)?;
        self.link_kind_arguments
            .extend(link_kinds.into_iter().map(|(local, span)| (function, local, span)));
        let parameters = self.model.functions[function].parameters.clone();
        let values = values
            .into_iter()
            .map(|(index, value)| Ok((index, self.convert(value, &parameters[index].ty)?)))
            .collect::<Checked<_>>()?;
        let values = self.with_defaults(function, values, span);
        self.finish_call(function, None, values, first_use, span)
    }

    /// A kind of link, given for a plain type parameter, only says what that is.
    fn link_kind_for(
        &mut self,
        written: &ast::Expr,
        parameter: &ast::Binding,
    ) -> Checked<Option<Expr>> {
        if let (ast::ExprKind::Name(name), Some(TypeName::Named(_))) =
            (&*written.kind, &parameter.ty)
            && let Some(Definition::Link(_)) = self.look_up(name)
            && let Thing::Collection(_, ty) = self.thing(written, None)?
        {
            return Ok(Some(Expr::zero(ty, written.span)));
        }
        Ok(None)
    }

    /// Such a parameter has no value, which is only known to matter once all bodies are checked.
    pub(super) fn refuse_link_kinds_as_values(&mut self) {
        for (function, local, span) in std::mem::take(&mut self.link_kind_arguments) {
            let function = &self.model.functions[function];
            if let Some(local) = function.locals.get(local).filter(|local| local.other_uses > 0) {
                let message = format!(
                    "`{}` uses `{}` as one link, but this is a whole kind.",
                    function.name, local.name
                );
                let hint = "There, the type parameter names the kind, as in `Link.of(node)`.";
                self.report(Diagnostic::error(span, message).hint(hint));
            }
        }
    }

    fn instantiate(
        &mut self,
        index: usize,
        types: Vec<(&'a str, Type)>,
        span: Span,
    ) -> Checked<FunctionId> {
        let Generic { declared, instances } = &self.generics[index];
        if let Some((_, function)) = instances.iter().find(|(known, _)| *known == types) {
            return Ok(*function);
        }
        let declared = *declared;
        let first_error = self.diagnostics.len();
        if instances.len() == crate::limits::INSTANCES {
            return self.fail(
                span,
                format!("`{}` is used with too many types.", declared.name.text),
                "A function that calls itself must keep its types.",
            );
        }
        let function =
            self.new_function(&declared.name.text, declared.name.span, Role::Callable, None);
        self.generics[index].instances.push((types.clone(), function));
        let outer = replace(&mut self.type_arguments, types);
        let outcome = self.nested_definition(span, |checker| {
            checker.check_signature(function, declared);
            checker.check_body(function, &declared.body);
            Ok(function)
        });
        self.type_arguments = outer;
        if self.type_arguments.is_empty() {
            let errors = self.diagnostics.split_off(first_error);
            self.diagnostics.extend(
                errors.into_iter().map(|error| error.also(span, "with the types of this call")),
            );
        }
        outcome
    }
}

/// Notes the type that a type parameter in `pattern` has in `found`, unless it has one already.
fn infer<'a>(
    pattern: &TypeName,
    found: &Type,
    generics: &'a [Name],
    types: &mut Vec<(&'a str, Type)>,
) {
    match (pattern, found.item()) {
        (TypeName::Named(name), _)
            if *found.without_optional() != Type::Never
                && types.iter().all(|(known, _)| *known != name.text) =>
        {
            types.extend(
                generics
                    .iter()
                    .find(|generic| generic.text == name.text)
                    .map(|generic| (generic.text.as_str(), found.clone())),
            );
        }
        (TypeName::List(pattern) | TypeName::Array(pattern, _), Some(item)) => {
            infer(pattern, item, generics, types)
        }
        (TypeName::Optional(pattern), _) => {
            infer(pattern, found.without_optional(), generics, types)
        }
        _ => {}
    }
}
