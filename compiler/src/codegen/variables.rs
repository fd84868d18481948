//! Lets registers whose lives do not overlap share one of Cranelift's variables.
//!
//! Its frontend keeps a value for each variable in each block, so with a variable for each register
//! its memory would grow with the square of a function's length.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::ir::{Block, Function, Register};

/// The places, in the order of the code, of a register's first and last mention.
type Life = Option<(usize, usize)>;

/// For each register, the index of its variable, and for each variable whether it is a float.
pub(super) fn share_variables(function: &Function) -> (Vec<usize>, Vec<bool>) {
    let mut walk =
        Walk { lives: vec![None; function.registers.len()], place: 0, loops: Vec::new() };
    function.parameters.iter().for_each(|&parameter| walk.mention(parameter));
    walk.block(&function.body);
    let mut lives: Vec<_> = walk
        .lives
        .into_iter()
        .enumerate()
        .filter_map(|(register, life)| Some((life?, register)))
        .collect();
    lives.sort_unstable();

    let mut variable_of = vec![0; function.registers.len()];
    let mut are_floats = Vec::new();
    let mut taken = [BinaryHeap::new(), BinaryHeap::new()];
    for ((first, last), register) in lives {
        let is_float = function.registers[register].is_float;
        let taken = &mut taken[usize::from(is_float)];
        let is_free = taken.peek().is_some_and(|&Reverse((until, _))| until < first);
        variable_of[register] = match is_free.then(|| taken.pop()).flatten() {
            Some(Reverse((_, variable))) => variable,
            None => {
                are_floats.push(is_float);
                are_floats.len() - 1
            }
        };
        taken.push(Reverse((last, variable_of[register])));
    }
    (variable_of, are_floats)
}

struct Walk {
    lives: Vec<Life>,
    place: usize,
    /// For each surrounding loop, where it starts, and the older registers that it mentions first
    /// among those loops.
    loops: Vec<(usize, Vec<Register>)>,
}

impl Walk {
    fn mention(&mut self, register: Register) {
        let (first, last) = self.lives[register.0].get_or_insert((self.place, 0));
        *last = self.place;
        if let Some((_, older)) = self.loops.iter_mut().find(|(start, _)| *first <= *start) {
            older.push(register);
        }
    }

    fn block(&mut self, block: &Block) {
        for instruction in block.iter().map(|statement| &statement.instruction) {
            self.place += 1;
            self.loops.extend(instruction.is_loop().then(|| (self.place, Vec::new())));
            instruction.each_operand(&mut |operand| {
                operand.register().into_iter().for_each(|register| self.mention(register))
            });
            instruction.assigns().iter().for_each(|&register| self.mention(register));
            instruction.blocks().for_each(|inner| self.block(inner));
            // The next round may need them again.
            for register in self
                .loops
                .pop_if(|_| instruction.is_loop())
                .into_iter()
                .flat_map(|(_, older)| older)
            {
                self.lives[register.0] =
                    self.lives[register.0].map(|(first, _)| (first, self.place));
            }
        }
    }
}
