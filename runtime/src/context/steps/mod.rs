//! Runs the steps that a script asks for, and the tasks that they consist of.

mod actions;
mod calls;
mod intents;
mod plans;
mod settling;

use std::mem::take;
use std::sync::Arc;

pub(crate) use plans::{Extras, Header, Record, size_of_record};

use self::intents::Errand;
use super::{Context, Guard, Leftovers, Status};
use crate::abi::{Code, EVERYTHING, Kind, STEPS};
use crate::event::Key;
use crate::memory::Address;
use crate::random::Stream;
use crate::steps::{Bid, Board, Exchange, Firing, Notice, Outbox, Phase, Survey, Work, regions_of};

/// The chain finishes its steps this often, so that the memory of the dead can be used again.
const MOST_PENDING: u32 = 16;

/// Runs a whole step at once.
pub(crate) trait StepEngine: Send {
    /// `may_recycle` says that the memory of the dead may be used again.
    fn run(&mut self, firing: Firing, may_recycle: bool) -> Leftovers;
}

/// What one phase leaves in one tile. It is empty again when the step ends, except for the plans.
#[derive(Default)]
pub(crate) struct Lane {
    plans: Vec<u64>,
    /// Agents, by kind and slot, that are to be born, die or move, or that an action has killed.
    fated: Vec<(u32, u32)>,
    /// Where on their planes they are to be.
    points: Vec<(u32, u32, [f64; 2])>,
    /// Agents whose shares are to end.
    partings: Vec<(u32, u32)>,
    errands: Vec<Errand>,
}

/// What a context keeps about steps.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Steps<'w> {
    pub(super) actor: u64,
    pub(super) key: u64,
    pub(super) values: Address,
    /// Of the task in progress.
    step: usize,
    lane: Lane,
    survey: Option<Arc<Survey>>,
    /// The kind and id of the region in which the code runs.
    home: (usize, u32),
    /// The id of the caller, and how many plans it has made.
    caller: (i64, u64),
    /// Only there for their memory.
    slots: Vec<u32>,
    bids: [Vec<Bid>; 2],
    notices: Vec<Notice>,
    bid_outbox: Outbox<Bid>,
    notice_outbox: Outbox<Notice>,
    /// The rest is for a script's context.
    pub engine: Option<&'w mut dyn StepEngine>,
    pub count: u64,
}

/// One phase of a firing in one tile.
struct Task<'a> {
    board: &'a Board,
    firing: Firing,
    /// Its index, which is also that of its lane.
    phase: usize,
    regions: usize,
    tile: u32,
    guard: &'a mut dyn Guard,
}

impl Task<'_> {
    fn ids(&self) -> std::ops::Range<u32> {
        self.board.districts[self.regions].tiling.regions_of(self.tile)
    }

    /// Where letters from one of this tile's lanes stand in the order.
    fn sender(&self, lane: usize) -> u64 {
        (lane as u64) << 32 | u64::from(self.ids().start)
    }

    fn lane_of(&self, work: Work) -> usize {
        let phases = &self.board.phases[self.firing.step];
        phases.iter().position(|phase| phase.work == work).expect("the step has that phase")
    }
}

