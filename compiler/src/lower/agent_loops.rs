//! Lowers loops over the agents of regions, which may change while the loop runs.

use abmc_runtime::execution::Service;

use super::loops::{Nest, Visit};
use super::sequences::Sequence;
use super::{Lowerer, Value};
use crate::hir::{Collection, Expr, Type};
use crate::ir::{Block, Instruction, Operand, Operation, Statement, Step, Width, includes};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, Greater};
use crate::primitive::Primitive;

impl<'m> Lowerer<'m> {
    /// Goes through rosters that do not change meanwhile, and gives each agent with its region.
    pub(super) fn each_hosted(
        &mut self,
        kind: usize,
        collection: &Collection,
        nest: Nest,
        visit: &mut dyn FnMut(&mut Self, Operand, Value),
    ) {
        let circle = if let Collection::Near(nearby) = collection {
            Some(self.circle(nearby))
        } else {
            None
        };
        if let Collection::AtEach(_, regions) = collection
            && let Collection::Around(centre, radius) = &**regions
        {
            return self.each_around(kind, (centre, radius.as_ref()), nest, visit);
        }
        let mut visit_region = |lowerer: &mut Self, region: Value| {
            let region = lowerer.settled(region[0]);
            lowerer.each_in_roster(kind, region, nest, &mut |lowerer, agent| {
                let is_wanted = circle
                    .as_ref()
                    .map_or(Operand::Int(1), |circle| lowerer.is_inside(circle, agent[1]));
                lowerer.if_then(is_wanted, |lowerer| visit(lowerer, region, agent));
            });
        };
        match (collection, &circle) {
            (_, Some(circle)) => self.each_cell(circle, &mut visit_region),
            (Collection::AtEach(_, regions), _) => {
                self.each_element(regions, nest, &mut visit_region)
            }
            (Collection::At(_, region), _) => {
                let region = self.expr(region);
                visit_region(self, region);
            }
            _ => unreachable!("other collections have no rosters"),
        }
    }

    /// Most rosters hold one agent or none. A small body gets a second copy for that, with no loop.
    pub(super) fn each_in_roster(
        &mut self,
        kind: usize,
        region: Operand,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let (mut general, len) = self.nested(|lowerer| {
            let roster = lowerer.roster(kind, region);
            lowerer.each_of_sequence(&roster, nest, visit);
            roster.end
        });
        let is_simple = |instruction: &Instruction| {
            matches!(instruction, Instruction::Let(..) | Instruction::If(..))
        };
        let body = general.last().and_then(|last| last.instruction.blocks().next());
        if body.is_none_or(|body| {
            body.len() > 12 || includes(body, &|instruction| !is_simple(instruction))
        }) {
            return self.function.body.append(&mut general);
        }
        // The first instruction loads the length.
        self.function.body.push(general.remove(0));
        let (lone, ()) =
            self.nested(|lowerer| lowerer.visit_if_any(kind, (region, len), nest, visit));
        let is_crowded = self.compare(len, Greater, 1_i64);
        self.emit(Instruction::If(is_crowded, general, lone));
    }

    /// For a roster whose length is 0 or 1.
    pub(super) fn visit_if_any(
        &mut self,
        kind: usize,
        (region, len): (Operand, Operand),
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let roster = Sequence { end: len, ..self.lone_roster(kind, region) };
        self.each_of_sequence(&roster, nest, visit);
        if let Some(Instruction::For { runs_at_most_once, .. }) =
            self.function.body.last_mut().map(|last| &mut last.instruction)
        {
            *runs_at_most_once = true;
        }
    }

    /// Notes the guests, and then visits those who still are.
    pub(super) fn each_of_changing_guests(
        &mut self,
        kind: usize,
        region: &Expr,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let id = self.scalar(region);
        let snapshot = self.empty_list();
        let (id, guests) = (self.settled(id), self.guests(kind, region, id));
        self.counted_loop(guests.start, guests.end, true, false, |lowerer, index| {
            let slot = lowerer.item(&guests, index)[1];
            lowerer.push(&snapshot, &Type::Int, &[slot]);
        });
        let count = self.list_len(&snapshot);
        let region = self.among_all(region, id);
        self.counted_loop(Operand::Int(0), count, true, nest.may_free, |lowerer, index| {
            let slot = lowerer.load(snapshot.then(Step::Item { index, stride: 8 }), Width::Int);
            let is_guest =
                lowerer.service_giving(false, Service::IsGuest, &[kind.into(), slot, region]);
            lowerer.if_then(is_guest, |lowerer| {
                let id = lowerer.agent_attribute(kind, Attribute::Id, slot);
                lowerer.visit_agent(kind, vec![id, slot], nest, visit);
            });
        });
    }

    /// For a loop that changes the rosters which it goes through: it notes who is where, and then
    /// visits those who are still there.
    pub(super) fn each_of_snapshot(
        &mut self,
        kind: usize,
        collection: &Collection,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let snapshot = self.empty_list();
        let candidates = self.variable_from(Operand::Unset);
        self.each_hosted(
            kind,
            collection,
            Nest { uses: &(0..0), may_free: false },
            &mut |lowerer, region, agent| {
                let tag = lowerer.binary(Primitive::ShiftLeft, region, 32_i64);
                let entry = lowerer.binary(Primitive::Or, tag, agent[1]);
                lowerer.push(&snapshot, &Type::Int, &[entry]);
                lowerer.set(candidates, agent[1]);
            },
        );
        let count = self.list_len(&snapshot);
        self.counted_loop(Operand::Int(0), count, true, nest.may_free, |lowerer, index| {
            let entry = lowerer.load(snapshot.then(Step::Item { index, stride: 8 }), Width::Int);
            let region = lowerer.binary(Primitive::LogicalShiftRight, entry, 32_i64);
            let slot = lowerer.binary(Primitive::And, entry, 0xffff_ffff_i64);
            let slot =
                lowerer.compute(false, Operation::Among { value: slot, among: candidates.into() });
            let host = lowerer.agent_attribute(kind, Attribute::Host, slot);
            let is_present = lowerer.compare(host, Equal, region);
            lowerer.if_then(is_present, |lowerer| {
                let id = lowerer.agent_attribute(kind, Attribute::Id, slot);
                lowerer.visit_agent(kind, vec![id, slot], nest, visit);
            });
        });
    }
}

/// Whether its only loops are the two copies that `each_in_roster` makes.
pub(super) fn visits_one_roster(body: &Block) -> bool {
    let Some((Statement { instruction: Instruction::If(_, _, lone), .. }, rest)) =
        body.split_last()
    else {
        return false;
    };
    let last = lone.last().map(|last| &last.instruction);
    matches!(last, Some(Instruction::For { runs_at_most_once: true, .. }))
        && rest.iter().all(|statement| matches!(statement.instruction, Instruction::Let(..)))
}
