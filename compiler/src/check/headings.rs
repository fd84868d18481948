//! Checks the functions of angles, which are in radians, and turn from `x` towards `y`.

use super::desugaring::{Kept, Preamble};
use super::operators::apply;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Condition, Expr, ExprKind, Type};
use crate::primitive::Comparison;
use crate::primitive::Primitive::{self, Add, Multiply, Subtract};
use crate::syntax::ast::{Argument, Name};

/// A smaller sine or cosine counts as 0, so that a walk along the edge of a plane stays on it.
const TINY: f64 = 1e-14;

pub(super) const NAMES: [&str; 4] = ["angle", "polar", "radians", "rotate"];

impl Checker<'_> {
    /// For one of [`NAMES`].
    pub(super) fn heading(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        use Type::{Float, Vec2};
        let parameters = match name.text.as_str() {
            "angle" => &[("v", Vec2)][..],
            "polar" => &[("length", Float), ("angle", Float)],
            "radians" => &[("degrees", Float)],
            _ => &[("v", Vec2), ("angle", Float)],
        };
        let mut operands = self.exactly_typed(name, arguments, parameters)?;
        let first = operands.remove(0);
        if name.text == "radians" {
            let factor = Expr::float(std::f64::consts::PI / 180.0, span);
            return Ok(apply(Multiply, vec![first, factor], Float, span));
        }
        let mut preamble = Preamble::new(span);
        let first = preamble.keep(self, first);
        let Some(angle) = operands.pop() else {
            return Ok(preamble.giving(angle_of(&first, span)));
        };
        let direction = self.direction(angle);
        if name.text == "polar" {
            return Ok(preamble.giving(apply(Multiply, vec![direction, first.get()], Vec2, span)));
        }
        let direction = preamble.keep(self, direction);
        let product = |own, other| {
            apply(Multiply, vec![part(first.get(), own), part(direction.get(), other)], Float, span)
        };
        let x = apply(Subtract, vec![product(0, 0), product(1, 1)], Float, span);
        let y = apply(Add, vec![product(0, 1), product(1, 0)], Float, span);
        Ok(preamble.giving(Expr::new(ExprKind::Build(vec![(0, x), (1, y)]), Vec2, span)))
    }

    /// The `vec2` of length 1 that points as an angle or a `vec2` does.
    pub(super) fn facing(&mut self, heading: Expr) -> Checked<Expr> {
        if heading.ty != Type::Vec2 {
            let angle = self.convert(heading, &Type::Float)?;
            return Ok(self.direction(angle));
        }
        let span = heading.span;
        let mut preamble = Preamble::new(span);
        let angle = angle_of(&preamble.keep(self, heading), span);
        Ok(self.direction(preamble.giving(angle)))
    }

    /// The `vec2` of length 1 that has this angle.
    fn direction(&mut self, angle: Expr) -> Expr {
        let span = angle.span;
        let mut preamble = Preamble::new(span);
        let angle = preamble.keep(self, angle);
        let parts = ["cos", "sin"].map(|name| {
            let exact = preamble.keep(self, maths(name, vec![angle.get()], span));
            let size = apply(Primitive::Abs, vec![exact.get()], Type::Float, span);
            let is_tiny = apply(
                Primitive::Compare(Comparison::Less),
                vec![size, Expr::float(TINY, span)],
                Type::Bool,
                span,
            );
            let branch = (Condition { binding: None, value: is_tiny }, Expr::float(0.0, span));
            Expr::new(ExprKind::If(vec![branch], Some(exact.get())), Type::Float, span)
        });
        preamble.giving(Expr::new(
            ExprKind::Build(parts.into_iter().enumerate().collect()),
            Type::Vec2,
            span,
        ))
    }
}

fn part(vector: Expr, index: usize) -> Expr {
    let span = vector.span;
    Expr::new(ExprKind::Member(vector, index), Type::Float, span)
}

fn angle_of(vector: &Kept, span: Span) -> Expr {
    maths("atan2", vec![part(vector.get(), 1), part(vector.get(), 0)], span)
}

fn maths(name: &str, operands: Vec<Expr>, span: Span) -> Expr {
    apply(Primitive::named(name), operands, Type::Float, span)
}
