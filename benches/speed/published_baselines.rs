//! The published examples as an expert would write them in plain Rust: one thread, and flat arrays.
//!
//! Each takes a size and an end time.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::Instant;

use crate::turn_baselines::Random;

/// The seconds of a set-up and of a run, and a figure that shows it to be the same model.
#[derive(Clone, Copy)]
pub struct Timing {
    pub set_up: f64,
    pub run: f64,
    pub figure: f64,
}

impl Timing {
    fn new(start: Instant, built: Instant, figure: f64) -> Self {
        Self { set_up: (built - start).as_secs_f64(), run: built.elapsed().as_secs_f64(), figure }
    }
}

/// Each cell heads a linked list of its people. The figure is the last Gini coefficient, which is worked out at every step.
pub fn boltzmann(random: &mut Random, size: usize, steps: usize) -> Timing {
    #[derive(Clone, Copy)]
    struct Person {
        x: u16,
        y: u16,
        next: u32,
        wealth: u32,
    }
    const END: u32 = u32::MAX;
    let (start, n) = (Instant::now(), size * size);
    let mut head = vec![END; n];
    let mut people: Vec<Person> = (0..n)
        .map(|i| {
            let c = random.below(n);
            Person {
                x: (c % size) as u16,
                y: (c / size) as u16,
                next: std::mem::replace(&mut head[c], i as u32),
                wealth: 1,
            }
        })
        .collect();
    let mut order: Vec<u32> = (0..n as u32).collect();
    let (built, mut gini, mut mates) = (Instant::now(), 0.0, Vec::new());
    for _ in 0..steps {
        random.shuffle(&mut order);
        for &i in &order {
            let me = people[i as usize];
            let (x, y) = loop {
                let k = random.below(8);
                let k = k + (k >= 4) as usize;
                let (x, y) = (
                    (me.x as usize + k % 3).wrapping_sub(1),
                    (me.y as usize + k / 3).wrapping_sub(1),
                );
                if x < size && y < size {
                    break (x, y);
                }
            };
            let from = me.y as usize * size + me.x as usize;
            if head[from] == i {
                head[from] = me.next
            } else {
                let mut j = head[from] as usize;
                while people[j].next != i {
                    j = people[j].next as usize
                }
                people[j].next = me.next;
            }
            let first = std::mem::replace(&mut head[y * size + x], i);
            people[i as usize] = Person { x: x as u16, y: y as u16, next: first, ..me };
            if me.wealth > 0 && first != END {
                mates.clear();
                let mut j = first;
                while j != END {
                    mates.push(j);
                    j = people[j as usize].next
                }
                people[mates[random.below(mates.len())] as usize].wealth += 1;
                people[i as usize].wealth -= 1;
            }
        }
        let mut wealth: Vec<f64> = people.iter().map(|p| p.wealth as f64).collect();
        wealth.sort_unstable_by(f64::total_cmp);
        let weighted: f64 = wealth.iter().enumerate().map(|(i, w)| w * (n - i) as f64).sum();
        gini = 1.0 + 1.0 / n as f64 - 2.0 * weighted / (n * n) as f64;
    }
    Timing::new(start, built, gini)
}

/// One byte a cell says who is there. The figure is the number in jail.
pub fn epstein(random: &mut Random, size: usize, steps: usize) -> Timing {
    const VISION: i32 = 7;
    const EMPTY: u8 = 0;
    const QUIET: u8 = 1;
    const ACTIVE: u8 = 2;
    const JAILED: u8 = 3;
    const COP: u8 = 4;
    struct Person {
        cell: u32,
        jail: u32,
        grievance: f64,
        aversion: f64,
    }
    let start = Instant::now();
    let (mut grid, mut who, mut people) =
        (vec![EMPTY; size * size], vec![0u32; size * size], Vec::new());
    for cell in 0..size * size {
        let r = random.unit();
        if r < 0.774 {
            (grid[cell], who[cell]) = (if r < 0.7 { QUIET } else { COP }, people.len() as u32);
            people.push(Person {
                cell: cell as u32,
                jail: 0,
                grievance: random.unit() * 0.2,
                aversion: random.unit(),
            });
        }
    }
    let offsets: Vec<(i32, i32)> = (-VISION..=VISION)
        .flat_map(|dy| (-VISION..=VISION).map(move |dx| (dx, dy)))
        .filter(|&(dx, dy)| (dx, dy) != (0, 0) && dx.abs() + dy.abs() <= VISION)
        .collect();
    let wrap: Vec<u32> = (0..size + 2 * VISION as usize)
        .map(|i| ((i + size - VISION as usize) % size) as u32)
        .collect();
    let mut order: Vec<u32> = (0..people.len() as u32).collect();
    let (built, mut free, mut rebels) = (Instant::now(), [0u32; 128], [0u32; 128]);
    for _ in 0..steps {
        random.shuffle(&mut order);
        for &i in &order {
            let me = &mut people[i as usize];
            if me.jail > 0 {
                me.jail -= 1;
                continue;
            }
            let cell = me.cell as usize;
            let (x, y, mut frees, mut actives, mut cops) =
                ((cell % size) as i32 + VISION, (cell / size) as i32 + VISION, 0, 0, 0);
            for &(dx, dy) in &offsets {
                let c = wrap[(y + dy) as usize] * size as u32 + wrap[(x + dx) as usize];
                let there = grid[c as usize];
                (free[frees & 127], rebels[actives & 127]) = (c, c);
                frees += (there == EMPTY) as usize;
                actives += (there == ACTIVE) as usize;
                cops += (there == COP) as usize;
            }
            if grid[cell] != COP {
                let risk = me.aversion
                    * (1.0 - (-2.3 * (cops as f64 / (actives + 1) as f64).round_ties_even()).exp());
                grid[cell] = if me.grievance - risk > 0.1 { ACTIVE } else { QUIET };
            } else if actives > 0 {
                let c = rebels[random.below(actives)] as usize;
                (grid[c], people[who[c] as usize].jail) = (JAILED, random.below(1001) as u32);
            }
            if frees > 0 {
                let c = free[random.below(frees)] as usize;
                (grid[c], who[c], people[i as usize].cell) =
                    (std::mem::replace(&mut grid[cell], EMPTY), i, c as u32);
            }
        }
    }
    Timing::new(start, built, grid.iter().filter(|&&g| g == JAILED).count() as f64)
}

