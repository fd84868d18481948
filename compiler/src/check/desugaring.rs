//! Helps to spell a short form out in terms of others.

use super::Checker;
use super::conversions::converted;
use super::operators::apply;
use crate::diagnostic::Span;
use crate::hir::{
    Builtin, Condition, Expr, ExprKind, LocalId, Lookup, Statement, StatementKind, Type,
};
use crate::primitive::{Comparison, Primitive};

/// The statements that come before a value.
pub(super) struct Preamble {
    statements: Vec<Statement>,
    span: Span,
}

/// A value that has been worked out once, and can be used often.
pub(super) struct Kept {
    pub local: LocalId,
    ty: Type,
    span: Span,
}

impl Kept {
    pub fn get(&self) -> Expr {
        Expr::new(ExprKind::Local(self.local), self.ty.clone(), self.span)
    }
}

impl Preamble {
    pub fn new(span: Span) -> Self {
        Self { statements: Vec::new(), span }
    }

    pub fn keep(&mut self, checker: &mut Checker, value: Expr) -> Kept {
        let (ty, span) = (value.ty.clone(), value.span);
        let local = checker.scoped(|checker| checker.declare_local("kept", ty.clone(), false));
        self.push(StatementKind::Let(local, value));
        Kept { local, ty, span }
    }

    pub fn push(&mut self, kind: StatementKind) {
        self.statements.push(Statement { kind, span: self.span });
    }

    pub fn giving(self, value: Expr) -> Expr {
        let ty = value.ty.clone();
        Expr::new(ExprKind::Block(self.statements, Some(value)), ty, self.span)
    }

    pub fn ending_with(mut self, last: StatementKind) -> StatementKind {
        self.push(last);
        StatementKind::Expr(Expr::new(
            ExprKind::Block(self.statements, None),
            Type::Nothing,
            self.span,
        ))
    }
}

pub(super) fn looked_up(lookup: Lookup, operands: Vec<Expr>, ty: Type, span: Span) -> Expr {
    Expr::new(ExprKind::Builtin(Builtin::Lookup(lookup), operands), ty, span)
}

/// Whether the answer to a [`Lookup`] is one, and not -1 or NaN.
pub(super) fn is_answer(answer: Expr) -> Expr {
    let span = answer.span;
    let least = match answer.ty {
        Type::Float => Expr::float(f64::NEG_INFINITY, span),
        _ => Expr::int(0, Type::Int, span),
    };
    apply(Primitive::Compare(Comparison::GreaterOrEqual), vec![answer, least], Type::Bool, span)
}

impl Checker<'_> {
    /// What `then` makes of the answer to a [`Lookup`], or `none`.
    pub(super) fn if_answered(&mut self, answer: Expr, then: impl FnOnce(Expr) -> Expr) -> Expr {
        let span = answer.span;
        let mut preamble = Preamble::new(span);
        let answer = preamble.keep(self, answer);
        let condition = Condition { binding: None, value: is_answer(answer.get()) };
        let value = then(answer.get());
        let ty = value.ty.clone().optional();
        let branches = vec![(condition, converted(value, &ty))];
        let choice = ExprKind::If(branches, Some(Expr::zero(ty.clone(), span)));
        preamble.giving(Expr::new(choice, ty, span))
    }
}
