//! Policy 3: regions with like interactions, implicit and explicit, form clusters around medoids.
//!
//! With only as many medoids as workers, most regions would overlap none. So there are several for
//! each, and the clusters are then bound as Policy 2 binds its groups.

use super::affinity::{Groups, SLACK};
use super::load;
use super::measurements::{Measurements, Network};
use super::medoids::{self, Index};

const MEDOIDS_PER_WORKER: usize = 16;
/// How many regions are sampled for each medoid.
const SAMPLE_PER_MEDOID: usize = 16;
const POLISHING_PASSES: usize = 3;

pub(super) fn bind(measurements: &Measurements, present: &[u16], workers: usize) -> Vec<u16> {
    let Measurements { loads, ties } = measurements;
    let network = Network::new(loads.len(), ties);
    let capacity = SLACK * loads.iter().sum::<f64>() / workers as f64;

    let active: Vec<u32> =
        (0..loads.len() as u32).filter(|&region| !network.of(region as usize).is_empty()).collect();
    let count = (MEDOIDS_PER_WORKER * workers).min(workers.max(active.len() / 4));
    // A regular stride could fall in step with the model's own pattern.
    let stride = active.len().div_ceil(count * SAMPLE_PER_MEDOID).max(1);
    let one_of = |run: &[u32]| run[crate::base::random::mix(run[0].into()) as usize % run.len()];
    let sample: Vec<_> = active.chunks(stride).map(one_of).collect();
    let medoids = medoids::choose(&network, &sample, count);

    let mut index = Index::new(&network, &medoids);
    let mut profile = Vec::new();
    let (mut labels, mut sizes): (Vec<_>, _) =
        ((0..loads.len() as u32).collect(), vec![0.0; medoids.len()]);
    for region in active.into_iter().map(|region| region as usize) {
        medoids::profile(&network, region, &mut profile);
        let with_room = index
            .overlaps(&profile)
            .into_iter()
            .filter(|(clustering, _)| sizes[*clustering] + loads[region] <= capacity);
        if let Some((clustering, _)) = with_room.max_by(|a, b| a.1.total_cmp(&b.1)) {
            labels[region] = medoids[clustering];
            sizes[clustering] += loads[region];
        }
    }
    let mut groups = Groups::new(loads, network.ties().collect(), workers);
    groups.merge(&labels);
    let mut binding = groups.bind(loads, present, workers);
    polish(&network, loads, &mut binding, workers);
    binding
}

/// Moves single regions to the worker that they have most to do with, while it has room.
fn polish(network: &Network, loads: &[f64], binding: &mut [u16], workers: usize) {
    let capacity = 1.02 * loads.iter().sum::<f64>() / workers as f64;
    let mut totals = load::totals(loads, binding, workers);
    let mut pulls = vec![0.0; workers];
    for _ in 0..if loads.len() < 100_000 { POLISHING_PASSES } else { 1 } {
        for (region, load) in loads.iter().enumerate() {
            let partners = network
                .of(region)
                .iter()
                .map(|edge| (usize::from(binding[edge.to as usize]), edge.weight()));
            partners.clone().for_each(|(worker, weight)| pulls[worker] += weight);
            let own = usize::from(binding[region]);
            let mut best = (own, pulls[own]);
            for (worker, _) in partners {
                let pull = std::mem::take(&mut pulls[worker]);
                if pull > best.1 && totals[worker] + load <= capacity {
                    best = (worker, pull);
                }
            }
            totals[own] -= load;
            totals[best.0] += load;
            binding[region] = best.0 as u16;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::balance::Tie;

    fn messages(from: u32, to: u32) -> Tie {
        Tie { from, to, accesses: 0.0, messages: 10.0 }
    }

    #[test]
    fn counts_messages_as_well_as_accesses() {
        // {0, 2, 4} send events to each other, and {1, 3, 5} touch each other in place.
        let accesses = |from, to| Tie { from, to, accesses: 10.0, messages: 0.0 };
        let ties = vec![
            messages(0, 2),
            messages(2, 4),
            messages(4, 0),
            accesses(1, 3),
            accesses(3, 5),
            accesses(5, 1),
        ];
        let measurements = Measurements { loads: vec![1.0; 6], ties };
        assert_eq!(bind(&measurements, &[0, 0, 0, 1, 1, 1], 2), [0, 1, 0, 1, 0, 1]);
    }

    #[test]
    fn keeps_the_balance_when_all_are_alike() {
        let ties = (0..12).flat_map(|from| (0..from).map(move |to| messages(from, to))).collect();
        let measurements = Measurements { loads: vec![1.0; 12], ties };
        let binding = bind(&measurements, &[0; 12], 3);
        assert_eq!(load::totals(&measurements.loads, &binding, 3), [4.0; 3]);
    }

    #[test]
    fn finds_more_communities_than_there_are_workers() {
        let pairs = (0..400).flat_map(|from| (0..from).map(move |to| (from, to)));
        let ties =
            pairs.filter(|(from, to)| (from - to) % 10 == 0).map(|(from, to)| messages(from, to));
        let measurements = Measurements { loads: vec![1.0; 400], ties: ties.collect() };
        let present: Vec<_> = (0..400).map(|region| region / 200).collect();
        let binding = bind(&measurements, &present, 2);
        assert!((10..400).all(|region| binding[region] == binding[region - 10]));
        assert_eq!(load::totals(&measurements.loads, &binding, 2), [200.0; 2]);
    }
}
