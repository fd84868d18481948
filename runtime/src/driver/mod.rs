//! Takes a run through time: the events up to the next instant at which something is due, and then
//! that instant's scripts and records. Between two calls nothing is speculative or pending.

mod coordinator;
mod engine_choice;
mod scheduled;
mod shared;
mod summary;

pub(crate) use self::coordinator::{Coordinator, OtherRanks};
use self::scheduled::{Scheduled, earliest};
pub(crate) use self::shared::{SharedState, on_stack_for};
pub(crate) use self::summary::Summary;
use crate::abi::{Code, Timing};
use crate::base::random::{Purpose, Stream, combine};
use crate::engines::EventScheduler;
use crate::execution::Context;
use crate::output::{Committed, Emitter, Sink};
use crate::report::{Halt, RunError};

/// Where the driver stands.
#[derive(Default)]
pub(crate) struct Clock {
    pub time: f64,
    pub last_event_time: f64,
    pub last_script_time: f64,
    pub stopped_at: Option<f64>,
    pub events: u64,
    pub turns: u64,
    pub steps: u64,
    /// The next multiple of each script and then each record, or for one that runs once whether it
    /// has.
    pub firings: Vec<u64>,
}

pub(crate) struct Driver<'w> {
    shared: &'w SharedState<'w>,
    pub context: Context<'w>,
    pub scheduler: EventScheduler<'w>,
    coordinator: Option<Box<dyn Coordinator + 'w>>,
    committed: Committed,
    scripts: Vec<Scheduled<'w>>,
    records: Vec<Scheduled<'w>>,
    /// The last instant at which anything but events was due.
    instant: f64,
    last_script_time: f64,
    has_ended: bool,
    /// Spent on the set-up, and on all after it.
    seconds: [f64; 2],
}

impl<'w> Driver<'w> {
    pub fn new(shared: &'w SharedState<'w>, others: Option<OtherRanks<'w>>) -> Self {
        let program = shared.world.program;
        let mut context = Context::new(&shared.world, 0);
        context.turns.engine = shared.new_chain().map(|chain| Box::new(chain) as _);
        context.turns.ask_engine = shared.new_territories().map(|engine| Box::new(engine) as _);
        let (coordinator, gateway) = match others {
            Some(OtherRanks { coordinator, remote, steps, asks, gateway }) => {
                context.turns.ask_engine = Some(asks);
                context.remote = Some(remote);
                context.steps.engine = Some(steps);
                (Some(coordinator), Some(gateway))
            }
            None => {
                context.steps.engine = Some(Box::new(shared.new_tiles()));
                (None, None)
            }
        };
        Self {
            shared,
            context,
            scheduler: shared.new_scheduler(gateway),
            coordinator,
            committed: Committed::new(program.region_count()),
            scripts: Scheduled::all(&program.scripts, 1),
            records: Scheduled::all(&program.records, 0),
            instant: 0.0,
            last_script_time: 0.0,
            has_ended: false,
            seconds: [0.0; 2],
        }
    }

    /// Lends `work` the way to a sink. If that panics, the panic goes on once all workers rest.
    pub fn with_sink<'s, T>(
        &mut self,
        sink: &'s mut dyn Sink,
        work: impl FnOnce(&mut Self, &mut Emitter<'s>) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        let started = std::time::Instant::now();
        let mut emitter = Emitter::new(sink, self.committed);
        let result = on_stack_for(self.shared.world.program, || work(self, &mut emitter));
        self.committed = emitter.committed;
        self.seconds[1] += started.elapsed().as_secs_f64();
        if let Some(panic) = emitter.panic {
            std::panic::resume_unwind(panic);
        }
        result.map_err(RunError::Resources)?
    }

    /// Up to which everything is committed.
    pub fn time(&self) -> f64 {
        self.instant.max(self.committed.last_event_time)
    }

    /// The last instant that has been reached.
    pub fn instant(&self) -> f64 {
        self.instant
    }

