//! Branches, loops, and the ways out when a check fails.

use abmc_runtime::abi::StateParts;
use abmc_runtime::execution::{Service, offsets};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, MemFlagsData, Value, types};

use super::translator::Translator;
use crate::ir::{Block, Failure, Label, Operand, Register};

/// Register allocation takes time with the square of the jumps to one block that has parameters.
const CHECKS_PER_BLOCK: usize = 64;

impl Translator<'_, '_> {
    /// Continues in a block whose predecessors are all known.
    pub fn enter(&mut self, block: clif::Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    fn fall_into(&mut self, block: clif::Block) {
        self.builder.ins().jump(block, &[]);
        self.enter(block);
    }

    fn cold_block(&mut self) -> clif::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Whatever follows a jump is unreachable, but still needs a block.
    fn after_jump(&mut self) {
        let block = self.builder.create_block();
        self.enter(block);
    }

    pub fn branch(&mut self, condition: Operand, yes: &Block, no: &Block) {
        let condition = self.value(condition);
        let end = self.builder.create_block();
        let arms = [yes, no]
            .map(|arm| (arm, if arm.is_empty() { end } else { self.builder.create_block() }));
        self.builder.ins().brif(condition, arms[0].1, &[], arms[1].1, &[]);
        for (arm, block) in arms.into_iter().filter(|(arm, _)| !arm.is_empty()) {
            self.enter(block);
            self.block(arm);
            self.builder.ins().jump(end, &[]);
        }
        self.enter(end);
    }

    /// Runs `rare` if the condition holds, out of the way of the usual path.
    pub fn rarely(&mut self, condition: Value, rare: impl FnOnce(&mut Self)) {
        let block = self.cold_block();
        self.detour(condition, block, rare);
    }

    pub fn sometimes(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        let block = self.builder.create_block();
        self.detour(condition, block, body);
    }

    fn detour(&mut self, condition: Value, block: clif::Block, body: impl FnOnce(&mut Self)) {
        let end = self.builder.create_block();
        self.builder.ins().brif(condition, block, &[], end, &[]);
        self.enter(block);
        body(self);
        self.fall_into(end);
    }

    pub fn endless_loop(&mut self, body: &Block) {
        let top = self.builder.create_block();
        self.builder.ins().jump(top, &[]);
        self.builder.switch_to_block(top);
        self.block(body);
        self.builder.ins().jump(top, &[]);
        self.builder.seal_block(top);
        self.after_jump();
    }

    /// The test is at the bottom, so that a round takes one branch.
    pub fn counted_loop(&mut self, counter: Register, start: Operand, end: Operand, body: &Block) {
        let start = self.value(start);
        let end = self.value(end);
        let top = self.builder.create_block();
        let done = self.builder.create_block();
        let index = self.builder.append_block_param(top, types::I64);
        let has_rounds = self.builder.ins().icmp(IntCC::SignedLessThan, start, end);
        self.builder.ins().brif(has_rounds, top, &[start.into()], done, &[]);
        self.builder.switch_to_block(top);
        self.assign(counter, index);
        self.block(body);
        let next = self.builder.ins().iadd_imm_u(index, 1);
        let has_more = self.builder.ins().icmp(IntCC::SignedLessThan, next, end);
        self.builder.ins().brif(has_more, top, &[next.into()], done, &[]);
        self.builder.seal_block(top);
        self.enter(done);
    }

    pub fn labelled(&mut self, label: Label, body: &Block) {
        let end = self.builder.create_block();
        self.labels.insert(label, end);
        self.block(body);
        self.fall_into(end);
    }

    pub fn exit(&mut self, label: Label) {
        self.builder.ins().jump(self.labels[&label], &[]);
        self.after_jump();
    }

    pub fn return_values(&mut self, operands: &[Operand]) {
        let values = self.values(operands);
        self.builder.ins().return_(&values);
        self.after_jump();
    }

    pub fn poll(&mut self, cost: i64) {
        let fuel = self.load_context(offsets::FUEL);
        let left = self.builder.ins().iadd_imm_s(fuel, -cost);
        self.store_context(offsets::FUEL, left);
        let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, left, 0);
        self.rarely(is_spent, |translator| {
            translator.service(Service::Poll, &[], None);
            translator.check_status(None);
        });
    }

    pub fn await_turns(&mut self, reads: StateParts, writes: StateParts) {
        let [after_write, after_touch] =
            [(offsets::PENDING_WRITES, reads), (offsets::PENDING_TOUCHES, writes)].map(
                |(offset, parts)| {
                    let pending = self.load_context(offset);
                    self.builder.ins().band_imm_s(pending, parts as i64)
                },
            );
        let conflicts = self.builder.ins().bor(after_write, after_touch);
        self.rarely(conflicts, |translator| {
            translator.service(Service::AwaitTurns, &[], None);
            translator.check_status(None);
        });
    }

    /// Leaves if a service or a callee has failed. A service's failure is given its site here.
    pub fn check_status(&mut self, failure: Option<&Failure>) {
        let status = self.load_context(offsets::STATUS);
        self.fail_if(status, true, failure);
    }

    /// Leaves the function if the truth of `condition` is `fails_when`.
    pub fn fail_if(&mut self, condition: Value, fails_when: bool, failure: Option<&Failure>) {
        let failed = self.cold_block();
        let passed = self.builder.create_block();
        let (yes, no) = if fails_when { (failed, passed) } else { (passed, failed) };
        self.builder.ins().brif(condition, yes, &[], no, &[]);
        self.enter(failed);
        match failure {
            Some(failure) => {
                let reported =
                    [failure.site.into(), failure.values[0], failure.values[1], failure.subject];
                let arguments = reported.map(|operand| BlockArg::from(self.bits_of(operand)));
                if self.checks.is_multiple_of(CHECKS_PER_BLOCK) {
                    let block = self.cold_block();
                    arguments
                        .iter()
                        .for_each(|_| _ = self.builder.append_block_param(block, types::I64));
                    self.failure_blocks.push(block);
                }
                let target = self.failure_blocks[self.checks / CHECKS_PER_BLOCK];
                self.checks += 1;
                self.builder.ins().jump(target, &arguments);
            }
            None => {
                let target = self.abandon_block.unwrap_or_else(|| self.cold_block());
                self.abandon_block = Some(target);
                self.builder.ins().jump(target, &[]);
            }
        }
        self.enter(passed);
    }

    fn bits_of(&mut self, operand: Operand) -> Value {
        let value = self.value(operand);
        if self.function.is_float(operand) {
            self.builder.ins().bitcast(types::I64, MemFlagsData::new(), value)
        } else {
            value
        }
    }

    /// Ends the body, and fills in the blocks that its checks share.
    pub fn finish(&mut self) {
        self.return_zeros();
        for block in std::mem::take(&mut self.failure_blocks) {
            self.enter(block);
            let arguments = self.builder.block_params(block).to_vec();
            self.service(Service::Fail, &arguments, None);
            self.return_zeros();
        }
        if let Some(block) = self.abandon_block {
            self.enter(block);
            self.return_zeros();
        }
    }

    fn return_zeros(&mut self) {
        let zeros: Vec<_> = self
            .function
            .results
            .iter()
            .map(|&is_float| if is_float { Operand::float(0.0) } else { Operand::Int(0) })
            .collect();
        let values = self.values(&zeros);
        self.builder.ins().return_(&values);
    }
}