impl Context<'_> {
    pub fn run_step(&mut self, step: usize, arguments: Address, may_recycle: bool) {
        self.steps.count += 1;
        let firing = Firing {
            step,
            serial: self.steps.count as u32,
            key: self.stream.next(),
            time: self.key.time(),
            arguments,
        };
        if self.node.is_some() {
            return self.run_step_on_all_ranks(firing, may_recycle);
        }
        let follows_steps =
            self.turns.pending_writes & STEPS != 0 && !firing.serial.is_multiple_of(MOST_PENDING);
        if !follows_steps && !self.await_turns(EVERYTHING, 0) {
            return;
        }
        if self.turns.engine.as_mut().is_some_and(|engine| engine.submit_step(firing)) {
            self.turns.pending_writes |= EVERYTHING | STEPS;
            self.turns.pending_reports |= self.world.program.steps[step].reports;
            self.heed_failed_turns();
        } else if self.await_turns(EVERYTHING, 0)
            && let Some(engine) = &mut self.steps.engine
        {
            let leftovers = engine.run(firing, may_recycle);
            self.absorb(leftovers);
        }
    }

    /// Runs the task with this place in the order, in a context that runs no script. Once the guard
    /// objects, the model's code is skipped but the world is still left in order. Gives `false`
    /// after a run error.
    pub fn run_tile(
        &mut self,
        board: &Board,
        firing: Firing,
        (phase, tile): (usize, u32),
        number: u64,
        guard: &mut dyn Guard,
    ) -> bool {
        let (phases, outputs) = (&board.phases[firing.step], self.deferred.len());
        let (Phase { work, regions }, program) = (phases[phase], self.world.program);
        self.world.stall();
        self.key = Key { order: number, ..Key::start_of(firing.time) };
        self.steps.step = firing.step;
        if matches!(phases[0].work, Work::Survey | Work::Exchange(Exchange::Counts)) {
            self.steps.survey.clone_from(&board.survey.lock().expect("workers never unwind"));
        }
        let task = &mut Task { board, firing, phase, regions: regions.unwrap_or(0), tile, guard };
        match regions {
            Some(regions) => {
                let mut lanes = board.districts[regions].lanes(tile);
                let count = lanes.len().max(phases.len());
                lanes.resize_with(count, Lane::default);
                self.steps.lane = take(&mut lanes[phase]);
                match work {
                    Work::Buffer(set) => {
                        self.fill_buffers((firing.step, set), task.ids(), |buffer| {
                            regions_of(program, buffer.kind) == regions
                        })
                    }
                    Work::Call(method) => self.make_calls(task, method),
                    Work::Act => self.apply_actions(task),
                    Work::Rehost(method) => {
                        self.rehost(task, &lanes[task.lane_of(Work::Call(method))], method)
                    }
                    Work::React(method) => {
                        self.react(task, &lanes[task.lane_of(Work::Call(method))], method)
                    }
                    Work::Resolve => self.resolve(task, &mut lanes),
                    _ => self.tidy(task, &mut lanes),
                }
                lanes[phase] = take(&mut self.steps.lane);
            }
            None if work == Work::Survey => self.survey(task),
            None => self.do_chores(task, work),
        }
        self.steps.survey = None;
        if self.status != Status::Running {
            self.finish_early();
        }
        !self.deferred[outputs..].iter().any(|action| action.is_fault())
    }

    /// Has events and births count in this region.
    #[inline(always)]
    fn settle_in(&mut self, kind: usize, region: u32) {
        let regions = &self.world.program.regions[kind];
        self.steps.home = (kind, region);
        self.home = (regions.first + region).into();
        self.sends = self.world.region_cell(regions.sends, region);
    }

    /// Runs a call, action or reaction. Gives `false` if the task must run no more of them.
    #[inline(always)]
    fn run_stage(
        &mut self,
        code: Code,
        entity: (u32, i64),
        third: usize,
        stream: u64,
        guard: &mut dyn Guard,
    ) -> bool {
        self.stream = Stream(stream);
        self.call(code, entity, Address(third), Some(guard));
        if self.status == Status::Ended {
            (self.status, self.call_depth) = (Status::Running, 0);
        }
        self.status == Status::Running
    }

    /// Says whose code has stopped.
    #[cold]
    fn blame(&mut self, kind: Kind, id: i64) {
        self.entity = Some((kind, id));
    }

    pub fn population(&self, kind: usize) -> usize {
        match &self.steps.survey {
            Some(survey) => survey[kind].0,
            None => self.world.tally(self.world.program.agents[kind].population) as usize,
        }
    }

    /// Makes `place` a list of the slots of all agents of a kind, which may only be read.
    pub fn census(&mut self, kind: usize, in_order: bool, place: Address) {
        let (world, len) = (self.world, self.population(kind));
        match &self.steps.survey {
            Some(survey) => {
                let data = Address(survey[kind].1.as_ptr().expose_provenance());
                place.set(crate::world::values::List { data, len: len as u32, capacity: 0 });
            }
            None if !in_order && world.is_densely_pooled(kind, len) => {
                self.list_indices(place, len, |slots| {
                    world.living_slots(kind).for_each(|slot| slots.push(slot))
                })
            }
            None => self
                .list_indices(place, len, |slots| world.each_agent(kind, |slot| slots.push(slot))),
        }
    }

    fn survey(&mut self, task: &Task) {
        self.steps.survey = None;
        let of_kind = |kind| {
            let mut slots = Vec::new();
            if self.world.program.steps[task.firing.step].surveys.contains(&kind) {
                self.world.each_agent(kind, |slot| slots.push(slot));
            }
            (self.population(kind), slots)
        };
        let survey = (0..self.world.herds.len()).map(of_kind).collect();
        *task.board.survey.lock().expect("workers never unwind") = Some(Arc::new(survey));
    }
}
