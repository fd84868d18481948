//! What the workers of a step share: its tiles, its phases, and the post between them.
//!
//! A *task* is one phase in one tile. An engine may run it once the tasks of the phase before are
//! done in all tiles, or in those within the step's radius.

mod post;
mod schedule;
mod tiling;

use std::sync::{Arc, Mutex, MutexGuard};

use crossbeam_utils::CachePadded;
pub(crate) use post::{Outbox, Post};
pub(crate) use schedule::{Exchange, Phase, Work, regions_of};
pub(crate) use tiling::{Tiling, runs_by_margin};

use crate::abi::Kind;
use crate::context::Lane;
use crate::memory::Address;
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
pub(crate) struct Bid {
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
pub(crate) struct District {
    pub tiling: Tiling,
    /// For each tile, what each phase has left there for later ones.
    lanes: Vec<CachePadded<Mutex<Vec<Lane>>>>,
    pub bids: Post<Bid>,
    pub notices: Post<Notice>,
}

impl District {
    pub fn lanes(&self, tile: u32) -> MutexGuard<'_, Vec<Lane>> {
        self.lanes[tile as usize].lock().expect("workers never unwind")
    }
}

pub(crate) struct Board {
    /// For each step.
    pub phases: Vec<Vec<Phase>>,
    pub districts: Vec<District>,
    pub survey: Mutex<Option<Arc<Survey>>>,
}

impl Board {
    pub fn new(world: &World, workers: usize, tile_size: Option<u32>) -> Self {
        let program = world.program;
        let border = |step: usize| {
            program
                .distribution
                .as_ref()
                .filter(|_| world.territory.ranks > 1)
                .map(|all| &all.steps[step])
        };
        let phases: Vec<_> = program
            .steps
            .iter()
            .enumerate()
            .map(|(index, step)| schedule::phases_of(program, step, border(index)))
            .collect();
        let district = |kind: usize| {
            let is_busy = program.agents.iter().any(|agents| agents.host == kind)
                || program.steps.iter().any(|step| {
                    step.plans.iter().any(|plan| {
                        plan.target == kind || step.methods[plan.method].kind == Kind::Region(kind)
                    })
                });
            let ids = world.territory.own(kind);
            // A few regions may each have much to do.
            let plain =
                PLAIN_TILES.start.min(ids.len().div_ceil(8 * workers) as u32)..PLAIN_TILES.end;
            let sizes = tile_size
                .map_or(if is_busy { 1..LARGEST_BUSY_TILE } else { plain }, |size| size..size);
            let tiling = Tiling::new(ids, workers, sizes);
            let tiles = if phases.iter().flatten().any(|phase| phase.regions == Some(kind)) {
                tiling.count()
            } else {
                0
            };
            District {
                tiling,
                lanes: (0..tiles).map(|_| CachePadded::default()).collect(),
                bids: Post::new(tiles),
                notices: Post::new(tiles),
            }
        };
        Self {
            districts: (0..program.regions.len()).map(district).collect(),
            phases,
            survey: Mutex::default(),
        }
    }

    pub fn tiles_of(&self, phase: Phase) -> u32 {
        phase.regions.map_or(1, |kind| self.districts[kind].tiling.count())
    }
}
