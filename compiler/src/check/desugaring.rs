//! Helps to spell a short form out in terms of others.

use super::Checker;
use crate::diagnostic::Span;
use crate::hir::{Expr, ExprKind, LocalId, Statement, StatementKind, Type};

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
