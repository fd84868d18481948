//! Lowers `pick`, which draws an index and takes the value that has it.

use abmc_runtime::abi::{Kind, agent, list};
use abmc_runtime::execution::Service;

use super::memory::Transfer;
use super::queries::plain_collection;
use super::searches::{comparison, is_local, is_number};
use super::sequences::{Items, Sequence};
use super::{Binding, Lowerer, Value, index_of, none, some};
use crate::hir::{Clause, Collection, ExprKind, Generator, Query, Role, Stage, Type, Use};
use crate::ir::{Base, Operand, Place, Step, Width};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, GreaterOrEqual, Less, NotEqual};
use crate::primitive::Primitive;

/// The candidates lie on the stack until they take more than this.
const STACK_BYTES: usize = 1024;

impl Lowerer<'_> {
    pub(super) fn pick(&mut self, generator: &Generator, ty: &Type) -> Value {
        let Some(search) = self.as_search(generator) else { return self.pick_plainly(generator) };
        let among_matches = |lowerer: &mut Self, count| {
            let has_any = lowerer.compare(0_i64, Less, count);
            lowerer.value_if(has_any, &generator.value.ty, |lowerer| {
                let index = lowerer.random_below(count);
                lowerer.nth_match(&search, index)
            })
        };
        self.search_or(&search, ty, among_matches, |lowerer| lowerer.pick_plainly(generator))
    }

    fn pick_plainly(&mut self, generator: &Generator) -> Value {
        let ty = &generator.value.ty;
        match self.all_but_one(generator) {
            Some((&Collection::Agents(kind), slot)) => {
                return self.pick_agent(kind, Some(slot), ty);
            }
            Some((roster, slot)) => return self.pick_from_roster(roster, slot, ty),
            None => {}
        }
        let sequence = match plain_collection(generator) {
            // No rank knows how many agents the regions of another hold.
            Some(&Collection::Agents(kind)) if !self.is_for_ranks => {
                return self.pick_agent(kind, None, ty);
            }
            None | Some(Collection::AtEach(..) | Collection::Near(_)) => {
                self.candidates_of(generator)
            }
            Some(collection) => self.sequence(collection, &(0..0)),
        };
        let has_items = self.compare(sequence.start, Less, sequence.end);
        self.value_if(has_items, ty, |lowerer| {
            let index = match sequence.items {
                Items::Range => lowerer.random_between(sequence.start, sequence.end),
                _ => lowerer.random_below(sequence.end),
            };
            let item = lowerer.item(&sequence, index);
            if ty.is_aggregate() { lowerer.duplicate(ty, &item) } else { item }
        })
    }

    /// The kind or the roster, and the slot, if a generator is like `p for p in Person if p != self`.
    fn all_but_one<'g>(&mut self, generator: &'g Generator) -> Option<(&'g Collection, Operand)> {
        let [
            Clause::For(element, collection @ (Collection::Agents(_) | Collection::At(..))),
            Clause::If(test),
        ] = &generator.clauses.clauses[..]
        else {
            return None;
        };
        let (equality, ..) =
            comparison(test).filter(|(_, zero, is_negated)| is_number(zero, 0) && !is_negated)?;
        let ExprKind::Equal(left, right) = &*equality.kind else { return None };
        let (_, other) =
            [(left, right), (right, left)].into_iter().find(|(it, _)| is_local(it, *element))?;
        let ExprKind::Local(local) = *other.kind else { return None };
        let Some(Some(Binding::Fixed(other))) =
            self.frame().locals.get(local).filter(|_| local != *element)
        else {
            return None;
        };
        // While actions move agents, a position may be that in another roster.
        let role = self.model.functions[self.frames[0].function].role;
        let may_be_action = !self.model.plans.is_empty()
            && matches!(role, Role::Callable | Role::SetUp | Role::Stage(Stage::Action));
        let is_fit = is_local(&generator.value, *element)
            && self.living.contains(&other[0])
            && !may_be_action
            && !self.is_for_ranks;
        is_fit.then(|| (collection, index_of(other)))
    }

    fn pick_from_roster(&mut self, collection: &Collection, without: Operand, ty: &Type) -> Value {
        let roster = self.sequence(collection, &(0..0));
        let Items::Slots { kind, words, .. } = roster.items else {
            unreachable!("a roster holds slots")
        };
        let position = self.agent_attribute(kind, Attribute::Position, without);
        let position = self.binary(Primitive::And, position, i64::from(!agent::LEAVING));
        let may_be_listed = self.compare(position, Less, roster.end);
        let probed = self.select(may_be_listed, position, 0_i64);
        let found = self.load_word(&Base::Address(words).into(), probed);
        let is_found = self.compare(found, Equal, without);
        let is_listed = self.binary(Primitive::And, may_be_listed, is_found);
        let count = self.subtract(roster.end, is_listed);
        let has_any = self.compare(0_i64, Less, count);
        self.value_if(has_any, ty, |lowerer| {
            let index = lowerer.random_below(count);
            let is_past = lowerer.compare(index, GreaterOrEqual, position);
            let skipped = lowerer.binary(Primitive::And, is_past, is_listed);
            let index = lowerer.add(index, skipped);
            lowerer.item(&roster, index)
        })
    }

    fn pick_agent(&mut self, kind: usize, without: Option<Operand>, ty: &Type) -> Value {
        let mut count = self.service_giving(false, Service::Population, &[kind.into()]);
        let mut left_out = Operand::Int(0);
        if let Some(slot) = without {
            let position = self.agent_attribute(kind, Attribute::Position, slot);
            let is_born = self.compare(position, NotEqual, i64::from(agent::UNBORN));
            count = self.subtract(count, is_born);
            left_out = self.select(is_born, slot, 0_i64);
        }
        let has_any = self.compare(0_i64, Less, count);
        self.value_if(has_any, ty, |lowerer| {
            let index = lowerer.random_below(count);
            let slot =
                lowerer.service_giving(false, Service::NthAgent, &[kind.into(), index, left_out]);
            vec![lowerer.agent_attribute(kind, Attribute::Id, slot), slot]
        })
    }

    /// An optional, which is `none` unless the condition holds.
    fn value_if(
        &mut self,
        holds: Operand,
        ty: &Type,
        build: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let optional = |lowerer: &mut Self| {
            let value = build(lowerer);
            if matches!(ty, Type::Optional(_)) { value } else { some(value) }
        };
        if holds == Operand::Int(1) {
            return optional(self);
        }
        let result = self.registers_from(&none(ty.without_optional()));
        self.if_then(holds, |lowerer| {
            let value = optional(lowerer);
            lowerer.set_all(&result, &value);
        });
        result.into_iter().map(Operand::from).collect()
    }

    /// Lists a generator's values. If they are its elements, each is written whether or not it
    /// passes the last filter, since a branch on that could seldom be foreseen.
    pub(super) fn candidates_of(&mut self, generator: &Generator) -> Sequence {
        let ty = &generator.value.ty;
        let listed = |list, end| Sequence {
            start: Operand::Int(0),
            end,
            items: Items::Memory(list, Type::List(ty.clone().into())),
            origin: None,
        };
        let stride = self.size_of(ty);
        if ty.is_aggregate()
            || stride == 0
            || self.model.functions[self.frames[0].function].is_recursive
        {
            let list = Base::Address(self.collect(generator, Query::Collect)).into();
            let len = self.list_len(&list);
            return listed(list, len);
        }
        let is_element = matches!(*generator.value.kind, ExprKind::Local(_));
        let (clauses, filter) = match generator.clauses.clauses.split_last() {
            Some((Clause::If(filter), rest)) if is_element => (rest, Some(filter)),
            _ => (&generator.clauses.clauses[..], None),
        };
        // An agent that is sure to live needs only its slot.
        let living_kind = match (clauses.last(), ty) {
            (
                Some(Clause::For(
                    element,
                    Collection::At(..)
                    | Collection::AtEach(..)
                    | Collection::Near(_)
                    | Collection::Agents(_),
                )),
                &Type::Entity(Kind::Agent(kind)),
            ) if matches!(*generator.value.kind, ExprKind::Local(local) if local == *element)
                && !self.may(&generator.clauses.uses, Use::Kill(kind)) =>
            {
                Some(kind)
            }
            _ => None,
        };
        let stride = if living_kind.is_some() { size_of::<u32>() } else { stride };
        let list = self.slot(list::SIZE);
        let address = self.address(list.clone());
        let buffer = self.slot(STACK_BYTES);
        let data = self.address(buffer);
        let data = self.variable_from(data);
        let room = self.variable_from(STACK_BYTES / stride);
        let len = self.variable_from(0_i64);
        let entities = self.variable_from(Operand::Unset);
        self.each_clause(clauses, &generator.clauses.uses, &mut |lowerer| {
            let passes = filter.map_or(Operand::Int(1), |filter| lowerer.scalar(filter));
            let value = lowerer.expr(&generator.value);
            lowerer.keep_causes(|_| passes);
            if matches!(ty, Type::Entity(_)) {
                lowerer.set(entities, index_of(&value));
                lowerer.candidates.insert(address, entities);
            }
            let item = Step::Index { index: len.into(), stride, count: usize::MAX };
            let item = Place::from(Base::Address(data.into())).then(item);
            match living_kind {
                Some(_) => lowerer.store(item, Width::Word, index_of(&value)),
                None => lowerer.write(&item, ty, &value, Transfer::Share),
            }
            lowerer.update(len, Primitive::WrappingAdd, passes);
            let is_full = lowerer.compare(len, Equal, room);
            lowerer.if_then(is_full, |lowerer| {
                let larger = lowerer.service_giving(
                    false,
                    Service::Enlarge,
                    &[data.into(), len.into(), stride.into()],
                );
                lowerer.set(data, larger);
                lowerer.update(room, Primitive::WrappingMultiply, 2_i64);
            });
        });
        if let Some(kind) = living_kind {
            self.candidates.insert(data.into(), entities);
            let items = Items::Slots { kind, words: data.into(), stride };
            return Sequence { start: Operand::Int(0), end: len.into(), items, origin: None };
        }
        self.store(list.member("<data>", list::DATA), Width::Int, data);
        listed(Base::Address(address).into(), len.into())
    }
}
