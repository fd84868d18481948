//! A run of an observed program, which can log its stores and be held between two events or turns.

use std::sync::Arc;

use super::{Engines, Origin, Run};
use crate::abi::Program;
use crate::audit::{Gate, Stepper, StoreLog};
use crate::options::{Engine, Options};
use crate::output::Sink;
use crate::report::{Halt, RunError};

impl Run {
    /// It runs in order, and counts its events and turns from the end of its set-up.
    pub fn observed(
        program: Arc<Program>,
        options: &Options,
        origin: Origin,
        log: Option<&StoreLog>,
    ) -> Result<Self, RunError> {
        let options = Options { engine: Engine::Sequential, threads: 1, ..options.clone() };
        let mut run = Self::with_log(program, &options, origin, false, log)?;
        run.engines.with_dependent_mut(|_, Engines { driver, gate, .. }| {
            gate.insert(Gate::install(driver)).close_at(u64::MAX)
        });
        Ok(run)
    }

    /// The events and turns that an observed run has committed, even if it has failed since.
    pub fn passed(&self) -> u64 {
        self.engines.with_dependent(|_, it| it.gate.as_ref().map_or(0, |gate| gate.passed()))
    }

    /// Advances an observed run until so many events and turns have passed and another is due, and
    /// then gives none. From there it can only be looked at, and go [`forward`](Self::forward).
    pub fn advance_and_hold(
        &mut self,
        time: f64,
        count: u64,
        sink: &mut dyn Sink,
    ) -> Result<Option<Halt>, RunError> {
        self.attempt(|Engines { driver, gate, stepper, .. }, _| {
            let gate = gate.as_ref().expect("the run is observed");
            gate.close_at(count);
            let halt = driver.with_sink(sink, |driver, emitter| driver.advance(time, emitter));
            *stepper = Stepper::behind(gate, driver, time);
            if stepper.is_some() { Ok(None) } else { halt.map(Some) }
        })
    }

    /// Runs one event or turn of a held run. Gives `false` if a script's own code comes first, or it
    /// has a run error.
    pub fn forward(&mut self) -> bool {
        self.engines.with_dependent_mut(|_, Engines { driver, stepper, .. }| {
            let program = driver.context.world.program;
            let forward = || stepper.as_mut().is_some_and(|stepper| stepper.forward(driver));
            crate::driver::on_stack_for(program, forward).unwrap_or(false)
        })
    }

    /// Undoes the last of those, unless it is the only one.
    pub fn backward(&mut self) -> bool {
        self.engines.with_dependent_mut(|_, Engines { driver, stepper, .. }| {
            stepper.as_mut().is_some_and(|stepper| stepper.backward(driver))
        })
    }

    /// The time and the call of the last of those.
    pub fn latest_call(&self) -> Option<(f64, String)> {
        self.engines.with_dependent(|_, engines| {
            let (time, call) = engines.stepper.as_ref()?.latest()?;
            Some((time, call.to_owned()))
        })
    }

    /// Has the log take in the moves and deaths of the last code that has run.
    pub fn settle(&self, log: &StoreLog) {
        log.settle(&self.shared().world);
    }
}
