//! Gives a block a random stream of its own.

use std::collections::BTreeSet;

use abmc_runtime::base::random::{MIX_LAST_SHIFT, MIX_ROUNDS, STREAM_STEP, combine, combine_text};
use abmc_runtime::execution::{Service, offsets};

use super::memory::Transfer;
use super::{Lowerer, Value};
use crate::hir::{Expr, ExprKind, Type};
use crate::ir::{Base, Block, Instruction, Label, Operand, Operation, Statement, Width, includes};
use crate::primitive::Primitive;

pub(super) const STREAM: Base = Base::Context("stream", offsets::STREAM);

pub(super) fn may_draw(block: &Block) -> bool {
    includes(block, &|instruction| match instruction {
        Instruction::Service(call) => call.effect().draws(),
        Instruction::Let(_, operation) => {
            matches!(operation, Operation::RandomBits | Operation::Sample(..))
        }
        _ => matches!(instruction, Instruction::Call { .. }),
    })
}

impl Lowerer<'_> {
    /// The code around it goes on with its own stream, as if the block had drawn nothing.
    pub(super) fn keyed(&mut self, place: usize, operands: &[Expr]) -> Value {
        let (body, keys) = operands.split_last().expect("the last is the block");
        let name = &self.model.keyed_blocks[&place];
        let earlier = self.model.keyed_blocks.range(..place).filter(|(_, other)| *other == name);
        let identity = combine(combine_text(0, name), earlier.count() as u64);
        let of_seed = self.load(Base::Context("seed", offsets::KEYED), Width::Int);
        let mut stream = self.combine(of_seed, Operand::Int(identity as i64));
        for key in keys {
            let word = self.word_of_key(key);
            stream = self.combine(stream, word);
        }
        let (mut block, value) = self.nested(|lowerer| lowerer.owned(body));
        if may_draw(&block) {
            let outer = self.load(STREAM, Width::Int);
            self.store(STREAM, Width::Int, stream);
            let instruction = Instruction::Store(STREAM.into(), Width::Int, outer);
            let restore = Statement { instruction, span: self.span };
            before_leaving(&mut block, &restore, &mut BTreeSet::new());
            block.push(restore);
        }
        self.function.body.append(&mut block);
        value
    }

    fn word_of_key(&mut self, key: &Expr) -> Operand {
        let value = match *key.kind {
            // The time can only matter through a draw, which keeps a call awake by itself.
            ExprKind::Now => {
                vec![self.load(Base::Context("now as a key", offsets::NOW), Width::Float)]
            }
            _ => self.expr(key),
        };
        match key.ty {
            Type::Int | Type::Bool | Type::Date | Type::Enum(_) | Type::Entity(_) => value[0],
            Type::Float => self.service_giving(false, Service::KeyOfFloat, &value),
            _ => {
                let place = self.spill(&key.ty, &value, Transfer::Share);
                let operands = [self.shape_index(&key.ty), self.address(place)];
                self.service_giving(false, Service::KeyOf, &operands)
            }
        }
    }

    /// As the runtime's.
    pub(super) fn combine(&mut self, key: Operand, part: Operand) -> Operand {
        let number = self.add(part, 1_i64);
        let step = self.multiply(number, STREAM_STEP as i64);
        let mut word = self.add(key, step);
        for (shift, multiplier) in MIX_ROUNDS.into_iter().chain([(MIX_LAST_SHIFT, 1)]) {
            let shifted = self.binary(Primitive::LogicalShiftRight, word, i64::from(shift));
            let mixed = self.binary(Primitive::Xor, word, shifted);
            word = self.multiply(mixed, multiplier as i64);
        }
        word
    }
}

/// Puts a statement before each jump out of a block. `inner` gathers the block's own labels.
fn before_leaving(block: &mut Block, added: &Statement, inner: &mut BTreeSet<Label>) {
    for mut statement in std::mem::take(block) {
        match &statement.instruction {
            Instruction::Labelled(label, _) => _ = inner.insert(*label),
            Instruction::Exit(label) if inner.contains(label) => {}
            Instruction::Exit(_) | Instruction::Return(_) => block.push(added.clone()),
            _ => {}
        }
        statement.instruction.blocks_mut().for_each(|it| before_leaving(it, added, inner));
        block.push(statement);
    }
}
