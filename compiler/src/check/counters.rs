//! Checks counters. One with groups is as many of the model's counters in a row.

use super::desugaring::Preamble;
use super::operators::apply;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Collection, Counter, Expr, ExprKind, StatementKind, Type, Use, Variable};
use crate::limits;
use crate::primitive::Primitive;
use crate::syntax::ast::{self, Name, Operator};

impl Checker<'_> {
    /// Gives the statement that sets its first value.
    pub(super) fn check_counter(&mut self, binding: &ast::Binding) -> Checked<StatementKind> {
        let first = self.model.counters.len();
        let amount = self.typed_initial_value(binding);
        let amount = amount
            .and_then(|amount| self.declare_counter(&binding.name, &amount.ty).map(|()| amount));
        self.counters.push(amount.as_ref().map(|it| (it.ty.clone(), first)).map_err(|it| *it));
        Ok(self.add_to(Counter { first, group: None }, amount?, false))
    }

    fn declare_counter(&mut self, Name { text, span }: &Name, ty: &Type) -> Checked<()> {
        match ty {
            Type::Int | Type::Float => {
                self.model.counters.push(Variable { name: text.clone(), ty: ty.clone() })
            }
            Type::Array(item, groups @ 1..=limits::GROUPS) if item.is_number() => {
                let group =
                    |index| Variable { name: format!("{text}[{index}]"), ty: (**item).clone() };
                self.model.counters.extend((0..*groups).map(group));
            }
            Type::Array(item, _) if item.is_number() => {
                let message = format!("A counter has from 1 to {} groups.", limits::GROUPS);
                return self.fail(
                    *span,
                    message,
                    "To count more, keep a field in each region, or `log` each case.",
                );
            }
            _ => {
                let message = "A counter is an int, a float, or an array of either.";
                return self.fail(*span, message, "Use a `global` for other values.");
            }
        }
        Ok(())
    }

    /// An assignment to a counter, whose naming was noted as a read at `first_use`.
    pub(super) fn count(
        &mut self,
        (counter, ty, span): (Counter, Type, Span),
        first_use: usize,
        operator: Option<Operator>,
        value: &ast::Expr,
    ) -> Checked<StatementKind> {
        self.body.uses[first_use].0 =
            if operator.is_none() { Use::AssignCounter(counter.first) } else { Use::AddToCounter };
        if operator.is_some() && !ty.is_number() {
            let name = &self.source.text()[span.start..span.end];
            return self.fail(
                span,
                format!("`{name}` has groups."),
                format!("Say which: `{name}[group] += 1`."),
            );
        }
        let amount = self.expect(value, &ty)?;
        let amount = match operator {
            None | Some(Operator::Add) => amount,
            Some(Operator::Subtract) => apply(Primitive::Negate, vec![amount], ty, span),
            Some(_) => {
                return self.fail(
                    span,
                    "A counter only takes `+=`, `-=` and `=`.",
                    "In a script, write it out with `=`.",
                );
            }
        };
        Ok(self.add_to(counter, amount, operator.is_none()))
    }

    /// An array has an amount for each group.
    fn add_to(&mut self, counter: Counter, amount: Expr, clears: bool) -> StatementKind {
        let Type::Array(item, groups) = amount.ty.clone() else {
            return StatementKind::Count { counter, clears, amount };
        };
        let span = amount.span;
        let mut preamble = Preamble::new(span);
        let amounts = preamble.keep(self, amount);
        let all = Collection::Range(
            Expr::zero(Type::Int, span),
            Expr::int(groups as i64, Type::Int, span),
        );
        let clauses = self.generator_over(all, Type::Int, span).clauses;
        let index = || Expr::new(ExprKind::Local(clauses.element), Type::Int, span);
        let each = StatementKind::Count {
            counter: Counter { group: Some((index(), groups)), ..counter },
            clears,
            amount: Expr::new(ExprKind::Index(amounts.get(), index()), *item, span),
        };
        preamble.ending_with(StatementKind::For(clauses, Expr::statements(vec![each], span)))
    }

    /// As the model declares it.
    pub(super) fn counter_name(&self, first: usize) -> &str {
        let name = &self.model.counters[first].name;
        name.strip_suffix("[0]").unwrap_or(name)
    }
}
