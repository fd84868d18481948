//! Runs the turns that a script asks for: at once and in order, or by handing them to an engine.

use std::mem::take;

use super::journal::Deferred;
use super::{AskEngine, Context, Guard, Sent, Status};
use crate::abi::{Code, Column, EVERYTHING, Footprint, Kind, STEPS, StateParts, Turn, agent};
use crate::base::event::Key;
use crate::base::memory::Address;
use crate::base::random::Stream;
use crate::base::spread_sort::SpreadSort;
use crate::execution::steps::Firing;
use crate::options::Engine;
use crate::output::{Output, Probed};
use crate::world::{Agent, AgentPool, World};

/// The engine is consulted after this many turns.
const STRETCH: usize = 128;

/// One entity's turn.
#[derive(Clone, Copy)]
pub(crate) struct Task {
    pub turn: usize,
    /// A region's id or an agent's slot, and the entity's id.
    pub entity: (u32, i64),
    pub stream: u64,
    pub time: f64,
}

impl Task {
    /// Whether its entity can act.
    pub fn is_due(self, world: &World) -> bool {
        match world.program.turns[self.turn].kind {
            Kind::Region(_) => true,
            Kind::Agent(kind) => can_act(world.agent(kind, self.entity.0), self.entity.1),
        }
    }
}

#[inline(always)]
fn can_act(asked: Agent, id: i64) -> bool {
    asked.id() == id && id != agent::DEAD && !asked.is_in_transit()
}

/// What all turns of one method have in common, looked up once.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    code: Code,
    pool: Option<AgentPool>,
    /// The first region of the kind.
    first: u32,
    /// Its counts of sends, if the model has events.
    sends: Option<Column>,
    is_probed: bool,
}

impl Site {
    #[inline(always)]
    pub fn of(world: &World, turn: &Turn) -> Self {
        let (pool, regions) = match turn.kind {
            Kind::Region(kind) => (None, kind),
            Kind::Agent(kind) => (Some(world.pools[kind]), world.program.agents[kind].host),
        };
        let regions = &world.program.regions[regions];
        Self {
            code: turn.code,
            pool,
            first: regions.first,
            sends: (!world.routes.is_empty()).then_some(regions.sends),
            is_probed: world.probe.is_some(),
        }
    }

    /// For [`Context::run_task_reversibly`].
    pub fn reversible(world: &World, turn: &Turn) -> Option<Self> {
        Some(Self { code: turn.reversible?, ..Self::of(world, turn) })
    }

    /// For a context that fetches from other processes, the code that does so.
    pub fn fetching(world: &World, turn: usize) -> Self {
        let site = Self::of(world, &world.program.turns[turn]);
        let border = world.program.distribution.as_ref().map(|all| &all.asks[turn]);
        Self { code: border.and_then(|it| it.fetching).unwrap_or(site.code), ..site }
    }

    /// For turns beside which other methods may change what a probe would look at.
    pub fn unprobed(self) -> Self {
        Self { is_probed: false, ..self }
    }
}

/// What the tasks that ran in other contexts have left for the commit.
#[derive(Default)]
pub(crate) struct Uncommitted {
    pub(super) deferred: Vec<Deferred>,
    pub(super) sent: Vec<Sent>,
}

/// What went through the chain.
#[derive(Default)]
pub(crate) struct ChainFigures {
    pub chained: u64,
    pub out_of_order: u64,

    pub tiles: u64,
    pub tiles_by_helpers: u64,
    pub tiles_ahead: u64,
    pub verdict: Option<(Engine, f64)>,
    /// Seconds spent in scripts.
    pub seconds: f64,
}

/// Runs turns on other threads, with the result that they would have in order.
pub(crate) trait TurnEngine: Send {
    /// Says whether it wants the first turns.
    fn begin_script(&mut self) -> bool;

    /// Hears how many turns have run without it. Says whether it wants the next ones.
    fn review(&mut self, turns_in_order: u64, ends_script: bool) -> bool;

    /// Gives `false` if the turn must run in order after all.
    fn submit(&mut self, task: Task, arguments: Address) -> bool;

    /// Gives `false` if the step must run at once.
    fn submit_step(&mut self, firing: Firing) -> bool;

    /// Whether a task has met a run error.
    fn has_failed(&self) -> bool;

    /// Finishes every task that was submitted.
    fn drain(&mut self) -> Uncommitted;
    fn figures(&self) -> ChainFigures;
}

/// Runs each turn in the script's place, and looks on.
pub(crate) trait TurnExaminer: Send {
    /// Gives none to end the script, for a reason of its own.
    fn examine(&mut self, task: Task, arguments: Address) -> Option<Uncommitted>;

    /// Is asked after a run of turns that share their arguments. `false` ends the script likewise.
    fn may_go_on(&mut self) -> bool;
}

