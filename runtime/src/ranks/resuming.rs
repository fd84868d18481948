//! Has every rank read a checkpoint as rank 0 passes it on, and keep its own part.

use std::io::Read;

use super::streams::SharedReader;
use super::wire::{packed, take};
use super::{LocalRank, Order};
use crate::checkpoint::{self, Destination};
use crate::driver::Clock;
use crate::execution::Context;
use crate::frames::Frames;

impl LocalRank<'_> {
    pub fn lead_restore(
        &mut self,
        (state, size): (&mut dyn Read, u64),
        until: Option<f64>,
        frames: Option<&mut Frames>,
    ) -> Result<Clock, String> {
        Order::Restore { size, until }.give(self.peers);
        self.restore(Some(state), size, until, frames)
    }

    /// Rank 0 gets the first complaint of any.
    pub(super) fn restore(
        &mut self,
        state: Option<&mut dyn Read>,
        size: u64,
        until: Option<f64>,
        frames: Option<&mut Frames>,
    ) -> Result<Clock, String> {
        let world = self.world;
        let mut reader = SharedReader::new(self.peers, state.map(|state| state as _));
        let packer = &mut self.packer;
        let destination = Destination {
            context: &mut Context::new(world, 0),
            schedule: &mut |event| self.mail.post(event),
            proxies: &mut |kind, id| packer.directory.import(&mut packer.context, kind, id),
            frames,
        };
        let clock = checkpoint::restore((&mut reader, size), until, destination);
        let clock = reader.finish().map_err(|error| error.to_string()).and(clock);
        world.rebuild_occupant_maps();
        self.announce_own_agents();
        let complaints = self.report(packed(&clock.as_ref().err()));
        complaints.iter().find_map(|it| take(&mut it.as_slice())).map_or(clock, Err)
    }
}
