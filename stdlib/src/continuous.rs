//! Samplers of continuous distributions. They assume valid arguments.

use libm::{exp, log, pow, sqrt};
use rand::Rng;

use crate::uniform::open_unit;
use crate::ziggurat::{standard_exponential, standard_normal};

pub(crate) fn normal(rng: &mut impl Rng, mean: f64, sd: f64) -> f64 {
    mean + sd * standard_normal(rng)
}

pub(crate) fn weibull(rng: &mut impl Rng, shape: f64, scale: f64) -> f64 {
    scale * pow(standard_exponential(rng), 1.0 / shape)
}

/// Marsaglia and Tsang's method, with scale 1.
pub(crate) fn gamma(rng: &mut impl Rng, shape: f64) -> f64 {
    if shape < 1.0 {
        return exp(ln_gamma_variate(rng, shape));
    }
    let shifted = shape - 1.0 / 3.0;
    let slope = 1.0 / sqrt(9.0 * shifted);
    loop {
        let x = standard_normal(rng);
        let root = 1.0 + slope * x;
        if root <= 0.0 {
            continue;
        }
        let cube = root * root * root;
        let u = open_unit(rng);
        let square = x * x;
        if u < 1.0 - 0.0331 * square * square
            || log(u) < 0.5 * square + shifted * (1.0 - cube + log(cube))
        {
            return shifted * cube;
        }
    }
}

/// The logarithm of a gamma variate, which does not underflow for a small shape.
fn ln_gamma_variate(rng: &mut impl Rng, shape: f64) -> f64 {
    (log(gamma(rng, shape + 1.0)) - standard_exponential(rng) / shape).max(f64::MIN)
}

pub(crate) fn beta(rng: &mut impl Rng, a: f64, b: f64) -> f64 {
    if a < 1.0 || b < 1.0 {
        let x = ln_gamma_variate(rng, a);
        let y = ln_gamma_variate(rng, b);
        return 1.0 / (1.0 + exp(y - x));
    }
    let x = gamma(rng, a);
    let y = gamma(rng, b);
    1.0 / (1.0 + y / x)
}
