//! Says which regions the turns of several ranks may touch.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use crate::abi::{Halo, Kind, Partners};
use crate::ranks::LocalRank;
use crate::ranks::packer::Manifest;
use crate::ranks::peers::Peers;
use crate::ranks::strips::Strip;
use crate::ranks::wire::{Parcels, put, take};
use crate::space::{Area, Blocks};
use crate::world::World;

/// For this many workers, blocks are as small as the radius allows.
const FINEST: usize = 1 << 20;

const OWN: u8 = 1;
const SHARED: u8 = 2;
/// A turn that begins there may touch a shared region.
const NEAR_SHARED: u8 = 4;

/// A rank's regions of one kind, and those that it copies. A *gate* is a block with a shared region.
pub(super) struct Zone<'w> {
    pub halo: Halo,
    pub blocks: Blocks<'w>,
    strip: Arc<Strip>,
    /// By id. Its pages beyond the zone are never touched.
    flags: Vec<u8>,
    /// The ranks with which it shares a region.
    pub partners: Vec<usize>,
    /// For each gate, some of those, by their places in that list.
    pub gates: IndexMap<u32, Vec<usize>, FixedState>,
    /// What an update has of a region.
    pub values: Manifest,
}

impl<'w> LocalRank<'w> {
    /// All ranks do this together. Gives none if a turn reaches too much of a graph.
    pub(super) fn zone(&mut self, turn: usize) -> Option<Arc<Zone<'w>>> {
        let halo = self.turns.halos[turn].clone()?;
        let name = (halo.kind, halo.hops, halo.links.clone());
        if let Some(zone) = self.turns.zones.get(&name) {
            return Some(zone.clone());
        }
        let blocks = Blocks::new(&self.world.topologies[halo.kind], halo.hops, FINEST)?;
        let zone = Arc::new(Zone::new(self.world, self.peers, self.strip(&halo), blocks, halo));
        self.turns.zones.extend(self.borders.may_keep(&zone.halo).then(|| (name, zone.clone())));
        Some(zone)
    }

    pub(super) fn copy_zone(&mut self, zone: &Zone) {
        self.swap_strips(&[(&self.packer.regions.clone()[zone.halo.kind], &zone.strip)]);
    }
}

/// The other ranks that have each shared region. Only its owner knows them all.
fn sharers(peers: &Peers, strip: &Strip) -> BTreeMap<u32, Vec<usize>> {
    let mut sharers = BTreeMap::<u32, Vec<usize>>::new();
    let add = |sharers: &mut BTreeMap<u32, Vec<usize>>,
               (&rank, runs): (&usize, &Vec<std::ops::Range<u32>>)| {
        runs.iter().cloned().flatten().for_each(|id| sharers.entry(id).or_default().push(rank));
    };
    strip.ours.iter().for_each(|runs| add(&mut sharers, runs));
    let mut parcels = Parcels::new();
    for shared in sharers.iter().filter(|(_, ranks)| ranks.len() > 1) {
        shared.1.iter().for_each(|&rank| put(parcels.entry(rank).or_default(), &shared));
    }
    for parcel in peers.exchange(Some(&strip.partners()), parcels).values() {
        let input = &mut parcel.as_slice();
        while !input.is_empty() {
            let (id, mut ranks): (u32, Vec<usize>) = take(input);
            ranks.retain(|&rank| rank != peers.rank);
            sharers.insert(id, ranks);
        }
    }
    strip.theirs.iter().for_each(|runs| add(&mut sharers, runs));
    sharers
}

impl<'w> Zone<'w> {
    fn new(
        world: &World,
        peers: &Peers,
        strip: Arc<Strip>,
        blocks: Blocks<'w>,
        halo: Halo,
    ) -> Self {
        let topology = &world.topologies[halo.kind];
        let sharers = sharers(peers, &strip);
        let partners: BTreeSet<_> = sharers.values().flatten().copied().collect();
        let partners: Vec<_> = partners.into_iter().collect();
        let mut flags = vec![0; topology.count() as usize];
        for ids in world.partition.own(halo.kind).iter() {
            flags[ids.start as usize..ids.end as usize].fill(OWN);
        }
        let mut gates = IndexMap::<_, Vec<_>, _>::default();
        for (&id, ranks) in &sharers {
            flags[id as usize] |= SHARED | NEAR_SHARED;
            let gate = gates.entry(blocks.of(id)).or_default();
            gate.extend(ranks.iter().map(|rank| partners.partition_point(|other| other < rank)));
            gate.sort_unstable();
            gate.dedup();
        }
        topology.spread(sharers.into_keys().collect(), halo.hops, |id| {
            let is_new = flags[id as usize] == OWN;
            if is_new {
                flags[id as usize] |= NEAR_SHARED;
            }
            is_new
        });
        let values = Manifest::whole(world, Kind::Region(halo.kind)).without_agents();
        Self { halo, blocks, strip, flags, partners, gates, values }
    }

    #[inline(always)]
    fn flags_of(&self, id: u32) -> u8 {
        self.flags.get(id as usize).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn is_own(&self, id: u32) -> bool {
        self.flags_of(id) & OWN != 0
    }

    #[inline(always)]
    pub fn is_shared(&self, id: u32) -> bool {
        self.flags_of(id) & SHARED != 0
    }

    #[inline(always)]
    pub fn is_private(&self, id: u32) -> bool {
        self.flags_of(id) & (OWN | SHARED) == OWN
    }

    /// Whether a turn that begins in this region may have gates.
    #[inline(always)]
    pub fn may_have_gates(&self, id: u32) -> bool {
        self.flags_of(id) & NEAR_SHARED != 0 || !self.halo.links.is_empty()
    }

    /// A region, and those within the radius of it.
    pub fn around(&self, world: &World, origin: u32) -> BTreeSet<u32> {
        let mut near = BTreeSet::from([origin]);
        world.topologies[self.halo.kind].spread(vec![origin], self.halo.hops, |id| near.insert(id));
        near
    }

    /// The gates of the turn of an entity in a region, in order.
    pub fn gates_of(&self, world: &World, (kind, index): (Kind, u32), origin: u32) -> Vec<u32> {
        let mut blocks = Vec::new();
        match self.blocks {
            Blocks::Nodes(_) => blocks.extend(self.around(world, origin)),
            Blocks::Squares(_) => {
                self.blocks
                    .each_near(Area::Region(origin), self.halo.hops, &mut |it| blocks.push(it))
            }
        }
        let tables =
            world.link_tables(kind, index).filter(|(link, ..)| self.halo.links.contains(link));
        for (_, table, partners) in tables {
            let region = |partner| world.locate_region(world.region_of(partners, partner)).1;
            blocks.extend(
                table.partners(Partners::All).map(|partner| self.blocks.of(region(partner))),
            );
        }
        blocks.retain(|block| self.gates.contains_key(block));
        blocks.sort_unstable();
        blocks.dedup();
        blocks
    }
}
