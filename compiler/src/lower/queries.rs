//! Lowers queries to plain loops.

use abmc_runtime::abi::{EXACT_SUM_SIZE, Merge};
use abmc_runtime::execution::Service;

use super::memory::Transfer;
use super::sequences::{Items, Sequence};
use super::{Binding, Lowerer, Value, index_of, none, parts_of, some};
use crate::faults::Problem;
use crate::hir::{Clause, Collection, Expr, ExprKind, Generator, Query, Type};
use crate::ir::{Operand, Operation, Register};
use crate::primitive::Comparison::{Equal, Greater, Less, NotEqual};
use crate::primitive::Primitive;

/// The collection, if the generator gives just its elements.
pub(super) fn plain_collection(generator: &Generator) -> Option<&Collection> {
    match (&generator.clauses.clauses[..], &*generator.value.kind) {
        ([Clause::For(variable, collection)], ExprKind::Local(value)) if variable == value => {
            Some(collection)
        }
        _ => None,
    }
}

/// The ints, if a generator has one loop and makes floats of those.
fn whole_numbers_of(generator: &Generator) -> Option<&Expr> {
    let loops = generator.clauses.clauses.iter().filter(|it| matches!(it, Clause::For(..)));
    match &*generator.value.kind {
        ExprKind::Convert(inner)
            if generator.value.ty == Type::Float && inner.ty == Type::Int && loops.count() == 1 =>
        {
            Some(inner)
        }
        _ => None,
    }
}

/// A sum in progress.
enum Total {
    Running(Register),
    /// The two halves of a 128-bit int.
    Wide(Register, Register),
    Exact(Operand),
}

