//! Brings regions and agents to rank 0 when a script touches them, and takes them back afterwards.
//!
//! What has gone back stays readable here, since a script may hold its address across a step.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::wire::{Parcels, put, take};
use super::{LocalRank, Order};
use crate::abi::{Kind, agent};

/// How many regions come at once. It doubles while a script goes through them in order.
const BATCHES: Range<u32> = 16..1 << 16;
/// In bytes.
const LARGEST_DELIVERY: usize = 1 << 24;

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Regions {
        kind: usize,
        ids: Range<u32>,
    },
    /// If it is in transit it comes, and otherwise its host's id does.
    Agent {
        kind: usize,
        id: i64,
    },
    Travellers {
        kind: usize,
    },
}

#[derive(Default)]
pub(super) struct Loans {
    /// By kind and first id, the end of each run that is here. It may take in some of rank 0's own.
    runs: BTreeMap<(usize, u32), u32>,
    /// The run that was last needed.
    latest: (usize, Range<u32>),
    /// The kinds of region that are here with all their agents.
    whole: Vec<usize>,
    /// Whether the running script has touched any entity, and so may hold an agent.
    pub has_fetched: bool,
}

impl LocalRank<'_> {
    pub fn fetch_region(&mut self, kind: usize, id: u32) {
        self.loans.has_fetched = true;
        let partition = &self.world.partition;
        let (latest_kind, latest) = self.loans.latest.clone();
        if partition.owns(kind, id) || latest_kind == kind && latest.contains(&id) {
            return;
        }
        let of_kind =
            |(&(found, start), &end): (&(usize, u32), &u32)| (found == kind).then_some(start..end);
        let before =
            self.loans.runs.range(..=(kind, id)).next_back().and_then(of_kind).unwrap_or_default();
        if before.contains(&id) {
            self.loans.latest = (kind, before);
            return;
        }
        let after = self.loans.runs.range((kind, id)..).next().and_then(of_kind);
        let size = if before.end == id { 2 * before.len() as u32 } else { 0 }
            .clamp(BATCHES.start, BATCHES.end);
        let start = (id - id % BATCHES.start).max(before.end);
        let limit = after.map_or(self.world.topologies[kind].count(), |after| after.start);
        let ids = start..(start + size).min(limit);

        let replies = self.borrow(Request::Regions { kind, ids: ids.clone() });
        let mut replies: Vec<_> = replies.iter().map(Vec::as_slice).collect();
        let manifest = &self.packer.regions.clone()[kind];
        for (run, rank) in partition.runs_among(kind, ids.clone()).filter(|(_, rank)| *rank != 0) {
            for (kind, slot) in self.packer.unpack_regions(&mut replies[rank], manifest, run) {
                self.note_borrowed(kind, slot);
            }
        }
        self.loans.runs.insert((kind, ids.start), ids.end);
        self.loans.latest = (kind, ids);
    }

    pub fn fetch_agent(&mut self, kind: usize, slot: u32) {
        self.loans.has_fetched = true;
        let found = self.world.agent(kind, slot);
        let lives = || found.id() != agent::DEAD;
        if lives() && found.is_proxy() {
            self.borrow_agent(kind, slot);
        }
        // The script may be about to move it out of a borrowed region, and so keep it here.
        if lives() && self.lead.changes.entities && !self.world.has_own_host(kind, slot) {
            self.adopt(kind, slot);
        }
    }

    /// Brings the agent of a proxy here, or buries the proxy.
    fn borrow_agent(&mut self, kind: usize, slot: u32) {
        let world = self.world;
        let reply = self.borrow(Request::Agent { kind, id: world.agent(kind, slot).id() }).concat();
        let input = &mut reply.as_slice();
        match (!input.is_empty()).then(|| take(input)) {
            None => self.packer.context.bury(world.pools[kind], slot),
            Some(Some(host)) => self.fetch_region(world.program.agents[kind].host, host),
            Some(None) => self.unpack_travellers(input, kind),
        }
    }

    pub fn fetch_all(&mut self, kind: usize) {
        self.loans.has_fetched = true;
        if self.loans.whole.contains(&kind) {
            return;
        }
        let world = self.world;
        let all = 0..world.topologies[kind].count();
        for (run, _) in world.partition.runs_among(kind, all).filter(|(_, rank)| *rank != 0) {
            let mut id = run.start;
            while id < run.end {
                self.fetch_region(kind, id);
                id = self.loans.latest.1.end;
            }
        }
        for kind in world.hosted_by(Kind::Region(kind)).filter(|&kind| world.pools[kind].migrates) {
            let reply = self.borrow(Request::Travellers { kind }).concat();
            self.unpack_travellers(&mut reply.as_slice(), kind);
        }
        world.link_indices.iter().for_each(|index| index.discard());
        self.loans.whole.push(kind);
    }

    fn unpack_travellers(&mut self, input: &mut &[u8], kind: usize) {
        while !input.is_empty() {
            let (slot, _) = self.packer.unpack_agent(input, kind);
            self.note_borrowed(kind, slot);
            self.mail.has_strays = true;
        }
    }

    /// A script that changes nothing gets copies, which need not go back.
    fn note_borrowed(&mut self, kind: usize, slot: u32) {
        if !self.lead.changes.entities {
            self.note_copy(kind, slot);
        } else if self.world.agent(kind, slot).is_in_transit() {
            self.adopt(kind, slot);
        }
    }

    fn adopt(&mut self, kind: usize, slot: u32) {
        self.packer.directory.enter(kind, self.world.agent(kind, slot).id(), slot);
        self.mail.note_arrival(self.world, kind, slot);
    }

    fn borrow(&mut self, request: Request) -> Vec<Vec<u8>> {
        Order::Lend { request, gives_up: self.lead.changes.entities }.give(self.peers);
        self.peers.gather(Vec::new())
    }

    pub(super) fn lend(&mut self, request: Request, gives_up: bool) {
        let world = self.world;
        let mut out = Vec::new();
        let mut lent = Vec::new();
        match request {
            Request::Regions { kind, ids } => {
                let manifest = &self.packer.regions.clone()[kind];
                for run in world.partition.own_among(kind, ids) {
                    self.packer.pack_regions(&mut out, manifest, run.clone());
                    if gives_up {
                        self.packer.disown_residents(kind, run);
                    }
                }
            }
            Request::Agent { kind, id } => {
                let slot = self.packer.directory.find(kind, id).unwrap_or(0);
                let found = world.agent(kind, slot);
                if found.id() == id && !found.is_proxy() {
                    put(&mut out, &(!found.is_in_transit()).then(|| found.host()));
                    lent.extend(found.is_in_transit().then_some((kind, slot)));
                }
            }
            Request::Travellers { kind } => {
                world.each_agent_in(kind, &[], |slot| lent.push((kind, slot)))
            }
        }
        for (kind, slot) in lent {
            self.packer.pack_agent(&mut out, kind, slot);
            if gives_up {
                self.packer.disown(kind, slot);
            }
        }
        self.peers.gather(out);
    }

    pub(super) fn return_loans(&mut self) {
        let Loans { runs, has_fetched, .. } = std::mem::take(&mut self.loans);
        self.loans.has_fetched = has_fetched;
        self.drop_copies(|_| true);
        if !self.lead.changes.entities {
            return;
        }
        let partition = &self.world.partition;
        let runs = runs.into_iter().flat_map(|((kind, start), end)| {
            let borrowed = partition.runs_among(kind, start..end).filter(|(_, rank)| *rank != 0);
            borrowed.map(move |(ids, _)| (kind, ids))
        });
        let mut runs = runs.peekable();
        while runs.peek().is_some() {
            let parcels = self.pack_for_owners(&mut runs);
            Order::TakeBack.give(self.peers);
            self.take_in_regions(parcels);
        }
    }

    /// Gives up some of these runs, each of a kind and of one owner. A large world takes several
    /// calls, so that it is not here twice over.
    pub(super) fn pack_for_owners(
        &mut self,
        runs: &mut impl Iterator<Item = (usize, Range<u32>)>,
    ) -> Parcels {
        let world = self.world;
        let manifests = self.packer.regions.clone();
        let mut parcels = Parcels::new();
        let mut bytes = 0;
        while bytes < LARGEST_DELIVERY
            && let Some((kind, ids)) = runs.next()
        {
            let out = parcels.entry(world.partition.rank_of(kind, ids.start)).or_default();
            let before = out.len();
            put(out, &(kind, ids.clone()));
            self.packer.pack_regions(out, &manifests[kind], ids.clone());
            self.packer.disown_residents(kind, ids);
            bytes += out.len() - before;
        }
        parcels
    }

    /// All ranks do this together, each with what it has for the others.
    pub(super) fn take_in_regions(&mut self, parcels: Parcels) {
        let world = self.world;
        let manifests = self.packer.regions.clone();
        for parcel in self.peers.exchange(None, parcels).into_values() {
            let input = &mut parcel.as_slice();
            while !input.is_empty() {
                let (kind, ids): (usize, _) = take(input);
                for (kind, slot) in self.packer.unpack_regions(input, &manifests[kind], ids) {
                    self.mail.note_arrival(world, kind, slot);
                }
            }
        }
    }
}
