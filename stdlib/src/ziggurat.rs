//! The standard exponential and normal distributions, by Marsaglia and Tsang's ziggurat.

use std::sync::LazyLock;

use rand::Rng;

use crate::uniform::{open_unit, unit, unit_from_bits};

const LAYERS: usize = 256;

/// Layers of equal area under a falling density. Layer 0 is the base, which includes the tail.
struct Ziggurat {
    width: [f64; LAYERS + 1],
    height: [f64; LAYERS + 1],
}

impl Ziggurat {
    fn new(tail: f64, area: f64, density: fn(f64) -> f64, inverse: fn(f64) -> f64) -> Self {
        let mut width = [0.0; LAYERS + 1];
        width[0] = area / density(tail);
        width[1] = tail;
        for layer in 2..LAYERS {
            width[layer] = inverse(area / width[layer - 1] + density(width[layer - 1]));
        }
        Self { width, height: width.map(density) }
    }

    /// A layer, a position in it, and whether that is surely under the curve.
    #[inline(always)]
    fn point(&self, bits: u64) -> (usize, f64, bool) {
        let layer = bits as usize % LAYERS;
        let x = unit_from_bits(bits) * self.width[layer];
        (layer, x, x < self.width[layer + 1])
    }

    fn is_under_curve(&self, rng: &mut impl Rng, layer: usize, density: f64) -> bool {
        let low = self.height[layer];
        let high = self.height[layer + 1];
        low + (high - low) * unit(rng) < density
    }
}

const EXPONENTIAL_TAIL: f64 = 7.697_117_470_131_05;
static EXPONENTIAL: LazyLock<Ziggurat> = LazyLock::new(|| {
    Ziggurat::new(EXPONENTIAL_TAIL, 3.949_659_822_581_557e-3, |x| libm::exp(-x), |y| -libm::log(y))
});

const NORMAL_TAIL: f64 = 3.654_152_885_361_009;
static NORMAL: LazyLock<Ziggurat> = LazyLock::new(|| {
    Ziggurat::new(NORMAL_TAIL, 4.928_673_233_99e-3, bell, |y| libm::sqrt(-2.0 * libm::log(y)))
});

fn bell(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

#[inline(always)]
pub(crate) fn standard_exponential(rng: &mut impl Rng) -> f64 {
    let bits = rng.next_u64();
    match LazyLock::get(&EXPONENTIAL).map(|ziggurat| ziggurat.point(bits)) {
        Some((_, x, true)) => x,
        _ => exponential_at_edge(rng, bits),
    }
}

#[cold]
fn exponential_at_edge(rng: &mut impl Rng, bits: u64) -> f64 {
    match EXPONENTIAL.point(bits) {
        (_, x, true) => x,
        (0, ..) => EXPONENTIAL_TAIL - libm::log(open_unit(rng)),
        (layer, x, _) if EXPONENTIAL.is_under_curve(rng, layer, libm::exp(-x)) => x,
        _ => standard_exponential(rng),
    }
}

pub(crate) fn standard_normal(rng: &mut impl Rng) -> f64 {
    loop {
        let bits = rng.next_u64();
        let magnitude = match NORMAL.point(bits) {
            (_, x, true) => x,
            (0, ..) => normal_tail(rng),
            (layer, x, _) if NORMAL.is_under_curve(rng, layer, bell(x)) => x,
            _ => continue,
        };
        return if bits & LAYERS as u64 == 0 { magnitude } else { -magnitude };
    }
}

fn normal_tail(rng: &mut impl Rng) -> f64 {
    loop {
        let excess = standard_exponential(rng) / NORMAL_TAIL;
        if 2.0 * standard_exponential(rng) > excess * excess {
            return NORMAL_TAIL + excess;
        }
    }
}
