//! The reverse window: the instructions that undo a worker's speculative events.
//!
//! Generated code appends instructions at `cursor` inline. Undoing runs them backwards.

use std::ops::Range;

use crate::base::memory::Address;

/// The size of a reverse instruction: a value, then an operand with the opcode in its top byte.
pub const ENTRY_SIZE: usize = 16;
/// Where the opcode lies in the operand word.
pub const OPCODE_SHIFT: u32 = 56;

/// What a reverse instruction does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Opcode {
    /// Writes the value to the 8 bytes at the operand.
    Restore8,
    /// Writes the value to the 4 bytes at the operand.
    Restore4,
    /// Writes the value to the byte at the operand.
    Restore1,
    /// Writes as many bytes as the value says, which precede the instruction, to the operand.
    RestoreRange,
    /// Subtracts the value from the `i128` at the operand.
    Uncount,
    /// Subtracts the float value from the exact sum at the operand.
    UncountFloat,
    /// Takes back the sent event with this index, and decrements the count of sends at the operand.
    Unsend,
    /// Takes back the event with this index, which was put off until its agent arrives.
    Unhold,
    /// Forgets the commit-time action with this index.
    Undefer,
    /// Frees, at commit, the buffer at the operand, whose size is the value.
    Unallocate,
    /// Returns, at commit, the item with this index to the free list that the operand names.
    Untake,
    /// Flips the vacancy of the region with this id, of the kind that the operand names.
    FlipVacancy,
    /// Has the watch that the value names count everything as changed.
    FillWatch,
    /// Drops the index of the kind of link that the value names.
    DropLinkIndex,
}

const OPCODES: [Opcode; 14] = {
    use Opcode::*;
    [
        Restore8,
        Restore4,
        Restore1,
        RestoreRange,
        Uncount,
        UncountFloat,
        Unsend,
        Unhold,
        Undefer,
        Unallocate,
        Untake,
        FlipVacancy,
        FillWatch,
        DropLinkIndex,
    ]
};

/// A decoded reverse instruction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub opcode: Opcode,
    pub operand: Address,
    pub value: u64,
    /// Where the old bytes of a `RestoreRange` are.
    pub bytes: Address,
}

#[repr(C)]
pub(crate) struct Window {
    pub(crate) cursor: Address,
    pub(crate) limit: Address,
    start: Address,
    buffer: Vec<[u64; 2]>,
    /// Off while plain code runs, so that services record nothing either.
    pub is_recording: bool,
}

impl Window {
    pub fn new() -> Self {
        let none = Address::default();
        Self { cursor: none, limit: none, start: none, buffer: Vec::new(), is_recording: false }
    }

    /// The bytes in use, which is also the position of the next instruction.
    #[inline]
    pub fn len(&self) -> usize {
        self.cursor.0 - self.start.0
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.cursor = self.start.at(len);
    }

    /// Makes room for `bytes` more.
    #[cold]
    pub fn grow(&mut self, bytes: usize) {
        let len = self.len();
        let entries = (len + bytes).div_ceil(ENTRY_SIZE).max(self.buffer.len() * 2).max(256);
        self.buffer.resize(entries, [0; 2]);
        self.start = Address::of(self.buffer.as_mut_slice());
        self.cursor = self.start.at(len);
        self.limit = self.start.at(entries * ENTRY_SIZE);
    }

    #[inline]
    fn extend(&mut self, bytes: usize) -> Address {
        if self.cursor.at(bytes).0 > self.limit.0 {
            self.grow(bytes);
        }
        let start = self.cursor;
        self.cursor = start.at(bytes);
        start
    }

    #[inline]
    pub fn record(&mut self, opcode: Opcode, operand: Address, value: u64) {
        if self.is_recording {
            let operand = operand.0 as u64 | (opcode as u64) << OPCODE_SHIFT;
            self.extend(ENTRY_SIZE).set([value, operand]);
        }
    }

    #[inline]
    pub fn save_range(&mut self, place: Address, bytes: usize) {
        if self.is_recording && bytes > 0 {
            self.extend(bytes.next_multiple_of(ENTRY_SIZE)).copy_from(place, bytes);
            self.record(Opcode::RestoreRange, place, bytes as u64);
        }
    }

    /// Overwrites an aligned word so that it can be undone.
    #[inline]
    pub fn store_u32(&mut self, place: Address, value: u32) {
        self.record(Opcode::Restore4, place, place.load_u32().into());
        place.store_u32(value);
    }

    /// Overwrites an aligned word so that it can be undone.
    #[inline]
    pub fn store_u64(&mut self, place: Address, value: u64) {
        self.record(Opcode::Restore8, place, place.load_u64());
        place.store_u64(value);
    }

    /// Takes the last instruction off `span`.
    pub fn pop(&self, span: &mut Range<usize>) -> Option<Instruction> {
        if span.start == span.end {
            return None;
        }
        span.end -= ENTRY_SIZE;
        let [value, word]: [u64; 2] = self.start.at(span.end).get();
        let opcode = OPCODES[(word >> OPCODE_SHIFT) as usize];
        if opcode == Opcode::RestoreRange {
            span.end -= (value as usize).next_multiple_of(ENTRY_SIZE);
        }
        let operand = Address((word & ((1 << OPCODE_SHIFT) - 1)) as usize);
        Some(Instruction { opcode, operand, value, bytes: self.start.at(span.end) })
    }
}
