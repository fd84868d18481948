//! Makes agents guests of other regions, and ends that.

use super::{Context, Guard, Status, Storage};
use crate::abi::{Kind, guest_book, list};
use crate::base::event::{Event, NO_TIMER};
use crate::base::memory::Address;
use crate::world::guests::{Line, NOT_BEGUN, Share, line_at};
use crate::world::values::List;

impl Context<'_> {
    /// Shares a living agent with a region, by its index among all. Without a delay it begins at
    /// once, or in transit on arrival.
    pub fn share(&mut self, kind: usize, slot: u32, region: u32, delay: Option<f64>) -> Option<()> {
        let guest = self.world.agent(kind, slot);
        if delay.is_none() && !guest.is_in_transit() {
            self.reach_region(region);
            return self.admit_guest(kind, slot, region);
        }
        let handler = self.world.program.agents[kind].sharing.as_ref()?.handler;
        let arguments = i64::from(region);
        let target = (slot, guest.id());
        let event = self.send(
            handler,
            target,
            Address::of_shared(&arguments),
            NO_TIMER,
            delay.unwrap_or(0.0),
        )?;
        self.add_share(kind, slot, Share { ticket: event.order, region, seat: NOT_BEGUN })
    }

    /// Runs the event that a delayed share sent.
    pub(super) fn begin_share(
        &mut self,
        kind: usize,
        event: &Event,
        guard: Option<&mut dyn Guard>,
    ) {
        let region = event.payload[0] as u32;
        if guard.is_some_and(|guard| !guard.admit(region)) {
            self.status = Status::Abandoned;
            return;
        }
        self.drop_shares(kind, event.target, |share| {
            share.seat == NOT_BEGUN && share.ticket == event.order
        });
        self.admit_guest(kind, event.target, region);
    }

    /// Ends a living agent's shares with one region, or with all. Gives none if the event must end.
    #[inline]
    pub fn unshare(&mut self, kind: usize, slot: u32, region: Option<u32>) -> Option<()> {
        if self.world.program.agents[kind].sharing.is_some() {
            self.reach_hosts(kind, slot, region)?;
            self.drop_shares(kind, slot, |share| {
                region.is_none_or(|region| region == share.region)
            });
        }
        Some(())
    }

    /// Ends all shares of one that dies, and frees their list at the commit.
    #[inline(never)]
    pub(super) fn unshare_for_good(&mut self, kind: usize, slot: u32) -> Option<()> {
        self.unshare(kind, slot, None)?;
        self.world.each_guest_buffer(Kind::Agent(kind), slot, &mut |buffer, bytes| {
            self.free_at_commit(buffer, bytes)
        });
        Some(())
    }

    /// Asks for the regions of which an agent is a guest: for one of them, or for all.
    pub(super) fn reach_hosts(&mut self, kind: usize, slot: u32, only: Option<u32>) -> Option<()> {
        for share in self.world.shares_of(kind, slot).filter(|share| share.seat != NOT_BEGUN) {
            if only.is_none_or(|region| region == share.region) && self.status == Status::Running {
                self.reach_region(share.region);
            }
        }
        (self.status == Status::Running).then_some(())
    }

    /// The regions of those that have begun must have been reached.
    pub(super) fn drop_shares(&mut self, kind: usize, slot: u32, is_over: impl Fn(&Share) -> bool) {
        let Some(place) = self.world.share_list(kind, slot) else { return };
        let List { data, len, .. } = place.get();
        let mut kept = 0;
        for (share, index) in self.world.shares_of(kind, slot).zip(0..) {
            if !is_over(&share) {
                if kept != index {
                    self.overwrite(data.at(kept as usize * size_of::<Share>()), share);
                }
                kept += 1;
            } else if share.seat != NOT_BEGUN {
                self.vacate_seat(self.world.guest_book(kind, share.region), share.seat);
            }
        }
        if kept != len {
            self.window.store_u32(place.at(list::LEN), kept);
        }
    }

    fn admit_guest(&mut self, kind: usize, slot: u32, region: u32) -> Option<()> {
        if self.status != Status::Running || self.world.is_guest(kind, slot, region) {
            return None;
        }
        let book = self.world.guest_book(kind, region);
        let count: u32 = book.at(guest_book::COUNT).get();
        if count == book.get::<List>().len {
            self.append(book, Line { slot, seat: count, line_of_seat: count })?;
        }
        let line = line_at(book, count);
        self.overwrite(line, Line { slot, ..line.get() });
        self.window.store_u32(book.at(guest_book::COUNT), count + 1);
        self.add_share(kind, slot, Share { ticket: 0, region, seat: line.get::<Line>().seat })
    }

    /// The last guest fills the gap.
    fn vacate_seat(&mut self, book: Address, seat: u32) {
        let gap = line_at(book, seat).get::<Line>().line_of_seat;
        let last = book.at(guest_book::COUNT).get::<u32>() - 1;
        let Line { slot, seat: filler, .. } = line_at(book, last).get();
        for (number, seat) in [(gap, filler), (last, seat)] {
            let line = line_at(book, number);
            let entry = line_at(book, seat);
            self.overwrite(line, Line { slot, seat, ..line.get() });
            self.overwrite(entry, Line { line_of_seat: number, ..entry.get() });
        }
        self.window.store_u32(book.at(guest_book::COUNT), last);
    }

    pub fn add_share(&mut self, kind: usize, slot: u32, share: Share) -> Option<()> {
        self.append(self.world.share_list(kind, slot)?, share)
    }

    fn append<T: Copy>(&mut self, place: Address, item: T) -> Option<()> {
        let len = place.get::<List>().len;
        let grown = self.reserve(place, size_of::<T>(), u64::from(len) + 1, Storage::Heap)?;
        self.overwrite(grown.data.at(len as usize * size_of::<T>()), item);
        self.window.store_u32(place.at(list::LEN), len + 1);
        Some(())
    }

    fn overwrite<T: Copy>(&mut self, place: Address, value: T) {
        self.window.save_range(place, size_of::<T>());
        place.set(value);
    }
}
