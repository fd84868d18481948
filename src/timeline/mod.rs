//! A run that can go to any time, backwards too, and whose parameters can change on the way.
//!
//! It keeps snapshots within a budget, and runs on from the nearest. A run repeats exactly, so that
//! gives the state that there was.

mod snapshots;
mod stepping;
mod why;

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use abmc_compiler::Observed;
use abmc_runtime::abi::Program;
use abmc_runtime::run::{Origin, Run};
use abmc_runtime::{Halt, Options, RunError, Sink, Value};

use self::snapshots::Snapshots;
use self::stepping::Held;
pub use self::why::Explanation;
use crate::cancellation::Cancellation;
use crate::changes;
use crate::error::Error;
use crate::model::Model;

/// The time of a run that is set up, and has not yet run what is due at 0.
const BEFORE_START: f64 = -1.0;
/// Each has its machine code.
const MOST_VERSIONS: usize = 100;

/// The model, with the parameters that hold after some time.
struct Version {
    from: f64,
    model: Model,
    observed: OnceLock<Observed>,
}

/// A run at the end of an instant.
struct Present {
    run: Run,
    time: f64,
    /// About how long it takes to get there from the start.
    seconds: f64,
}

/// One run, and the point of it that is being looked at.
pub struct Timeline {
    versions: Vec<Version>,
    options: Options,
    cancellation: Cancellation,
    snapshots: Snapshots,
    /// None after a run error.
    present: Option<Present>,
    /// If it stands within an instant, this takes the place of the present.
    held: Option<Held>,
    /// The sink has had all rows up to this time.
    furthest: f64,
    /// For `why`, a stretch ends with the instant in which its log passes this size.
    pub most_log_bytes: usize,
}

/// Passes output on to a sink, if there is one, and asks for a pause when `pauses` does.
struct Listener<'a, 's>(Option<&'a mut (dyn Sink + 's)>, &'a dyn Fn() -> bool);

const UNHEARD: Listener = Listener(None, &|| false);

impl Sink for Listener<'_, '_> {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), |sink| sink.row(table, cells))
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), |sink| sink.print(text))
    }

    fn wants_pause(&mut self) -> bool {
        self.1()
    }
}

/// As `Run::advance`, but it only pauses at the end of an instant.
fn advance_whole_instants(run: &mut Run, time: f64, sink: &mut Listener) -> Result<(), RunError> {
    if run.advance(time, sink)? == Halt::Paused {
        run.advance(run.time(), &mut Listener(sink.0.as_deref_mut(), &|| false))?;
    }
    Ok(())
}

fn state_of(run: &mut Run) -> Result<Vec<u8>, RunError> {
    let mut state = Vec::new();
    run.save(&mut state)?;
    state.shrink_to_fit();
    Ok(state)
}

impl Version {
    fn new(from: f64, model: Model) -> Self {
        Self { from, model, observed: OnceLock::new() }
    }

    fn observed(&self) -> Result<&abmc_compiler::Model, Error> {
        if self.observed.get().is_none() {
            _ = self.observed.set(self.model.source().with_input(&[], Observed::new)?);
        }
        Ok(&self.observed.get().expect("it has been set").0)
    }
}

