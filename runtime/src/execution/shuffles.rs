//! A Fisher-Yates shuffle of the numbers from 0 that stores only those which it has moved. So the
//! first few cost the same however many there are.

use super::{Context, Storage};
use crate::abi::SHUFFLE_SIZE;
use crate::base::memory::Address;

/// A position plus 1, or 0 if the entry is free, and the number that lies there.
type Entry = [u64; 2];

/// A hash table in scratch memory. It starts as zeros.
#[derive(Clone, Copy)]
struct Moved {
    entries: Address,
    capacity: usize,
}

const _: () = assert!(size_of::<Moved>() == SHUFFLE_SIZE);

impl Moved {
    /// The entry that has a position, or else the free one that would.
    fn find(self, position: u64) -> Address {
        let first = (position.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
        let entry = |probe: usize| {
            self.entries.at((first.wrapping_add(probe) & (self.capacity - 1)) * size_of::<Entry>())
        };
        (0..self.capacity)
            .map(entry)
            .find(|entry| [0, position + 1].contains(&entry.get()))
            .expect("half are free")
    }

    fn get(self, position: u64) -> u64 {
        match self.find(position).get::<Entry>() {
            [0, _] => position,
            [_, number] => number,
        }
    }
}

impl Context<'_> {
    /// Gives the number that lies `drawn` places after the first `taken`, which it joins.
    pub fn next_of_shuffle(&mut self, shuffle: Address, taken: u64, drawn: u64) -> Option<u64> {
        let mut moved = shuffle.get::<Moved>();
        if 2 * taken as usize >= moved.capacity {
            let old = moved;
            moved.capacity = (4 * old.capacity).max(8);
            moved.entries = self.allocate(moved.capacity * size_of::<Entry>(), Storage::Scratch)?;
            moved.entries.fill_with_zeros(moved.capacity * size_of::<Entry>());
            let entries = (0..old.capacity)
                .map(|index| old.entries.at(index * size_of::<Entry>()).get::<Entry>());
            entries
                .filter(|entry| entry[0] > taken)
                .for_each(|entry| moved.find(entry[0] - 1).set(entry));
            shuffle.set(moved);
        }
        let position = taken + drawn;
        let number = moved.get(position);
        moved.find(position).set::<Entry>([position + 1, moved.get(taken)]);
        Some(number)
    }
}
