//! Carries out what the page asks for.

use std::collections::VecDeque;
use std::time::Duration;

use abmc_runtime::Options;
use abmc_runtime::abi::Kind;
use abmc_runtime::frames::Frames;
use serde::Deserialize;
use serde_json::Value;

use super::files::WatchedFiles;
use super::replies;
use super::rows::LiveRows;
use crate::cancellation::Cancellation;
use crate::error::Error;
use crate::model::Model;
use crate::source::Source;
use crate::timeline::Timeline;

/// A click may be on a frame that others have followed.
const FRAMES_REMEMBERED: usize = 4;
/// For one frame of play.
const PATIENCE: Duration = Duration::from_millis(25);

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "snake_case")]
pub(super) enum Command {
    Look,
    /// Goes towards a time, or the end, for as long as a frame may take.
    Play {
        time: Option<f64>,
    },
    Go {
        time: f64,
    },
    Instant {
        forward: bool,
    },
    Event {
        forward: bool,
    },
    Set {
        name: String,
        value: String,
        restarts: bool,
    },
    Restart {
        seed: String,
    },
    Reload,
    /// Names what a mark of a layer stands for, or without a layer a region of a map.
    Pick {
        frame: u64,
        map: usize,
        layer: Option<usize>,
        index: usize,
    },
    Why {
        name: String,
        depth: Option<u32>,
    },
}

#[derive(Deserialize)]
pub(super) struct Request {
    pub command: Command,
    /// That of the maps which the page has.
    #[serde(default)]
    pub generation: u64,
    /// The entity that it follows.
    #[serde(default)]
    pub selected: Option<String>,
    /// These cost more than a frame of play should.
    #[serde(default)]
    pub wants_charts: bool,
    #[serde(default)]
    pub wants_digest: bool,
}

pub(super) struct Session {
    pub timeline: Timeline,
    pub options: Options,
    pub rows: LiveRows,
    pub frames: Frames,
    /// Counts the runs that it has started.
    pub generation: u64,
    /// The numbers of the latest frames, and the ids of their marks.
    pub recent_frames: VecDeque<(u64, Vec<Vec<i64>>)>,
    /// Why the file as it was last saved is not what runs.
    pub file_error: Option<String>,
    pub cancellation: Cancellation,
    pub files: WatchedFiles,
}

/// What one command has to say, besides the state.
#[derive(Default)]
pub(super) struct Outcome {
    pub error: Option<String>,
    pub notice: Option<String>,
    pub is_behind: bool,
    pub picked: Option<String>,
    pub why: Value,
}

fn start(
    model: &Model,
    options: &Options,
    cancellation: &Cancellation,
) -> Result<(Timeline, LiveRows), Error> {
    let mut rows = LiveRows::new(model.tables().len());
    Ok((Timeline::new(model, options, cancellation, Some(&mut rows))?, rows))
}

impl Session {
    pub fn new(model: &Model, options: &Options) -> Result<Self, Error> {
        let (cancellation, files) = (Cancellation::default(), WatchedFiles::default());
        files.add(model.source());
        let (timeline, rows) = start(model, options, &cancellation)?;
        Ok(Self {
            timeline,
            options: options.clone(),
            rows,
            frames: Frames::default(),
            generation: 1,
            recent_frames: VecDeque::new(),
            file_error: None,
            cancellation,
            files,
        })
    }

    pub fn answer(&mut self, request: &Request) -> Result<Value, Error> {
        self.cancellation.reset();
        let mut outcome = Outcome::default();
        if let Err(error) = self.carry_out(&request.command, &mut outcome) {
            if !self.rows.is_at_end {
                self.rows.forget_after(self.timeline.furthest());
            }
            outcome.error = Some(error.explanation());
        }
        self.cancellation.reset();
        let time = self.timeline.time();
        let drawn = self.timeline.run()?.draw_now(&mut self.frames, time);
        drawn.map_err(|error| self.timeline.model().explain(error))?;
        let number = self.recent_frames.back().map_or(0, |(last, _)| last + 1);
        self.recent_frames.push_back((number, self.frames.ids.clone()));
        self.recent_frames.drain(..self.recent_frames.len().saturating_sub(FRAMES_REMEMBERED));
        replies::state(self, request, outcome)
    }

