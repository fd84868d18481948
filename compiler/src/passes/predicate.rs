//! Replaces small branches by selections, since a model's tests are seldom predictable.
//!
//! It runs last, because a selection hides where an entity is from the other passes.

use std::collections::BTreeSet;

use crate::ir::{
    Block, Function, Instruction, Operand, Operation, Register, RegisterInfo, Statement,
    each_instruction,
};
use crate::primitive::Primitive;

const LONGEST_BRANCH: usize = 3;
const LONGEST_ROUND: usize = 16;

struct Predicator<'f> {
    registers: &'f mut Vec<RegisterInfo>,
    assignments: Vec<usize>,
    /// Registers of its own that hold 0 or 1.
    bits: BTreeSet<Register>,
}

pub(crate) fn predicate(function: &Function) -> Function {
    let (mut function, mut assignments) = (function.clone(), vec![0; function.registers.len()]);
    each_instruction(&function.body, &mut |statement| {
        statement.instruction.assigns().iter().for_each(|register| assignments[register.0] += 1);
    });
    Predicator { registers: &mut function.registers, assignments, bits: BTreeSet::new() }
        .block(&mut function.body);
    function
}

impl Predicator<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut statement in std::mem::take(block) {
            statement.instruction.blocks_mut().for_each(|inner| self.block(inner));
            let span = statement.span;
            match &mut statement.instruction {
                Instruction::If(Operand::Register(test), yes, no)
                    if no.is_empty() && self.is_harmless(yes, LONGEST_BRANCH, false) =>
                {
                    let holds = self.register();
                    let test = Operation::Copy((*test).into());
                    block.push(Statement { instruction: Instruction::Let(holds, test), span });
                    self.only_if(holds, yes, block);
                    continue;
                }

                Instruction::For {
                    counter,
                    start: start @ Operand::Int(0),
                    end,
                    body,
                    runs_at_most_once: true,
                } if self.is_harmless(body, LONGEST_ROUND, true) => {
                    let holds = self.register();
                    let test = Operation::Copy(*end);
                    let first = [
                        Instruction::Let(holds, test),
                        Instruction::Let(*counter, Operation::Copy(*start)),
                    ];
                    block.extend(first.map(|instruction| Statement { instruction, span }));
                    self.only_if(holds, body, block);
                    continue;
                }
                _ => {}
            }
            block.push(statement);
        }
    }

    fn register(&mut self) -> Register {
        self.registers.push(RegisterInfo { is_float: false, name: None });
        self.assignments.push(1);
        Register(self.registers.len() - 1)
    }

    /// Whether running it in vain is cheap and safe. The processor has no selection of floats.
    fn is_harmless(&self, block: &Block, longest: usize, may_load: bool) -> bool {
        use Primitive::{FloorDivide, Maths, Modulo};
        block.len() <= longest
            && block.iter().all(|statement| match &statement.instruction {
                Instruction::Let(register, _)
                    if self.assignments[register.0] > 1 && self.registers[register.0].is_float =>
                {
                    false
                }
                Instruction::Let(
                    _,
                    Operation::Apply(FloorDivide | Modulo | Maths(_), _)
                    | Operation::RandomBits
                    | Operation::Sample(..),
                ) => false,
                Instruction::Let(_, Operation::Load(..) | Operation::Address(_)) => may_load,
                instruction => matches!(instruction, Instruction::Let(..)),
            })
    }

    /// Appends harmless code so that it changes no variable unless `holds` is 1.
    fn only_if(&mut self, holds: Register, code: &Block, block: &mut Block) {
        for Statement { instruction, span } in code.iter().cloned() {
            let mut emit = |register, operation| {
                block.push(Statement { instruction: Instruction::Let(register, operation), span })
            };
            let Instruction::Let(register, operation) = instruction else {
                unreachable!("the code is harmless")
            };
            let own = Operand::from(register);
            match operation {
                _ if self.assignments[register.0] == 1 => emit(register, operation),
                Operation::Apply(Primitive::WrappingAdd, operands) if operands[0] == own => {
                    let step = self.register();
                    let amount = match operands[1] {
                        Operand::Int(1) => Operation::Copy(holds.into()),
                        Operand::Register(bit) if self.bits.contains(&bit) => {
                            Operation::Apply(Primitive::And, vec![holds.into(), bit.into()])
                        }
                        more => Operation::Select {
                            condition: holds.into(),
                            yes: more,
                            no: Operand::Int(0),
                        },
                    };
                    self.bits.extend((!matches!(amount, Operation::Select { .. })).then_some(step));
                    emit(step, amount);
                    emit(
                        register,
                        Operation::Apply(Primitive::WrappingAdd, vec![own, step.into()]),
                    );
                }
                _ => {
                    let new = self.register();
                    emit(new, operation);
                    emit(
                        register,
                        Operation::Select { condition: holds.into(), yes: new.into(), no: own },
                    );
                }
            }
        }
    }
}
