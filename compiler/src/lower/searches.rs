//! Lowers the usual searches of the cells around one so that they can use an occupant map: for the
//! agents with some value of a bool or an enum, and for the empty cells.
//!
//! The plain loop stays beside the search. It tells the passes what is read, and runs where
//! `passes::occupants` finds that no map can serve.

use abmc_runtime::abi::OccupantMap;
use abmc_runtime::execution::Service;
use abmc_runtime::space::{Lattice, Tiling, Topology};

use super::memory::Transfer;
use super::queries::plain_collection;
use super::{Lowerer, Value, kind_of};
use crate::hir::{
    Builtin, Clause, Collection, Expr, ExprKind, FieldId, Generator, LocalId, Query, Role, Type,
};
use crate::ir::Operand;
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, GreaterOrEqual, Less, NotEqual};
use crate::primitive::Primitive::{Compare, Xor};

/// The value that stands for an empty cell.
const EMPTY: i64 = -1;

/// What a filter asks of an agent.
struct Wanted<'e> {
    field: Option<FieldId>,
    /// An expression, or else a number.
    value: Result<&'e Expr, i64>,
    is_negated: bool,
}

/// The operands of a service that searches: the kind, the field or -1, the centre, the radius, the
/// value, whether it is negated, and a bit for each further kind that an empty cell must lack.
pub(super) struct Search([Operand; 7]);

pub(super) fn is_local(expr: &Expr, local: LocalId) -> bool {
    matches!(*expr.kind, ExprKind::Local(found) if found == local)
}

pub(super) fn is_number(expr: &Expr, number: i64) -> bool {
    matches!(&*expr.kind, ExprKind::Constant(it) if matches!(expr.ty, Type::Int | Type::Bool) && it.as_int() == number)
}

/// The two sides of `==` or `!=`, and whether it is the second.
pub(super) fn comparison(test: &Expr) -> Option<(&Expr, &Expr, bool)> {
    match &*test.kind {
        // The checker writes `a == b` on bools as `a ^ (b ^ true)`.
        ExprKind::Apply(Xor, sides) if test.ty == Type::Bool => match &*sides[1].kind {
            ExprKind::Apply(Xor, inner) if is_number(&inner[1], 1) => {
                Some((&sides[0], &inner[0], false))
            }
            _ => None,
        },
        ExprKind::Apply(Compare(which @ (Equal | NotEqual)), sides) => {
            Some((&sides[0], &sides[1], *which == NotEqual))
        }
        _ => None,
    }
}

