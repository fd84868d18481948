//! Firing times that do not drift.

/// A period, read as the simplest fraction that rounds to it. So three tenths are exactly `0.3`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Period {
    numerator: f64,
    denominator: f64,
}

impl Period {
    pub fn new(period: f64) -> Self {
        const EXACT: f64 = (1_u64 << 53) as f64;
        // The convergents of the continued fraction, in which all arithmetic is exact.
        let mut before = (0.0, 1.0);
        let mut fraction = (1.0, 0.0);
        let mut dividend = period;
        let mut divisor = 1.0;
        while divisor != 0.0 && fraction.0 < EXACT && fraction.1 < EXACT {
            let remainder = dividend % divisor;
            let term = ((dividend - remainder) / divisor).round();
            let next = (term * fraction.0 + before.0, term * fraction.1 + before.1);
            if next.0 / next.1 == period {
                return Self { numerator: next.0, denominator: next.1 };
            }
            before = fraction;
            fraction = next;
            dividend = divisor;
            divisor = remainder;
        }
        Self { numerator: period, denominator: 1.0 }
    }

    pub fn multiple(self, count: u64) -> f64 {
        self.times(count as f64)
    }

    pub fn times(self, factor: f64) -> f64 {
        factor * self.numerator / self.denominator
    }
}

#[cfg(test)]
mod tests {
    use super::Period;

    #[test]
    fn multiples_of_a_decimal_are_the_decimals() {
        for thousandths in [1, 7, 100, 300, 1100, 2500, 123_457] {
            let decimal = |count: u64| format!("{}e-3", count * thousandths).parse().unwrap();
            let period = Period::new(decimal(1));
            for count in 0..5000 {
                assert_eq!(period.multiple(count), decimal(count));
            }
        }
    }

    #[test]
    fn fractions_and_extremes_keep_their_value() {
        assert_eq!(Period::new(1.0 / 49.0).multiple(49), 1.0);
        for period in [1e-300, 1e300, std::f64::consts::PI, 5e-324] {
            assert_eq!(Period::new(period).multiple(1), period);
        }
    }
}
