//! What a context does on a cluster: for a script, and for what arrives from other ranks.

use std::ops::Range;

use super::journal::Deferred;
use super::{Context, Leftovers, Status};
use crate::abi::{Code, Fault, agent};
use crate::cluster::{Node, Unreduced};
use crate::event::Key;
use crate::memory::{self, Address};
use crate::output::Output;
use crate::steps::Firing;

impl<'w> Context<'w> {
    /// Does nothing, except in the context of rank 0's driver.
    pub fn with_node<R>(&self, work: impl FnOnce(&mut Node<'w>) -> R) -> Option<R> {
        self.node.as_ref().map(|node| work(&mut node.lock()))
    }

    pub(super) fn run_step_on_all_ranks(&mut self, firing: Firing, may_recycle: bool) {
        let outputs = self.with_node(|node| {
            node.lead_step(firing, may_recycle);
            std::mem::take(&mut node.outputs)
        });
        for (_, output) in outputs.unwrap_or_default() {
            if matches!(output, Output::Fault(_)) {
                self.status = Status::Abandoned;
            }
            self.output(output);
        }
    }

    /// Says whether the ranks have worked the query out.
    pub fn reduce(&mut self, query: usize, arguments: Address) -> bool {
        match self.with_node(|node| node.reduce(query, self.key.time(), arguments)) {
            Some(Ok(())) => return true,
            Some(Err(Unreduced::Fault(fault))) => {
                (self.fault, self.status) = (*fault, Status::Faulted)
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
        self.call(code, (ids.start, ids.end.into()), arguments, None);
        (self.status != Status::Running).then(|| self.take_failure().1)
    }

    /// Takes over what a step's tasks have left, except for their outputs.
    pub fn take_over(&mut self, mut leftovers: Leftovers, outputs: &mut Vec<(Key, Output)>) {
        for action in leftovers.deferred {
            match action {
                Deferred::Output(output) => outputs.push(*output),
                action => self.deferred.push(action),
            }
        }
        outputs.sort_by_key(|(key, _)| key.order);
        self.sent.append(&mut leftovers.sent);
    }

    pub fn make_proxy(&mut self, kind: usize, id: i64) -> u32 {
        let herd = self.world.herds[kind];
        let slot = self.blank_agent(herd, 0).unwrap_or_else(|| memory::give_up(herd.stride()));
        herd.agent(slot).0.at(agent::ROSTER_INDEX).store_u32(agent::ELSEWHERE);
        herd.agent(slot).0.at(agent::ID).store_u64(id as u64);
        slot
    }
}
