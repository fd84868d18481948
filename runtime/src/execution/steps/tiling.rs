//! Cuts the regions of one kind into tiles, and finds which tiles are near each other.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::space::Topology;
use crate::world::Runs;

/// With this many tiles for each worker, crowded ones even out.
const TILES_PER_WORKER: u32 = 32;
/// Each takes some memory on every rank.
const MOST_TILES_OF_RANKS: u32 = 1 << 16;

/// Runs of 2ⁿ consecutive ids.
#[derive(Clone, Copy)]
pub(crate) struct Tiling {
    regions: u32,
    shift: u32,
    count: u32,
}

impl Tiling {
    /// `sizes` bounds the regions in a tile. Each of several ranks has tiles for all regions.
    pub fn new(regions: u32, (ranks, workers): (usize, usize), sizes: Range<u32>) -> Self {
        let tiles = ranks as u32 * if workers == 1 { 1 } else { TILES_PER_WORKER * workers as u32 };
        let least = if ranks == 1 { 1 } else { regions / MOST_TILES_OF_RANKS };
        let size = (regions / tiles).clamp(sizes.start, sizes.end).max(least).next_power_of_two();
        Self { regions, shift: size.ilog2(), count: regions.div_ceil(size) }
    }

    pub fn count(self) -> u32 {
        self.count
    }

    #[inline]
    pub fn tile_of(self, region: u32) -> u32 {
        region >> self.shift
    }

    pub fn regions_of(self, tile: u32) -> Range<u32> {
        tile << self.shift..((tile + 1) << self.shift).min(self.regions)
    }

    /// For each tile, the last `most` of those that have a region within `hops` of one of its own,
    /// in either direction. The highest comes first.
    pub fn surroundings(self, topology: &Topology, hops: u32, most: usize) -> Vec<Vec<u32>> {
        let last_of = |tiles: BTreeSet<u32>| tiles.into_iter().rev().take(most).collect();
        let (span, wraps) = match *topology {
            _ if hops == 0 => (0, false),
            Topology::Lattice(lattice) => {
                ((u64::from(hops) + 1) * u64::from(lattice.width), lattice.wrap)
            }
            Topology::Chain { reach, wrap, .. } => (u64::from(hops) * u64::from(reach), wrap),
            Topology::Graph(_) => return self.through_edges(topology, hops, most),
            _ => (self.regions.into(), false),
        };
        let span = span.min(self.regions.into()) as u32;
        let around = |tile| {
            let own = self.regions_of(tile);
            let mut runs =
                vec![(own.start.saturating_sub(span), (own.end + span).min(self.regions))];
            if wraps && span > own.start {
                runs.push((self.regions + own.start - span, self.regions));
            }
            if wraps && own.end + span > self.regions {
                runs.push((0, own.end + span - self.regions));
            }
            last_of(
                runs.into_iter()
                    .flat_map(|(start, end)| {
                        (self.tile_of(start)..=self.tile_of(end - 1)).rev().take(most)
                    })
                    .collect(),
            )
        };
        (0..self.count()).map(around).collect()
    }

    fn through_edges(self, topology: &Topology, hops: u32, most: usize) -> Vec<Vec<u32>> {
        let mut adjacent: Vec<BTreeSet<u32>> =
            (0..self.count()).map(|tile| [tile].into()).collect();
        for region in 0..self.regions {
            topology.each_within(region, 1, &mut |other| {
                let own = self.tile_of(region);
                let other = self.tile_of(other);
                if adjacent[own as usize].insert(other) {
                    adjacent[other as usize].insert(own);
                }
            });
        }
        // The highest of a union are among the highest of its parts.
        let widen = |near: Vec<Vec<u32>>, _| {
            let union = |tiles: &BTreeSet<u32>| {
                tiles
                    .iter()
                    .flat_map(|&tile| &near[tile as usize])
                    .copied()
                    .collect::<BTreeSet<_>>()
            };
            adjacent
                .iter()
                .map(|tiles| union(tiles).into_iter().rev().take(most).collect())
                .collect()
        };
        (0..hops).fold((0..self.count()).map(|tile| vec![tile]).collect(), widen)
    }
}

