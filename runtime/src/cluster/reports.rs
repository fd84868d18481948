//! What the ranks tell rank 0 once they have carried out an order.

use serde::{Deserialize, Serialize};

use super::Node;
use super::wire::{packed, put, take};
use crate::allowance::peak_memory;
use crate::engines::{Account, Conductor, Speculation};
use crate::event::Key;
use crate::output::Output;
use crate::report::RankReport;
use crate::world::{ExactSum, World};

/// What one rank did in the whole run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Summary {
    pub digest: u64,
    pub speculation: Speculation,
    pub worker_events: Vec<u64>,
    pub rebindings: u64,
    /// All tasks of steps, and those that its helpers ran.
    pub tiles: [u64; 2],
    traffic: [u64; 2],
    peak_memory: u64,
}

impl Summary {
    pub fn of(world: &World, conductor: &mut Conductor) -> Self {
        let (mut digest, account) = (world.digest_of_part(), conductor.account());
        conductor.engine().each_pending(&mut |event| {
            digest =
                digest.wrapping_add(if world.is_live(event) { world.hash_event(event) } else { 0 });
        });
        let Account { speculation, worker_events, rebindings, .. } = account;
        Self {
            digest,
            speculation,
            worker_events,
            rebindings,
            tiles: [0; 2],
            traffic: [0; 2],
            peak_memory: 0,
        }
    }

    pub fn for_report(&self) -> RankReport {
        let [messages_sent, bytes_sent] = self.traffic;
        RankReport {
            events: self.worker_events.iter().sum(),
            tiles: self.tiles[0],
            messages_sent,
            bytes_sent,
            peak_memory: self.peak_memory,
        }
    }
}

impl Node<'_> {
    /// Hands outputs and shares of tallies to rank 0, which so has all totals. Gives it every
    /// rank's `more`.
    pub fn report(&mut self, more: Vec<u8>) -> Vec<Vec<u8>> {
        let mut own = Vec::new();
        if !self.link.is_root() {
            let earliest = std::mem::replace(&mut self.mail.earliest, f64::INFINITY);
            put(&mut own, &(earliest, std::mem::take(&mut self.outputs)));
            self.give_up_tallies(&mut own);
        }
        own.extend(more);
        let mut reports = self.link.gather(own);
        for report in reports.iter_mut().skip(1) {
            let input = &mut report.as_slice();
            let (earliest, outputs): (f64, Vec<(Key, Output)>) = take(input);
            self.mail.earliest = self.mail.earliest.min(earliest);
            self.outputs.extend(outputs);
            self.add_tallies(input);
            *report = input.to_vec();
        }
        reports
    }

    /// The offset of each tally, and whether it is an exact sum.
    fn tallies(&self) -> impl Iterator<Item = (usize, bool)> {
        let counters =
            self.world.program.counters.iter().map(|counter| (counter.offset, counter.is_float));
        counters.chain(self.world.program.agents.iter().map(|kind| (kind.population, false)))
    }

    fn give_up_tallies(&self, out: &mut Vec<u8>) {
        for (offset, is_float) in self.tallies() {
            if is_float {
                put(out, &self.world.exact_tally(offset).to_words());
                self.world.shares(offset).for_each(|share| share.set(ExactSum::ZERO));
            } else {
                put(out, &self.world.tally(offset));
                self.world.shares(offset).for_each(|share| share.set(0_i128));
            }
        }
    }

    fn add_tallies(&self, input: &mut &[u8]) {
        for (offset, is_float) in self.tallies() {
            let share = self.world.tallies_of(0).at(offset);
            if is_float {
                let more = ExactSum::from_words(&take::<Vec<i64>>(input)).expect("it was a sum");
                share.update(|sum: &mut ExactSum| sum.merge(more));
            } else {
                share.set(share.get::<i128>().wrapping_add(take(input)));
            }
        }
    }

    /// All ranks do this together when the run has ended, and rank 0 gets the summaries.
    pub fn sum_up(&mut self, conductor: &mut Conductor) -> Vec<Summary> {
        let traffic = self.link.take_traffic();
        self.bring_events_home(conductor.engine());
        let tiles = self.tile_account();
        let own = Summary {
            tiles: [tiles.tasks, tiles.by_helpers],
            traffic,
            peak_memory: peak_memory(),
            ..Summary::of(self.world, conductor)
        };
        self.link.gather(packed(&own)).iter().map(|summary| take(&mut summary.as_slice())).collect()
    }
}
