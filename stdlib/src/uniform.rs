//! Uniform floats, from which the other samplers start.

use rand::Rng;

pub(crate) fn unit_from_bits(bits: u64) -> f64 {
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}

/// Uniform in [0, 1).
pub(crate) fn unit(rng: &mut impl Rng) -> f64 {
    unit_from_bits(rng.next_u64())
}

/// Uniform in (0, 1], which is safe to take the logarithm of.
pub(crate) fn open_unit(rng: &mut impl Rng) -> f64 {
    1.0 - unit(rng)
}
