//! Works out constants, which may size arrays and grids.

use std::mem::replace;

use super::interpreter::NotConstant;
use super::{Checked, Checker, Fixed, Lazy};
use crate::diagnostic::Span;
use crate::hir::{Constant, Expr, Type};
use crate::limits;
use crate::primitive::Number;
use crate::syntax::ast::{self, Item};

impl<'a> Checker<'a> {
    pub(super) fn constant(&mut self, index: usize, used_at: Span) -> Checked<Fixed> {
        let result = match replace(&mut self.constants[index], Lazy::InProgress) {
            Lazy::Done(result) => result,
            Lazy::InProgress => {
                return self.fail(
                    used_at,
                    "This constant depends on itself.",
                    "Give one in the circle a plain value.",
                );
            }
            Lazy::Waiting(item) => self.nested_definition(used_at, |checker| checker.define(item)),
        };
        self.constants[index] = Lazy::Done(result.clone());
        result
    }

    fn define(&mut self, item: &'a Item) -> Checked<Fixed> {
        let (Item::Param(binding, _) | Item::Const(binding)) = item else {
            unreachable!("no other is a constant")
        };
        if matches!(item, Item::Const(_))
            && let Some(raster) = self.read_raster(binding)?
        {
            return Ok(Fixed::Raster(raster));
        }
        let declared = binding.ty.as_ref().map(|ty| self.resolve_type(ty)).transpose()?;
        let expr = self.initial_value(binding, declared.as_ref())?;
        let (value, ty) = match (self.work_out(&expr)?, expr.ty) {
            (list, Type::List(item)) => {
                let items = list.items();
                (
                    Constant::Parts(items.into()),
                    self.array_type(*item, items.len() as i64, expr.span)?,
                )
            }
            other => other,
        };
        self.note_type(binding.name.span, &ty);
        let value = self.without_lists(value, expr.span)?;
        let Item::Param(_, bounds) = item else { return Ok(Fixed::Value(value, ty)) };
        let value = self.apply_setting(binding, value, &ty)?;
        if let Some(bounds) = bounds {
            self.check_range(&binding.name, bounds, &value, &ty)?;
        }
        Ok(Fixed::Value(value, ty))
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

    pub(super) fn require_constant(&mut self, expr: &Expr) -> Checked<Constant> {
        let value = self.work_out(expr)?;
        self.without_lists(value, expr.span)
    }

    fn work_out(&mut self, expr: &Expr) -> Checked<Constant> {
        let mut round = 0;
        loop {
            let (span, message, hint) = match self.interpret(expr, round) {
                Ok(value) => return Ok(value),
                Err(NotConstant::Needs(function, span)) => {
                    self.require_body(function, span)?;
                    round += 1;
                    continue;
                }
                Err(NotConstant::Varies(span)) => (
                    span,
                    "This must be known before the model runs.",
                    "A constant may use parameters, tables, queries and functions, but no state and no chance.",
                ),
                Err(NotConstant::Fails(span, cause)) => {
                    (span, "This constant cannot be worked out.", cause)
                }
                Err(NotConstant::TakesTooLong) => (
                    expr.span,
                    "This constant takes too long to work out, or its calls nest too deeply.",
                    "Look for a loop that never ends. A `global` is worked out by compiled code, with no such limit.",
                ),
            };
            return self.fail(span, message, hint);
        }
    }

    /// Constant memory has no place for the items of a list.
    fn without_lists(&mut self, value: Constant, span: Span) -> Checked<Constant> {
        if value.has_list() {
            let hint =
                "Only a `const` that is itself a list may have them. Use an array, or a `global`.";
            return self.fail(span, "This constant cannot hold a list with items.", hint);
        }
        Ok(value)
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
            Self::List(items) => items[index].clone(),
            Self::Repeated(item) => (**item).clone(),
            _ => Self::Zero,
        }
    }

    /// Of a list.
    pub(super) fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    fn has_list(&self) -> bool {
        match self {
            Self::Number(_) | Self::Zero => false,
            Self::Some(inner) | Self::Repeated(inner) => inner.has_list(),
            Self::Parts(parts) => parts.iter().any(Self::has_list),
            Self::List(items) => !items.is_empty(),
        }
    }
}
