//! The two ends of speculation: undoing an event, and carrying out what waits for its commit.

use std::ops::Range;

use super::Context;
use crate::base::event::{Event, Key};
use crate::base::exact_sum::ExactSum;
use crate::base::memory::Address;
use crate::base::undo::{Instruction, Opcode};
use crate::output::{Emitter, Output};
use crate::report::RunError;

/// Something that cannot be undone, and so waits for commit.
pub(crate) enum Deferred {
    Free(Address, usize),
    Recycle { list: usize, item: u32 },
    Output(Box<(Key, Output)>),
    Undone,
}

impl Deferred {
    pub fn is_fault(&self) -> bool {
        matches!(self, Self::Output(output) if matches!(output.1, Output::Fault(_)))
    }
}

/// An event that was sent and is not yet committed.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    pub event: Event,
    pub dispatch: Dispatch,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dispatch {
    /// Nobody has seen it, so taking it back is free.
    Waiting,
    HandedTo(u16),
    Undone,
}

impl Context<'_> {
    #[inline]
    pub(super) fn defer(&mut self, action: Deferred) {
        self.window.record(Opcode::Undefer, Address::default(), self.deferred.len() as u64);
        self.deferred.push(action);
    }

    pub fn free_at_commit(&mut self, buffer: Address, bytes: usize) {
        self.unfreed_bytes += bytes;
        self.defer(Deferred::Free(buffer, bytes));
    }

    pub(super) fn output(&mut self, output: Output) {
        self.defer(Deferred::Output(Box::new((self.key, output))));
    }

    /// Runs a span of the reverse window backwards.
    pub fn undo(&mut self, mut span: Range<usize>) {
        while let Some(instruction) = self.window.pop(&mut span) {
            self.execute(instruction);
        }
    }

    /// Undoes everything since the last commit, and starts afresh.
    pub fn undo_all(&mut self) {
        self.undo(0..self.window.len());
        self.commit(|_, _| {});
        self.sent.clear();
    }

    fn execute(&mut self, Instruction { opcode, operand, value, bytes }: Instruction) {
        match opcode {
            // Other threads may be looking at an agent's id and host, which are aligned.
            Opcode::Restore8 if operand.0 % 8 == 0 => operand.store_u64(value),
            Opcode::Restore4 if operand.0 % 4 == 0 => operand.store_u32(value as u32),
            Opcode::Restore8 => operand.set(value),
            Opcode::Restore4 => operand.set(value as u32),
            Opcode::Restore1 => operand.set(value as u8),
            Opcode::RestoreRange => operand.copy_from(bytes, value as usize),
            Opcode::Uncount => operand.set(operand.get::<i128>() - i128::from(value as i64)),
            Opcode::UncountFloat => {
                operand.update(|sum: &mut ExactSum| sum.add(f64::from_bits(value), -1));
            }
            Opcode::Unsend => {
                operand.set(operand.get::<u64>() - 1);
                let event = self.sent[value as usize].event;
                let deferred = &mut self.deferred;
                let mut free = |buffer, bytes| deferred.push(Deferred::Free(buffer, bytes));
                self.world.route(&event).each_buffer(&event, &mut free);
                self.recall(value as usize);
            }
            Opcode::FlipVacancy => self.world.vacancies[operand.0]
                .iter()
                .for_each(|vacancies| vacancies.flip(value as u32, false)),
            Opcode::FillWatch => self.world.watches[value as usize].fill(),
            Opcode::DropLinkIndex => self.world.link_indices[value as usize].discard(),
            Opcode::Unhold => self.recall(value as usize),
            Opcode::Undefer => self.deferred[value as usize] = Deferred::Undone,
            Opcode::Unallocate => self.deferred.push(Deferred::Free(operand, value as usize)),
            Opcode::Untake => {
                self.deferred.push(Deferred::Recycle { list: operand.0, item: value as u32 });
            }
        }
    }

    fn recall(&mut self, index: usize) {
        let sent = &mut self.sent[index];
        if let Dispatch::HandedTo(worker) = sent.dispatch {
            self.recalled.push((sent.event, worker.into()));
        }
        sent.dispatch = Dispatch::Undone;
    }

    /// Makes final all that was not undone, and hands over its outputs.
    pub fn commit(&mut self, mut take_output: impl FnMut(Key, Output)) {
        self.window.truncate(0);
        self.unfreed_bytes = 0;
        for action in self.deferred.drain(..) {
            match action {
                Deferred::Free(buffer, bytes) => buffer.free(bytes),
                Deferred::Recycle { list, item } => {
                    self.free_lists[list].push(item, &self.world.shared_free_lists[list]);
                }
                Deferred::Output(output) => take_output(output.0, output.1),
                Deferred::Undone => {}
            }
        }
    }

    pub fn has_deferred(&self) -> bool {
        !self.deferred.is_empty()
    }

    /// Frees memory in the middle of a script, whose outputs still wait for its end.
    pub fn recycle(&mut self) {
        let outputs =
            self.deferred.iter().rposition(|action| matches!(action, Deferred::Output(_)));
        let mut earlier = std::mem::take(&mut self.deferred);
        self.deferred = earlier.split_off(outputs.map_or(0, |last| last + 1));
        self.commit(|_, _| {});
        if outputs.is_some() {
            self.deferred = earlier;
        }
    }

    /// Commits work that ran in order, so that its outputs can go straight out.
    #[inline(always)]
    pub fn commit_to(&mut self, emitter: &mut Emitter) -> Result<(), RunError> {
        let mut result = Ok(());
        if !self.deferred.is_empty() {
            self.commit(|_, output| {
                if result.is_ok() {
                    result = emitter.emit(output);
                }
            });
        }
        result
    }

    /// Hands over the sent events that nobody has seen yet, and forgets the others.
    #[inline]
    pub fn release_sent(&mut self, mut take_event: impl FnMut(&Event)) {
        for sent in self.sent.iter().filter(|sent| sent.dispatch == Dispatch::Waiting) {
            if sent.event.time() == f64::INFINITY {
                self.world.discard(&sent.event);
            } else {
                take_event(&sent.event);
            }
        }
        self.sent.clear();
    }
}
