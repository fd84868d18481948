//! Checks expressions.

use abmc_runtime::space::Topology;

use super::conversions::converted;
use super::interpreter::evaluate;
use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Builtin, Collection, Expr, ExprKind, Query, Type};
use crate::limits;
use crate::syntax::ast::{self, ExprKind as Syntax};

/// What an expression stands for. A collection becomes a list only if it is used as a value.
pub(super) enum Thing {
    Value(Expr),
    /// With the type of its elements.
    Collection(Collection, Type),
    Raster(usize),
}

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &ast::Expr, ty: &Type) -> Checked<Expr> {
        let value = self.expr(expr, Some(ty))?;
        self.convert(value, ty)
    }

    /// An expression that must give something.
    pub(super) fn value(&mut self, expr: &ast::Expr, expected: Option<&Type>) -> Checked<Expr> {
        match self.expr(expr, expected)? {
            value if value.ty == Type::Nothing => {
                Err(self.mismatch(value.span, &value.ty, "a value", None))
            }
            value => Ok(value),
        }
    }

    /// `expected` only guides literals and variants; the caller converts.
    pub(super) fn expr(&mut self, expr: &ast::Expr, expected: Option<&Type>) -> Checked<Expr> {
        let thing = self.thing(expr, expected)?;
        let value = self.as_value(thing, expr.span)?;
        let ty = value.ty.as_read();
        Ok(converted(value, &ty))
    }

    /// The value keeps its stored type, so that it can still be assigned to.
    pub(super) fn as_value(&mut self, thing: Thing, span: Span) -> Checked<Expr> {
        match thing {
            Thing::Value(value) => Ok(value),
            Thing::Raster(raster) => self.refuse_raster_as_value(raster, span),
            Thing::Collection(collection, element) => {
                let generator = self.generator_over(collection, element, span);
                self.query(Query::Collect, generator, span)
            }
        }
    }

    pub(super) fn place_or_value(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        let thing = self.thing(expr, None)?;
        self.as_value(thing, expr.span)
    }

    pub(super) fn thing(&mut self, expr: &ast::Expr, expected: Option<&Type>) -> Checked<Thing> {
        if self.body.expression_depth == limits::EXPRESSION_DEPTH {
            let message =
                format!("This expression is more than {} levels deep.", limits::EXPRESSION_DEPTH);
            return self.fail(expr.span, message, "Split it with `let`.");
        }
        self.body.size += 1;
        self.body.expression_depth += 1;
        let reads = self.reads_so_far();
        let thing = self.thing_within_limits(expr, expected);
        self.body.expression_depth -= 1;
        let thing = thing?;
        self.note_type_of(expr, &thing);
        if let Thing::Value(Expr { ty: Type::Entity(_), .. })
        | Thing::Collection(_, Type::Entity(_)) = &thing
        {
            self.require_world(expr.span)?;
        }
        Ok(match thing {
            Thing::Value(value) => Thing::Value(self.or_target(value, reads)),
            collection => collection,
        })
    }

    fn thing_within_limits(&mut self, expr: &ast::Expr, expected: Option<&Type>) -> Checked<Thing> {
        let span = expr.span;
        let value = match &*expr.kind {
            Syntax::Name(name) => return self.name(name, expected),
            Syntax::Call(callee, arguments) => return self.call(callee, arguments, span),
            Syntax::Member(whole, name) => {
                return match self.thing(whole, None)? {
                    Thing::Collection(Collection::Variants(index), _) => {
                        self.variant(index, name, span)
                    }
                    Thing::Collection(Collection::Regions(kind), _)
                        if self.model.topology(kind).count() == 1 =>
                    {
                        let hint = format!(
                            "Name its one region: `{}[0].{}`.",
                            self.model.regions[kind].0.name, name.text
                        );
                        self.fail(span, format!("A kind has no `{}`.", name.text), hint)
                    }
                    Thing::Collection(..) => {
                        let hint = format!(
                            "Ask each in turn, as in `sum(one.{} for one in …)`.",
                            name.text
                        );
                        self.fail(span, format!("A collection has no `{}`.", name.text), hint)
                    }
                    Thing::Raster(raster) => {
                        self.raster_member(raster, name, span).map(Thing::Value)
                    }
                    Thing::Value(whole) => self.member(whole, name),
                };
            }
            Syntax::Range(low, high) => {
                let low = self.expect(low, &Type::Int);
                let high = self.expect(high, &Type::Int);
                return Ok(Thing::Collection(Collection::Range(low?, high?), Type::Int));
            }
            Syntax::Int(value) => self.integer(*value, span)?,
            Syntax::Float(value) => Expr::float(*value, span),
            Syntax::Bool(value) => Expr::int((*value).into(), Type::Bool, span),
            Syntax::String(pieces, _) if pieces.len() == 1 => {
                Expr::int(self.model.intern(&pieces[0]), Type::String, span)
            }
            Syntax::String(..) => {
                let message = "Only `print` and `assert` can put values into a string.";
                return self.fail(span, message, "Write `{{` and `}}` for plain braces.");
            }
            Syntax::None => Expr::zero(Type::none(), span),
            Syntax::This => self.this(span)?,
            Syntax::Index(whole, indices) => self.index(whole, indices, span)?,
            Syntax::Negate(operand) => self.negate(operand, span)?,
            Syntax::Not(operand) => super::operators::not(self.expect(operand, &Type::Bool)?, span),
            Syntax::Unwrap(optional) => self.unwrap(optional, span)?,
            Syntax::Binary(operator, left, right) => self.binary(*operator, left, right, span)?,
            Syntax::Logic { is_and, left, right } => {
                let left = self.expect(left, &Type::Bool);
                let right = self.expect(right, &Type::Bool);
                Expr::new(
                    ExprKind::Logic { is_and: *is_and, left: left?, right: right? },
                    Type::Bool,
                    span,
                )
            }
            Syntax::Fallback(optional, fallback) => {
                self.fallback(optional, fallback, expected, span)?
            }
            Syntax::Items(items) => {
                self.items(items, expected.map(Type::without_optional), span)?
            }
            Syntax::Repeat(item, count) => {
                self.repeat(item, count, expected.map(Type::without_optional), span)?
            }
            Syntax::Generator(..) => {
                let generator =
                    self.generator(expr, expected.and_then(|ty| ty.without_optional().item()))?;
                self.query(Query::Collect, generator, span)?
            }
            Syntax::If(..) | Syntax::Match(..) | Syntax::Keyed(..) => {
                self.body.value_depth += 1;
                let value = self.branching(expr, Some(expected));
                self.body.value_depth -= 1;
                value?
            }
            Syntax::Spawn { kind, fields, region } => {
                self.spawn(kind, fields, region.as_ref(), span)?
            }
        };
        Ok(Thing::Value(value))
    }

    pub(super) fn integer(&mut self, value: i128, span: Span) -> Checked<Expr> {
        match i64::try_from(value) {
            Ok(value) => Ok(Expr::int(value, Type::Int, span)),
            Err(_) => self.fail(
                span,
                "This number is too large for an int.",
                "An int has 64 bits. Add `.0` to make it a float.",
            ),
        }
    }

    fn index(&mut self, whole: &ast::Expr, indices: &[ast::Expr], span: Span) -> Checked<Expr> {
        let whole = match self.thing(whole, None)? {
            Thing::Collection(Collection::Regions(kind), ty) => {
                let indices: Vec<_> = indices
                    .iter()
                    .map(|index| self.expect(index, &Type::Int))
                    .collect::<Checked<_>>()?;
                let is_lattice = matches!(self.model.topology(kind), Topology::Lattice(_));
                if indices.len() == 2 && !is_lattice && !self.broken_topologies.contains(&kind) {
                    return self.fail(
                        span,
                        "Only regions on a grid have an `x` and a `y`.",
                        "Give the region's id alone.",
                    );
                }
                return Ok(Expr::new(ExprKind::Builtin(Builtin::RegionAt, indices), ty, span));
            }
            Thing::Raster(raster) => return self.raster_cell(raster, indices, span),
            Thing::Collection(Collection::Agents(_), _) => {
                return self.fail(
                    span,
                    "Agents cannot be looked up by number.",
                    "Keep a reference to the agent, or `pick` one.",
                );
            }
            thing => self.as_value(thing, whole.span)?,
        };
        if indices.len() == 2 && whole.ty.item().is_some() {
            return self.fail(
                span,
                "An array or list takes one index.",
                "Write `rows[y][x]` for an array of arrays.",
            );
        }
        self.item(whole, &indices[0], span)
    }

    fn unwrap(&mut self, optional: &ast::Expr, span: Span) -> Checked<Expr> {
        let optional = self.place_or_value(optional)?;
        match optional.ty.clone() {
            Type::Optional(inner) if *inner == Type::Never => {
                self.fail(span, "This is always `none`.", "Remove the `!`.")
            }
            Type::Optional(inner) => Ok(Expr::new(ExprKind::Unwrap(optional), *inner, span)),
            _ => Ok(self.needlessly_opened(optional, "!", span)),
        }
    }

    /// `whole` ends with the operator and what belongs to it.
    pub(super) fn needlessly_opened(&mut self, value: Expr, operator: &str, whole: Span) -> Expr {
        let mut warning = Diagnostic::warning(value.span, "This is never `none`.")
            .hint(format!("The `{operator}` after it is not needed."));
        let rest = Span { start: value.span.end, ..whole };
        if self.source.text().get(rest.range()).is_some_and(|it| it.trim().starts_with(operator)) {
            warning = warning.fix(rest, "");
        }
        self.report(warning);
        value
    }

    fn item_of(&mut self, item: &ast::Expr, expected: Option<&Type>) -> Checked<Expr> {
        match expected.and_then(Type::item) {
            Some(ty) => self.expect(item, ty),
            None => self.value(item, None),
        }
    }

    fn items(&mut self, items: &[ast::Expr], expected: Option<&Type>, span: Span) -> Checked<Expr> {
        if items.is_empty() {
            return match expected {
                Some(ty @ (Type::List(_) | Type::Array(_, 0))) => Ok(Expr::zero(ty.clone(), span)),
                Some(Type::Unknown) => Err(Reported),
                _ => self.fail(
                    span,
                    "It is not clear what this list will hold.",
                    "Say so, as in `var items: list<int> = []`.",
                ),
            };
        }
        let values =
            items.iter().map(|item| self.item_of(item, expected)).collect::<Checked<_>>()?;
        let (values, item) = self.unify(values, "items")?;
        let ty = self.array_type(item, values.len() as i64, span)?;
        Ok(Expr::new(ExprKind::Build(values.into_iter().enumerate().collect()), ty, span))
    }

    /// The length of an array or list, for which an enum may stand.
    pub(super) fn length(&mut self, count: &ast::Expr) -> Checked<Expr> {
        match self.thing(count, Some(&Type::Int))? {
            Thing::Collection(Collection::Variants(index), _) => {
                self.integer(self.model.enums[index].shape.variants.len() as i128, count.span)
            }
            thing => {
                let value = self.as_value(thing, count.span)?;
                self.convert(value, &Type::Int)
            }
        }
    }

    /// `[item; count]` is an array if its length is constant and no list is asked for.
    fn repeat(
        &mut self,
        item: &ast::Expr,
        count: &ast::Expr,
        expected: Option<&Type>,
        span: Span,
    ) -> Checked<Expr> {
        let item = self.item_of(item, expected)?;
        let count = self.length(count)?;
        let ty = match evaluate(&count) {
            Ok(length) if !matches!(expected, Some(Type::List(_))) => {
                self.array_type(item.ty.clone(), length.as_int(), count.span)?
            }
            _ => Type::List(item.ty.clone().into()),
        };
        Ok(Expr::new(ExprKind::Repeat(item, count), ty, span))
    }
}
