//! The table of distributions: their names, arguments and valid ranges.

use rand::Rng;

use crate::continuous::{beta, gamma, normal, weibull};
use crate::discrete::{binomial, geometric, poisson, zipf};
use crate::uniform::unit;
use crate::ziggurat::standard_exponential;

/// One way to call a distribution. Several may share a name, and differ in their arguments' names.
pub struct Distribution<R> {
    /// Its name in the language.
    pub name: &'static str,
    /// The names of its one or two arguments.
    pub parameters: &'static [&'static str],
    /// Whether its first argument is an int.
    pub takes_count: bool,
    /// Whether its values are ints.
    pub is_discrete: bool,
    /// What the arguments must satisfy, to complete the sentence "… needs".
    pub requirement: &'static str,
    /// Draws a value, or gives NaN if the requirement is not met. A second argument that the
    /// distribution does not have is ignored.
    pub sample: extern "C" fn(&mut R, f64, f64) -> f64,
}

impl<R> Distribution<R> {
    /// A number that no value is below, given one that the first argument is not below.
    pub fn least(&self, first: f64) -> f64 {
        match self.name {
            "uniform" => first,
            "exponential" | "gamma" | "lognormal" | "weibull" | "beta" => 0.0,
            _ => f64::NEG_INFINITY,
        }
    }
}

/// Counts stay well inside the range in which floats hold whole numbers exactly.
const LARGEST_COUNT: f64 = 1e15;

fn is_positive(x: f64) -> bool {
    x > 0.0 && x.is_finite()
}

fn is_at_least_zero(x: f64) -> bool {
    (0.0..=f64::MAX).contains(&x)
}

impl<R> Distribution<R> {
    /// How many of its first arguments make it give 0 for certain, if any of them is 0.
    pub fn zero_if_any_is_zero(&self) -> usize {
        if ["poisson", "binomial"].contains(&self.name) { self.parameters.len() } else { 0 }
    }
}

macro_rules! distribution {
    ($name:ident($rng:ident, $a:ident $(: $count:ident)? $(, $b:ident)?) -> $result:ident,
     $requirement:literal, $valid:expr, $value:expr) => {{
        extern "C" fn sample<R: Rng>($rng: &mut R, $a: f64, _second: f64) -> f64 {
            $(let $b = _second;)?
            if $valid { $value } else { f64::NAN }
        }
        Distribution {
            name: stringify!($name),
            parameters: &[stringify!($a) $(, stringify!($b))?],
            takes_count: stringify!($($count)?) == "int",
            is_discrete: stringify!($result) == "int",
            requirement: $requirement,
            sample: sample::<R>,
        }
    }};
}

/// Every distribution, drawing from generators of type `R`.
pub fn distributions<R: Rng>() -> Vec<Distribution<R>> {
    vec![
        distribution!(uniform(rng, low, high) -> float,
            "finite bounds, the lower first", is_at_least_zero(high - low),
            (low + (high - low) * unit(rng)).min(high.next_down()).max(low)),
        distribution!(normal(rng, mean, sd) -> float,
            "a finite mean and an sd of 0 or more", mean.is_finite() && is_at_least_zero(sd),
            normal(rng, mean, sd)),
        distribution!(exponential(rng, mean) -> float,
            "a finite mean of 0 or more", is_at_least_zero(mean),
            standard_exponential(rng) * mean),
        distribution!(exponential(rng, rate) -> float,
            "a rate of 0 or more", rate >= 0.0,
            if rate == 0.0 { f64::INFINITY } else { standard_exponential(rng) / rate }),
        distribution!(gamma(rng, shape, scale) -> float,
            "a positive shape and scale", is_positive(shape) && is_positive(scale),
            gamma(rng, shape) * scale),
        distribution!(gamma(rng, shape, rate) -> float,
            "a positive shape and rate", is_positive(shape) && is_positive(rate),
            gamma(rng, shape) / rate),
        distribution!(lognormal(rng, mu, sigma) -> float,
            "a finite mu and a sigma of 0 or more", mu.is_finite() && is_at_least_zero(sigma),
            libm::exp(normal(rng, mu, sigma))),
        distribution!(weibull(rng, shape, scale) -> float,
            "a positive shape and scale", is_positive(shape) && is_positive(scale),
            weibull(rng, shape, scale)),
        distribution!(beta(rng, a, b) -> float,
            "a positive a and b", is_positive(a) && is_positive(b),
            beta(rng, a, b)),
        distribution!(poisson(rng, mean) -> int,
            "a mean from 0 to 1e15", (0.0..=LARGEST_COUNT).contains(&mean),
            poisson(rng, mean)),
        distribution!(binomial(rng, n: int, p) -> int,
            "an n from 0 to 1e15 and a p from 0 to 1",
            (0.0..=LARGEST_COUNT).contains(&n) && (0.0..=1.0).contains(&p),
            binomial(rng, n, p)),
        distribution!(geometric(rng, p) -> int,
            "a p from 1e-15 to 1", (1.0 / LARGEST_COUNT..=1.0).contains(&p),
            geometric(rng, p)),
        distribution!(zipf(rng, n: int, exponent) -> int,
            "an n from 1 to 1e15 and an exponent of 0 or more",
            (1.0..=LARGEST_COUNT).contains(&n) && is_at_least_zero(exponent),
            zipf(rng, n, exponent)),
    ]
}
