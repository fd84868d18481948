//! Lowers what is done with one link. As a value, a link is a struct of its two ends.

use abmc_runtime::abi::{Kind, Partners, link_table};
use abmc_runtime::execution::Service;

use super::link_loops::VisitedLink;
use super::memory::Transfer;
use super::{Lowerer, Value, index_of};
use crate::faults::Problem;
use crate::hir::{Builtin, Type};
use crate::ir::{Base, Operand, Place, Step, Width};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, GreaterOrEqual};
use crate::primitive::Primitive;

impl Lowerer<'_> {
    /// The table in which an entity has these partners.
    pub(super) fn link_table(&self, link: usize, which: Partners, owner: Operand) -> Place {
        let kind = self.model.links[link].ends[usize::from(which == Partners::Sources)];
        Base::Attribute(kind, Attribute::Links(link), owner).into()
    }

    pub(super) fn count_of_targets(&mut self, table: &Place) -> Operand {
        self.load(table.member("targets", link_table::TARGETS), Width::Word)
    }

    /// An entity, from an index that was found in a table of links.
    pub(super) fn partner(&mut self, kind: Kind, index: Operand) -> Value {
        match kind {
            Kind::Region(_) => vec![index],
            Kind::Agent(_) => {
                vec![
                    self.load(Base::Attribute(kind, Attribute::PartnerId, index), Width::Int),
                    index,
                ]
            }
        }
    }

    /// Gives -1 if it is not there.
    pub(super) fn position_in(
        &mut self,
        table: &Place,
        which: Partners,
        partner: Operand,
    ) -> Operand {
        let operands = [self.address(table.clone()), partner, (which as usize).into()];
        self.service_giving(false, Service::FindPartner, &operands)
    }

    fn lives(&mut self, kind: Kind, entity: &[Operand]) -> Operand {
        match kind {
            Kind::Agent(kind) if !self.living.contains(&entity[0]) => self.is_alive(kind, entity),
            _ => Operand::Int(1),
        }
    }

    /// The position of the second in the table of the first, or -1. Either may be dead, and only the
    /// first is looked at.
    fn find_partner(
        &mut self,
        link: usize,
        which: Partners,
        [owner, partner]: &[Value; 2],
    ) -> Operand {
        let kinds = self.model.links[link].ends;
        let position = self.variable_from(-1_i64);
        let lives = self.lives(kinds[0], owner);
        self.if_then(lives, |lowerer| {
            let table = lowerer.link_table(link, which, index_of(owner));
            let found = lowerer.position_in(&table, which, index_of(partner));
            if matches!(kinds[1], Kind::Region(_)) || lowerer.living.contains(&partner[0]) {
                return lowerer.set(position, found);
            }
            // Another agent may have its slot by now.
            let is_found = lowerer.compare(found, GreaterOrEqual, 0_i64);
            lowerer.if_then(is_found, |lowerer| {
                let id = lowerer.partner(kinds[1], index_of(partner))[0];
                let is_same = lowerer.compare(id, Equal, partner[0]);
                lowerer.if_then(is_same, |lowerer| lowerer.set(position, found));
            });
        });
        position.into()
    }

    /// Gives the address of a link's value.
    pub(super) fn handle(&mut self, link: usize, ends: &[Value], is_reversed: Operand) -> Operand {
        let declared = &self.model.links[link];
        let shape = &self.model.structs[declared.handle].shape;
        let place = self.slot(shape.size());
        for (end, &kind) in declared.ends.iter().enumerate() {
            let parts = ends[end].iter().enumerate().map(|(part, &own)| match is_reversed {
                Operand::Int(0) => own,
                _ => self.select(is_reversed, ends[1 - end][part], own),
            });
            let value: Value = parts.collect();
            self.write(
                &Self::member_place(&place, shape, end),
                &Type::Entity(kind),
                &value,
                Transfer::Share,
            );
        }
        let address = self.address(place);
        let candidates = self.variable_from(index_of(&ends[0]));
        self.set(candidates, index_of(&ends[1]));
        self.candidates.insert(address, candidates);
        address
    }

    fn ends_of(&mut self, link: usize, handle: Operand) -> [Value; 2] {
        let declared = &self.model.links[link];
        let shape = &self.model.structs[declared.handle].shape;
        let place = Base::Address(handle).into();
        [0, 1].map(|end| {
            let value = self
                .read(&Self::member_place(&place, shape, end), &Type::Entity(declared.ends[end]));
            self.among_items_of(&place, value)
        })
    }

    /// The index of a link's source, and its position there or else -1; and the ids of both ends.
    pub(super) fn find_link(
        &mut self,
        link: usize,
        handle: Operand,
    ) -> (Operand, Operand, [Operand; 2]) {
        if let Some(VisitedLink { ends, position, .. }) = self.visited_link(handle) {
            return (index_of(&ends[0]), *position, [ends[0][0], ends[1][0]]);
        }
        let [source, target] = self.ends_of(link, handle);
        let ids = [source[0], target[0]];
        let owner = self.variable_from(index_of(&source));
        let position =
            self.find_partner(link, Partners::Targets, &[source.clone(), target.clone()]);
        let position = self.variable_from(position);
        if !self.model.links[link].is_directed {
            // The pair may have been linked the other way round since.
            let is_missing = self.compare(position, Equal, -1_i64);
            self.if_then(is_missing, |lowerer| {
                lowerer.set(owner, index_of(&target));
                let found = lowerer.find_partner(link, Partners::Targets, &[target, source]);
                lowerer.set(position, found);
            });
        }
        (owner.into(), position.into(), ids)
    }

    pub(super) fn are_same_link(&mut self, link: usize, handles: [Operand; 2]) -> Operand {
        let [left, right] = handles.map(|handle| self.ends_of(link, handle).map(|end| end[0]));
        let mut both_equal = |[source, target]: [Operand; 2]| {
            let tests =
                [self.compare(left[0], Equal, source), self.compare(left[1], Equal, target)];
            self.apply(Primitive::And, &tests)
        };
        let tests = [both_equal(right), both_equal([right[1], right[0]])];
        if self.model.links[link].is_directed {
            tests[0]
        } else {
            self.apply(Primitive::Or, &tests)
        }
    }

    pub(super) fn link_fields(&mut self, link: usize, handle: Operand, ty: &Type) -> Place {
        let (source, index, ids) = self.find_link(link, handle);
        let exists = self.compare(index, GreaterOrEqual, 0_i64);
        self.require(exists, Problem::NoSuchLink(link), &ids);
        let list =
            Base::Attribute(self.model.links[link].ends[0], Attribute::LinkFields(link), source);
        Place::from(list).then(Step::Item { index, stride: self.size_of(ty) })
    }

    /// `values` are both ends, and then any fields.
    pub(super) fn on_pair(&mut self, builtin: Builtin, link: usize, values: &[Value]) -> Value {
        let declared = &self.model.links[link];
        let ends = [0, 1].map(|end| values[end].clone());
        let mut operands = vec![link.into(), index_of(&ends[0]), index_of(&ends[1])];
        match builtin {
            Builtin::Link(_) => {
                [0, 1]
                    .into_iter()
                    .for_each(|end| self.require_living(declared.ends[end], &ends[end]));
                operands.push(values.get(2).map_or(Operand::Int(0), |fields| fields[0]));
                let is_reversed = self.service_giving(false, Service::Link, &operands);
                vec![self.handle(
                    link,
                    &ends,
                    if declared.is_directed { Operand::Int(0) } else { is_reversed },
                )]
            }
            Builtin::Unlink(_) => {
                let tests = [0, 1].map(|end| self.lives(declared.ends[end], &ends[end]));
                let both_live = self.apply(Primitive::And, &tests);
                self.if_then(both_live, |lowerer| lowerer.service(Service::Unlink, &operands));
                Vec::new()
            }
            _ => {
                let which = if declared.is_directed { Partners::Targets } else { Partners::All };
                let position = self.find_partner(link, which, &ends);
                let mut is_reversed = Operand::Int(0);
                if !declared.is_directed {
                    let targets = self.count_of_targets(&self.link_table(link, which, operands[1]));
                    is_reversed = self.compare(position, GreaterOrEqual, targets);
                }
                vec![
                    self.compare(position, GreaterOrEqual, 0_i64),
                    self.handle(link, &ends, is_reversed),
                ]
            }
        }
    }
}
