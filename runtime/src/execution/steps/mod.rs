//! Runs the steps that a script asks for, and the tasks that they consist of.
//!
//! A *task* is one phase in one tile. An engine may run it once the tasks of the phase before are
//! done in all tiles, or in those within the step's radius.

mod actions;
mod calls;
mod comparison;
mod intents;
mod link_changes;
mod plans;
mod schedule;
mod settling;
mod sleep;
mod state;
mod tiling;

use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use crate::base::inboxes::Outbox;
pub(crate) use link_changes::{Number, Update};
pub(crate) use plans::{Extras, Header, Record, size_of_record};
pub(crate) use schedule::{Exchange, Phase, Work, regions_of};
pub(crate) use state::{Firing, Notice, PlanRef, StepState, Survey};
pub(crate) use tiling::runs_by_margin;

use self::intents::PostponedCall;
use self::link_changes::LinkChanges;
use super::{Context, Guard, Status, Uncommitted};
use crate::abi::{Code, EVERYTHING, Kind, STEPS};
use crate::base::event::Key;
use crate::base::memory::Address;
use crate::base::random::Stream;
use crate::base::undo::Opcode;
use crate::options::Engine;

/// The chain finishes its steps this often, so that the memory of the dead can be used again.
const MOST_PENDING: u32 = 16;

/// How the steps that did not go through the chain were run.
#[derive(Clone, Copy, Default)]
pub(crate) struct StepFigures {
    pub steps: u64,
    pub in_parallel: u64,
    pub tasks: u64,
    pub by_helpers: u64,
    /// With those that went through the chain.
    pub calls: u64,
    pub seconds: f64,
    pub verdict: Option<(Engine, f64)>,
}

/// Runs a whole step at once.
pub(crate) trait StepEngine: Send {
    /// `may_recycle` says that the memory of the dead may be used again.
    fn run(&mut self, firing: Firing, may_recycle: bool) -> Uncommitted;
    fn figures(&self) -> StepFigures;
}

/// What one phase leaves in one tile. It is empty again when the step ends, except for the plans.
#[derive(Default)]
pub(crate) struct PhaseOutput {
    plans: Vec<u64>,
    /// Agents, by kind and slot, that are to be born, die or move, or that an action has killed.
    /// Each comes after its place in the order.
    fated: Vec<(u32, u32, u32)>,
    /// Where on their planes they are to be.
    points: Vec<(u32, u32, [f64; 2])>,
    /// Agents that have moved or died, and whose shares or links may have to end.
    partings: Vec<(u32, u32)>,
    postponed: Vec<PostponedCall>,
    links: LinkChanges,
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
    phase_output: PhaseOutput,
    survey: Option<Arc<Survey>>,
    /// The kind and id of the region in which the code runs.
    home: (usize, u32),
    /// The id of the caller, and how many plans it has made.
    caller: (i64, u64),
    /// Only there for their memory.
    slots: Vec<u32>,
    runs: Vec<Range<u32>>,
    before: comparison::Before,
    plan_refs: [Vec<PlanRef>; 2],
    notices: Vec<Notice>,
    plan_outbox: Outbox<PlanRef>,
    notice_outbox: Outbox<Notice>,
    /// The rest is for a script's context.
    pub engine: Option<Box<dyn StepEngine + 'w>>,
    pub count: u64,
}

/// One phase of a firing in one tile.
struct Task<'a> {
    step_state: &'a StepState,
    firing: Firing,
    /// Its index among the phases of the step.
    phase: usize,
    regions: usize,
    tile: u32,
    guard: &'a mut dyn Guard,
}

