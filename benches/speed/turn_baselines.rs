//! The turn-based examples as an expert would write them in plain Rust: one thread, and flat
//! arrays.
//!
//! Each has its example's default parameters, runs from set-up to the end, and gives a figure that
//! shows it to be the same model.

use std::hint::black_box;

/// Wyrand.
pub struct Random(pub u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0xa076_1d64_78bd_642f);
        let product = u128::from(self.0) * u128::from(self.0 ^ 0xe703_7ed1_a0b4_28db);
        (product >> 64) as u64 ^ product as u64
    }

    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.below(last + 1)));
    }
}

/// Gives the share of residents who stayed in the last round.
pub fn schelling(seed: u64) -> f64 {
    const RADIUS: usize = 2;
    let size = black_box(100);
    let wanted = black_box(8);
    let mut random = Random(seed);
    // A margin of empty cells spares the tests for edges. A cell holds 0, or its resident's group.
    let width = size + 2 * RADIUS;
    let mut groups = vec![0_u8; width * width];
    let mut homes = Vec::new();
    let mut vacant = Vec::new();
    for cell in (0..size * size).map(|id| (id / size + RADIUS) * width + id % size + RADIUS) {
        groups[cell] = if random.unit() < 0.8 { 1 + random.below(2) as u8 } else { 0 };
        if groups[cell] > 0 { &mut homes } else { &mut vacant }.push(cell as u32);
    }
    let mut stayed = 0;
    for _ in 0..20 {
        random.shuffle(&mut homes);
        stayed = 0;
        for home in &mut homes {
            let group = groups[*home as usize];
            let corner = *home as usize - RADIUS * width - RADIUS;
            let mut alike = 0;
            for row in 0..=2 * RADIUS {
                groups[corner + row * width..][..=2 * RADIUS]
                    .iter()
                    .for_each(|&other| alike += u32::from(other == group));
            }
            if alike > wanted {
                stayed += 1;
            } else {
                let chosen = random.below(vacant.len());
                groups[*home as usize] = 0;
                std::mem::swap(home, &mut vacant[chosen]);
                groups[*home as usize] = group;
            }
        }
    }
    f64::from(stayed) / homes.len() as f64
}

#[derive(Clone, Copy)]
struct Animal {
    energy: f64,
    x: u16,
    y: u16,
}

impl Animal {
    /// Gives the patch that it steps to.
    fn walk(&mut self, size: usize, random: &mut Random) -> usize {
        loop {
            let (dx, dy) = [(1, 0), (-1, 0), (0, 1), (0, -1)][random.bits() as usize % 4];
            let x = self.x.wrapping_add_signed(dx);
            let y = self.y.wrapping_add_signed(dy);
            if usize::from(x) < size && usize::from(y) < size {
                self.x = x;
                self.y = y;
                return self.patch(size);
            }
        }
    }

    fn patch(self, size: usize) -> usize {
        usize::from(self.y) * size + usize::from(self.x)
    }

    fn live_on(mut self, fertility: f64, random: &mut Random, survivors: &mut Vec<Self>) {
        if self.energy >= 0.0 {
            if random.unit() < fertility {
                self.energy /= 2.0;
                survivors.push(self);
            }
            survivors.push(self);
        }
    }
}

