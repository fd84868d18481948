//! Decides how far a round may speculate.

use super::Round;
use super::shard::Commit;
use crate::base::event::Key;
use crate::base::random::mix;
use crate::world::World;

/// Events per worker and round. The largest keeps a worker's log in its second-level cache.
const BUDGETS: (f64, f64) = (16.0, 2048.0);
/// Shares of undone events below which the budget grows, and above which it shrinks.
const TOLERANCE: (f64, f64) = (0.03, 0.1);
/// With fewer events per worker than this within the lookahead, safe rounds would mostly wait.
const FEWEST_IN_SAFE_ROUND: f64 = 128.0;

pub(super) struct Optimism {
    workers: usize,
    budget: f64,
    /// The simulated time in which a budget of events is expected.
    span: f64,
    /// The least delay with which an event can affect another region, as far as that can be used.
    lookahead: f64,
    /// The events per worker that the lookahead held in the last round.
    within_lookahead: f64,
    /// Ranks could not agree in time to end a safe round early.
    is_on_cluster: bool,
    /// Whether safe rounds come, and end early, at random.
    is_hostile: bool,
    round: u64,
    start: f64,
    /// Whether the round's horizon was the driver's limit rather than our choice.
    is_clipped: bool,
}

impl Optimism {
    pub fn new(world: &World, workers: usize) -> Self {
        let ranks = world.partition.ranks;
        let handlers = world.program.handlers.iter();
        let lookahead = handlers.map(|handler| handler.lookahead).fold(f64::INFINITY, f64::min);
        Self {
            workers: workers * ranks,
            lookahead,
            is_on_cluster: ranks > 1,
            within_lookahead: 0.0,
            is_hostile: world.is_hostile,
            budget: 256.0,
            span: f64::INFINITY,
            round: 0,
            start: 0.0,
            is_clipped: false,
        }
    }

    pub fn plan(&mut self, earliest: f64, limit: f64) -> Round {
        self.round += 1;
        self.start = earliest;
        let last_safe = (earliest + self.lookahead).next_down();
        let pays = if self.is_hostile {
            !mix(self.round).is_multiple_of(4)
        } else {
            self.within_lookahead >= FEWEST_IN_SAFE_ROUND && self.span.is_finite()
        };
        let is_safe = pays && last_safe >= earliest;
        let limit = if is_safe { limit.min(last_safe) } else { limit };
        self.is_clipped = earliest + self.span >= limit;
        Round {
            number: self.round,
            horizon: Key::end_of((earliest + self.span).min(limit)),
            is_safe,
            capacity: if is_safe && self.is_on_cluster {
                usize::MAX
            } else if is_safe && self.is_hostile {
                1 + mix(!self.round) as usize % 16
            } else {
                self.budget as usize * 3 + 256
            },
        }
    }

    pub fn review(&mut self, commit: &Commit) {
        let deliveries = commit.deliveries.max(1) as f64;
        let waste = commit.speculation.undone as f64 / deliveries;
        if waste > TOLERANCE.1 {
            self.budget = (self.budget.min(deliveries / self.workers as f64) * 0.7).max(BUDGETS.0);
        } else if waste < TOLERANCE.0 {
            self.budget = (self.budget * 1.2).min(BUDGETS.1);
        }
        let wanted = self.budget * self.workers as f64 / deliveries;
        let elapsed = commit.earliest_pending - self.start;
        self.within_lookahead = deliveries / self.workers as f64 * self.lookahead / elapsed;
        if elapsed.is_finite() && !(self.is_clipped && wanted > 1.0) {
            self.span = elapsed * wanted.min(2.0);
        }
    }
}