impl Timeline {
    /// Sets a run up. The sink gets the rows of that.
    pub fn new(
        model: &Model,
        options: &Options,
        cancellation: &Cancellation,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Self, Error> {
        let mut options = options.clone();
        options.abandoned = cancellation.abandoned.clone();
        let origin = Origin::SetUp(&mut Listener(sink, &|| false));
        let run = Run::new(model.compiled().program().clone(), &options, origin, false);
        let run = run.map_err(|error| model.explain(error))?;
        let mut present = Present { run, time: BEFORE_START, seconds: 0.0 };
        let mut snapshots = Snapshots::new(options.max_memory);
        snapshots.take(&mut present).map_err(|error| model.explain(error))?;
        Ok(Self {
            versions: vec![Version::new(BEFORE_START, model.clone())],
            options,
            cancellation: cancellation.clone(),
            snapshots,
            present: Some(present),
            held: None,
            furthest: BEFORE_START,
            most_log_bytes: 128 << 20,
        })
    }

    fn version_at(&self, time: f64) -> &Version {
        &self.versions[self.versions.partition_point(|version| version.from <= time) - 1]
    }

    /// That of the last instant which it has wholly run.
    fn last_instant(&self) -> f64 {
        let of_present = || self.present.as_ref().map_or(BEFORE_START, |present| present.time);
        self.held.as_ref().map_or_else(of_present, |held| held.from)
    }

    /// With the parameters that hold now.
    pub fn model(&self) -> &Model {
        &self.version_at(self.last_instant()).model
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        self.model().compiled().program()
    }

    /// The time at which each has taken over, from the first to the present one.
    pub(crate) fn models_so_far(&self) -> impl Iterator<Item = (f64, &Model)> {
        let so_far = self.versions.iter().filter(|version| version.from <= self.last_instant());
        so_far.map(|version| (version.from, &version.model))
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.latest_call().map_or(self.last_instant().max(0.0), |(time, _)| time)
    }

    /// The time up to which it shows rows, which is negative before the start.
    pub(crate) fn time_of_rows(&self) -> f64 {
        self.last_instant()
    }

    pub(crate) fn furthest(&self) -> f64 {
        self.furthest
    }

    pub(crate) fn until(&self) -> Option<f64> {
        self.options.until.or(self.model().until())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.held.is_none() && self.present.as_ref().is_some_and(|it| it.run.has_ended())
    }

    /// The run as it stands.
    pub fn run(&mut self) -> Result<&mut Run, Error> {
        if self.held.is_none() && self.present.is_none() {
            self.seek(BEFORE_START, None, None).map_err(|error| self.model().explain(error))?;
        }
        let held = self.held.as_mut().map(|held| &mut held.run);
        Ok(held.or(self.present.as_mut().map(|it| &mut it.run)).expect("one of them is there"))
    }

    /// Goes to the end of the instant at a time, or of the run. With `patience`, it goes through
    /// all on the way, and stops where it is after that long. After a run error it stands just
    /// before that.
    pub fn go_to(
        &mut self,
        time: f64,
        patience: Option<Duration>,
        sink: Option<&mut dyn Sink>,
    ) -> Result<(), Error> {
        self.held = None;
        let deadline = patience.map(|patience| Instant::now() + patience);
        let Err(error) = self.seek(time, deadline, sink) else { return Ok(()) };
        let mut model = self.model().clone();
        if let RunError::Fault(fault) = &error {
            model = self.version_at(fault.time.next_down()).model.clone();
            self.stop_before(fault.time)?;
        }
        Err(model.explain(error))
    }

    fn seek(
        &mut self,
        time: f64,
        deadline: Option<Instant>,
        mut sink: Option<&mut dyn Sink>,
    ) -> Result<(), RunError> {
        let nearest = self.snapshots.at_or_before(time);
        let is_useful =
            |it: &Present| it.time <= time && (deadline.is_some() || it.time >= nearest.time);
        let mut present = match self.present.take().filter(is_useful) {
            Some(present) => present,
            None => self.restore(nearest.time, &nearest.state, nearest.seconds)?,
        };
        let cancellation = self.cancellation.clone();
        let is_over =
            || cancellation.is_cancelled() || deadline.is_some_and(|it| Instant::now() >= it);
        while present.time < time && !present.run.has_ended() {
            let is_new = present.time >= self.furthest;
            let change = self.versions.iter().map(|it| it.from).find(|&from| from > present.time);
            let goal = change.into_iter().chain((!is_new).then_some(self.furthest));
            let started = Instant::now();
            let leeway = self.snapshots.seconds_until_due(&present);
            let pauses = || is_over() || started.elapsed().as_secs_f64() >= leeway;
            let listener = &mut Listener(sink.as_deref_mut().filter(|_| is_new), &pauses);
            advance_whole_instants(&mut present.run, goal.fold(time, f64::min), listener)?;
            present.seconds += started.elapsed().as_secs_f64();
            let before = std::mem::replace(&mut present.time, present.run.time());
            self.furthest = self.furthest.max(present.time);
            if change == Some(present.time) {
                let mut state = state_of(&mut present.run)?;
                let [old, new] = [before, present.time].map(|time| &self.version_at(time).model);
                changes::adapt(&mut state, old.compiled(), new.compiled())
                    .map_err(|error| RunError::BadCheckpoint(error.to_string()))?;
                present = self.restore(present.time, &state, present.seconds)?;
            }
            if self.snapshots.seconds_until_due(&present) <= 0.0 {
                self.snapshots.take(&mut present)?;
            }
            if is_over() {
                break;
            }
        }
        self.present = Some(present);
        Ok(())
    }

    fn restore(&self, time: f64, state: &[u8], seconds: f64) -> Result<Present, RunError> {
        let program = self.version_at(time).model.compiled().program().clone();
        let mut run = Run::new(program, &self.options, Origin::Saved(state), false)?;
        if time >= 0.0 {
            // Only this tells it whether it has ended.
            run.advance(time, &mut { UNHEARD })?;
        }
        Ok(Present { run, time, seconds })
    }

    /// It leaves the present where it is.
    fn state_at(&mut self, time: f64) -> Result<Vec<u8>, Error> {
        let nearest = self.snapshots.at_or_before(time);
        if nearest.time == time {
            return Ok(nearest.state.clone());
        }
        let kept = self.present.take_if(|present| present.time != time);
        let state = self.seek(time, None, None).and_then(|()| {
            let present = self.present.as_mut().expect("it has been sought");
            let is_there = present.time == time || present.run.has_ended();
            if is_there { state_of(&mut present.run) } else { Err(RunError::Interrupted(time)) }
        });
        self.present = kept.or(self.present.take());
        state.map_err(|error| self.model().explain(error))
    }

    /// Runs the `at end` records of a run that has ended.
    pub(crate) fn finish(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        let time = self.last_instant();
        let Err(error) = self.run()?.finish(sink) else { return Ok(()) };
        self.present = None;
        self.go_to(time, None, None)?;
        Err(self.model().explain(error))
    }

    /// Goes on from the last instant with other parameters, and forgets what came after it.
    pub(crate) fn branch(&mut self, model: &Model) -> Result<(), Error> {
        let time = self.last_instant();
        let earlier = self.versions.partition_point(|version| version.from < time);
        if time < 0.0 || earlier >= MOST_VERSIONS {
            return Err(Error::input("This run can take no change now.", "Start it anew."));
        }
        let mut state = self.state_at(time)?;
        changes::adapt(&mut state, self.model().compiled(), model.compiled())?;
        self.versions.truncate(earlier);
        self.versions.push(Version::new(time, model.clone()));
        self.snapshots.forget_from(time);
        let seconds = self.snapshots.at_or_before(time).seconds;
        let seconds = self.present.take().map_or(seconds, |present| present.seconds);
        (self.held, self.furthest) = (None, time);
        self.present = Some(self.restore(time, &state, seconds).map_err(|it| model.explain(it))?);
        Ok(())
    }
}
