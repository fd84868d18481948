//! Passes a collection to an inlined function without building the list that it declares.
//!
//! `diffuse(own, p.heat for p in neighbors, rate)` then loops over the neighbours themselves.

use std::cell::Cell;

use abmc_runtime::abi::Kind;

use super::queries::plain_collection;
use super::sequences::{Items, Sequence};
use super::{Lowerer, Value, index_of};
use crate::hir::{
    Call, Clause, Collection, Expr, ExprKind, FieldId, Generator, LocalId, Query, Type, Use,
};
use crate::ir::Base;
use crate::layout::Attribute;

/// A list whose items are worked out from a collection's elements as they are needed.
pub(super) struct View {
    pub elements: Sequence,
    projections: Vec<Projection>,
    /// Whether equal items cannot be told apart, so that sorting them hides their order.
    has_plain_ties: bool,
    /// Whether any code so far could notice the order of the items.
    pub shows_order: Cell<bool>,
}

/// One stage from an element to an item. None can fail, or costs more than a load.
#[derive(Clone)]
enum Projection {
    Field(Kind, FieldId),
    ToFloat,
}

/// The stages of a value that is the element, or one of its fields.
fn projections_of(value: &Expr, element: LocalId) -> Option<Vec<Projection>> {
    let (inner, last) = match (&*value.kind, &value.ty) {
        (ExprKind::Local(local), _) if *local == element => return Some(Vec::new()),
        (ExprKind::Convert(inner), Type::Float) => (inner, Projection::ToFloat),
        (ExprKind::Field(entity, field), ty)
            if !ty.is_aggregate() && matches!(*entity.kind, ExprKind::Local(_)) =>
        {
            let Type::Entity(kind) = entity.ty else { return None };
            (entity, Projection::Field(kind, *field))
        }
        _ => return None,
    };
    Some([projections_of(inner, element)?, vec![last]].concat())
}

impl Sequence {
    pub(super) fn is_view_in_any_order(&self) -> bool {
        matches!(&self.items, Items::View(view) if !view.shows_order.get())
    }
}

impl Lowerer<'_> {
    /// Works out the argument of a parameter, if the callee only goes through it and nothing can
    /// change it meanwhile. Gives the callee's local too.
    pub(super) fn view(
        &mut self,
        call: &Call,
        parameter: usize,
        argument: &Expr,
    ) -> Option<(LocalId, Sequence)> {
        let callee = &self.model.functions[call.function];
        let local = parameter + usize::from(callee.owner.is_some());
        let ExprKind::Query(Query::Collect, generator) = &*argument.kind else { return None };
        let [Clause::For(element, collection)] = &generator.clauses.clauses[..] else {
            return None;
        };
        let projections = projections_of(&generator.value, *element)?;
        let only_reads = |(found, _): &(Use, _)| match *found {
            Use::Call(function) => self.model.functions[function].changes.is_empty(),
            _ => false,
        };
        // The agents of a list may be dead, which is a run error to read.
        let is_indexed = matches!(
            collection,
            Collection::Regions(_)
                | Collection::Agents(_)
                | Collection::Around(..)
                | Collection::Inward(_)
                | Collection::At(..)
                | Collection::Partners(..)
        );
        let is_possible = is_indexed
            && callee.is_inlined()
            && callee.changes.is_empty()
            && callee.locals[local].other_uses == 0
            && self.source_function().uses[call.uses.clone()].iter().all(only_reads);
        is_possible.then(|| {
            let elements = self.at(argument.span, |lowerer| lowerer.sequence(collection, &(0..0)));
            let has_plain_ties = generator.value.ty == Type::Int
                || matches!(projections.last(), Some(Projection::ToFloat));
            let view = View {
                elements: elements.clone(),
                projections,
                has_plain_ties,
                shows_order: false.into(),
            };
            (local, Sequence { items: Items::View(view.into()), ..elements })
        })
    }

    /// That which stands for this list, if any does.
    pub(super) fn view_of(&self, list: &Expr) -> Option<Sequence> {
        let ExprKind::Local(local) = *list.kind else { return None };
        self.frame().views.iter().find(|(known, _)| *known == local).map(|(_, view)| view.clone())
    }

    /// Lowers a sort of a generator's values.
    pub(super) fn hiding_order<T>(
        &mut self,
        generator: &Generator,
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let view = match plain_collection(generator) {
            Some(Collection::Items(list)) => self.view_of(list),
            _ => None,
        };
        let Some(Sequence { items: Items::View(view), .. }) = view else { return build(self) };
        let showed_order = view.shows_order.get();
        let result = build(self);
        view.shows_order.set(showed_order || !view.has_plain_ties);
        result
    }

    pub(super) fn project(&mut self, element: Value, view: &View) -> Value {
        view.projections.iter().fold(element, |value, projection| match *projection {
            Projection::ToFloat => self.convert(value, &Type::Int, &Type::Float),
            Projection::Field(kind, field) => {
                let place = Base::Attribute(kind, Attribute::Field(field), index_of(&value));
                self.read(&place.into(), &self.model.fields[field].ty)
            }
        })
    }
}
