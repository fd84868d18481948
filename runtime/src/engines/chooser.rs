//! Chooses the engine by measuring: now and then another gets a short trial, and the faster stays.
//!
//! Trials are spaced so that what they lose is a small share of the run. It never reads a clock.

use crate::options::Engine;

/// The share of a run's time that one engine's failed trials may lose.
pub(super) const LOSS_SHARE: f64 = 0.015;
/// The same for its first trials, which may draw on the time that the run is expected to take.
const FIRST_LOSS_SHARE: f64 = 0.03;
const EARLY_TRIALS: u32 = 2;
/// A trial is a slice to warm up, and then this many that count.
const TRIAL_SLICES: u32 = 3;
/// A trial ends early if it is slower than this, as a ratio.
const HOPELESS: f64 = 0.6;
/// Seconds to start the threads and wake them.
pub(super) const START_SECONDS: f64 = 150e-6;

/// How long a slice lasts, after so many seconds.
pub(super) fn slice_seconds(clock: f64) -> f64 {
    (clock / 32.0).clamp(0.4e-3, 8e-3)
}

/// A stretch of running.
#[derive(Clone, Copy, Default)]
pub(super) struct Slice {
    pub events: f64,
    pub seconds: f64,
}

impl Slice {
    fn rate(self) -> f64 {
        self.events / self.seconds
    }

    /// The seconds that each took.
    pub fn pace(self) -> f64 {
        self.seconds / self.events
    }

    pub fn add(&mut self, other: Self) {
        self.events += other.events;
        self.seconds += other.seconds;
    }
}

/// What is known about the rest of the run.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// The share of the simulated time that has passed, if the end is known.
    pub progress: Option<f64>,
    /// What it takes to hand the pending events to another engine.
    pub switch_seconds: f64,
    /// What more threads would lose to other programs, at the least.
    pub crowding_seconds: f64,
}

struct Candidate {
    engine: Engine,
    /// Events, turns or steps that take fewer seconds cannot pay for what it spends on each.
    shortest: f64,
    /// Its events a second when it last ran.
    rate: f64,
    trials: u32,
    /// What its last trial lost, or its next would, and when that was.
    loss: f64,
    tried_at: f64,
}

struct Trial {
    candidate: usize,
    slices: u32,
    whole: Slice,
    warm: Slice,
}

pub(super) struct Chooser {
    /// The first is `sequential`.
    candidates: Vec<Candidate>,
    incumbent: usize,
    /// The incumbent's latest slices, the older ones fading.
    recent: Slice,
    /// All slices of `sequential` as the incumbent.
    in_order: Slice,
    trial: Option<Trial>,
    clock: f64,
    /// The best that a parallel engine did in its last trial, as a ratio to `sequential`.
    pub last_verdict: Option<(Engine, f64)>,
}

impl Chooser {
    /// Each engine comes with the seconds that the shortest events worth its while would take.
    pub fn new(parallel: &[(Engine, f64)]) -> Self {
        let candidate = |&(engine, shortest)| Candidate {
            engine,
            shortest,
            rate: 0.0,
            trials: 0,
            loss: 0.0,
            tried_at: 0.0,
        };
        Self {
            candidates: [(Engine::Sequential, 0.0)].iter().chain(parallel).map(candidate).collect(),
            incumbent: 0,
            recent: Slice::default(),
            in_order: Slice::default(),
            trial: None,
            clock: 0.0,
            last_verdict: None,
        }
    }

    /// Makes an engine's next trial as early as a first one, because it should now do better.
    pub fn reconsider(&mut self, engine: Engine) {
        for candidate in self.candidates.iter_mut().filter(|candidate| candidate.engine == engine) {
            candidate.trials = EARLY_TRIALS - 1;
            candidate.loss = 0.0;
        }
    }

    /// Whether the events are too short for an engine that is not running.
    pub fn rules_out(&self, engine: Engine) -> bool {
        self.candidates[self.incumbent].engine != engine
            && self
                .candidates
                .iter()
                .any(|it| it.engine == engine && self.in_order.pace() < it.shortest)
    }

    pub fn is_on_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// Takes the slice that has just run, and gives the engine for the next.
    pub fn next(&mut self, slice: Slice, outlook: Outlook) -> Engine {
        self.clock += slice.seconds;
        match self.trial.take() {
            Some(trial) => self.judge(trial, slice, outlook),
            None => {
                self.recent = Slice {
                    events: self.recent.events * 0.75,
                    seconds: self.recent.seconds * 0.75,
                };
                self.recent.add(slice);
                if self.incumbent == 0 {
                    self.in_order.add(slice);
                }
                self.candidates[self.incumbent].rate = self.recent.rate();
                let due =
                    (0..self.candidates.len()).find(|&index| self.is_due(index, slice, outlook));
                self.trial = due.map(|candidate| Trial {
                    candidate,
                    slices: 0,
                    whole: Slice::default(),
                    warm: Slice::default(),
                });
            }
        }
        self.candidates[self.trial.as_ref().map_or(self.incumbent, |trial| trial.candidate)].engine
    }

