//! What the workers of a step share: its tiles, its phases, and the messages between them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, RwLock, RwLockReadGuard};

use crossbeam_utils::CachePadded;

use super::PhaseOutput;
use super::schedule::{self, Phase};
use super::sleep::Sleeper;
use super::tiling::{Selection, Tiling};
use crate::abi::{Kind, Sleep, Step};
use crate::base::inboxes::Inboxes;
use crate::base::memory::Address;
use crate::options::{Engine, Options};
use crate::world::World;

/// The most regions in a tile that has agents or plans, which should fit the second-level cache.
const LARGEST_BUSY_TILE: u32 = 1 << 12;
/// The bounds for other regions, whose calls may take less than a nanosecond.
const PLAIN_TILES: std::ops::Range<u32> = 256..1 << 15;

/// One firing of a `step` statement.
#[derive(Clone, Copy)]
pub(crate) struct Firing {
    pub step: usize,
    /// Counts the firings of a run from 1, and wraps.
    pub serial: u32,
    pub key: u64,
    pub time: f64,
    pub arguments: Address,
}

/// A plan on its way to its target.
#[derive(Clone, Copy, Default)]
pub(crate) struct PlanRef {
    pub target: u32,
    pub plan: Address,
}

/// Tells a region that an agent joins it, or with slot 0 that some of a kind have gone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Notice {
    pub region: u32,
    pub kind: u32,
    pub slot: u32,
}

/// For each kind of agent, how many there are, and their slots if the step lists them.
pub(crate) type Survey = Vec<(usize, Vec<u32>)>;

/// The regions of one kind.
pub(crate) struct TileSet {
    kind: usize,
    pub tiling: Tiling,
    /// For each tile, what each phase has left there for later ones.
    phase_outputs: Vec<CachePadded<Mutex<Vec<PhaseOutput>>>>,
    pub plan_refs: Inboxes<PlanRef>,
    pub notices: Inboxes<Notice>,
}

impl TileSet {
    /// One more than there are tiles stands for all other ranks.
    #[inline]
    pub fn inbox_of(&self, world: &World, region: u32) -> u32 {
        let is_own = world.partition.owns(self.kind, region);
        if is_own { self.tiling.tile_of(region) } else { self.tiling.count() }
    }

    pub fn phase_outputs(&self, tile: u32) -> MutexGuard<'_, Vec<PhaseOutput>> {
        self.phase_outputs[tile as usize].lock().expect("workers never unwind")
    }
}

pub(crate) struct StepState {
    /// For each step.
    pub phases: Vec<Vec<Phase>>,
    tile_sets: Vec<TileSet>,
    /// The larger tiles that suit one worker, if `auto` may choose between one and many.
    large_tile_sets: Option<Vec<TileSet>>,
    has_one_worker: AtomicBool,
    pub survey: Mutex<Option<Arc<Survey>>>,
    /// For each step whose calls may sleep.
    sleepers: Vec<Option<Mutex<Sleeper>>>,
    /// Set during a firing that tracks changes, which runs alone.
    awake: RwLock<Option<Selection>>,
    /// On a cluster, this rank's regions of each kind. Otherwise it is empty.
    parts: RwLock<Vec<Selection>>,
    /// How many calls have run.
    pub calls: AtomicU64,
}

