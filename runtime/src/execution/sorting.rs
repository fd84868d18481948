//! Sorts local lists. Equal keys keep their order, the two zeros tie, and NaN comes last.

use super::{Context, Storage};
use crate::base::memory::Address;
use crate::world::values::List;

/// A word that sorts as the number with these bits does.
#[inline(always)]
pub fn sort_key(bits: u64, is_float: bool) -> u64 {
    const SIGN: u64 = 1 << 63;
    let float = f64::from_bits(bits) + 0.0;
    match is_float {
        false => bits ^ SIGN,
        true if float.is_nan() => u64::MAX,
        true => float.to_bits() ^ ((float.to_bits() as i64 >> 63) as u64 | SIGN),
    }
}

pub(super) fn sort_numbers_in(list: List, are_floats: bool) {
    list.data.update_all(list.len as usize, |words: &mut [u64]| {
        // Only ties with unlike bits could show that a sort is not stable.
        let is_plain = |&bits: &u64| bits != (-0.0_f64).to_bits() && !f64::from_bits(bits).is_nan();
        if !are_floats {
            words.sort_unstable_by_key(|&bits| bits as i64);
        } else if words.iter().all(is_plain) {
            let flip = |bits: &mut u64| *bits ^= (*bits as i64 >> 63) as u64 >> 1;
            words.iter_mut().for_each(flip);
            words.sort_unstable_by_key(|&bits| bits as i64);
            words.iter_mut().for_each(flip);
        } else {
            words.sort_by_key(|&bits| sort_key(bits, true));
        }
    });
}

impl Context<'_> {
    /// Reorders a list by a parallel list of keys.
    pub fn sort(&mut self, place: Address, stride: usize, keys: List, keys_are_floats: bool) {
        let list: List = place.get();
        let entry = |index: usize| {
            u128::from(sort_key(keys.data.at(8 * index).get(), keys_are_floats)) << 64
                | index as u128
        };
        let mut order: Vec<_> = (0..list.len as usize).map(entry).collect();
        order.sort_unstable();
        let Some(data) = self.allocate(order.len() * stride, Storage::Scratch) else { return };
        for (to, &from) in order.iter().enumerate() {
            data.at(to * stride).copy_from(list.data.at(from as usize * stride), stride);
        }
        place.set(List { data, len: list.len, capacity: list.len });
    }
}