impl Total {
    fn merge(&self) -> Option<(Merge, Vec<Register>)> {
        match *self {
            Self::Running(_) => None,
            Self::Wide(low, high) => Some((Merge::WideSum, vec![low, high])),
            Self::Exact(address) => Some((Merge::ExactSum, vec![address.register()?])),
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn query(&mut self, query: Query, generator: &Generator, ty: &Type) -> Value {
        let gathers = !matches!(query, Query::Any | Query::All);
        self.observe_query(gathers, |lowerer| lowerer.query_here(query, generator, ty))
    }

    fn query_here(&mut self, query: Query, generator: &Generator, ty: &Type) -> Value {
        let may_free = !self.has_lists(ty) && self.leaves_no_lists(&generator.clauses.uses);
        self.freeing_scratch(may_free, |lowerer| match query {
            Query::Count => {
                let plain = |lowerer: &mut Self| vec![lowerer.count(generator)];
                match lowerer.as_search(generator) {
                    Some(search) => lowerer.search_or(&search, ty, |_, count| vec![count], plain),
                    None => plain(lowerer),
                }
            }
            Query::Sum | Query::Mean => lowerer.sum(generator, query == Query::Mean),
            Query::Min => lowerer.extreme(generator, Primitive::Min),
            Query::Max => lowerer.extreme(generator, Primitive::Max),
            Query::Any | Query::All => vec![lowerer.search(generator, query == Query::Any)],
            Query::Pick => lowerer.pick(generator, ty),
            Query::ArgMin | Query::ArgMax | Query::WeightedPick => {
                lowerer.choose(generator, query, ty)
            }
            Query::Sample(count) => lowerer.sample(generator, count),
            Query::Sorted => {
                vec![lowerer.hiding_order(generator, |lowerer| lowerer.collect(generator, query))]
            }
            Query::Collect | Query::ArgSort | Query::Shuffled => {
                vec![lowerer.collect(generator, query)]
            }
        })
    }

    fn each_value(
        &mut self,
        generator: &Generator,
        keeps_scratch: bool,
        mut visit: impl FnMut(&mut Self, Value),
    ) {
        self.each(&generator.clauses, keeps_scratch, &mut |lowerer| {
            let value = lowerer.expr(&generator.value);
            lowerer.keep_causes(|_| Operand::Int(1));
            visit(lowerer, value);
        });
    }

    fn element(&mut self, generator: &Generator) -> (Value, Type) {
        let local = generator.clauses.element;
        let binding = self.frame().locals[local].clone().expect("the loop bound it");
        let ty = self.source_function().locals[local].ty.clone();
        (self.get(&binding, &ty), ty)
    }

    fn count(&mut self, generator: &Generator) -> Operand {
        match plain_collection(generator) {
            Some(Collection::Agents(kind)) => {
                self.service_giving(false, Service::Population, &[(*kind).into()])
            }
            None | Some(Collection::AtEach(..) | Collection::Near(_)) => {
                let count = self.variable_from(0_i64);
                self.totalling(generator, vec![(Merge::Sum, vec![count])], |lowerer| {
                    lowerer.each_value(generator, false, |lowerer, _| {
                        lowerer.update(count, Primitive::WrappingAdd, 1_i64)
                    })
                });
                count.into()
            }
            Some(collection) => match self.sequence(collection, &(0..0)) {
                Sequence { start, end, items: Items::Range, .. } => {
                    let end = self.binary(Primitive::Max, start, end);
                    self.apply_checked(Primitive::Subtract, &[end, start])
                }
                sequence => sequence.end,
            },
        }
    }

    /// A sum over a whole kind is exact, so that it cannot depend on how the kind is divided up.
    fn sum(&mut self, generator: &Generator, is_mean: bool) -> Value {
        let is_exact = generator.clauses.clauses.iter().any(|clause| {
            matches!(
                clause,
                Clause::For(
                    _,
                    Collection::Agents(_) | Collection::Regions(_) | Collection::Links(_)
                )
            )
        });
        let start = |is_float| match (is_exact, is_float) {
            (false, _) => Total::Running(self.variable_from(if is_float {
                Operand::float(0.0)
            } else {
                Operand::Int(0)
            })),
            (true, false) => Total::Wide(self.variable_from(0_i64), self.variable_from(0_i64)),
            (true, true) => {
                let place = self.zeroed_slot(EXACT_SUM_SIZE);
                Total::Exact(self.address(place))
            }
        };
        let totals: Vec<_> = parts_of(&generator.value.ty).into_iter().map(start).collect();
        let count = self.variable_from(0_i64);
        let whole = whole_numbers_of(generator)
            .filter(|_| is_exact)
            .map(|term| (term, self.variable_from(0_i64)));
        let merges = totals
            .iter()
            .filter_map(Total::merge)
            .chain(whole.map(|(_, small)| (Merge::Sum, vec![small])))
            .chain(is_mean.then(|| (Merge::Sum, vec![count])));
        self.totalling(generator, merges.collect(), |lowerer| {
            lowerer.each(&generator.clauses, false, &mut |lowerer| {
                if let Some((term, small)) = whole {
                    let term = lowerer.scalar(term);
                    lowerer.keep_causes(|lowerer| lowerer.changes_total(&[term], is_mean));
                    lowerer.add_whole_number(&totals[0], small, term);
                } else {
                    let value = lowerer.expr(&generator.value);
                    lowerer.keep_causes(|lowerer| lowerer.changes_total(&value, is_mean));
                    totals
                        .iter()
                        .zip(value)
                        .for_each(|(total, term)| lowerer.add_to_total(total, term));
                }
                if is_mean {
                    lowerer.update(count, Primitive::WrappingAdd, 1_i64);
                }
            })
        });
        if let Some((_, small)) = whole {
            // A float holds each half exactly.
            for mask in [u32::MAX.into(), !i64::from(u32::MAX)] {
                let half = self.binary(Primitive::And, small, mask);
                let half = self.apply(Primitive::ToFloat, &[half]);
                self.add_to_total(&totals[0], half);
            }
        }
        if !is_mean {
            return totals.iter().map(|total| self.finish_total(total)).collect();
        }
        let mut mean = vec![self.compare(count, NotEqual, 0_i64)];
        let divisor = self.binary(Primitive::Max, count, 1_i64);
        for total in &totals {
            mean.push(match *total {
                Total::Exact(address) => {
                    self.service_giving(true, Service::ExactTotal, &[address, divisor])
                }
                _ => {
                    let operands =
                        [self.finish_total(total), self.apply(Primitive::ToFloat, &[divisor])];
                    self.apply(Primitive::Divide, &operands)
                }
            });
        }
        mean
    }

    fn changes_total(&mut self, term: &[Operand], is_mean: bool) -> Operand {
        match *term {
            [term] if !is_mean => {
                let is_float = self.function.is_float(term);
                self.compare(
                    term,
                    NotEqual,
                    if is_float { Operand::float(0.0) } else { 0_i64.into() },
                )
            }
            _ => Operand::Int(1),
        }
    }

    /// An int takes the terms of 32 bits, of which a kind has too few to overflow it.
    fn add_whole_number(&mut self, total: &Total, small: Register, term: Operand) {
        let shifted = self.add(term, 1_i64 << 31);
        let is_small = self.binary(Primitive::Below, shifted, 1_i64 << 32);
        self.if_else(
            is_small,
            |lowerer| lowerer.update(small, Primitive::WrappingAdd, term),
            |lowerer| {
                let term = lowerer.apply(Primitive::ToFloat, &[term]);
                lowerer.add_to_total(total, term);
            },
        );
    }

    fn add_to_total(&mut self, total: &Total, term: Operand) {
        match *total {
            Total::Exact(address) => self.service(Service::ExactAdd, &[address, term]),
            Total::Running(sum) => {
                let next = self.apply_checked(Primitive::Add, &[sum.into(), term]);
                self.set(sum, next);
            }
            Total::Wide(low, high) => {
                self.update(low, Primitive::WrappingAdd, term);
                let carry = self.binary(Primitive::Below, low, term);
                let sign = self.binary(Primitive::ShiftRight, term, 63_i64);
                let step = self.add(carry, sign);
                self.update(high, Primitive::WrappingAdd, step);
            }
        }
    }

    fn finish_total(&mut self, total: &Total) -> Operand {
        match *total {
            Total::Exact(address) => {
                self.service_giving(true, Service::ExactTotal, &[address, Operand::Int(1)])
            }
            Total::Running(sum) => sum.into(),
            Total::Wide(low, high) => {
                let sign = self.binary(Primitive::ShiftRight, low, 63_i64);
                let fits = self.compare(sign, Equal, high);
                self.require(fits, Problem::Overflow("this sum"), &[]);
                low.into()
            }
        }
    }

    fn extreme(&mut self, generator: &Generator, primitive: Primitive) -> Value {
        let found = self.variable_from(0_i64);
        let best = self.variable_from(worst(&generator.value.ty, primitive == Primitive::Min));
        let merge = Merge::Extreme {
            is_least: primitive == Primitive::Min,
            is_float: generator.value.ty == Type::Float,
        };
        let totals = vec![
            (Merge::Extreme { is_least: false, is_float: false }, vec![found]),
            (merge, vec![best]),
        ];
        self.totalling(generator, totals, |lowerer| {
            lowerer.each(&generator.clauses, false, &mut |lowerer| {
                let value = lowerer.expr(&generator.value);
                lowerer.keep_only_these_causes(|lowerer| {
                    let worse = if primitive == Primitive::Min { Greater } else { Less };
                    let loses = lowerer.compare(value[0], worse, best);
                    lowerer.not(loses)
                });
                lowerer.update(best, primitive, value[0]);
                lowerer.set(found, 1_i64);
            })
        });
        vec![found.into(), best.into()]
    }

    /// Stops at the first value that settles the answer.
    fn search(&mut self, generator: &Generator, is_any: bool) -> Operand {
        let answer = self.variable_from(i64::from(!is_any));
        self.totalling(
            generator,
            vec![(Merge::SettledBy(is_any.into()), vec![answer])],
            |lowerer| {
                lowerer.labelled(|lowerer, end| {
                    lowerer.each_value(generator, false, |lowerer, value| {
                        let settles = if is_any { value[0] } else { lowerer.not(value[0]) };
                        lowerer.if_then(settles, |lowerer| {
                            lowerer.set(answer, i64::from(is_any));
                            lowerer.exit(end);
                        });
                    });
                })
            },
        );
        answer.into()
    }

    /// Chooses one element in one pass: each candidate replaces the last with its fair chance.
    fn choose(&mut self, generator: &Generator, query: Query, ty: &Type) -> Value {
        let result = self.variable(ty);
        self.put(&result, ty, &none(ty.without_optional()), Transfer::Share);
        let is_weighted = query == Query::WeightedPick;
        let best = self.variable_from(if is_weighted {
            Operand::float(0.0)
        } else {
            worst(&generator.value.ty, query == Query::ArgMin)
        });
        let ties = self.variable_from(0_i64);
        self.each(&generator.clauses, self.has_lists(ty), &mut |lowerer| {
            let value = lowerer.expr(&generator.value);
            let wins = if is_weighted {
                lowerer.wins_by_weight(value[0], best)
            } else {
                lowerer.wins_by_value(value[0], best, ties, query)
            };
            lowerer.keep_only_these_causes(|_| wins);
            lowerer.if_then(wins, |lowerer| lowerer.keep_element(generator, &result, ty));
        });
        self.get(&result, ty)
    }

    fn keep_element(&mut self, generator: &Generator, result: &Binding, ty: &Type) {
        let (element, element_type) = self.element(generator);
        self.put(
            result,
            ty,
            &if element_type == *ty { element } else { some(element) },
            Transfer::Initialise,
        );
    }

    fn wins_by_weight(&mut self, weight: Operand, total: Register) -> Operand {
        self.update(total, Primitive::Add, weight);
        let tests = [
            self.is_between(weight, 0.0, Less, f64::INFINITY),
            self.compare(total, Less, Operand::float(f64::INFINITY)),
        ];
        let is_valid = self.apply(Primitive::And, &tests);
        self.require(is_valid, Problem::BadWeight, &[weight]);
        let unit = self.random_unit();
        let share = self.binary(Primitive::Divide, weight, total);
        self.compare(unit, Less, share)
    }

    /// A NaN never wins.
    fn wins_by_value(
        &mut self,
        value: Operand,
        best: Register,
        ties: Register,
        query: Query,
    ) -> Operand {
        let is_better =
            self.compare(value, if query == Query::ArgMin { Less } else { Greater }, best);
        let wins = self.variable_from(is_better);
        let improve = |lowerer: &mut Self| {
            lowerer.set(best, value);
            lowerer.set(ties, 1_i64);
        };
        self.if_else(is_better, improve, |lowerer| {
            let is_tied = lowerer.compare(value, Equal, best);
            lowerer.if_then(is_tied, |lowerer| {
                lowerer.update(ties, Primitive::WrappingAdd, 1_i64);
                let drawn = lowerer.random_below(ties);
                let is_drawn = lowerer.not(drawn);
                lowerer.set(wins, is_drawn);
            });
        });
        wins.into()
    }

    /// Gives the list's address.
    pub(super) fn collect(&mut self, generator: &Generator, query: Query) -> Operand {
        let list = self.begin_list();
        let keys = matches!(query, Query::ArgSort | Query::Shuffled).then(|| self.begin_list());
        let key_type =
            if query == Query::Shuffled { Type::Int } else { generator.value.ty.clone() };
        let mut stride = 0;
        let candidates = self.variable_from(Operand::Unset);
        let address = self.address(list.list.clone());
        self.each_value(generator, true, |lowerer, value| {
            let (item, ty) = if query == Query::ArgSort {
                lowerer.element(generator)
            } else {
                (value.clone(), generator.value.ty.clone())
            };
            lowerer.append(&list, &ty, &item);
            stride = lowerer.size_of(&ty);
            if matches!(ty, Type::Entity(_)) {
                lowerer.set(candidates, index_of(&item));
                lowerer.candidates.insert(address, candidates);
            }
            if let Some(keys) = &keys {
                let key = if query == Query::Shuffled {
                    vec![lowerer.compute(false, Operation::RandomBits)]
                } else {
                    value
                };
                lowerer.append(keys, &key_type, &key);
            }
        });
        self.finish_list(&list);
        if let Some(keys) = keys {
            self.finish_list(&keys);
            let operands = [
                address,
                stride.into(),
                self.address(keys.list),
                i64::from(key_type == Type::Float).into(),
            ];
            self.service(Service::Sort, &operands);
        }
        if query == Query::Sorted {
            self.service(
                Service::SortNumbers,
                &[address, i64::from(key_type == Type::Float).into()],
            );
        }
        address
    }
}

/// The value that every other beats or ties.
fn worst(ty: &Type, is_minimum: bool) -> Operand {
    match (ty, is_minimum) {
        (Type::Float, true) => Operand::float(f64::INFINITY),
        (Type::Float, false) => Operand::float(f64::NEG_INFINITY),
        (_, true) => Operand::Int(i64::MAX),
        (_, false) => Operand::Int(i64::MIN),
    }
}
