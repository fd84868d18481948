//! Moves regions from busy ranks to idle ones, at pauses.

use std::time::Instant;

use super::wire::{packed, take};
use super::{LocalRank, Order};
use crate::abi::Kind;
use crate::base::random::{combine, mix};
use crate::engines::EventEngine;
use crate::options::{Options, Policy};
use crate::world::World;

/// Regions move once uneven parts have lost this many times what that takes, and this share of the
/// run so far.
const PATIENCE: f64 = 3.0;
const LEAST_LOSS: f64 = 0.02;
/// The share by which the busiest rank may exceed the mean, for good.
const TOLERANCE: f64 = 0.15;
/// Until it is known: what a move takes in all, and for each region of a rank.
const FIRST_COST: (f64, f64) = (2e-3, 10e-9);
/// Every region weighs at least this share of the mean, which bounds a rank's memory.
const FLOOR: f32 = 0.15;

pub(super) struct Load {
    /// The seconds that this rank has worked since its last report.
    pub busy: f64,
    pub regions_given: u64,
    is_dynamic: bool,
    /// For tests, it counts the pauses, at some of which regions move at random.
    scrambles: Option<u64>,
    /// On rank 0, what each has worked since the last move, and what that one took.
    worked: Vec<f64>,
    cost: f64,
    began: Instant,
}

impl Load {
    pub fn new(world: &World, options: &Options) -> Self {
        let ranks = world.partition.ranks;
        Self {
            busy: 0.0,
            regions_given: 0,
            is_dynamic: !matches!(options.policy, Policy::Block | Policy::RoundRobin),
            scrambles: options.rebinds_at_random.then_some(mix(world.seed)),
            worked: vec![0.0; ranks],
            cost: FIRST_COST.0
                + FIRST_COST.1 * f64::from(world.program.region_count()) / ranks as f64,
            began: Instant::now(),
        }
    }

    pub fn note(&mut self, rank: usize, seconds: f64) {
        self.worked[rank] += seconds;
    }

    fn is_due(&mut self) -> bool {
        if let Some(pauses) = &mut self.scrambles {
            *pauses = pauses.wrapping_add(1);
            return mix(*pauses).is_multiple_of(4);
        }
        let mean = self.worked.iter().sum::<f64>() / self.worked.len() as f64;
        let lost = self.worked.iter().copied().fold(0.0, f64::max) - mean;
        let enough = (PATIENCE * self.cost).max(LEAST_LOSS * self.began.elapsed().as_secs_f64());
        // The load may shift later, and must then show.
        if mean * TOLERANCE > 4.0 * enough {
            self.worked.iter_mut().for_each(|seconds| *seconds /= 2.0);
        }
        self.is_dynamic && lost > enough.max(TOLERANCE * mean)
    }
}

impl LocalRank<'_> {
    pub fn review_load(&mut self, engine: &mut dyn EventEngine) {
        if self.load.is_due() {
            let started = Instant::now();
            self.order(&Order::ShareLoad, &[]);
            self.share_load(engine);
            self.load.cost = started.elapsed().as_secs_f64().max(FIRST_COST.0);
            self.load.worked.fill(0.0);
        }
    }

    /// All ranks do this together.
    pub(super) fn share_load(&mut self, engine: &mut dyn EventEngine) {
        let (world, peers) = (self.world, self.peers);
        let partition = &world.partition;
        self.mail.has_strays = true;
        self.bring_events_home(engine);
        let activities = peers.gather(packed(&self.activity(engine)));
        let activities: Vec<Activity> =
            activities.iter().map(|it| take(&mut it.as_slice())).collect();
        let kinds = (0..world.topologies.len()).filter(|_| peers.is_root());
        let owners = kinds.map(|kind| partition.divide(kind, &self.weigh(kind, &activities)));
        let owners: Vec<Vec<u16>> =
            take(&mut peers.broadcast(packed(&owners.collect::<Vec<_>>())).as_slice());

        let mut leaving = Vec::new();
        for (kind, owners) in owners.iter().enumerate() {
            let own = partition.own(kind);
            let pieces = own.iter().flat_map(|ids| partition.pieces(kind, ids.clone()));
            let pieces = pieces.filter(|(_, cell)| usize::from(owners[*cell]) != peers.rank);
            leaving.extend(pieces.map(|(ids, _)| (kind, ids)));
            partition.assign(kind, owners);
        }
        self.load.regions_given += leaving.iter().map(|(_, ids)| ids.len() as u64).sum::<u64>();
        let mut leaving = leaving.into_iter().peekable();
        if peers.least(leaving.peek().map(drop)).is_none() {
            return;
        }
        loop {
            let parcels = self.pack_for_owners(&mut leaving);
            self.take_in_regions(parcels);
            if peers.least(leaving.peek().map(drop)).is_none() {
                break;
            }
        }
        self.borders.forget();
        self.turns.forget_zones();
        self.step_state.follow_partition(world);
        world.watches.iter().for_each(|watch| watch.fill());
        self.mail.forget_addresses();
        self.announce_own_agents();
        self.mail.has_strays = true;
        self.bring_events_home(engine);
    }

    fn activity(&self, engine: &mut dyn EventEngine) -> Activity {
        let (world, program) = (self.world, self.world.program);
        let partition = &world.partition;
        let mut counts: Vec<_> =
            (0..world.topologies.len()).map(|kind| vec![0; partition.cells(kind)]).collect();
        let stepped = program.steps.iter().flat_map(|step| &step.methods).map(|method| method.kind);
        for kind in stepped.chain(program.turns.iter().map(|turn| turn.kind)) {
            match kind {
                Kind::Region(kind) => {
                    let own = partition.own(kind);
                    let pieces = own.iter().flat_map(|ids| partition.pieces(kind, ids.clone()));
                    pieces.for_each(|(ids, cell)| counts[kind][cell] += ids.len());
                }
                Kind::Agent(agents) => {
                    let kind = program.agents[agents].host;
                    let here = world.living_slots(agents).map(|slot| world.agent(agents, slot));
                    for found in here.filter(|it| !it.is_proxy()) {
                        counts[kind][partition.cell_of(kind, found.host())] += 1;
                    }
                }
            }
        }
        engine.each_pending(&mut |event| {
            if world.is_live(event) {
                let (kind, id) = world.locate_region(world.home_of(event));
                counts[kind][partition.cell_of(kind, id)] += 1;
            }
        });
        let busy = |counts: Vec<_>| {
            counts.into_iter().enumerate().filter(|(_, count)| *count > 0).collect()
        };
        counts.into_iter().map(busy).collect()
    }

    /// Shares each rank's nanoseconds out among its cells.
    fn weigh(&self, kind: usize, activities: &[Activity]) -> Vec<f32> {
        let cells = self.world.partition.cells(kind);
        if let Some(pauses) = self.load.scrambles {
            return (0..cells)
                .map(|cell| (1 + combine(pauses, cell as u64) % 8).pow(3) as f32)
                .collect();
        }
        let mut weights = vec![0.0; cells];
        for (activity, seconds) in activities.iter().zip(&self.load.worked) {
            let all: usize = activity.iter().flatten().map(|(_, count)| count).sum();
            let each = (1e9 * seconds.max(0.0) / all as f64) as f32;
            activity[kind].iter().for_each(|&(cell, count)| weights[cell] += each * count as f32);
        }
        let floor = FLOOR * weights.iter().sum::<f32>() / cells as f32;
        weights.iter().map(|weight| weight + floor).collect()
    }
}

/// For each kind of region, some cells, each with its number of calls, turns and pending events.
type Activity = Vec<Vec<(usize, usize)>>;
