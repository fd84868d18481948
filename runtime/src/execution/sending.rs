//! Creates events.

use super::lists::Storage;
use super::{Context, Dispatch, Sent};
use crate::abi::{Journey, MAX_EVENT_DEPTH, Runaway};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::base::period::Period;
use crate::base::random::combine;
use crate::base::undo::Opcode;
use crate::output::{DEEP, LAP, Output};
use crate::table::Value;
use crate::world::Route;

impl Context<'_> {
    /// The delay to the next tick of a timer that repeats.
    pub fn until_tick(&mut self, now: f64, start: f64, period: f64) -> f64 {
        if period == f64::INFINITY || start == f64::INFINITY {
            return f64::INFINITY;
        }
        if period > 0.0 && self.period.times(1.0) != period {
            self.period = Period::new(period);
        }
        self.period.until_tick(now, start).filter(|_| period > 0.0).unwrap_or_else(|| {
            self.refuse(format!("a period of {} does not advance the time", Value::Float(period)));
            0.0
        })
    }

    /// Sends an event to a region by id, or to an agent by slot and id. `delay` is 0 or more.
    #[inline(always)]
    pub fn send(
        &mut self,
        handler: u32,
        (index, id): (u32, i64),
        arguments: Address,
        epoch: u32,
        delay: f64,
    ) -> Option<Event> {
        let time_bits = (self.key.time() + delay).to_bits();
        let depth = if time_bits == self.key.time_bits { self.key.depth + 1 } else { 0 };
        if depth > MAX_EVENT_DEPTH {
            self.refuse_endless_instant();
            return None;
        }
        if self.sent.len() == self.sent.capacity() {
            self.make_room_to_send()?;
        }
        let route = &self.world.routes[handler as usize];
        let (target, mut payload) =
            if route.is_agent { (index, [0, id as u64]) } else { (route.first + index, [0; 2]) };
        if route.is_boxed {
            payload[0] = self.box_arguments(route, arguments)?.0 as u64;
        } else if route.arguments_size > 0 {
            payload[0] = arguments.get();
            if route.arguments_size > 8 {
                payload[1] = arguments.at(8).get();
            }
        }
        let count: u64 = self.sends.get();
        self.sends.set(count + 1);
        let order =
            combine(self.event_key, count.wrapping_mul(self.senders).wrapping_add(self.home));

        let event = Event { time_bits, depth, order, handler, target, epoch, payload };
        self.window.record(Opcode::Unsend, self.sends, self.sent.len() as u64);
        self.sent.push(Sent { event, dispatch: Dispatch::Waiting });
        if depth >= DEEP && order.is_multiple_of(LAP) {
            self.output(Output::Lap(self.world.route(&event).fault_in(&event).into()));
        }
        Some(event)
    }

    /// The queue will need as much again.
    #[cold]
    fn make_room_to_send(&mut self) -> Option<()> {
        self.afford(
            2 * size_of_val(self.sent.as_slice()),
            "the events that one script or event sends",
        )
    }

    #[cold]
    fn refuse_endless_instant(&mut self) {
        self.refuse_runaway(
            Runaway::ZeroDelays,
            format!("{MAX_EVENT_DEPTH} events have followed one another with no time passing"),
        );
    }

    /// The event owns the copy, so undoing the send frees it and nothing else has to be recorded.
    #[inline(never)]
    fn box_arguments(&mut self, route: &Route, arguments: Address) -> Option<Address> {
        let was_recording = std::mem::replace(&mut self.window.is_recording, false);
        let copy = self.allocate(route.arguments_size, Storage::Heap);
        if let Some(copy) = copy {
            copy.copy_from(arguments, route.arguments_size);
            self.copy_lists(&route.handler.arguments, copy, Storage::Heap);
        }
        self.window.is_recording = was_recording;
        copy
    }

    /// Puts an event off until just after its agent's arrival.
    pub(super) fn hold_until_arrival(&mut self, route: &Route, event: &Event) {
        let traveller = self.world.agent(route.kind, event.target);
        let journey = traveller.journey();
        let is_carried = event.time_bits == journey.departed_bits
            && (journey.departed_depth + 1..=journey.carried).contains(&event.depth);
        let depth = if is_carried {
            journey.gate + (event.depth - journey.departed_depth)
        } else {
            journey.last_held + 1
        };
        let last_held = traveller.journey_place().at(std::mem::offset_of!(Journey, last_held));
        self.window.store_u32(last_held, depth.max(journey.last_held));
        self.window.record(Opcode::Unhold, Address::default(), self.sent.len() as u64);
        let event = Event { time_bits: journey.arrival_bits, depth, ..*event };
        self.sent.push(Sent { event, dispatch: Dispatch::Waiting });
    }
}
