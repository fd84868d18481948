//! Policy 2: regions that touch each other in place form groups, which Policy 1 then binds.

use super::load;
use super::measurements::{Measurements, Network, Tie};

/// A tie that was seen less than this often may be chance.
const THRESHOLD: f32 = 1.5;
/// A group with less than this share of its ties outside it is complete.
const OPENNESS: f32 = 0.15;
/// One pass of MaxDep leaves groups of three or four, so it is repeated on the groups.
const MOST_PASSES: usize = 6;
/// No pass starts once this many ties have been gone through.
const MOST_WORK: usize = 6_000_000;
/// How far a group may exceed a worker's share, as measurements are noisy.
pub(super) const SLACK: f64 = 1.05;

pub(super) fn bind(measurements: &Measurements, present: &[u16], workers: usize) -> Vec<u16> {
    let in_place = measurements.ties.iter().filter(|tie| tie.accesses > 0.0);
    let ties = in_place.map(|&tie| Tie { messages: 0.0, ..tie }).collect();
    Groups::new(&measurements.loads, ties, workers).bind(&measurements.loads, present, workers)
}

/// A partition of the regions, and the ties between its parts.
pub(super) struct Groups {
    group_of: Vec<u32>,
    loads: Vec<f64>,
    /// The weight of the ties within each group, counted at both ends.
    inner: Vec<f32>,
    ties: Vec<Tie>,
    capacity: f64,
}

impl Groups {
    /// Each region on its own.
    pub fn new(loads: &[f64], ties: Vec<Tie>, workers: usize) -> Self {
        Self {
            group_of: (0..loads.len() as u32).collect(),
            loads: loads.to_vec(),
            inner: vec![0.0; loads.len()],
            ties,
            capacity: SLACK * loads.iter().sum::<f64>() / workers as f64,
        }
    }

    /// Grows the groups, and binds each as a whole. One starts out where most of its regions are.
    pub fn bind(mut self, loads: &[f64], present: &[u16], workers: usize) -> Vec<u16> {
        let mut work = 0;
        for _ in 0..MOST_PASSES {
            let count = self.loads.len();
            work += self.ties.len();
            self.merge(&self.regroup());
            if self.loads.len() * 10 > count * 9 || work >= MOST_WORK {
                break;
            }
        }
        // Boyer and Moore's majority vote.
        let mut homes = vec![0; self.loads.len()];
        let mut leads = vec![0.0; self.loads.len()];
        for ((&group, &worker), load) in self.group_of.iter().zip(present).zip(loads) {
            let home = &mut homes[group as usize];
            let lead = &mut leads[group as usize];
            let vote = load + f64::MIN_POSITIVE;
            *lead += if *home == worker { vote } else { -vote };
            if *lead < 0.0 {
                *home = worker;
                *lead = -*lead;
            }
        }
        let binding = load::bind(&self.loads, &homes, workers);
        self.group_of.iter().map(|&group| binding[group as usize]).collect()
    }

    /// Joins each group to its MaxDep, the strongest first, while a worker could hold the result.
    /// Gives the group that each has become part of.
    fn regroup(&self) -> Vec<u32> {
        let network = Network::new(self.loads.len(), &self.ties);
        let max_dep = |group: usize| {
            let outer: f32 = network.of(group).iter().map(|edge| edge.weight()).sum();
            let fitting = network.of(group).iter().filter(|edge| {
                edge.accesses + edge.messages >= THRESHOLD
                    && self.loads[group] + self.loads[edge.to as usize] <= self.capacity
            });
            let (weight, other) = fitting.map(|edge| (!edge.weight().to_bits(), edge.to)).min()?;
            (outer > OPENNESS * (outer + self.inner[group])).then_some((
                weight,
                group as u32,
                other,
            ))
        };
        let mut strongest_first: Vec<_> = (0..network.count()).filter_map(max_dep).collect();
        strongest_first.sort_unstable();

        let (mut parents, mut loads): (Vec<_>, _) =
            ((0..network.count() as u32).collect(), self.loads.clone());
        for (_, group, other) in strongest_first {
            let [a, b] = [group, other].map(|group| root(&mut parents, group) as usize);
            if a != b && loads[a] + loads[b] <= self.capacity {
                parents[a] = b as u32;
                loads[b] += loads[a];
            }
        }
        (0..network.count() as u32).map(|group| root(&mut parents, group)).collect()
    }

