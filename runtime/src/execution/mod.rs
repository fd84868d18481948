//! Runs generated code, and carries out what that calls for. A `Context` is one thread's means of
//! doing so and of undoing it, and every engine uses it.

mod agents;
mod ask;
mod asking;
mod delivery;
mod entry;
mod growth;
mod journal;
mod link_tables;
mod links;
mod lists;
mod observing;
mod query_cache;
mod remote;
mod reporting;
mod rosters;
mod scratch;
mod sending;
mod service_table;
mod services;
mod sharing;
mod shuffles;
mod sorting;
pub(crate) mod steps;
mod turns;

pub(crate) use ask::{Ask, AskEngine, AskFigures, Seeds, moment_of};
pub(crate) use delivery::Delivery;
pub(crate) use entry::Guard;
pub(crate) use journal::{Dispatch, Sent};
pub(crate) use lists::Storage;
pub(crate) use remote::{RemoteState, Unreduced};
pub use services::Service;
pub use sorting::sort_key;
pub(crate) use steps::{StepEngine, StepFigures};
pub(crate) use turns::{ChainFigures, Site, Task, TurnEngine, TurnExaminer, Uncommitted};

use std::ops::Range;

use self::agents::Departure;
use self::entry::GuardHandle;
use self::journal::Deferred;
use self::scratch::Scratch;
use crate::abi::{Fault, Kind};
use crate::base::event::{Event, Key};
use crate::base::memory::Address;
use crate::base::period::Period;
use crate::base::random::{Purpose, Stream};
use crate::base::undo::Window;
use crate::space::Surroundings;
use crate::table::Value;
use crate::world::occupants::Searcher;
use crate::world::{FreeList, Listed, World};

/// Loop iterations between two polls: long enough to cost nothing, short enough to react at once.
const FUEL: i64 = 1 << 16;

/// Generated code returns at once when it finds anything but `Running`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
pub(crate) enum Status {
    Running,
    /// A service could not do its job, and generated code has yet to say where.
    Failing,
    Faulted,
    /// The engine wants the event undone and tried again.
    Abandoned,
    /// The agent of a step's call has said `die`.
    Ended,
}

#[repr(C)]
pub(crate) struct Context<'w> {
    status: Status,
    fuel: i64,
    call_depth: i64,
    state: Address,
    tallies: Address,
    /// The region whose event this is, or the number of regions for a script.
    home: u64,
    key: Key,
    pub stream: Stream,
    scratch: Scratch,
    pub window: Window,

    pub world: &'w World<'w>,
    /// The home region's count of sends.
    sends: Address,
    /// One more than the number of regions, since scripts send and count too.
    senders: u64,
    event_key: u64,
    keyed_key: u64,
    /// Only observed code uses it.
    cause: u64,
    entity: Option<(Kind, i64)>,
    guard: GuardHandle,
    last_claimed: u64,
    fault: Fault,
    /// Where the reverse instructions of the running event begin.
    window_start: usize,
    /// What it has taken since it last looked at the size of the process.
    unchecked_bytes: usize,
    departures: Vec<Departure>,

    /// Events sent since the last commit.
    pub sent: Vec<Sent>,
    /// Undone events that had already been handed to this worker.
    pub recalled: Vec<(Event, usize)>,
    /// Whether the last event asked to end the run.
    pub has_stopped: bool,
    /// What the code that `evaluate` runs has worked out.
    yielded: Value,
    deferred: Vec<Deferred>,
    /// How much the commit will free.
    pub unfreed_bytes: usize,
    free_lists: Vec<FreeList>,
    /// For each kind of region.
    surroundings: Vec<Surroundings<u32>>,
    searchers: Vec<Searcher>,
    /// For each kind of agent.
    listed: Vec<Listed>,
    query_caches: Vec<query_cache::QueryCache>,
    /// The regions that the running part of a query goes through.
    queried: Vec<Range<u32>>,
    /// That of the last repeating timer, since working one out takes as long as an event.
    period: Period,
    pub turns: turns::Turns<'w>,
    pub steps: steps::Steps<'w>,
    /// Set for scripts, if some of the state lies in other processes.
    pub remote: Option<Box<dyn RemoteState + 'w>>,
}

/// Where generated code finds things in the context.
pub mod offsets {
    use std::mem::offset_of;

    use super::Context;

