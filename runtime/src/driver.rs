//! Takes a run from set-up to its end: events up to the next due instant, then scripts and records.

use crate::abi::{Code, RegionKind, Script, Timing};
use crate::checkpoint::{self, Clock};
use crate::context::Context;
use crate::engines::Conductor;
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
            self.run_script(prelude, u64::MAX, 0, 0.0)?;
        }
        self.set_up_regions(Purpose::RegionFields, |kind| kind.initialise)?;
        self.set_up_regions(Purpose::RegionInit, |kind| kind.init)?;
        for (script, index) in program.scripts.iter().zip(0..) {
            if script.timing == Timing::Init {
                self.run_script(script.code, index, 0, 0.0)?;
            }
        }
        Ok(())
    }

    fn set_up_regions(
        &mut self,
        purpose: Purpose,
        code_of: fn(&RegionKind) -> Option<Code>,
    ) -> Result<(), RunError> {
        let world = self.context.world;
        let key = purpose.key(world.seed);
        for (kind, layout) in world.program.regions.iter().enumerate() {
            let Some(code) = code_of(layout) else { continue };
            for id in 0..layout.topology.count() {
                let stream = Stream(combine(key, (layout.first + id).into()));
                self.context.set_up_region(code, kind, id, stream);
                self.commit()?;
            }
        }
        Ok(())
    }

    /// Takes the place of `set_up`.
    pub fn restore(&mut self, state: &[u8], until: Option<f64>) -> Result<(), RunError> {
        let (album, engine) =
            (self.outlet.host().and_then(|host| host.album()), self.conductor.engine());
        let clock = checkpoint::restore(
            state,
            &mut self.context,
            &mut |event| engine.schedule(event),
            album,
        )
        .map_err(RunError::BadCheckpoint)?;
        if let Some(until) = until.filter(|&until| until < clock.time) {
            return Err(RunError::BadCheckpoint(format!(
                "it is from time {}, which is after the end time {until}",
                clock.time
            )));
        }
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
        let end = if is_open_ended
            && self.outlet.stopped_at.is_none()
            && !self.conductor.engine().has_live_events(self.context.world)
        {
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
                    index as u64,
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
        let mut pending = Vec::new();
        conductor.engine().each_queue(&mut |queue| {
            queue.retain(
                |_| {},
                |event| {
                    pending.extend(context.world.is_live(event).then_some(*event));
                    true
                },
            )
        });
        let Some(host) = outlet.host() else { return Ok(()) };
        let album = host.album().map(std::mem::take);
        let outcome = host.save(&mut |out| {
            checkpoint::save(out, context.world, &clock, &pending, album.as_ref())
        });
        host.album().zip(album).into_iter().for_each(|(place, album)| *place = album);
        outcome.map_err(RunError::Output)
    }

    fn draw(&mut self, now: f64, is_last: bool) -> Result<(), RunError> {
        self.finish_turns()?;
        if let Some(album) = self.outlet.host().and_then(|host| host.album()) {
            album.draw(&mut self.context, now, is_last);
        }
        Ok(())
    }

    fn run_script(
        &mut self,
        code: Code,
        index: u64,
        firing: u64,
        now: f64,
    ) -> Result<(), RunError> {
        let key = Purpose::Script.key(self.context.world.seed);
        self.context.run_script(code, now, Stream(combine(combine(key, index), firing)));
        self.commit()
    }

    fn run_record(&mut self, record: &Script, now: f64) -> Result<(), RunError> {
        self.finish_turns()?;
        // Each cell starts a stream of its own.
        self.context.run_script(record.code, now, Stream(0));
        self.commit()
    }

    fn advance(&mut self, time: f64) -> Result<(), RunError> {
        while self.conductor.engine().next_time() <= self.outlet.limit(time) {
            self.finish_turns()?;
            self.conductor.advance(time, &mut self.outlet)?;
            self.pause(false)?;
        }
        Ok(())
    }

    fn finish_turns(&mut self) -> Result<(), RunError> {
        self.context.finish_turns();
        self.commit()
    }

    fn commit(&mut self) -> Result<(), RunError> {
        self.context.release_sent(|event| self.conductor.engine().schedule(event));
        self.context.commit_to(&mut self.outlet)
    }
}
