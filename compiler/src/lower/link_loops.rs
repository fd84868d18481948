//! Lowers the collections of partners and of links, and the loops over them.

use abmc_runtime::abi::{Kind, Partners, link_table, list};
use abmc_runtime::execution::Service;

use super::loops::{Nest, Visit};
use super::sequences::{Items, Sequence};
use super::{Lowerer, Value, index_of};
use crate::hir::{Collection, Expr, Type, Use, Uses};
use crate::ir::{Base, Operand, Operation, Step, Width};
use crate::primitive::Comparison::{Equal, GreaterOrEqual};
use crate::primitive::Primitive;

/// Some of the entries of a table of links.
#[derive(Clone, Copy)]
pub(super) struct PartnerList {
    pub kind: Kind,
    words: Operand,
    /// The address of all entries, from whose load the passes know whose partners these are.
    among: Operand,
}

/// A link that a loop has in hand, and which need not be looked for.
pub(super) struct VisitedLink {
    handle: Operand,
    pub ends: [Value; 2],
    pub position: Operand,
}

impl<'m> Lowerer<'m> {
    pub(super) fn visited_link(&self, handle: Operand) -> Option<&VisitedLink> {
        self.visited_links.iter().find(|link| link.handle == handle)
    }

    /// Whether some code may add or remove a link of this kind.
    pub(super) fn may_change_links(&self, link: usize, uses: &Uses) -> bool {
        let is_mortal =
            |end: &Kind| matches!(*end, Kind::Agent(kind) if self.may(uses, Use::Kill(kind)));
        self.may(uses, Use::ChangeLinks(link)) || self.model.links[link].ends.iter().any(is_mortal)
    }

    /// Gives its id or its slot.
    pub(super) fn owner_of_partners(&mut self, owner: &Expr) -> Operand {
        let Type::Entity(kind) = owner.ty else { unreachable!("only entities have links") };
        let value = self.expr(owner);
        self.at(owner.span, |lowerer| lowerer.require_living(kind, &value));
        self.settled(index_of(&value))
    }

    fn partner_list(
        &mut self,
        link: usize,
        which: Partners,
        owner: Operand,
    ) -> (PartnerList, Operand) {
        let table = self.link_table(link, which, owner);
        let among = self.load(table.member("<data>", list::DATA), Width::Int);
        let (targets, len) = (self.count_of_targets(&table), self.list_len(&table));
        let [source, target] = self.model.links[link].ends;
        let (kind, words, count) = match which {
            Partners::Targets => (target, among, targets),
            Partners::All => (target, among, len),
            Partners::Sources => {
                let skipped = self.multiply(targets, 4_i64);
                (source, self.add(among, skipped), self.subtract(len, targets))
            }
        };
        (PartnerList { kind, words, among }, count)
    }

    pub(super) fn partners(&mut self, link: usize, which: Partners, owner: Operand) -> Sequence {
        let (list, end) = self.partner_list(link, which, owner);
        Sequence { start: Operand::Int(0), end, items: Items::Partners(list), origin: None }
    }

    /// Gives its id or its slot.
    pub(super) fn partner_at(&mut self, list: PartnerList, index: Operand) -> Operand {
        let value = self.load_word(&Base::Address(list.words).into(), index);
        self.compute(false, Operation::Among { value, among: list.among })
    }

    /// In the order of `pick`, which is not that of a loop.
    pub(super) fn nth_link(&mut self, link: usize, index: Operand) -> Value {
        let both = self.service_giving(false, Service::NthLink, &[link.into(), index]);
        let indices = [
            self.binary(Primitive::And, both, i64::from(u32::MAX)),
            self.binary(Primitive::LogicalShiftRight, both, 32_i64),
        ];
        let ends = [0, 1].map(|end| self.partner(self.model.links[link].ends[end], indices[end]));
        vec![self.handle(link, &ends, Operand::Int(0))]
    }

