//! The rules and default sizes of examples/schelling.abm and wolf_sheep.abm, on krABMaga.
//!
//! Takes an example's name and a seed. Prints the seconds for set-up and all steps, and a figure
//! that shows it to be the same model. The grids are used unbuffered, so that a move shows at once.

mod schelling;
mod wolf_sheep;

use std::any::Any;
use std::time::Instant;

use krabmaga::engine::location::Int2D;
use krabmaga::engine::schedule::Schedule;
use krabmaga::engine::state::State;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const SIZE: i32 = 100;

/// What every model has beside its own state.
struct World<T> {
    own: T,
    random: SmallRng,
    now: u64,
}

impl<T: Send + 'static> World<T> {
    fn new(own: T, seed: u64) -> Self {
        Self { own, random: SmallRng::seed_from_u64(seed), now: 0 }
    }

    fn of(state: &mut dyn State) -> &mut Self {
        state.as_any_mut().downcast_mut().expect("an agent runs in its own model")
    }

    fn random_cell(&mut self) -> Int2D {
        Int2D { x: self.random.random_range(0..SIZE), y: self.random.random_range(0..SIZE) }
    }
}

impl<T: Send + 'static> State for World<T> {
    fn init(&mut self, _schedule: &mut Schedule) {}

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_state_mut(&mut self) -> &mut dyn State {
        self
    }

    fn as_state(&self) -> &dyn State {
        self
    }

    fn reset(&mut self) {}

    fn update(&mut self, step: u64) {
        self.now = step + 1;
    }
}

fn cell_at(x: i32, y: i32) -> Option<Int2D> {
    ((0..SIZE).contains(&x) && (0..SIZE).contains(&y)).then_some(Int2D { x, y })
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let seed = arguments[2].parse().expect("the seed is a number");
    let started = Instant::now();
    let figure = match arguments[1].as_str() {
        "schelling" => schelling::run(seed),
        "wolf_sheep" => wolf_sheep::run(seed),
        other => panic!("there is no model `{other}`"),
    };
    println!("{} {figure}", started.elapsed().as_secs_f64());
}
