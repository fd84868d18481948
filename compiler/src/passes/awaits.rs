//! Makes a script wait for the pending turns and steps, just before it touches what they may.

use abmc_runtime::abi::{EVERYTHING, STEPS, StateParts};
use abmc_runtime::execution::Service;

use super::effects::{Effect, Effects};
use super::footprints::Footprints;
use super::parts::Part;
use crate::hir::{FunctionId, Model, Role, Use};
use crate::ir::{Block, Instruction, Module, Statement};

struct Awaits<'a> {
    model: &'a Model,
    effects: &'a Effects,
    footprints: &'a Footprints,
    /// What any turn with a footprint may write.
    written: StateParts,
}

pub(crate) fn insert_awaits(
    module: &mut Module,
    model: &Model,
    effects: &Effects,
    footprints: &Footprints,
) {
    let written = footprints.of.iter().flatten().fold(0, |all, footprint| all | footprint.writes);
    if model.steps.is_empty() && footprints.of.iter().all(Result::is_err) {
        return;
    }
    let awaits = Awaits { model, effects, footprints, written };
    for (id, function) in module.functions.iter_mut().enumerate() {
        if awaits.waits_itself(id) {
            awaits.block(id, &mut function.body);
        }
    }
}

impl Awaits<'_> {
    /// Other functions may also run in events and turns, so their caller waits for them.
    fn waits_itself(&self, function: FunctionId) -> bool {
        let function = &self.model.functions[function];
        function.role == Role::Script
            || function.changes.contains(&Use::Ask)
            || function.changes.contains(&Use::Step)
    }

    fn block(&self, id: FunctionId, block: &mut Block) {
        for mut statement in std::mem::take(block) {
            let (reads, writes) = self.conflicts_of(id, &statement);
            if reads | writes != 0 {
                block.push(Statement {
                    instruction: Instruction::Await { reads, writes },
                    span: statement.span,
                });
            }
            statement.instruction.blocks_mut().for_each(|inner| self.block(id, inner));
            block.push(statement);
        }
    }

    fn conflicts_of(&self, id: FunctionId, statement: &Statement) -> (StateParts, StateParts) {
        let mut reads = 0;
        let mut writes = 0;
        if matches!(statement.instruction, Instruction::Call { function, .. } if self.waits_itself(function))
        {
            return (reads, writes);
        }
        // It has no effects of its own, and comes before the loop that has them.
        if matches!(&statement.instruction, Instruction::Service(call) if call.service == Service::CountAround)
        {
            reads |= EVERYTHING;
        }
        for effect in self.effects.of_statement(id, statement, self.model) {
            let is_harmless = matches!(
                Part::of(effect),
                None | Some((Part::Counter(_), true) | (Part::Global(_), false))
            );
            if !is_harmless && !self.model.steps.is_empty() {
                reads |= STEPS;
            }
            match Part::of(effect) {
                Some((Part::Counter(_), true)) => {}
                // A birth or a move also changes what places the pending turns.
                Some((Part::Presence(_), true)) => reads |= EVERYTHING,
                Some((part, true)) => writes |= self.footprints.bits.get(part),
                Some((part, false)) => reads |= self.footprints.bits.get(part) & self.written,
                None if effect == Effect::Output => reads |= EVERYTHING,
                None => {}
            }
        }
        (reads, writes)
    }
}
