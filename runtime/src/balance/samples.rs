//! Times a few events and notes whom they interact with, at a cost too small to notice.

use std::time::Instant;

use super::Tie;
use crate::base::random::mix;
use crate::execution::Sent;
use crate::world::World;

/// No more of one event's interactions of each sort than this are noted.
const MOST_TIES: usize = 64;

/// Sampled events, by the indices of regions among all.
#[derive(Default)]
pub(super) struct Batch {
    /// Where each ran, and for how many seconds.
    pub events: Vec<(u32, f32)>,
    pub ties: Vec<Tie>,
}

pub(crate) struct Sampler {
    /// The mean number of events from one sample to the next, or none if none is wanted.
    pub(super) gap: Option<u32>,
    countdown: u32,
    taken: u64,
    /// A binding is made from one half, and judged on the other. Otherwise it would fit the noise.
    pub(super) halves: [Batch; 2],
}

impl Default for Sampler {
    fn default() -> Self {
        Self { gap: None, countdown: 1, taken: 0, halves: Default::default() }
    }
}

impl Sampler {
    /// To be called before each event. Says whether it is time for a sample, or to look at the
    /// clock.
    #[inline(always)]
    pub fn counts_down(&mut self) -> bool {
        self.countdown -= 1;
        self.countdown == 0 && self.rewind()
    }

    /// The gaps vary, or they could fall in step with the model.
    #[cold]
    fn rewind(&mut self) -> bool {
        self.taken += 1;
        self.countdown = self.gap.map_or(64, |gap| 1 + mix(self.taken) as u32 % (2 * gap - 1));
        true
    }

    pub fn is_wanted(&self) -> bool {
        self.gap.is_some()
    }

    /// Notes an event that has just run.
    #[cold]
    pub fn note(
        &mut self,
        world: &World,
        started: Instant,
        from: u32,
        touched: impl Iterator<Item = u32>,
        sent: &[Sent],
    ) {
        let batch = &mut self.halves[self.taken as usize % 2];
        batch.events.push((from, started.elapsed().as_secs_f32()));
        let accesses =
            touched.take(MOST_TIES).map(|to| Tie { from, to, accesses: 1.0, messages: 0.0 });
        let targets = sent.iter().take(MOST_TIES).map(|sent| world.home_of(&sent.event));
        let messages = targets.map(|to| Tie { from, to, accesses: 0.0, messages: 1.0 });
        batch.ties.extend(accesses.chain(messages).filter(|tie| tie.to != from));
    }
}