    /// A `u64` that is 0 unless the code must return at once.
    pub const STATUS: usize = offset_of!(Context, status);
    /// An `i64` that loops count down. At 0 they call the poll service.
    pub const FUEL: usize = offset_of!(Context, fuel);
    /// The number (`i64`) of recursive calls in progress.
    pub const CALL_DEPTH: usize = offset_of!(Context, call_depth);
    /// The address of the state block.
    pub const STATE: usize = offset_of!(Context, state);
    /// The address of this thread's block of tallies.
    pub const TALLIES: usize = offset_of!(Context, tallies);
    /// The index (`u64`) of the event's own region.
    pub const HOME: usize = offset_of!(Context, home);
    /// The index (`u64`) of a region that the event holds. Its agents need not be asked for, unless
    /// they set out for it at this instant or later.
    pub const LAST_CLAIMED: usize = offset_of!(Context, last_claimed);
    /// The simulated time (`f64`).
    pub const NOW: usize = offset_of!(Context, key.time_bits);
    /// The parts of the state that pending turns may write, and that they may read or write.
    pub const PENDING_WRITES: usize = offset_of!(Context, turns.pending_writes);
    /// See [`PENDING_WRITES`].
    pub const PENDING_TOUCHES: usize = offset_of!(Context, turns.pending_touches);
    /// The index (`u64`) of the entity whose call or reaction is running, or of an action's target.
    pub const ACTOR: usize = offset_of!(Context, steps.actor);
    /// The key (`u64`) that is combined with a region's id to give the stream of its call.
    pub const CALL_KEY: usize = offset_of!(Context, steps.key);
    /// The address of the values of the plan whose action or reaction is running.
    pub const PLAN: usize = offset_of!(Context, steps.values);
    /// The key (`u64`) from which the streams of `keyed` blocks start.
    pub const KEYED: usize = offset_of!(Context, keyed_key);
    /// In observed code, the cause (`u64`) of what it does next.
    pub const CAUSE: usize = offset_of!(Context, cause);
    /// The random stream.
    pub const STREAM: usize = offset_of!(Context, stream);
    /// The bytes (`u64`) of scratch memory in use. Storing an earlier value frees the rest.
    pub const SCRATCH_USED: usize = offset_of!(Context, scratch.used);
    /// The address of the next reverse instruction.
    pub const WINDOW_CURSOR: usize = offset_of!(Context, window.cursor);
    /// The address at which the reverse window is full.
    pub const WINDOW_LIMIT: usize = offset_of!(Context, window.limit);
}

impl<'w> Context<'w> {
    /// No two contexts with one `index` may run at the same time.
    pub fn new(world: &'w World<'w>, index: usize) -> Self {
        assert!(index < world.contexts);
        world.contexts_made.fetch_max(index + 1, std::sync::atomic::Ordering::Relaxed);
        Self {
            status: Status::Running,
            fuel: FUEL,
            call_depth: 0,
            state: world.state(),
            tallies: world.tallies_of(index),
            home: 0,
            key: Key::default(),
            stream: Stream(0),
            scratch: Scratch::default(),
            window: Window::new(),
            world,
            sends: world.script_sends(),
            senders: u64::from(world.program.region_count()) + 1,
            event_key: Purpose::Event.key(world.seed),
            keyed_key: Purpose::Keyed.key(world.seed),
            cause: 0,
            entity: None,
            guard: GuardHandle::default(),
            last_claimed: u64::MAX,
            fault: Fault::default(),
            window_start: 0,
            unchecked_bytes: 0,
            departures: Vec::new(),

            sent: Vec::new(),
            recalled: Vec::new(),
            has_stopped: false,
            yielded: Value::Missing,
            deferred: Vec::new(),
            unfreed_bytes: 0,
            turns: Default::default(),
            steps: Default::default(),
            surroundings: world.topologies.iter().map(Surroundings::new).collect(),
            searchers: world.searchers().collect(),
            listed: vec![Listed::default(); world.pools.len()],
            query_caches: Vec::new(),
            queried: Vec::new(),
            period: Period::new(1.0),
            remote: None,
            free_lists: vec![FreeList::default(); world.shared_free_lists.len()],
        }
    }

    /// Makes the calling code fail, with this explanation.
    #[cold]
    pub fn refuse(&mut self, detail: impl Into<String>) {
        if self.status == Status::Running {
            self.status = Status::Failing;
            self.fault.detail = Some(detail.into());
        }
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        self.commit(|_, _| {});
        for sent in self.sent.iter().filter(|sent| sent.dispatch == Dispatch::Waiting) {
            self.world.discard(&sent.event);
        }
        for (list, shared) in self.free_lists.iter_mut().zip(&self.world.shared_free_lists) {
            list.give_up(0, shared);
        }
    }
}
