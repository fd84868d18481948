//! What rank 0 tells the others to do, and how they learn of changed globals.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::loans::Request;
use super::turns::Call;
use super::wire::{packed, put, put_section, take, take_section};
use super::{LocalRank, Peers};
use crate::abi::{Changes, Mirroring, RegionField};

#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    /// Each says whether it could build its world.
    Begin,
    SetUp {
        kind: usize,
        stage: usize,
    },
    Restore {
        size: u64,
        until: Option<f64>,
    },
    /// The set-up is over, so the traffic counts from here.
    Start,
    /// Its arguments follow.
    Step {
        step: usize,
        serial: u32,
        key: u64,
        time: f64,
        stale: Vec<RegionField>,
        may_tidy: bool,
    },
    /// The arguments of each part follow.
    Ask(Call),
    /// Rank 0 has run some turns of that alone.
    GoOn {
        has_failed: bool,
    },
    Rows {
        record: usize,
        time: f64,
    },
    ShareLoad,
    /// Its arguments follow.
    Reduce {
        query: usize,
        time: f64,
    },
    Draw {
        layer: usize,
        time: f64,
        population: usize,
    },
    Lend {
        request: Request,
        gives_up: bool,
    },
    TakeBack,
    Advance {
        stale: Vec<RegionField>,
    },
    FindLiveEvents,
    Save,
    SumUp,
    End,
}

impl Order {
    /// For the orders that need neither the loans back nor the globals.
    pub fn give(&self, peers: &Peers) {
        peers.broadcast(packed(self));
    }
}

/// What rank 0 knows of the other ranks' copies.
#[derive(Default)]
pub(super) struct KnownCopies {
    /// What the running script may change.
    pub changes: Changes,
    pub are_globals_in_doubt: bool,
    /// Each global as it was last sent.
    globals: Vec<Vec<u8>>,
    /// The mirrored fields that are up to date.
    pub fresh: BTreeSet<RegionField>,
}

impl KnownCopies {
    /// To come before some code runs. Gives the fields to mirror first.
    pub fn prepare_for(&mut self, code: &Mirroring) -> Vec<RegionField> {
        self.fresh.retain(|field| !self.changes.fields.contains(field));
        let stale = code.reads.iter().copied().filter(|field| self.fresh.insert(*field)).collect();
        self.fresh
            .retain(|field| !code.writes.contains(field) && !self.changes.fields.contains(field));
        stale
    }
}

impl LocalRank<'_> {
    /// Gives an order for which every rank must have its own part, and the globals.
    pub fn order(&mut self, order: &Order, rest: &[u8]) {
        self.return_loans();
        let mut globals = Vec::new();
        if self.lead.are_globals_in_doubt {
            self.lead.globals.resize(self.world.program.globals.len(), Vec::new());
            for (index, global) in self.world.program.globals.iter().enumerate() {
                let mut bytes = Vec::new();
                self.packer.pack(&mut bytes, &global.shape, self.world.state().at(global.offset));
                if bytes != self.lead.globals[index] {
                    put(&mut globals, &index);
                    globals.extend(&bytes);
                    self.lead.globals[index] = bytes;
                }
            }
        }
        self.lead.are_globals_in_doubt = self.lead.changes.globals;
        let mut message = packed(order);
        if rest.len() + globals.len() > 0 {
            put_section(&mut message, rest);
            message.extend(globals);
        }
        self.peers.broadcast(message);
    }

    /// Waits for the next order, and gives it with the bytes that follow it.
    pub(super) fn next_order(&mut self) -> (Order, Vec<u8>) {
        let message = self.peers.broadcast(Vec::new());
        let input = &mut message.as_slice();
        let order = take(input);
        let rest = if input.is_empty() { &[] } else { take_section(input) };
        while !input.is_empty() {
            let global = &self.world.program.globals[take::<usize>(input)];
            self.packer.overwrite(input, &global.shape, self.world.state().at(global.offset));
        }
        (order, rest.to_vec())
    }
}
