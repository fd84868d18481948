//! Finds what the calls of a tile have changed, by comparing their fields before and after.
//!
//! So the calls run the same code whether or not changes are tracked, and lose nothing if not.

use std::ops::Range;

use crate::abi::{Compared, Kind};
use crate::base::memory::Address;
use crate::world::World;

/// Values that lie side by side are first compared this many at a time.
const BLOCK: usize = 64;

/// The values from before the calls.
#[derive(Default)]
pub(super) struct Before {
    /// The indices of the columns whose changes anybody still wants to hear of.
    columns: Vec<usize>,
    bytes: Vec<u8>,
}

impl Before {
    /// The runs are of the ids of regions, or of the slots of agents.
    pub fn note(&mut self, world: &World, all: &[Compared], kind: Kind, runs: &[Range<u32>]) {
        self.columns.clear();
        self.bytes.clear();
        for (index, compared) in all.iter().enumerate() {
            if compared.kind != kind || is_unwatched(world, compared) {
                continue;
            }
            self.columns.push(index);
            let mut start = self.bytes.len();
            let count: usize = runs.iter().map(Range::len).sum();
            self.bytes.resize(start + count * compared.size, 0);
            let copy = Address::of(self.bytes.as_mut_slice());
            each_block(world, compared, runs, |_, place, bytes| {
                match bytes {
                    _ if compared.is_flag => place.fill_with_zeros(bytes),
                    1 => copy.at(start).set(place.get::<u8>()),
                    8 => copy.at(start).set(place.get::<u64>()),
                    _ => copy.at(start).copy_from(place, bytes),
                }
                start += bytes;
            });
        }
    }

    /// Tells the watches of the changes since `note`, for the same runs.
    pub fn report(&self, world: &World, all: &[Compared], runs: &[Range<u32>]) {
        let mut rest = self.bytes.as_slice();
        for compared in self.columns.iter().map(|&index| &all[index]) {
            each_block(world, compared, runs, |first, place, bytes| {
                let old = rest.split_off(..bytes).expect("the runs are the same");
                if is_same(place, old) || is_unwatched(world, compared) {
                    return;
                }
                for (offset, old) in old.chunks(compared.size).enumerate() {
                    if !is_same(place.at(offset * compared.size), old) {
                        let index = first + offset as u32;
                        let region = match compared.kind {
                            Kind::Region(_) => index,
                            Kind::Agent(kind) => world.agent(kind, index).host(),
                        };
                        compared
                            .watches
                            .iter()
                            .for_each(|&it| _ = world.watches[it].insert(region));
                    }
                }
            });
        }
    }
}

fn is_unwatched(world: &World, compared: &Compared) -> bool {
    compared.watches.iter().all(|&watch| world.watches[watch].is_full())
}

#[inline(always)]
fn is_same(place: Address, old: &[u8]) -> bool {
    match old.len() {
        1 => place.get::<[u8; 1]>() == old,
        8 => place.get::<[u8; 8]>() == old,
        _ => place.holds(old),
    }
}

/// Visits the first index, the place and the size of each block of values.
#[inline(always)]
fn each_block(
    world: &World,
    &Compared { kind, column, size, .. }: &Compared,
    runs: &[Range<u32>],
    mut visit: impl FnMut(u32, Address, usize),
) {
    let base = world.cell(kind, column, 0);
    let most = if column.stride == size { BLOCK } else { 1 };
    for run in runs {
        let mut first = run.start as usize;
        while first < run.end as usize {
            let count = most.min(run.end as usize - first);
            visit(first as u32, base.at(first * column.stride), count * size);
            first += count;
        }
    }
}
