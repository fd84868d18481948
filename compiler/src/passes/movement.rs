//! Bounds how far an agent may have moved at each point of its turn, which shifts all that it does
//! from there on.

use std::collections::BTreeMap;

use abmc_runtime::abi::AgentChange::{
    Kill, Migrate, Move, Place, Postpone, Share, ShareLater, Spawn, Unshare,
};

use super::effects::{Effect, Effects};
use super::extents::Extent;
use super::footprints::{Cause, Unbounded};
use crate::hir::{FunctionId, Model, Use};
use crate::ir::{Block, Instruction, Module, Operand};

pub(super) struct Movement<'a> {
    pub model: &'a Model,
    pub module: &'a Module,
    pub effects: &'a Effects,
}

pub(super) struct Drift {
    /// The hops that `self` may go in all, or none if it never moves.
    pub total: Option<u32>,
    /// The hops that it may have gone by the time of an effect, if there are any.
    pub before: BTreeMap<Effect, u32>,
}

impl Movement<'_> {
    /// Nobody but `self` may move.
    pub fn of(&self, function: FunctionId) -> Result<Drift, Unbounded> {
        let mut before = BTreeMap::new();
        let total =
            self.in_block(function, &self.module.functions[function].body, None, &mut before)?;
        Ok(Drift { total, before })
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

    /// Takes the hops that `self` may have gone before a block, and gives those after it.
    fn in_block(
        &self,
        id: FunctionId,
        block: &Block,
        mut gone: Option<u32>,
        before: &mut BTreeMap<Effect, u32>,
    ) -> Result<Option<u32>, Unbounded> {
        for statement in block {
            let unbounded = |cause| Unbounded { span: statement.span, cause };
            let earlier = gone;
            let (hops, mover) = match &statement.instruction {
                Instruction::Service(call) => match call.effect().agent_change() {
                    Some(Move | Place) => {
                        let hops = self
                            .hops_from_self(id, call.operands[2])
                            .ok_or(unbounded(Cause::FarMove))?;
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
                        return Err(unbounded(Cause::RepeatedMove));
                    }
                    // An agent is passed as its id and then its slot.
                    (
                        if may_move { self.of(*function)?.total } else { None },
                        operands.get(1).copied(),
                    )
                }
                instruction => {
                    for inner in instruction.blocks() {
                        gone = gone.max(self.in_block(id, inner, earlier, before)?);
                    }
                    if instruction.is_loop() && gone.unwrap_or(0) > earlier.unwrap_or(0) {
                        return Err(unbounded(Cause::RepeatedMove));
                    }
                    (None, None)
                }
            };
            if hops.is_some()
                && mover.is_some_and(|mover| self.hops_from_self(id, mover) != Some(None))
            {
                return Err(unbounded(Cause::MovesAnother));
            }
            gone = gone.into_iter().chain(hops).reduce(u32::saturating_add);
            // A callee may move first, and act afterwards.
            let is_call = matches!(statement.instruction, Instruction::Call { .. });
            if let Some(drift @ 1..) = if is_call { gone } else { earlier } {
                for effect in self.effects.of_statement(id, statement, self.model) {
                    let most = before.entry(effect).or_default();
                    *most = drift.max(*most);
                }
            }
        }
        Ok(gone)
    }
}
