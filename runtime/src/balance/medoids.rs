//! k-medoids among regions, by the Manhattan distance between their counts of interactions.
//!
//! Each region's counts are scaled to sum to 1. The distance between two is then 2 less twice their
//! overlap, so the nearest is the one that overlaps most, and most pairs need never be looked at.

use std::collections::{BTreeMap, BinaryHeap};

use super::measurements::{Edge, Network};

/// A region is known by this many of its strongest ties.
const COORDINATES: usize = 16;
const REFINEMENTS: usize = 4;

/// The region itself counts as much as its strongest tie, so that two which interact overlap.
pub(super) fn profile(network: &Network, region: usize, into: &mut Vec<Edge>) {
    let strength = |edge: &Edge| (!edge.weight().to_bits(), edge.to);
    into.clear();
    into.extend_from_slice(network.of(region));
    if into.len() > COORDINATES {
        into.select_nth_unstable_by_key(COORDINATES, strength);
        into.truncate(COORDINATES);
    }
    into.extend(
        into.iter().copied().min_by_key(strength).map(|edge| Edge { to: region as u32, ..edge }),
    );
    let total: f32 = into.iter().map(Edge::weight).sum();
    into.iter_mut().for_each(|edge| {
        (edge.accesses, edge.messages) = (edge.accesses / total, edge.messages / total)
    });
}

/// The profiles of some regions, by coordinate. An edge's `to` is the region's position among them.
pub(super) struct Index {
    /// For each coordinate, its place in `postings`, which starts with an empty one.
    places: Vec<u32>,
    postings: Vec<Vec<Edge>>,
    sums: Vec<f32>,
}

impl Index {
    pub fn new(network: &Network, regions: &[u32]) -> Self {
        let mut places = vec![0; network.count()];
        let mut postings = vec![Vec::new()];
        let mut edges = Vec::new();
        for (&region, position) in regions.iter().zip(0..) {
            profile(network, region as usize, &mut edges);
            for edge in &edges {
                let place = &mut places[edge.to as usize];
                if *place == 0 {
                    *place = postings.len() as u32;
                    postings.push(Vec::new());
                }
                // A hub is in every profile, and says little about any.
                if postings[*place as usize].len() < 4 * COORDINATES {
                    postings[*place as usize].push(Edge { to: position, ..*edge });
                }
            }
        }
        Self { places, postings, sums: vec![0.0; regions.len()] }
    }

    /// The positions of the indexed regions that overlap a profile, and by how much.
    pub fn overlaps(&mut self, profile: &[Edge]) -> Vec<(usize, f32)> {
        let mut found = Vec::new();
        for edge in profile {
            for other in &self.postings[self.places[edge.to as usize] as usize] {
                let sum = &mut self.sums[other.to as usize];
                let overlap = edge.overlap(other);
                found.extend((*sum == 0.0 && overlap > 0.0).then_some((other.to as usize, 0.0)));
                *sum += overlap;
            }
        }
        found
            .iter_mut()
            .for_each(|(position, sum)| *sum = std::mem::take(&mut self.sums[*position]));
        found
    }
}

/// Chooses up to `count` of the sampled regions.
pub(super) fn choose(network: &Network, sample: &[u32], count: usize) -> Vec<u32> {
    let mut index = Index::new(network, sample);
    let mut edges = Vec::new();
    let overlaps_of = |&region: &u32| {
        profile(network, region as usize, &mut edges);
        index.overlaps(&edges)
    };
    let overlaps: Vec<_> = sample.iter().map(overlaps_of).collect();
    let mut medoids = build(&overlaps, count);
    for _ in 0..REFINEMENTS {
        let refined = refine(&overlaps, &medoids);
        if std::mem::replace(&mut medoids, refined) == medoids {
            break;
        }
    }
    medoids.into_iter().map(|position| sample[position]).collect()
}

/// Adds the medoid that shortens the distances most, again and again. Gains only ever fall, so one
/// that is still the best when it is brought up to date is the best of all.
fn build(overlaps: &[Vec<(usize, f32)>], count: usize) -> Vec<usize> {
    let mut nearest = vec![0.0_f32; overlaps.len()];
    let mut medoids = Vec::new();
    let mut gains: BinaryHeap<_> =
        (0..overlaps.len()).map(|candidate| (u32::MAX, !candidate)).collect();
    while let Some((_, inverted)) = gains.pop().filter(|_| medoids.len() < count) {
        let row = &overlaps[!inverted];
        let gain = row
            .iter()
            .fold(0.0, |gain, &(other, overlap)| gain + (overlap - nearest[other]).max(0.0));
        if gains.peek().is_some_and(|&next| next > (gain.to_bits(), inverted)) {
            gains.push((gain.to_bits(), inverted));
        } else {
            row.iter().for_each(|&(other, overlap)| nearest[other] = nearest[other].max(overlap));
            medoids.push(!inverted);
        }
    }
    medoids.sort_unstable();
    medoids
}

/// Replaces each medoid by the member of its cluster that is nearest to the others.
fn refine(overlaps: &[Vec<(usize, f32)>], medoids: &[usize]) -> Vec<usize> {
    let mut nearest = vec![(0.0, None); overlaps.len()];
    for &medoid in medoids {
        for &(other, overlap) in &overlaps[medoid] {
            if overlap > nearest[other].0 {
                nearest[other] = (overlap, Some(medoid));
            }
        }
    }
    let mut best = BTreeMap::new();
    for (member, row) in overlaps.iter().enumerate() {
        let Some(clustering) = nearest[member].1 else { continue };
        let fellows = row.iter().filter(|(other, _)| nearest[*other].1 == Some(clustering));
        let closeness: f32 = fellows.map(|(_, overlap)| overlap).sum();
        let best = best.entry(clustering).or_insert((closeness, member));
        if closeness > best.0 {
            *best = (closeness, member);
        }
    }
    best.into_values().map(|(_, member)| member).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::balance::Tie;

    fn network(count: usize, pairs: &[(u32, u32)]) -> Network {
        let ties: Vec<_> = pairs
            .iter()
            .map(|&(from, to)| Tie { from, to, accesses: 1.0, messages: 0.0 })
            .collect();
        Network::new(count, &ties)
    }

    #[test]
    fn overlap_is_one_less_half_the_manhattan_distance() {
        // Region 0 is (1/2, 1/2, 0), region 1 is (1/3, 1/3, 1/3), and region 2 is (0, 1/2, 1/2).
        let network = network(3, &[(0, 1), (1, 2)]);
        let mut edges = Vec::new();
        profile(&network, 0, &mut edges);
        assert_eq!(
            Index::new(&network, &[0, 1, 2]).overlaps(&edges),
            [(0, 1.0), (1, 2.0 / 3.0), (2, 0.5)]
        );
    }

    #[test]
    fn finds_the_middle_of_each_of_two_paths() {
        let paths = network(6, &[(0, 4), (4, 2), (1, 3), (3, 5)]);
        assert_eq!(choose(&paths, &[0, 1, 2, 3, 4, 5], 2), [3, 4]);
    }
}
