//! Runs the turns of an `ask` by territory, in their exact order.
//!
//! Each worker has a part of the world, and sorts and runs the turns that begin there. Only a turn
//! near a border waits, and only for the latest earlier turn on the other side that is within its
//! reach. The idea is Lubachevsky's, for asynchronous cellular arrays. Where no radius is proved, one
//! is guessed, and a turn that strays beyond it is undone with all that followed it.

mod critical_path;
mod map;
mod method;
mod planning;
mod protocol;
mod rounds;
mod trials;
mod weights;
mod worker;

use std::sync::atomic::AtomicU32;
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use self::method::Method;
use self::planning::Post;
use self::protocol::Progress;
use self::rounds::Rounds;
use self::trials::Way;
use self::worker::Worker;
use super::chooser::Slice;
use super::crowding::crowding_seconds;
use super::{ThreadPool, sync};
use crate::execution::{Ask, AskEngine, AskFigures, Context, Uncommitted};
use crate::options::{Engine, Options};
use crate::world::World;

/// `auto` does not even time an ask with fewer turns than this.
const FEWEST_TIMED: usize = 16;

pub(crate) struct Territories<'w> {
    world: &'w World<'w>,
    thread_pool: &'w ThreadPool,
    /// A run that never needs them builds none.
    crew: Option<Crew<'w>>,
    methods: Vec<Method<'w>>,
    /// Whether it is used only where measuring shows that it pays.
    is_optional: bool,
    counts_critical_path: bool,
    figures: AskFigures,
}

/// The workers, and what they share.
struct Crew<'w> {
    thread_pool: &'w ThreadPool,
    workers: Vec<CachePadded<Mutex<Worker<'w>>>>,
    post: Post,
    progress: Progress,
    origins: Vec<AtomicU32>,
    /// For each kind of region.
    graph_orders: Vec<OnceLock<Vec<u32>>>,
}

impl<'w> Crew<'w> {
    fn new(world: &'w World<'w>, thread_pool: &'w ThreadPool) -> Self {
        let size = thread_pool.size();
        let worker = |index| Mutex::new(Worker::new(Context::new(world, index), index)).into();
        Self {
            thread_pool,
            workers: (0..size).map(worker).collect(),
            post: Post::new(size),
            progress: Progress::new(size),
            origins: Vec::new(),
            graph_orders: vec![OnceLock::new(); world.topologies.len()],
        }
    }

    fn worker(&self, index: usize) -> MutexGuard<'_, Worker<'w>> {
        self.workers[index].lock().expect("workers never unwind")
    }

    /// For the calling thread, while the others rest.
    fn each(&self) -> impl Iterator<Item = MutexGuard<'_, Worker<'w>>> {
        (0..self.workers.len()).map(|index| self.worker(index))
    }

    /// Has each do some work on its own thread, and waits for all.
    fn at_once(&self, work: impl Fn(&mut Worker<'w>) + Sync) {
        self.thread_pool.run_each(|index| work(&mut self.worker(index)));
    }
}

impl<'w> Territories<'w> {
    pub fn new(world: &'w World<'w>, thread_pool: &'w ThreadPool, options: &Options) -> Self {
        let turns = world.program.turns.iter();
        Self {
            world,
            thread_pool,
            crew: None,
            methods: turns.map(|turn| Method::new(world, turn, thread_pool.size())).collect(),
            is_optional: options.engine == Engine::Auto,
            counts_critical_path: options.counts_critical_path,
            figures: AskFigures::default(),
        }
    }

    fn way_for(&mut self, ask: &Ask) -> Way {
        let method = &mut self.methods[ask.turn];
        match method.radii {
            None => Way::InOrder,
            _ if !self.is_optional => Way::ByTerritory,
            _ if method.turn.is_hopeless => Way::InOrder,
            _ => {
                let workers = self.thread_pool.size();
                method.trials.choose(ask.turns, workers, method.set_up_seconds(ask), || {
                    crowding_seconds(workers)
                })
            }
        }
    }
}

/// Whether an agent may have left its territory before a second turn of its own.
fn may_ask_movers_twice(ask: &Ask, method: &Method) -> bool {
    let is_mobile = method.turn.footprint.as_ref().is_ok_and(|footprint| footprint.is_mobile);
    let Some(listed) = ask.listed.filter(|_| is_mobile && !method.is_speculative) else {
        return false;
    };
    let slots = listed.iter().map(|&(slot, _)| slot as usize);
    let mut is_asked = vec![false; slots.clone().max().unwrap_or(0) + 1];
    slots.into_iter().any(|slot| std::mem::replace(&mut is_asked[slot], true))
}

impl AskEngine for Territories<'_> {
    fn run(&mut self, ask: &Ask) -> Option<Uncommitted> {
        let way = self.way_for(ask);
        let method = &mut self.methods[ask.turn];
        // The turns can do without threads that the system refuses.
        if way == Way::InOrder
            || may_ask_movers_twice(ask, method)
            || self.thread_pool.start().is_err()
        {
            return None;
        }
        let started = Instant::now();
        let crew = self.crew.get_or_insert_with(|| Crew::new(self.world, self.thread_pool));
        if !method.prepare(ask, &crew.graph_orders[method.regions]) {
            return None;
        }
        let indices = if method.is_speculative { ask.indices as usize } else { 0 };
        crew.origins.resize_with(indices.max(crew.origins.len()), AtomicU32::default);
        let mut rounds = Rounds::new(
            self.world,
            crew,
            method,
            ask,
            &mut self.figures,
            self.counts_critical_path,
        );
        let has_failed_probation = !rounds.run(way);

        if ask.may_recycle && crew.each().any(|worker| worker.context.has_deferred()) {
            crew.at_once(|worker| worker.context.recycle());
        }
        let mut uncommitted = Uncommitted::default();
        crew.each().for_each(|mut worker| worker.context.hand_over(&mut uncommitted));
        let seconds = started.elapsed().as_secs_f64();
        self.figures.seconds += seconds;
        method.trials.note(Slice { events: ask.turns as f64, seconds }, has_failed_probation);
        Some(uncommitted)
    }

    fn note_in_order(&mut self, ask: &Ask, seconds: f64) {
        let method = &mut self.methods[ask.turn];
        method.trials.note(Slice { events: ask.turns as f64, seconds }, false);
        method.seconds_in_order += seconds;
        self.figures.seconds += seconds;
    }

    fn fewest_turns(&self) -> usize {
        if self.is_optional { FEWEST_TIMED } else { 2 }
    }

    fn figures(&self) -> AskFigures {
        let in_order = self.methods.iter().enumerate().filter(|(_, it)| it.seconds_in_order > 0.0);
        let longest =
            in_order.max_by(|(_, a), (_, b)| a.seconds_in_order.total_cmp(&b.seconds_in_order));
        AskFigures {
            waits: self.crew.iter().flat_map(Crew::each).map(|worker| worker.agenda.waits).sum(),
            most_in_order: longest.map(|(turn, method)| (turn, method.trials.verdict())),
            ..self.figures
        }
    }
}
