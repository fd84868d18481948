//! The engines, which differ only in how they schedule events onto threads.

mod backoff;
mod region_lock;
mod sequential;
mod team;
mod timewarp;

pub(crate) use region_lock::{RegionLock, seats_per_worker};
pub(crate) use sequential::Sequential;
pub(crate) use team::Team;
pub(crate) use timewarp::TimeWarp;

use crate::event::Event;
use crate::output::Outlet;
use crate::queue::Calendar;
use crate::report::RunError;
use crate::world::World;

/// How many events ahead an engine asks the processor to fetch the target.
const PREFETCH_DISTANCE: usize = 6;

/// Holds the pending events, and runs them. Between calls nothing is speculative.
pub(crate) trait EventEngine {
    fn schedule(&mut self, event: &Event);

    /// Runs and commits every event up to and including `time`, or the instant of a `stop`.
    fn advance(&mut self, time: f64, outlet: &mut Outlet) -> Result<(), RunError>;

    /// Whether any pending event still counts.
    fn has_live_events(&mut self) -> bool;

    /// Gives up the pending events.
    fn take_pending(&mut self) -> Vec<Event>;

    fn speculation(&self) -> Speculation {
        Speculation::default()
    }
}

/// What an engine did that left no trace in the result.
#[derive(Clone, Copy, Default)]
pub(crate) struct Speculation {
    pub undone: u64,
    pub speculative_commits: u64,
    pub anti_messages: u64,
    pub dropped_faults: u64,
    pub interrupted: u64,
}

impl std::ops::AddAssign for Speculation {
    fn add_assign(&mut self, other: Self) {
        self.undone += other.undone;
        self.speculative_commits += other.speculative_commits;
        self.anti_messages += other.anti_messages;
        self.dropped_faults += other.dropped_faults;
        self.interrupted += other.interrupted;
    }
}

/// Drops the events at the front of a queue that no longer count, and says whether one is left.
pub(crate) fn has_live_front(queue: &mut Calendar, world: &World) -> bool {
    while let Some(event) = queue.pop_if(|event| !world.is_live(event)) {
        world.discard(event);
    }
    queue.peek().is_some()
}
