//! The code that only the reversible variant has: appends to the reverse window, and reaches.

use abmc_runtime::abi::{Kind, agent};
use abmc_runtime::base::undo::{ENTRY_SIZE, OPCODE_SHIFT, Opcode};
use abmc_runtime::execution::{Service, offsets};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::memory::{UNCHECKED, pieces};
use super::translator::Translator;
use crate::ir::{Base, Instruction, Operand, Reverse, Width, each_instruction};
use crate::layout::Attribute;

/// A value of up to this many bytes is saved inline, word by word.
const LARGEST_INLINE: usize = 32;

impl Translator<'_, '_> {
    pub fn append_reverse(&mut self, reverse: &Reverse) {
        match *reverse {
            Reverse::Restore { ref place, bytes } if bytes <= LARGEST_INLINE => {
                let address = self.address(place);
                for (offset, width) in pieces(bytes) {
                    let opcode = match width {
                        Width::Byte => Opcode::Restore1,
                        Width::Word => Opcode::Restore4,
                        Width::Int | Width::Float => Opcode::Restore8,
                    };
                    let old = self.load_at(address, offset, width, UNCHECKED);
                    let part = self.builder.ins().iadd_imm_u(address, i64::from(offset));
                    self.append(opcode, part, old);
                }
            }
            Reverse::Restore { ref place, bytes } => {
                let arguments = [self.address(place), self.int(bytes as i64)];
                self.service(Service::SaveRange, &arguments, None);
            }
            Reverse::RestoreRange { ref array, start, end, stride, count } => {
                let array = self.address(array);
                let zero = self.int(0);
                let count = self.int(count as i64);
                let start = self.value(start);
                let end = self.value(end);
                let start = self.clamp(start, zero, count);
                let end = self.clamp(end, start, count);
                let skipped = self.builder.ins().imul_imm_u(start, stride as i64);
                let items = self.builder.ins().isub(end, start);
                let arguments = [
                    self.builder.ins().iadd(array, skipped),
                    self.builder.ins().imul_imm_u(items, stride as i64),
                ];
                self.service(Service::SaveRange, &arguments, None);
            }
            Reverse::Uncount { counter, amount } => {
                let tally = self.tally(counter);
                let amount = self.value(amount);
                self.append(Opcode::Uncount, tally, amount);
            }
            Reverse::ByService(_) | Reverse::Needless(..) => {}
        }
    }

    fn clamp(&mut self, value: Value, low: Value, high: Value) -> Value {
        let at_least = self.builder.ins().smax(value, low);
        self.builder.ins().smin(at_least, high)
    }

    fn append(&mut self, opcode: Opcode, address: Value, value: Value) {
        let cursor = self.load_context(offsets::WINDOW_CURSOR);
        let limit = self.load_context(offsets::WINDOW_LIMIT);
        let is_full = self.builder.ins().icmp(IntCC::Equal, cursor, limit);
        self.rarely(is_full, |translator| _ = translator.service(Service::GrowWindow, &[], None));
        let cursor = self.load_context(offsets::WINDOW_CURSOR);
        let operand = self.builder.ins().iadd_imm_u(address, (opcode as i64) << OPCODE_SHIFT);
        self.builder.ins().store(self.window_flags, value, cursor, 0);
        self.builder.ins().store(self.window_flags, operand, cursor, 8);
        let next = self.builder.ins().iadd_imm_u(cursor, ENTRY_SIZE as i64);
        self.store_context(offsets::WINDOW_CURSOR, next);
    }

    pub fn reach(&mut self, target: Option<(Kind, Operand)>) {
        let ask = |translator: &mut Self, service, arguments: &[Value]| {
            translator.service(service, arguments, None);
            translator.check_status(None);
        };
        match target {
            None => ask(self, Service::ReachAll, &[]),
            Some((kind, entity)) => {
                // A loop often reaches for one entity again and again, so the last of each kind is
                // remembered.
                let index = self.value(entity);
                let last = self.last_reached[&kind];
                let known = self.builder.use_var(last);
                let is_new = self.builder.ins().icmp(IntCC::NotEqual, index, known);
                self.builder.def_var(last, index);
                self.sometimes(is_new, |translator| match kind {
                    Kind::Agent(agents) => {
                        let is_elsewhere = translator.may_be_unclaimed(agents, entity);
                        translator.rarely(is_elsewhere, |translator| {
                            let agents = translator.int(agents as i64);
                            ask(translator, Service::ReachAgent, &[agents, index]);
                        });
                    }
                    Kind::Region(regions) => {
                        let (region, is_away) =
                            translator.differs_from(offsets::HOME, regions, index);
                        translator.rarely(is_away, |translator| {
                            ask(translator, Service::ReachRegion, &[region])
                        });
                    }
                });
            }
        }
    }

    /// A region's index among all, and whether it is not the one at this offset in the context.
    fn differs_from(&mut self, offset: usize, kind: usize, id: Value) -> (Value, Value) {
        let first = self.generator.analysed.model.first_region(kind);
        let region = self.builder.ins().iadd_imm_u(id, i64::from(first));
        let known = self.load_context(offset);
        (region, self.builder.ins().icmp(IntCC::NotEqual, region, known))
    }

    /// Another thread may be writing the host, but then it is not a region that this event holds,
    /// or the departure that was written before it is not yet past.
    fn may_be_unclaimed(&mut self, kind: usize, slot: Operand) -> Value {
        let model = &self.generator.analysed.model;
        let record = self.address(&Base::Attribute(Kind::Agent(kind), Attribute::Id, slot).into());
        let host = self.builder.ins().iadd_imm_u(record, agent::HOST as i64);
        let host = self.builder.ins().atomic_load(types::I32, UNCHECKED, host);
        let host = self.builder.ins().uextend(types::I64, host);
        let (_, is_elsewhere) = self.differs_from(offsets::LAST_CLAIMED, model.host_of(kind), host);
        if model.agents[kind].0.arrival.is_none() {
            return is_elsewhere;
        }
        let departed = self.load_at(record, agent::DEPARTED as i32, Width::Int, UNCHECKED);
        let now = self.load_context(offsets::NOW);
        let is_recent = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, departed, now);
        self.builder.ins().bor(is_elsewhere, is_recent)
    }

    /// Starts out with nothing reached.
    pub fn forget_reaches(&mut self) {
        each_instruction(&self.function.body, &mut |statement| {
            if let Instruction::Reach(Some((kind, _))) = statement.instruction
                && !self.last_reached.contains_key(&kind)
            {
                let last = self.builder.declare_var(types::I64);
                let nothing = self.int(-1);
                self.builder.def_var(last, nothing);
                self.last_reached.insert(kind, last);
            }
        });
    }
}
