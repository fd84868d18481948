//! Turns places into addresses, and loads and stores them.

use abmc_runtime::abi::{Kind, list, state};
use abmc_runtime::execution::offsets;
use cranelift_codegen::ir::{InstBuilder, InstructionData, MemFlagsData, Opcode, Value, types};
use cranelift_module::Module;

use super::translator::{Slot, Translator};
use crate::ir::{Base, Operand, Place, Step, Width};

/// Every address has been checked, but not all are aligned.
pub(super) const UNCHECKED: MemFlagsData = MemFlagsData::new().with_notrap();
/// For addresses that never change during a run, so that Cranelift may hoist their loads.
const FIXED: MemFlagsData = MemFlagsData::trusted().with_readonly().with_can_move();

impl Translator<'_, '_> {
    fn fixed_address(&mut self, holder: Value, offset: usize) -> Value {
        self.builder.ins().load(types::I64, FIXED, holder, offset as i32)
    }

    fn state(&mut self) -> Value {
        self.fixed_address(self.context, offsets::STATE)
    }

    fn advance(
        &mut self,
        (base, offset): (Value, usize),
        index: Operand,
        stride: usize,
    ) -> (Value, usize) {
        if let Operand::Int(index) = index {
            return (base, offset.wrapping_add((index as usize).wrapping_mul(stride)));
        }
        let index = self.value(index);
        // Cranelift would not let neighbours at fixed offsets share one multiplication.
        let (index, shift) = self.as_sum_with_constant(index).unwrap_or((index, 0));
        let offset = offset.wrapping_add((shift as usize).wrapping_mul(stride));
        let distance = self.builder.ins().imul_imm_u(index, stride as i64);
        (self.builder.ins().iadd(base, distance), offset)
    }

