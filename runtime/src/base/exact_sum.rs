//! Sums of floats in which the order of the terms cannot matter.

/// Covers 2⁻¹⁰⁷⁴ to 2¹⁰²⁴ in digits of 32 bits, with two to spare for carries.
const DIGITS: usize = 68;
/// A digit takes this many terms before it could overflow.
const TERMS_PER_CARRY: i64 = 1 << 30;

/// A fixed-point number wide enough for any sum of floats. All zeros is zero.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct ExactSum {
    digits: [i64; DIGITS],
    terms: i64,
    /// How many terms were +∞, −∞ and NaN. Counting them lets them be taken out again.
    specials: [i64; 3],
}

impl ExactSum {
    pub const ZERO: Self = Self { digits: [0; DIGITS], terms: 0, specials: [0; 3] };

    /// Adds `value` if `times` is 1, and takes it out again if it is -1.
    pub fn add(&mut self, value: f64, times: i64) {
        if !value.is_finite() {
            self.specials[if value.is_nan() { 2 } else { usize::from(value < 0.0) }] += times;
            return;
        }
        let exponent = value.to_bits() >> 52 & 0x7ff;
        let fraction = value.to_bits() & ((1 << 52) - 1);
        let mantissa = if exponent == 0 { fraction } else { fraction | 1 << 52 };
        let position = exponent.saturating_sub(1) as usize;
        let shifted = u128::from(mantissa) << (position % 32);
        let sign = if value < 0.0 { -times } else { times };
        for (index, digit) in self.digits[position / 32..][..3].iter_mut().enumerate() {
            *digit += sign * i64::from((shifted >> (32 * index)) as u32);
        }
        self.terms += 1;
        if self.terms == TERMS_PER_CARRY {
            self.carry();
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        other.carry();
        self.digits.iter_mut().zip(other.digits).for_each(|(digit, more)| *digit += more);
        self.specials.iter_mut().zip(other.specials).for_each(|(count, more)| *count += more);
        self.carry();
    }

    pub fn negated(self) -> Self {
        Self { digits: self.digits.map(|it| -it), specials: self.specials.map(|it| -it), ..self }
    }

    /// Its digits from the lowest, and then its counts of +∞, −∞ and NaN.
    pub fn to_words(mut self) -> Vec<i64> {
        self.carry();
        self.digits.into_iter().chain(self.specials).collect()
    }

    pub fn from_words(words: &[i64]) -> Option<Self> {
        let (digits, specials) = words
            .split_first_chunk()
            .filter(|_| words.iter().all(|word| word.unsigned_abs() < 1 << 60))?;
        Some(Self { digits: *digits, terms: 0, specials: specials.try_into().ok()? })
    }

    /// Brings every digit but the last, which keeps the sign, into `0..2³²`.
    fn carry(&mut self) {
        for index in 0..DIGITS - 1 {
            self.digits[index + 1] += self.digits[index] >> 32;
            self.digits[index] &= 0xffff_ffff;
        }
        self.terms = 0;
    }

    /// The sum, rounded once to the nearest float, ties to even.
    pub fn total(self) -> f64 {
        self.divided_by(1)
    }

    /// The same for the quotient. The divisor is not 0.
    pub fn divided_by(mut self, divisor: u64) -> f64 {
        match self.specials.map(|count| count > 0) {
            [false, false, false] => {}
            [true, false, false] => return f64::INFINITY,
            [false, true, false] => return f64::NEG_INFINITY,
            _ => return f64::NAN,
        }
        self.carry();
        if self.digits[DIGITS - 1] < 0 {
            self.digits = self.digits.map(|digit| -digit);
            return -self.divided_by(divisor);
        }
        let divisor = u128::from(divisor);
        let mut remainder = 0;
        if divisor > 1 {
            // Five digits give the quotient's first three. Of the rest, only whether it is 0
            // counts.
            for digit in self.digits.iter_mut().rev().skip_while(|digit| **digit == 0).take(5) {
                let part = (remainder << 32) + *digit as u128;
                *digit = (part / divisor) as i64;
                remainder = part % divisor;
            }
        }
        let top = self.digits.iter().rposition(|&digit| digit != 0).unwrap_or(0);
        let bottom = top.saturating_sub(2);
        let leading =
            self.digits[bottom..=top].iter().rfold(0, |all, &digit| all << 32 | digit as u128);
        if leading < 1 << 53 {
            // The least floats are evenly spaced, and their bits count the spaces.
            return f64::from_bits(
                (leading + u128::from(2 * remainder + leading % 2 > divisor)) as u64,
            );
        }
        // There are more bits than a float holds, so one sticky bit stands for all that lies below.
        let sticky = remainder != 0 || self.digits[..bottom].iter().any(|&digit| digit != 0);
        let rounded = (leading << 1 | u128::from(sticky)) as f64;
        // Both factors are powers of two in the normal range.
        let exponent = 32 * bottom as i64 - 1075;
        let power = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
        rounded * power(exponent / 2) * power(exponent - exponent / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::ExactSum;
    use crate::base::random::Stream;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum::ZERO;
        terms.iter().for_each(|&term| sum.add(term, 1));
        sum.total()
    }

    #[test]
    fn cancels_without_loss() {
        assert_eq!(sum(&[1e100, 1.0, -1e100]), 1.0);
        assert_eq!(sum(&[0.1; 10]), 1.0);
        assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
        assert_eq!(sum(&[-f64::MAX, -f64::MAX]), f64::NEG_INFINITY);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 5e-324]), 1.0 + f64::EPSILON);
        assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    }

    #[test]
    fn two_terms_round_as_the_processor_does() {
        let mut stream = Stream(3);
        for _ in 0..200_000 {
            let a = stream.below(u64::MAX);
            let (a, b) = (
                f64::from_bits(a),
                f64::from_bits(a ^ stream.below(1 << 58) ^ stream.below(2) << 63),
            );
            if !(a + b).is_nan() {
                assert_eq!(sum(&[a, b]), a + b, "{a:e} + {b:e}");
            }
        }
    }

    #[test]
    fn a_quotient_is_rounded_once() {
        let mut stream = Stream(4);
        for round in 0..100_000 {
            let term = f64::from_bits(stream.below(f64::INFINITY.to_bits() >> (round % 16)));
            let divisor = 1 + stream.below(1 << (round % 54));
            let copies = 1 + stream.below(5);
            let mut sum = ExactSum::ZERO;
            (0..copies).for_each(|_| sum.add(-term, 1));
            assert_eq!(
                sum.divided_by(divisor * copies),
                -term / divisor as f64,
                "{term:e} / {divisor}"
            );
        }
    }

    #[test]
    fn a_term_can_be_taken_out_again() {
        let mut sum = ExactSum::ZERO;
        for (term, times) in [(0.25, 1), (f64::NAN, 1), (1e300, 1), (f64::NAN, -1), (1e300, -1)] {
            sum.add(term, times);
        }
        assert_eq!(sum.total(), 0.25);
    }
}