impl StepState {
    pub fn new(world: &World, workers: usize, options: &Options) -> Self {
        let program = world.program;
        let border = |step: usize| {
            program
                .distribution
                .as_ref()
                .filter(|_| world.partition.ranks > 1)
                .map(|all| &all.steps[step])
        };
        let phases: Vec<_> = program
            .steps
            .iter()
            .enumerate()
            .map(|(index, step)| schedule::phases_of(program, step, border(index)))
            .collect();
        let tile_set = |kind: usize, workers: usize| {
            let is_busy = program.agents.iter().any(|agents| agents.host == kind)
                || program.steps.iter().any(|step| {
                    step.plans.iter().any(|plan| {
                        plan.target == kind || step.methods[plan.method].kind == Kind::Region(kind)
                    })
                });
            let (count, ranks) = (world.topologies[kind].count(), world.partition.ranks);
            // A few regions may each have much to do.
            let plain = PLAIN_TILES.start.min(count.div_ceil((8 * workers * ranks) as u32))
                ..PLAIN_TILES.end;
            let sizes = options
                .tile_size
                .map_or(if is_busy { 1..LARGEST_BUSY_TILE } else { plain }, |size| size..size);
            let tiling = Tiling::new(count, (ranks, workers), sizes);
            let tiles = if phases.iter().flatten().any(|phase| phase.regions == Some(kind)) {
                tiling.count()
            } else {
                0
            };
            TileSet {
                kind,
                tiling,
                phase_outputs: (0..tiles).map(|_| CachePadded::default()).collect(),
                plan_refs: Inboxes::new(tiles),
                notices: Inboxes::new(tiles),
            }
        };
        let sleeper = |step: &Step| {
            let sleep = step.sleep.as_ref().filter(|_| options.tracked_share != Some(0.0))?;
            Some(Sleeper::new(world, sleep, options.tracked_share).into())
        };
        let tile_sets =
            |workers| (0..program.regions.len()).map(|kind| tile_set(kind, workers)).collect();
        let may_choose = options.engine == Engine::Auto && workers > 1 && options.network.is_none();
        let state = Self {
            parts: RwLock::default(),
            tile_sets: tile_sets(workers),
            large_tile_sets: may_choose.then(|| tile_sets(1)),
            has_one_worker: AtomicBool::new(false),
            phases,
            survey: Mutex::default(),
            sleepers: program.steps.iter().map(sleeper).collect(),
            awake: RwLock::default(),
            calls: AtomicU64::default(),
        };
        state.follow_partition(world);
        state
    }

    /// To be called whenever regions have changed ranks.
    pub fn follow_partition(&self, world: &World) {
        let part = |set: &TileSet| Selection::new(world.partition.own(set.kind), set.tiling);
        let parts = self.tile_sets.iter().filter(|_| world.partition.ranks > 1).map(part);
        *self.parts.write().expect("workers never unwind") = parts.collect();
    }

    pub fn parts(&self) -> RwLockReadGuard<'_, Vec<Selection>> {
        self.parts.read().expect("workers never unwind")
    }

    /// For each kind of region.
    pub fn tile_sets(&self) -> &[TileSet] {
        let large = self.large_tile_sets.as_ref().filter(|_| self.has_one_worker.load(Relaxed));
        large.unwrap_or(&self.tile_sets)
    }

    /// To be changed only between firings, when the tiles hold nothing.
    pub fn tile_for_one_worker(&self, has_one_worker: bool) {
        self.has_one_worker.store(has_one_worker, Relaxed);
    }

    fn sleeper<'s>(
        &'s self,
        world: &'s World,
        step: usize,
    ) -> Option<(MutexGuard<'s, Sleeper>, &'s Sleep)> {
        let sleeper = self.sleepers[step].as_ref()?.lock().expect("workers never unwind");
        Some(sleeper).zip(world.program.steps[step].sleep.as_ref())
    }

    /// Begins a firing that may overlap others, unless this one must track changes.
    pub fn begin_untracked(&self, world: &World, step: usize) -> bool {
        self.sleeper(world, step).is_none_or(|(mut sleeper, sleep)| sleeper.pauses(world, sleep))
    }

    /// Begins a firing that runs alone, once the ghosts have come. `end_alone` must follow.
    pub fn begin_alone(&self, world: &World, firing: Firing) {
        if let Some((mut sleeper, sleep)) = self.sleeper(world, firing.step) {
            let arguments = (firing.arguments, world.program.steps[firing.step].arguments.size());
            let tiling = self.tile_sets()[world.program.watches[sleep.own].regions].tiling;
            let awake = sleeper.begin(world, sleep, arguments, tiling);
            *self.awake.write().expect("workers never unwind") = awake;
        }
    }

    pub fn end_alone(&self) {
        *self.awake.write().expect("workers never unwind") = None;
    }

    /// None if the firing in progress visits every region, and tracks nothing.
    pub fn awake(&self) -> RwLockReadGuard<'_, Option<Selection>> {
        self.awake.read().expect("workers never unwind")
    }

    pub fn tiles_of(&self, phase: Phase) -> u32 {
        phase.regions.map_or(1, |kind| self.tile_sets()[kind].tiling.count())
    }
}
