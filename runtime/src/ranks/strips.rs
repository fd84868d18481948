//! Finds the regions of other ranks that lie near a rank's own, or hold its entities' partners.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::peers::Peers;
use super::wire::{Parcels, packed, put, take};
use crate::abi::{Halo, Kind, Partners};
use crate::base::random::mix;
use crate::execution::steps::regions_of;
use crate::space::Topology;
use crate::world::World;

/// Runs of ids, for each of some ranks.
type RunsByRank = BTreeMap<usize, Vec<Range<u32>>>;

/// The regions of one kind that a rank copies from others, and that they copy from it.
pub(super) struct Strip {
    pub theirs: RunsByRank,
    pub ours: RunsByRank,
}

impl Strip {
    /// All ranks do this together.
    pub fn new(world: &World, peers: &Peers, halo: &Halo) -> Self {
        let Halo { kind, hops, .. } = *halo;
        let mut ids = surroundings(world, kind, hops);
        for &link in &halo.links {
            ids.extend(hosts_of_partners(world, peers, link, kind));
        }
        let mut theirs = RunsByRank::new();
        for id in ids.into_iter().filter(|&id| !world.partition.owns(kind, id)) {
            let runs = theirs.entry(world.partition.rank_of(kind, id)).or_default();
            match runs.last_mut() {
                Some(last) if last.end == id => last.end += 1,
                _ => runs.push(id..id + 1),
            }
        }
        let wanted =
            peers.exchange(None, theirs.iter().map(|(&rank, runs)| (rank, packed(runs))).collect());
        let ours = wanted.into_iter().map(|(rank, runs)| (rank, take(&mut runs.as_slice())));
        Self { theirs, ours: ours.collect() }
    }

    pub fn partners(&self) -> Vec<usize> {
        let ranks: BTreeSet<_> = self.theirs.keys().chain(self.ours.keys()).copied().collect();
        ranks.into_iter().collect()
    }
}

/// Other ranks' regions within `hops` of this one's, along edges in either direction.
fn surroundings(world: &World, kind: usize, hops: u32) -> BTreeSet<u32> {
    let topology = &world.topologies[kind];
    // On a lattice or a chain, only ids near the two ends of a run have neighbours outside it.
    let depth = match *topology {
        _ if hops == 0 => 0,
        Topology::Lattice(lattice) => lattice.width.saturating_mul(2),
        Topology::Chain { reach, .. } => reach,
        _ => u32::MAX,
    };
    let ends = |own: &Range<u32>| {
        let inner = own.start.saturating_add(depth).min(own.end);
        (own.start..inner).chain(own.end.saturating_sub(depth).max(inner)..own.end)
    };
    let mut found = BTreeSet::new();
    let frontier = world.partition.own(kind).iter().flat_map(ends).collect();
    topology.spread(frontier, hops, |id| !world.partition.owns(kind, id) && found.insert(id));
    found
}

/// The regions of one kind that are, or host, the other ends of this rank's links.
fn hosts_of_partners(world: &World, peers: &Peers, link: usize, regions: usize) -> Vec<u32> {
    let link = &world.program.links[link];
    let mut hosts = Vec::new();
    for end in
        link.distinct_ends().filter(|&end| regions_of(world.program, link.ends[end]) == regions)
    {
        let other = if link.ends[0] == link.ends[1] { end } else { 1 - end };
        let own_at = |end: usize| {
            let mut own = Vec::new();
            match link.ends[end] {
                Kind::Region(kind) => own.extend(world.partition.own_ids(kind)),
                Kind::Agent(kind) => world.each_own_agent(kind, |slot| own.push(slot)),
            }
            own.into_iter().map(move |index| (index, world.link_table(link, end, index)))
        };
        let partners = own_at(other).flat_map(|(_, table)| table.partners(Partners::All));
        let Kind::Agent(kind) = link.ends[end] else {
            hosts.extend(partners);
            continue;
        };
        let absent = partners
            .map(|slot| world.agent(kind, slot))
            .filter(|it| it.is_proxy() || !world.partition.owns(regions, it.host()));
        let wanted = absent.map(|it| it.id()).collect();
        let linked = own_at(end).filter(|(_, table)| table.list().len > 0);
        let present =
            linked.map(|(slot, _)| world.agent(kind, slot)).map(|it| (it.id(), it.host()));
        hosts.extend(locate(peers, wanted, present));
    }
    hosts
}

/// Gives the hosts of some agents. Their seekers and their owners meet at a rank that the id decides.
fn locate(
    peers: &Peers,
    wanted: BTreeSet<i64>,
    present: impl Iterator<Item = (i64, u32)>,
) -> Vec<u32> {
    let mut parcels = Parcels::new();
    let notes =
        present.map(|(id, host)| (id, Some(host))).chain(wanted.into_iter().map(|id| (id, None)));
    for note in notes {
        put(parcels.entry(mix(note.0 as u64) as usize % peers.ranks).or_default(), &note);
    }
    let (mut known, mut questions) = (BTreeMap::new(), Vec::new());
    for (rank, parcel) in peers.exchange(None, parcels) {
        let input = &mut parcel.as_slice();
        while !input.is_empty() {
            match take::<(i64, Option<u32>)>(input) {
                (id, Some(host)) => _ = known.insert(id, host),
                (id, None) => questions.push((rank, id)),
            }
        }
    }
    let mut answers = BTreeMap::<usize, Vec<u32>>::new();
    questions.into_iter().for_each(|(rank, id)| answers.entry(rank).or_default().push(known[&id]));
    let answers = answers.into_iter().map(|(rank, hosts)| (rank, packed(&hosts))).collect();
    peers
        .exchange(None, answers)
        .values()
        .flat_map(|it| take::<Vec<u32>>(&mut it.as_slice()))
        .collect()
}
