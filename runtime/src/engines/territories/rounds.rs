//! Takes one ask from its planning to its end, in rounds between which all workers rest.
//!
//! With a proved radius, one round does. Speculation takes more, so that the reverse windows stay
//! small, and one more for each turn that strays.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::Crew;
use super::critical_path::critical_path;
use super::method::Method;
use super::planning::Planning;
use super::trials::{PLANNING_SECONDS, Way};
use super::worker::Guess;
use crate::engines::chooser::START_SECONDS;
use crate::execution::{Ask, AskFigures, Site, moment_of};
use crate::world::World;

/// The moment after the last.
const END: u64 = 1 << 32;
/// The turns for each worker in a first round of speculation.
const FIRST_ROUND: u64 = 8192;
/// Rounds grow while the reverse windows take fewer bytes than this.
const CACHED_WINDOW: usize = 256 << 10;
/// The guess grows if more than one turn in this many strays.
const RARE: u64 = 4096;
/// The rest run in order if, after the first few, more than one in this many still do.
const HOPELESS: u64 = 16;

pub(super) struct Rounds<'a, 'w> {
    world: &'w World<'w>,
    crew: &'a Crew<'w>,
    method: &'a mut Method<'w>,
    ask: &'a Ask<'a>,
    figures: &'a mut AskFigures,
    counts_critical_path: bool,
    /// For each part of the ask.
    plain: Vec<Site>,
    /// The key of the earliest turn that has met a run error.
    first_failure: AtomicU64,
    /// The moment before which all is done.
    reached: u64,
    /// Since the last planning: the turns that were done, those that strayed, and the radius that
    /// would have kept in the near ones.
    done: u64,
    strays: u64,
    wanted_radius: u32,
}

impl<'a, 'w> Rounds<'a, 'w> {
    pub fn new(
        world: &'w World<'w>,
        crew: &'a Crew<'w>,
        method: &'a mut Method<'w>,
        ask: &'a Ask<'a>,
        figures: &'a mut AskFigures,
        counts_critical_path: bool,
    ) -> Self {
        Self {
            world,
            crew,
            plain: method.parts(world).map(|turn| Site::of(world, turn)).collect(),
            method,
            ask,
            figures,
            counts_critical_path,
            first_failure: AtomicU64::new(u64::MAX),
            reached: 0,
            done: 0,
            strays: 0,
            wanted_radius: 0,
        }
    }

    /// Gives `false` if it gave up, and ran the rest in order.
    pub fn run(&mut self, way: Way) -> bool {
        self.plan(false);
        let pace_to_beat = match way {
            Way::OnProbation(known) => Some(known.unwrap_or_else(|| self.measure_in_order())),
            _ => None,
        };
        let mut span = if pace_to_beat.is_some() { END / 8 } else { END };
        if self.method.is_speculative {
            span = span
                .min(END / self.ask.turns as u64 * FIRST_ROUND * self.crew.workers.len() as u64);
        }
        let mut started = Instant::now();
        while self.reached < END && self.first_failure.load(Relaxed) == u64::MAX {
            let is_too_slow = pace_to_beat.is_some_and(|pace| {
                self.done > 0
                    && started.elapsed().as_secs_f64()
                        > 1.2 * pace * self.done as f64 + START_SECONDS
            });
            if self.strays > 1 + self.done / RARE && self.method.widen(self.wanted_radius) {
                self.method.prepare(self.ask, &self.crew.graph_orders[self.method.regions]);
                self.plan(true);
                started = Instant::now();
            } else if self.strays > HOPELESS + self.done / HOPELESS
                || is_too_slow && self.strays != 1
            {
                let started = Instant::now();
                self.run_alone(END);
                self.method.seconds_in_order += started.elapsed().as_secs_f64();
                return false;
            }
            let is_whole = self.run_round(END.min(self.reached + span));
            let window = self.crew.each().map(|worker| worker.context.window.len()).max();
            match window.filter(|_| self.method.is_speculative) {
                None => span = END,
                Some(..CACHED_WINDOW) if is_whole => span *= 2,
                Some(bytes) if bytes > 4 * CACHED_WINDOW => span = span.div_ceil(2),
                Some(_) => {}
            }
        }
        true
    }

    /// Makes the agendas: of all turns, or of those that are left.
    fn plan(&mut self, is_again: bool) {
        let Self { crew, ask, .. } = *self;
        let origins = if self.method.is_speculative { crew.origins.as_slice() } else { &[] };
        let planning = Planning { ask, map: self.method.map_for(ask), post: &crew.post, origins };
        crew.at_once(|worker| {
            let listed = &mut worker.planner.sorted;
            if is_again {
                listed.clear();
                listed.extend(
                    worker.agenda.tickets[worker.agenda.done..]
                        .iter()
                        .filter(|&&it| ask.is_alive(it)),
                );
            } else {
                let start_of = |index| (index * ask.indices as usize / crew.workers.len()) as u32;
                ask.list(start_of(worker.index)..start_of(worker.index + 1), listed);
            }
            worker.planner.send_turns(&planning, worker.index);
        });
        crew.at_once(|worker| {
            worker.planner.sort_turns_and_link(&planning, worker.index, &mut worker.agenda)
        });
        crew.at_once(|worker| {
            worker.planner.sort_links(&crew.post, worker.index, &mut worker.agenda);
            crew.progress.start(worker.index, &mut worker.agenda);
        });
        (self.done, self.strays) = (0, 0);
    }

