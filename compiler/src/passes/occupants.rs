//! Gives a kind of agent an occupant map for each field by which turns search the cells around one,
//! and has every store to such a field keep its map up to date.
//!
//! Searches in other code use a map only if turns have one. The chain then claims a region for each
//! store to the field, so no two threads write one byte.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::Kind;
use abmc_runtime::execution::Service;

use crate::hir::{FieldId, Model};
use crate::ir::{
    Base, Block, Instruction, Module, Operand, Operation, Place, ServiceCall, Statement,
    each_instruction,
};
use crate::layout::{Attribute, Extras};

/// For each kind of agent, the field of each map. One that has none only shows who is there.
pub(crate) struct OccupantMaps(pub Vec<Vec<Option<FieldId>>>);

/// The kind of agent and the field, if a call is a search that has yet to get its map in their place.
fn searched_by(call: &ServiceCall) -> Option<(usize, Option<FieldId>)> {
    match (call.service, &call.operands[..]) {
        (Service::CountAround | Service::NthAround, &[_, Operand::Int(field), ..]) => {
            Some((call.subject(), field.try_into().ok()))
        }
        _ => None,
    }
}

/// The other kinds that such a search looks at.
fn further_kinds(call: &ServiceCall) -> impl Iterator<Item = usize> + use<> {
    let Operand::Int(bits) = call.operands[6] else { unreachable!("a search names its kinds") };
    (0..64).filter(move |kind| bits >> kind & 1 != 0)
}

impl OccupantMaps {
    /// The functions from `first_of_steps` on belong to steps, which read copies of the state.
    pub fn insert(
        model: &Model,
        module: &mut Module,
        first_of_steps: usize,
        extras: &mut Extras,
    ) -> Self {
        let mut searched = BTreeMap::<usize, BTreeSet<FieldId>>::new();
        for id in module.with_callees(model.turns.iter().map(|turn| turn.entry).collect()) {
            each_instruction(&module.functions[id].body, &mut |statement| {
                if let Instruction::Service(call) = &statement.instruction
                    && let Some((kind, field)) = searched_by(call)
                {
                    searched.entry(kind).or_default().extend(field);
                    further_kinds(call).for_each(|kind| _ = searched.entry(kind).or_default());
                }
            });
        }
        let mut maps = Self(vec![Vec::new(); model.agents.len()]);
        for (kind, fields) in searched {
            maps.0[kind] =
                if fields.is_empty() { vec![None] } else { fields.into_iter().map(Some).collect() };
            let regions = Kind::Region(model.host_of(kind));
            extras.extend(
                (0..maps.0[kind].len()).map(|map| (regions, Attribute::Occupant(kind, map))),
            );
        }
        for (id, function) in module.functions.iter_mut().enumerate() {
            maps.rewrite(&mut function.body);
            if id >= first_of_steps {
                drop_searches(&mut function.body);
            }
        }
        maps
    }

    fn rewrite(&self, block: &mut Block) {
        for Statement { mut instruction, span } in std::mem::take(block) {
            instruction.blocks_mut().for_each(|inner| self.rewrite(inner));
            if let Instruction::Service(call) = &mut instruction
                && let Some((kind, field)) = searched_by(call)
            {
                let map = self.0[kind].iter().position(|known| field.is_none() || *known == field);
                match map.filter(|_| further_kinds(call).all(|kind| !self.0[kind].is_empty())) {
                    Some(map) => {
                        let earlier: usize = self.0[..kind].iter().map(Vec::len).sum();
                        call.operands.splice(..2, [(earlier + map).into()]);
                    }
                    None => drop_search(&mut instruction),
                }
            }
            let update = match instruction.place() {
                Some((
                    &Place {
                        base: Base::Attribute(Kind::Agent(kind), Attribute::Field(field), slot),
                        ..
                    },
                    true,
                )) if self.0[kind].contains(&Some(field)) => Some(vec![kind.into(), slot]),
                _ => None,
            };
            block.push(Statement { instruction, span });
            block.extend(update.map(|operands| {
                let call = ServiceCall {
                    service: Service::UpdateOccupant,
                    place: None,
                    operands,
                    result: None,
                    failure: None,
                };
                Statement { instruction: Instruction::Service(call), span }
            }));
        }
    }
}

/// Makes each search fall back on its loop.
pub(super) fn drop_searches(block: &mut Block) {
    for Statement { instruction, .. } in block {
        instruction.blocks_mut().for_each(drop_searches);
        drop_search(instruction);
    }
}

fn drop_search(instruction: &mut Instruction) {
    if let Instruction::Service(call) = instruction
        && let (Service::CountAround | Service::NthAround, Some(result)) =
            (call.service, call.result)
    {
        *instruction = Instruction::Let(result, Operation::Copy(Operand::Int(-1)));
    }
}
