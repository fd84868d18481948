//! The operations on single numbers, and what each gives for constants.

use std::sync::LazyLock;

use abmc_runtime::base::random::Stream;
use abmc_stdlib::{Distribution, MATHS, MathsCode, float_modulo};

/// An int or a float. Bools, variants, strings and ids are ints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Int(i64),
    Float(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// Operations that take either two ints or two floats tell which by their operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    /// On ints these three fail on overflow.
    Add,
    Subtract,
    Multiply,
    WrappingAdd,
    WrappingSubtract,
    WrappingMultiply,
    /// Floats only.
    Divide,
    /// Ints only. Rounds down, like `Modulo`.
    FloorDivide,
    Modulo,
    Min,
    Max,
    Compare(Comparison),
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Negate,
    Abs,
    Sqrt,
    ToFloat,
    Floor,
    Ceil,
    Round,
    /// An index into the standard library's table.
    Maths(usize),
    /// These treat ints as unsigned, and only the compiler uses them.
    Below,
    Quotient,
    Remainder,
    LogicalShiftRight,
    MultiplyHigh,
}

/// Floats from minus this up to, but without, this are ints once rounded.
pub(crate) const INT_RANGE: f64 = (1_u64 << 63) as f64;

impl Comparison {
    fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}

impl Primitive {
    /// One of the standard library's functions.
    pub fn named(name: &str) -> Self {
        Self::Maths(MATHS.iter().position(|maths| maths.name == name).expect("the library has it"))
    }

    /// Whether it gives a float, when its first operand is one or not.
    pub fn gives_float(self, takes_float: bool) -> bool {
        match self {
            Self::ToFloat => true,
            Self::Compare(_) | Self::Floor | Self::Ceil | Self::Round => false,
            _ => takes_float,
        }
    }

    /// The result, or none where the operation is a run error.
    pub fn apply(self, operands: &[Number]) -> Option<Number> {
        match *operands {
            [Number::Int(a)] if self == Self::ToFloat => Some(Number::Float(a as f64)),
            [Number::Int(a)] if self == Self::Abs => a.checked_abs().map(Number::Int),
            [Number::Int(a)] => a.checked_neg().map(Number::Int),
            [Number::Int(a), Number::Int(b)] => self.apply_to_ints(a, b).map(Number::Int),
            [Number::Float(a)] => self.apply_to_floats(a, 0.0),
            [Number::Float(a), Number::Float(b)] => self.apply_to_floats(a, b),
            _ => unreachable!("{self:?} cannot take {operands:?}"),
        }
    }

    fn apply_to_ints(self, a: i64, b: i64) -> Option<i64> {
        let is_inexact_and_negative = || a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
        Some(match self {
            Self::Add => a.checked_add(b)?,
            Self::Subtract => a.checked_sub(b)?,
            Self::Multiply => a.checked_mul(b)?,
            Self::WrappingAdd => a.wrapping_add(b),
            Self::WrappingSubtract => a.wrapping_sub(b),
            Self::WrappingMultiply => a.wrapping_mul(b),
            Self::FloorDivide => a.checked_div(b)? - i64::from(is_inexact_and_negative()),
            Self::Modulo if b == 0 => return None,
            Self::Modulo => a.wrapping_rem(b) + if is_inexact_and_negative() { b } else { 0 },
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Compare(comparison) => comparison.holds(a, b).into(),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft | Self::ShiftRight if b < 0 => return None,
            Self::ShiftLeft => a.unbounded_shl(b.min(64) as u32),
            Self::ShiftRight => a >> b.min(63),
            Self::Below => ((a as u64) < b as u64).into(),
            Self::Quotient => (a as u64).checked_div(b as u64)? as i64,
            Self::Remainder => (a as u64).checked_rem(b as u64)? as i64,
            Self::LogicalShiftRight => (a as u64 >> b) as i64,
            Self::MultiplyHigh => ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64,
            _ => unreachable!("{self:?} does not take two ints"),
        })
    }

    fn apply_to_floats(self, a: f64, b: f64) -> Option<Number> {
        let to_int = |whole: f64| {
            (-INT_RANGE..INT_RANGE).contains(&whole).then_some(Number::Int(whole as i64))
        };
        Some(Number::Float(match self {
            Self::Compare(comparison) => return Some(Number::Int(comparison.holds(a, b).into())),
            Self::Floor => return to_int(a.floor()),
            Self::Ceil => return to_int(a.ceil()),
            Self::Round => return to_int(a.round()),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Modulo if b == 0.0 => return None,
            Self::Modulo => float_modulo(a, b),
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => std::cmp::min_by(a, b, f64::total_cmp),
            Self::Max => std::cmp::max_by(a, b, f64::total_cmp),
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Maths(index) => match MATHS[index].code {
                MathsCode::Unary(code) => code(a),
                MathsCode::Binary(code) => code(a, b),
            },
            _ => unreachable!("{self:?} does not take floats"),
        }))
    }
}

pub(crate) static DISTRIBUTIONS: LazyLock<Vec<Distribution<Stream>>> =
    LazyLock::new(abmc_stdlib::distributions);
