//! For a cluster, marks the loop of each query that goes through a whole kind.

use abmc_runtime::abi::{Kind, Merge};

use super::{Binding, Lowerer, Value};
use crate::hir::{Clause, Collection, Generator, Type};
use crate::ir::{Instruction, Register, WholeQuery};

impl Lowerer<'_> {
    /// Builds a query's loop, which leaves nothing behind but these totals.
    pub(super) fn totalling(
        &mut self,
        generator: &Generator,
        totals: Vec<(Merge, Vec<Register>)>,
        build: impl FnOnce(&mut Self),
    ) {
        let (kind, regions) = match generator.clauses.clauses[0] {
            Clause::For(_, Collection::Regions(kind)) if self.is_for_cluster => {
                (Kind::Region(kind), kind)
            }
            Clause::For(_, Collection::Agents(kind)) if self.is_for_cluster => {
                (Kind::Agent(kind), self.model.host_of(kind))
            }
            _ => return build(self),
        };
        let range =
            [0, self.model.topology(regions).count()].map(|id| self.variable_from(i64::from(id)));
        let (label, outer) =
            (self.exits.len(), (self.function.registers.len(), self.function.slots.len()));
        let query =
            WholeQuery { label, kind, range, totals, portable: self.portable_registers(), outer };
        self.exits.push(0);
        self.whole_range = Some(range);
        let (body, ()) = self.nested(build);
        self.emit(Instruction::Labelled(label, body));
        self.function.whole_queries.push(query);
    }

    /// Those of the variables that hold neither an address nor a slot.
    fn portable_registers(&self) -> Vec<Register> {
        let variables = self.frame().locals.iter().zip(&self.source_function().locals);
        let portable = variables.filter(|(_, local)| {
            !local.ty.is_aggregate()
                && !matches!(local.ty.without_optional(), Type::Entity(Kind::Agent(_)))
        });
        let parts = portable.flat_map(|(binding, _)| match binding {
            Some(Binding::Fixed(value)) => value.clone(),
            Some(Binding::Registers(registers)) => {
                registers.iter().map(|&register| register.into()).collect()
            }
            _ => Value::new(),
        });
        parts.filter_map(|part| part.register()).collect()
    }
}
