//! The hash and the generator behind every random choice.
//!
//! A stream is keyed by the seed and by its owner's place in the model's history, so no generator
//! state outlives an event and none has to be undone.

use std::convert::Infallible;

/// The step between a stream's successive states.
pub const STREAM_STEP: u64 = 0x9e37_79b9_7f4a_7c15;
/// The shift and multiplier of the first two rounds of the SplitMix64 finaliser.
pub const MIX_ROUNDS: [(u32, u64); 2] = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)];
/// The shift of its last round.
pub const MIX_LAST_SHIFT: u32 = 31;

/// A bijection that spreads every bit over the whole word.
#[inline]
pub(crate) fn mix(word: u64) -> u64 {
    let word = MIX_ROUNDS.iter().fold(word, |x, &(shift, by)| (x ^ x >> shift).wrapping_mul(by));
    word ^ word >> MIX_LAST_SHIFT
}

/// Folds `part` into `key`. For a given key this is a bijection of `part`.
#[inline]
pub fn combine(key: u64, part: u64) -> u64 {
    mix(key.wrapping_add(part.wrapping_add(1).wrapping_mul(STREAM_STEP)))
}

/// Folds a name into `key`.
pub fn combine_text(key: u64, text: &str) -> u64 {
    text.bytes().fold(combine(key, text.len() as u64), |key, byte| combine(key, byte.into()))
}

/// Keeps the streams of different kinds of activity apart.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Event,
    RegionFields,
    RegionInit,
    Script,
    Record,
    Graph,
    Keyed,
}

impl Purpose {
    pub fn key(self, seed: u64) -> u64 {
        combine(mix(seed), self as u64)
    }
}

/// A SplitMix64 generator. Generated code steps it inline.
#[derive(Clone, Debug)]
#[repr(transparent)]
pub struct Stream(pub(crate) u64);

impl Stream {
    #[inline]
    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(STREAM_STEP);
        mix(self.0)
    }

    /// Uniform in [0, 1).
    pub(crate) fn unit(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Uniform in `0..bound`, without bias (Lemire's method). `bound` must not be 0.
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        loop {
            let product = u128::from(self.next()) * u128::from(bound);
            let low = product as u64;
            if low >= bound || low >= bound.wrapping_neg() % bound {
                return (product >> 64) as u64;
            }
        }
    }
}

impl rand::TryRng for Stream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next() >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.next())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.next().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
