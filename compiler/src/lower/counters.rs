//! Lowers the reading of counters, and additions to them.

use abmc_runtime::abi::Observation;
use abmc_runtime::execution::Service;

use super::memory::Transfer;
use super::{Lowerer, Value};
use crate::faults::Problem;
use crate::hir::{Counter, Expr, Type};
use crate::ir::{Instruction, Operand};
use crate::primitive::Primitive;

impl Lowerer<'_> {
    /// The first counter, which stands for all of its groups in the effects, and the group.
    fn counter_operands(&mut self, Counter { first, group }: &Counter) -> [Operand; 2] {
        let group = group.as_ref().map_or(Operand::Int(0), |(index, count)| {
            let index = self.scalar(index);
            let exists = self.binary(Primitive::Below, index, *count);
            self.require(exists, Problem::IndexOutOfRange, &[index, (*count).into()]);
            index
        });
        [(*first).into(), group]
    }

    pub(super) fn read_counter(&mut self, counter: &Counter, ty: &Type) -> Value {
        let operands = self.counter_operands(counter);
        let Type::Array(item, groups) = ty else { return vec![self.total_of(operands, ty)] };
        let totals = self.slot(self.size_of(ty));
        self.counted_loop(Operand::Int(0), (*groups).into(), true, false, |lowerer, group| {
            let total = lowerer.total_of([operands[0], group], item);
            let place = lowerer.item_place(&totals, ty, group);
            lowerer.write(&place, item, &[total], Transfer::Share);
        });
        vec![self.address(totals)]
    }

    fn total_of(&mut self, operands: [Operand; 2], ty: &Type) -> Operand {
        let is_float = *ty == Type::Float;
        let service = if is_float { Service::ReadFloatCounter } else { Service::ReadCounter };
        self.observe_counter(Observation::Read, operands);
        self.service_giving(is_float, service, &operands)
    }

    pub(super) fn add_to_counter(&mut self, counter: &Counter, clears: bool, amount: &Expr) {
        let is_float = amount.ty == Type::Float;
        let amount = self.scalar(amount);
        let [first, group] = self.counter_operands(counter);
        let store = |variable| Observation::BeforeStore { variable, is_set_up: false };
        self.observe_counter(store, [first, group]);
        if clears {
            self.service(Service::ClearCounter, &[first, group]);
        }
        match counter.group {
            _ if is_float => self.service(Service::CountFloat, &[first, group, amount]),
            Some(_) => self.service(Service::CountInGroup, &[first, group, amount]),
            None => self.emit(Instruction::Count { counter: counter.first, amount }),
        }
        self.observe(Observation::Store);
    }
}
