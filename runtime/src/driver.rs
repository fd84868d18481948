//! Takes a run from set-up to its end: events up to the next due instant, then scripts and records.

use crate::abi::{Code, RegionKind, Script, Timing};
use crate::context::Context;
use crate::engines::Conductor;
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
}

impl<'w> Driver<'w> {
    pub fn new(world: &'w World<'w>, conductor: Conductor<'w>, outlet: Outlet<'w>) -> Self {
        Self { context: Context::new(world, 0), conductor, outlet }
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

    /// Gives the time at which the run ended.
    pub fn run_until(&mut self, until: Option<f64>) -> Result<f64, RunError> {
        let program = self.context.world.program;
        let mut scripts = Appointment::all(&program.scripts, 1);
        let mut records = Appointment::all(&program.records, 0);
        let mut last_script_time = 0.0_f64;
        let end_time = loop {
            let next_script = earliest(&scripts);
            let target = next_script.min(earliest(&records)).min(until.unwrap_or(f64::MAX));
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
                Some(self.outlet.last_event_time.max(last_script_time))
            } else {
                self.outlet.stopped_at.or(until)
            };
            let now = end.map_or(target, |end| end.min(target));
            for (appointment, index) in scripts.iter_mut().zip(0..) {
                if appointment.due() == now {
                    self.run_script(appointment.script.code, index, appointment.firings, now)?;
                    self.advance(now)?;
                    appointment.firings += 1;
                    last_script_time = now;
                }
            }
            for record in records.iter_mut().filter(|record| record.due() == now) {
                self.run_record(record.script, now)?;
                record.firings += 1;
            }
            self.outlet.report_progress(now);
            if self.outlet.stopped_at.or(end) == Some(now) {
                break now;
            }
        };
        for record in program.records.iter().filter(|record| record.timing == Timing::End) {
            self.run_record(record, end_time)?;
        }
        self.finish_turns()?;
        Ok(end_time)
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
        if self.conductor.engine().next_time() <= time {
            self.finish_turns()?;
            self.conductor.advance(time, &mut self.outlet)?;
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
