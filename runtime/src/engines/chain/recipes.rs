//! Packs what a task is to do into the words of the ring, and unpacks it.

use super::ring::Recipe;
use crate::abi::TURN_ARGUMENTS;
use crate::base::memory::Address;
use crate::execution::Task;
use crate::execution::steps::Firing;

const HEADER_WORDS: usize = 4;
const IS_TILE: u64 = 1 << 63;
const _: () = assert!(size_of::<Recipe>() == 8 * HEADER_WORDS + TURN_ARGUMENTS);

pub(super) enum Job {
    Turn(Task, Address),
    /// With its phase and its tile.
    Tile(Firing, (usize, u32)),
}

impl Job {
    /// `size` is that of the arguments, in whole words.
    pub fn pack(self, size: usize) -> Recipe {
        let pair = |high: u64, low: u32| high << 32 | u64::from(low);
        let (header, arguments) = match self {
            Self::Turn(Task { turn, entity: (index, id), stream, time }, arguments) => {
                ([pair(turn as u64, index), id as u64, stream, time.to_bits()], arguments)
            }
            Self::Tile(Firing { step, serial, key, time, arguments }, (phase, tile)) => (
                [
                    IS_TILE | pair(step as u64, serial),
                    pair(phase as u64, tile),
                    key,
                    time.to_bits(),
                ],
                arguments,
            ),
        };
        let mut recipe = Recipe::default();
        recipe[..HEADER_WORDS].copy_from_slice(&header);
        (0..size / 8).for_each(|word| recipe[HEADER_WORDS + word] = arguments.at(8 * word).get());
        recipe
    }

    /// The job's arguments stay in the recipe.
    pub fn unpack(recipe: &Recipe) -> Self {
        let &[first, second, key, time, ..] = recipe;
        let arguments = Address::of_shared(recipe).at(8 * HEADER_WORDS);
        let index = ((first & !IS_TILE) >> 32) as usize;
        let time = f64::from_bits(time);
        if first & IS_TILE == 0 {
            return Self::Turn(
                Task { turn: index, entity: (first as u32, second as i64), stream: key, time },
                arguments,
            );
        }
        Self::Tile(
            Firing { step: index, serial: first as u32, key, time, arguments },
            ((second >> 32) as usize, second as u32),
        )
    }
}