impl Lowerer<'_> {
    /// Whether working it out once more, or in vain, cannot be noticed.
    fn is_plain(&self, expr: &Expr, element: LocalId) -> bool {
        let is_self = |expr| is_local(expr, 0) && self.source_function().owner.is_some();
        match &*expr.kind {
            ExprKind::Constant(_) | ExprKind::Global(_) => true,
            ExprKind::Local(local) => *local != element,
            ExprKind::Field(entity, _) => is_self(entity),
            ExprKind::Builtin(Builtin::Here, operands) => is_self(&operands[0]),
            _ => false,
        }
    }

    fn wanted<'e>(&self, test: &'e Expr, element: LocalId) -> Option<Wanted<'e>> {
        let field_of = |expr: &Expr| match (&*expr.kind, &expr.ty) {
            (_, Type::Enum(index))
                if self.model.enums[*index].shape.variants.len() > OccupantMap::MOST_VALUES =>
            {
                None
            }
            (ExprKind::Field(entity, field), Type::Bool | Type::Enum(_))
                if is_local(entity, element) =>
            {
                Some(*field)
            }
            _ => None,
        };
        if let field @ Some(_) = field_of(test) {
            return Some(Wanted { field, value: Err(1), is_negated: false });
        }
        let (left, right, is_negated) = comparison(test)?;
        for (own, other) in [(left, right), (right, left)] {
            if let field @ Some(_) = field_of(own)
                && self.is_plain(other, element)
            {
                return Some(Wanted { field, value: Ok(other), is_negated });
            }
        }
        // `not` compares with 0.
        let inner = self.wanted(left, element).filter(|_| is_number(right, 0))?;
        Some(Wanted { is_negated: inner.is_negated == is_negated, ..inner })
    }

    /// A bit for each kind of which the test asks that a cell hosts none, if that is all that it asks.
    fn absent_kinds(test: &Expr, cell: LocalId) -> Option<u64> {
        if let ExprKind::Logic { is_and: true, left, right } = &*test.kind {
            return Some(Self::absent_kinds(left, cell)? | Self::absent_kinds(right, cell)?);
        }
        let (left, _, _) =
            comparison(test).filter(|(_, right, is_negated)| !is_negated && is_number(right, 0))?;
        let collection = match &*left.kind {
            ExprKind::Query(Query::Count, counted) => plain_collection(counted)?,
            ExprKind::Query(Query::Any, Generator { clauses, value }) if is_number(value, 1) => {
                let [Clause::For(_, collection)] = &clauses.clauses[..] else { return None };
                collection
            }
            _ => return None,
        };
        match collection {
            Collection::At(kind, region) if is_local(region, cell) => {
                1_u64.checked_shl(*kind as u32)
            }
            _ => None,
        }
    }

    /// Works out the operands of a search, if a generator is one.
    pub(super) fn as_search(&mut self, generator: &Generator) -> Option<Search> {
        let role = self.model.functions[self.frames[0].function].role;
        if self.is_observed
            || self.model.turns.is_empty()
            || matches!(role, Role::Handler | Role::Stage(_))
        {
            return None;
        }
        let (&Clause::For(element, ref collection), filters) =
            generator.clauses.clauses.split_first()?
        else {
            return None;
        };
        let mut further_kinds = 0;
        let (kind, cells, wanted) = match (collection, filters) {
            (Collection::AtEach(kind, cells), []) => (
                *kind,
                &**cells,
                Wanted {
                    field: None,
                    value: Err(OccupantMap::MOST_VALUES as i64),
                    is_negated: true,
                },
            ),
            (Collection::AtEach(kind, cells), [Clause::If(test)]) => {
                (*kind, &**cells, self.wanted(test, element)?)
            }
            (_, [Clause::If(test)]) => {
                let kinds = Self::absent_kinds(test, element)?;
                further_kinds = kinds & (kinds - 1);
                let wanted = Wanted { field: None, value: Err(EMPTY), is_negated: false };
                (kinds.trailing_zeros() as usize, collection, wanted)
            }
            _ => return None,
        };
        let Collection::Around(centre, radius) = cells else { return None };
        let is_fit = is_local(&generator.value, element)
            && matches!(
                self.model.topology(kind_of(centre)),
                Topology::Lattice(Lattice { tiling: Tiling::Diagonal | Tiling::Orthogonal, .. })
            )
            && radius.iter().chain([centre]).all(|expr| self.is_plain(expr, element));
        if !is_fit {
            return None;
        }
        let (_, centre, radius) = self.centre_and_radius(centre, radius.as_ref());
        let value = wanted.value.map_or_else(Operand::Int, |value| self.scalar(value));
        let field = wanted.field.map_or(Operand::Int(-1), Operand::from);
        Some(Search([
            kind.into(),
            field,
            centre,
            radius,
            value,
            i64::from(wanted.is_negated).into(),
            Operand::Int(further_kinds as i64),
        ]))
    }

    /// Gives what `found` makes of the number of matches, or else what `plain` works out.
    pub(super) fn search_or(
        &mut self,
        search: &Search,
        ty: &Type,
        found: impl FnOnce(&mut Self, Operand) -> Value,
        plain: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let count = self.variable_from(-1_i64);
        let is_valid = self.compare(search.0[3], GreaterOrEqual, 0_i64);
        self.if_then(is_valid, |lowerer| {
            lowerer.call_service(Service::CountAround, None, &search.0, Some(count))
        });
        let result = self.variable(ty);
        let put =
            |lowerer: &mut Self, value: Value| lowerer.put(&result, ty, &value, Transfer::Share);
        let has_no_map = self.compare(count, Less, 0_i64);
        self.if_else(
            has_no_map,
            |lowerer| {
                let value = plain(lowerer);
                put(lowerer, value)
            },
            |lowerer| {
                let value = found(lowerer, count.into());
                put(lowerer, value)
            },
        );
        self.get(&result, ty)
    }

    /// The agent or the cell that has this index among the matches.
    pub(super) fn nth_match(&mut self, Search(operands): &Search, index: Operand) -> Value {
        let [kind, _, centre, radius, value, ..] = *operands;
        let found =
            self.service_giving(false, Service::NthAround, &[&operands[..], &[index]].concat());
        let found = self.near(found, centre, self.most_hops(radius));
        match kind {
            Operand::Int(kind) if value != Operand::Int(EMPTY) => {
                let slot = self.near(found, found, Some(0));
                vec![self.agent_attribute(kind as usize, Attribute::Id, slot), slot]
            }
            _ => vec![found],
        }
    }
}
