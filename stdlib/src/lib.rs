//! The built-in maths and distributions of the abmc language.
//!
//! Everything here is computed in software, on `libm`, so that it gives the same bits on every
//! machine. Changing an algorithm changes the results of published models.

mod continuous;
mod discrete;
mod distributions;
mod maths;
mod ziggurat;

pub use distributions::{Distribution, distributions};
pub use maths::{MATHS, Maths, MathsCode, float_modulo};
