//! Works out how soon an event can have any effect on another region.

use std::collections::BTreeSet;

use abmc_runtime::abi::{AgentChange, ServiceEffect};

use super::effects::{Effect, Effects};
use super::extents::Extent;
use crate::hir::FunctionId;
use crate::ir::{Function, Instruction, Module, Operand, Operation, ServiceCall, each_instruction};
use crate::primitive::{DISTRIBUTIONS, Primitive};

const UNKNOWN: f64 = f64::NEG_INFINITY;

/// The least delay with which a handler may send an event or an agent to another region. It is 0
/// for one that may touch another region in place, write output or stop the run.
pub(crate) fn lookahead_of(handler: FunctionId, module: &Module, effects: &Effects) -> f64 {
    if effects.first_reach(handler, &module.functions[handler]).is_some()
        || effects.of[handler].contains_key(&Effect::Output)
    {
        return 0.0;
    }
    // Each function comes with whether its `self` is in the event's region.
    let mut waiting = vec![(handler, true)];
    let mut seen = BTreeSet::new();
    let mut least = f64::INFINITY;
    while let Some((id, is_at_home)) = waiting.pop() {
        let function = &module.functions[id];
        let bounds = LowerBounds::of(function);
        let this = function.position_of_this().filter(|_| is_at_home);
        let is_home = |entity| {
            effects.extent_in(id, entity).is_some_and(|extent: Extent| extent.is_in_region_of(this))
        };
        each_instruction(&function.body, &mut |statement| match &statement.instruction {
            Instruction::Service(call) => {
                least = delay_to_other_region(call, is_home)
                    .map_or(least, |it| least.min(bounds.get(it)));
            }
            Instruction::Call { function, operands, .. } => {
                let this = module.functions[*function].position_of_this();
                let callee = (*function, this.is_some_and(|this| is_home(operands[this])));
                waiting.extend(seen.insert(callee).then_some(callee));
            }
            _ => {}
        });
    }
    least.max(0.0)
}

/// For each register, a number that it is never below, and how many of its assignments that does
/// not cover.
///
/// Rounding never changes the order of two results, so the bounds hold for floats as computed.
struct LowerBounds(Vec<(f64, usize)>);

impl LowerBounds {
    fn of(function: &Function) -> Self {
        let mut bounds = Self(vec![(f64::INFINITY, 0); function.registers.len()]);
        function.parameters.iter().for_each(|parameter| bounds.0[parameter.0].0 = UNKNOWN);
        each_instruction(&function.body, &mut |statement| {
            statement.instruction.assigns().iter().for_each(|register| bounds.0[register.0].1 += 1);
        });
        each_instruction(&function.body, &mut |statement| {
            let bound = match &statement.instruction {
                // `max` also turns a NaN into the unknown.
                Instruction::Let(_, operation) => bounds.of_operation(operation).max(UNKNOWN),
                _ => UNKNOWN,
            };
            for register in statement.instruction.assigns() {
                let (least, left) = bounds.0[register.0];
                bounds.0[register.0] = (least.min(bound), left - 1);
            }
        });
        bounds
    }

    fn get(&self, operand: Operand) -> f64 {
        match operand {
            Operand::Register(register) if let (bound, 0) = self.0[register.0] => bound,
            Operand::Float(bits) => f64::from_bits(bits).max(UNKNOWN),
            Operand::Int(value) => value as f64,
            _ => UNKNOWN,
        }
    }

    fn of_operation(&self, operation: &Operation) -> f64 {
        match *operation {
            Operation::Copy(value) => self.get(value),
            Operation::Select { yes, no, .. } => self.get(yes).min(self.get(no)),
            Operation::Sample(index, [first, _]) => DISTRIBUTIONS[index].least(self.get(first)),
            Operation::Apply(primitive, ref operands) => {
                let a = self.get(operands[0]);
                let last = operands[operands.len() - 1];
                match (primitive, self.get(last), last) {
                    (Primitive::ToFloat, ..) => a,
                    (Primitive::Add, b, _) => a + b,
                    (Primitive::Multiply, b, _) if a >= 0.0 && b >= 0.0 => a * b,
                    (Primitive::Divide, b, Operand::Float(_)) if b > 0.0 => a / b,
                    (Primitive::Min, b, _) => a.min(b),
                    (Primitive::Max, b, _) => a.max(b),
                    (Primitive::LogicalShiftRight, _, Operand::Int(1..64)) => 0.0,
                    _ => UNKNOWN,
                }
            }
            _ => UNKNOWN,
        }
    }
}

/// The delay after which a call affects another region. What does so at once shows as a reach.
fn delay_to_other_region(call: &ServiceCall, is_home: impl Fn(Operand) -> bool) -> Option<Operand> {
    use AgentChange::*;
    use ServiceEffect::*;
    match call.effect() {
        Sends => call.operands.last().copied().filter(|_| !is_home(call.operands[1])),
        ChangesAgent(Migrate) => Some(call.operands[3]),
        ChangesAgent(Spawn | Kill | Move | Place | Share | ShareLater | Unshare | Postpone) => None,
        Local | MakesList | Draws | ChangesPlace | Plans | Asks | Steps | Outputs | Counts
        | Totals | CountsAgents | ListsAgents | DrawsVacancy | ReadsShares | SurveysLinks
        | ChangesLinks | Protocol => None,
    }
}