    /// Makes one group of those with the same label. A label is the index of some group.
    pub fn merge(&mut self, labels: &[u32]) {
        let mut numbers = vec![u32::MAX; labels.len()];
        let mut loads = Vec::new();
        let mut inner = Vec::new();
        let number = |(group, &label): (usize, &u32)| {
            let number = &mut numbers[label as usize];
            if *number == u32::MAX {
                *number = loads.len() as u32;
                loads.push(0.0);
                inner.push(0.0);
            }
            loads[*number as usize] += self.loads[group];
            inner[*number as usize] += self.inner[group];
            *number
        };
        let renumbered: Vec<u32> = labels.iter().enumerate().map(number).collect();
        self.group_of.iter_mut().for_each(|group| *group = renumbered[*group as usize]);
        self.ties.retain_mut(|tie| {
            tie.from = renumbered[tie.from as usize];
            tie.to = renumbered[tie.to as usize];
            if tie.from == tie.to {
                inner[tie.to as usize] += 2.0 * tie.weight();
            }
            tie.from != tie.to
        });
        self.loads = loads;
        self.inner = inner;
    }
}

/// Follows a chain of dependencies in a loop, and halves it on the way.
fn root(parents: &mut [u32], mut group: u32) -> u32 {
    while parents[group as usize] != group {
        parents[group as usize] = parents[parents[group as usize] as usize];
        group = parents[group as usize];
    }
    group
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(count: usize, accesses: &[(u32, u32, f32)]) -> Measurements {
        let ties =
            accesses.iter().map(|&(from, to, accesses)| Tie { from, to, accesses, messages: 0.0 });
        Measurements { loads: vec![1.0; count], ties: ties.collect() }
    }

    #[test]
    fn follows_max_dep_and_not_the_weaker_ties() {
        // MaxDep: 0 → 3, 3 → 4, 4 → 3, and 1 → 2, 2 → 1, 5 → 2. Most of {0, 3, 4} is on worker 1.
        let measurements =
            measured(6, &[(0, 3, 5.0), (3, 4, 9.0), (1, 2, 7.0), (5, 2, 4.0), (0, 1, 3.0)]);
        assert_eq!(bind(&measurements, &[0, 0, 0, 1, 1, 1], 2), [1, 0, 0, 1, 1, 0]);
    }

    #[test]
    fn without_ties_above_the_threshold_it_is_policy_1() {
        let mut measurements = measured(4, &[(0, 3, 1.0)]);
        measurements.ties.push(Tie { from: 1, to: 2, accesses: 0.0, messages: 100.0 });
        assert_eq!(bind(&measurements, &[0, 0, 1, 1], 2), [0, 0, 1, 1]);
        assert_eq!(bind(&measurements, &[0; 4], 2), load::bind(&[1.0; 4], &[0; 4], 2));
    }

    #[test]
    fn a_chain_is_cut_at_its_weakest_where_one_worker_could_not_hold_it() {
        let measurements = measured(4, &[(0, 1, 9.0), (1, 2, 5.0), (2, 3, 7.0)]);
        assert_eq!(bind(&measurements, &[0; 4], 2), [1, 1, 0, 0]);
    }

    #[test]
    fn a_long_chain_needs_no_deep_stack() {
        let chain: Vec<_> = (1..300_000).map(|to| (to - 1, to, to as f32 + 1.0)).collect();
        let binding = bind(&measured(300_000, &chain), &vec![0; 300_000], 1);
        assert!(binding.iter().all(|&worker| worker == 0));
    }
}