/// What a script's context keeps about turns.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Turns<'w> {
    /// What the pending turns may write; read or write; and read beyond their anchors.
    pub(super) pending_writes: StateParts,
    pub(super) pending_touches: StateParts,
    pending_far_reads: StateParts,
    pub(super) pending_reports: bool,
    pub engine: Option<Box<dyn TurnEngine + 'w>>,
    pub ask_engine: Option<Box<dyn AskEngine + 'w>>,
    pub examiner: Option<Box<dyn TurnExaminer + 'w>>,
    is_chaining: bool,
    /// Turns since the engine was last consulted, and how many of those ran in order.
    unreviewed: (usize, u64),
    pub count: u64,
    pub(super) sorter: SpreadSort,
    pub(super) tickets: Vec<u64>,
    /// For each part of the joint ask that is about to begin.
    pub(super) joint_arguments: Vec<Address>,
}

impl Context<'_> {
    #[inline(always)]
    pub(super) fn take_turns(
        &mut self,
        index: usize,
        arguments: Address,
        count: usize,
        asked: impl Fn(usize) -> Task,
    ) {
        if self.turns.examiner.is_some() {
            return self.have_examined((0..count).map(asked), arguments);
        }
        let turn = &self.world.program.turns[index];
        let script =
            (self.stream.0, self.home, self.sends, self.entity, take(&mut self.departures));
        let site = match self.remote {
            Some(_) => Site::fetching(self.world, index),
            None => Site::of(self.world, turn),
        };
        let mut done = 0;
        let mut is_cleared = false;
        while done < count && self.status == Status::Running {
            let stretch = done..count.min(done + STRETCH);
            done = stretch.end;
            let footprint = turn.footprint.as_ref().ok().filter(|_| self.turns.is_chaining);
            let mut in_order = 0;
            let may_go_on = match footprint {
                Some(footprint) => is_cleared || self.make_way_for(footprint),
                None => self.await_turns(EVERYTHING, 0),
            };
            if may_go_on {
                is_cleared = true;
                for position in stretch.clone() {
                    let task = asked(position);
                    if footprint.is_some_and(|footprint| self.submit(task, arguments, footprint)) {
                        continue;
                    }
                    in_order += 1;
                    self.fetch_entity(turn.kind, task.entity.0);
                    if self.status != Status::Running || !self.run_turn(site, task, arguments, None)
                    {
                        break;
                    }
                }
            }
            self.turns.count += stretch.len() as u64;
            self.turns.unreviewed =
                (self.turns.unreviewed.0 + stretch.len(), self.turns.unreviewed.1 + in_order);
            if self.turns.unreviewed.0 >= STRETCH {
                self.consult_turn_engine(false);
            }
        }
        (self.stream.0, self.home, self.sends, self.entity, self.departures) = script;
    }

    #[cold]
    fn have_examined(&mut self, tasks: impl Iterator<Item = Task>, arguments: Address) {
        for task in tasks {
            if let (Some(examiner), Status::Running) = (&mut self.turns.examiner, self.status) {
                let uncommitted = examiner.examine(task, arguments);
                self.turns.count += 1;
                match uncommitted {
                    Some(uncommitted) => self.absorb(uncommitted),
                    None => self.status = Status::Faulted,
                }
            }
        }
        if self.turns.examiner.as_mut().is_some_and(|examiner| !examiner.may_go_on()) {
            self.status = Status::Faulted;
        }
    }

    /// Waits for the pending turns whose conflicts with this method no footprint would show.
    fn make_way_for(&mut self, footprint: &Footprint) -> bool {
        let overwrites = self.turns.pending_far_reads & footprint.writes != 0;
        self.await_turns(if overwrites { EVERYTHING } else { footprint.far_reads | STEPS }, 0)
    }

    #[inline(never)]
    fn submit(&mut self, task: Task, arguments: Address, footprint: &Footprint) -> bool {
        let turns = &mut self.turns;
        let is_taken = turns.engine.as_mut().is_some_and(|engine| engine.submit(task, arguments));
        if is_taken {
            turns.pending_writes |= footprint.writes | EVERYTHING;
            turns.pending_touches |= footprint.reads | footprint.writes;
            turns.pending_far_reads |= footprint.far_reads;
            turns.pending_reports |= footprint.reports;
        } else {
            self.await_turns(EVERYTHING, 0);
        }
        is_taken
    }

    /// Runs a turn, unless its agent is dead or in transit. Gives `false` if it did not finish.
    #[inline(always)]
    fn run_turn(
        &mut self,
        site: Site,
        task: Task,
        arguments: Address,
        guard: Option<&mut dyn Guard>,
    ) -> bool {
        let (index, id) = task.entity;
        let asked = site.pool.map(|pool| pool.agent(index));
        if asked.is_some_and(|asked| !can_act(asked, id)) {
            return true;
        }
        // Its events take their identity from its region, so that they do not depend on other
        // turns.
        if let Some(sends) = site.sends {
            let region = asked.map_or(index, |asked| asked.host());
            self.home = (site.first + region).into();
            self.sends = self.world.region_cell(sends, region);
        }
        self.stream = Stream(task.stream);
        self.call(site.code, task.entity, arguments, guard);
        if self.status != Status::Running {
            self.entity = Some((self.world.program.turns[task.turn].kind, id));
            self.finish_early();
            // The run error is among the outputs, and the script need only stop.
            self.status = Status::Abandoned;
            return false;
        }
        if !self.departures.is_empty() {
            self.depart(false);
        }
        if site.is_probed {
            self.probe_turn(task);
        }
        true
    }

    #[cold]
    fn probe_turn(&mut self, Task { turn, entity: (index, entity), stream, time }: Task) {
        let program = self.world.program;
        let value = self.world.hash_fields(stream, program.turns[turn].kind, index);
        let handler = (program.handlers.len() + turn) as u32;
        self.output(Output::Probed(Probed { time, handler, entity, value }));
    }

    /// Runs the turn with this place in the order, in a context that runs no script.
    #[inline(always)]
    pub fn run_task(
        &mut self,
        site: Site,
        (number, task): (u64, Task),
        arguments: Address,
        guard: &mut dyn Guard,
    ) -> bool {
        self.world.stall();
        self.key = Key { order: number, ..Key::start_of(task.time) };
        let has_finished = self.run_turn(site, task, arguments, Some(guard));
        self.status = Status::Running;
        has_finished
    }

    /// The same so that it can be undone, as it must be unless it has finished.
    #[inline(always)]
    pub fn run_task_reversibly(
        &mut self,
        site: Site,
        (number, task): (u64, Task),
        arguments: Address,
        guard: &mut dyn Guard,
    ) -> bool {
        let (index, _) = task.entity;
        let home = match site.pool {
            Some(pool) => {
                self.world.claim_agent(pool.kind, index, Key::end_of(task.time), |region| {
                    guard.admit(region)
                })
            }
            None => Some(site.first + index).filter(|&region| guard.admit(region)),
        };
        let Some(home) = home else { return false };
        self.home = home.into();
        self.window_start = self.window.len();
        self.window.is_recording = true;
        let has_finished = self.run_task(site, (number, task), arguments, guard);
        self.window.is_recording = false;
        has_finished
    }

    pub fn hand_over(&mut self, uncommitted: &mut Uncommitted) {
        uncommitted.deferred.append(&mut self.deferred);
        uncommitted.sent.append(&mut self.sent);
    }

    /// Lets the pending turns finish, if they conflict with this. Gives `false` if the script must
    /// end.
    #[inline]
    pub fn await_turns(&mut self, reads: StateParts, writes: StateParts) -> bool {
        if self.turns.pending_writes & reads | self.turns.pending_touches & writes != 0 {
            self.drain_turns();
        }
        self.status == Status::Running
    }

    #[inline(never)]
    fn drain_turns(&mut self) {
        let turns = &mut self.turns;
        let Some(engine) = &mut turns.engine else { return };
        let uncommitted = engine.drain();
        turns.pending_writes = 0;
        turns.pending_touches = 0;
        turns.pending_far_reads = 0;
        turns.pending_reports = false;
        self.absorb(uncommitted);
    }

    /// Takes over what tasks have left, with their outputs in the order of the tasks.
    pub(super) fn absorb(&mut self, Uncommitted { mut deferred, mut sent }: Uncommitted) {
        deferred.sort_by_key(|action| {
            if let Deferred::Output(output) = action { output.0.order } else { 0 }
        });
        if deferred.iter().any(Deferred::is_fault) {
            self.status = Status::Abandoned;
        }
        self.deferred.append(&mut deferred);
        self.sent.append(&mut sent);
    }

    /// Ends a script early if one of its turns has failed.
    pub(super) fn heed_failed_turns(&mut self) {
        if self.turns.engine.as_ref().is_some_and(|engine| engine.has_failed()) {
            self.await_turns(EVERYTHING, 0);
        }
    }

    fn consult_turn_engine(&mut self, ends_script: bool) {
        let (_, in_order) = take(&mut self.turns.unreviewed);
        if let Some(engine) = &mut self.turns.engine {
            self.turns.is_chaining = engine.review(in_order, ends_script);
            self.heed_failed_turns();
        }
    }

    pub(super) fn begin_turns(&mut self) {
        if let Some(engine) = &mut self.turns.engine {
            self.turns.is_chaining = engine.begin_script();
        }
    }

    /// Turns may stay pending after their script, unless something has to follow them now.
    pub(super) fn end_turns(&mut self) {
        if self.status != Status::Running
            || self.turns.pending_reports
            || !self.departures.is_empty()
        {
            self.await_turns(EVERYTHING, 0);
        }
        self.consult_turn_engine(true);
    }

    /// Finishes the pending turns between two scripts.
    pub fn finish_turns(&mut self) {
        self.await_turns(EVERYTHING, 0);
        self.status = Status::Running;
    }
}