/// Gives the number of sheep at the end.
pub fn wolf_sheep(seed: u64) -> f64 {
    const NOBODY: u32 = u32::MAX;
    let size = black_box(100);
    let mut random = Random(seed);
    let [mut sheep, mut wolves] = [(1000, 5.0), (500, 13.0)].map(|(count, gain)| {
        let animal = |_| Animal {
            energy: 2.0 * gain * random.unit(),
            x: random.below(size) as u16,
            y: random.below(size) as u16,
        };
        (0..count).map(animal).collect::<Vec<_>>()
    });
    let mut ready: Vec<_> =
        (0..size * size).map(|_| random.below(2) as u32 * random.below(10) as u32).collect();
    // The sheep of each patch form a linked list, which is built once they have all moved.
    let mut first = vec![NOBODY; size * size];
    let mut next = Vec::new();
    let mut survivors = Vec::new();
    for now in 1..=100 {
        random.shuffle(&mut sheep);
        for mut one in sheep.drain(..) {
            let grass = &mut ready[one.walk(size, &mut random)];
            let eats = *grass < now;
            *grass = if eats { now + 10 } else { *grass };
            one.energy += f64::from(5 * i32::from(eats) - 1);
            one.live_on(0.4, &mut random, &mut survivors);
        }
        std::mem::swap(&mut sheep, &mut survivors);
        first.fill(NOBODY);
        next.clear();
        next.extend(
            sheep
                .iter()
                .zip(0..)
                .map(|(one, index)| std::mem::replace(&mut first[one.patch(size)], index)),
        );
        random.shuffle(&mut wolves);
        for mut wolf in wolves.drain(..) {
            // The sheep are in random order, so the first in a list is a fair pick.
            let prey = &mut first[wolf.walk(size, &mut random)];
            wolf.energy -= 1.0;
            if *prey != NOBODY {
                sheep[*prey as usize].energy = -1.0;
                *prey = next[*prey as usize];
                wolf.energy += 13.0;
            }
            wolf.live_on(0.2, &mut random, &mut survivors);
        }
        std::mem::swap(&mut wolves, &mut survivors);
        sheep.retain(|one| one.energy >= 0.0);
    }
    sheep.len() as f64
}

/// Gives the flock's order at the end. Its index is abmc's: a list of birds for each cell.
pub fn flocking(seed: u64) -> f64 {
    const EXTENT: f64 = 150.0;
    const VISION: f64 = 15.0;
    const CELLS: usize = 10;
    let count = black_box(400);
    let mut random = Random(seed);
    let cell_of =
        |[x, y]: [f64; 2]| [x, y].map(|coordinate| ((coordinate / VISION) as usize).min(CELLS - 1));
    let mut pair = |low: f64, high: f64| [(); 2].map(|()| low + (high - low) * random.unit());
    let mut birds: Vec<_> = (0..count).map(|_| (pair(0.0, EXTENT), pair(-1.0, 1.0))).collect();
    let (mut cells, mut order): ([[Vec<usize>; CELLS]; CELLS], Vec<_>) =
        (Default::default(), (0..count).collect());
    for (bird, [column, row]) in birds.iter().map(|(position, _)| cell_of(*position)).enumerate() {
        cells[row][column].push(bird);
    }
    for _ in 0..100 {
        random.shuffle(&mut order);
        for &bird in &order {
            let (position, heading) = birds[bird];
            let mut steer = [0.0; 2];
            let mut seen = 0;
            let [column, row] = cell_of(position);
            for step in 0..9 {
                for &other in &cells[(row + CELLS - 1 + step / 3) % CELLS]
                    [(column + CELLS - 1 + step % 3) % CELLS]
                {
                    let gap = [0, 1].map(|axis| birds[other].0[axis] - position[axis]);
                    let gap = gap.map(|gap| {
                        if gap.abs() > EXTENT / 2.0 { gap - EXTENT.copysign(gap) } else { gap }
                    });
                    let square = gap[0] * gap[0] + gap[1] * gap[1];
                    if square <= VISION * VISION && other != bird {
                        let pull = if square < 1.0 { 0.03 - 0.015 } else { 0.03 };
                        steer = [0, 1].map(|axis| {
                            steer[axis] + pull * gap[axis] + 0.05 * birds[other].1[axis]
                        });
                        seen += 1;
                    }
                }
            }
            let [x, y] = [0, 1].map(|axis| heading[axis] + steer[axis] / f64::from(seen.max(1)));
            let heading = [x, y].map(|part| part / (x * x + y * y).sqrt());
            let moved = [0, 1].map(|axis| position[axis] + heading[axis]);
            let moved = moved.map(|part| {
                if (0.0..EXTENT).contains(&part) { part } else { part.rem_euclid(EXTENT) }
            });
            let [new_column, new_row] = cell_of(moved);
            if [new_column, new_row] != [column, row] {
                cells[row][column].retain(|&other| other != bird);
                cells[new_row][new_column].push(bird);
            }
            birds[bird] = (moved, heading);
        }
    }
    let [x, y] = [0, 1].map(|axis| birds.iter().map(|(_, heading)| heading[axis]).sum::<f64>());
    x.hypot(y) / count as f64
}
