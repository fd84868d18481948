//! Marks the loop of a query over a whole kind: to be worked out part by part, or as free to go
//! in any order.

use abmc_runtime::abi::{Kind, Merge};
use abmc_runtime::execution::Service;

use super::{Binding, Lowerer, Value};
use crate::hir::{Clause, Collection, Generator, Role, Type};
use crate::ir::{
    Instruction, Operand, Operation, Register, ServiceCall, Statement, WholeQuery, includes,
};

/// The second operand of a census.
pub(super) const IN_ORDER: Operand = Operand::Int(1);
const ANY_ORDER: Operand = Operand::Int(0);

/// Lets each census in this code take the agents as they lie in memory.
pub(super) fn list_in_any_order(code: &mut [Statement]) {
    for statement in code {
        if let Instruction::Service(ServiceCall { service: Service::Census, operands, .. }) =
            &mut statement.instruction
        {
            operands[1] = ANY_ORDER;
        }
    }
}

impl Lowerer<'_> {
    /// Builds a query's loop, which leaves nothing behind but these totals.
    pub(super) fn totalling(
        &mut self,
        generator: &Generator,
        totals: Vec<(Merge, Vec<Register>)>,
        build: impl FnOnce(&mut Self),
    ) {
        let is_in_script = matches!(
            self.model.functions[self.frames[0].function].role,
            Role::Script | Role::Record
        );
        let may_be_cached = is_in_script && !self.model.steps.is_empty() && !self.is_observed;
        let may_split = self.is_for_ranks || may_be_cached;
        let kind = match generator.clauses.clauses[0] {
            Clause::For(_, Collection::Regions(kind)) if may_split => Kind::Region(kind),
            Clause::For(_, Collection::Agents(kind)) if may_split => Kind::Agent(kind),
            Clause::For(_, Collection::Agents(_)) => return self.in_any_order(&totals, build),
            _ => return build(self),
        };
        let regions = self.model.regions_of(kind);
        let range =
            [0, self.model.topology(regions).count()].map(|id| self.variable_from(i64::from(id)));
        let label = self.exits.len();
        let outer = (self.function.registers.len(), self.function.slots.len());
        let query =
            WholeQuery { label, kind, range, totals, portable: self.portable_registers(), outer };
        self.exits.push(0);
        self.whole_range = Some(range);
        let (body, ()) = self.nested(|lowerer| match kind {
            Kind::Agent(_) if !lowerer.is_for_ranks => lowerer.in_any_order(&query.totals, build),
            _ => build(lowerer),
        });
        self.emit(Instruction::Labelled(label, body));
        self.function.whole_queries.push(query);
    }

    /// Lets the loop take agents as they lie in memory, unless something could show their order.
    fn in_any_order(&mut self, totals: &[(Merge, Vec<Register>)], build: impl FnOnce(&mut Self)) {
        let first_inner = self.function.registers.len();
        let (mut body, ()) = self.nested(build);
        // Which of several NaNs prevails depends on the order.
        let commutes = |register: &Register| {
            totals.iter().any(|(merge, registers)| {
                registers.contains(register)
                    && !matches!(merge, Merge::Extreme { is_float: true, .. })
            })
        };
        let shows_order = |instruction: &Instruction| match instruction {
            Instruction::Let(_, Operation::RandomBits | Operation::Sample(..)) => true,
            Instruction::Let(register, _) => register.0 < first_inner && !commutes(register),
            Instruction::Service(call) => {
                !matches!(call.service, Service::Census | Service::ExactAdd)
            }
            Instruction::If(..) | Instruction::For { .. } | Instruction::Poll(_) => false,
            _ => true,
        };
        if !includes(&body, &shows_order) {
            list_in_any_order(&mut body);
        }
        self.function.body.append(&mut body);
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
