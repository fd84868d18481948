//! Time Warp: each worker runs ahead on its own regions, and undoes what proves premature.
//!
//! A run is a series of rounds. In each, workers speculate up to a horizon. When all are idle and no
//! message is in flight, the horizon is the new global virtual time (GVT), and the round commits.

mod crew;
mod guard;
mod history;
mod mail;
mod optimism;
mod rollback;
mod shard;
mod speculate;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use self::crew::Station;
use self::history::Latest;
use self::mail::Post;
use self::optimism::Optimism;
use self::shard::{Commit, Shard};
use super::backoff::wait_until;
use super::{EventEngine, Speculation, Team, is_past};
use crate::balance::{Binding, Sampler};
use crate::event::{Event, Key};
use crate::output::Outlet;
use crate::queue::Calendar;
use crate::report::RunError;
use crate::world::World;

pub(crate) struct TimeWarp<'w> {
    team: &'w Team,
    shared: Shared<'w>,
    optimism: Optimism,
}

/// What all workers see.
struct Shared<'w> {
    world: &'w World<'w>,
    binding: Binding,
    latest: Latest,
    stations: Vec<CachePadded<Station<'w>>>,
    post: Post,
    /// The round in progress, or none when the workers should go home.
    round: Mutex<Option<Round>>,
    /// Counts the changes of `round`, other than cuts of its horizon.
    announcements: CachePadded<AtomicU64>,
    /// How many workers have committed this round.
    commits: CachePadded<AtomicUsize>,
}

#[derive(Clone, Copy, Default)]
struct Round {
    number: u64,
    /// The last key that may run. It only ever moves earlier.
    horizon: Key,
    /// A worker that has run this many events cuts the horizon.
    capacity: usize,
}

impl<'w> TimeWarp<'w> {
    pub fn new(world: &'w World<'w>, team: &'w Team, binding: &Binding) -> Self {
        let workers = team.size();
        let station = |index| CachePadded::new(Station::new(Shard::new(world, index, workers)));
        let shared = Shared {
            world,
            binding: binding.clone(),
            latest: Latest::new(world.program.region_count()),
            stations: (0..workers).map(station).collect(),
            post: Post::new(workers),
            round: Mutex::default(),
            announcements: CachePadded::default(),
            commits: CachePadded::default(),
        };
        Self { team, shared, optimism: Optimism::new(workers) }
    }

    fn shards(&mut self) -> impl Iterator<Item = &mut Shard<'w>> {
        self.shared.stations.iter_mut().map(|station| station.shard_mut())
    }
}

impl EventEngine for TimeWarp<'_> {
    fn schedule(&mut self, event: &Event) {
        let owner = self.shared.owner_of(event);
        self.shared.stations[owner].shard_mut().queue.push(event);
    }

    fn each_queue(&mut self, visit: &mut dyn FnMut(&mut Calendar)) {
        self.shards().for_each(|shard| visit(&mut shard.queue));
    }

    /// Regions and agents lie in shared memory, so only their events have to move.
    fn rebind(&mut self, binding: &Binding) {
        self.shared.binding.clone_from(binding);
        let shared = &self.shared;
        let send_off = |worker: usize| shared.stations[worker].lock().send_off_strangers(shared);
        self.team.run(|| send_off(0), send_off);
        for station in &shared.stations {
            station.lock().queue.extend(std::mem::take(&mut station.parcels()));
        }
    }

    fn each_sampler(&mut self, visit: &mut dyn FnMut(&mut Sampler)) {
        self.shards().for_each(|shard| visit(&mut shard.sampler));
    }

    fn advance(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        outlet: &mut Outlet,
    ) -> Result<(), RunError> {
        let mut earliest = self.next_time();
        let Self { team, shared, optimism } = self;
        let (shared, heard) = (&*shared, shared.announcements.load(Ordering::Relaxed));
        let lead = || {
            let mut result = Ok(());
            while result.is_ok() && earliest <= outlet.limit(time) {
                let round = optimism.plan(earliest, outlet.limit(time));
                let mut commit = shared.lead_round(round);
                optimism.review(&commit);

                earliest = commit.earliest_pending;
                outlet.events += commit.events;
                outlet.last_event_time = outlet.last_event_time.max(commit.last_event_time);
                commit.outputs.sort_by_key(|(key, _)| *key);
                result = commit.outputs.into_iter().try_for_each(|(_, output)| outlet.emit(output));
                outlet.report_progress(outlet.last_event_time);
                if is_past(deadline) {
                    break;
                }
            }
            shared.announce(None);
            result
        };
        let result = team.run(lead, |worker| shared.follow(worker, heard));
        for station in &self.shared.stations {
            station.lock().take_delivery(station);
        }
        result
    }

    fn speculation(&self) -> Vec<Speculation> {
        self.shared.stations.iter().map(|station| station.lock().speculation).collect()
    }
}

impl Shared<'_> {
    #[inline]
    fn owner_of(&self, event: &Event) -> usize {
        self.binding.worker_of(self.world.home_of(event))
    }

    fn round(&self) -> Option<Round> {
        *self.round.lock().expect("workers never unwind")
    }

    fn announce(&self, round: Option<Round>) {
        *self.round.lock().expect("workers never unwind") = round;
        self.announcements.fetch_add(1, Ordering::Release);
    }

    /// Ends the round at `key`, if that is earlier than planned.
    fn cut_horizon(&self, key: Key) {
        let mut round = self.round.lock().expect("workers never unwind");
        if let Some(round) = round.as_mut().filter(|round| key < round.horizon) {
            round.horizon = key;
            self.post.nudge_all();
        }
    }

    fn lead_round(&self, round: Round) -> Commit {
        self.post.reopen();
        self.commits.store(0, Ordering::Relaxed);
        for station in &self.stations {
            station.lock().begin_round(round);
        }
        self.announce(Some(round));
        self.work_round(0);
        wait_until(|| self.commits.load(Ordering::Acquire) == self.stations.len());
        let mut total = Commit::default();
        for station in &self.stations {
            total.absorb(std::mem::take(&mut station.lock().commit));
        }
        total
    }

    fn follow(&self, worker: usize, mut heard: u64) {
        loop {
            wait_until(|| self.announcements.load(Ordering::Acquire) != heard);
            heard += 1;
            if self.round().is_none() {
                return;
            }
            self.work_round(worker);
        }
    }

    fn work_round(&self, worker: usize) {
        loop {
            self.speculate(worker);
            if !self.post.sleep(worker) {
                break;
            }
        }
        self.stations[worker].lock().commit_round(self);
        self.commits.fetch_add(1, Ordering::Release);
    }
}
