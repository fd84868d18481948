//! Lowers `sample`, which tries the elements in random order until it has enough.

use abmc_runtime::abi::SHUFFLE_SIZE;
use abmc_runtime::execution::Service;

use super::sequences::{Items, Sequence};
use super::{Lowerer, Value, index_of};
use crate::faults::Problem;
use crate::hir::{Clause, Collection, Generator, LocalId, Type, Use};
use crate::ir::{Block, Operand, Statement};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, GreaterOrEqual};
use crate::primitive::Primitive;

/// What a sample is drawn from.
enum Source {
    Sequence(Sequence),
    /// All agents of a kind, which need not be listed.
    Agents(usize),
}

/// Puts a statement, which gives the same wherever it stands, on just those ways that need its value.
fn put_before_uses(statement: &Statement, block: &mut Block) {
    let value = Operand::from(statement.instruction.assigns()[0]);
    for position in 0..block.len() {
        let mut is_used = false;
        block[position].instruction.each_operand(&mut |operand| is_used |= operand == value);
        if is_used {
            return block.insert(position, statement.clone());
        }
        block[position]
            .instruction
            .blocks_mut()
            .for_each(|inner| put_before_uses(statement, inner));
    }
}

impl Lowerer<'_> {
    pub(super) fn sample(&mut self, generator: &Generator, count: LocalId) -> Value {
        let count = self.frame().locals[count].clone().expect("it is kept just before");
        let count = self.get(&count, &Type::Int)[0];
        let is_valid = self.compare(count, GreaterOrEqual, 0_i64);
        self.require(is_valid, Problem::NegativeLength, &[count]);
        let (source, filters) = self.source_of(generator);
        let size = match &source {
            Source::Agents(kind) => {
                self.service_giving(false, Service::Population, &[(*kind).into()])
            }
            Source::Sequence(Sequence { start, end, .. }) => {
                let end = self.binary(Primitive::Max, *start, *end);
                self.apply_checked(Primitive::Subtract, &[end, *start])
            }
        };
        let ty = &generator.value.ty;
        let list = self.begin_list();
        let address = self.address(list.list.clone());
        let candidates = self.variable_from(Operand::Unset);
        let missing = self.variable_from(count);
        let shuffle = self.zeroed_slot(SHUFFLE_SIZE);
        let shuffle = self.address(shuffle);
        let take = |lowerer: &mut Self, value: Value| {
            lowerer.append(&list, ty, &value);
            lowerer.update(missing, Primitive::WrappingSubtract, 1_i64);
            if matches!(ty, Type::Entity(_)) {
                lowerer.set(candidates, index_of(&value));
                lowerer.candidates.insert(address, candidates);
            }
        };
        self.labelled(|lowerer, end| {
            lowerer.counted_loop(Operand::Int(0), size, false, false, |lowerer, tried| {
                let has_enough = lowerer.compare(missing, Equal, 0_i64);
                lowerer.if_then(has_enough, |lowerer| lowerer.exit(end));
                let left = lowerer.subtract(size, tried);
                let drawn = lowerer.random_below(left);
                let index =
                    lowerer.service_giving(false, Service::NextOfShuffle, &[shuffle, tried, drawn]);
                let element = lowerer.element_of(&source, index);
                let Some(filters) = filters else { return take(lowerer, element) };
                let outer_living = lowerer.living.len();
                let load_of_id =
                    lowerer.function.body.pop_if(|_| matches!(source, Source::Agents(_)));
                let start = lowerer.function.body.len();
                lowerer.living.extend(matches!(source, Source::Agents(_)).then_some(element[0]));
                lowerer.bind(generator.clauses.element, element);
                lowerer.each_clause(filters, &generator.clauses.uses, &mut |lowerer| {
                    let value = lowerer.expr(&generator.value);
                    lowerer.keep_causes(|_| Operand::Int(1));
                    take(lowerer, value);
                });
                lowerer.living.truncate(outer_living);
                if let Some(load) = load_of_id {
                    // Most are turned down without it, and it would miss the cache.
                    let mut rest = lowerer.function.body.split_off(start);
                    put_before_uses(&load, &mut rest);
                    lowerer.function.body.append(&mut rest);
                }
            })
        });
        self.finish_list(&list);
        vec![address]
    }

    /// The generator's elements and its filters; or its values, if elements cannot be found by index.
    fn source_of<'g>(&mut self, generator: &'g Generator) -> (Source, Option<&'g [Clause]>) {
        let uses = &generator.clauses.uses;
        let changes = (0..self.model.agents.len())
            .flat_map(|kind| [Use::ChangeRosters(kind), Use::ChangeGuests(kind)]);
        let is_steady = changes
            .chain((0..self.model.links.len()).map(Use::ChangeLinks))
            .chain([Use::Ask, Use::Step])
            .all(|change| !self.may(uses, change));
        let (collection, filters) = match generator.clauses.clauses.split_first() {
            Some((Clause::For(_, collection), filters))
                if is_steady
                    && !matches!(collection, Collection::AtEach(..) | Collection::Near(_))
                    && filters.iter().all(|clause| matches!(clause, Clause::If(_))) =>
            {
                (collection, filters)
            }
            _ => return (Source::Sequence(self.candidates_of(generator)), None),
        };
        let source = match *collection {
            // No rank knows how many agents the regions of another hold.
            Collection::Agents(kind) if !self.is_for_ranks => Source::Agents(kind),
            _ => Source::Sequence(self.sequence(collection, uses)),
        };
        (source, Some(filters))
    }

    fn element_of(&mut self, source: &Source, index: Operand) -> Value {
        match *source {
            Source::Sequence(ref sequence @ Sequence { items: Items::Range, start, .. }) => {
                let index = self.add(start, index);
                self.item(sequence, index)
            }
            Source::Sequence(ref sequence) => self.item(sequence, index),
            Source::Agents(kind) => {
                let slot = self.service_giving(
                    false,
                    Service::NthAgent,
                    &[kind.into(), index, Operand::Int(0)],
                );
                vec![self.agent_attribute(kind, Attribute::Id, slot), slot]
            }
        }
    }
}
