//! Lowers operations on numbers, with the checks that they need.

use abmc_runtime::abi::Kind;

use super::builder::fold;
use super::{Lowerer, Value, none, placeholder, some};
use crate::faults::Problem;
use crate::hir::{Builtin, Type};
use crate::ir::{Instruction, Operand};
use crate::primitive::Comparison::{Equal, Greater, GreaterOrEqual, Less, NotEqual};
use crate::primitive::{INT_RANGE, Primitive};

impl Lowerer<'_> {
    /// Applies an operation to values. A number beside a `vec2` goes with both coordinates.
    pub(super) fn apply_to_values(&mut self, primitive: Primitive, values: &[Value]) -> Value {
        let width = values.iter().map(Vec::len).max().unwrap_or(1);
        let at = |part: usize| {
            values.iter().map(|value| value[part.min(value.len() - 1)]).collect::<Vec<_>>()
        };
        (0..width).map(|part| self.apply_checked(primitive, &at(part))).collect()
    }

    pub(super) fn apply_checked(&mut self, primitive: Primitive, operands: &[Operand]) -> Operand {
        if let Some(constant) = fold(primitive, operands) {
            return constant;
        }
        let left = operands[0];
        let right = operands[operands.len() - 1];
        let is_float = self.function.is_float(left);
        match (primitive, is_float) {
            (Primitive::Add, false) => {
                return self.overflowing(primitive, "{0} + {1}", left, right);
            }
            (Primitive::Subtract, false) => {
                return self.overflowing(primitive, "{0} - {1}", left, right);
            }
            (Primitive::Multiply, false) => {
                return self.overflowing(primitive, "{0} * {1}", left, right);
            }
            (Primitive::Negate, false) => {
                return self.overflowing(Primitive::Subtract, "-({1})", Operand::Int(0), left);
            }
            (Primitive::Abs, false) => {
                let negated =
                    self.overflowing(Primitive::Subtract, "abs({1})", Operand::Int(0), left);
                return self.binary(Primitive::Max, left, negated);
            }
            (Primitive::FloorDivide | Primitive::Modulo, _) => {
                let is_nonzero = self.compare(
                    right,
                    NotEqual,
                    if is_float { Operand::float(0.0) } else { Operand::Int(0) },
                );
                self.require(is_nonzero, Problem::DivisionByZero, &[]);
                if primitive == Primitive::FloorDivide && !matches!(right, Operand::Int(0..)) {
                    let tests = [
                        self.compare(left, NotEqual, i64::MIN),
                        self.compare(right, NotEqual, -1_i64),
                    ];
                    let fits = self.apply(Primitive::Or, &tests);
                    self.require(fits, Problem::Overflow("div({0}, {1})"), operands);
                }
            }
            (Primitive::ShiftLeft | Primitive::ShiftRight, _) => {
                let is_valid = self.compare(right, GreaterOrEqual, 0_i64);
                self.require(is_valid, Problem::NegativeShift, &[right]);
            }
            (Primitive::Floor | Primitive::Ceil | Primitive::Round, _) => {
                let fits = self.is_between(left, -INT_RANGE, Less, INT_RANGE);
                self.require(fits, Problem::NotAnInt, operands);
            }
            _ => {}
        }
        self.apply(primitive, operands)
    }

    /// Whether a float is at least `low`, and compares so with `high`. NaN is not.
    pub(super) fn is_between(
        &mut self,
        value: Operand,
        low: f64,
        upper: crate::primitive::Comparison,
        high: f64,
    ) -> Operand {
        let tests = [
            self.compare(value, GreaterOrEqual, Operand::float(low)),
            self.compare(value, upper, Operand::float(high)),
        ];
        self.apply(Primitive::And, &tests)
    }

    fn overflowing(
        &mut self,
        primitive: Primitive,
        spelling: &'static str,
        left: Operand,
        right: Operand,
    ) -> Operand {
        let result = self.register(false);
        let failure = self.failure(Problem::Overflow(spelling), [left, right]);
        self.emit(Instruction::Checked(result, primitive, failure));
        result.into()
    }

    pub(super) fn vector_function(&mut self, builtin: Builtin, values: &[Value]) -> Value {
        let products = self.apply_to_values(
            Primitive::Multiply,
            &[values[0].clone(), values[values.len() - 1].clone()],
        );
        let dot = self.apply(Primitive::Add, &products);
        if builtin == Builtin::Dot {
            return vec![dot];
        }
        let length = self.apply(Primitive::Sqrt, &[dot]);
        if builtin == Builtin::Length {
            return vec![length];
        }
        // The zero vector has no direction, and stays as it is.
        let has_direction = self.compare(length, Greater, Operand::float(0.0));
        let divisor = self.select(has_direction, length, Operand::float(1.0));
        self.apply_to_values(Primitive::Divide, &[values[0].clone(), vec![divisor]])
    }

    /// An aggregate must be the caller's own, since the result may share its memory.
    pub(super) fn convert(&mut self, value: Value, from: &Type, to: &Type) -> Value {
        match (from, to) {
            _ if from == to => value,
            (Type::Never, _) => placeholder(to),
            (Type::Optional(inner), Type::Optional(to)) if **inner == Type::Never => none(to),
            (Type::Optional(from), Type::Optional(to)) => {
                let result = self.registers_from(&none(to));
                self.if_then(value[0], |lowerer| {
                    let inner = lowerer.convert(value[1..].to_vec(), from, to);
                    lowerer.set_all(&result, &some(inner));
                });
                result.into_iter().map(Operand::from).collect()
            }
            (_, Type::Optional(to)) => some(self.convert(value, from, to)),
            (_, Type::Float) => vec![self.apply(Primitive::ToFloat, &value)],
            (_, Type::Byte) => {
                let fits = self.binary(Primitive::Below, value[0], 256_i64);
                self.require(fits, Problem::NotAByte, &value);
                value
            }
            (Type::Array(item, count), Type::List(_)) => {
                self.list_from_array(value[0], item, *count)
            }
            _ => value,
        }
    }

    pub(super) fn are_equal(&mut self, left: &[Operand], right: &[Operand], ty: &Type) -> Operand {
        match ty {
            Type::Never => Operand::Int(1),
            Type::Optional(inner) => {
                let flags_agree = self.compare(left[0], Equal, right[0]);
                if left[0] == Operand::Int(0) || right[0] == Operand::Int(0) {
                    return flags_agree;
                }
                let result = self.variable_from(flags_agree);
                let both = self.binary(Primitive::And, left[0], right[0]);
                self.if_then(both, |lowerer| {
                    let insides_agree = lowerer.are_equal(&left[1..], &right[1..], inner);
                    lowerer.set(result, insides_agree);
                });
                result.into()
            }
            // The slot is at hand sooner than the id, which may have to come from memory.
            Type::Entity(Kind::Agent(_))
                if !self.is_for_ranks
                    && [left, right].iter().all(|it| self.living.contains(&it[0])) =>
            {
                self.compare(left[1], Equal, right[1])
            }
            Type::Vec2 => {
                let tests = [
                    self.compare(left[0], Equal, right[0]),
                    self.compare(left[1], Equal, right[1]),
                ];
                self.apply(Primitive::And, &tests)
            }
            _ if let Some(link) = self.model.link_of(ty) => {
                self.are_same_link(link, [left[0], right[0]])
            }
            _ if ty.is_aggregate() => {
                let shape = self.shape_index(ty);
                self.service_giving(
                    false,
                    abmc_runtime::execution::Service::Equal,
                    &[shape, left[0], right[0]],
                )
            }
            _ => self.compare(left[0], Equal, right[0]),
        }
    }
}
