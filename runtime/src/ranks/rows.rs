//! Has each rank write the rows of its own entities, which pass through rank 0 in their order.

use super::wire::{packed, put, take};
use super::{LocalRank, Order};
use crate::abi::Kind;
use crate::checkpoint::SharedWriting;
use crate::execution::steps::regions_of;
use crate::output::{Emitter, Output};
use crate::report::RunError;

impl LocalRank<'_> {
    /// Gives `false` if the record must run as a script.
    pub fn write_rows(
        &mut self,
        record: usize,
        time: f64,
        emitter: &mut Emitter,
    ) -> Result<bool, RunError> {
        if self.distribution.rows[record].is_none() {
            return Ok(false);
        }
        self.order(&Order::Rows { record, time }, &[]);
        let mut result = Ok(true);
        self.write_own_rows(record, time, &mut |mut part| {
            while result.is_ok() && !part.is_empty() {
                result = emitter.emit(take::<Output>(&mut part)).map(|()| true);
            }
            result.is_ok()
        });
        result
    }

    /// On rank 0, `emit` gets the packed outputs of all, until it has had enough.
    pub(super) fn write_own_rows(
        &mut self,
        record: usize,
        time: f64,
        emit: &mut dyn FnMut(&[u8]) -> bool,
    ) {
        let (world, peers) = (self.world, self.peers);
        let rows = self.distribution.rows[record].as_ref().expect("rank 0 has the same program");
        self.prepare_to_read(rows.kind, &rows.halos);
        let context = &mut self.packer.context;
        let mut write = |index: u32, out: &mut Vec<u8>| {
            context.run_row(rows.code, (index, world.id_of(rows.kind, index)), time);
            context.commit(|_, output| put(out, &output));
        };
        let mut make = |ids: std::ops::Range<u32>, out: &mut Vec<u8>| match rows.kind {
            Kind::Region(_) => ids.for_each(|id| write(id, out)),
            Kind::Agent(kind) => {
                ids.flat_map(|id| world.slots_in(kind, id)).for_each(|slot| write(slot, out))
            }
        };
        peers.by_region(world, regions_of(world.program, rows.kind), &mut make, emit);
        if let Kind::Agent(kind) = rows.kind
            && world.pools[kind].migrates
        {
            let mut travellers = Vec::new();
            world.each_agent_in(kind, &[], |slot| {
                let mut row = Vec::new();
                write(slot, &mut row);
                travellers.push((world.agent(kind, slot).id(), row));
            });
            let all = peers.gather(packed(&travellers));
            travellers = all.iter().flat_map(|it| take::<Vec<_>>(&mut it.as_slice())).collect();
            travellers.sort_unstable();
            travellers.iter().all(|(_, row)| emit(row));
        }
        self.drop_copies(|_| true);
    }
}
