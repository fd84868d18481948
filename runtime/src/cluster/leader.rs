//! What rank 0's driver and scripts ask of the cluster.

use std::io;
use std::sync::atomic::AtomicU64;

use super::wire::take;
use super::{Link, Node, Order};
use crate::abi::Changes;
use crate::engines::{EventEngine, UnlessFailed};
use crate::event::Key;
use crate::output::Output;
use crate::report::RunError;
use crate::steps::Firing;

impl Link<'_> {
    /// Hears whether the other ranks could build their worlds.
    pub fn begin(&self) -> Result<(), RunError> {
        Order::Begin.give(self);
        let complaints = self.gather(Vec::new()).into_iter().enumerate().skip(1);
        let mut complaints = complaints.filter_map(|(rank, bytes)| {
            Some((rank, take::<Option<String>>(&mut bytes.as_slice())?))
        });
        complaints.next().map_or(Ok(()), |(rank, error)| {
            Err(RunError::Resources(io::Error::other(format!("on rank {rank}, {error}"))))
        })
    }
}

impl Node<'_> {
    /// For a script of the model's. Set-up, and reading a checkpoint, may change anything.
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
        self.depot.context.recycle();
    }

    /// Hands out the world that rank 0 has read from a checkpoint.
    pub fn scatter(&mut self, engine: &mut dyn EventEngine) {
        self.begin_script(None);
        self.owe_everything();
        self.end_script(engine);
    }

    pub fn lead_step(&mut self, firing: Firing, may_recycle: bool) {
        let Firing { step, serial, key, time, arguments } = firing;
        let (stale, mut bytes) =
            (self.lead.prepare_for(&self.distribution.steps[step].mirroring), Vec::new());
        let may_tidy = !self.loans.has_fetched;
        self.depot.pack(&mut bytes, &self.world.program.steps[step].arguments, arguments);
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
            self.depot.context.recycle();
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
        let first_failure = AtomicU64::new(u64::MAX);
        let mut guard =
            UnlessFailed { first_failure: &first_failure, number: 0, link: Some(self.link) };
        for id in self.world.territory.own(kind) {
            let has_finished = self.depot.context.set_up_region(kind, stage, id, Some(&mut guard));
            self.depot.context.release_sent(|event| self.mail.post(event));
            self.depot.context.commit(|key, output| self.outputs.push((key, output)));
            if !has_finished {
                if self.outputs.last().is_some_and(|(_, output)| matches!(output, Output::Fault(_)))
                {
                    guard.report_failure();
                }
                break;
            }
        }
        self.report(Vec::new());
    }
}
