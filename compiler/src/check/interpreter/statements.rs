//! Runs statements, and changes variables and their parts.

use std::sync::Arc;

use super::queries::optional;
use super::{
    Exit, ITEM_STEPS, Interpreter, NotConstant, OUT_OF_RANGE, Outcome, apply, fails, length_of,
    list, varies,
};
use crate::diagnostic::Span;
use crate::hir::{Builtin, Constant, Expr, ExprKind, LocalId, Statement, StatementKind, Type};
use crate::limits;

/// A local, and the indices that lead to a part of it, each with the type that has the part.
type Path<'e> = (LocalId, Vec<(i64, &'e Type)>);

impl Interpreter<'_> {
    pub(super) fn statement(&mut self, statement: &Statement) -> Outcome<()> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Let(local, value) => {
                let value = self.expr(value)?;
                self.bind(*local, value);
            }
            StatementKind::Assign { target, operator, value } => {
                let mut new = self.expr(value)?;
                let path = self.path_of(target)?;
                if let Some(primitive) = operator {
                    let old = self.place(&path, span)?.clone();
                    let result = apply(*primitive, &[(old, &target.ty), (new, &value.ty)], span)?;
                    new = self.convert(result, &target.ty.as_read(), &target.ty, span)?;
                }
                *self.place(&path, span)? = new;
            }
            StatementKind::Expr(expr) => _ = self.expr(expr)?,
            StatementKind::For(clauses, body) => {
                until_break(self.each(&clauses.clauses, span, &mut |it| it.round(body)))?
            }
            StatementKind::While(condition, body, _) => {
                let mut rounds = || {
                    while self.holds(condition)? {
                        self.round(body)?;
                    }
                    Ok(())
                };
                until_break(rounds())?;
            }
            StatementKind::Break => return Err(Exit::Break),
            StatementKind::Continue => return Err(Exit::Continue),
            StatementKind::Return(value) => {
                return Err(Exit::Return(
                    value.as_ref().map_or(Ok(Constant::Zero), |it| self.expr(it))?,
                ));
            }
            StatementKind::Assert(test, _) => self
                .is_true(test)?
                .then_some(())
                .ok_or(fails(span, "An `assert` fails, or a slice runs backwards."))?,
            _ => return Err(varies(span)),
        }
        Ok(())
    }

    fn round(&mut self, body: &Expr) -> Outcome<()> {
        match self.expr(body) {
            Ok(_) | Err(Exit::Continue) => Ok(()),
            Err(exit) => Err(exit),
        }
    }

    fn path_of<'e>(&mut self, target: &'e Expr) -> Outcome<Path<'e>> {
        let (ExprKind::Member(whole, _) | ExprKind::Index(whole, _) | ExprKind::Unwrap(whole)) =
            &*target.kind
        else {
            let ExprKind::Local(local) = *target.kind else { return Err(varies(target.span)) };
            return Ok((local, Vec::new()));
        };
        let mut path = self.path_of(whole)?;
        let index = match &*target.kind {
            ExprKind::Member(_, index) => *index as i64,
            ExprKind::Index(_, index) => self.expr(index)?.as_int(),
            _ => 0,
        };
        path.1.push((index, &whole.ty));
        Ok(path)
    }

    /// Copies whatever is shared with other values on the way there.
    fn place(&mut self, (local, steps): &Path, span: Span) -> Outcome<&mut Constant> {
        let counts: Vec<_> =
            steps.iter().map(|(_, ty)| self.parts_of(&Constant::Zero, ty).0).collect();
        let spent = &mut self.steps;
        let mut place = self.locals.get_mut(*local).and_then(Option::as_mut).ok_or(varies(span))?;
        for (&(index, ty), count) in steps.iter().zip(counts) {
            let is_own = match place {
                Constant::Parts(parts) => Arc::strong_count(parts) == 1,
                Constant::List(items) => Arc::strong_count(items) == 1,
                _ => false,
            };
            *spent += if is_own { 0 } else { ITEM_STEPS * count.max(length_of(place, ty)) };
            if *spent > limits::CONSTANT_STEPS {
                return Err(Exit::Error(NotConstant::TakesTooLong));
            }
            if count > 0 && !matches!(place, Constant::Parts(_)) {
                *place = Constant::Parts((0..count).map(|index| place.part(index)).collect());
            }
            place = match place {
                Constant::Some(inner) => Some(Arc::make_mut(inner)),
                Constant::Parts(parts) => Arc::make_mut(parts).get_mut(index as usize),
                Constant::List(items) => Arc::make_mut(items).get_mut(index as usize),
                _ => None,
            }
            .ok_or(fails(span, "This part does not exist."))?;
        }
        Ok(place)
    }

    pub(super) fn change_list(
        &mut self,
        builtin: Builtin,
        operands: &[Expr],
        span: Span,
    ) -> Outcome {
        let path = self.path_of(&operands[0])?;
        let values = operands[1..].iter().map(|it| self.expr(it)).collect::<Outcome<Vec<_>>>()?;
        let place = self.place(&path, span)?;
        let (mut items, copied) = match std::mem::replace(place, Constant::Zero) {
            Constant::List(items) if Arc::strong_count(&items) > 1 => (items.to_vec(), items.len()),
            Constant::List(items) => (Arc::unwrap_or_clone(items), 0),
            _ => (Vec::new(), 0),
        };
        let index = values.first().map_or(0, |index| index.as_int() as usize);
        let mut moved = 0;
        let mut result = Constant::Zero;
        match builtin {
            Builtin::Push => items.extend(values),
            Builtin::Insert if index <= items.len() => {
                moved = items.len() - index;
                items.insert(index, values[1].clone());
            }
            Builtin::Remove if index < items.len() => {
                moved = items.len() - index;
                result = items.remove(index);
            }
            Builtin::Pop => result = optional(items.pop(), operands[0].ty.item()),
            Builtin::Clear => items.clear(),
            _ => return Err(fails(span, OUT_OF_RANGE)),
        }
        *place = list(items);
        self.spend(ITEM_STEPS * (copied + 1) + moved / ITEM_STEPS)?;
        Ok(result)
    }
}

pub(super) fn until_break(outcome: Outcome<()>) -> Outcome<()> {
    if matches!(outcome, Err(Exit::Break)) { Ok(()) } else { outcome }
}
