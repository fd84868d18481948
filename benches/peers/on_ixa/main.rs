//! examples/seirh.abm on ixa, with the arguments and the output of `../published.py`.
//!
//! Each day it visits only the ill, through an index, and the contacts of the infectious.

use std::time::Instant;

use ixa::prelude::*;

define_entity!(Person);
define_property!(
    enum State {
        S,
        E,
        I,
        H,
        R,
    },
    Person,
    default_const = State::S
);
define_edge_type!(struct Contact, Person);
define_rng!(Draws);

const RECOVERY: f64 = 1.0 / 7.0;

fn odds(p: f64) -> f64 {
    p / (1.0 - p)
}

fn day(context: &mut Context) {
    let per_contact = 2.0 / 9.0;
    let infection = odds(per_contact * RECOVERY / (1.0 - per_contact * (1.0 - RECOVERY)));
    let admission = odds(0.05 * RECOVERY / (1.0 - 0.05 * (1.0 - RECOVERY)));
    let leaving = admission + odds(RECOVERY);
    let chance = |p: f64| context.sample_bool(Draws, p);
    let mut changes = Vec::new();
    let mut pressure = ixa::HashMap::<PersonId, f64>::default();
    for person in context.query(with!(Person, State::I)) {
        for edge in context.get_edges::<Person, Contact>(person) {
            if context.get_property::<_, State>(edge.neighbor) == State::S {
                *pressure.entry(edge.neighbor).or_default() += infection;
            }
        }
        if chance(leaving / (1.0 + leaving)) {
            changes.push((person, if chance(admission / leaving) { State::H } else { State::R }));
        }
    }
    for (state, p, next) in [(State::E, 0.25, State::I), (State::H, RECOVERY, State::R)] {
        let people = context.query(with!(Person, state)).into_iter();
        changes.extend(people.filter(|_| chance(p)).map(|person| (person, next)));
    }
    let infected = pressure.into_iter().filter(|(_, odds)| chance(odds / (1.0 + odds)));
    changes.extend(infected.map(|(person, _)| (person, State::E)));
    changes.into_iter().for_each(|(person, state)| context.set_property(person, state));
}

fn main() {
    let numbers: Vec<usize> =
        std::env::args().skip(2).map(|word| word.parse().expect("a number")).collect();
    let [count, days, seed] = numbers[..] else { panic!("give a name, a size, an end and a seed") };
    let started = Instant::now();
    let mut context = Context::new();
    context.init_random(seed as u64);
    context.index_property::<Person, State>();
    let people: Vec<PersonId> =
        (0..count).map(|_| context.add_entity(Person).expect("it needs no property")).collect();
    for (index, &person) in people.iter().enumerate() {
        for step in 1..=5 {
            let is_rewired = context.sample_bool(Draws, 0.05);
            let ahead = if is_rewired { context.sample_range(Draws, 6..count - 5) } else { step };
            // ixa refuses the rare edge that is there already.
            context.add_edge_bidi(person, people[(index + ahead) % count], 1.0, Contact).ok();
        }
    }
    while context.query_entity_count(with!(Person, State::E)) < 100 {
        context.set_property(people[context.sample_range(Draws, 0..count)], State::E);
    }
    let built = Instant::now();
    for time in 1..=days {
        context.add_plan(time as f64, day);
    }
    context.execute();
    let infected = count - context.query_entity_count(with!(Person, State::S));
    println!("{} {} {infected}", (built - started).as_secs_f64(), built.elapsed().as_secs_f64());
}
