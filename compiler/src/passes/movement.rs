//! Bounds how far an agent may move in one turn, which shifts everything that it does afterwards.

use abmc_runtime::abi::AgentChange::{
    Kill, Migrate, Move, Place, Postpone, Share, ShareLater, Spawn, Unshare,
};

use super::effects::Effects;
use super::extents::Extent;
use super::footprints::Unbounded;
use crate::hir::{FunctionId, Model, Use};
use crate::ir::{Block, Instruction, Module, Operand};

pub(super) struct Movement<'a> {
    pub model: &'a Model,
    pub module: &'a Module,
    pub effects: &'a Effects,
}

impl Movement<'_> {
    /// The hops that `self` may go in all, or none if it never moves. Nobody else may move.
    pub fn of(&self, function: FunctionId) -> Result<Option<u32>, Unbounded> {
        self.in_block(function, &self.module.functions[function].body)
    }

    /// How many hops from `self` an entity is, where `Some(None)` is `self` itself.
    fn hops_from_self(&self, id: FunctionId, entity: Operand) -> Option<Option<u32>> {
        let function = &self.module.functions[id];
        match self.effects.extent_in(id, entity)? {
            Extent::Near { parameter, hops }
                if Some(function.parameters[parameter]) == function.this =>
            {
                Some(hops)
            }
            _ => None,
        }
    }

    fn in_block(&self, id: FunctionId, block: &Block) -> Result<Option<u32>, Unbounded> {
        let mut total: Option<u32> = None;
        for statement in block {
            let unbounded =
                |cause: &str| Unbounded { span: statement.span, cause: cause.to_owned() };
            let (hops, mover) = match &statement.instruction {
                Instruction::Service(call) => match call.effect().agent_change() {
                    Some(Move | Place) => {
                        let hops = self
                            .hops_from_self(id, call.operands[2])
                            .ok_or_else(|| unbounded("may move any distance"))?;
                        (hops.or(Some(0)), Some(call.operands[1]))
                    }
                    Some(Migrate) => (Some(0), Some(call.operands[1])),
                    Some(Spawn | Kill | Share | ShareLater | Unshare | Postpone) | None => {
                        (None, None)
                    }
                },
                Instruction::Call { function, operands, .. } => {
                    let callee = &self.model.functions[*function];
                    let may_move = callee.changes.iter().any(|change| matches!(change, Use::Move));
                    if may_move && callee.is_recursive {
                        return Err(unbounded("may move again and again"));
                    }
                    // An agent is passed as its id and then its slot.
                    (if may_move { self.of(*function)? } else { None }, operands.get(1).copied())
                }
                instruction => {
                    let furthest = instruction
                        .blocks()
                        .try_fold(None, |most, inner| Ok(most.max(self.in_block(id, inner)?)))?;
                    if instruction.is_loop() && furthest > Some(0) {
                        return Err(unbounded("may move again and again"));
                    }
                    (furthest, None)
                }
            };
            if hops.is_some()
                && mover.is_some_and(|mover| self.hops_from_self(id, mover) != Some(None))
            {
                return Err(unbounded("moves another agent"));
            }
            total = total.into_iter().chain(hops).reduce(u32::saturating_add);
        }
        Ok(total)
    }
}
