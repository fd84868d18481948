//! What instructions contain, read and assign.

use std::collections::BTreeSet;

use abmc_runtime::abi::{AgentChange, Reach, ServiceEffect};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::{
    Base, Block, Failure, Instruction, Module, Operand, Operation, Place, Register, Reverse,
    ServiceCall, Statement, Step,
};
use crate::hir::FunctionId;

/// Visits every statement, nested ones too, in order.
pub(crate) fn each_instruction<'b>(block: &'b Block, visit: &mut impl FnMut(&'b Statement)) {
    for statement in block {
        visit(statement);
        statement.instruction.blocks().for_each(|inner| each_instruction(inner, visit));
    }
}

pub(crate) fn includes(block: &Block, is_wanted: &impl Fn(&Instruction) -> bool) -> bool {
    block.iter().any(|Statement { instruction, .. }| {
        is_wanted(instruction) || instruction.blocks().any(|inner| includes(inner, is_wanted))
    })
}

impl Module {
    /// Whether a function, or one that it calls, has such an instruction.
    pub fn may_run(&self, id: FunctionId, is_wanted: &impl Fn(&Instruction) -> bool) -> bool {
        self.with_callees(vec![id])
            .into_iter()
            .any(|id| includes(&self.functions[id].body, is_wanted))
    }

    /// Every function, after those that it calls, unless they call it back.
    pub fn callees_first(&self) -> Vec<FunctionId> {
        let mut graph = DiGraphMap::<FunctionId, ()>::new();
        for (id, function) in self.functions.iter().enumerate() {
            graph.add_node(id);
            each_instruction(&function.body, &mut |statement| {
                if let Instruction::Call { function, .. } = statement.instruction {
                    graph.add_edge(id, function, ());
                }
            });
        }
        kosaraju_scc(&graph).concat()
    }

    /// These functions, and all that they call.
    pub fn with_callees(&self, mut waiting: Vec<FunctionId>) -> BTreeSet<FunctionId> {
        let mut found: BTreeSet<_> = waiting.iter().copied().collect();
        while let Some(id) = waiting.pop() {
            each_instruction(
                &self.functions[id].body,
                &mut |statement| match statement.instruction {
                    Instruction::Call { function, .. } if found.insert(function) => {
                        waiting.push(function)
                    }
                    _ => {}
                },
            );
        }
        found
    }
}

impl Instruction {
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let (first, second) = match self {
            Self::If(_, yes, no) => (Some(yes), Some(no)),
            Self::Loop(body) | Self::For { body, .. } | Self::Labelled(_, body) => {
                (Some(body), None)
            }
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let (first, second) = match self {
            Self::If(_, yes, no) => (Some(yes), Some(no)),
            Self::Loop(body) | Self::For { body, .. } | Self::Labelled(_, body) => {
                (Some(body), None)
            }
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    pub fn is_loop(&self) -> bool {
        matches!(self, Self::Loop(_) | Self::For { .. })
    }

    /// The registers that it assigns itself.
    pub fn assigns(&self) -> &[Register] {
        match self {
            Self::Let(register, _)
            | Self::Checked(register, ..)
            | Self::For { counter: register, .. } => std::slice::from_ref(register),
            Self::Service(call) => call.result.as_slice(),
            Self::Call { results, .. } => results,
            _ => &[],
        }
    }

    /// The place that it touches, and whether it writes there.
    pub fn place(&self) -> Option<(&Place, bool)> {
        match self {
            Self::Let(_, Operation::Load(place, _) | Operation::Address(place)) => {
                Some((place, false))
            }
            Self::Store(place, ..) | Self::Fill { place, .. } => Some((place, true)),
            Self::Service(call) => call.place.as_ref().map(|place| (place, true)),
            _ => None,
        }
    }

    /// Visits the operands that it reads itself.
    pub fn each_operand(&self, visit: &mut impl FnMut(Operand)) {
        let of_failure =
            |failure: &Failure| vec![failure.values[0], failure.values[1], failure.subject];
        let direct = match self {
            Self::Let(_, Operation::Copy(value))
            | Self::Store(_, _, value)
            | Self::If(value, ..) => vec![*value],
            Self::Count { amount, .. } | Self::Reverse(Reverse::Uncount { amount, .. }) => {
                vec![*amount]
            }
            Self::Reverse(Reverse::Restore { place, .. }) => place.operands().collect(),
            Self::Reverse(Reverse::RestoreRange { array, start, end, .. }) => {
                array.operands().chain([*start, *end]).collect()
            }
            Self::Reach(Some((_, entity))) => vec![*entity],
            Self::Let(
                _,
                Operation::Near { value, origin, .. } | Operation::Among { value, among: origin },
            ) => vec![*value, *origin],
            Self::Let(_, Operation::Select { condition, yes, no }) => vec![*condition, *yes, *no],
            Self::Let(_, Operation::Sample(_, operands)) => operands.to_vec(),
            Self::Let(_, Operation::Apply(_, operands))
            | Self::Call { operands, .. }
            | Self::Return(operands) => operands.clone(),
            Self::Checked(.., failure) => of_failure(failure),
            Self::Require(condition, failure) => [vec![*condition], of_failure(failure)].concat(),
            Self::Fill { source, .. } => source.iter().copied().collect(),
            Self::Service(call) => call
                .operands
                .iter()
                .copied()
                .chain(call.failure.iter().flat_map(of_failure))
                .collect(),
            Self::For { start, end, .. } => vec![*start, *end],
            _ => Vec::new(),
        };
        direct
            .into_iter()
            .chain(self.place().into_iter().flat_map(|(place, _)| place.operands()))
            .for_each(visit);
    }
}

impl Place {
    /// The operands that decide where it is.
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let base = match self.base {
            Base::Attribute(_, _, operand) | Base::Address(operand) => Some(operand),
            _ => None,
        };
        base.into_iter().chain(self.steps.iter().filter_map(|step| match step {
            Step::Index { index, .. } | Step::Item { index, .. } => Some(*index),
            Step::Member { .. } => None,
        }))
    }
}

impl ServiceCall {
    pub fn effect(&self) -> ServiceEffect {
        self.service.effect()
    }

    /// The kind, handler, counter, turn, step or plan that its effect is about.
    pub fn subject(&self) -> usize {
        let Some(&Operand::Int(index)) = self.operands.first() else {
            unreachable!("`{}` names its subject", self.service.name())
        };
        index as usize
    }

    /// The agent and the region that it must reach, other than with the whole world.
    pub fn reached(&self) -> (Option<Operand>, Option<Operand>) {
        match self.effect().reach() {
            Reach::Agent => (Some(self.operands[1]), None),
            Reach::Region => (None, Some(self.operands[1])),
            Reach::AgentAndRegion => (Some(self.operands[1]), Some(self.operands[2])),
            Reach::Nothing | Reach::World => (None, None),
        }
    }

    /// If it changes an agent: its kind, the agent unless it is new, and the region that it joins.
    pub fn roster_change(&self) -> Option<(usize, Option<Operand>, Option<Operand>)> {
        let (agent, region) = self.effect().agent_change().map(|_| self.reached())?;
        Some((self.subject(), agent, region))
    }

    pub fn is_spawn(&self) -> bool {
        self.effect() == ServiceEffect::ChangesAgent(AgentChange::Spawn)
    }
}
