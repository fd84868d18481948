//! Which types turn into which without being asked.

use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Collection, Expr, ExprKind, Generator, Query, Type};
use crate::syntax::ONE_OPENING;

pub(super) fn converts(from: &Type, to: &Type) -> bool {
    match (from, to) {
        (Type::Never, _) | (Type::Int | Type::Byte, Type::Int | Type::Byte | Type::Float) => true,
        (Type::Optional(from), Type::Optional(to)) => converts(from, to),
        (_, Type::Optional(to)) => converts(from, to),
        (Type::Array(from, _), Type::List(to)) => from == to,
        _ => from == to,
    }
}

/// The type that values of both types convert to.
pub(super) fn common_type(a: &Type, b: &Type) -> Option<Type> {
    match (a, b) {
        (Type::Never, other) | (other, Type::Never) => Some(other.clone()),
        (Type::Nothing, _) | (_, Type::Nothing) => (a == b).then_some(Type::Nothing),
        (Type::Optional(_), _) | (_, Type::Optional(_)) => {
            common_type(a.without_optional(), b.without_optional()).map(Type::optional)
        }
        (Type::Array(a, m), Type::Array(b, n)) if a == b && m != n => Some(Type::List(a.clone())),
        _ if converts(a, b) => Some(b.clone()),
        _ => converts(b, a).then(|| a.clone()),
    }
}

/// For a conversion that is known to be allowed.
pub(super) fn converted(value: Expr, to: &Type) -> Expr {
    let span = value.span;
    if value.ty == *to { value } else { Expr::new(ExprKind::Convert(value), to.clone(), span) }
}

impl Checker<'_> {
    pub(super) fn convert(&mut self, value: Expr, to: &Type) -> Checked<Expr> {
        match to {
            Type::Unknown => Err(Reported),
            _ if converts(&value.ty, to) => Ok(converted(value, to)),
            Type::List(item)
                if **item == Type::Float
                    && value.ty.item().is_some_and(|item| item.as_read() == Type::Int) =>
            {
                let span = value.span;
                let Generator { clauses, value } =
                    self.generator_over(Collection::Items(value), Type::Int, span);
                self.query(
                    Query::Collect,
                    Generator { clauses, value: converted(value, item) },
                    span,
                )
            }
            _ => {
                // A block's value is its last line.
                let span = if let ExprKind::Block(_, Some(last)) = &*value.kind {
                    last.span
                } else {
                    value.span
                };
                Err(self.mismatch(span, &value.ty, &self.model.describe(to), Some(to)))
            }
        }
    }

    /// Converts the values to the type that all of them share.
    pub(super) fn unify(&mut self, values: Vec<Expr>, what: &str) -> Checked<(Vec<Expr>, Type)> {
        let mut common = Type::Never;
        for value in &values {
            let Some(wider) = common_type(&common, &value.ty) else {
                let this = self.model.describe(&value.ty);
                let before = self.model.describe(&common);
                let message = format!("This gives {this}, but what comes before gives {before}.");
                return self.fail(
                    value.span,
                    message,
                    format!("All {what} must have the same type."),
                );
            };
            common = wider;
        }
        Ok((values.into_iter().map(|value| converted(value, &common)).collect(), common))
    }

    pub(super) fn mismatch(
        &mut self,
        span: Span,
        found: &Type,
        expected: &str,
        ty: Option<&Type>,
    ) -> Reported {
        let error = Diagnostic::error(
            span,
            format!("Expected {expected} here, but this is {}.", self.model.describe(found)),
        );
        let is_in_opening = self.source.text()[..span.start]
            .rsplit(['\n', '{', ';'])
            .next()
            .is_some_and(|line| line.contains("if let "));
        let hint = match (found, ty.map(Type::without_optional)) {
            (Type::Optional(_), Some(Type::Bool)) if is_in_opening => ONE_OPENING,
            (Type::Optional(inner), _) if **inner == Type::Never => {
                "Only an optional type, such as `int?`, holds `none`."
            }
            (Type::Optional(_), _) => {
                "It may be `none`. Open it with `if let`, `x ?? fallback` or `x!`."
            }
            (Type::Float, Some(Type::Int | Type::Byte)) => {
                "Use `floor`, `round` or `ceil`, or `div(a, b)` in place of `/`. A variable that \
                 starts as `0.0` holds floats."
            }
            (Type::Int | Type::Float, Some(Type::Bool)) => {
                "Compare it with something, as in `x > 0`."
            }
            (Type::Bool, Some(Type::Int | Type::Float)) => {
                "`int(x)` gives 1 for true and 0 for false."
            }
            (Type::Int, Some(Type::Entity(_))) => "Write `Kind[id]` for the region with that id.",
            (Type::Entity(_), Some(Type::Int)) => {
                "Write `.id` for its number. To take it out of a list, write `items = [x for x in \
                 items if x != it]`."
            }
            (Type::String, Some(Type::Int)) => "On a graph, `Kind.named(label)` finds a region.",
            (Type::Date, Some(Type::Int | Type::Float)) => {
                "Subtract another date to get the days between them, as in `day - start`."
            }
            (Type::Int | Type::Float | Type::String, Some(Type::Date)) => {
                "Write `date(\"2020-03-01\")`, or add days to a date, as in `start + now`."
            }
            (Type::Enum(_), Some(Type::Int)) => "`int(x)` gives a variant's position.",
            (Type::List(item), _)
                if matches!(**item, Type::Entity(_)) && ty.is_none_or(|ty| ty.item().is_none()) =>
            {
                "Name one, as in `Kind[0]` or `pick(…)!`, or go through them with `for`."
            }
            (_, None) if self.model.link_of(found.item().unwrap_or(found)).is_some() => {
                "A link has no methods or events. Go through links with `for`, and end one with `remove`, as in `Tie.remove(tie)`."
            }
            (Type::Nothing, _) => "This does something, but gives no value.",
            _ => return self.report(error),
        };
        self.report(error.hint(hint))
    }

    pub(super) fn require_number(&mut self, value: Expr) -> Checked<Expr> {
        if value.ty.is_number() {
            Ok(value)
        } else {
            Err(self.mismatch(value.span, &value.ty, "a number", Some(&Type::Float)))
        }
    }
}
