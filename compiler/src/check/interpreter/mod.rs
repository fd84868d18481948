//! Runs checked code while the model is compiled, with the result that compiled code would have.

mod lookups;
mod queries;
mod statements;

use std::sync::Arc;

use super::functions::Functions;
use crate::diagnostic::Span;
use crate::hir::{
    Builtin, Call, Clause, Collection, Condition, Constant, Expr, ExprKind, FunctionId, LocalId,
    Model, Query, Type,
};
use crate::limits;
use crate::primitive::{Number, Primitive};

/// What making one item of a list or array counts for, in steps. It bounds their memory.
const ITEM_STEPS: usize = 8;
const OUT_OF_RANGE: &str = "An index or a length is out of range.";

/// Why an expression has no constant value.
pub(super) enum NotConstant {
    Varies(Span),
    /// With what goes wrong.
    Fails(Span, &'static str),
    TakesTooLong,
    /// It calls a function whose body has yet to be checked.
    Needs(FunctionId, Span),
}

/// Why code did not come to its end.
enum Exit {
    Break,
    Continue,
    Return(Constant),
    Error(NotConstant),
}

type Outcome<T = Constant> = Result<T, Exit>;

struct Interpreter<'m> {
    /// None if it takes only operators on literals and constants.
    model: Option<(&'m Model, &'m Functions<'m>)>,
    /// Those of the running function. Any that come from outside the constant have no value.
    locals: Vec<Option<Constant>>,
    steps: usize,
    depth: usize,
}

/// For operators on literals and constants alone. Types depend on this, so it must take no more.
pub(super) fn evaluate(expr: &Expr) -> Result<Constant, NotConstant> {
    run(expr, None)
}

pub(super) fn interpret(
    expr: &Expr,
    model: &Model,
    functions: &Functions,
) -> Result<Constant, NotConstant> {
    run(expr, Some((model, functions)))
}

fn run(expr: &Expr, model: Option<(&Model, &Functions)>) -> Result<Constant, NotConstant> {
    Interpreter { model, locals: Vec::new(), steps: 0, depth: 0 }.expr(expr).map_err(|exit| {
        match exit {
            Exit::Error(reason) => reason,
            _ => NotConstant::Varies(expr.span),
        }
    })
}

fn varies(span: Span) -> Exit {
    Exit::Error(NotConstant::Varies(span))
}

fn fails(span: Span, cause: &'static str) -> Exit {
    Exit::Error(NotConstant::Fails(span, cause))
}

fn int(value: impl Into<i64>) -> Constant {
    Constant::Number(Number::Int(value.into()))
}

fn float(value: f64) -> Constant {
    Constant::Number(Number::Float(value))
}

fn list(items: Vec<Constant>) -> Constant {
    Constant::List(items.into())
}

/// Of an array or a list.
fn length_of(whole: &Constant, ty: &Type) -> usize {
    if let Type::Array(_, length) = *ty { length } else { whole.items().len() }
}

/// On a `vec2` it applies to both coordinates.
fn apply(primitive: Primitive, operands: &[(Constant, &Type)], span: Span) -> Outcome {
    let coordinate = |index| {
        let number = |(value, ty): &(Constant, &Type)| match ty {
            Type::Vec2 => Number::Float(value.part(index).as_float()),
            Type::Float => Number::Float(value.as_float()),
            _ => Number::Int(value.as_int()),
        };
        let numbers = [&operands[0], &operands[operands.len() - 1]].map(number);
        primitive
            .apply(&numbers[..operands.len()])
            .map(Constant::Number)
            .ok_or(fails(span, "It overflows, or divides by zero."))
    };
    if operands.iter().any(|(_, ty)| **ty == Type::Vec2) {
        Ok(Constant::Parts([coordinate(0)?, coordinate(1)?].into()))
    } else {
        coordinate(0)
    }
}

impl Interpreter<'_> {
    fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > limits::CONSTANT_STEPS || self.depth > limits::CONSTANT_DEPTH {
            return Err(Exit::Error(NotConstant::TakesTooLong));
        }
        Ok(())
    }

    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(1)?;
        self.depth += 1;
        let outcome = work(self);
        self.depth -= 1;
        outcome
    }

    fn bind(&mut self, local: LocalId, value: Constant) {
        self.locals.resize(self.locals.len().max(local + 1), None);
        self.locals[local] = Some(value);
    }

    fn expr(&mut self, expr: &Expr) -> Outcome {
        self.nested(|it| it.literal(expr))
    }

    fn is_true(&mut self, test: &Expr) -> Outcome<bool> {
        Ok(self.expr(test)?.as_int() != 0)
    }

    /// What needs no model.
    fn literal(&mut self, expr: &Expr) -> Outcome {
        let is_whole = self.model.is_some();
        Ok(match &*expr.kind {
            ExprKind::Constant(constant) => constant.clone(),
            ExprKind::Convert(inner) => {
                let value = self.expr(inner)?;
                self.convert(value, &inner.ty, &expr.ty, expr.span)?
            }
            ExprKind::Apply(primitive, operands) if is_whole || expr.ty != Type::Vec2 => {
                let first = (self.expr(&operands[0])?, &operands[0].ty);
                match operands.get(1) {
                    Some(second) => {
                        apply(*primitive, &[first, (self.expr(second)?, &second.ty)], expr.span)?
                    }
                    None => apply(*primitive, &[first], expr.span)?,
                }
            }
            ExprKind::Logic { is_and, left, right } => {
                int(if self.is_true(left)? == *is_and { self.is_true(right)? } else { !is_and })
            }
            ExprKind::Block(statements, value)
                if is_whole || statements.is_empty() && value.is_some() =>
            {
                statements.iter().try_for_each(|statement| self.statement(statement))?;
                value.as_ref().map_or(Ok(Constant::Zero), |value| self.expr(value))?
            }
            ExprKind::If(branches, otherwise) if is_whole || otherwise.is_some() => {
                for (condition, value) in branches {
                    if self.holds(condition)? {
                        return self.expr(value);
                    }
                }
                otherwise.as_ref().map_or(Ok(Constant::Zero), |value| self.expr(value))?
            }
            ExprKind::Build(values) => {
                self.spend(ITEM_STEPS * values.len())?;
                let mut parts = vec![Constant::Zero; values.len()];
                for (index, value) in values {
                    parts[*index] = self.expr(value)?;
                }
                Constant::Parts(parts.into())
            }
            ExprKind::Repeat(item, _) if matches!(expr.ty, Type::Array(..)) => {
                Constant::Repeated(self.expr(item)?.into())
            }
            ExprKind::Query(Query::Count, generator)
                if let [
                    Clause::For(_, Collection::Items(Expr { kind, ty: Type::Array(_, count), .. })),
                ] = &generator.clauses.clauses[..]
                    && matches!(**kind, ExprKind::Constant(_)) =>
            {
                int(*count as i64)
            }
            ExprKind::Member(whole, index) => self.expr(whole)?.part(*index),
            ExprKind::Index(items, index) if is_whole || matches!(items.ty, Type::Array(..)) => {
                let whole = self.expr(items)?;
                whole.part(self.index(index, length_of(&whole, &items.ty), expr.span)?)
            }
            _ if is_whole => self.computed(expr)?,
            _ => return Err(varies(expr.span)),
        })
    }

    fn computed(&mut self, expr: &Expr) -> Outcome {
        let span = expr.span;
        Ok(match &*expr.kind {
            ExprKind::Local(local) => {
                self.locals.get(*local).cloned().flatten().ok_or(varies(span))?
            }
            ExprKind::Unwrap(optional) => match self.expr(optional)? {
                Constant::Some(value) => Arc::unwrap_or_clone(value),
                _ => return Err(fails(span, "This is `none`.")),
            },
            ExprKind::Fallback(optional, fallback) => match self.expr(optional)? {
                Constant::Some(value) => self.convert(
                    Arc::unwrap_or_clone(value),
                    optional.ty.without_optional(),
                    &expr.ty,
                    span,
                )?,
                _ => self.expr(fallback)?,
            },
            ExprKind::Equal(left, right) => {
                let values = [self.expr(left)?, self.expr(right)?];
                int(self.are_equal(&values[0], &values[1], &left.ty)?)
            }
            ExprKind::Repeat(item, count) => {
                let item = self.expr(item)?;
                let count = self.index(count, usize::MAX, span)?;
                self.spend(count.saturating_mul(ITEM_STEPS))?;
                list(vec![item; count])
            }
            ExprKind::Call(call @ Call { receiver: None, .. }) => self.call(call, span)?,
            ExprKind::Builtin(builtin, operands) => self.builtin(*builtin, operands, span)?,
            ExprKind::Query(query, generator) => self.query(*query, generator, span)?,
            _ => return Err(varies(span)),
        })
    }

    fn index(&mut self, index: &Expr, length: usize, span: Span) -> Outcome<usize> {
        usize::try_from(self.expr(index)?.as_int())
            .ok()
            .filter(|&it| it < length)
            .ok_or(fails(span, OUT_OF_RANGE))
    }

    fn holds(&mut self, Condition { binding, value }: &Condition) -> Outcome<bool> {
        let Some(local) = binding else { return self.is_true(value) };
        self.model.ok_or(varies(value.span))?;
        let Constant::Some(value) = self.expr(value)? else { return Ok(false) };
        self.bind(*local, Arc::unwrap_or_clone(value));
        Ok(true)
    }

    fn call(&mut self, call: &Call, span: Span) -> Outcome {
        let (model, _) = self
            .model
            .filter(|(_, functions)| functions.can_run(call.function))
            .ok_or(Exit::Error(NotConstant::Needs(call.function, span)))?;
        let function = &model.functions[call.function];
        self.spend(function.locals.len())?;
        let mut locals = vec![None; function.locals.len()];
        for (index, argument) in &call.arguments {
            locals[*index] = Some(self.expr(argument)?);
        }
        let outer = std::mem::replace(&mut self.locals, locals);
        let outcome = self.expr(&function.body);
        self.locals = outer;
        match outcome {
            Err(Exit::Return(value)) => Ok(value),
            // The user has no use for a line of the library.
            Err(Exit::Error(NotConstant::Varies(_))) if function.is_in_library => Err(varies(span)),
            Err(Exit::Error(NotConstant::Fails(_, cause))) if function.is_in_library => {
                Err(fails(span, cause))
            }
            outcome => outcome,
        }
    }

    fn builtin(&mut self, builtin: Builtin, operands: &[Expr], span: Span) -> Outcome {
        use Builtin::*;
        match builtin {
            Push | Pop | Insert | Remove | Clear => self.change_list(builtin, operands, span),
            Lookup(lookup) => self.look_up(lookup, operands, span),
            Length | Normalize | Dot => {
                let first = self.expr(&operands[0])?;
                let second = operands.get(1).map_or(Ok(first.clone()), |it| self.expr(it))?;
                let product = |index| first.part(index).as_float() * second.part(index).as_float();
                let dot = product(0) + product(1);
                match builtin {
                    Dot => Ok(float(dot)),
                    Length => Ok(float(dot.sqrt())),
                    _ if dot > 0.0 => apply(
                        Primitive::Divide,
                        &[(first, &Type::Vec2), (float(dot.sqrt()), &Type::Float)],
                        span,
                    ),
                    _ => Ok(first),
                }
            }
            _ => Err(varies(span)),
        }
    }

    fn convert(&mut self, value: Constant, from: &Type, to: &Type, span: Span) -> Outcome {
        Ok(match (from, to, value) {
            (_, _, value) if from == to => value,
            (Type::Optional(from), Type::Optional(to), Constant::Some(inner)) => {
                Constant::Some(self.convert(Arc::unwrap_or_clone(inner), from, to, span)?.into())
            }
            (Type::Optional(_), ..) => Constant::Zero,
            (_, Type::Optional(to), value) => {
                Constant::Some(self.convert(value, from, to, span)?.into())
            }
            (_, Type::Float, value) => float(value.as_int() as f64),
            (_, Type::Byte, value) if u8::try_from(value.as_int()).is_err() => {
                return Err(fails(span, "A byte holds 0 to 255."));
            }
            (_, Type::Byte | Type::Int, value) => value,
            (&Type::Array(_, length), Type::List(_), array) if self.model.is_some() => {
                self.spend(length * ITEM_STEPS)?;
                list((0..length).map(|index| array.part(index)).collect())
            }
            _ => return Err(varies(span)),
        })
    }

    /// The types of a value's members or items. An array has one for all.
    fn parts_of(&self, whole: &Constant, ty: &Type) -> (usize, Vec<Type>) {
        match (ty, self.model) {
            (Type::Struct(index), Some((model, _))) => {
                let members = &model.structs[*index].members;
                (members.len(), members.iter().map(|(member, _)| member.ty.clone()).collect())
            }
            (Type::Vec2, _) => (2, vec![Type::Float]),
            _ => (length_of(whole, ty), ty.item().into_iter().cloned().collect()),
        }
    }

    fn are_equal(&mut self, left: &Constant, right: &Constant, ty: &Type) -> Outcome<bool> {
        self.spend(1)?;
        Ok(match (ty, left, right) {
            (Type::Optional(inner), Constant::Some(left), Constant::Some(right)) => {
                self.are_equal(left, right, inner)?
            }
            (Type::Optional(_), ..) => left == right,
            (Type::Float, ..) => left.as_float() == right.as_float(),
            (Type::Vec2 | Type::Struct(_) | Type::Array(..) | Type::List(_), ..) => {
                let (count, types) = self.parts_of(left, ty);
                let mut is_equal = count == self.parts_of(right, ty).0;
                for (index, ty) in types.iter().cycle().take(count).enumerate() {
                    is_equal =
                        is_equal && self.are_equal(&left.part(index), &right.part(index), ty)?;
                }
                is_equal
            }
            _ => left.as_int() == right.as_int(),
        })
    }
}
