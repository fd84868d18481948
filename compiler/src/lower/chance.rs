//! Lowers random draws.

use abmc_runtime::execution::Service;

use super::Lowerer;
use crate::faults::Problem;
use crate::hir::Builtin;
use crate::ir::{Operand, Operation};
use crate::primitive::Comparison::{Equal, Less, LessOrEqual};
use crate::primitive::{DISTRIBUTIONS, Primitive};

/// How many different values `random()` gives.
const UNITS: f64 = (1_u64 << 53) as f64;

impl Lowerer<'_> {
    pub(super) fn draw(&mut self, builtin: Builtin, operands: &[Operand]) -> Operand {
        match (builtin, operands) {
            (Builtin::Chance, &[probability]) => {
                let is_valid = self.is_between(probability, 0.0, LessOrEqual, 1.0);
                self.require(is_valid, Problem::BadChance, operands);
                let Operand::Float(bits) = probability else {
                    let unit = self.random_unit();
                    return self.compare(unit, Less, probability);
                };
                // The same test on ints, whose answer the processor has sooner.
                let top = self.random_top();
                let bound = (f64::from_bits(bits) * UNITS).ceil() as i64;
                self.compare(top, Less, bound)
            }
            (Builtin::RandomInRange, &[low, high]) => {
                let has_values = self.compare(low, Less, high);
                self.require(has_values, Problem::EmptyRange, operands);
                self.random_between(low, high)
            }
            (Builtin::Sample(index), _) => self.draw_from(index, operands),
            _ => self.random_unit(),
        }
    }

    /// Uniform in [0, 1).
    pub(super) fn random_unit(&mut self) -> Operand {
        let top = self.random_top();
        let whole = self.apply(Primitive::ToFloat, &[top]);
        self.binary(Primitive::Multiply, whole, Operand::float(1.0 / UNITS))
    }

    /// Uniform below `UNITS`.
    fn random_top(&mut self) -> Operand {
        let bits = self.compute(false, Operation::RandomBits);
        self.binary(Primitive::LogicalShiftRight, bits, 11_i64)
    }

    /// Uniform below a count of at most 2³², for which the bias of one multiplication is under
    /// 2⁻³².
    pub(super) fn random_below(&mut self, count: impl Into<Operand>) -> Operand {
        let bits = self.compute(false, Operation::RandomBits);
        self.binary(Primitive::MultiplyHigh, bits, count)
    }

    /// Uniform in a range that is not empty.
    pub(super) fn random_between(&mut self, low: Operand, high: Operand) -> Operand {
        let count = self.subtract(high, low);
        let offset = self.register(false);
        let is_small = self.binary(Primitive::Below, count, 1_i64 << 32);
        self.if_else(
            is_small,
            |lowerer| {
                let drawn = lowerer.random_below(count);
                lowerer.set(offset, drawn);
            },
            |lowerer| {
                let drawn = lowerer.service_giving(false, Service::RandomBelow, &[count]);
                lowerer.set(offset, drawn);
            },
        );
        self.add(offset, low)
    }

    fn draw_from(&mut self, index: usize, operands: &[Operand]) -> Operand {
        let mut arguments = [Operand::float(0.0); 2];
        for (argument, &operand) in arguments.iter_mut().zip(operands) {
            *argument = if self.function.is_float(operand) {
                operand
            } else {
                self.apply(Primitive::ToFloat, &[operand])
            };
        }
        let value = self.compute(true, Operation::Sample(index, arguments));
        let is_valid = self.compare(value, Equal, value);
        self.require(is_valid, Problem::BadArguments(index), &arguments);
        if DISTRIBUTIONS[index].is_discrete {
            self.apply(Primitive::Floor, &[value])
        } else {
            value
        }
    }
}
