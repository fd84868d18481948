//! Holds a handful of events, for which looking at all is quicker than any order.

use std::hint::select_unpredictable;

use crate::base::event::Event;

pub(super) const MOST: usize = 12;

#[derive(Default)]
pub(super) struct Few {
    events: Vec<Event>,
    /// The index of the earliest.
    first: usize,
}

impl Few {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.events.len()
    }

    #[inline(always)]
    pub fn first(&self) -> Option<&Event> {
        self.events.get(self.first)
    }

    #[inline(always)]
    pub fn push(&mut self, event: &Event) {
        let is_first = self.first().is_none_or(|first| is_before(event, first));
        self.first = select_unpredictable(is_first, self.events.len(), self.first);
        self.events.push(*event);
    }

    /// There must be one.
    #[inline(always)]
    pub fn pop(&mut self) -> Event {
        let popped = self.events.swap_remove(self.first);
        let mut least = (u64::MAX, 0);
        let mut has_tie = false;
        for (index, event) in self.events.iter().enumerate() {
            has_tie |= event.time_bits == least.0;
            least =
                select_unpredictable(event.time_bits < least.0, (event.time_bits, index), least);
        }
        self.first = if has_tie { self.first_by_key() } else { least.1 };
        popped
    }

    #[inline(never)]
    fn first_by_key(&self) -> usize {
        (0..self.events.len()).min_by_key(|&index| self.events[index].key()).unwrap_or(0)
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Event> {
        self.first = 0;
        self.events.drain(..)
    }
}

#[inline(always)]
fn is_before(one: &Event, other: &Event) -> bool {
    if one.time_bits == other.time_bits {
        one.key() < other.key()
    } else {
        one.time_bits < other.time_bits
    }
}