    /// Runs the first few turns in order, and gives the seconds that each would take that way.
    fn measure_in_order(&mut self) -> f64 {
        let started = Instant::now();
        let turns = self.run_alone(END / 8 / self.crew.workers.len() as u64);
        let pace = started.elapsed().as_secs_f64() / turns.max(1) as f64 + PLANNING_SECONDS / 2.0;
        self.method.trials.learn(pace);
        pace
    }

    /// Runs the turns before a moment on this thread, and says how many there were.
    fn run_alone(&mut self, moment: u64) -> usize {
        let mut tickets = std::mem::take(&mut self.crew.worker(0).planner.sorter.unsorted);
        tickets.clear();
        for mut worker in self.crew.each() {
            let index = worker.index;
            tickets.extend_from_slice(self.crew.progress.skip_to(
                index,
                &mut worker.agenda,
                moment,
            ));
        }
        let count = tickets.len();
        let mut first = self.crew.worker(0);
        first.planner.sorter.unsorted = tickets;
        first.run_alone(self.ask, &self.plain, &self.first_failure);
        self.reached = moment;
        self.figures.critical_path += count as u64;
        count
    }

    /// Gives `false` if it was cut short.
    fn run_round(&mut self, horizon: u64) -> bool {
        let Self { crew, ask, ref plain, .. } = *self;
        let before: Vec<_> = crew.each().map(|it| (it.agenda.done, it.agenda.links_done)).collect();
        let regions = &self.world.program.regions[self.method.regions];
        let reversible =
            self.method.parts(self.world).map(|turn| Site::reversible(self.world, turn));
        let reversible =
            reversible.collect::<Option<Vec<_>>>().filter(|_| self.method.is_speculative);
        let guess = reversible.zip(self.method.map.as_ref()).map(|(sites, map)| {
            let regions = regions.first..regions.first + regions.topology.count();
            (sites, Guess { map, regions, origins: &crew.origins })
        });
        crew.progress.begin_round(horizon);
        crew.at_once(|worker| {
            let started = Instant::now();
            worker.agenda.waited_seconds = 0.0;
            match &guess {
                Some((sites, guess)) => worker.speculate(ask, sites, &crew.progress, guess),
                None => worker.advance(ask, plain, &crew.progress, &self.first_failure),
            }
            worker.busy_seconds = started.elapsed().as_secs_f64() - worker.agenda.waited_seconds;
        });
        let cut = crew.progress.cut();
        if cut < horizon && guess.is_some() {
            self.undo_beyond(cut);
        }
        self.count_round(&before);
        self.reached = cut;
        if cut < horizon {
            self.run_alone(cut + 1);
        }
        cut == horizon
    }

    fn undo_beyond(&mut self, cut: u64) {
        let crew = self.crew;
        let mut beyond = 0;
        for mut worker in crew.each() {
            let done = &worker.agenda.tickets[..worker.agenda.done];
            beyond += done.len() - done.partition_point(|&ticket| moment_of(ticket) < cut);
            // A later one may have seen a state that never occurs.
            if let Some((ticket, refused)) =
                worker.stray.take().filter(|(it, _)| moment_of(*it) == cut)
            {
                self.strays += 1;
                self.figures.strayed += 1;
                let origin = crew.origins[ticket as u32 as usize].load(Relaxed);
                let wanted = self
                    .method
                    .map
                    .as_ref()
                    .zip(refused)
                    .and_then(|(map, to)| map.blocks.radius_for(origin, to, map.radii.read));
                self.wanted_radius = self.wanted_radius.max(wanted.unwrap_or(0));
            }
        }
        if beyond > 0 {
            self.figures.undone += beyond as u64;
            crew.at_once(|worker| worker.retreat(&crew.progress));
        }
    }

    /// `before` has how many turns and links each worker had done when the round began.
    fn count_round(&mut self, before: &[(usize, usize)]) {
        let workers: Vec<_> = self.crew.each().collect();
        let mut rounds = Vec::new();
        for (worker, &(done, links_done)) in workers.iter().zip(before) {
            let agenda = &worker.agenda;
            let turns = (agenda.done - done) as u64;
            self.done += turns;
            self.figures.turns += turns;
            self.figures.by_helpers += if worker.index > 0 { turns } else { 0 };
            self.method.costs[worker.index] +=
                if self.counts_critical_path { turns as f64 } else { worker.busy_seconds };
            rounds.push((
                &agenda.tickets[done..agenda.done],
                &agenda.links[links_done..agenda.links_done],
            ));
        }
        if self.counts_critical_path {
            self.figures.critical_path += critical_path(&rounds);
        }
    }
}
