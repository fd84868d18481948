//! The engines, which differ only in how they schedule events, turns and steps onto threads.

mod chain;
mod chooser;
mod crowding;
mod failure;
#[cfg(test)]
mod model_check;
mod region_lock;
mod scheduler;
mod sequential;
mod sync;
mod territories;
mod thread_pool;
mod tiles;
pub(crate) mod timewarp;

use std::time::Instant;

pub(crate) use chain::Chain;
pub(crate) use failure::{Alarm, UnlessFailed};
use region_lock::RegionLock;
pub(crate) use region_lock::seats_per_worker;
pub(crate) use scheduler::{EventFigures, EventScheduler};
use sequential::Sequential;
use serde::{Deserialize, Serialize};
pub(crate) use territories::Territories;
pub(crate) use thread_pool::{ThreadPool, without_unwinding};
pub(crate) use tiles::Tiles;
use timewarp::TimeWarp;

use crate::balance::{Binding, Sampler};
use crate::base::event::Event;
use crate::base::queue::Calendar;
use crate::output::Emitter;
use crate::report::RunError;
use crate::world::World;

/// How many events ahead an engine asks the processor to fetch the target.
const PREFETCH_DISTANCE: usize = 6;
/// Sent events are queued in batches of this many, which lets their cache misses overlap.
const SENT_BATCH: usize = 64;

/// Holds the pending events, and runs them. Between calls nothing is speculative.
pub(crate) trait EventEngine: Send {
    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar));

    /// Runs and commits the events up to and including `time`, or the instant of a `stop`. Once the
    /// deadline has passed it may return earlier, but not before it has made progress.
    fn advance(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        emitter: &mut Emitter,
    ) -> Result<(), RunError>;

    /// An engine with several queues must provide this and `rebind`.
    fn schedule(&mut self, event: &Event) {
        self.each_queue(&mut |queue| queue.push(event));
    }

    /// Moves regions, with their agents and pending events, to these workers.
    fn rebind(&mut self, _binding: &Binding) {}

    fn each_sampler(&mut self, _visit: &mut dyn FnMut(&mut Sampler)) {}

    /// For each worker, if it runs in parallel.
    fn speculation(&self) -> Vec<Speculation> {
        Vec::new()
    }

    /// The sum of what the busiest worker ran in each round, if it runs in rounds.
    fn critical_path(&self) -> u64 {
        0
    }

    /// Of the earliest pending event, which may no longer count.
    fn next_time(&mut self) -> f64 {
        let mut time = f64::INFINITY;
        self.each_queue(&mut |queue| {
            time = queue.peek().map_or(time, |event| event.time().min(time))
        });
        time
    }

    fn each_pending(&mut self, visit: &mut dyn FnMut(&Event)) {
        self.each_queue(&mut |queue| {
            queue.retain(
                f64::INFINITY,
                |_| {},
                |event| {
                    visit(event);
                    true
                },
            )
        });
    }

    fn pending_count(&mut self) -> usize {
        let mut count = 0;
        self.each_queue(&mut |queue| count += queue.len());
        count
    }

    /// Whether any pending event still counts. It drops the earliest ones that do not.
    fn has_live_events(&mut self, world: &World) -> bool {
        let mut found = false;
        self.each_queue(&mut |queue| {
            while let Some(event) = queue.pop_if(|event| !world.is_live(event)) {
                world.discard(event);
            }
            found |= queue.peek().is_some();
        });
        found
    }

    /// Gives up the pending events. The first queue goes as it is, which makes a change of engine
    /// cheap.
    fn take_pending(&mut self) -> Calendar {
        let mut all: Option<Calendar> = None;
        self.each_queue(&mut |queue| match &mut all {
            None => all = Some(std::mem::take(queue)),
            Some(all) => all.extend(queue.drain()),
        });
        all.unwrap_or_default()
    }
}

/// What a worker did, in figures that depend on the timing.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Speculation {
    pub commits: u64,
    pub undone: u64,
    pub speculative_commits: u64,
    pub anti_messages: u64,
    pub dropped_faults: u64,
    pub interrupted: u64,
    pub remote_messages: u64,
    pub remote_accesses: u64,
}

impl std::ops::AddAssign for Speculation {
    fn add_assign(&mut self, other: Self) {
        self.commits += other.commits;
        self.undone += other.undone;
        self.speculative_commits += other.speculative_commits;
        self.anti_messages += other.anti_messages;
        self.dropped_faults += other.dropped_faults;
        self.interrupted += other.interrupted;
        self.remote_messages += other.remote_messages;
        self.remote_accesses += other.remote_accesses;
    }
}

/// Has the processor fetch the target of an event that comes soon, if that pays, and gives the
/// event.
#[inline(always)]
fn prefetch_upcoming<'q>(world: &World, queue: &'q Calendar) -> Option<&'q Event> {
    let upcoming = world.outgrows_cache.then(|| queue.upcoming(PREFETCH_DISTANCE))??;
    world.prefetch_target(upcoming);
    Some(upcoming)
}

fn is_past(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