    /// Notes the partners, and then visits those who still are.
    pub(super) fn each_of_changing_partners(
        &mut self,
        (link, which): (usize, Partners),
        owner: &Expr,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let owner = self.owner_of_partners(owner);
        let table = self.link_table(link, which, owner);
        let changes = table.member("changes", link_table::CHANGES);
        let before = self.load(changes.clone(), Width::Word);
        let (mut list, count) = self.partner_list(link, which, owner);
        list.words =
            self.service_giving(false, Service::Enlarge, &[list.words, count, Operand::Int(4)]);
        self.counted_loop(Operand::Int(0), count, true, nest.may_free, |lowerer, index| {
            let index = lowerer.partner_at(list, index);
            let since = lowerer.load(changes, Width::Word);
            let is_unchanged = lowerer.compare(since, Equal, before);
            let is_linked = lowerer.variable_from(is_unchanged);
            lowerer.if_else(
                is_unchanged,
                |_| {},
                |lowerer| {
                    let position = lowerer.position_in(&table, which, index);
                    let is_found = lowerer.compare(position, GreaterOrEqual, 0_i64);
                    lowerer.set(is_linked, is_found);
                },
            );
            lowerer.if_then(is_linked.into(), |lowerer| {
                let partner = lowerer.partner(list.kind, index);
                match list.kind {
                    // One that an action has killed keeps its links until all actions are done.
                    Kind::Agent(kind) if lowerer.may(nest.uses, Use::Kill(kind)) => {
                        let lives = lowerer.is_alive(kind, &partner);
                        lowerer.if_then(lives, |lowerer| visit(lowerer, partner));
                    }
                    Kind::Agent(kind) => lowerer.visit_agent(kind, partner, nest, visit),
                    Kind::Region(_) => visit(lowerer, partner),
                }
            });
        });
    }

    /// By source, and at each in the order of its table.
    pub(super) fn each_link(&mut self, link: usize, nest: Nest, visit: Visit<'_, 'm>) {
        if self.may_change_links(link, nest.uses) {
            return self.each_of_changing_links(link, nest, visit);
        }
        let sources = match self.model.links[link].ends[0] {
            Kind::Region(kind) => Collection::Regions(kind),
            Kind::Agent(kind) => Collection::Agents(kind),
        };
        let sources = self.sequence(&sources, nest.uses);
        self.each_of_sequence(&sources, nest, &mut |lowerer, source| {
            let targets = lowerer.partners(link, Partners::Targets, index_of(&source));
            lowerer.counted_loop(
                targets.start,
                targets.end,
                true,
                nest.may_free,
                |lowerer, position| {
                    let ends = [source.clone(), lowerer.item(&targets, position)];
                    let handle = lowerer.handle(link, &ends, Operand::Int(0));
                    lowerer.living.push(ends[1][0]);
                    lowerer.visited_links.push(VisitedLink { handle, ends, position });
                    visit(lowerer, vec![handle]);
                    lowerer.visited_links.pop();
                    lowerer.living.pop();
                },
            );
        });
    }

    /// Notes the links, and then visits those that are still there.
    fn each_of_changing_links(&mut self, link: usize, nest: Nest, visit: Visit<'_, 'm>) {
        let ty = Type::Struct(self.model.links[link].handle);
        let snapshot = self.empty_list();
        self.each_link(link, Nest { uses: &(0..0), may_free: false }, &mut |lowerer, handle| {
            lowerer.push(&snapshot, &ty, &handle)
        });
        let count = self.list_len(&snapshot);
        self.counted_loop(Operand::Int(0), count, true, nest.may_free, |lowerer, index| {
            let handle =
                lowerer.address(snapshot.then(Step::Item { index, stride: lowerer.size_of(&ty) }));
            let (_, position, _) = lowerer.find_link(link, handle);
            let exists = lowerer.compare(position, GreaterOrEqual, 0_i64);
            lowerer.if_then(exists, |lowerer| visit(lowerer, vec![handle]));
        });
    }
}
