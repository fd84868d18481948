//! Arithmetic and random bits.

use abmc_runtime::base::random::{MIX_LAST_SHIFT, MIX_ROUNDS, STREAM_STEP};
use abmc_runtime::execution::offsets;
use abmc_stdlib::{MATHS, MathsCode, float_modulo};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::translator::Translator;
use crate::ir::{Failure, Operand, Register};
use crate::primitive::{Comparison, Primitive};

impl Translator<'_, '_> {
    pub fn checked(&mut self, result: Register, primitive: Primitive, failure: &Failure) {
        let [left, right] = failure.values.map(|operand| self.value(operand));
        let (value, overflows) = match primitive {
            Primitive::Add => self.builder.ins().sadd_overflow(left, right),
            Primitive::Subtract => self.builder.ins().ssub_overflow(left, right),
            _ => self.builder.ins().smul_overflow(left, right),
        };
        self.fail_if(overflows, true, Some(failure));
        self.assign(result, value);
    }

    pub fn primitive(&mut self, primitive: Primitive, operands: &[Operand]) -> Value {
        let values = self.values(operands);
        let a = values[0];
        let b = values[values.len() - 1];
        let known =
            if let Operand::Int(known) = operands[operands.len() - 1] { Some(known) } else { None };
        if self.function.is_float(operands[0]) {
            self.of_floats(primitive, a, b)
        } else {
            self.of_ints(primitive, a, b, known)
        }
    }

