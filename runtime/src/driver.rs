//! Takes a run from set-up to its end: events up to the next due instant, then scripts and records.

use crate::abi::{Code, Script, Timing};
use crate::checkpoint::{self, Clock};
use crate::cluster::{Node, Order, SharedNode, Summary};
use crate::context::Context;
use crate::engines::Conductor;
use crate::event::Event;
use crate::host::Wish;
use crate::output::Outlet;
use crate::period::Period;
use crate::random::{Purpose, Stream, combine};
use crate::report::RunError;
use crate::world::World;

/// A script or record, and how often it has run.
struct Appointment<'p> {
    script: &'p Script,
    period: Option<Period>,
    firings: u64,
}

impl<'p> Appointment<'p> {
    /// A periodic one first fires at this multiple of its period.
    fn all(scripts: &'p [Script], first_multiple: u64) -> Vec<Self> {
        let appointment = |script: &'p Script| match script.timing {
            Timing::Every(period) => {
                Self { script, period: Some(Period::new(period)), firings: first_multiple }
            }
            _ => Self { script, period: None, firings: 0 },
        };
        scripts.iter().map(appointment).collect()
    }

    fn due(&self) -> f64 {
        match (self.period, self.script.timing) {
            (Some(period), _) => period.multiple(self.firings),
            (_, Timing::At(time)) if self.firings == 0 => time,
            _ => f64::INFINITY,
        }
    }
}

fn earliest(appointments: &[Appointment]) -> f64 {
    appointments.iter().map(Appointment::due).fold(f64::INFINITY, f64::min)
}

pub(crate) struct Driver<'w> {
    pub context: Context<'w>,
    pub conductor: Conductor<'w>,
    pub outlet: Outlet<'w>,
    scripts: Vec<Appointment<'w>>,
    records: Vec<Appointment<'w>>,
    /// The last instant at which anything but events was due, and at which a script ran.
    instant: f64,
    last_script_time: f64,
}

impl<'w> Driver<'w> {
    pub fn new(world: &'w World<'w>, conductor: Conductor<'w>, outlet: Outlet<'w>) -> Self {
        let (scripts, records) = (
            Appointment::all(&world.program.scripts, 1),
            Appointment::all(&world.program.records, 0),
        );
        Self {
            context: Context::new(world, 0),
            conductor,
            outlet,
            scripts,
            records,
            instant: 0.0,
            last_script_time: 0.0,
        }
    }

    pub fn set_up(&mut self) -> Result<(), RunError> {
        let program = self.context.world.program;
        if let Some(prelude) = program.prelude {
            self.run_script(prelude, None, 0, 0.0)?;
        }
        for stage in 0..2 {
            for kind in (0..program.regions.len())
                .filter(|&kind| program.regions[kind].set_up[stage].is_some())
            {
                self.set_up_regions(kind, stage)?;
            }
        }
        for (index, script) in program.scripts.iter().enumerate() {
            if script.timing == Timing::Init {
                self.run_script(script.code, Some(index), 0, 0.0)?;
            }
        }
        Ok(())
    }

    fn set_up_regions(&mut self, kind: usize, stage: usize) -> Result<(), RunError> {
        if let Some(outputs) =
            self.context.with_node(|node| node.lead_set_up(kind, stage)).flatten()
        {
            return outputs.into_iter().try_for_each(|(_, output)| self.outlet.emit(output));
        }
        for id in 0..self.context.world.program.regions[kind].topology.count() {
            self.context.with_node(|node| node.fetch_region(kind, id));
            self.context.set_up_region(kind, stage, id, None);
            self.commit()?;
        }
        self.end_script();
        Ok(())
    }

