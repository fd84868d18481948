//! Runs a kernel over a range of regions, a vector at a time.

use std::collections::BTreeMap;

use abmc_runtime::abi::Kind;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{ConstantData, InstBuilder, MemFlagsData, Type, Value, types};

use super::memory::UNCHECKED;
use super::numbers::condition_codes;
use super::translator::Translator;
use crate::ir::{Base, Block, Operand, Register};
use crate::layout::Attribute;
use crate::passes::kernel::{Kernel, Lanes, Node, Total};
use crate::primitive::{Comparison, Primitive};

impl Translator<'_, '_> {
    /// A range shorter than a vector runs `body` instead. The last vector overlaps the one before
    /// it, with those lanes masked out.
    pub fn vector_loop(
        &mut self,
        kernel: &Kernel,
        counter: Register,
        [start, end]: [Operand; 2],
        body: &Block,
    ) {
        let ty = if kernel.is_wide() { types::I16X8 } else { types::I8X16 };
        let lanes = i64::from(ty.lane_count());
        let first = self.value(start);
        let last = self.value(end);
        let last = self.builder.ins().iadd_imm_s(last, -lanes);
        let [short, top, tail, done] = [(); 4].map(|()| self.builder.create_block());
        let is_short = self.builder.ins().icmp(IntCC::SignedLessThan, last, first);
        let index = self.builder.append_block_param(top, types::I64);
        self.builder.ins().brif(is_short, short, &[], top, &[first.into()]);
        self.enter(short);
        self.counted_loop(counter, start, end, body);
        self.builder.ins().jump(done, &[]);

        self.builder.switch_to_block(top);
        self.assign(counter, index);
        Vectors { translator: self, kernel, ty, counter, known: BTreeMap::new() }.run(None);
        let next = self.builder.ins().iadd_imm_s(index, lanes);
        let has_more = self.builder.ins().icmp(IntCC::SignedLessThanOrEqual, next, last);
        self.builder.ins().brif(has_more, top, &[next.into()], tail, &[]);
        self.builder.seal_block(top);

        self.enter(tail);
        self.assign(counter, last);
        let overlap = self.builder.ins().isub(next, last);
        let overlap = self.builder.ins().ireduce(ty.lane_type(), overlap);
        let numbers: Vec<u8> = (0..lanes as u8)
            .flat_map(|lane| [lane, 0].into_iter().take(16 / lanes as usize))
            .collect();
        let numbers = self.builder.func.dfg.constants.insert(ConstantData::from(numbers));
        let numbers = self.builder.ins().vconst(ty, numbers);
        let overlap = self.builder.ins().splat(ty, overlap);
        let is_new = self.builder.ins().icmp(IntCC::SignedGreaterThanOrEqual, numbers, overlap);
        Vectors { translator: self, kernel, ty, counter, known: BTreeMap::new() }.run(Some(is_new));
        self.builder.ins().jump(done, &[]);
        self.enter(done);
    }
}

struct Vectors<'v, 't, 'g> {
    translator: &'v mut Translator<'t, 'g>,
    kernel: &'v Kernel,
    ty: Type,
    counter: Register,
    /// Nodes as numbers, and for `true` as masks of all ones or zeros.
    known: BTreeMap<(Node, bool), Value>,
}

