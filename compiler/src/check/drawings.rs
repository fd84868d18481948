//! Checks `draw`.

use super::desugaring::Preamble;
use super::{Checked, Checker, Definition};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Drawing, Expr, ExprKind, Role, StatementKind, Type};
use crate::syntax::Sort;
use crate::syntax::ast::{self, Name};

impl Checker<'_> {
    pub(super) fn check_drawing(
        &mut self,
        name: &Name,
        by: Option<&ast::Expr>,
        bounds: Option<&[ast::Expr; 2]>,
    ) -> Checked<()> {
        self.mention_declared(name);
        let (kind, link) = match self.look_up(name) {
            Some(Definition::Kind(kind)) => (kind, None),
            Some(Definition::Link(link)) => {
                self.link_type(link)?;
                (self.model.links[link].ends[0], Some(link))
            }
            _ => {
                let kinds = self.members.keys().map(|kind| self.model.kind(*kind).name.as_str());
                let links = self.model.links.iter().map(|link| link.name.as_str());
                let message =
                    format!("There is no kind of region, agent or link called `{}`.", name.text);
                let error = Diagnostic::error(name.span, message)
                    .hint("Write `draw Kind`, or `draw Kind by value`.")
                    .suggest(&name.text, kinds.chain(links));
                return Err(self.report(error));
            }
        };
        let mut ty = Type::Nothing;
        let colour = by.map(|by| {
            let owner = Some(kind).filter(|_| link.is_none());
            let id = self.new_function("draw", name.span, Role::Drawing, owner);
            self.model.functions[id].parameters = link.map_or(Vec::new(), |it| self.ends_of(it));
            self.in_function(id, |checker| {
                let preamble = link.map_or(Ok(Preamble::new(name.span)), |link| {
                    checker.name_fields(link, name.span)
                })?;
                let value = checker.value(by, None)?;
                checker.require_one_value(&value.ty, value.span, "A colour")?;
                ty = value.ty.clone();
                Ok(Expr::statements(
                    vec![preamble.ending_with(StatementKind::Paint(value))],
                    name.span,
                ))
            });
            let words: Vec<_> =
                self.source.text()[by.span.start..by.span.end].split_whitespace().collect();
            (id, words.join(" "), ty.clone())
        });
        let range = bounds.map(|bounds| self.colour_range(bounds, &ty)).transpose()?;
        self.model.drawings.push(Drawing { kind, link, colour, range });
        Ok(())
    }

    /// In a function whose parameters are the ends of a link, makes a local of each of its fields.
    fn name_fields(&mut self, link: usize, span: Span) -> Checked<Preamble> {
        let ends = self.ends_of(link).into_iter().enumerate();
        let ends = ends.map(|(end, it)| (end, Expr::new(ExprKind::Local(end), it.ty, span)));
        let handle = Expr::new(ExprKind::Build(ends.collect()), self.link_type(link)?, span);
        let mut preamble = Preamble::new(span);
        let handle = preamble.keep(self, handle);
        for field in self.fields_of_link(link) {
            let value =
                self.link_member(link, handle.get(), &Name { text: field.name.clone(), span })?;
            let local = self.declare_local(&field.name, field.ty, false);
            self.body.locals[local].origin =
                self.origin_of_member(&self.link_type(link)?, Sort::Field, &field.name);
            preamble.push(StatementKind::Let(local, value));
        }
        Ok(preamble)
    }

    fn colour_range(&mut self, [low, high]: &[ast::Expr; 2], ty: &Type) -> Checked<[f64; 2]> {
        let span = low.span.to(high.span);
        let mut end = |end| match ty.without_optional() {
            Type::Date => self.constant_of_type(end, &Type::Date).map(|it| it.as_int() as f64),
            _ => self.constant_float(end),
        };
        let range = [end(low)?, end(high)?];
        if !ty.without_optional().is_ordered() && *ty != Type::Nothing {
            let message = format!("The colour is {}, so it has no range.", self.model.describe(ty));
            return self.fail(span, message, "Only an int, a float or a date has one.");
        }
        if !(range[0] < range[1] && (range[1] - range[0]).is_finite()) {
            return self.fail(
                span,
                "No colours can be spread over this range.",
                "Give two finite numbers, the lower first.",
            );
        }
        Ok(range)
    }
}