    /// Takes the place of `set_up`.
    pub fn restore(&mut self, state: &[u8], until: Option<f64>) -> Result<(), RunError> {
        checkpoint::check_end_time(state, until).map_err(RunError::BadCheckpoint)?;
        let (album, node) =
            (self.outlet.host().and_then(|host| host.album()), self.context.node.clone());
        let mut schedule = |event: &Event| schedule(node.as_ref(), &mut self.conductor, event);
        let clock = checkpoint::restore(state, &mut self.context, &mut schedule, album)
            .map_err(RunError::BadCheckpoint)?;
        self.context.with_node(|node| node.scatter(self.conductor.engine()));
        self.scripts
            .iter_mut()
            .chain(&mut self.records)
            .zip(clock.firings)
            .for_each(|(appointment, firings)| appointment.firings = firings);
        (self.instant, self.last_script_time) = (clock.time, clock.last_script_time);
        (self.outlet.last_event_time, self.outlet.stopped_at, self.outlet.events) =
            (clock.last_event_time, clock.stopped_at, clock.events);
        (self.context.turns.count, self.context.steps.count) = (clock.turns, clock.steps);
        Ok(())
    }

    /// Gives the time at which the run ended.
    pub fn run_until(&mut self, until: Option<f64>) -> Result<f64, RunError> {
        let (world, now) = (self.context.world, self.instant);
        if let Some(album) = self.outlet.host().and_then(|host| host.album()) {
            album.open(world, now, until);
        }
        while !self.run_instant(until)? {
            self.pause(false)?;
        }
        self.pause(true)?;
        self.draw(self.instant, true)?;
        for record in world.program.records.iter().filter(|record| record.timing == Timing::End) {
            self.run_record(record, self.instant)?;
        }
        Ok(self.instant)
    }

    /// What each rank has done, once the run has ended.
    pub fn sum_up(&mut self) -> Vec<Summary> {
        let (world, conductor) = (self.context.world, &mut self.conductor);
        let of_all_ranks = self.context.with_node(|node| {
            node.order(&Order::SumUp, &[]);
            node.sum_up(conductor)
        });
        of_all_ranks.unwrap_or_else(|| vec![Summary::of(world, conductor)])
    }

    /// Says whether it was the last.
    fn run_instant(&mut self, until: Option<f64>) -> Result<bool, RunError> {
        let next_script = earliest(&self.scripts);
        let next_frame =
            self.outlet.host().and_then(|host| host.album()).map_or(f64::MAX, |album| album.due());
        let target =
            next_script.min(earliest(&self.records)).min(next_frame).min(until.unwrap_or(f64::MAX));
        self.advance(target)?;
        let is_open_ended = until.is_none() && next_script == f64::INFINITY;
        if is_open_ended {
            // A turn may yet kill the target of the last event.
            self.finish_turns()?;
        }
        let end = if is_open_ended && self.outlet.stopped_at.is_none() && !self.has_live_events() {
            Some(self.outlet.last_event_time.max(self.last_script_time).max(self.instant))
        } else {
            self.outlet.stopped_at.or(until)
        };
        let now = end.map_or(target, |end| end.min(target));
        self.instant = now;
        for index in 0..self.scripts.len() {
            if self.scripts[index].due() == now {
                self.run_script(
                    self.scripts[index].script.code,
                    Some(index),
                    self.scripts[index].firings,
                    now,
                )?;
                self.scripts[index].firings += 1;
                self.last_script_time = now;
                self.advance(now)?;
            }
        }
        for index in 0..self.records.len() {
            if self.records[index].due() == now {
                self.run_record(self.records[index].script, now)?;
                self.records[index].firings += 1;
            }
        }
        if next_frame == now {
            self.draw(now, false)?;
        }
        self.outlet.report_progress(now);
        Ok(self.outlet.stopped_at.or(end) == Some(now))
    }

    /// Nothing is speculative here, so the host may have a checkpoint or a halt.
    fn pause(&mut self, has_ended: bool) -> Result<(), RunError> {
        self.conductor.check_room().map_err(RunError::Fault)?;
        let Wish { saves, halts } =
            self.outlet.host().map(|host| host.wish(has_ended)).unwrap_or_default();
        if saves || halts {
            self.finish_turns()?;
        }
        let time = self.instant.max(self.outlet.last_event_time);
        if saves {
            self.save(time)?;
        }
        if halts && !has_ended { Err(RunError::Interrupted(time)) } else { Ok(()) }
    }