/// Some of the regions of a kind: those that are awake, or those of one rank.
pub(crate) struct Selection {
    runs: Runs,
    /// Those that have any.
    pub tiles: Vec<u32>,
}

impl Selection {
    pub(super) fn new(runs: Runs, tiling: Tiling) -> Self {
        let tiles =
            runs.iter().flat_map(|run| tiling.tile_of(run.start)..=tiling.tile_of(run.end - 1));
        let mut tiles: Vec<_> = tiles.collect();
        tiles.dedup();
        Self { runs, tiles }
    }

    /// The first id of the run that holds a region.
    pub(super) fn start_of_run(&self, id: u32) -> u32 {
        self.runs.get(self.runs.partition_point(|run| run.end <= id)).map_or(id, |run| run.start)
    }

    pub(super) fn among(&self, ids: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let rest = &self.runs[self.runs.partition_point(|run| run.end <= ids.start)..];
        rest.iter()
            .take_while(move |run| run.start < ids.end)
            .map(move |run| run.start.max(ids.start)..run.end.min(ids.end))
    }
}

/// Splits a range of ids into runs, and says of each whether it lies `margin` hops or more from
/// every edge. Only lattices and chains have an interior.
pub(crate) fn runs_by_margin(
    topology: &Topology,
    margin: u32,
    ids: Range<u32>,
) -> impl Iterator<Item = (Range<u32>, bool)> {
    let (width, columns, rows) = match *topology {
        Topology::Lattice(lattice) => {
            (lattice.width, margin..lattice.width - margin, margin..lattice.height - margin)
        }
        Topology::Chain { count, reach, .. } => {
            (count, margin * reach..count - margin * reach, 0..1)
        }
        _ => unreachable!("the compiler gives no other topology an interior"),
    };
    let rows = rows.start.max(ids.start / width)..rows.end.min(ids.end.div_ceil(width));
    let end = ids.end;
    let mut next = ids.start;
    let inner = rows.map(move |row| {
        (row * width + columns.start).max(ids.start)..(row * width + columns.end).min(end)
    });
    let with_edges =
        inner.filter(|run| !run.is_empty()).chain(std::iter::once(end..end)).flat_map(move |run| {
            [(std::mem::replace(&mut next, run.end)..run.start, false), (run, true)]
        });
    with_edges.filter(|(run, _)| !run.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Graph, Lattice};

    #[test]
    fn surroundings_hold_every_tile_within_reach() {
        let lattice = |wrap| {
            Topology::Lattice(Lattice {
                width: 7,
                height: 10,
                wrap,
                tiling: crate::space::Tiling::Diagonal,
            })
        };
        let edges: Vec<_> = (0..70).map(|node| (node, node * 3 % 70)).collect();
        let graph = Topology::Graph(Graph::new(vec!["".into(); 70], &edges, &[], true).into());
        for topology in [
            lattice(true),
            lattice(false),
            Topology::Chain { count: 70, reach: 3, wrap: true },
            Topology::Star(70),
            graph,
        ] {
            for (size, hops) in [(1, 1), (4, 2), (16, 1), (8, 30)] {
                let tiling = Tiling::new(70, (1, 2), size..size);
                let near = tiling.surroundings(&topology, hops, usize::MAX);
                let cut: Vec<_> =
                    near.iter().map(|tiles| tiles[..tiles.len().min(3)].to_vec()).collect();
                assert_eq!(cut, tiling.surroundings(&topology, hops, 3));
                for (region, other) in (0..70).flat_map(|region| {
                    topology
                        .within(region, hops.into())
                        .into_iter()
                        .map(move |other| (region, other))
                }) {
                    let [a, b] = [region, other].map(|region| tiling.tile_of(region));
                    assert!(
                        near[a as usize].contains(&b) && near[b as usize].contains(&a),
                        "{topology:?}"
                    );
                }
            }
        }
    }
}
