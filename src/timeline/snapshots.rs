//! Saved states of one run, spread evenly over the time that it takes, within a budget of memory.

use std::time::Instant;

use abmc_runtime::RunError;
use abmc_runtime::base::budget::memory_limit;

use super::{Present, state_of};

const MOST_BYTES: u64 = 512 << 20;
/// It takes no more than this share of the memory that there is.
const SHARE_OF_MEMORY: u64 = 4;
const MOST_SNAPSHOTS: usize = 1000;
/// In seconds of running. A slow snapshot makes the next wait `PAYBACK` times as long as it took.
const LEAST_GAP: f64 = 0.1;
const PAYBACK: f64 = 10.0;

pub(super) struct Snapshot {
    pub time: f64,
    pub state: Vec<u8>,
    pub seconds: f64,
}

pub(super) struct Snapshots {
    /// By time. The first is that of the set-up, and stays.
    all: Vec<Snapshot>,
    most_bytes: usize,
    gap: f64,
}

impl Snapshots {
    pub fn new(max_memory: Option<u64>) -> Self {
        let share = memory_limit(max_memory).map_or(MOST_BYTES, |limit| limit / SHARE_OF_MEMORY);
        Self { all: Vec::new(), most_bytes: share.min(MOST_BYTES) as usize, gap: LEAST_GAP }
    }

    fn count_up_to(&self, time: f64) -> usize {
        self.all.partition_point(|snapshot| snapshot.time <= time)
    }

    pub fn at_or_before(&self, time: f64) -> &Snapshot {
        &self.all[self.count_up_to(time).max(1) - 1]
    }

    /// Where it has run before, those that are there suffice.
    pub fn seconds_until_due(&self, present: &Present) -> f64 {
        let last = self.all.last().expect("the first stays");
        if present.time <= last.time { self.gap } else { last.seconds + self.gap - present.seconds }
    }

    pub fn take(&mut self, present: &mut Present) -> Result<(), RunError> {
        let started = Instant::now();
        let state = state_of(&mut present.run)?;
        self.gap = LEAST_GAP.max(PAYBACK * started.elapsed().as_secs_f64());
        self.all.push(Snapshot { time: present.time, state, seconds: present.seconds });
        while self.all.len() > MOST_SNAPSHOTS || self.bytes() > self.most_bytes {
            // The one whose loss leaves the shortest stretch to run again.
            let stretch = |index: &usize| self.all[index + 1].seconds - self.all[index - 1].seconds;
            let inner = (1..self.all.len() - 1).min_by(|a, b| stretch(a).total_cmp(&stretch(b)));
            let Some(index) = inner else { break };
            self.all.remove(index);
        }
        Ok(())
    }

    pub fn forget_from(&mut self, time: f64) {
        self.all.truncate(self.count_up_to(time.next_down()));
    }

    fn bytes(&self) -> usize {
        self.all.iter().map(|snapshot| snapshot.state.len()).sum()
    }
}
