//! For `auto`: decides for each ask of one method whether it runs by territory, by timing both ways.
//!
//! It never reads a clock.

use crate::engines::chooser::{LOSS_SHARE, START_SECONDS, Slice};

/// The share of the time so far that the first trial may lose.
const FIRST_LOSS_SHARE: f64 = 0.06;
/// An ask with this many turns is worth a trial before anything is known.
const MANY_TURNS: usize = 10_000;
/// A shorter ask cannot pay for the workers' meetings.
const SHORTEST_ASK: f64 = 50e-6;
/// A trial goes on until its asks have taken this long.
const TRIAL_SECONDS: f64 = 1e-3;
/// About what it takes to list and sort one turn.
pub(super) const PLANNING_SECONDS: f64 = 10e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    InOrder,
    ByTerritory,
    /// The same, but to be finished in order if a turn takes longer than it does that way. If that
    /// is not known, some are first run in order to find out.
    OnProbation(Option<f64>),
}

#[derive(Default)]
pub(super) struct Trials {
    /// The seconds that a turn takes in order, and by territory.
    paces: [Option<f64>; 2],
    /// As an index into those.
    incumbent: usize,
    /// The asks of the trial in progress: all, and those after the first.
    trial: Option<[Slice; 2]>,
    /// Seconds since the last trial, and what the last trial of territories lost.
    waited: f64,
    loss: f64,
}

impl Trials {
    /// `set_up` is what a first ask by territory would take besides, in seconds. `crowding` finds
    /// out what it would lose to other programs.
    pub fn choose(
        &mut self,
        turns: usize,
        workers: usize,
        set_up: f64,
        crowding: impl Fn() -> f64,
    ) -> Way {
        let is_due = |extra| self.is_due(turns as f64, workers as f64, extra);
        if self.trial.is_none() && is_due(set_up) && is_due(set_up + crowding()) {
            self.trial = Some(Default::default());
        }
        match (self.incumbent, self.trial) {
            (0, Some(_)) => Way::OnProbation(self.paces[0]),
            (1, None) => Way::ByTerritory,
            _ => Way::InOrder,
        }
    }

    fn is_due(&self, turns: f64, workers: f64, set_up: f64) -> bool {
        match (self.incumbent, self.paces) {
            (1, [Some(in_order), Some(shared)]) => {
                (in_order / shared - 1.0).clamp(0.03, workers) * shared * turns
                    < LOSS_SHARE * self.waited
            }
            (_, [Some(in_order), shared]) => {
                let least = START_SECONDS + set_up + turns * (PLANNING_SECONDS + in_order / 16.0);
                let share = if shared.is_some() { LOSS_SHARE } else { FIRST_LOSS_SHARE };
                in_order * turns > SHORTEST_ASK && self.loss.max(least) < share * self.waited
            }
            _ => turns >= MANY_TURNS as f64 && set_up < turns * PLANNING_SECONDS,
        }
    }

    /// Takes what a turn was found to take in order, on probation.
    pub fn learn(&mut self, pace: f64) {
        self.paces[0] = Some(pace);
    }

    /// Takes the ask that has just run, and whether it has failed its probation.
    pub fn note(&mut self, ask: Slice, has_failed: bool) {
        let Some([whole, warm]) = &mut self.trial else {
            let pace = self.paces[self.incumbent].get_or_insert(ask.pace());
            *pace += (ask.pace() - *pace) * (ask.seconds / TRIAL_SECONDS).clamp(0.1, 0.5);
            self.waited += ask.seconds;
            return;
        };
        if whole.events > 0.0 {
            warm.add(ask);
        }
        whole.add(ask);
        if whole.seconds < TRIAL_SECONDS && !has_failed {
            return;
        }
        self.paces[1 - self.incumbent] =
            Some(if warm.events > 0.0 { warm.pace() } else { whole.pace() });
        if let [Some(in_order), Some(shared)] = self.paces {
            if self.incumbent == 0 {
                self.loss = whole.seconds - whole.events * in_order;
            }
            // Leaving the other cores free is worth a little.
            self.incumbent = usize::from(!has_failed && shared * 1.05 < in_order);
        }
        self.trial = None;
        self.waited = 0.0;
    }

    /// The speed by territory, as a ratio to that in order.
    pub fn verdict(&self) -> Option<f64> {
        Some(self.paces[0]? / self.paces[1]?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays 2,000 asks of a millisecond or so, and gives their speed as a ratio to the best.
    fn share_of_best(speed_up: impl Fn(usize) -> f64) -> f64 {
        let mut trials = Trials::default();
        let (mut spent, mut least) = (0.0, 0.0);
        for index in 0..2000 {
            let shared = 1e-3 / speed_up(index);
            let seconds =
                if trials.choose(5000, 2, 0.0, || 0.0) == Way::InOrder { 1e-3 } else { shared };
            trials.note(Slice { events: 5000.0, seconds }, false);
            spent += seconds;
            least += shared.min(1e-3);
        }
        least / spent
    }

    #[test]
    fn settles_on_the_faster_way_and_follows_a_change() {
        for speed_up in [0.1, 0.8, 1.2, 1.9] {
            assert!(share_of_best(|_| speed_up) > 0.97, "{speed_up}");
        }
        assert!(share_of_best(|index| if (600..1200).contains(&index) { 0.4 } else { 1.9 }) > 0.93);
    }
}
