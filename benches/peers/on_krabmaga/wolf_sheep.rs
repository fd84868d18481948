use krabmaga::engine::agent::Agent;
use krabmaga::engine::fields::dense_number_grid_2d::DenseNumberGrid2D;
use krabmaga::engine::fields::dense_object_grid_2d::DenseGrid2D;
use krabmaga::engine::location::Int2D;
use krabmaga::engine::schedule::Schedule;
use krabmaga::engine::state::State;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::{SIZE, World, cell_at};

struct Meadow {
    ready: DenseNumberGrid2D<u64>,
    /// By id.
    sheep: DenseGrid2D<usize>,
    are_alive: Vec<bool>,
    unscheduled: Vec<Animal>,
}

impl Meadow {
    fn bear(&mut self, is_wolf: bool, here: Int2D, energy: f64) {
        let id = self.are_alive.len();
        self.are_alive.push(true);
        self.unscheduled.push(Animal { id, is_wolf, here, energy });
        if !is_wolf {
            self.sheep.set_object_location(id, &here);
        }
    }

    fn kill(&mut self, id: usize, here: &Int2D) {
        self.are_alive[id] = false;
        self.sheep.remove_object_location(id, here);
    }
}

#[derive(Clone)]
struct Animal {
    id: usize,
    is_wolf: bool,
    here: Int2D,
    energy: f64,
}

impl Agent for Animal {
    fn step(&mut self, state: &mut dyn State) {
        let World { own: meadow, random, now } = World::<Meadow>::of(state);
        if !meadow.are_alive[self.id] {
            return;
        }
        let old = self.here;
        while self.here == old {
            let (dx, dy) = [(1, 0), (-1, 0), (0, 1), (0, -1)][random.random_range(0..4)];
            self.here = cell_at(old.x + dx, old.y + dy).unwrap_or(old);
        }
        self.energy -= 1.0;
        if self.is_wolf {
            let flock = meadow.sheep.get_objects_unbuffered(&self.here).unwrap_or_default();
            if let Some(&prey) = flock.choose(random) {
                meadow.kill(prey, &self.here);
                self.energy += 13.0;
            }
        } else {
            meadow.sheep.remove_object_location(self.id, &old);
            meadow.sheep.set_object_location(self.id, &self.here);
            if meadow.ready.get_value_unbuffered(&self.here) < Some(*now) {
                meadow.ready.set_value_location(*now + 10, &self.here);
                self.energy += 5.0;
            }
        }
        if self.energy < 0.0 {
            meadow.kill(self.id, &self.here);
        } else if random.random_bool(if self.is_wolf { 0.2 } else { 0.4 }) {
            self.energy /= 2.0;
            meadow.bear(self.is_wolf, self.here, self.energy);
        }
    }

    fn is_stopped(&mut self, state: &mut dyn State) -> bool {
        !World::<Meadow>::of(state).own.are_alive[self.id]
    }
}

/// Gives the number of sheep at the end.
pub fn run(seed: u64) -> f64 {
    let meadow = Meadow {
        ready: DenseNumberGrid2D::new(SIZE, SIZE),
        sheep: DenseGrid2D::new(SIZE, SIZE),
        are_alive: Vec::new(),
        unscheduled: Vec::new(),
    };
    let mut world = World::new(meadow, seed);
    let mut schedule = Schedule::new();
    let cells = || (0..SIZE * SIZE).map(|id| Int2D { x: id / SIZE, y: id % SIZE });
    for cell in cells() {
        let ready = world.random.random_range(0..2) * world.random.random_range(0..10);
        world.own.ready.set_value_location(ready, &cell);
    }
    for (is_wolf, count, gain) in [(false, 1000, 5.0), (true, 500, 13.0)] {
        for _ in 0..count {
            let here = world.random_cell();
            let energy = world.random.random_range(0.0..2.0 * gain);
            world.own.bear(is_wolf, here, energy);
        }
    }
    for step in 0..100_u8 {
        for animal in world.own.unscheduled.drain(..) {
            let ordering = animal.is_wolf.into();
            schedule.schedule_repeating(Box::new(animal), step.into(), ordering);
        }
        schedule.step(&mut world);
    }
    let flocks = cells().filter_map(|cell| world.own.sheep.get_objects_unbuffered(&cell));
    flocks.map(|flock| flock.len() as f64).sum()
}
