//! Copies of the regions around a rank's own, and of the fields that are read at any distance.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::LocalRank;
use super::packer::Manifest;
use super::strips::Strip;
use super::wire::{Parcels, put_section, take_section};
use crate::abi::{Halo, RegionField, agent};

const MIRRORED_AT_ONCE: u32 = 1 << 18;

#[derive(Default)]
pub(super) struct Borders {
    /// By kind, hops and kinds of link.
    strips: BTreeMap<(usize, u32, Vec<usize>), Arc<Strip>>,
    /// Whether a strip that goes by links holds for good.
    pub keeps_links: bool,
    /// The kinds, ids and slots of the agents that are only copies.
    pub copies: Vec<(usize, i64, u32)>,
}

impl Borders {
    pub fn may_keep(&self, halo: &Halo) -> bool {
        halo.links.is_empty() || self.keeps_links
    }

    /// For when regions have changed ranks.
    pub fn forget(&mut self) {
        self.strips.clear();
    }
}

impl LocalRank<'_> {
    /// All ranks do this together.
    pub(super) fn strip(&mut self, halo: &Halo) -> Arc<Strip> {
        let name = (halo.kind, halo.hops, halo.links.clone());
        if let Some(strip) = self.borders.strips.get(&name) {
            return strip.clone();
        }
        let strip = Arc::new(Strip::new(self.world, self.peers, halo));
        self.borders.strips.extend(self.borders.may_keep(halo).then(|| (name, strip.clone())));
        strip
    }

    /// Swaps one message with each rank that holds a part of these halos. Gives their strips.
    pub(super) fn exchange_ghosts(&mut self, halos: &[Halo]) -> Vec<Arc<Strip>> {
        let strips: Vec<_> = halos.iter().map(|halo| self.strip(halo)).collect();
        let manifests = halos.iter().map(|halo| Manifest::of_halo(self.world.program, halo));
        let manifests: Vec<_> = manifests.collect();
        self.swap_strips(&manifests.iter().zip(strips.iter().map(|it| &**it)).collect::<Vec<_>>());
        strips
    }

    pub(super) fn swap_strips(&mut self, strips: &[(&Manifest, &Strip)]) {
        let mut parcels = Parcels::new();
        for (manifest, strip) in strips {
            strip.theirs.keys().for_each(|&rank| _ = parcels.entry(rank).or_default());
            for (rank, runs) in &strip.ours {
                let out = parcels.entry(*rank).or_default();
                runs.iter().for_each(|ids| self.packer.pack_regions(out, manifest, ids.clone()));
            }
        }
        let partners: Vec<_> = parcels.keys().copied().collect();
        for (rank, parcel) in self.peers.exchange(Some(&partners), parcels) {
            let input = &mut parcel.as_slice();
            for (manifest, strip) in strips {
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
            let count = world.topologies[kind].count();
            for start in (0..count).step_by(MIRRORED_AT_ONCE as usize) {
                let ids = start..count.min(start + MIRRORED_AT_ONCE);
                let mut own = Vec::new();
                for run in world.partition.own_among(kind, ids.clone()) {
                    self.packer.pack_regions(&mut own, &manifest, run);
                }
                let mut all = Vec::new();
                self.peers.gather(own).iter().for_each(|part| put_section(&mut all, part));
                let all = self.peers.broadcast(all);
                let input = &mut all.as_slice();
                let mut parts: Vec<_> =
                    (0..self.peers.ranks).map(|_| take_section(input)).collect();
                for (run, rank) in world.partition.runs_among(kind, ids) {
                    if rank != self.peers.rank {
                        self.packer.unpack_regions(&mut parts[rank], &manifest, run);
                    }
                }
            }
        }
    }
}