impl Vectors<'_, '_, '_> {
    fn run(&mut self, only: Option<Value>) {
        // All loads come before the first store.
        let kernel = self.kernel;
        let values: Vec<_> = kernel.stores.values().map(|&node| self.number(node)).collect();
        for &(total, each, node) in &kernel.totals {
            let mask = self.mask(node);
            let mask = only.map_or(mask, |only| self.translator.builder.ins().band(mask, only));
            let bits = self.translator.builder.ins().vhigh_bits(types::I64, mask);
            let lanes = self.translator.builder.ins().popcnt(bits);
            let amount = self.translator.builder.ins().imul_imm_s(lanes, each);
            match total {
                Total::Counter(counter) => self.translator.count(counter, amount),
                Total::Register(register) => {
                    let sum = self.translator.value(register.into());
                    let sum = self.translator.builder.ins().iadd(sum, amount);
                    self.translator.assign(register, sum);
                }
            }
        }
        for (&(kind, attribute), mut value) in kernel.stores.keys().zip(values) {
            if let Some(only) = only {
                let old = self.load(kind, attribute, 0);
                value = self.translator.builder.ins().bitselect(only, value, old);
            }
            if self.ty == types::I16X8 {
                let bytes = self.translator.builder.ins().unarrow(value, value);
                let halves = self.translator.builder.ins().bitcast(
                    types::I64X2,
                    MemFlagsData::new().with_endianness(cranelift_codegen::ir::Endianness::Little),
                    bytes,
                );
                value = self.translator.builder.ins().extractlane(halves, 0);
            }
            let address = self.address(kind, attribute);
            self.translator.builder.ins().store(UNCHECKED, value, address, 0);
        }
    }

    fn address(&mut self, kind: Kind, attribute: Attribute) -> Value {
        self.translator.address(&Base::Attribute(kind, attribute, self.counter.into()).into())
    }

    fn load(&mut self, kind: Kind, attribute: Attribute, offset: i64) -> Value {
        let address = self.address(kind, attribute);
        let ty = self.ty;
        if ty == types::I16X8 {
            self.translator.builder.ins().uload8x8(UNCHECKED, address, offset as i32)
        } else {
            self.translator.builder.ins().load(ty, UNCHECKED, address, offset as i32)
        }
    }

    fn splat(&mut self, value: i64) -> Value {
        let ty = self.ty;
        let bytes = value.to_le_bytes();
        let bytes: Vec<u8> =
            bytes[..ty.lane_type().bytes() as usize].repeat(ty.lane_count() as usize);
        let constant = self.translator.builder.func.dfg.constants.insert(ConstantData::from(bytes));
        self.translator.builder.ins().vconst(ty, constant)
    }

    /// Whether it is quicker to get as a mask than as a number.
    fn is_mask(&self, node: Node) -> bool {
        let is_comparison = |node: Node| {
            matches!(
                self.kernel.nodes[node].0,
                Lanes::Apply(Primitive::Compare(_) | Primitive::And | Primitive::Or, ..)
                    | Lanes::Select(..)
            )
        };
        self.kernel.is_boolean(node)
            && is_comparison(node)
            && match self.kernel.nodes[node].0 {
                Lanes::Apply(Primitive::And | Primitive::Or, a, b) => {
                    self.kernel.is_boolean(a) && self.kernel.is_boolean(b)
                }
                _ => true,
            }
    }

    fn number(&mut self, node: Node) -> Value {
        if let Some(&value) = self.known.get(&(node, false)) {
            return value;
        }
        let value = match self.kernel.nodes[node].0 {
            _ if self.is_mask(node) => {
                let mask = self.mask(node);
                let one = self.splat(1);
                self.translator.builder.ins().band(mask, one)
            }
            Lanes::Constant(value) => self.splat(value),
            Lanes::Load(kind, attribute, offset) => self.load(kind, attribute, offset),
            Lanes::Select(condition, yes, no) => {
                let condition = self.mask(condition);
                let yes = self.number(yes);
                let no = self.number(no);
                self.translator.builder.ins().bitselect(condition, yes, no)
            }
            Lanes::Apply(Primitive::WrappingAdd, a, b) if self.is_mask(b) => {
                let a = self.number(a);
                let b = self.mask(b);
                self.translator.builder.ins().isub(a, b)
            }
            Lanes::Apply(primitive, a, b) => {
                let a = self.number(a);
                let b = self.number(b);
                self.apply(primitive, a, b)
            }
        };
        self.known.insert((node, false), value);
        value
    }

    fn mask(&mut self, node: Node) -> Value {
        if let Some(&value) = self.known.get(&(node, true)) {
            return value;
        }
        let value = match self.kernel.nodes[node].0 {
            Lanes::Constant(value) => self.splat(-value),
            _ if !self.is_mask(node) => {
                let number = self.number(node);
                let zero = self.splat(0);
                self.translator.builder.ins().isub(zero, number)
            }
            Lanes::Apply(Primitive::Compare(Comparison::Equal), a, b)
                if self.is_mask(a) && self.kernel.constant(b) == Some(0) =>
            {
                let mask = self.mask(a);
                self.translator.builder.ins().bnot(mask)
            }
            Lanes::Apply(primitive @ Primitive::Compare(_), a, b) => {
                let a = self.number(a);
                let b = self.number(b);
                self.apply(primitive, a, b)
            }
            Lanes::Apply(primitive, a, b) => {
                let a = self.mask(a);
                let b = self.mask(b);
                self.apply(primitive, a, b)
            }
            Lanes::Select(condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|node| self.mask(node));
                self.translator.builder.ins().bitselect(condition, yes, no)
            }
            Lanes::Load(..) => unreachable!("a load gives a number"),
        };
        self.known.insert((node, true), value);
        value
    }

    fn apply(&mut self, primitive: Primitive, a: Value, b: Value) -> Value {
        match primitive {
            Primitive::WrappingAdd => self.translator.builder.ins().iadd(a, b),
            Primitive::WrappingSubtract => self.translator.builder.ins().isub(a, b),
            Primitive::WrappingMultiply => self.translator.builder.ins().imul(a, b),
            Primitive::Min => self.translator.builder.ins().smin(a, b),
            Primitive::Max => self.translator.builder.ins().smax(a, b),
            Primitive::And => self.translator.builder.ins().band(a, b),
            Primitive::Or => self.translator.builder.ins().bor(a, b),
            Primitive::Xor => self.translator.builder.ins().bxor(a, b),
            Primitive::Compare(comparison) => {
                self.translator.builder.ins().icmp(condition_codes(comparison).0, a, b)
            }
            _ => unreachable!("a kernel has no {primitive:?}"),
        }
    }
}
