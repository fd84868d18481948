//! Copies of the regions around a rank's own, and of the fields that are read at any distance.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use super::LocalRank;
use super::packer::Manifest;
use super::wire::{Parcels, packed, take};
use crate::abi::{Halo, RegionField, agent};
use crate::space::Topology;

/// Runs of ids, for each of some ranks.
type Runs = BTreeMap<usize, Vec<Range<u32>>>;

/// The regions of one kind on both sides of a rank's border, up to some distance.
pub(super) struct Strip {
    pub theirs: Runs,
    ours: Runs,
}

#[derive(Default)]
pub(super) struct Borders {
    /// By kind and hops.
    strips: BTreeMap<(usize, u32), Arc<Strip>>,
    /// The kinds, ids and slots of the agents that are only copies.
    copies: Vec<(usize, i64, u32)>,
}

impl LocalRank<'_> {
    /// The first call for each kind and distance needs all ranks.
    pub(super) fn strip(&mut self, kind: usize, hops: u32) -> Arc<Strip> {
        let world = self.world;
        let peers = self.peers;
        let strip = self.borders.strips.entry((kind, hops)).or_insert_with(|| {
            let mut theirs = Runs::new();
            for id in surroundings(&world.topologies[kind], world.partition.own(kind), hops) {
                let runs = theirs.entry(world.partition.rank_of(kind, id)).or_default();
                match runs.last_mut() {
                    Some(last) if last.end == id => last.end += 1,
                    _ => runs.push(id..id + 1),
                }
            }
            let wanted = peers
                .exchange(None, theirs.iter().map(|(&rank, runs)| (rank, packed(runs))).collect());
            let ours = wanted.into_iter().map(|(rank, runs)| (rank, take(&mut runs.as_slice())));
            Arc::new(Strip { theirs, ours: ours.collect() })
        });
        strip.clone()
    }

    /// Swaps one message with each rank that holds a part of these halos.
    pub(super) fn exchange_ghosts(&mut self, halos: &[Halo]) {
        let program = self.world.program;
        let strips: Vec<_> = halos
            .iter()
            .map(|halo| (Manifest::of_halo(program, halo), self.strip(halo.kind, halo.hops)))
            .collect();
        let mut parcels = Parcels::new();
        for (manifest, strip) in &strips {
            for (rank, runs) in &strip.ours {
                let out = parcels.entry(*rank).or_default();
                runs.iter().for_each(|ids| self.packer.pack_regions(out, manifest, ids.clone()));
            }
        }
        let partners: Vec<_> = parcels.keys().copied().collect();
        for (rank, parcel) in self.peers.exchange(Some(&partners), parcels) {
            let input = &mut parcel.as_slice();
            for (manifest, strip) in &strips {
                for ids in strip.theirs.get(&rank).into_iter().flatten() {
                    let agents = self.packer.unpack_regions(input, manifest, ids.clone());
                    agents.into_iter().for_each(|(kind, slot)| self.note_copy(kind, slot));
                }
            }
        }
    }

    pub(super) fn note_copy(&mut self, kind: usize, slot: u32) {
        self.borders.copies.push((kind, self.world.agent(kind, slot).id(), slot));
    }

    /// Turns the copies of agents of some kinds into proxies, except those that have entered this
    /// rank's regions. Gives them.
    pub(super) fn drop_copies(
        &mut self,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Vec<(usize, i64, u32)> {
        let world = self.world;
        let mut dropped: Vec<_> =
            self.borders.copies.extract_if(.., |(kind, ..)| is_wanted(*kind)).collect();
        dropped.retain(|&(kind, id, slot)| {
            let found = world.agent(kind, slot);
            let has_no_place = matches!(found.position(), agent::UNBORN | agent::IN_TRANSIT);
            found.id() == id && (has_no_place || !world.has_own_host(kind, slot))
        });
        dropped.iter().for_each(|&(kind, _, slot)| self.packer.disown(kind, slot));
        dropped
    }

    /// Gives every rank these fields of all regions.
    pub(super) fn mirror(&mut self, fields: &[RegionField]) {
        let world = self.world;
        for &(kind, field) in fields {
            let manifest = Manifest::of_halo(
                world.program,
                &Halo { kind, fields: vec![field], ..Halo::default() },
            );
            let mut own = Vec::new();
            self.packer.pack_regions(&mut own, &manifest, world.partition.own(kind));
            let mut parts = self.peers.gather(own).into_iter();
            for rank in 0..self.peers.ranks {
                let part = self.peers.broadcast(parts.next().unwrap_or_default());
                if rank != self.peers.rank {
                    self.packer.unpack_regions(
                        &mut part.as_slice(),
                        &manifest,
                        world.partition.part_of(rank, kind),
                    );
                }
            }
        }
    }
}

/// The other regions within `hops` of these, along edges in either direction.
fn surroundings(topology: &Topology, own: Range<u32>, hops: u32) -> BTreeSet<u32> {
    // On a lattice or a chain, only ids near the two ends have neighbours outside.
    let depth = match *topology {
        Topology::Lattice(lattice) => lattice.width.saturating_mul(2),
        Topology::Chain { reach, .. } => reach,
        _ => u32::MAX,
    };
    let inner = own.start.saturating_add(depth).min(own.end);
    let mut frontier: Vec<_> =
        (own.start..inner).chain(own.end.saturating_sub(depth).max(inner)..own.end).collect();
    let mut found = BTreeSet::new();
    for _ in 0..hops {
        for id in std::mem::take(&mut frontier) {
            let mut visit = |other| {
                frontier.extend((!own.contains(&other) && found.insert(other)).then_some(other))
            };
            topology.each_within(id, 1, &mut visit);
            if let Topology::Graph(graph) = topology {
                graph.inward.iter().flat_map(|rows| rows.of(id)).copied().for_each(visit);
            }
        }
    }
    found
}