impl Task<'_> {
    fn ids(&self) -> Range<u32> {
        self.step_state.tile_sets()[self.regions].tiling.regions_of(self.tile)
    }

    /// Where letters from one of this tile's phases stand in the order.
    fn sender(&self, phase_output: usize) -> u64 {
        (phase_output as u64) << 32 | u64::from(self.ids().start)
    }

    /// The same for those from one region, since other ranks may hold regions of this tile too.
    fn sender_at(&self, phase_output: usize, region: u32) -> u64 {
        let start =
            self.step_state.parts().get(self.regions).map_or(0, |it| it.start_of_run(region));
        self.sender(phase_output).max((phase_output as u64) << 32 | u64::from(start))
    }

    fn phase_of(&self, work: Work) -> usize {
        let phases = &self.step_state.phases[self.firing.step];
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
            let uncommitted = engine.run(firing, may_recycle);
            self.absorb(uncommitted);
        }
    }

    /// Runs the task with this place in the order, in a context that runs no script. Once the guard
    /// objects, the model's code is skipped but the world is still left in order. Gives `false`
    /// after a run error.
    pub fn run_tile(
        &mut self,
        step_state: &StepState,
        firing: Firing,
        (phase, tile): (usize, u32),
        number: u64,
        guard: &mut dyn Guard,
    ) -> bool {
        let phases = &step_state.phases[firing.step];
        let outputs = self.deferred.len();
        let Phase { work, regions } = phases[phase];
        self.world.stall();
        self.key = Key { order: number, ..Key::start_of(firing.time) };
        self.steps.step = firing.step;
        if matches!(phases[0].work, Work::Survey | Work::Exchange(Exchange::Counts)) {
            self.steps.survey.clone_from(&step_state.survey.lock().expect("workers never unwind"));
        }
        let task =
            &mut Task { step_state, firing, phase, regions: regions.unwrap_or(0), tile, guard };
        match regions {
            Some(regions) => {
                let mut phase_outputs = step_state.tile_sets()[regions].phase_outputs(tile);
                let count = phase_outputs.len().max(phases.len());
                phase_outputs.resize_with(count, PhaseOutput::default);
                self.steps.phase_output = take(&mut phase_outputs[phase]);
                match work {
                    Work::Buffer(set) => self.fill_buffers_of_tile(task, set),
                    Work::Call(method) => self.make_calls(task, method),
                    Work::Act => self.apply_actions(task),
                    Work::Rehost(method) => {
                        self.rehost(task, &phase_outputs[task.phase_of(Work::Call(method))], method)
                    }
                    Work::React(method) => {
                        self.react(task, &phase_outputs[task.phase_of(Work::Call(method))], method)
                    }
                    Work::Resolve => self.resolve(task, &mut phase_outputs),
                    _ => self.tidy(task, &mut phase_outputs),
                }
                phase_outputs[phase] = take(&mut self.steps.phase_output);
            }
            None if work == Work::Survey => self.survey(task),
            None => self.do_postponed(task, work),
        }
        self.steps.survey = None;
        if self.status != Status::Running {
            self.finish_early();
        }
        !self.deferred[outputs..].iter().any(|action| action.is_fault())
    }

    /// Ranks hold parts of one tile, so there the order of a phase's outputs goes by region.
    #[inline(always)]
    fn take_place_in_order(&mut self, region: u32) {
        if self.world.partition.ranks > 1 {
            self.key.order = self.key.order & !0xffff_ffff | u64::from(region);
        }
    }

    /// That of the code which has run last.
    pub fn place_in_order(&self) -> u64 {
        self.key.order
    }

    fn note_fate(&mut self, kind: usize, slot: u32) {
        self.steps.phase_output.fated.push((self.key.order as u32, kind as u32, slot));
    }

    /// Has `count` of a kind of agent give these totals, or with none the present ones.
    pub fn count_by(&mut self, survey: Option<Arc<Survey>>) {
        self.steps.survey = survey;
    }

    /// Has events and births count in this region.
    #[inline(always)]
    fn settle_in(&mut self, kind: usize, region: u32) {
        let regions = &self.world.program.regions[kind];
        self.steps.home = (kind, region);
        self.take_place_in_order(region);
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
            self.status = Status::Running;
            self.call_depth = 0;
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
        let world = self.world;
        let len = self.population(kind);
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

    /// The slot of the agent that has this place in the order of `census`.
    #[inline]
    pub fn nth_agent(&mut self, kind: usize, rank: u32) -> u32 {
        if let Some(survey) = &self.steps.survey {
            return survey[kind].1[rank as usize];
        }
        let watch = self.world.program.agents[kind].pick_watch.expect("the kind is picked from");
        if let Some(slot) = self.world.nth_listed(kind, watch, rank, &self.listed[kind]) {
            return slot;
        }
        // The index will have taken in changes that an undoing may yet take back.
        self.window.record(Opcode::FillWatch, Address::default(), watch as u64);
        self.world.nth_agent(kind, watch, rank, &mut self.listed[kind])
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
        let survey = (0..self.world.pools.len()).map(of_kind).collect();
        *task.step_state.survey.lock().expect("workers never unwind") = Some(Arc::new(survey));
    }
}
