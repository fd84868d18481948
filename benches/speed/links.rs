//! A network that changes: examples/rewiring.abm beside hand-written Rust, and at ten times the size.

use std::time::Instant;

use abmc_compiler::Input;
use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, row, run, run_for_rows};
use crate::memory::peak_memory;
use crate::targets::{three_digits, verdict};
use crate::turn_baselines::Random;

const PEOPLE: usize = 100_000;
const TIES_A_PERSON: usize = 10;
const STEPS: usize = 200;
/// Of the runs that compare two sizes.
const FIRST_STEPS: usize = 20;
const BYTES_OF_FIELDS: f64 = 8.0;

/// Two people share all ties. Each round moves one of them, drawn from all, to the other.
const HUBS: &str = "param people = 1
    link Tie between Person { since: float = now }
    agent Person
    global hubs: list<Person>
    init {
        hubs = [spawn Person, spawn Person]
        for _ in 0..people { Tie.add(hubs[0], spawn Person) }
    }
    at 1 {
        for _ in 0..people {
            let tie = pick(Tie)!
            Tie.remove(tie.source, tie.target)
            Tie.add(if tie.source == hubs[0] { hubs[1] } else { hubs[0] }, tie.target)
        }
    }";

/// Each person's partners, and beside them when each tie began.
struct Network {
    partners: Vec<Vec<u32>>,
    since: Vec<Vec<f64>>,
}

impl Network {
    fn may_tie(&self, a: usize, b: usize) -> bool {
        a != b && !self.partners[a].contains(&(b as u32))
    }

    fn add(&mut self, a: usize, b: usize, now: f64) {
        for (own, other) in [(a, b), (b, a)] {
            self.partners[own].push(other as u32);
            self.since[own].push(now);
        }
    }

    fn remove(&mut self, a: usize, b: usize) {
        for (own, other) in [(a, b), (b, a)] {
            let place =
                self.partners[own].iter().position(|&it| it as usize == other).expect("tied");
            self.partners[own].swap_remove(place);
            self.since[own].swap_remove(place);
        }
    }
}

/// Gives the seconds without the set-up, and the mean age of the ties at the end.
fn by_hand(people: usize, steps: usize) -> (f64, f64) {
    let random = &mut Random(1);
    let mut sick: Vec<_> = (0..people).map(|_| random.unit() < 0.1).collect();
    let mut network =
        Network { partners: vec![Vec::new(); people], since: vec![Vec::new(); people] };
    let mut ties = 0;
    while ties < people * TIES_A_PERSON {
        let (a, b) = (random.below(people), random.below(people));
        if network.may_tie(a, b) {
            network.add(a, b, 0.0);
            ties += 1;
        }
    }
    let mut order: Vec<_> = (0..people).collect();
    let (started, mut mean_age) = (Instant::now(), 0.0);
    for step in 1..=steps {
        random.shuffle(&mut order);
        for &person in &order {
            if sick[person] {
                sick[person] = random.unit() >= 0.002;
                continue;
            }
            // Backwards, so that what takes the place of a partner has been seen or is new.
            for place in (0..network.partners[person].len()).rev() {
                let other = network.partners[person][place] as usize;
                if !sick[other] {
                    continue;
                }
                if random.unit() < 0.008 {
                    sick[person] = true;
                    break;
                }
                if random.unit() < 0.2 {
                    let mut draws = std::iter::repeat_with(|| random.below(people));
                    let fresh = draws
                        .find(|&it| !sick[it] && network.may_tie(person, it))
                        .expect("endless");
                    network.remove(person, other);
                    network.add(person, fresh, step as f64);
                }
            }
        }
        if step % 10 == 0 {
            let of_person = |(partners, own): (&Vec<u32>, &bool)| {
                partners.iter().filter(|&&it| sick[it as usize] != *own).count()
            };
            std::hint::black_box(network.partners.iter().zip(&sick).map(of_person).sum::<usize>());
            mean_age = network.since.iter().flatten().map(|since| step as f64 - since).sum::<f64>()
                / (2 * ties) as f64;
        }
    }
    (started.elapsed().as_secs_f64(), mean_age)
}

pub fn report() {
    let in_order = options(Engine::Sequential, 1, STEPS as f64);
    let models =
        [PEOPLE, 10 * PEOPLE].map(|people| compile("rewiring", &format!("people={people}")));
    let ages = [
        run_for_rows(&models[0], &in_order).1.last().expect("it has rows")[4],
        by_hand(PEOPLE, STEPS).1,
    ];
    heading("Links, on one thread", &["Work", "Baseline", "Target", "abmc"]);
    let line = |work: &str,
                rounds: &Rounds,
                (ours, baseline): (usize, usize),
                target: Option<f64>| {
        let ratio = rounds.ratio(ours, baseline);
        row(&[
            work.to_owned(),
            format!("{:.2} s", rounds.median(baseline)),
            target.map_or(String::new(), |most| format!("≤ {most}×")),
            format!("{}×{}", three_digits(ratio), verdict(target.is_none_or(|most| ratio <= most))),
        ]);
    };
    let rounds = Rounds::with(5, 2, |index| match index {
        0 => run(&models[0], &in_order).run_seconds,
        _ => by_hand(PEOPLE, STEPS).0,
    });
    line("rewiring `people=100000`, over hand-written", &rounds, (0, 1), Some(3.0));
    let rounds = Rounds::with(3, 4, |index| match index {
        0 | 1 => {
            run(&models[index], &options(Engine::Sequential, 1, FIRST_STEPS as f64)).run_seconds
        }
        _ => by_hand([PEOPLE, 10 * PEOPLE][index - 2], FIRST_STEPS).0,
    });
    line("its first 20 steps with ten times as many, over that size", &rounds, (1, 0), None);
    line("the same for the hand-written", &rounds, (3, 2), None);
    let models = [PEOPLE, 10 * PEOPLE].map(|people| {
        let people = people.to_string();
        abmc_compiler::compile(&Input::new("hubs", HUBS.as_bytes()).set("people", &people))
            .expect("it compiles")
    });
    let rounds = Rounds::of(2, |index| run(&models[index], &in_order).run_seconds);
    line("moving a million ties between two hubs, over 100,000", &rounds, (1, 0), None);

    let [with, without] = [2 * TIES_A_PERSON, 0].map(|degree| {
        peak_memory(
            "rewiring",
            &format!("people={PEOPLE} mean_degree={degree}"),
            Engine::Sequential,
            STEPS as f64,
        )
    });
    let bytes = (with - without) * 1048576.0 / (PEOPLE * TIES_A_PERSON) as f64 - BYTES_OF_FIELDS;
    println!(
        "\nA tie takes {bytes:.0} bytes beyond its fields, at the peak. The mean ages of the ties are {ages:.1?}."
    );
}
