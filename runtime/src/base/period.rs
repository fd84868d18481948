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

    /// The delay from `now` to the next tick of a timer, or none if the period cannot advance the time.
    /// One that starts at a multiple of the period keeps to the multiples.
    pub fn until_tick(self, now: f64, start: f64) -> Option<f64> {
        let period = self.times(1.0);
        let origin = if self.times((start / period).round()) == start { 0.0 } else { start };
        // A later tick is at most twice the time before it, so that subtracting them is exact.
        if now == origin {
            return Some(period).filter(|_| now + period > now);
        }
        let passed = ((now - origin) / period).floor();
        let mut ticks = [0.0, 1.0, 2.0].into_iter().map(|more| origin + self.times(passed + more));
        ticks.find(|&tick| tick > now).map(|tick| tick - now)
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
    fn a_timer_lands_on_each_tick() {
        for (start, period) in [(0.0, 0.1), (0.3, 0.1), (0.0, 1.0 / 7.0), (0.037, 0.3), (1e6, 0.7)]
        {
            let period = Period::new(period);
            let mut now = start;
            for count in 1..5000 {
                now += period.until_tick(now, start).unwrap();
                let expected = if start == 0.3 {
                    period.multiple(3 + count)
                } else {
                    start + period.multiple(count)
                };
                assert_eq!(now, expected, "{start} {count}");
            }
        }
        assert_eq!(Period::new(1e-30).until_tick(1.0, 0.5), None);
    }

    #[test]
    fn fractions_and_extremes_keep_their_value() {
        assert_eq!(Period::new(1.0 / 49.0).multiple(49), 1.0);
        for period in [1e-300, 1e300, std::f64::consts::PI, 5e-324] {
            assert_eq!(Period::new(period).multiple(1), period);
        }
    }
}
