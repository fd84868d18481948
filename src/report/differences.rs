//! Compares each choice of a paired sweep with the first, replicate by replicate.

use std::collections::BTreeMap;
use std::io;
use std::mem::replace;

use serde_json::{Value, json};

use super::moments::{Ending, Moments};
use super::rows::TableRows;
use super::shortened;
use crate::design::Design;

const MOST_ARMS: u64 = 24;
/// Of the first choice's runs, which are kept meanwhile. Later replicates are left out.
const MOST_NUMBERS: usize = 10_000_000;

pub struct Pairing<'a> {
    pub design: &'a Design,
    pub replicates: u64,
}

/// By the index of a span of time, the moments of each column there.
type Course = BTreeMap<u64, Vec<Moments>>;

struct Run {
    /// From 0.
    number: u64,
    course: Course,
    ending: Ending,
}

/// A choice's differences from the first. The first column has the times themselves.
#[derive(Default)]
struct Arm {
    course: Course,
    endings: Vec<Moments>,
    pairs: u64,
}

impl Arm {
    fn add(&mut self, run: &Run, first: &Run) {
        let blank = vec![Moments::default(); run.ending.columns.len()];
        self.endings.resize(blank.len(), Moments::default());
        let endings = run.ending.means().zip(first.ending.means());
        self.endings.iter_mut().zip(endings).for_each(|(sum, (own, first))| sum.add(own - first));
        for (span, own) in &run.course {
            let Some(first) = first.course.get(span) else { continue };
            let sums = self.course.entry(*span).or_insert_with(|| blank.clone());
            sums[0].add(own[0].mean);
            for column in (1..own.len()).filter(|&it| own[it].count * first[it].count > 0.0) {
                sums[column].add(own[column].mean - first[column].mean);
            }
        }
        self.pairs += 1;
    }
}

impl Pairing<'_> {
    /// Rows are gathered in spans of time of this length.
    pub fn describe(&self, source: &TableRows, columns: &[usize], span: f64) -> io::Result<Value> {
        let mut firsts = BTreeMap::new();
        let mut room = MOST_NUMBERS;
        let mut arms = BTreeMap::<u64, Arm>::new();
        let mut end_run =
            |run: Run| match (run.number / self.replicates, run.number % self.replicates) {
                _ if run.course.is_empty() => {}
                (0, replicate) if room > 0 => {
                    room = room.saturating_sub(run.course.len() * run.ending.columns.len());
                    firsts.insert(replicate, run);
                }
                (arm @ 1..=MOST_ARMS, replicate) if let Some(first) = firsts.get(&replicate) => {
                    arms.entry(arm).or_default().add(&run, first)
                }
                _ => {}
            };
        let start =
            |number| Run { number, course: Course::new(), ending: Ending::new(source.table) };
        let mut run = start(0);
        source.each(|row, cells| {
            let number = row[0].parse::<u64>().unwrap_or(0).saturating_sub(1);
            if number != run.number {
                end_run(replace(&mut run, start(number)));
            }
            run.ending.add(cells);
            let sums = run.course.entry((cells[0] / span) as u64);
            let sums = sums.or_insert_with(|| vec![Moments::default(); cells.len()]);
            sums.iter_mut().zip(cells).for_each(|(sum, &cell)| sum.add(cell));
        })?;
        end_run(run);
        let describe = |(&index, arm): (&u64, &Arm)| {
            let course = |&column: &usize| -> Value {
                arm.course.values().map(|sums| sums[column].with_interval()).collect()
            };
            json!({
                "label": self.label(index),
                "pairs": arm.pairs,
                "times": arm.course.values().map(|sums| sums[0].mean).collect::<Value>(),
                "points": columns.iter().map(course).collect::<Value>(),
                "finals": columns.iter().map(|&it| arm.endings[it].with_interval()).collect::<Value>(),
            })
        };
        let arms: Value = arms.iter().map(describe).collect();
        Ok(json!({ "first": self.label(0), "arms": arms, "choices": self.design.len() }))
    }

    fn label(&self, choice: u64) -> String {
        let settings = self.design.settings(choice).into_iter();
        let settings: Vec<_> = settings.map(|(name, value)| format!("{name} = {value}")).collect();
        shortened(&settings.join(", "), 120)
    }
}
