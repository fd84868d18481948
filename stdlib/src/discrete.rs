//! Samplers of discrete distributions. They assume valid arguments, and return whole floats.

use libm::{exp, expm1, floor, log, log1p, pow};
use rand::Rng;

use crate::continuous::{beta, gamma};
use crate::uniform::unit;
use crate::ziggurat::standard_exponential;

/// Below this mean, counting up is faster than splitting the problem.
const SMALL_MEAN: f64 = 24.0;

/// The number of trials up to and including the first success.
pub(crate) fn geometric(rng: &mut impl Rng, p: f64) -> f64 {
    floor(standard_exponential(rng) / -log1p(-p)) + 1.0
}

/// Splits a large mean at the arrival time of one event (Ahrens and Dieter), then inverts.
pub(crate) fn poisson(rng: &mut impl Rng, mut mean: f64) -> f64 {
    let mut count = 0.0;
    while mean > SMALL_MEAN {
        let arrivals = floor(mean * 0.875);
        let time = gamma(rng, arrivals);
        if time >= mean {
            return count + binomial(rng, arrivals - 1.0, mean / time);
        }
        count += arrivals;
        mean -= time;
    }
    count + invert(rng, exp(-mean), |k| mean / (k + 1.0))
}

/// Splits many trials at their median (Devroye), then inverts.
pub(crate) fn binomial(rng: &mut impl Rng, trials: f64, p: f64) -> f64 {
    if p > 0.5 {
        return trials - binomial(rng, trials, 1.0 - p);
    }
    if trials * p <= SMALL_MEAN {
        let odds = p / (1.0 - p);
        return invert(rng, exp(trials * log1p(-p)), |k| odds * (trials - k) / (k + 1.0));
    }
    let rank = floor((trials + 1.0) / 2.0);
    let median = beta(rng, rank, trials + 1.0 - rank);
    if median <= p {
        rank + binomial(rng, trials - rank, (p - median) / (1.0 - median))
    } else {
        binomial(rng, rank - 1.0, p / median)
    }
}

/// Walks up from 0, given its probability and the ratio of each probability to the one before.
fn invert(rng: &mut impl Rng, first: f64, ratio: impl Fn(f64) -> f64) -> f64 {
    loop {
        let mut left = unit(rng);
        let mut mass = first;
        let mut k = 0.0;
        // Rounding can leave a sliver that no value owns; then we draw again.
        while mass > 0.0 {
            if left < mass {
                return k;
            }
            left -= mass;
            mass *= ratio(k);
            k += 1.0;
        }
    }
}

/// A rank from 1 to `ranks`, by Hörmann and Derflinger's rejection-inversion.
pub(crate) fn zipf(rng: &mut impl Rng, ranks: f64, exponent: f64) -> f64 {
    let power = 1.0 - exponent;
    let area = |x: f64| if power == 0.0 { log(x) } else { expm1(power * log(x)) / power };
    let inverse = |y: f64| exp(if power == 0.0 { y } else { log1p((power * y).max(-1.0)) / power });
    let low = area(1.5) - 1.0;
    let high = area(ranks + 0.5);
    loop {
        let y = low + unit(rng) * (high - low);
        let rank = floor(inverse(y) + 0.5).clamp(1.0, ranks);
        if rank == 1.0 || y >= area(rank + 0.5) - pow(rank, -exponent) {
            return rank;
        }
    }
}
