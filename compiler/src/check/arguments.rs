//! Matches arguments to parameters, by position and by name.

use super::{Checked, Checker};
use crate::diagnostic::{Diagnostic, listing};
use crate::hir::{Expr, Type, Variable};
use crate::syntax::ast::{self, Argument, Name};

impl Checker<'_> {
    /// Gives each argument with the index of its parameter, in the order in which they are written.
    pub(super) fn bind<'e>(
        &mut self,
        callee: &Name,
        arguments: &'e [Argument],
        parameters: &[&str],
        is_required: impl Fn(usize) -> bool,
    ) -> Checked<Vec<(usize, &'e ast::Expr)>> {
        for name in arguments.iter().filter_map(|argument| argument.name.as_ref()) {
            self.mention_argument(callee, name);
        }
        self.pair_up(callee, arguments, parameters, is_required)
            .inspect_err(|_| self.look_into(arguments))
    }

    fn pair_up<'e>(
        &mut self,
        callee: &Name,
        arguments: &'e [Argument],
        parameters: &[&str],
        is_required: impl Fn(usize) -> bool,
    ) -> Checked<Vec<(usize, &'e ast::Expr)>> {
        let takes = match parameters {
            [] => format!("`{}` takes no arguments.", callee.text),
            _ => format!("`{}` takes {}.", callee.text, listing(parameters, "and")),
        };
        let mut bound: Vec<(usize, &ast::Expr)> = Vec::new();
        for (position, Argument { name, value }) in arguments.iter().enumerate() {
            let index = match name {
                None if position < parameters.len() => position,
                None => return self.fail(value.span, "This argument is one too many.", takes),
                Some(name) => parameters
                    .iter()
                    .position(|parameter| *parameter == name.text)
                    .ok_or_else(|| {
                        let error = Diagnostic::error(
                            name.span,
                            format!("`{}` has no `{}`.", callee.text, name.text),
                        );
                        let error =
                            error.hint(&takes).suggest(&name.text, parameters.iter().copied());
                        self.report(error.within(&callee.text))
                    })?,
            };
            if bound.iter().any(|(earlier, _)| *earlier == index) {
                return self.fail(
                    value.span,
                    format!("`{}` is given twice.", parameters[index]),
                    takes,
                );
            }
            bound.push((index, value));
        }
        let is_missing =
            |index: &usize| is_required(*index) && bound.iter().all(|(given, _)| given != index);
        let missing: Vec<_> =
            (0..parameters.len()).filter(is_missing).map(|index| parameters[index]).collect();
        if !missing.is_empty() {
            return self.fail(
                callee.span,
                format!("`{}` also needs {}.", callee.text, listing(missing, "and")),
                takes,
            );
        }
        Ok(bound)
    }

    /// Binds arguments, and checks each against its parameter's type.
    pub(super) fn bind_typed(
        &mut self,
        callee: &Name,
        arguments: &[Argument],
        parameters: &[Variable],
        is_required: impl Fn(usize) -> bool,
    ) -> Checked<Vec<(usize, Expr)>> {
        let names: Vec<_> = parameters.iter().map(|parameter| parameter.name.as_str()).collect();
        let bound = self.bind(callee, arguments, &names, is_required)?;
        let typed = bound
            .into_iter()
            .map(|(index, value)| Ok((index, self.expect(value, &parameters[index].ty)?)));
        typed.collect::<Vec<_>>().into_iter().collect()
    }

    /// The arguments of a built-in in the order of its parameters, of which the first so many are
    /// required.
    pub(super) fn optionally<'e>(
        &mut self,
        callee: &Name,
        arguments: &'e [Argument],
        parameters: &[&str],
        required: usize,
    ) -> Checked<Vec<Option<&'e ast::Expr>>> {
        let mut given = vec![None; parameters.len()];
        for (index, value) in self.bind(callee, arguments, parameters, |index| index < required)? {
            given[index] = Some(value);
        }
        Ok(given)
    }

    /// The arguments of a built-in, all required, in the order of its parameters.
    pub(super) fn exactly<'e>(
        &mut self,
        callee: &Name,
        arguments: &'e [Argument],
        parameters: &[&str],
    ) -> Checked<Vec<&'e ast::Expr>> {
        let mut bound = self.bind(callee, arguments, parameters, |_| true)?;
        bound.sort_by_key(|(index, _)| *index);
        Ok(bound.into_iter().map(|(_, value)| value).collect())
    }

    /// The same, with their types.
    pub(super) fn exactly_typed(
        &mut self,
        callee: &Name,
        arguments: &[Argument],
        parameters: &[(&str, Type)],
    ) -> Checked<Vec<Expr>> {
        let names: Vec<_> = parameters.iter().map(|(name, _)| *name).collect();
        let values = self.exactly(callee, arguments, &names)?;
        values.into_iter().zip(parameters).map(|(value, (_, ty))| self.expect(value, ty)).collect()
    }
}
