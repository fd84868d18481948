//! Runs loops, and the queries that draw nothing.

use abmc_runtime::execution::sort_key;

use super::statements::until_break;
use super::{
    Exit, ITEM_STEPS, Interpreter, Outcome, apply, fails, float, int, length_of, list, varies,
};
use crate::diagnostic::Span;
use crate::hir::{Clause, Collection, Constant, ExprKind, Generator, Query, Type};
use crate::primitive::Primitive;

/// One that is optional already is not wrapped again.
pub(super) fn optional(value: Option<Constant>, ty: Option<&Type>) -> Constant {
    match (value, ty) {
        (None, _) => Constant::Zero,
        (Some(value), Some(Type::Optional(_))) => value,
        (Some(value), _) => Constant::Some(value.into()),
    }
}

impl Interpreter<'_> {
    /// Runs `body` for each combination that passes the filters.
    pub(super) fn each(
        &mut self,
        clauses: &[Clause],
        span: Span,
        body: &mut dyn FnMut(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let (local, collection, rest) = match clauses.split_first() {
            None => return body(self),
            Some((Clause::If(test), rest)) if self.is_true(test)? => {
                return self.nested(|it| it.each(rest, span, body));
            }
            Some((Clause::If(_), _)) => return Ok(()),
            Some((Clause::For(local, collection), rest)) => (*local, collection, rest),
        };
        let (mut indices, whole) = self.elements(collection, span)?;
        indices.try_for_each(|index| {
            self.bind(local, whole.as_ref().map_or(int(index), |whole| whole.part(index as usize)));
            self.nested(|it| it.each(rest, span, body))
        })
    }

    /// Indices, and what they index unless they are the elements themselves.
    fn elements(
        &mut self,
        collection: &Collection,
        span: Span,
    ) -> Outcome<(std::ops::Range<i64>, Option<Constant>)> {
        Ok(match (collection, self.model) {
            (Collection::Range(start, end), _) => {
                (self.expr(start)?.as_int()..self.expr(end)?.as_int(), None)
            }
            (Collection::Variants(index), Some((model, _))) => {
                (0..model.enums[*index].shape.variants.len() as i64, None)
            }
            (Collection::Items(items), _) => {
                let whole = self.expr(items)?;
                (0..length_of(&whole, &items.ty) as i64, Some(whole))
            }
            _ => return Err(varies(span)),
        })
    }

    fn each_value(
        &mut self,
        generator: &Generator,
        span: Span,
        mut visit: impl FnMut(&mut Self, Constant) -> Outcome<()>,
    ) -> Outcome<()> {
        self.each(&generator.clauses.clauses, span, &mut |it| {
            let value = it.expr(&generator.value)?;
            visit(it, value)
        })
    }

    pub(super) fn query(&mut self, query: Query, generator: &Generator, span: Span) -> Outcome {
        let ty = &generator.value.ty;
        match query {
            Query::Count
                if let ([Clause::For(_, items @ Collection::Items(_))], ExprKind::Local(_)) =
                    (&generator.clauses.clauses[..], &*generator.value.kind) =>
            {
                Ok(int(self.elements(items, span)?.0.end))
            }
            Query::Count => self.fold(generator, span, None).map(|(_, count)| int(count)),
            Query::Sum => {
                Ok(self.fold(generator, span, Some(Primitive::Add))?.0.unwrap_or(Constant::Zero))
            }
            Query::Mean => {
                let (total, count) = self.fold(generator, span, Some(Primitive::Add))?;
                let mean = total.map(|total| {
                    apply(
                        Primitive::Divide,
                        &[(total, ty), (float(count as f64), &Type::Float)],
                        span,
                    )
                });
                Ok(optional(mean.transpose()?, None))
            }
            Query::Min => Ok(optional(self.fold(generator, span, Some(Primitive::Min))?.0, None)),
            Query::Max => Ok(optional(self.fold(generator, span, Some(Primitive::Max))?.0, None)),
            Query::Any | Query::All => {
                let mut answer = query == Query::All;
                until_break(self.each_value(generator, span, |_, value| {
                    answer = value.as_int() != 0;
                    if answer == (query == Query::Any) { Err(Exit::Break) } else { Ok(()) }
                }))?;
                Ok(int(answer))
            }
            Query::Collect | Query::Sorted | Query::ArgSort => self.collect(query, generator, span),
            Query::ArgMin | Query::ArgMax => {
                Err(fails(span, "`argmin` and `argmax` draw to break ties. Use `argsort`."))
            }
            Query::Pick | Query::WeightedPick | Query::Shuffled | Query::Sample(_) => {
                Err(varies(span))
            }
        }
    }

    /// Combines the values, and counts them.
    fn fold(
        &mut self,
        generator: &Generator,
        span: Span,
        primitive: Option<Primitive>,
    ) -> Outcome<(Option<Constant>, i64)> {
        let ty = &generator.value.ty;
        let (mut result, mut count) = (None, 0);
        self.each_value(generator, span, |_, value| {
            count += 1;
            if let Some(primitive) = primitive {
                let start =
                    if primitive == Primitive::Add { Constant::Zero } else { value.clone() };
                result = Some(apply(
                    primitive,
                    &[(result.take().unwrap_or(start), ty), (value, ty)],
                    span,
                )?);
            }
            Ok(())
        })?;
        Ok((result, count))
    }

    fn collect(&mut self, query: Query, generator: &Generator, span: Span) -> Outcome {
        let is_float = generator.value.ty == Type::Float;
        let mut keyed = Vec::new();
        self.each_value(generator, span, |it, value| {
            let bits = if is_float { value.as_float().to_bits() } else { value.as_int() as u64 };
            let element =
                it.locals[generator.clauses.element].clone().filter(|_| query == Query::ArgSort);
            keyed.push((sort_key(bits, is_float), element.unwrap_or(value)));
            it.spend(ITEM_STEPS)
        })?;
        if query != Query::Collect {
            keyed.sort_by_key(|(key, _)| *key);
        }
        Ok(list(keyed.into_iter().map(|(_, item)| item).collect()))
    }
}
