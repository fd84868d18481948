//! What rank 0's driver and scripts ask of the cluster.

use std::io::{self, Write};
use std::sync::Arc;

use super::gateway::RankGateway;
use super::turns::AskLeader;
use super::wire::take;
use super::{LocalRank, Order, Peers, SharedRank};
use crate::abi::Changes;
use crate::base::event::{Event, Key};
use crate::base::memory::Address;
use crate::base::network::Network;
use crate::checkpoint;
use crate::driver::{Coordinator, Driver, OtherRanks, SharedState, Summary};
use crate::engines::{Alarm, EventEngine, EventScheduler};
use crate::execution::steps::Firing;
use crate::execution::{Guard, RemoteState, StepEngine, StepFigures, Uncommitted, Unreduced};
use crate::frames::Frames;
use crate::output::{Emitter, Output};
use crate::report::RunError;

/// Rank 0's hold on the others, for one run. Dropping it sends them home.
pub(crate) struct Leader(Peers);

impl Leader {
    pub fn new(network: Arc<dyn Network>) -> Self {
        Self(Peers::new(network))
    }

    /// Hears whether the other ranks could build their worlds.
    pub fn begin<'w>(&'w self, shared: &'w SharedState<'w>) -> Result<SharedRank<'w>, RunError> {
        Order::Begin.give(&self.0);
        for (rank, complaint) in self.0.gather(Vec::new()).iter().enumerate().skip(1) {
            if let Some(error) = take::<Option<String>>(&mut complaint.as_slice()) {
                return Err(RunError::Resources(io::Error::other(format!(
                    "on rank {rank}, {error}"
                ))));
            }
        }
        Ok(SharedRank::new(shared, &self.0))
    }
}

impl Drop for Leader {
    fn drop(&mut self) {
        Order::End.give(&self.0);
    }
}

impl<'w> SharedRank<'w> {
    /// What the lower layers need of it.
    pub fn as_other_ranks(&self) -> OtherRanks<'w> {
        OtherRanks {
            coordinator: Box::new(self.clone()),
            remote: Box::new(self.clone()),
            steps: Box::new(self.clone()),
            asks: Box::new(AskLeader::new(self.clone())),
            gateway: Box::new(RankGateway::new(self.clone())),
        }
    }

    /// Has all ranks write the state together.
    pub fn save(
        &self,
        out: &mut dyn Write,
        driver: &mut Driver,
        frames: Option<&Frames>,
    ) -> io::Result<()> {
        let mut local = self.lock();
        local.order(&Order::Save, &[]);
        local.bring_events_home(driver.scheduler.engine());
        let clock = driver.clock();
        checkpoint::save(
            out,
            local.world,
            &clock,
            driver.scheduler.engine(),
            frames,
            Some(local.peers),
        )
    }
}

impl Coordinator for SharedRank<'_> {
    fn set_up(&self, kind: usize, stage: usize) -> Option<Vec<(Key, Output)>> {
        self.lock().lead_set_up(kind, stage)
    }

    fn end_set_up(&self) {
        let mut local = self.lock();
        Order::Start.give(local.peers);
        local.start();
    }

    fn begin_script(&self, script: Option<usize>) {
        self.lock().begin_script(script);
    }

    fn end_script(&self, engine: &mut dyn EventEngine) {
        self.lock().end_script(engine);
    }

    fn post(&self, event: &Event) {
        self.lock().mail.post(event);
    }

    fn earliest_event(&self) -> f64 {
        self.lock().mail.earliest
    }

    fn begin_events(&self) {
        self.lock().lead_advance();
    }

    fn has_live_events(&self, engine: &mut dyn EventEngine) -> bool {
        let mut local = self.lock();
        local.order(&Order::FindLiveEvents, &[]);
        local.has_live_events(engine)
    }

    fn write_rows(
        &self,
        record: usize,
        time: f64,
        emitter: &mut Emitter,
    ) -> Result<bool, RunError> {
        self.lock().write_rows(record, time, emitter)
    }

    fn pause(&self, engine: &mut dyn EventEngine) {
        self.lock().review_load(engine);
    }

    fn sum_up(&self, scheduler: &mut EventScheduler) -> Vec<Summary> {
        let mut local = self.lock();
        local.order(&Order::SumUp, &[]);
        local.sum_up(scheduler)
    }
}

impl RemoteState for SharedRank<'_> {
    fn fetch_region(&self, kind: usize, id: u32) {
        self.lock().fetch_region(kind, id);
    }

    fn fetch_agent(&self, kind: usize, slot: u32) {
        self.lock().fetch_agent(kind, slot);
    }

    fn fetch_all(&self, kind: usize) {
        self.lock().fetch_all(kind);
    }

    fn reduce(&self, query: usize, time: f64, arguments: Address) -> Result<(), Unreduced> {
        self.lock().reduce(query, time, arguments)
    }
}

