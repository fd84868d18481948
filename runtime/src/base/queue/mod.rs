//! A calendar queue that tunes itself.
//!
//! Time is cut into days. Each day of the near future has an unsorted bucket, which is sorted when
//! the day comes. Events for today or earlier, and events beyond the last bucket, go to two heaps,
//! so no operation costs more than O(log n) amortised, however the times are spread. A handful of
//! events need no days, and are kept apart.

mod buckets;
mod few;
#[cfg(test)]
mod tests;
mod today;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::mem::take;

use self::buckets::{Bucket, Store};
use self::few::Few;
use self::today::Today;
use crate::base::event::Event;

/// A day's events should fit the first-level cache.
const MOST_PER_DAY: usize = 256;
const FEWEST_PER_DAY: usize = 4;

#[derive(Default)]
pub(crate) struct Calendar {
    /// Holds all the events or none.
    few: Few,
    store: Store,
    today: Today,
    /// Events that came after their day was sorted.
    late: BinaryHeap<Reverse<Event>>,
    /// Whether today's next event is simply the earliest, with nothing else to attend to.
    is_plain: bool,
    /// Holds a popped event that may have come from a heap.
    popped: Event,
    /// The coming days. The length is a power of two, or 0 before the first tuning.
    ring: Vec<Bucket>,
    in_ring: usize,
    far: BinaryHeap<Reverse<Event>>,
    day: i64,
    days_per_time: f64,
    len: usize,
    /// Work that a better day length might have saved, since the last tuning.
    waste: usize,
    /// How often in a row tuning has changed little; each time doubles the waste that we tolerate.
    futile_tunings: u32,
    /// Events that are still stored but no longer count, and how many copies of each.
    withdrawn: BTreeMap<Event, usize>,
}

impl Calendar {
    #[inline(always)]
    pub fn push(&mut self, event: &Event) {
        self.len += 1;
        let day = self.day_of(event);
        if day > self.day && ((day - self.day) as usize) < self.ring.len() {
            self.push_to_ring(day, event);
        } else if self.few.len() + 1 == self.len && self.len <= few::MOST && self.ring.is_empty() {
            self.few.push(event);
        } else {
            self.push_to_heap(day, event);
        }
    }

    #[inline(never)]
    fn push_to_heap(&mut self, day: i64, event: &Event) {
        self.spill();
        let (heap, cost) = if day <= self.day { (&mut self.late, 1) } else { (&mut self.far, 2) };
        heap.push(Reverse(*event));
        self.waste += cost;
        self.is_plain = false;
    }

    /// Moves the few to where any number can be.
    fn spill(&mut self) {
        if self.few.len() > 0 {
            self.late.extend(self.few.drain().map(Reverse));
            self.is_plain = false;
        }
    }

    /// Whether pushing and popping are so quick that batches gain nothing.
    #[inline(always)]
    pub fn is_short(&self) -> bool {
        self.ring.is_empty()
    }