    fn as_sum_with_constant(&self, value: Value) -> Option<(Value, i64)> {
        let graph = &self.builder.func.dfg;
        let source = |value| Some(graph.insts[graph.value_def(value).inst()?]);
        let InstructionData::Binary { opcode: Opcode::Iadd, args: [rest, term] } = source(value)?
        else {
            return None;
        };
        let InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } = source(term)? else {
            return None;
        };
        Some((rest, imm.bits()))
    }

    /// A base and a displacement.
    fn locate(&mut self, place: &Place) -> (Value, i32) {
        let layout = &self.generator.analysed.layout;
        let mut at = match place.base {
            Base::Attribute(kind, attribute, entity) => {
                let column = layout.column(kind, attribute);
                let state = self.state();
                let base = if let Kind::Agent(kind) = kind {
                    let records = if column.is_aside { state::side_records } else { state::pool };
                    self.fixed_address(state, records(kind))
                } else {
                    state
                };
                self.advance((base, column.offset), entity, column.stride)
            }
            Base::Global(global) => (self.state(), layout.globals[global]),
            Base::Slot(slot) => match self.slots[slot] {
                Slot::Stack(slot) => (self.builder.ins().stack_addr(types::I64, slot, 0), 0),
                Slot::Scratch(address) => (address, 0),
            },
            Base::Data(data) => (self.int(self.generator.data[data] as i64), 0),
            Base::Address(address) => (self.value(address), 0),
            Base::Context(_, offset) => (self.context, offset),
            Base::Edges(kind, offset) => {
                let state = self.state();
                (self.fixed_address(state, layout.edges[kind] + offset), 0)
            }
            Base::RosterArena => {
                let state = self.state();
                (self.fixed_address(state, state::ROSTERS), 0)
            }
        };
        for step in &place.steps {
            at = match *step {
                Step::Member { offset, .. } => (at.0, at.1.wrapping_add(offset)),
                Step::Index { index, stride, .. } => self.advance(at, index, stride),
                Step::Item { index, stride } => {
                    let (header, offset) = self.displace((at.0, at.1.wrapping_add(list::DATA)));
                    let items = self.builder.ins().load(types::I64, UNCHECKED, header, offset);
                    self.advance((items, 0), index, stride)
                }
            };
        }
        self.displace(at)
    }

    fn displace(&mut self, (base, offset): (Value, usize)) -> (Value, i32) {
        match i32::try_from(offset as isize) {
            Ok(offset) => (base, offset),
            Err(_) => (self.builder.ins().iadd_imm_s(base, offset as i64), 0),
        }
    }

    pub fn address(&mut self, place: &Place) -> Value {
        let (base, offset) = self.locate(place);
        self.builder.ins().iadd_imm_s(base, i64::from(offset))
    }

    fn flags_of(&self, place: &Place) -> MemFlagsData {
        if matches!(place.base, Base::Context(..)) { self.context_flags } else { UNCHECKED }
    }

    pub fn load(&mut self, place: &Place, width: Width) -> Value {
        let (base, offset) = self.locate(place);
        self.load_at(base, offset, width, self.flags_of(place))
    }

    pub fn load_at(
        &mut self,
        base: Value,
        offset: i32,
        width: Width,
        flags: MemFlagsData,
    ) -> Value {
        match width {
            Width::Byte => self.builder.ins().uload8(types::I64, flags, base, offset),
            Width::Word => self.builder.ins().uload32(flags, base, offset),
            Width::Int => self.builder.ins().load(types::I64, flags, base, offset),
            Width::Float => self.builder.ins().load(types::F64, flags, base, offset),
        }
    }

    pub fn store(&mut self, place: &Place, width: Width, value: Operand) {
        let (base, offset) = self.locate(place);
        let value = self.value(value);
        let flags = self.flags_of(place);
        self.store_at(base, offset, width, flags, value);
    }

    fn store_at(
        &mut self,
        base: Value,
        offset: i32,
        width: Width,
        flags: MemFlagsData,
        value: Value,
    ) {
        match width {
            Width::Byte => self.builder.ins().istore8(flags, value, base, offset),
            Width::Word => self.builder.ins().istore32(flags, value, base, offset),
            Width::Int | Width::Float => self.builder.ins().store(flags, value, base, offset),
        };
    }

    pub fn fill(&mut self, place: &Place, bytes: usize, source: Option<Operand>) {
        /// Up to this many bytes are moved without a call.
        const INLINE_BYTES: usize = 64;
        let target = self.address(place);
        let source = source.map(|source| self.value(source));
        if bytes > INLINE_BYTES {
            let config = self.generator.jit.target_config();
            let bytes = self.int(bytes as i64);
            let zero = self.builder.ins().iconst(types::I8, 0);
            return match source {
                Some(source) => self.builder.call_memmove(config, target, source, bytes),
                None => self.builder.call_memset(config, target, zero, bytes),
            };
        }
        // All loads come first, since the two may overlap.
        let read = |(offset, width)| match source {
            Some(source) => (offset, width, self.load_at(source, offset, width, UNCHECKED)),
            None => (offset, width, self.int(0)),
        };
        for (offset, width, value) in pieces(bytes).into_iter().map(read).collect::<Vec<_>>() {
            self.store_at(target, offset, width, UNCHECKED, value);
        }
    }

    /// The address of this thread's share of an int counter.
    pub fn tally(&mut self, counter: usize) -> Value {
        let tallies = self.fixed_address(self.context, offsets::TALLIES);
        self.builder
            .ins()
            .iadd_imm_u(tallies, self.generator.analysed.layout.counters[counter] as i64)
    }

    pub fn count(&mut self, counter: usize, amount: Value) {
        let tally = self.tally(counter);
        let old = self.builder.ins().load(types::I128, UNCHECKED, tally, 0);
        let amount = self.builder.ins().sextend(types::I128, amount);
        let new = self.builder.ins().iadd(old, amount);
        self.builder.ins().store(UNCHECKED, new, tally, 0);
    }
}

/// Splits a range of bytes into the widest loads that cover it exactly.
pub(super) fn pieces(bytes: usize) -> Vec<(i32, Width)> {
    let mut pieces = Vec::new();
    let mut offset = 0;
    for width in [Width::Int, Width::Word, Width::Byte] {
        while offset + width.bytes() <= bytes {
            pieces.push((offset as i32, width));
            offset += width.bytes();
        }
    }
    pieces
}