    fn save(&mut self, time: f64) -> Result<(), RunError> {
        let Self { context, conductor, outlet, .. } = self;
        let clock = Clock {
            time,
            last_script_time: self.last_script_time,
            last_event_time: outlet.last_event_time,
            stopped_at: outlet.stopped_at,
            events: outlet.events,
            turns: context.turns.count,
            steps: context.steps.count,
            firings: self
                .scripts
                .iter()
                .chain(&self.records)
                .map(|appointment| appointment.firings)
                .collect(),
        };
        let Some(host) = outlet.host() else { return Ok(()) };
        let album = host.album().map(std::mem::take);
        let outcome = host.save(&mut |out| {
            let link = context.with_node(|node| {
                node.order(&Order::Save, &[]);
                node.bring_events_home(conductor.engine());
                node.link
            });
            checkpoint::save(out, context.world, &clock, conductor.engine(), album.as_ref(), link)
        });
        host.album().zip(album).into_iter().for_each(|(place, album)| *place = album);
        outcome.map_err(RunError::Output)
    }

    fn draw(&mut self, now: f64, is_last: bool) -> Result<(), RunError> {
        self.finish_turns()?;
        if let Some(album) = self.outlet.host().and_then(|host| host.album()) {
            album.draw(&mut self.context, now, is_last);
        }
        self.end_script();
        Ok(())
    }

    /// The prelude has no index.
    fn run_script(
        &mut self,
        code: Code,
        index: Option<usize>,
        firing: u64,
        now: f64,
    ) -> Result<(), RunError> {
        let key = combine(
            Purpose::Script.key(self.context.world.seed),
            index.map_or(u64::MAX, |index| index as u64),
        );
        self.context.with_node(|node| node.begin_script(index));
        self.context.run_script(code, now, Stream(combine(key, firing)));
        self.commit().inspect(|()| self.end_script())
    }

    fn run_record(&mut self, record: &Script, now: f64) -> Result<(), RunError> {
        self.finish_turns()?;
        // Each cell starts a stream of its own.
        self.context.run_script(record.code, now, Stream(0));
        self.commit().inspect(|()| self.end_script())
    }

    fn end_script(&mut self) {
        self.context.with_node(|node| node.end_script(self.conductor.engine()));
    }

    fn advance(&mut self, time: f64) -> Result<(), RunError> {
        while self.next_event_time() <= self.outlet.limit(time) {
            self.finish_turns()?;

            self.context.with_node(Node::lead_advance);
            self.conductor.advance(time, &mut self.outlet)?;
            self.end_script();
            self.pause(false)?;
        }
        Ok(())
    }

    fn next_event_time(&mut self) -> f64 {
        let abroad = self.context.with_node(|node| node.mail.earliest);
        self.conductor.engine().next_time().min(abroad.unwrap_or(f64::INFINITY))
    }

    fn has_live_events(&mut self) -> bool {
        let engine = self.conductor.engine();
        let on_any_rank = self.context.with_node(|node| {
            node.order(&Order::FindLiveEvents, &[]);
            node.has_live_events(engine)
        });
        on_any_rank.unwrap_or_else(|| engine.has_live_events(self.context.world))
    }

    fn finish_turns(&mut self) -> Result<(), RunError> {
        self.context.finish_turns();
        self.commit()
    }

    fn commit(&mut self) -> Result<(), RunError> {
        self.context.commit_to(&mut self.outlet)?;
        let node = self.context.node.clone();
        self.context.release_sent(|event| schedule(node.as_ref(), &mut self.conductor, event));
        Ok(())
    }
}

fn schedule(node: Option<&SharedNode>, conductor: &mut Conductor, event: &Event) {
    match node {
        Some(node) => node.lock().mail.post(event),
        None => conductor.engine().schedule(event),
    }
}