    /// How many events it stores, withdrawn ones included.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&Event> {
        if self.is_plain
            && let Some(index) = self.today.upcoming(0)
        {
            return Some(self.store.get(index));
        }
        if self.few.len() > 0 {
            return self.few.first();
        }
        self.prepare();
        self.first()
    }

    /// Takes the earliest event if `is_due` says so.
    #[inline(always)]
    pub fn pop_if(&mut self, is_due: impl FnOnce(&Event) -> bool) -> Option<&Event> {
        if self.is_plain
            && let Some(index) = self.today.upcoming(0)
        {
            let event = Some(self.store.get(index)).filter(|event| is_due(event))?;
            self.len -= 1;
            self.today.serve();
            return Some(event);
        }
        if let Some(first) = self.few.first() {
            return is_due(first).then(|| {
                self.len -= 1;
                self.popped = self.few.pop();
                &self.popped
            });
        }
        self.prepare();
        self.popped = *self.first().filter(|event| is_due(event))?;
        self.discard_first();
        Some(&self.popped)
    }

    /// An event that will probably be popped after `distance` others, for prefetching.
    #[inline]
    pub fn upcoming(&self, distance: usize) -> Option<&Event> {
        self.today.upcoming(distance).map(|index| self.store.get(index))
    }

    /// Removes one copy of an event that is in the queue.
    pub fn withdraw(&mut self, event: Event) {
        self.spill();
        *self.withdrawn.entry(event).or_default() += 1;
        self.is_plain = false;
    }

    /// Empties the queue, giving its events in no particular order.
    pub fn drain(&mut self) -> Vec<Event> {
        let mut events = Vec::with_capacity(self.len);
        events.extend(self.few.drain());
        let in_ring = self.ring.iter().flat_map(|&bucket| self.store.chunks(bucket)).flatten();
        events.extend(self.today.remaining().chain(in_ring).map(|index| self.store.get(index)));
        events.extend(self.late.drain().chain(self.far.drain()).map(|Reverse(event)| event));

        events.retain(|event| !forget_withdrawal(&mut self.withdrawn, event));
        self.store.clear();
        *self = Self { store: take(&mut self.store), ..Self::default() };
        events
    }

    pub fn extend(&mut self, events: Vec<Event>) {
        if events.len() > 2 * self.len {
            self.tune(events);
        } else {
            events.iter().for_each(|event| self.push(event));
        }
    }

    /// Drops the events that `stays` refuses. It sees all up to the time `until`, and may see later
    /// ones. `prefetch` sees most a little before it does.
    pub fn retain(
        &mut self,
        until: f64,
        prefetch: impl Fn(&Event),
        mut stays: impl FnMut(&Event) -> bool,
    ) {
        self.spill();
        let Self { store, withdrawn, ring, .. } = self;
        let mut stays = |event: &Event| {
            (withdrawn.is_empty() || !forget_withdrawal(withdrawn, event)) && stays(event)
        };
        self.today.retain(|index| stays(store.get(index)));
        self.late.retain(|Reverse(event)| stays(event));
        if self.far.peek().is_some_and(|Reverse(event)| event.time() <= until) {
            self.far.retain(|Reverse(event)| stays(event));
        }
        let last_day = day_at(until.min(f64::MAX) * self.days_per_time);
        let days = ring.len();
        for day in self.day + 1..=last_day.min(self.day + days as i64) {
            let bucket = &mut ring[day as usize & (days - 1)];
            self.in_ring -= bucket.len as usize;
            store.retain(bucket, &prefetch, &mut stays);
            self.in_ring += bucket.len as usize;
        }
        self.len = self.in_ring + self.late.len() + self.far.len() + self.today.remaining().count();
        self.is_plain = false;
    }

    #[inline]
    fn day_of(&self, event: &Event) -> i64 {
        day_at(event.time() * self.days_per_time)
    }

    #[inline(always)]
    fn push_to_ring(&mut self, day: i64, event: &Event) {
        let index = day as usize & (self.ring.len() - 1);
        self.store.push(&mut self.ring[index], event);
        self.in_ring += 1;
    }

    #[inline]
    fn first_is_late(&self) -> bool {
        self.late.peek().is_some_and(|Reverse(late)| {
            self.upcoming(0).is_none_or(|sorted| late.key() < sorted.key())
        })
    }

    #[inline]
    fn first(&self) -> Option<&Event> {
        if self.first_is_late() {
            self.late.peek().map(|Reverse(event)| event)
        } else {
            self.upcoming(0).or(self.few.first())
        }
    }

    #[inline]
    fn discard_first(&mut self) {
        self.len -= 1;
        if self.first_is_late() {
            self.late.pop();
        } else if self.few.len() > 0 {
            self.few.pop();
        } else {
            self.today.serve();
        }
    }

    /// Makes `first` the earliest event that counts.
    #[inline(never)]
    fn prepare(&mut self) {
        while self.len > self.few.len() {
            if self.needs_tuning() {
                self.tune(Vec::new());
                continue;
            }
            match self.first().copied() {
                None => self.open_next_day(),
                Some(event) if forget_withdrawal(&mut self.withdrawn, &event) => {
                    self.discard_first()
                }
                Some(_) => break,
            }
        }
        let next_withdrawal = self.withdrawn.first_key_value().map(|(event, _)| self.day_of(event));
        self.is_plain = self.late.is_empty() && next_withdrawal.is_none_or(|day| day > self.day);
    }

    /// Tuning costs O(n), so we wait until that much has been wasted.
    #[inline]
    fn needs_tuning(&self) -> bool {
        self.waste >> self.futile_tunings > self.len / 2 + 32
    }

    fn open_next_day(&mut self) {
        self.day = match self.far.peek() {
            Some(Reverse(event)) if self.in_ring == 0 => self.day_of(event),
            _ => self.day + 1,
        };
        while let Some(&Reverse(event)) = self.far.peek() {
            let day = self.day_of(&event);
            if (day - self.day) as usize >= self.ring.len() {
                break;
            }
            self.far.pop();
            self.push_to_ring(day, &event);
        }
        let index = self.day as usize & (self.ring.len() - 1);
        let bucket = take(&mut self.ring[index]);
        let size = bucket.len as usize;
        let ideal = ideal_day_size(self.len);
        self.in_ring -= size;
        // Some waste is in the nature of the model, and no reason to tune.
        self.waste = self.waste.saturating_sub(size / 8);
        self.waste += if size < ideal / 4 { 4 } else { size.saturating_sub(ideal * 3) };
        let [dawn, dusk] = [-0.5, 0.5]
            .map(|edge| ((self.day as f64 + edge).max(0.0) / self.days_per_time).to_bits());
        self.today.open(bucket, &mut self.store, dawn, dusk);
    }

    /// Chooses the day length from the density of the earliest events, and files all anew, with
    /// these.
    #[cold]
    fn tune(&mut self, mut events: Vec<Event>) {
        let previous = self.days_per_time;
        let futile_tunings = self.futile_tunings;
        if events.is_empty() {
            events = self.drain();
        } else {
            events.append(&mut self.drain());
        }
        if events.len() <= few::MOST / 2 {
            return events.iter().for_each(|event| self.push(event));
        }
        let mut times: Vec<u64> = events.iter().map(|event| event.time_bits).collect();
        let mut time_at = |rank: usize| f64::from_bits(*times.select_nth_unstable(rank).1);
        let last = events.len() - 1;
        let earliest = time_at(0);
        let most = time_at(last - last / 128);
        let ideal = ideal_day_size(events.len());
        let rank = (events.len() / 8).max(ideal * 2).min(last);
        let mut length = (time_at(rank) - earliest) * ideal as f64 / rank.max(1) as f64;
        if length == 0.0 {
            // The first events tie, so a day is one step between distinct times.
            let later = events.iter().map(Event::time).filter(|&time| time > earliest);
            length = later.min_by(f64::total_cmp).map_or(1.0, |next| next - earliest);
        }
        // Day numbers must stay far from the end of their range.
        self.days_per_time = 1.0 / length.max(earliest * 1e-15).max(1e-300);
        let days = ((most - earliest) * self.days_per_time * 2.0) as usize;
        self.ring
            .resize(days.clamp(16, events.len().max(16)).next_power_of_two(), Bucket::default());
        self.day = day_at(earliest * self.days_per_time) - 1;
        events.iter().for_each(|event| self.push(event));
        self.waste = 0;
        if (0.5..2.0).contains(&(self.days_per_time / previous)) {
            self.futile_tunings = (futile_tunings + 1).min(6);
        }
    }
}

fn forget_withdrawal(withdrawn: &mut BTreeMap<Event, usize>, event: &Event) -> bool {
    let Some(copies) = withdrawn.get_mut(event) else { return false };
    *copies -= 1;
    if *copies == 0 {
        withdrawn.remove(event);
    }
    true
}

/// Rounds to the nearest whole number by adding 2⁵², which is faster than a cast. Beyond 2⁵² it is
/// no longer that number, but it still never falls.
#[inline(always)]
fn day_at(days: f64) -> i64 {
    const WHOLE: f64 = (1_u64 << 52) as f64;
    ((days + WHOLE).to_bits() - WHOLE.to_bits()) as i64
}

fn ideal_day_size(len: usize) -> usize {
    (len / 32).clamp(FEWEST_PER_DAY, MOST_PER_DAY)
}