    /// `known` is the value of `b`, if it is constant.
    fn of_ints(&mut self, primitive: Primitive, a: Value, b: Value, known: Option<i64>) -> Value {
        let power_of_two = known.filter(|&divisor| divisor > 0 && divisor.count_ones() == 1);
        match (primitive, power_of_two) {
            (Primitive::WrappingAdd, _) => self.builder.ins().iadd(a, b),
            (Primitive::WrappingSubtract, _) => self.builder.ins().isub(a, b),
            (Primitive::WrappingMultiply, _) => self.builder.ins().imul(a, b),
            (Primitive::FloorDivide, Some(divisor)) => {
                self.builder.ins().sshr_imm_u(a, i64::from(divisor.ilog2()))
            }
            (Primitive::Modulo, Some(divisor)) => self.builder.ins().band_imm_u(a, divisor - 1),
            (Primitive::FloorDivide | Primitive::Modulo, _) => self.rounding_down(primitive, a, b),
            (Primitive::Min, _) => self.builder.ins().smin(a, b),
            (Primitive::Max, _) => self.builder.ins().smax(a, b),
            (Primitive::And, _) => self.builder.ins().band(a, b),
            (Primitive::Or, _) => self.builder.ins().bor(a, b),
            (Primitive::Xor, _) => self.builder.ins().bxor(a, b),
            // The processor takes a shift's count modulo 64, and the language does not.
            (Primitive::ShiftLeft, _) => {
                let shifted = self.builder.ins().ishl(a, b);
                let zero = self.int(0);
                let is_small = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, b, 64);
                self.builder.ins().select(is_small, shifted, zero)
            }
            (Primitive::ShiftRight, _) => {
                let most = self.int(known.map_or(63, |count| count.min(63)));
                let count = if known.is_some() { most } else { self.builder.ins().smin(b, most) };
                self.builder.ins().sshr(a, count)
            }
            (Primitive::LogicalShiftRight, _) => self.builder.ins().ushr(a, b),
            (Primitive::Quotient, _) => self.builder.ins().udiv(a, b),
            (Primitive::Remainder, _) => self.builder.ins().urem(a, b),
            (Primitive::MultiplyHigh, _) => self.builder.ins().umulhi(a, b),
            (Primitive::ToFloat, _) => self.builder.ins().fcvt_from_sint(types::F64, a),
            (Primitive::Below, _) => self.int_test(IntCC::UnsignedLessThan, a, b),
            (Primitive::Compare(comparison), _) => {
                self.int_test(condition_codes(comparison).0, a, b)
            }
            _ => unreachable!("lowering leaves no {primitive:?} of ints"),
        }
    }

    fn int_test(&mut self, code: IntCC, a: Value, b: Value) -> Value {
        let holds = self.builder.ins().icmp(code, a, b);
        self.builder.ins().uextend(types::I64, holds)
    }

    /// The processor rounds towards zero, which is one too high for an inexact negative quotient.
    fn rounding_down(&mut self, primitive: Primitive, a: Value, b: Value) -> Value {
        let remainder = self.builder.ins().srem(a, b);
        let signs = self.builder.ins().bxor(remainder, b);
        let differ = self.builder.ins().sshr_imm_u(signs, 63);
        let zero = self.int(0);
        let minus_one_if_high = self.builder.ins().select(remainder, differ, zero);
        let (value, correction) = match primitive {
            Primitive::Modulo => (remainder, self.builder.ins().band(minus_one_if_high, b)),
            _ => (self.builder.ins().sdiv(a, b), minus_one_if_high),
        };
        self.builder.ins().iadd(value, correction)
    }

    fn of_floats(&mut self, primitive: Primitive, a: Value, b: Value) -> Value {
        match primitive {
            Primitive::Add => self.builder.ins().fadd(a, b),
            Primitive::Subtract => self.builder.ins().fsub(a, b),
            Primitive::Multiply => self.builder.ins().fmul(a, b),
            Primitive::Divide => self.builder.ins().fdiv(a, b),
            Primitive::Min => self.builder.ins().fmin(a, b),
            Primitive::Max => self.builder.ins().fmax(a, b),
            Primitive::Negate => self.builder.ins().fneg(a),
            Primitive::Abs => self.builder.ins().fabs(a),
            Primitive::Sqrt => self.builder.ins().sqrt(a),
            Primitive::Modulo => {
                self.call_host("float_modulo", float_modulo as *const u8, &[a, b], Some(true))[0]
            }
            Primitive::Maths(index) => match MATHS[index].code {
                MathsCode::Unary(code) => {
                    self.call_host(MATHS[index].name, code as *const u8, &[a], Some(true))[0]
                }
                MathsCode::Binary(code) => {
                    self.call_host(MATHS[index].name, code as *const u8, &[a, b], Some(true))[0]
                }
            },
            Primitive::Compare(comparison) => {
                let holds = self.builder.ins().fcmp(condition_codes(comparison).1, a, b);
                self.builder.ins().uextend(types::I64, holds)
            }
            _ => self.rounded(primitive, a),
        }
    }

    fn rounded(&mut self, primitive: Primitive, value: Value) -> Value {
        let nudged = match primitive {
            Primitive::Floor => self.builder.ins().floor(value),
            Primitive::Ceil => self.builder.ins().ceil(value),
            _ => {
                // Halves go away from zero. Adding a full half would round up the float just below
                // one.
                let almost_half = self.builder.ins().f64const(0.5_f64.next_down());
                let nudge = self.builder.ins().fcopysign(almost_half, value);
                self.builder.ins().fadd(value, nudge)
            }
        };
        self.builder.ins().fcvt_to_sint_sat(types::I64, nudged)
    }

    /// One step of the runtime's `Stream`.
    pub fn random_bits(&mut self) -> Value {
        let state = self.load_context(offsets::STREAM);
        let mut bits = self.builder.ins().iadd_imm_s(state, STREAM_STEP as i64);
        self.store_context(offsets::STREAM, bits);
        for (shift, multiplier) in MIX_ROUNDS {
            let mixed = self.xor_shift(bits, shift);
            bits = self.builder.ins().imul_imm_s(mixed, multiplier as i64);
        }
        self.xor_shift(bits, MIX_LAST_SHIFT)
    }

    fn xor_shift(&mut self, bits: Value, shift: u32) -> Value {
        let shifted = self.builder.ins().ushr_imm_u(bits, i64::from(shift));
        self.builder.ins().bxor(bits, shifted)
    }
}

pub(super) fn condition_codes(comparison: Comparison) -> (IntCC, FloatCC) {
    match comparison {
        Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
        Comparison::NotEqual => (IntCC::NotEqual, FloatCC::NotEqual),
        Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Comparison::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Comparison::GreaterOrEqual => {
            (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual)
        }
    }
}
