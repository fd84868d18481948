//! Gives agents that have no place a hidden kind of region, and spreads them over it, so that every
//! engine can share them out as it does any others.

use abmc_runtime::abi::Kind;
use abmc_runtime::space::Topology;

use super::declarations::append;
use super::desugaring::Preamble;
use super::{Checked, Checker, Members};
use crate::diagnostic::Span;
use crate::hir::{Builtin, Entities, Expr, ExprKind, Role, StatementKind, Type, Variable, callees};
use crate::primitive::Primitive;
use crate::syntax::ast::Item;

// These decide the ids and the order of such agents, so a change to one changes results.

/// Enough for many cores, and few enough for a small model to fill. With a prime, no region's
/// agents all fall into one set of the cache.
const REGIONS: i64 = 1021;
/// Once each region has as many, a script puts 2ⁿ in a row into one, where they lie side by side.
const RUN_SHIFT: i64 = 4;

impl Checker<'_> {
    pub(super) fn declare_nowhere(&mut self, items: &[Item]) {
        if items.iter().any(|item| matches!(item, Item::Agent { host: None, .. })) {
            let kind = Entities { name: "<nowhere>".to_owned(), ..Entities::default() };
            let index = append(&mut self.model.regions, (kind, Topology::Complete(REGIONS as u32)));
            self.members.insert(Kind::Region(index), Members::default());
            self.model.nowhere = Some(index);
            self.model.globals.push(Variable { name: "<spawned>".to_owned(), ty: Type::Int });
        }
    }

    /// `what` completes "so it…".
    pub(super) fn require_place(&mut self, kind: usize, what: &str, span: Span) -> Checked<()> {
        if !self.model.is_placeless(kind) {
            return Ok(());
        }
        let name = &self.model.agents[kind].0.name;
        let hint = format!("To give it one, declare a kind of region, and `agent {name} in` that.");
        self.fail(span, format!("`{name}` has no place, so it {what}."), hint)
    }

    /// The region of a newborn. Scripts deal them out in turn, by the last global. Code that may run in
    /// parallel draws.
    pub(super) fn somewhere(&mut self, nowhere: usize, span: Span) -> Checked<Expr> {
        let global = self.model.globals.len() - 1;
        let spawned = || Expr::new(ExprKind::Global(global), Type::Int, span);
        let int = |value| Expr::int(value, Type::Int, span);
        let apply =
            |primitive, a, b| Expr::new(ExprKind::Apply(primitive, vec![a, b]), Type::Int, span);
        let mut preamble = Preamble::new(span);
        let earlier = preamble.keep(self, spawned());
        let operator = Some(Primitive::WrappingAdd);
        preamble.push(StatementKind::Assign { target: spawned(), operator, value: int(1) });
        let runs = apply(Primitive::ShiftRight, earlier.get(), int(RUN_SHIFT));
        let in_runs = apply(Primitive::WrappingAdd, runs, int((REGIONS << RUN_SHIFT) - REGIONS));
        let id =
            apply(Primitive::Modulo, apply(Primitive::Min, earlier.get(), in_runs), int(REGIONS));
        let region = ExprKind::Builtin(Builtin::RegionAt, vec![id]);
        let ty = Type::Entity(Kind::Region(nowhere));
        let dealt = preamble.giving(Expr::new(region, ty.clone(), span));
        let ways = vec![dealt, self.random_region(nowhere, span)?];
        Ok(Expr::new(ExprKind::Builtin(Builtin::IfAlone, ways), ty, span))
    }

    pub(super) fn find_concurrent_functions(&mut self) {
        let functions = &self.model.functions;
        let is_root = |id: &usize| {
            matches!(
                functions[*id].role,
                Role::Handler | Role::RegionSetUp | Role::Turn | Role::Stage(_)
            )
        };
        let mut waiting: Vec<_> = (0..functions.len()).filter(is_root).collect();
        while let Some(id) = waiting.pop() {
            if self.model.concurrent.insert(id) {
                waiting.extend(callees(&functions[id]));
            }
        }
    }
}