    fn is_due(&self, index: usize, slice: Slice, outlook: Outlook) -> bool {
        let Candidate { engine, rate, trials, loss, tried_at, .. } = self.candidates[index];
        if index == self.incumbent || self.rules_out(engine) {
            return false;
        }
        // Our own helpers look like a crowd.
        let start =
            START_SECONDS + if self.incumbent == 0 { outlook.crowding_seconds } else { 0.0 };
        let expected_loss = loss.max(2.0 * outlook.switch_seconds + start + slice.seconds / 4.0);
        let left = outlook.progress.map_or(self.clock, |share| self.clock * (1.0 / share - 1.0));
        let waited = self.clock - tried_at;
        if expected_loss > left / 10.0 {
            false
        } else if self.incumbent != 0 && rate > 1.3 * self.recent.rate() {
            // The incumbent has slowed down, perhaps because something else wants the cores.
            waited > 20.0 * outlook.switch_seconds
        } else if trials < EARLY_TRIALS {
            expected_loss < FIRST_LOSS_SHARE * (waited + left.min(4.0 * waited))
        } else {
            expected_loss < LOSS_SHARE * waited
        }
    }

    fn judge(&mut self, mut trial: Trial, slice: Slice, outlook: Outlook) {
        trial.whole.add(slice);
        if trial.slices > 0 {
            trial.warm.add(slice);
        }
        trial.slices += 1;
        let measured = if trial.slices == 1 { slice } else { trial.warm };
        let rate = measured.rate();
        let standard = self.recent.rate();
        let least = if trial.slices == 1 { HOPELESS / 3.0 } else { HOPELESS };
        // Once the switch is paid for, a close contest is worth a longer look.
        let is_close = (0.8..1.25).contains(&(rate / standard))
            && trial.whole.seconds < (10.0 * outlook.switch_seconds).min(self.clock / 4.0);
        if (trial.slices <= TRIAL_SLICES || is_close) && rate >= least * standard {
            self.trial = Some(trial);
            return;
        }
        let mut winner = self.incumbent;
        let mut loser = trial.candidate;
        let mut loss = trial.whole.seconds - trial.whole.events / standard;
        self.candidates[loser].rate = rate;
        // Leaving the other cores free is worth a little.
        if rate > standard * if trial.candidate == 0 { 0.98 } else { 1.05 } {
            (winner, loser, self.recent) = (loser, winner, measured);
            loss = trial.whole.seconds * (1.0 - standard / rate);
        }
        if let (0, parallel) | (parallel, 0) = (winner, loser) {
            let ratio = self.candidates[parallel].rate / self.candidates[0].rate;
            let engine = self.candidates[parallel].engine;
            if self.last_verdict.is_none_or(|(last, best)| last == engine || ratio > best) {
                self.last_verdict = Some((engine, ratio));
            }
        }
        let loser = &mut self.candidates[loser];
        loser.loss = loss.max(0.0) + 2.0 * outlook.switch_seconds;
        loser.tried_at = self.clock;
        loser.trials += 1;
        self.incumbent = winner;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays ten seconds in which each engine has the rate given for that time, and gives the
    /// events done as a ratio to those of always having the best.
    fn share_of_best(rates: impl Fn(f64) -> [f64; 3]) -> f64 {
        let mut chooser = Chooser::new(&[(Engine::TimeWarp, 0.0), (Engine::RegionLock, 0.0)]);
        let mut engine = Engine::Sequential;
        let mut done = 0.0;
        let mut best = 0.0;
        for clock in (0..2000).map(|slice| f64::from(slice) * 0.005) {
            let index =
                chooser.candidates.iter().position(|candidate| candidate.engine == engine).unwrap();
            let events = rates(clock)[index] * 0.005;
            done += events;
            best += rates(clock).into_iter().fold(0.0, f64::max) * 0.005;
            engine = chooser.next(
                Slice { events, seconds: 0.005 },
                Outlook { progress: None, switch_seconds: 1e-3, crowding_seconds: 0.0 },
            );
        }
        done / best
    }

    #[test]
    fn settles_on_the_fastest() {
        for rates in [[1e5, 1e3, 1e3], [1e6, 1.9e6, 1.2e6], [1e5, 5e4, 1.8e5]] {
            assert!(share_of_best(|_| rates) > 0.95, "{rates:?}");
        }
    }

    #[test]
    fn a_short_run_risks_no_trial_on_a_crowded_machine_or_with_short_events() {
        let is_tried = |shortest, crowding_seconds| {
            let mut chooser = Chooser::new(&[(Engine::Tiles, shortest)]);
            let outlook = Outlook { progress: None, switch_seconds: 0.0, crowding_seconds };
            let slice = Slice { events: 10.0, seconds: 1e-3 };
            (0..30).any(|_| chooser.next(slice, outlook) == Engine::Tiles)
        };
        assert!(is_tried(50e-6, 0.0));
        assert!(!is_tried(50e-6, 4e-3));
        assert!(!is_tried(200e-6, 0.0));
    }

    #[test]
    fn leaves_an_engine_that_slows_down_and_returns_when_it_recovers() {
        let busy_for_a_while =
            |clock| [1e6, if (3.0..6.0).contains(&clock) { 1e5 } else { 1.9e6 }, 1e5];
        assert!(share_of_best(busy_for_a_while) > 0.9);
    }
}