    /// When a script or record is next due, or else the run must end.
    pub fn next_halt(&self) -> f64 {
        let end = self.committed.stopped_at.or(self.shared.options.until).unwrap_or(f64::INFINITY);
        earliest(&self.scripts).min(earliest(&self.records)).min(end)
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub fn clock(&self) -> Clock {
        let scheduled = self.scripts.iter().chain(&self.records);
        Clock {
            time: self.time(),
            last_script_time: self.last_script_time,
            last_event_time: self.committed.last_event_time,
            stopped_at: self.committed.stopped_at,
            events: self.committed.events,
            turns: self.context.turns.count,
            steps: self.context.steps.count,
            firings: scheduled.map(|scheduled| scheduled.firings).collect(),
        }
    }

    pub fn set_clock(&mut self, clock: Clock) {
        for (scheduled, firings) in
            self.scripts.iter_mut().chain(&mut self.records).zip(clock.firings)
        {
            scheduled.firings = firings;
        }
        self.instant = clock.time;
        self.last_script_time = clock.last_script_time;
        self.committed.last_event_time = clock.last_event_time;
        self.committed.stopped_at = clock.stopped_at;
        self.committed.events = clock.events;
        self.context.turns.count = clock.turns;
        self.context.steps.count = clock.steps;
    }

    /// Runs the initialisers and the `init`s.
    pub fn set_up(&mut self, emitter: &mut Emitter) -> Result<(), RunError> {
        let program = self.context.world.program;
        if let Some(prelude) = program.prelude {
            self.run_script(prelude, None, 0, emitter)?;
        }
        for stage in 0..2 {
            for (kind, layout) in program.regions.iter().enumerate() {
                if layout.set_up[stage].is_some() {
                    self.set_up_regions(kind, stage, emitter)?;
                }
            }
        }
        for (index, script) in program.scripts.iter().enumerate() {
            if script.timing == Timing::Init {
                self.run_script(script.code, Some(index), 0, emitter)?;
            }
        }
        self.finish_turns(emitter)
    }

    /// To follow `set_up`, or the reading of a checkpoint.
    pub fn end_set_up(&mut self) {
        self.coordinator.iter().for_each(|coordinator| coordinator.end_set_up());
        self.context.world.rebuild_occupant_maps();
        self.seconds = [self.shared.started.elapsed().as_secs_f64(), 0.0];
    }

    fn set_up_regions(
        &mut self,
        kind: usize,
        stage: usize,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        if let Some(outputs) = self.coordinator.as_ref().and_then(|all| all.set_up(kind, stage)) {
            return outputs.into_iter().try_for_each(|(_, output)| emitter.emit(output));
        }
        for id in 0..self.context.world.program.regions[kind].topology.count() {
            self.context.fetch(|remote| remote.fetch_region(kind, id));
            self.context.set_up_region(kind, stage, id, None);
            self.commit(emitter)?;
        }
        self.end_script();
        Ok(())
    }

    /// Runs everything up to and including `time`. Where a run stops on the way changes no result.
    pub fn advance(&mut self, time: f64, emitter: &mut Emitter) -> Result<Halt, RunError> {
        let mut halt = if self.has_ended {
            Some(Halt::AtEnd)
        } else {
            (time < self.instant.max(emitter.committed.last_event_time)).then_some(Halt::AtTime)
        };
        loop {
            if let Some(halt) = halt {
                return self.finish_turns(emitter).map(|()| halt);
            }
            halt = self.run_instant(time, emitter)?;
            if self.should_pause(emitter)? && !self.has_ended {
                halt = halt.or(Some(Halt::Paused));
            }
        }
    }

    pub fn run_end_records(&mut self, emitter: &mut Emitter) -> Result<(), RunError> {
        let records = &self.context.world.program.records;
        let mut at_end = (0..records.len()).filter(|&index| records[index].timing == Timing::End);
        at_end.try_for_each(|index| self.run_record(index, emitter))
    }

    /// Goes to the next instant at which something is due, or to `limit` if that is earlier.
    fn run_instant(&mut self, limit: f64, emitter: &mut Emitter) -> Result<Option<Halt>, RunError> {
        let until = self.shared.options.until;
        let next_script = earliest(&self.scripts);
        let target =
            next_script.min(earliest(&self.records)).min(limit).min(until.unwrap_or(f64::MAX));
        if !self.run_events(target, emitter)? {
            return Ok(Some(Halt::Paused));
        }
        let is_open_ended = until.is_none() && next_script == f64::INFINITY;
        if is_open_ended {
            // A turn may yet kill the target of the last event.
            self.finish_turns(emitter)?;
        }
        let Committed { stopped_at, last_event_time, .. } = emitter.committed;
        let end = if is_open_ended && stopped_at.is_none() && !self.has_live_events() {
            Some(last_event_time.max(self.last_script_time).max(self.instant))
        } else {
            stopped_at.or(until)
        };
        let now = end.map_or(target, |end| end.min(target));
        self.instant = now;
        for index in 0..self.scripts.len() {
            let Scheduled { script, firings, .. } = self.scripts[index];
            if self.scripts[index].due() == now {
                self.run_script(script.code, Some(index), firings, emitter)?;
                self.scripts[index].firings += 1;
                self.last_script_time = now;
                if !self.run_events(now, emitter)? {
                    return Ok(Some(Halt::Paused));
                }
            }
        }
        for index in 0..self.records.len() {
            if self.records[index].due() == now {
                self.run_record(index, emitter)?;
                self.records[index].firings += 1;
            }
        }
        emitter.report_progress(now);
        self.has_ended = emitter.committed.stopped_at.or(end) == Some(now);
        Ok(if self.has_ended { Some(Halt::AtEnd) } else { (now >= limit).then_some(Halt::AtTime) })
    }

    fn should_pause(&mut self, emitter: &mut Emitter) -> Result<bool, RunError> {
        self.scheduler.check_room().map_err(RunError::Fault)?;
        self.coordinator.iter().for_each(|coordinator| coordinator.pause(self.scheduler.engine()));
        emitter.wants_pause()
    }

    /// The prelude has no index.
    fn run_script(
        &mut self,
        code: Code,
        index: Option<usize>,
        firing: u64,
        emitter: &mut Emitter,
    ) -> Result<(), RunError> {
        let seed = Purpose::Script.key(self.context.world.seed);
        let key = combine(seed, index.map_or(u64::MAX, |index| index as u64));
        self.coordinator.iter().for_each(|coordinator| coordinator.begin_script(index));
        self.context.run_script(code, self.instant, Stream(combine(key, firing)));
        self.commit(emitter).inspect(|()| self.end_script())
    }

    fn run_record(&mut self, index: usize, emitter: &mut Emitter) -> Result<(), RunError> {
        self.finish_turns(emitter)?;
        if let Some(coordinator) = &self.coordinator
            && coordinator.write_rows(index, self.instant, emitter)?
        {
            return Ok(());
        }
        let record = &self.context.world.program.records[index];
        // Each cell starts a stream of its own.
        self.context.run_script(record.code, self.instant, Stream(0));
        self.commit(emitter).inspect(|()| self.end_script())
    }

    /// To follow whatever may have fetched remote state.
    pub fn end_script(&mut self) {
        if let Some(coordinator) = &self.coordinator {
            coordinator.end_script(self.scheduler.engine());
        }
    }

    /// Gives `false` if the sink wants a pause first.
    fn run_events(&mut self, time: f64, emitter: &mut Emitter) -> Result<bool, RunError> {
        while self.next_event_time() <= emitter.limit(time) {
            self.finish_turns(emitter)?;
            self.coordinator.iter().for_each(|coordinator| coordinator.begin_events());
            self.scheduler.advance(time, emitter)?;
            self.end_script();
            if self.should_pause(emitter)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn next_event_time(&mut self) -> f64 {
        let elsewhere = self.coordinator.as_ref().map(|coordinator| coordinator.earliest_event());
        self.scheduler.engine().next_time().min(elsewhere.unwrap_or(f64::INFINITY))
    }

    fn has_live_events(&mut self) -> bool {
        let engine = self.scheduler.engine();
        match &self.coordinator {
            Some(coordinator) => coordinator.has_live_events(engine),
            None => engine.has_live_events(self.context.world),
        }
    }

    fn finish_turns(&mut self, emitter: &mut Emitter) -> Result<(), RunError> {
        self.context.finish_turns();
        self.commit(emitter)
    }

    fn commit(&mut self, emitter: &mut Emitter) -> Result<(), RunError> {
        self.context.commit_to(emitter)?;
        let Self { context, scheduler, coordinator, .. } = self;
        context.release_sent(|event| match coordinator {
            Some(coordinator) => coordinator.post(event),
            None => scheduler.engine().schedule(event),
        });
        Ok(())
    }
}
