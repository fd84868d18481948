//! Checks the indices, slices and methods of lists and arrays.

use super::conversions::converted;
use super::desugaring::Preamble;
use super::expressions::Thing;
use super::names::no_such;
use super::operators::apply;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{
    Builtin, Collection, Counter, Expr, ExprKind, Query, StatementKind, Template, Type,
};
use crate::primitive::{Comparison, Primitive};
use crate::syntax::ast::{self, Argument, Name};

impl Checker<'_> {
    /// `whole[index]`, which is a slice if the index is a range.
    pub(super) fn item(&mut self, whole: Expr, index: &ast::Expr, span: Span) -> Checked<Expr> {
        let Some(item) = whole.ty.item().cloned() else {
            return Err(self.mismatch(whole.span, &whole.ty, "an array or a list", None));
        };
        let uses_before = self.body.uses.len();
        let index = match self.thing(index, Some(&self.type_of_index(index)))? {
            Thing::Collection(Collection::Range(start, end), _) => {
                let mut preamble = Preamble::new(span);
                let whole = self.kept_if_needed(whole, uses_before, &mut preamble);
                let range = self.forward_range([start, end], &mut preamble, span);
                let mut generator = self.generator_over(range, Type::Int, span);
                let value = Expr::new(ExprKind::Index(whole, generator.value), item.clone(), span);
                generator.value = converted(value, &item.as_read());
                return Ok(preamble.giving(self.query(Query::Collect, generator, span)?));
            }
            thing => self.as_value(thing, index.span)?,
        };
        let index = self.position(index, &whole.ty)?;
        let kind = match (&*whole.kind, &whole.ty) {
            (&ExprKind::Counter(Counter { first, .. }), &Type::Array(_, groups)) => {
                ExprKind::Counter(Counter { first, group: Some((index, groups)) })
            }
            _ => ExprKind::Index(whole, index),
        };
        Ok(Expr::new(kind, item, span))
    }

    /// Python's `xs[0:-1]` would otherwise give nothing, and say nothing.
    fn forward_range(
        &mut self,
        ends: [Expr; 2],
        preamble: &mut Preamble,
        span: Span,
    ) -> Collection {
        let [start, end] = ends.map(|it| preamble.keep(self, it));
        let ends = || vec![start.get(), end.get()];
        let is_forward =
            apply(Primitive::Compare(Comparison::LessOrEqual), ends(), Type::Bool, span);
        let pieces = ["the slice ", "..", " ends before it begins"].map(str::to_owned).into();
        preamble.push(StatementKind::Assert(is_forward, Template { pieces, values: ends() }));
        Collection::Range(start.get(), end.get())
    }

    /// A variant wins over a kind of the same name, which is never an index.
    fn type_of_index(&self, index: &ast::Expr) -> Type {
        match &*index.kind {
            ast::ExprKind::Name(name)
                if let Some(&[(only, _)]) =
                    self.variants.get(name.text.as_str()).map(Vec::as_slice) =>
            {
                Type::Enum(only)
            }
            _ => Type::Int,
        }
    }

    /// An int, or a variant of an enum for which the array has room.
    fn position(&mut self, index: Expr, whole: &Type) -> Checked<Expr> {
        let Type::Enum(id) = index.ty else { return self.convert(index, &Type::Int) };
        let declared = &self.model.enums[id];
        let variants = declared.shape.variants.len();
        match *whole {
            Type::Array(ref item, length) if length < variants => self.fail(
                index.span,
                format!(
                    "`{}` has {variants} variants, but the array has {length} items.",
                    declared.name
                ),
                format!("`[{}; {}]` has an item for each.", self.model.spell(item), declared.name),
            ),
            _ => Ok(converted(index, &Type::Int)),
        }
    }

    /// A list comes before its other operands, but needs no copy if the order cannot matter.
    fn kept_if_needed(&mut self, list: Expr, uses_before: usize, preamble: &mut Preamble) -> Expr {
        if is_named(&list) && self.body.uses.len() == uses_before {
            list
        } else {
            preamble.keep(self, list).get()
        }
    }

    pub(super) fn list_method(
        &mut self,
        list: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        const METHODS: [&str; 6] = ["push", "pop", "insert", "remove", "clear", "contains"];
        let item = list.ty.item().cloned().expect("the receiver has items");
        let index = ("index", Type::Int);
        let value = ("item", item.clone());
        let (builtin, parameters, result) = match name.text.as_str() {
            "contains" => return self.contains(list, name, arguments, span),
            "push" => (Builtin::Push, vec![value], Type::Nothing),
            "pop" if !arguments.is_empty() => {
                return self.fail(
                    span,
                    "`pop` takes the last item.",
                    "Write `remove(index)` for another.",
                );
            }
            "pop" => (Builtin::Pop, vec![], item.optional()),
            "insert" => (Builtin::Insert, vec![index, value], Type::Nothing),
            "remove" => (Builtin::Remove, vec![index], item),
            "clear" => (Builtin::Clear, vec![], Type::Nothing),
            "sort" | "shuffle" | "append" | "reverse" => {
                let hint =
                    "`push` adds an item. `sorted(items)` and `shuffled(items)` give new lists.";
                return self.fail(name.span, format!("A list has no `{}`.", name.text), hint);
            }
            "len" | "length" | "size" => {
                let message = format!("A list has no `{}`.", name.text);
                return self.refuse_length(message, name, list.span, span);
            }
            _ => return Err(self.report(no_such(&self.model.spell(&list.ty), name, &METHODS))),
        };
        if matches!(list.ty, Type::Array(..)) {
            let hint = "Declare a list, as in `var items: list<int> = [1, 2]`.";
            return self.fail(span, "An array always has the same length.", hint);
        }
        let mut operands = self.exactly_typed(name, arguments, &parameters)?;
        self.note_write(&list)?;
        operands.insert(0, list);
        Ok(Expr::new(ExprKind::Builtin(builtin, operands), result, span))
    }

    /// `items.contains(x)` is `any(item == x for item in items)`.
    fn contains(
        &mut self,
        list: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let item = list.ty.item().map(Type::as_read).expect("the receiver has items");
        let uses_before = self.body.uses.len();
        let wanted = self.exactly_typed(name, arguments, &[("item", item.clone())])?.remove(0);
        let mut preamble = Preamble::new(span);
        let list = self.kept_if_needed(list, uses_before, &mut preamble);
        let wanted = preamble.keep(self, wanted).get();
        let mut generator = self.generator_over(Collection::Items(list), item, span);
        generator.value = self.equal(generator.value, wanted, span)?;
        Ok(preamble.giving(self.query(Query::Any, generator, span)?))
    }
}

/// Whether it only names a value, and works nothing out.
fn is_named(value: &Expr) -> bool {
    match &*value.kind {
        ExprKind::Field(whole, _) | ExprKind::Member(whole, _) => is_named(whole),
        kind => matches!(kind, ExprKind::Local(_) | ExprKind::Global(_) | ExprKind::Constant(_)),
    }
}
