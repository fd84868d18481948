//! Undoes events, and everything that depends on them.
//!
//! The unit of rollback is the region. Each step undoes one event that is the last in every region
//! that it touched, so a rollback can stop at any point, for want of a shard, and be taken up
//! again.

use std::ops::Range;

use super::Shared;
use super::held_shards::{HeldShards, Need};
use super::history::RecordId;
use super::mail::Message;
use super::shard::Shard;
use crate::base::event::{Event, Key};
use crate::execution::Delivery;

impl HeldShards<'_, '_> {
    /// Undoes the events after `key` that touched a held region.
    pub fn rewind_region(&mut self, region: u32, key: Key) -> Result<(), Need> {
        let round = self.shards[0].round.number;
        loop {
            let stamp = self.shared.latest.get(region);
            if !stamp.is_after(round, key) {
                return Ok(());
            }
            self.undo_with_dependents(stamp.record())?;
        }
    }

    /// Undoes the events after `key` in one shard's log.
    pub fn rewind_shard(&mut self, seat: usize, key: Key) -> Result<(), Need> {
        for index in (0..self.shards[seat].log.len()).rev() {
            let record = &self.shards[seat].log[index];
            if record.delivery.is_some() && record.event.key() > key {
                self.undo_with_dependents(RecordId { worker: self.members[seat], index })?;
            }
        }
        Ok(())
    }

    pub fn rewind_all(&mut self, key: Key) -> Result<(), Need> {
        (0..self.shards.len()).try_for_each(|seat| self.rewind_shard(seat, key))
    }

    /// Removes an event that its sender has taken back, wherever it has got to.
    pub fn annihilate(&mut self, seat: usize, event: Event) -> Result<(), Need> {
        let shard = &mut *self.shards[seat];
        if let Some(position) =
            shard.forwarded.iter().position(|(forwarded, _)| *forwarded == event)
        {
            let (_, worker) = shard.forwarded.swap_remove(position);
            shard.outboxes.push(worker, Message::Anti(event));
            return Ok(());
        }
        let is_it =
            |record: &super::history::Record| record.event == event && record.delivery.is_some();
        if let Some(index) = shard.log.iter().rposition(is_it) {
            self.undo_with_dependents(RecordId { worker: self.members[seat], index })?;
        }
        self.shards[seat].queue.withdraw(event);
        Ok(())
    }

    fn undo_with_dependents(&mut self, record: RecordId) -> Result<(), Need> {
        let mut waiting = vec![record];
        while let Some(&record) = waiting.last() {
            let seat = self.seat_of(record.worker)?;
            match self.first_dependent(seat, record)? {
                Some(dependent) => waiting.push(dependent),
                None => {
                    self.shards[seat].undo(self.shared, record.index);
                    waiting.pop();
                }
            }
        }
        Ok(())
    }

    /// An event that must be undone before `record` can be.
    fn first_dependent(&self, seat: usize, record: RecordId) -> Result<Option<RecordId>, Need> {
        let shard = &self.shards[seat];
        let key = shard.log[record.index].event.key();
        for link in &shard.back_links[shard.links_of(record.index)] {
            self.seat_of(self.shared.binding.worker_of(link.region))?;
            let last = self.shared.latest.get(link.region);
            let depends = match link.previous() {
                Some(_) => last.record() != record,
                None => last.is_after(shard.round.number, key),
            };
            if depends {
                return Ok(Some(last.record()));
            }
        }
        Ok(None)
    }
}

impl Shard<'_> {
    fn undo(&mut self, shared: &Shared, index: usize) {
        self.context.undo(self.window_of(index));
        self.unlink(shared, self.links_of(index));
        let record = &mut self.log[index];
        let speculation = &mut self.commit.speculation;
        speculation.undone += 1;
        speculation.dropped_faults += u64::from(record.delivery.take() == Some(Delivery::Faulted));
        self.queue.push(&record.event);
        for (event, worker) in self.context.recalled.drain(..) {
            if worker == self.worker {
                self.unread.push_back(Message::Anti(event));
                shared.post.nudge(worker);
            } else {
                speculation.anti_messages += 1;
                self.outboxes.push(worker, Message::Anti(event));
            }
        }
    }

    pub fn unlink(&self, shared: &Shared, back_links: Range<usize>) {
        for link in &self.back_links[back_links] {
            if let Some(previous) = link.previous() {
                shared.latest.set(link.region, previous);
            }
        }
    }
}
