//! Safe rounds: those that end before anything that happens in them can affect another region.
//!
//! No event of such a round can prove premature, so it runs plain code and keeps no log.

use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Instant;

use super::Shared;
use super::shard::Shard;
use crate::allowance::BYTES_BETWEEN_LOOKS;
use crate::context::{Delivery, Guard};
use crate::engines::{PREFETCH_DISTANCE, SENT_BATCH, wait_until};
use crate::event::{Event, Key};
use crate::output::{Laps, Output};

/// Events that come after a run error never happen, so they must not keep the run from ending.
struct UnlessCut<'a, 'w> {
    shared: &'a Shared<'w>,
    event: &'a Event,
}

impl Guard for UnlessCut<'_, '_> {
    fn admit(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        true
    }

    fn may_continue(&mut self) -> bool {
        self.shared.is_within_horizon(self.event.key())
    }
}

impl Shared<'_> {
    pub(super) fn work_safely(&self, worker: usize) {
        let station = &self.stations[worker];
        let mut shard = station.lock();
        shard.take_delivery(station);
        // Events whose agents have moved on must follow them now, while no agent moves.
        if self.has_agent_events {
            let until = shard.round.horizon.time();
            shard.send_off_strangers(self, until);
            self.sorted.fetch_add(1, Release);
            wait_until(|| self.sorted.load(Acquire) == self.stations.len());
            shard.take_delivery(station);
        }
        if let Err(key) = shard.run_for_good(self) {
            self.cut_horizon(key);
        }
    }
}

impl Shard<'_> {
    /// Gives the key of the last event if the run is to end with an error.
    fn run_for_good(&mut self, shared: &Shared) -> Result<(), Key> {
        let (world, last) = (shared.world, self.round.horizon.time_bits);
        let (mut laps, mut unchecked) = (Laps::new(world.program.region_count()), 0);
        while let Some(&event) = self.queue.pop_if(|event| event.time_bits <= last) {
            if world.outgrows_cache
                && let Some(upcoming) = self.queue.upcoming(PREFETCH_DISTANCE)
            {
                world.prefetch_target(upcoming);
            }
            world.stall();
            let (home, sent_before) = (world.home_of(&event), self.context.sent.len());
            let sampled_at =
                (self.sampler.counts_down() && self.sampler.is_wanted()).then(Instant::now);
            match self.context.deliver_for_good(
                &event,
                home,
                &mut UnlessCut { shared, event: &event },
            ) {
                Delivery::Ran => {
                    self.commit.events += 1;
                    self.commit.last_event_time = event.time();
                }
                Delivery::Skipped => {}
                Delivery::Faulted | Delivery::Abandoned => return Err(event.key()),
            }
            self.commit.deliveries += 1;
            let sent = &self.context.sent[sent_before..];
            if let Some(started) = sampled_at {
                self.sampler.note(world, started, home, std::iter::empty(), sent);
            }
            if self.context.sent.len() >= SENT_BATCH
                || sent.iter().any(|sent| sent.event.time_bits <= last)
            {
                unchecked += self.context.sent.len();
                self.release_sent(shared, Some(last));
                self.watch_for_runaways(shared, &event, &mut laps, &mut unchecked)?;
            }
        }
        Ok(())
    }

    /// The round cannot be cut short, so zero delays without end have to be noticed inside it.
    #[inline]
    fn watch_for_runaways(
        &mut self,
        shared: &Shared,
        event: &Event,
        laps: &mut Laps,
        unchecked: &mut usize,
    ) -> Result<(), Key> {
        const BETWEEN_LOOKS: usize = BYTES_BETWEEN_LOOKS / size_of::<Event>();
        if *unchecked < BETWEEN_LOOKS {
            return Ok(());
        }
        *unchecked = 0;
        let (outputs, mut is_over) =
            (&mut self.commit.outputs, !shared.is_within_horizon(event.key()));
        self.context.commit(|key, output| {
            is_over |= matches!(output, Output::Lap(_)) && laps.is_one_too_many(key.time());
            outputs.push((key, output));
        });
        if let Err(fault) = shared.world.check_room_for_events(self.queue.len(), event) {
            outputs.push((event.key(), Output::Fault(fault)));
            is_over = true;
        }
        if is_over { Err(event.key()) } else { Ok(()) }
    }
}
