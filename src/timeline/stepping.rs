//! Takes a timeline forward and back by one instant, or by one event or turn.

use abmc_runtime::Sink;
use abmc_runtime::abi::Timing;
use abmc_runtime::audit::StoreLog;
use abmc_runtime::run::{Origin, Run};

use super::{BEFORE_START, Timeline, UNHEARD};
use crate::error::Error;

/// So many events or turns before the wanted one run reversibly too, so that going back is undoing.
const LEAD: u64 = 1000;

/// A run that stands after the `count`th event or turn between the ends of two instants.
pub(super) struct Held {
    pub run: Run,
    pub from: f64,
    pub to: f64,
    pub count: u64,
}

impl Timeline {
    /// The time and the call of the event or turn after which it stands, if it is within an instant.
    pub fn latest_call(&self) -> Option<(f64, String)> {
        self.held.as_ref()?.run.latest_call()
    }

    /// The times of scripts and records, and without a periodic one the whole numbers too.
    fn instants_around(&self, time: f64) -> (f64, f64) {
        let program = self.program();
        let mut timings = program.scripts.iter().chain(&program.records).map(|it| it.timing);
        let (mut before, mut after) = program.instants_around(time);
        if !timings.any(|timing| matches!(timing, Timing::Every(_))) {
            before = Some((time.ceil() - 1.0).max(before.unwrap_or(BEFORE_START)));
            after = Some((time.floor() + 1.0).min(after.unwrap_or(f64::MAX)));
        }
        let after = if time < 0.0 { 0.0 } else { after.unwrap_or(f64::MAX) };
        (before.unwrap_or(if time > 0.0 { 0.0 } else { BEFORE_START }), after)
    }

    /// In a model without events, nothing changes between two instants.
    pub(crate) fn last_change_by(&self, time: f64) -> f64 {
        let is_discrete =
            self.program().handlers.is_empty() && time < self.until().unwrap_or(f64::MAX);
        if is_discrete { self.instants_around(time.next_up()).0 } else { time }
    }

    /// The latest time before this one from which it is quick to run on with the same model.
    pub(super) fn last_landmark_before(&self, time: f64) -> f64 {
        let before = time.next_down();
        self.snapshots.at_or_before(before).time.max(self.version_at(before).from)
    }

    /// Goes to the end of the next instant, or of the one before.
    pub fn step_by_instant(
        &mut self,
        is_forward: bool,
        sink: Option<&mut dyn Sink>,
    ) -> Result<(), Error> {
        let around = self.held.as_ref().map(|held| (held.from, held.to));
        let (before, after) = around.unwrap_or_else(|| self.instants_around(self.last_instant()));
        self.go_to(if is_forward { after } else { before.max(0.0) }, None, sink)
    }

    /// Goes past the next event or turn, or if the instant has none left, to its end.
    pub fn step_forward(&mut self, sink: Option<&mut dyn Sink>) -> Result<(), Error> {
        if self.has_ended() {
            return Ok(());
        }
        if let Some(held) = &mut self.held
            && held.run.forward()
        {
            held.count += 1;
            return Ok(());
        }
        let now = self.last_instant();
        let change = self.versions.iter().map(|version| version.from).find(|&from| from > now);
        let next = self.instants_around(now).1.min(change.unwrap_or(f64::MAX));
        let (to, count) = self.held.as_ref().map_or((next, 0), |held| (held.to, held.count));
        match self.hold(now, to, count + 1) {
            Ok(true) => Ok(()),
            // A run error shows again on the way.
            _ => self.go_to(to, None, sink),
        }
    }

    /// Undoes `step_forward`.
    pub fn step_backward(&mut self) -> Result<(), Error> {
        if let Some(held) = &mut self.held
            && held.run.backward()
        {
            held.count -= 1;
            return Ok(());
        }
        match self.held.as_ref().map(|held| (held.from, held.to, held.count)) {
            Some((from, to, count)) => self.go_after(from, to, count - 1),
            None if self.last_instant() < 0.0 => Ok(()),
            None => self.go_to_last_call_by(self.last_instant(), true),
        }
    }

    /// To follow a run error at this time.
    pub(super) fn stop_before(&mut self, time: f64) -> Result<(), Error> {
        let was_stuck = self.cancellation.is_cancelled();
        self.cancellation.reset();
        self.furthest = self.furthest.max(self.instants_around(time).0);
        self.go_to_last_call_by(time, !was_stuck)
    }

    /// Unless it `may_run` up to that time, it stays at the instant before.
    fn go_to_last_call_by(&mut self, time: f64, may_run: bool) -> Result<(), Error> {
        let from = self.instants_around(time).0.max(self.last_landmark_before(time));
        let mut count = 0;
        if may_run {
            let state = self.state_at(from)?;
            let mut run = self.observed_run(from, &state, None)?;
            // What has passed counts, even if a run error follows.
            _ = run.advance_and_hold(time, u64::MAX, &mut { UNHEARD });
            count = run.passed();
        }
        self.go_after(from, time, count)
    }

    fn go_after(&mut self, from: f64, to: f64, count: u64) -> Result<(), Error> {
        if count == 0 || !self.hold(from, to, count)? {
            self.held = None;
            self.seek(from, None, None).map_err(|error| self.model().explain(error))?;
        }
        Ok(())
    }

    /// Says whether there are so many.
    fn hold(&mut self, from: f64, to: f64, count: u64) -> Result<bool, Error> {
        let state = self.state_at(from)?;
        // A script's own code may lie within the lead.
        for lead in [count.min(LEAD), 1] {
            let run = self.observed_run(from, &state, None)?;
            if let Some(run) = self.held_after(run, to, count, lead)? {
                self.held = Some(Held { run, from, to, count });
                return Ok(true);
            }
            if lead == 1 {
                break;
            }
        }
        Ok(false)
    }

    pub(super) fn held_after(
        &self,
        mut run: Run,
        to: f64,
        count: u64,
        lead: u64,
    ) -> Result<Option<Run>, Error> {
        let halt = run.advance_and_hold(to, count - lead, &mut { UNHEARD });
        let is_held = halt.map_err(|error| self.explain_observed(to, error))?.is_none();
        Ok((is_held && (0..lead).all(|_| run.forward())).then_some(run))
    }

    pub(super) fn observed_run(
        &self,
        time: f64,
        state: &[u8],
        log: Option<&StoreLog>,
    ) -> Result<Run, Error> {
        let model = self.version_at(time).observed()?;
        Run::observed(model.program().clone(), &self.options, Origin::Saved(state), log)
            .map_err(|error| Error::of_run(error, model))
    }

    /// For an error on the way to this time.
    pub(super) fn explain_observed(&self, time: f64, error: abmc_runtime::RunError) -> Error {
        let model = self.version_at(time.next_down().max(BEFORE_START)).observed();
        model.map_or_else(|error| error, |model| Error::of_run(error, model))
    }
}
