use krabmaga::engine::agent::Agent;
use krabmaga::engine::fields::dense_number_grid_2d::DenseNumberGrid2D;
use krabmaga::engine::location::Int2D;
use krabmaga::engine::schedule::Schedule;
use krabmaga::engine::state::State;
use rand::Rng;

use crate::{SIZE, World, cell_at};

struct Town {
    groups: DenseNumberGrid2D<bool>,
    stayed: u32,
}

#[derive(Clone)]
struct Resident {
    home: Int2D,
    in_minority: bool,
}

impl Agent for Resident {
    fn step(&mut self, state: &mut dyn State) {
        let world = World::<Town>::of(state);
        let Int2D { x, y } = self.home;
        let around =
            (x - 2..=x + 2).flat_map(|x| (y - 2..=y + 2).filter_map(move |y| cell_at(x, y)));
        let is_alike =
            |cell: &Int2D| world.own.groups.get_value_unbuffered(cell) == Some(self.in_minority);
        // The count includes the resident itself.
        if around.filter(is_alike).count() > 8 {
            world.own.stayed += 1;
            return;
        }
        let old = self.home;
        while world.own.groups.get_value_unbuffered(&self.home).is_some() {
            self.home = world.random_cell();
        }
        world.own.groups.remove_value_location(&old);
        world.own.groups.set_value_location(self.in_minority, &self.home);
    }
}

/// Gives the share of residents who stayed in the last round.
pub fn run(seed: u64) -> f64 {
    let town = Town { groups: DenseNumberGrid2D::new(SIZE, SIZE), stayed: 0 };
    let mut world = World::new(town, seed);
    let mut schedule = Schedule::new();
    for home in (0..SIZE * SIZE).map(|id| Int2D { x: id / SIZE, y: id % SIZE }) {
        if world.random.random_bool(0.8) {
            let in_minority = world.random.random();
            world.own.groups.set_value_location(in_minority, &home);
            schedule.schedule_repeating(Box::new(Resident { home, in_minority }), 0.0, 0);
        }
    }
    for _ in 0..20 {
        world.own.stayed = 0;
        schedule.step(&mut world);
    }
    f64::from(world.own.stayed) / schedule.events.len() as f64
}
