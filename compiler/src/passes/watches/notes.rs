//! Has code tell the watches of each store to a field that they cover.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::Kind;
use abmc_runtime::execution::Service;

use super::Watches;
use crate::hir::{FieldId, Model, Role};
use crate::ir::{Base, Block, Instruction, Module, Place, ServiceCall, Statement};
use crate::layout::Attribute;
use crate::passes::steps::Specialised;

impl Watches {
    /// It adds no register, so the effects still hold.
    pub fn note_changes(&self, model: &Model, module: &mut Module, steps: &[Specialised]) {
        let mut compared_in = BTreeMap::new();
        for (sleep, step) in
            self.sleeps.iter().zip(steps).filter_map(|(it, step)| Some((it.as_ref()?, step)))
        {
            let functions = module.with_callees(step.entries_of_calls().collect());
            compared_in.extend(functions.into_iter().map(|id| (id, &sleep.compared)));
        }
        for (id, function) in module.functions.iter_mut().enumerate() {
            // Until the set-up has ended, every watch is full.
            if !self.all.is_empty() && model.functions[id].role != Role::RegionSetUp {
                self.note_changes_in(
                    &mut function.body,
                    compared_in.get(&id).unwrap_or(&&BTreeSet::new()),
                );
            }
        }
    }

    fn note_changes_in(&self, block: &mut Block, compared: &BTreeSet<(Kind, FieldId)>) {
        for mut statement in std::mem::take(block) {
            statement
                .instruction
                .blocks_mut()
                .for_each(|inner| self.note_changes_in(inner, compared));
            if let Some((
                &Place { base: Base::Attribute(kind, Attribute::Field(field), entity), .. },
                true,
            )) = statement.instruction.place()
                && !compared.contains(&(kind, field))
            {
                for watch in self.on_field(field) {
                    let (service, operands) = match kind {
                        Kind::Region(_) => (Service::NoteRegion, vec![watch.into(), entity]),
                        Kind::Agent(kind) => {
                            (Service::NoteAgent, vec![watch.into(), kind.into(), entity])
                        }
                    };
                    let call =
                        ServiceCall { service, place: None, operands, result: None, failure: None };
                    block.push(Statement {
                        instruction: Instruction::Service(call),
                        span: statement.span,
                    });
                }
            }
            block.push(statement);
        }
    }
}
