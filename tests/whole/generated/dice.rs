//! Seeded choices.

use std::cell::Cell;

use abmc_runtime::base::random::combine;

pub struct Dice {
    seed: u64,
    throws: Cell<u64>,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { seed: combine(1, seed), throws: Cell::new(0) }
    }

    pub fn below(&self, bound: usize) -> usize {
        (combine(self.seed, self.throws.replace(self.throws.get() + 1)) % bound as u64) as usize
    }

    pub fn percent(&self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Clone>(&self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn pick_from<T: Clone>(&self, choices: impl Iterator<Item = T>) -> Option<T> {
        let choices: Vec<_> = choices.collect();
        (!choices.is_empty()).then(|| self.pick(&choices))
    }
}