    fn carry_out(&mut self, command: &Command, outcome: &mut Outcome) -> Result<(), Error> {
        let Self { timeline, rows, .. } = self;
        let reachable = |time: f64| timeline.last_change_by(time.clamp(0.0, f64::MAX));
        match *command {
            Command::Look if timeline.furthest() < 0.0 => timeline.go_to(0.0, None, Some(rows))?,
            Command::Look => {}
            Command::Play { time } => {
                let time = reachable(time.unwrap_or(f64::MAX));
                if time > timeline.time_of_rows() {
                    timeline.go_to(time, Some(PATIENCE), Some(rows))?;
                    outcome.is_behind = timeline.time_of_rows() < time;
                }
            }
            Command::Go { time } => timeline.go_to(reachable(time), None, Some(rows))?,
            Command::Instant { forward } => timeline.step_by_instant(forward, Some(rows))?,
            Command::Event { forward: true } => timeline.step_forward(Some(rows))?,
            Command::Event { forward: false } => timeline.step_backward()?,
            Command::Set { ref name, ref value, restarts } => {
                outcome.notice = self.set(name, value, restarts)?
            }
            Command::Restart { ref seed } => {
                let wrong = |_| {
                    Error::input(format!("`{seed}` is no seed."), "Give a whole number, 0 or more.")
                };
                let model = timeline.model().clone();
                self.restart(&model, seed.trim().parse().map_err(wrong)?)?
            }
            Command::Reload => outcome.notice = self.reload()?,
            Command::Pick { frame, map, layer, index } => {
                let entity = self.entity_at(frame, map, layer, index);
                outcome.picked = entity.map(|(kind, id)| self.timeline.program().spell(kind, id));
            }
            Command::Why { ref name, depth } => {
                outcome.why = replies::why(&timeline.why(name, depth)?, timeline.model())?
            }
        }
        if self.timeline.has_ended() && !std::mem::replace(&mut self.rows.is_at_end, true) {
            self.timeline.finish(&mut self.rows)?;
        }
        Ok(())
    }

    /// If it cannot be set up, the old run stays.
    fn restart(&mut self, model: &Model, seed: u64) -> Result<(), Error> {
        let mut options = self.options.clone();
        options.seed = seed;
        (self.timeline, self.rows) = start(model, &options, &self.cancellation)?;
        (self.options, self.frames) = (options, Frames::default());
        self.generation += 1;
        self.recent_frames.iter_mut().for_each(|(_, ids)| ids.clear());
        self.files.add(model.source());
        self.timeline.go_to(0.0, None, Some(&mut self.rows))
    }

    /// Says why, if it has restarted against the user's wish.
    fn set(&mut self, name: &str, value: &str, restarts: bool) -> Result<Option<String>, Error> {
        let mut source = self.timeline.model().source().sibling();
        source.settings.retain(|(known, _)| known != name);
        let model = Model::compile(source.set(name, value))?;
        let is_for_set_up =
            model.parameters().iter().any(|it| it.name == name && it.is_only_for_set_up);
        let obstacle = match () {
            _ if restarts || self.timeline.time() == 0.0 => None,
            _ if is_for_set_up => Some(format!("Only the set-up reads `{name}`.")),
            _ => match self.timeline.branch(&model) {
                Err(refusal) => Some(refusal.to_string()),
                Ok(()) => {
                    self.rows.forget_after(self.timeline.furthest());
                    // It may have another graph, or another range of colours.
                    (self.frames, self.generation) = (Frames::default(), self.generation + 1);
                    return Ok(None);
                }
            },
        };
        self.restart(&model, self.options.seed)?;
        Ok(obstacle.map(|obstacle| format!("{obstacle} So the run has started anew.")))
    }

    fn reload(&mut self) -> Result<Option<String>, Error> {
        self.files.mark_all();
        let generation = self.generation;
        let loaded = self.compile_again().and_then(|model| self.restart(&model, self.options.seed));
        // An error at time 0 is the new run's own.
        let has_started = self.generation != generation;
        self.file_error = loaded.as_ref().err().filter(|_| !has_started).map(Error::explanation);
        if has_started {
            loaded.map(|()| Some("The model has been loaded anew.".to_owned()))
        } else {
            Ok(None)
        }
    }

    /// It keeps those settings that the new text still takes.
    fn compile_again(&self) -> Result<Model, Error> {
        let old = self.timeline.model().source();
        let mut source = Source::file(&old.name)?;
        let plain = source.sibling();
        source.settings.clone_from(&old.settings);
        let compiled = Model::compile(source);
        self.files.add(&plain);
        compiled.or_else(|error| {
            let model = Model::compile(plain).map_err(|_| error)?;
            let keep = |model: Model, setting| model.with_settings([setting]).unwrap_or(model);
            Ok(old.settings.iter().cloned().fold(model, keep))
        })
    }

    fn entity_at(
        &self,
        frame: u64,
        map: usize,
        layer: Option<usize>,
        index: usize,
    ) -> Option<(Kind, i64)> {
        let Some(layer) = layer else {
            let map = self.frames.maps.get(map)?;
            return Some((Kind::Region(map.kind?), (*map.regions.get(index)?).into()));
        };
        let (_, ids) = self.recent_frames.iter().find(|(number, _)| *number == frame)?;
        let id = ids.get(layer)?.get(index).filter(|&&id| id >= 0)?;
        Some((self.timeline.program().drawings[layer].kind, *id))
    }
}
