//! Checks operators.

use super::conversions::{common_type, converted};
use super::{Checked, Checker};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Expr, ExprKind, Type};
use crate::primitive::{Comparison, Primitive};
use crate::syntax::ast::{self, Operator};

pub(super) fn apply(primitive: Primitive, operands: Vec<Expr>, ty: Type, span: Span) -> Expr {
    Expr::new(ExprKind::Apply(primitive, operands), ty, span)
}

pub(super) fn not(mut operand: Expr, span: Span) -> Expr {
    if let ExprKind::Apply(Primitive::Compare(comparison @ Comparison::Equal), _) =
        &mut *operand.kind
    {
        *comparison = Comparison::NotEqual;
        return Expr { span, ..operand };
    }
    apply(
        Primitive::Compare(Comparison::Equal),
        vec![operand, Expr::int(0, Type::Bool, span)],
        Type::Bool,
        span,
    )
}

/// An arithmetic operation, once the types of its operands are known.
pub(super) struct Arithmetic {
    pub primitive: Primitive,
    pub operands: [Type; 2],
    pub result: Type,
}

impl Arithmetic {
    /// A date with a fraction of a day is the day in which that moment lies.
    pub fn operand(&self, index: usize, value: Expr) -> Expr {
        if self.result != Type::Date || value.ty != Type::Float {
            return converted(value, &self.operands[index]);
        }
        let round =
            if self.primitive == Primitive::Add { Primitive::Floor } else { Primitive::Ceil };
        let span = value.span;
        apply(round, vec![value], Type::Int, span)
    }
}

