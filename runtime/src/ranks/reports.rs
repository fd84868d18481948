//! What the ranks tell rank 0 once they have carried out an order.

use super::LocalRank;
use super::wire::{packed, put, take};
use crate::base::event::Key;
use crate::base::exact_sum::ExactSum;
use crate::driver::Summary;
use crate::engines::EventScheduler;
use crate::output::Output;
use abmc_system::peak_memory;

impl LocalRank<'_> {
    /// Hands outputs and shares of tallies to rank 0, which so has all totals. Gives it every
    /// rank's `more`.
    pub fn report(&mut self, more: Vec<u8>) -> Vec<Vec<u8>> {
        let mut own = Vec::new();
        let busy = std::mem::take(&mut self.load.busy);
        self.load.note(0, busy);
        if !self.peers.is_root() {
            let earliest = std::mem::replace(&mut self.mail.earliest, f64::INFINITY);
            put(&mut own, &(earliest, busy, std::mem::take(&mut self.outputs)));
            self.give_up_tallies(&mut own);
        }
        own.extend(more);
        let mut reports = self.peers.gather(own);
        for (rank, report) in reports.iter_mut().enumerate().skip(1) {
            let input = &mut report.as_slice();
            let (earliest, busy, outputs): (f64, f64, Vec<(Key, Output)>) = take(input);
            self.load.note(rank, busy);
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
        let agents = self.world.program.agents.iter().map(|kind| kind.population);
        let links = self.world.program.links.iter().map(|kind| kind.count);
        counters.chain(agents.chain(links).map(|offset| (offset, false)))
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
    pub fn sum_up(&mut self, scheduler: &mut EventScheduler) -> Vec<Summary> {
        let traffic = self.peers.take_traffic();
        self.bring_events_home(scheduler.engine());
        let own = Summary::of(self.world, scheduler, self.step_figures());
        let own = Summary {
            traffic,
            turns: self.turns.figures,
            regions_given: self.load.regions_given,
            peak_memory: peak_memory(),
            ..own
        };
        self.peers
            .gather(packed(&own))
            .iter()
            .map(|summary| take(&mut summary.as_slice()))
            .collect()
    }
}