impl StepEngine for SharedRank<'_> {
    fn run(&mut self, firing: Firing, may_recycle: bool) -> Uncommitted {
        let mut local = self.lock();
        local.lead_step(firing, may_recycle);
        Uncommitted::of_outputs(local.outputs.drain(..).map(|(_, output)| output))
    }

    fn figures(&self) -> StepFigures {
        self.lock().step_figures()
    }
}

impl LocalRank<'_> {
    /// For a script of the model's. Set-up may change anything.
    pub fn begin_script(&mut self, script: Option<usize>) {
        let anything = || {
            self.lead.fresh.clear();
            Changes { entities: true, globals: true, fields: Vec::new() }
        };
        let changes =
            script.map_or_else(anything, |index| self.distribution.scripts[index].clone());
        self.lead.are_globals_in_doubt |= changes.globals;
        self.lead.changes = changes;
    }

    /// Also to follow records, drawings and slices of events, which need no beginning.
    pub fn end_script(&mut self, engine: &mut dyn EventEngine) {
        self.return_loans();
        let changes = std::mem::take(&mut self.lead.changes);
        self.lead.fresh.retain(|field| !changes.fields.contains(field));
        self.loans.has_fetched = false;
        self.tidy_directory(Some(engine));
        self.packer.context.recycle();
    }

    /// All ranks do this when the set-up is over.
    pub(super) fn start(&mut self) {
        self.peers.take_traffic();
        self.borders.keeps_links = self.distribution.links_are_settled;
    }

    pub fn lead_step(&mut self, firing: Firing, may_recycle: bool) {
        let Firing { step, serial, key, time, arguments } = firing;
        let stale = self.lead.prepare_for(&self.distribution.steps[step].mirroring);
        let mut bytes = Vec::new();
        let may_tidy = !self.loans.has_fetched;
        self.packer.pack(&mut bytes, &self.world.program.steps[step].arguments, arguments);
        self.order(
            &Order::Step { step, serial, key, time, stale: stale.clone(), may_tidy },
            &bytes,
        );
        self.mirror(&stale);
        self.take_step(firing, may_recycle);
        if may_tidy && self.world.routes.is_empty() {
            self.tidy_directory(None);
        }
        if may_recycle {
            self.packer.context.recycle();
        }
    }

    /// To come before every slice of events.
    pub fn lead_advance(&mut self) {
        let stale = self.lead.prepare_for(&self.distribution.events);
        self.order(&Order::Advance { stale: stale.clone() }, &[]);
        self.mirror(&stale);
    }

    /// Runs a stage of the set-up on all ranks and gives its outputs, if it keeps to each region.
    /// Otherwise it is a script.
    pub fn lead_set_up(&mut self, kind: usize, stage: usize) -> Option<Vec<(Key, Output)>> {
        if !self.distribution.is_set_up_locally[kind][stage] {
            self.begin_script(None);
            return None;
        }
        self.order(&Order::SetUp { kind, stage }, &[]);
        self.set_up_own_regions(kind, stage);
        Some(std::mem::take(&mut self.outputs))
    }

    /// All ranks do this together, for a stage of the set-up that keeps to each region.
    pub(super) fn set_up_own_regions(&mut self, kind: usize, stage: usize) {
        let peers = self.peers;
        peers.begin_work();
        for id in self.world.partition.own_ids(kind) {
            let place = Key { order: id.into(), ..Key::default() };
            let guard = &mut UnlessAlarmed { peers, place };
            let has_finished = self.packer.context.set_up_region(kind, stage, id, Some(guard));
            self.packer.context.release_sent(|event| self.mail.post(event));
            self.packer.context.commit(|_, output| self.outputs.push((place, output)));
            if !has_finished {
                peers.raise(place);
                break;
            }
        }
        self.report(Vec::new());
        self.outputs.sort_by_key(|(key, _)| *key);
    }
}

/// Ends the set-up of a region that comes after another rank's run error.
struct UnlessAlarmed<'a> {
    peers: &'a Peers,
    place: Key,
}

impl Guard for UnlessAlarmed<'_> {
    fn admit(&mut self, _region: u32) -> bool {
        true
    }

    fn admit_all(&mut self) -> bool {
        true
    }

    fn may_continue(&mut self) -> bool {
        self.peers.place().is_none_or(|alarm| alarm > self.place)
    }
}
