//! Works out constants, which may size arrays and grids.

use std::mem::replace;

use super::{Checked, Checker, Lazy};
use crate::diagnostic::Span;
use crate::hir::{Clause, Collection, Constant, Expr, ExprKind, Query, Type};
use crate::limits;
use crate::primitive::Number;
use crate::syntax::ast;

/// Why an expression has no constant value.
pub(super) enum NotConstant {
    Varies(Span),
    Fails(Span),
}

impl Checker<'_> {
    pub(super) fn constant(&mut self, index: usize, used_at: Span) -> Checked<(Constant, Type)> {
        let result = match replace(&mut self.constants[index], Lazy::InProgress) {
            Lazy::Done(result) => result,
            Lazy::InProgress => {
                return self.fail(
                    used_at,
                    "This constant depends on itself.",
                    "Give one in the circle a plain value.",
                );
            }
            Lazy::Waiting((binding, is_parameter)) => self.nested_definition(used_at, |checker| {
                let declared =
                    binding.ty.as_ref().map(|ty| checker.resolve_type(ty)).transpose()?;
                let value = checker.initial_value(binding, declared.as_ref())?;
                let default = checker.require_constant(&value)?;
                let constant = if is_parameter {
                    checker.apply_setting(binding, default, &value.ty)?
                } else {
                    default
                };
                Ok((constant, value.ty))
            }),
        };
        self.constants[index] = Lazy::Done(result.clone());
        result
    }

    /// Works out a definition that another one needs.
    pub(super) fn nested_definition<T>(
        &mut self,
        span: Span,
        define: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.definitions_in_progress == limits::DEFINITION_DEPTH {
            let message = format!(
                "More than {} definitions depend on one another here.",
                limits::DEFINITION_DEPTH
            );
            return self.fail(span, message, "Declare each one before those that use it.");
        }
        self.definitions_in_progress += 1;
        let result = self.outside_functions(define);
        self.definitions_in_progress -= 1;
        result
    }

    pub(super) fn constant_of_type(&mut self, expr: &ast::Expr, ty: &Type) -> Checked<Constant> {
        let value = self.expect(expr, ty)?;
        self.require_constant(&value)
    }

    pub(super) fn constant_int(&mut self, expr: &ast::Expr) -> Checked<i64> {
        self.constant_of_type(expr, &Type::Int).map(|constant| constant.as_int())
    }

    pub(super) fn constant_float(&mut self, expr: &ast::Expr) -> Checked<f64> {
        self.constant_of_type(expr, &Type::Float).map(|constant| constant.as_float())
    }

    fn require_constant(&mut self, value: &Expr) -> Checked<Constant> {
        evaluate(value).or_else(|reason| match reason {
            NotConstant::Varies(span) => self.fail(
                span,
                "This must be known before the model runs.",
                "Use only literals, parameters, constants, arrays, structs and built-in maths \
                 here.",
            ),
            NotConstant::Fails(span) => self.fail(
                span,
                "This constant cannot be worked out.",
                "It overflows, divides by zero or is out of range.",
            ),
        })
    }
}

impl Constant {
    /// For the types that are ints underneath.
    pub(crate) fn as_int(&self) -> i64 {
        if let Self::Number(Number::Int(value)) = self { *value } else { 0 }
    }

    pub(crate) fn as_float(&self) -> f64 {
        if let Self::Number(Number::Float(value)) = self { *value } else { 0.0 }
    }

    /// A member or an item, whose index is in range.
    pub(crate) fn part(&self, index: usize) -> Self {
        match self {
            Self::Parts(parts) => parts[index].clone(),
            Self::Repeated(item) => (**item).clone(),
            _ => Self::Zero,
        }
    }
}

pub(super) fn evaluate(expr: &Expr) -> Result<Constant, NotConstant> {
    let varies = NotConstant::Varies(expr.span);
    let fails = NotConstant::Fails(expr.span);
    let is_true = |test| Ok(evaluate(test)?.as_int() != 0);
    Ok(match &*expr.kind {
        ExprKind::Constant(constant) => constant.clone(),
        ExprKind::Convert(inner) => convert(evaluate(inner)?, &inner.ty, &expr.ty, expr.span)?,
        ExprKind::Apply(primitive, operands) if expr.ty != Type::Vec2 => {
            let number = |operand: &Expr| {
                let value = evaluate(operand)?;
                Ok(if operand.ty == Type::Float {
                    Number::Float(value.as_float())
                } else {
                    Number::Int(value.as_int())
                })
            };
            let numbers: Vec<_> = operands.iter().map(number).collect::<Result<_, _>>()?;
            Constant::Number(primitive.apply(&numbers).ok_or(fails)?)
        }
        ExprKind::Logic { is_and, left, right } => {
            evaluate(if is_true(left)? == *is_and { right } else { left })?
        }
        ExprKind::Block(statements, Some(value)) if statements.is_empty() => evaluate(value)?,
        ExprKind::If(branches, Some(otherwise)) => {
            for (condition, value) in branches {
                if condition.binding.is_some() {
                    return Err(varies);
                }
                if is_true(&condition.value)? {
                    return evaluate(value);
                }
            }
            evaluate(otherwise)?
        }
        ExprKind::Build(values) => {
            let mut parts = vec![Constant::Zero; values.len()];
            for (index, value) in values {
                parts[*index] = evaluate(value)?;
            }
            Constant::Parts(parts.into())
        }
        ExprKind::Repeat(item, _) if matches!(expr.ty, Type::Array(..)) => {
            Constant::Repeated(evaluate(item)?.into())
        }
        ExprKind::Query(Query::Count, generator) => match &generator.clauses.clauses[..] {
            [Clause::For(_, Collection::Items(Expr { kind, ty: Type::Array(_, count), .. }))]
                if matches!(**kind, ExprKind::Constant(_)) =>
            {
                Constant::Number(Number::Int(*count as i64))
            }
            _ => return Err(varies),
        },
        ExprKind::Member(whole, index) => evaluate(whole)?.part(*index),
        ExprKind::Index(array, index) => {
            let Type::Array(_, count) = array.ty else { return Err(varies) };
            let index =
                usize::try_from(evaluate(index)?.as_int()).ok().filter(|&index| index < count);
            evaluate(array)?.part(index.ok_or(fails)?)
        }
        _ => return Err(varies),
    })
}

fn convert(value: Constant, from: &Type, to: &Type, span: Span) -> Result<Constant, NotConstant> {
    Ok(match (from, to, value) {
        (_, _, value) if from == to => value,
        (Type::Optional(from), Type::Optional(to), Constant::Some(inner)) => {
            Constant::Some(convert((*inner).clone(), from, to, span)?.into())
        }
        (Type::Optional(_), ..) => Constant::Zero,
        (_, Type::Optional(to), value) => Constant::Some(convert(value, from, to, span)?.into()),
        (_, Type::Float, value) => Constant::Number(Number::Float(value.as_int() as f64)),
        (_, Type::Byte, value) if u8::try_from(value.as_int()).is_err() => {
            return Err(NotConstant::Fails(span));
        }
        (_, Type::Byte | Type::Int, value) => value,
        _ => return Err(NotConstant::Varies(span)),
    })
}
