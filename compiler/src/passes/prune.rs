//! Removes instructions whose results nobody reads. Cranelift would keep the loads among them.

use crate::ir::{Block, Function, Instruction, Operation, each_instruction};

pub(crate) fn prune(function: &mut Function) {
    let mut reads = vec![0_usize; function.registers.len()];
    each_instruction(&function.body, &mut |statement| {
        statement.instruction.each_operand(&mut |operand| {
            operand.register().into_iter().for_each(|register| reads[register.0] += 1)
        });
    });
    prune_block(&mut function.body, &mut reads);
}

/// Goes backwards, so that removing a reader frees what it read in the same pass.
fn prune_block(block: &mut Block, reads: &mut [usize]) {
    block.reverse();
    block.retain_mut(|statement| {
        let instruction = &mut statement.instruction;
        instruction.blocks_mut().for_each(|inner| prune_block(inner, reads));
        let is_idle = match instruction {
            Instruction::Let(_, Operation::RandomBits | Operation::Sample(..)) => false,
            Instruction::Let(register, _) => reads[register.0] == 0,
            Instruction::If(_, yes, no) => yes.is_empty() && no.is_empty(),
            _ => false,
        };
        if is_idle {
            instruction.each_operand(&mut |operand| {
                operand.register().into_iter().for_each(|register| reads[register.0] -= 1)
            });
        }
        !is_idle
    });
    block.reverse();
}