impl Checker<'_> {
    pub(super) fn negate(&mut self, operand: &ast::Expr, span: Span) -> Checked<Expr> {
        if let ast::ExprKind::Int(magnitude) = *operand.kind {
            return self.integer(-magnitude, span);
        }
        let operand = self.value(operand, None)?;
        let operand =
            if operand.ty == Type::Vec2 { operand } else { self.require_number(operand)? };
        let ty = operand.ty.clone();
        Ok(apply(Primitive::Negate, vec![operand], ty, span))
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> Checked<Expr> {
        if operator.is_ordering()
            && matches!(*left.kind, ast::ExprKind::Binary(inner, ..) if inner.is_ordering())
        {
            return self.fail(span, "Comparisons cannot be chained.", "Write `a < b and b < c`.");
        }
        if let (ast::ExprKind::Int(2 | 10), Operator::BitXor, ast::ExprKind::Int(2..64)) =
            (&*left.kind, operator, &*right.kind)
        {
            self.report(
                Diagnostic::warning(span, "`^` is exclusive or.")
                    .hint("Write `pow(x, y)` for a power."),
            );
        }
        let left = self.value(left, None);
        let right = self.value(right, left.as_ref().ok().map(|left| &left.ty))?;
        let left = left?;
        let comparison = match operator {
            Operator::Equal => return self.equal(left, right, span),
            Operator::NotEqual => return Ok(not(self.equal(left, right, span)?, span)),
            Operator::Less => Comparison::Less,
            Operator::LessOrEqual => Comparison::LessOrEqual,
            Operator::Greater => Comparison::Greater,
            Operator::GreaterOrEqual => Comparison::GreaterOrEqual,
            _ => {
                let arithmetic = self.arithmetic(operator, &left, &right)?;
                let operands = vec![arithmetic.operand(0, left), arithmetic.operand(1, right)];
                return Ok(apply(arithmetic.primitive, operands, arithmetic.result, span));
            }
        };
        self.order(comparison, left, right, span)
    }

    pub(super) fn order(
        &mut self,
        comparison: Comparison,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Checked<Expr> {
        let operands = match (&left.ty, &right.ty) {
            (Type::Enum(a), Type::Enum(b)) if a == b => vec![left, right],
            _ => self.numbers(vec![left, right])?.0,
        };
        Ok(apply(Primitive::Compare(comparison), operands, Type::Bool, span))
    }

    /// Makes all of them floats if one is. They may also all be dates.
    pub(super) fn numbers(&mut self, values: Vec<Expr>) -> Checked<(Vec<Expr>, Type)> {
        if values[0].ty == Type::Date {
            let dates = values.into_iter().map(|value| self.convert(value, &Type::Date));
            return Ok((dates.collect::<Checked<_>>()?, Type::Date));
        }
        let values =
            values.into_iter().map(|value| self.require_number(value)).collect::<Checked<_>>()?;
        self.unify(values, "numbers")
    }

    pub(super) fn equal(&mut self, left: Expr, right: Expr, span: Span) -> Checked<Expr> {
        let Some(ty) = common_type(&left.ty, &right.ty) else {
            let left = self.model.describe(&left.ty);
            let right = self.model.describe(&right.ty);
            return self.fail(
                span,
                format!("This compares {left} with {right}."),
                "Only values of one type can be equal.",
            );
        };
        let left = converted(left, &ty);
        let right = converted(right, &ty);
        Ok(match ty {
            // In a loop the right side seldom changes, which leaves one instruction of three.
            Type::Bool => {
                let differs = |a, b| apply(Primitive::Xor, vec![a, b], Type::Bool, span);
                differs(left, differs(right, Expr::int(1, Type::Bool, span)))
            }
            Type::Int | Type::Float | Type::Date | Type::String | Type::Enum(_) => {
                apply(Primitive::Compare(Comparison::Equal), vec![left, right], Type::Bool, span)
            }
            _ => Expr::new(ExprKind::Equal(left, right), Type::Bool, span),
        })
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        left: &Expr,
        right: &Expr,
    ) -> Checked<Arithmetic> {
        use Type::{Bool, Date, Float, Int, Vec2};
        let primitive = match operator {
            Operator::Add => Primitive::Add,
            Operator::Subtract => Primitive::Subtract,
            Operator::Multiply => Primitive::Multiply,
            Operator::Divide => Primitive::Divide,
            Operator::Modulo => Primitive::Modulo,
            Operator::BitAnd => Primitive::And,
            Operator::BitOr => Primitive::Or,
            Operator::BitXor => Primitive::Xor,
            Operator::ShiftLeft => Primitive::ShiftLeft,
            _ => Primitive::ShiftRight,
        };
        let is_logical = matches!(primitive, Primitive::And | Primitive::Or | Primitive::Xor);
        let is_bitwise =
            is_logical || matches!(primitive, Primitive::ShiftLeft | Primitive::ShiftRight);
        let a = left.ty.as_read();
        let b = right.ty.as_read();
        let (operands, result) = match (&a, operator, &b) {
            (Int, _, Int) if operator != Operator::Divide => ([Int, Int], Int),
            (Bool, _, Bool) if is_logical => ([Bool, Bool], Bool),
            (Int | Float, _, Int | Float) if !is_bitwise => ([Float, Float], Float),
            (Date, Operator::Subtract, Date) => ([Date, Date], Int),
            (Date, Operator::Add | Operator::Subtract, Int | Float) => ([Date, Int], Date),
            (Int | Float, Operator::Add, Date) => ([Int, Date], Date),
            (Vec2, Operator::Add | Operator::Subtract, Vec2) => ([Vec2, Vec2], Vec2),
            (Vec2, Operator::Multiply | Operator::Divide, Int | Float) => ([Vec2, Float], Vec2),
            (Int | Float, Operator::Multiply, Vec2) => ([Float, Vec2], Vec2),
            _ => {
                if let Some(optional) =
                    [left, right].into_iter().find(|value| matches!(value.ty, Type::Optional(_)))
                {
                    return Err(self.mismatch(optional.span, &optional.ty, "a number", None));
                }
                let hint = match (operator, &a) {
                    (Operator::BitXor, _) => "`^` is exclusive or. Write `pow(x, y)` for a power.",
                    _ if is_bitwise => "Operations on bits take ints.",
                    _ if a == Type::String || b == Type::String => {
                        "Strings cannot be joined. In a `print`, values go in braces: `\"size \
                         {size}\"`."
                    }
                    _ if a == Date || b == Date => {
                        "Days can be added to a date, and one date taken from another."
                    }
                    (_, Type::List(_)) => "Add to a list with `push`.",
                    _ if a == Bool || b == Bool => "`int(x)` gives 1 for true and 0 for false.",
                    _ => {
                        "Arithmetic takes numbers. A `vec2` can be added to another, and scaled by \
                         a number."
                    }
                };
                let a = self.model.describe(&a);
                let b = self.model.describe(&b);
                let symbol = operator.symbol();
                return self.fail(
                    left.span.to(right.span),
                    format!("`{symbol}` cannot combine {a} with {b}."),
                    hint,
                );
            }
        };
        Ok(Arithmetic { primitive, operands, result })
    }

    pub(super) fn fallback(
        &mut self,
        optional: &ast::Expr,
        fallback: &ast::Expr,
        expected: Option<&Type>,
        span: Span,
    ) -> Checked<Expr> {
        let optional = self.value(optional, expected)?;
        let inner = optional.ty.without_optional().clone();
        let fallback = self.value(fallback, Some(&inner))?;
        if inner == optional.ty {
            return Ok(self.needlessly_opened(optional, "??", span));
        }
        let Some(ty) = common_type(&inner, &fallback.ty) else {
            return Err(self.mismatch(
                fallback.span,
                &fallback.ty,
                &self.model.describe(&inner),
                Some(&inner),
            ));
        };
        Ok(Expr::new(ExprKind::Fallback(optional, converted(fallback, &ty)), ty, span))
    }
}