/// A daily chain on a Watts-Strogatz network that visits only the ill and their contacts. The figure is the final size.
pub fn seirh(random: &mut Random, n: usize, days: usize) -> Timing {
    let start = Instant::now();
    let edges: Vec<(u32, u32)> = (0..n * 5)
        .map(|e| {
            let (a, far) = (e / 5, random.unit() < 0.05);
            (a as u32, ((a + 1 + if far { 5 + random.below(n - 11) } else { e % 5 }) % n) as u32)
        })
        .collect();
    let mut first = vec![0u32; n + 1];
    for &(a, b) in &edges {
        first[a as usize + 1] += 1;
        first[b as usize + 1] += 1
    }
    for i in 0..n {
        first[i + 1] += first[i]
    }
    let (mut fill, mut ends) = (first.clone(), vec![0u32; 2 * edges.len()]);
    for &(a, b) in &edges {
        for (p, q) in [(a, b), (b, a)] {
            ends[fill[p as usize] as usize] = q;
            fill[p as usize] += 1
        }
    }
    let built = Instant::now();
    let (gamma, t) = (1.0 / 7.0, 2.0 / 9.0);
    let odds = |p: f64| p / (1.0 - p);
    let (beta, hospital) =
        (t * gamma / (1.0 - t * (1.0 - gamma)), 0.05 * gamma / (1.0 - 0.05 * (1.0 - gamma)));
    let leave = odds(hospital) + odds(gamma);
    let (mut state, mut pressure, mut ill, mut exposed) =
        (vec![b'S'; n], vec![0u8; n], Vec::new(), Vec::new());
    while ill.len() < 100 {
        let p = random.below(n);
        if state[p] == b'S' {
            state[p] = b'E';
            ill.push(p as u32)
        }
    }
    for _ in 0..days {
        for &p in ill.iter().filter(|&&p| state[p as usize] == b'I') {
            for &q in &ends[first[p as usize] as usize..first[p as usize + 1] as usize] {
                if state[q as usize] == b'S' {
                    if pressure[q as usize] == 0 {
                        exposed.push(q)
                    }
                    pressure[q as usize] += 1
                }
            }
        }
        ill.retain(|&p| {
            let s = &mut state[p as usize];
            match *s {
                b'E' => {
                    if random.unit() < 0.25 {
                        *s = b'I'
                    }
                }
                b'I' => {
                    if random.unit() < leave / (1.0 + leave) {
                        *s = if random.unit() < odds(hospital) / leave { b'H' } else { b'R' }
                    }
                }
                _ => {
                    if random.unit() < 1.0 / 7.0 {
                        *s = b'R'
                    }
                }
            }
            *s != b'R'
        });
        for q in exposed.drain(..) {
            let o = odds(beta) * std::mem::take(&mut pressure[q as usize]) as f64;
            if random.unit() < o / (1.0 + o) {
                state[q as usize] = b'E';
                ill.push(q)
            }
        }
    }
    Timing::new(start, built, state.iter().filter(|&&s| s != b'S').count() as f64)
}

/// M/M/4 at a load of 0.9, over a binary heap. The figure is the mean wait.
pub fn queue(random: &mut Random, customers: usize, _until: usize) -> Timing {
    let start = Instant::now();
    let mut later = |now: f64, rate: f64| (now - (1.0 - random.unit()).ln() / rate).to_bits();
    let (mut events, mut line, mut busy, mut came, mut waited) =
        (BinaryHeap::new(), VecDeque::new(), 0, 0, 0.0);
    events.push(Reverse((later(0.0, 3.6), true)));
    while let Some(Reverse((bits, arrives))) = events.pop() {
        let now = f64::from_bits(bits);
        if arrives {
            came += 1;
            if came < customers {
                events.push(Reverse((later(now, 3.6), true)))
            }
            line.push_back(now);
        } else {
            busy -= 1
        }
        if busy < 4
            && let Some(since) = line.pop_front()
        {
            (busy, waited) = (busy + 1, waited + now - since);
            events.push(Reverse((later(now, 1.0), false)));
        }
    }
    Timing::new(start, start, waited / customers as f64)
}
