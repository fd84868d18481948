//! Reaches state that lies in other processes, and takes in what comes from them.

use std::ops::Range;

use super::journal::Deferred;
use super::{Context, Status, Uncommitted};
use crate::abi::{Code, Fault, Kind, agent};
use crate::base::event::Key;
use crate::base::memory::{self, Address};
use crate::output::Output;

/// Gives a script the parts of the state that its process does not hold.
pub(crate) trait RemoteState: Send {
    fn fetch_region(&self, kind: usize, id: u32);
    /// An agent, which may be dead, and its region.
    fn fetch_agent(&self, kind: usize, slot: u32);
    /// All regions of a kind, and all their agents.
    fn fetch_all(&self, kind: usize);
    /// Has a query worked out where its entities are, and leaves the totals among the arguments.
    fn reduce(&self, query: usize, time: f64, arguments: Address) -> Result<(), Unreduced>;
}

/// Why a query has no value.
pub(crate) enum Unreduced {
    Fault(Box<Fault>),
    /// The ranks' parts do not follow one another, so only going through all in order shows which
    /// run error is the first.
    InDoubt,
}

impl Uncommitted {
    /// For outputs that are in order already.
    pub fn of_outputs(outputs: impl Iterator<Item = Output>) -> Self {
        let deferred = outputs.map(|output| Deferred::Output(Box::new((Key::default(), output))));
        Self { deferred: deferred.collect(), sent: Vec::new() }
    }
}

impl Context<'_> {
    /// Does nothing if all of the state is here.
    #[inline]
    pub fn fetch(&self, fetch: impl FnOnce(&dyn RemoteState)) {
        if let Some(remote) = &self.remote {
            fetch(&**remote);
        }
    }

    /// A region by its id, or an agent by its slot.
    #[inline]
    pub fn fetch_entity(&self, kind: Kind, index: u32) {
        self.fetch(|remote| match kind {
            Kind::Region(kind) => remote.fetch_region(kind, index),
            Kind::Agent(kind) => remote.fetch_agent(kind, index),
        });
    }

    /// Runs the code for one entity's row of a record.
    pub fn run_row(&mut self, code: Code, entity: (u32, i64), time: f64) {
        self.key = Key::start_of(time);
        self.entity = None;
        self.call(code, entity, Address::default(), None);
        if self.status != Status::Running {
            self.finish_early();
        }
    }

    /// Says whether the query has been worked out elsewhere.
    pub fn reduce(&mut self, query: usize, arguments: Address) -> bool {
        match self.remote.as_ref().map(|remote| remote.reduce(query, self.key.time(), arguments)) {
            Some(Ok(())) => return true,
            Some(Err(Unreduced::Fault(fault))) => {
                self.fault = *fault;
                self.status = Status::Faulted;
            }
            Some(Err(Unreduced::InDoubt)) | None => {}
        }
        false
    }

    /// Runs the code of a query, which only reads.
    pub fn run_on_regions(
        &mut self,
        code: Code,
        runs: &[Range<u32>],
        time: f64,
        arguments: Address,
    ) -> Option<Fault> {
        self.key = Key::start_of(time);
        self.call_on_regions(code, runs, arguments);
        (self.status != Status::Running).then(|| self.take_failure().1)
    }

    /// Takes over what a step's tasks have left, except for their outputs.
    pub fn take_over(&mut self, mut uncommitted: Uncommitted, outputs: &mut Vec<(Key, Output)>) {
        for action in uncommitted.deferred {
            match action {
                Deferred::Output(output) => outputs.push(*output),
                action => self.deferred.push(action),
            }
        }
        outputs.sort_by_key(|(key, _)| key.order);
        self.sent.append(&mut uncommitted.sent);
    }

    pub fn make_proxy(&mut self, kind: usize, id: i64, host: u32) -> u32 {
        let pool = self.world.pools[kind];
        let slot = self.blank_agent(pool, host).unwrap_or_else(|| memory::give_up(pool.stride()));
        pool.agent(slot).position_place().store_u32(agent::ELSEWHERE);
        self.window.store_u64(pool.agent(slot).id_place(), id as u64);
        slot
    }
}
