//! Runs one event, script or piece of set-up.

use std::mem::take;

use super::{Context, Guard, Status};
use crate::abi::{Code, Fault, Kind};
use crate::base::event::{Event, Key};
use crate::base::memory::Address;
use crate::base::random::{Purpose, Stream, combine};
use crate::output::{Output, Probed};
use crate::table::Value;
use crate::world::Probe;

/// What became of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    Ran,
    /// It no longer counts, or it waits for its agent to arrive.
    Skipped,
    /// It met a run error, which is now among the outputs.
    Faulted,
    /// The guard stopped it half-way. The engine must undo it.
    Abandoned,
}

impl Context<'_> {
    /// Runs an event in the region `home`: speculatively under a guard, and plainly without one.
    #[inline(always)]
    pub fn deliver(&mut self, event: &Event, home: u32, guard: Option<&mut dyn Guard>) -> Delivery {
        self.deliver_as(guard.is_some(), event, home, guard)
    }

    /// Runs it plainly, under a guard that may only end the run early.
    #[inline(always)]
    pub fn deliver_for_good(
        &mut self,
        event: &Event,
        home: u32,
        guard: &mut dyn Guard,
    ) -> Delivery {
        self.deliver_as(false, event, home, Some(guard))
    }

    #[inline(always)]
    fn deliver_as(
        &mut self,
        is_speculative: bool,
        event: &Event,
        home: u32,
        guard: Option<&mut dyn Guard>,
    ) -> Delivery {
        let world = self.world;
        let route = world.route(event);
        self.window.is_recording = is_speculative;
        if is_speculative {
            self.window_start = self.window.len();
            world.stall();
        }
        self.key = event.key();
        let is_live = world.is_live(event);
        if is_live && world.is_due_in_transit(route, event) {
            self.hold_until_arrival(route, event);
            return Delivery::Skipped;
        }
        if route.is_boxed {
            route.each_buffer(event, &mut |buffer, bytes| self.free_at_commit(buffer, bytes));
        }
        if !is_live {
            return Delivery::Skipped;
        }
        let region = home - route.first;
        let sent_before = self.sent.len();
        let entity =
            if route.is_agent { (event.target, event.agent_id()) } else { (region, region.into()) };
        self.home = home.into();
        self.sends = world.region_cell(route.sends, region);
        self.stream = Stream(event.order);
        self.entity = Some((route.handler.kind, entity.1));
        if route.is_arrival {
            self.arrive(route.kind, event.target, region);
        }
        match route.handler.code {
            Some(code) if self.status == Status::Running => {
                let code = if is_speculative { code.reversible } else { code.plain };
                self.call(code, entity, route.arguments(event), guard);
            }
            None if route.is_share => self.begin_share(route.kind, event, guard),
            _ => {}
        }
        if let Some(probe) = world.probe {
            self.apply_probe(probe, event, entity, sent_before);
        }
        self.finish()
    }

    #[cold]
    fn apply_probe(
        &mut self,
        probe: Probe,
        event: &Event,
        (index, entity): (u32, i64),
        sent_before: usize,
    ) {
        let mut sent = self.sent[sent_before..].iter().map(|sent| sent.event);
        let value = probe(self.world, event, index, &mut sent);
        self.output(Output::Probed(Probed {
            time: event.time(),
            handler: event.handler,
            entity,
            value,
        }));
    }

    /// Runs a script or record.
    pub fn run_script(&mut self, code: Code, time: f64, stream: Stream) {
        self.home = self.senders - 1;
        self.sends = self.world.script_sends();
        self.entity = None;
        self.begin_turns();
        self.run_plainly(code, 0, time, stream, None);
        self.end_turns();
        self.finish();
    }

    /// Runs code that only looks at an entity, and gives what it yields. Looking must not change
    /// how a run goes, so a run error gives no value, and prints are dropped.
    pub fn evaluate(
        &mut self,
        code: Code,
        entity: (u32, i64),
        arguments: Address,
        time: f64,
    ) -> Value {
        self.key = Key::start_of(time);
        self.stream = Stream(combine(time.to_bits(), entity.1 as u64));
        self.call(code, entity, arguments, None);
        self.finish();
        self.commit(|_, _| {});
        std::mem::replace(&mut self.yielded, Value::Missing)
    }

    /// Runs a stage of one region's set-up, and says whether it finished.
    pub fn set_up_region(
        &mut self,
        kind: usize,
        stage: usize,
        id: u32,
        guard: Option<&mut dyn Guard>,
    ) -> bool {
        let layout = &self.world.program.regions[kind];
        let Some(code) = layout.set_up[stage] else { return true };
        let key = [Purpose::RegionFields, Purpose::RegionInit][stage].key(self.world.seed);
        self.home = (layout.first + id).into();
        self.sends = self.world.region_cell(layout.sends, id);
        self.entity = Some((Kind::Region(kind), id.into()));
        self.run_plainly(code, id, 0.0, Stream(combine(key, self.home)), guard);
        self.finish() == Delivery::Ran
    }

    fn run_plainly(
        &mut self,
        code: Code,
        id: u32,
        time: f64,
        stream: Stream,
        guard: Option<&mut dyn Guard>,
    ) {
        self.window.is_recording = false;
        self.key = Key::start_of(time);
        self.stream = stream;
        self.call(code, (id, id.into()), Address::default(), guard);
    }

    #[inline]
    fn finish(&mut self) -> Delivery {
        if self.status != Status::Running {
            return self.finish_early();
        }
        if !self.departures.is_empty() {
            self.depart(true);
        }
        Delivery::Ran
    }

    #[cold]
    pub(super) fn finish_early(&mut self) -> Delivery {
        let (status, mut fault) = self.take_failure();
        if status == Status::Abandoned {
            return Delivery::Abandoned;
        }
        fault.time = self.key.time();
        fault.entity = self.entity;
        self.output(Output::Fault(Box::new(fault)));
        Delivery::Faulted
    }

    /// Says why the code has stopped, and makes the context ready to run more.
    pub(super) fn take_failure(&mut self) -> (Status, Fault) {
        if self.status == Status::Failing {
            // The runtime's own work has failed, and no line of the model is to blame.
            self.fail(u32::MAX, [0; 2], 0);
        }
        self.call_depth = 0;
        self.departures.clear();
        (std::mem::replace(&mut self.status, Status::Running), take(&mut self.fault))
    }

    /// Notes where the code failed. The first report stands, as the calls unwind.
    #[cold]
    pub fn fail(&mut self, site: u32, values: [u64; 2], subject: i64) {
        if matches!(self.status, Status::Running | Status::Failing) {
            self.status = Status::Faulted;
            self.fault.site = site;
            self.fault.values = values;
            self.fault.subject = subject;
        }
    }
}
