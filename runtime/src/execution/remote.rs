//! Reaches state that lies in other processes, and takes in what comes from them.

use std::ops::Range;

use super::journal::Deferred;
use super::{Context, Status, Uncommitted};
use crate::abi::{Code, Fault, agent};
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
    /// Agents in transit come last, wherever they are. So only going through all in order shows
    /// which run error is the first.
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

    /// Runs code that takes a range of regions, and only reads.
    pub fn run_on_regions(
        &mut self,
        code: Code,
        ids: Range<u32>,
        time: f64,
        arguments: Address,
    ) -> Option<Fault> {
        self.key = Key::start_of(time);
        self.call_on_regions(code, ids, arguments);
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

    pub fn make_proxy(&mut self, kind: usize, id: i64) -> u32 {
        let pool = self.world.pools[kind];
        let slot = self.blank_agent(pool, 0).unwrap_or_else(|| memory::give_up(pool.stride()));
        pool.agent(slot).position_place().store_u32(agent::ELSEWHERE);
        pool.agent(slot).id_place().store_u64(id as u64);
        slot
    }
}
