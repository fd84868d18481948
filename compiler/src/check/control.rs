//! Checks blocks, branches and loops.

use std::collections::BTreeSet;

use super::interpreter::evaluate;
use super::{Checked, Checker};
use crate::diagnostic::{Span, listing};
use crate::hir::{Builtin, Condition, Expr, ExprKind, LocalId, Statement, StatementKind, Type};
use crate::primitive::Comparison;
use crate::syntax::ast::{self, Operator};

/// None where no value is wanted, and otherwise the type that is expected, if any is.
type Wanted<'t> = Option<Option<&'t Type>>;

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &ast::Block) -> Checked<Expr> {
        self.block_for(block, None)
    }

    pub(super) fn block_with_value(
        &mut self,
        block: &ast::Block,
        expected: Option<&Type>,
    ) -> Checked<Expr> {
        self.block_for(block, Some(expected))
    }

    fn block_for(&mut self, block: &ast::Block, wanted: Wanted) -> Checked<Expr> {
        let (written, last) = match (block.statements.split_last(), wanted) {
            (
                Some((ast::Statement { kind: ast::StatementKind::Expr(last), .. }, rest)),
                Some(_),
            ) => (rest, Some(last)),
            _ => (&block.statements[..], None),
        };
        self.scoped(|checker| {
            let statements: Vec<_> =
                written.iter().map(|statement| checker.statement(statement)).collect();
            let value = last.map(|last| checker.expr(last, wanted.flatten())).transpose()?;
            let (statements, exits): (Vec<_>, Vec<bool>) =
                statements.into_iter().collect::<Checked<_>>()?;
            let ty = match &value {
                Some(value) if value.ty != Type::Nothing => value.ty.clone(),
                _ if exits.contains(&true) => Type::Never,
                _ => Type::Nothing,
            };
            Ok(Expr::new(ExprKind::Block(statements, value), ty, block.span))
        })
    }

    /// Declares the name that the condition binds, if it has one.
    pub(super) fn condition(&mut self, condition: &ast::Condition) -> Checked<Condition> {
        let Some(name) = &condition.name else {
            return Ok(Condition {
                binding: None,
                value: self.expect(&condition.value, &Type::Bool)?,
            });
        };
        let value = self.value(&condition.value, None).and_then(|value| match value.ty {
            Type::Optional(_) if value.ty != Type::none() => Ok(value),
            _ => {
                let message = format!(
                    "`if let` opens an optional, but this is {}.",
                    self.model.describe(&value.ty)
                );
                self.fail(value.span, message, "Use a plain `let`.")
            }
        });
        let ty = value.as_ref().map_or(Type::Unknown, |value| value.ty.without_optional().clone());
        Ok(Condition { binding: Some(self.declare_variable(name, ty, false)), value: value? })
    }

    /// Checks an `if`, a `match` or a `keyed`.
    pub(super) fn branching(&mut self, expr: &ast::Expr, wanted: Wanted) -> Checked<Expr> {
        let (branches, otherwise) = match &*expr.kind {
            ast::ExprKind::Match(subject, arms) => {
                return self.scoped(|checker| checker.match_on(subject, arms, wanted, expr.span));
            }
            ast::ExprKind::Keyed(keys, block) => return self.keyed(keys, block, wanted, expr.span),
            ast::ExprKind::If(branches, otherwise) => (branches, otherwise),
            _ => unreachable!("no other has a block"),
        };
        let wanted = wanted.filter(|_| otherwise.is_some());
        let check = |(condition, block): &(_, _)| {
            self.scoped(|checker| {
                let condition = checker.condition(condition);
                let block = checker.block_for(block, wanted);
                Ok((condition?, block?))
            })
        };
        let branches: Vec<_> = branches.iter().map(check).collect();
        let otherwise =
            otherwise.as_ref().map(|block| self.block_for(block, wanted)).transpose()?;
        self.choice(branches.into_iter().collect::<Checked<_>>()?, otherwise, expr.span)
    }

    fn choice(
        &mut self,
        branches: Vec<(Condition, Expr)>,
        otherwise: Option<Expr>,
        span: Span,
    ) -> Checked<Expr> {
        let Some(otherwise) = otherwise else {
            return Ok(Expr::new(ExprKind::If(branches, None), Type::Nothing, span));
        };
        let (conditions, mut values): (Vec<_>, Vec<_>) = branches.into_iter().unzip();
        values.push(otherwise);
        let (mut values, ty) = self.unify(values, "branches")?;
        let otherwise = values.pop();
        Ok(Expr::new(
            ExprKind::If(conditions.into_iter().zip(values).collect(), otherwise),
            ty,
            span,
        ))
    }

    /// A `match` is a chain of tests, and the arm that completes it is the `else`.
    fn match_on(
        &mut self,
        subject: &ast::Expr,
        arms: &[(Vec<ast::Expr>, ast::Block)],
        wanted: Wanted,
        span: Span,
    ) -> Checked<Expr> {
        let subject = self.value(subject, None)?;
        let local = self.declare_local("_", subject.ty.clone(), false);
        let mut missing: Option<BTreeSet<i64>> = match subject.ty {
            Type::Enum(index) => {
                Some((0..self.model.enums[index].shape.variants.len() as i64).collect())
            }
            Type::Bool => Some([0, 1].into()),
            _ => None,
        };
        let mut branches = Vec::new();
        let mut otherwise = None;
        for (patterns, block) in arms {
            if otherwise.is_some() {
                let is_spare_wildcard =
                    patterns.iter().all(is_wildcard) && missing.take().is_some();
                if !is_spare_wildcard {
                    return self.fail(
                        patterns[0].span,
                        "This arm can never be reached.",
                        "The arms above cover every case.",
                    );
                }
                self.block_for(block, wanted)?;
                continue;
            }
            let tests = patterns.iter().map(|pattern| self.pattern(pattern, local, &mut missing));
            let test = tests
                .collect::<Checked<Vec<_>>>()?
                .into_iter()
                .reduce(either)
                .expect("an arm has a pattern");
            let block = self.block_for(block, wanted)?;
            match test {
                Some(value) if !missing.as_ref().is_some_and(BTreeSet::is_empty) => {
                    branches.push((Condition { binding: None, value }, block))
                }
                _ => otherwise = Some(block),
            }
        }
        if otherwise.is_none() {
            let hint = match (&subject.ty, missing) {
                (Type::Enum(index), Some(missing)) => {
                    let names = missing
                        .iter()
                        .map(|&variant| &self.model.enums[*index].shape.variants[variant as usize]);
                    format!("Add {}, or `_ => …` for the rest.", listing(names, "and"))
                }
                _ => "Add `_ => …` for the rest.".to_owned(),
            };
            return self.fail(span, "This `match` does not cover every case.", hint);
        }
        let choice = self.choice(branches, otherwise, span)?;
        let keep = Statement { kind: StatementKind::Let(local, subject), span };
        let ty = choice.ty.clone();
        Ok(Expr::new(ExprKind::Block(vec![keep], Some(choice)), ty, span))
    }

    /// The test for a pattern, or none if it matches anything.
    fn pattern(
        &mut self,
        pattern: &ast::Expr,
        subject: LocalId,
        missing: &mut Option<BTreeSet<i64>>,
    ) -> Checked<Option<Expr>> {
        let ty = self.body.locals[subject].ty.clone();
        let span = pattern.span;
        let read = || Expr::new(ExprKind::Local(subject), ty.clone(), span);
        Ok(match &*pattern.kind {
            _ if is_wildcard(pattern) => None,
            ast::ExprKind::Binary(Operator::BitOr, left, right) => either(
                self.pattern(left, subject, missing)?,
                self.pattern(right, subject, missing)?,
            ),
            ast::ExprKind::Range(low, high) => {
                let low = self.value(low, None)?;
                let high = self.value(high, None)?;
                let left = self.order(Comparison::GreaterOrEqual, read(), low, span)?;
                let right = self.order(Comparison::Less, read(), high, span)?;
                Some(Expr::new(ExprKind::Logic { is_and: true, left, right }, Type::Bool, span))
            }
            _ => {
                let value = self.expect(pattern, &ty)?;
                if let (Some(missing), Ok(constant)) = (missing, evaluate(&value))
                    && !missing.remove(&constant.as_int())
                {
                    return self.fail(
                        span,
                        "This case is already covered.",
                        "Remove one of the two.",
                    );
                }
                Some(self.equal(read(), value, span)?)
            }
        })
    }

    fn keyed(
        &mut self,
        keys: &[ast::Argument],
        block: &ast::Block,
        wanted: Wanted,
        span: Span,
    ) -> Checked<Expr> {
        if let Some(name) = keys.iter().find_map(|key| key.name.as_ref()) {
            return self.fail(name.span, "A key has no name.", "Write `keyed(self, now) { … }`.");
        }
        let keys: Vec<_> = keys.iter().map(|key| self.value(&key.value, None)).collect();
        let body = self.block_for(block, wanted)?;
        let function = self.body.function.map(|id| self.model.functions[id].name.clone());
        self.model.keyed_blocks.insert(span.start, function.unwrap_or_default());
        let ty = body.ty.clone();
        let operands = keys.into_iter().chain([Ok(body)]).collect::<Checked<_>>()?;
        Ok(Expr::new(ExprKind::Builtin(Builtin::Keyed(span.start), operands), ty, span))
    }

    /// Gives the body of a loop, and whether a `break` leaves it.
    pub(super) fn loop_body(&mut self, block: &ast::Block) -> Checked<(Expr, bool)> {
        self.body.loops.push(false);
        let body = self.block(block);
        let is_left = self.body.loops.pop() == Some(true);
        Ok((body?, is_left))
    }

    /// Gives the loop, and whether it never ends.
    pub(super) fn while_loop(
        &mut self,
        condition: &ast::Condition,
        block: &ast::Block,
    ) -> Checked<(StatementKind, bool)> {
        let first_use = self.body.uses.len();
        let (condition, body) =
            self.scoped(|checker| (checker.condition(condition), checker.loop_body(block)));
        let condition = condition?;
        let (body, is_left) = body?;
        let is_always = condition.binding.is_none()
            && evaluate(&condition.value).is_ok_and(|test| test.as_int() != 0);
        Ok((
            StatementKind::While(condition, body, first_use..self.body.uses.len()),
            is_always && !is_left,
        ))
    }
}

fn is_wildcard(pattern: &ast::Expr) -> bool {
    matches!(&*pattern.kind, ast::ExprKind::Name(name) if name.text == "_")
}

fn either(left: Option<Expr>, right: Option<Expr>) -> Option<Expr> {
    let left = left?;
    let right = right?;
    let span = left.span.to(right.span);
    Some(Expr::new(ExprKind::Logic { is_and: false, left, right }, Type::Bool, span))
}
