//! Functions of floats that are too large to generate inline.

/// A built-in function of one or two floats.
#[derive(Clone, Copy, Debug)]
pub struct Maths {
    /// Its name in the language.
    pub name: &'static str,
    /// Its code.
    pub code: MathsCode,
}

/// The code of a [`Maths`] function, callable from generated code.
#[derive(Clone, Copy, Debug)]
pub enum MathsCode {
    /// Takes one argument.
    Unary(extern "C" fn(f64) -> f64),
    /// Takes two arguments.
    Binary(extern "C" fn(f64, f64) -> f64),
}

macro_rules! unary {
    ($name:literal, $function:path) => {{
        extern "C" fn code(x: f64) -> f64 {
            $function(x)
        }
        Maths { name: $name, code: MathsCode::Unary(code) }
    }};
}

macro_rules! binary {
    ($name:literal, $function:path) => {{
        extern "C" fn code(x: f64, y: f64) -> f64 {
            $function(x, y)
        }
        Maths { name: $name, code: MathsCode::Binary(code) }
    }};
}

/// Every such function.
pub static MATHS: &[Maths] = &[
    unary!("exp", libm::exp),
    unary!("ln", libm::log),
    unary!("log2", libm::log2),
    unary!("log10", libm::log10),
    unary!("sin", libm::sin),
    unary!("cos", libm::cos),
    unary!("tan", libm::tan),
    unary!("asin", libm::asin),
    unary!("acos", libm::acos),
    unary!("atan", libm::atan),
    unary!("sinh", libm::sinh),
    unary!("cosh", libm::cosh),
    unary!("tanh", libm::tanh),
    unary!("erf", libm::erf),
    binary!("atan2", libm::atan2),
    binary!("hypot", libm::hypot),
    binary!("pow", libm::pow),
];

/// The `%` operator on floats. The result has the sign of the divisor, as in Python.
pub extern "C" fn float_modulo(dividend: f64, divisor: f64) -> f64 {
    let remainder = libm::fmod(dividend, divisor);
    if remainder == 0.0 {
        0.0_f64.copysign(divisor)
    } else if (remainder < 0.0) != (divisor < 0.0) {
        remainder + divisor
    } else {
        remainder
    }
}
