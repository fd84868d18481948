//! Runs a step phase by phase, with a barrier between two. Its tiles go to whoever is free.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::backoff::wait_until;
use super::chooser::{Chooser, Outlook, Slice, slice_seconds};
use super::{Team, UnlessFailed};
use crate::cluster::Link;
use crate::context::{Context, Leftovers, StepEngine};
use crate::options::Engine;
use crate::steps::{Board, Exchange, Firing, Work};
use crate::world::World;

pub(crate) struct Tiles<'w> {
    world: &'w World<'w>,
    board: &'w Board,
    team: &'w Team,
    /// Each with the tasks that it has run.
    workers: Vec<CachePadded<Mutex<(Context<'w>, u64)>>>,
    /// For each phase and worker, how many of that worker's own tiles have been claimed.
    claims: Vec<CachePadded<AtomicU32>>,
    is_parallel: bool,
    /// For `auto`, with the slice so far.
    chooser: Option<Chooser>,
    slice: Slice,
    account: TileAccount,
}

/// How the steps that did not go through the chain were run.
#[derive(Clone, Copy, Default)]
pub(crate) struct TileAccount {
    pub steps: u64,
    pub in_parallel: u64,
    pub tasks: u64,
    pub by_helpers: u64,
    pub seconds: f64,
    pub verdict: Option<(Engine, f64)>,
}

impl<'w> Tiles<'w> {
    /// With [`Engine::Auto`] it starts in order, and then goes by what it measures.
    pub fn new(world: &'w World<'w>, board: &'w Board, team: &'w Team, engine: Engine) -> Self {
        Self {
            world,
            board,
            team,
            workers: Vec::new(),
            claims: Vec::new(),
            is_parallel: !matches!(engine, Engine::Auto | Engine::Sequential),
            chooser: (engine == Engine::Auto).then(|| Chooser::new(&[Engine::Tiles])),
            slice: Slice::default(),
            account: TileAccount::default(),
        }
    }

    pub fn account(&self) -> TileAccount {
        let tasks =
            self.workers.iter().map(|worker| worker.lock().expect("workers never unwind").1);
        TileAccount {
            tasks: tasks.clone().sum(),
            by_helpers: tasks.skip(1).sum(),
            verdict: self.chooser.as_ref().and_then(|chooser| chooser.last_verdict),
            ..self.account
        }
    }

    /// A worker begins with a block of tiles that is always its own, and so likely in its cache.
    /// Then it takes what is left of the others' blocks.
    fn work(&self, worker: usize, size: usize, firing: Firing, progress: &Progress) {
        let (context, tasks) = &mut *self.workers[worker].lock().expect("workers never unwind");
        let mut earlier = 0;
        for index in progress.phases.clone() {
            let (tiles, mut done) =
                (u64::from(self.board.tiles_of(self.board.phases[firing.step][index])), 0);
            for owner in (worker..size).chain(0..worker) {
                let [start, end] =
                    [owner, owner + 1].map(|owner| (tiles * owner as u64).div_ceil(size as u64));
                let claims = &self.claims[index * size + owner];
                while start + u64::from(claims.load(Relaxed)) < end
                    && let tile = start + u64::from(claims.fetch_add(1, Relaxed))
                    && tile < end
                {
                    let number = (index as u64) << 32 | tile;
                    let mut guard = UnlessFailed {
                        first_failure: &progress.first_failure,
                        number,
                        link: progress.link,
                    };
                    if !context.run_tile(
                        self.board,
                        firing,
                        (index, tile as u32),
                        number,
                        &mut guard,
                    ) {
                        guard.report_failure();
                    }
                    done += 1;
                }
            }
            (earlier, *tasks) = (earlier + tiles, *tasks + done);
            progress.done.fetch_add(done, Release);
            wait_until(|| progress.done.load(Acquire) >= earlier);
        }
        if progress.may_recycle && progress.phases.end == self.board.phases[firing.step].len() {
            context.recycle();
        }
    }

    fn review(&mut self, seconds: f64) {
        self.account.seconds += seconds;
        self.slice.add(Slice { events: 1.0, seconds });
        if let Some(chooser) = self
            .chooser
            .as_mut()
            .filter(|_| self.slice.seconds >= slice_seconds(self.account.seconds))
        {
            // Steps of unlike cost take turns, so a slice is a whole number of rounds of them.
            if self.account.steps.is_multiple_of(self.world.program.steps.len() as u64) {
                let outlook = Outlook { progress: None, switch_seconds: 0.0 };
                self.is_parallel =
                    chooser.next(std::mem::take(&mut self.slice), outlook) == Engine::Tiles;
            }
        }
    }
}

/// How far one firing has come.
struct Progress<'a> {
    /// Those up to the next exchange between ranks.
    phases: Range<usize>,
    link: Option<&'a Link<'a>>,
    done: CachePadded<AtomicU64>,
    first_failure: CachePadded<AtomicU64>,
    may_recycle: bool,
}

impl StepEngine for Tiles<'_> {
    fn run(&mut self, firing: Firing, may_recycle: bool) -> Leftovers {
        self.run_between(firing, may_recycle, None, &mut |_| {})
    }
}

impl Tiles<'_> {
    /// Leaves the exchanges between ranks to the caller.
    pub fn run_between(
        &mut self,
        firing: Firing,
        may_recycle: bool,
        link: Option<&Link>,
        exchange: &mut dyn FnMut(Exchange),
    ) -> Leftovers {
        // The step can do without threads that the system refuses.
        let size = if self.is_parallel && self.team.start().is_ok() { self.team.size() } else { 1 };
        let started = Instant::now();
        for index in self.workers.len()..size {
            self.workers.push(Mutex::new((Context::new(self.world, index), 0)).into());
        }
        self.claims.clear();
        self.claims.resize_with(size * self.board.phases[firing.step].len(), Default::default);
        let mut progress = Progress {
            phases: 0..0,
            link,
            done: CachePadded::default(),
            first_failure: AtomicU64::new(u64::MAX).into(),
            may_recycle,
        };
        let phases = &self.board.phases[firing.step];
        while progress.phases.end < phases.len() {
            let start = progress.phases.end;
            if let Work::Exchange(which) = phases[start].work {
                exchange(which);
                progress.phases.end += 1;
                continue;
            }
            let count = phases[start..]
                .iter()
                .take_while(|phase| !matches!(phase.work, Work::Exchange(_)))
                .count();
            (progress.phases, *progress.done.get_mut()) = (start..start + count, 0);
            let work = |worker| self.work(worker, size, firing, &progress);
            if size == 1 {
                work(0);
            } else {
                self.team.run(|| work(0), work);
            }
        }
        let mut leftovers = Leftovers::default();
        for worker in &mut self.workers {
            worker.get_mut().expect("workers never unwind").0.surrender(&mut leftovers);
        }
        self.account.steps += 1;
        self.account.in_parallel += u64::from(size > 1);
        self.review(started.elapsed().as_secs_f64());
        leftovers
    }
}
