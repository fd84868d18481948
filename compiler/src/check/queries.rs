//! Checks collections, generators and the queries over them.

use super::conversions::converted;
use super::desugaring::Preamble;
use super::expressions::Thing;
use super::operators::not;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Clause, Clauses, Collection, Expr, ExprKind, Generator, Query, Type};
use crate::syntax::ast::{self, Argument, Name};

pub(super) const QUERIES: [(&str, Query); 14] = [
    ("count", Query::Count),
    ("sum", Query::Sum),
    ("mean", Query::Mean),
    ("min", Query::Min),
    ("max", Query::Max),
    ("any", Query::Any),
    ("all", Query::All),
    ("pick", Query::Pick),
    ("argmin", Query::ArgMin),
    ("argmax", Query::ArgMax),
    ("weighted_pick", Query::WeightedPick),
    ("sorted", Query::Sorted),
    ("argsort", Query::ArgSort),
    ("shuffled", Query::Shuffled),
];

impl Checker<'_> {
    /// Gives any clauses that must come before a loop over it, and then it and its elements' type.
    fn collection(&mut self, expr: &ast::Expr) -> Checked<(Vec<Clause>, Collection, Type)> {
        match self.thing(expr, None)? {
            Thing::Collection(collection, element) => Ok((Vec::new(), collection, element)),
            Thing::Raster(raster) => Ok(self.values_of_raster(raster, expr.span)),
            Thing::Value(value) => match value.ty.item().map(Type::as_read) {
                Some(item) => {
                    if let ExprKind::Local(local) = *value.kind {
                        self.body.locals[local].other_uses -= 1;
                    }
                    Ok((Vec::new(), Collection::Items(value), item))
                }
                None if value.ty == Type::Int => self.fail(
                    value.span,
                    "A number is not a collection.",
                    "Write a range, such as `0..n`.",
                ),
                None => Err(self.mismatch(value.span, &value.ty, "a collection", None)),
            },
        }
    }

    /// Checks loops and filters, and then `body` with their variables in scope.
    pub(super) fn clauses<T>(
        &mut self,
        written: &[ast::Clause],
        body: impl FnOnce(&mut Self, usize) -> Checked<T>,
    ) -> Checked<(Clauses, T)> {
        self.scoped(|checker| {
            let first_use = checker.body.uses.len();
            let mut element = 0;
            let check = |clause: &ast::Clause| match clause {
                ast::Clause::If(test) => {
                    checker.expect(test, &Type::Bool).map(|it| vec![Clause::If(it)])
                }
                ast::Clause::For(name, collection) => {
                    let collection = checker.collection(collection);
                    let ty = collection.as_ref().map_or(Type::Unknown, |(.., ty)| ty.clone());
                    element = checker.declare_variable(name, ty, false);
                    let (mut clauses, collection, _) = collection?;
                    clauses.push(Clause::For(element, collection));
                    Ok(clauses)
                }
            };
            let clauses: Vec<_> = written.iter().map(check).collect();
            let body = body(checker, element)?;
            let uses = first_use..checker.body.uses.len();
            let clauses = clauses.into_iter().collect::<Checked<Vec<_>>>()?;
            Ok((Clauses { clauses: clauses.into_iter().flatten().collect(), element, uses }, body))
        })
    }

    /// A generator, or a collection that stands for the generator of its elements.
    pub(super) fn generator(
        &mut self,
        source: &ast::Expr,
        item: Option<&Type>,
    ) -> Checked<Generator> {
        let ast::ExprKind::Generator(value, clauses) = &*source.kind else {
            let (before, collection, element) = self.collection(source)?;
            let mut generator = self.generator_over(collection, element, source.span);
            generator.clauses.clauses.splice(..0, before);
            return Ok(generator);
        };
        let (clauses, value) =
            self.clauses(clauses, |checker, element| match (&*value.kind, item) {
                // `count(_ for _ in items)` would otherwise have no name to use.
                (ast::ExprKind::Name(name), _) if name.text == "_" => Ok(Expr::new(
                    ExprKind::Local(element),
                    checker.body.locals[element].ty.clone(),
                    value.span,
                )),
                (_, Some(ty)) => checker.expect(value, ty),
                (_, None) => checker.value(value, None),
            })?;
        Ok(Generator { clauses, value })
    }

    pub(super) fn generator_over(
        &mut self,
        collection: Collection,
        ty: Type,
        span: Span,
    ) -> Generator {
        let element = self.scoped(|checker| checker.declare_local("each", ty.clone(), false));
        let clauses =
            Clauses { clauses: vec![Clause::For(element, collection)], element, uses: 0..0 };
        Generator { clauses, value: Expr::new(ExprKind::Local(element), ty, span) }
    }

    pub(super) fn query_over(
        &mut self,
        query: Query,
        name: &Name,
        source: &ast::Expr,
        span: Span,
    ) -> Checked<Expr> {
        let generator = self.generator(source, None)?;
        let is_generator = matches!(*source.kind, ast::ExprKind::Generator(..));
        match query {
            Query::ArgMin | Query::ArgMax | Query::ArgSort | Query::WeightedPick
                if !is_generator =>
            {
                let hint = format!(
                    "For an index, write `{}(items[i] for i in 0..count(items))`.",
                    name.text
                );
                self.fail(
                    span,
                    format!("`{}` takes a generator: `value for x in collection`.", name.text),
                    hint,
                )
            }
            // Counting bools that pass a filter is what it seems, and so is the length of a generic
            // function's list.
            Query::Count
                if generator.value.ty == Type::Bool
                    && (!matches!(*generator.value.kind, ExprKind::Local(_))
                        || generator.clauses.clauses.len() == 1
                            && self.type_arguments.is_empty()) =>
            {
                let hint = "Put the test after `if`, as in `count(p for p in Person if p.sick)`.";
                self.fail(
                    generator.value.span,
                    "`count` would count these bools whether they are true or false.",
                    hint,
                )
            }
            _ => self.query(query, generator, span),
        }
    }

    pub(super) fn sample(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let operands = self.exactly(name, arguments, &["count", "collection"])?;
        let count = self.expect(operands[0], &Type::Int)?;
        let mut preamble = Preamble::new(span);
        let count = preamble.keep(self, count);
        let generator = self.generator(operands[1], None)?;
        Ok(preamble.giving(self.query(Query::Sample(count.local), generator, span)?))
    }

    pub(super) fn is_empty(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let source = self.exactly(name, arguments, &["collection"])?[0];
        let generator = self.generator(source, None)?;
        // A loop over a kind of agent would list them all first.
        if matches!(
            generator.clauses.clauses[..],
            [Clause::For(_, Collection::Agents(_) | Collection::Links(_))]
        ) {
            let count = self.query(Query::Count, generator, span)?;
            return self.equal(count, Expr::zero(Type::Int, span), span);
        }
        let value = Expr::int(1, Type::Bool, span);
        Ok(not(self.query(Query::Any, Generator { value, ..generator }, span)?, span))
    }

    pub(super) fn query(
        &mut self,
        query: Query,
        Generator { clauses, value }: Generator,
        span: Span,
    ) -> Checked<Expr> {
        let element = self.body.locals[clauses.element].ty.clone();
        let value = match query {
            Query::Count | Query::Pick | Query::Collect | Query::Shuffled | Query::Sample(_) => {
                value
            }
            Query::Any | Query::All => self.convert(value, &Type::Bool)?,
            Query::Sum | Query::Mean if value.ty == Type::Vec2 => value,
            Query::Mean | Query::WeightedPick => {
                converted(self.require_number(value)?, &Type::Float)
            }
            _ if value.ty == Type::Date && query != Query::Sum => value,
            _ => self.require_number(value)?,
        };
        let ty = match query {
            Query::Count => Type::Int,
            Query::Sum | Query::Any | Query::All => value.ty.clone(),
            Query::Mean | Query::Min | Query::Max | Query::Pick => value.ty.clone().optional(),
            Query::ArgMin | Query::ArgMax | Query::WeightedPick => element.optional(),
            Query::Collect | Query::Sorted | Query::Shuffled | Query::Sample(_) => {
                Type::List(value.ty.clone().into())
            }
            Query::ArgSort => Type::List(element.into()),
        };
        Ok(Expr::new(ExprKind::Query(query, Generator { clauses, value }), ty, span))
    }
}
