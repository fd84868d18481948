//! Makes speculative code ask the engine before it touches what may lie outside its region.
//!
//! A region, once reached, stays the event's until it ends. So `self` needs no check, nor does a
//! reached agent's region, nor a reached region's agents.

use std::collections::BTreeSet;

use abmc_runtime::abi::{Kind, Reach};

use super::assigned_in;
use super::effects::Effects;
use super::parts::Part;
use super::speculation::surveyed_among;
use crate::hir::Model;
use crate::ir::{
    Base, Block, Function, Instruction, Operand, Operation, Place, Statement, each_instruction,
};
use crate::layout::Attribute;

/// What may run beside the code. State that none of that changes can be read without asking.
#[derive(Clone, Copy)]
pub(super) enum Rivals<'a> {
    Events(&'a Effects),
    /// With the parts of the state that they write.
    Turns(&'a BTreeSet<Part>),
}

struct Guard<'a> {
    model: &'a Model,
    rivals: Rivals<'a>,
    functions: &'a [Function],
    /// For each register, whether whatever entity it holds has been reached.
    is_covered: Vec<bool>,
}

/// Entities that were reached on every way to a point, where none stands for the whole world.
type Reached = BTreeSet<Option<(Kind, Operand)>>;

pub(super) fn insert_reaches(
    function: &mut Function,
    model: &Model,
    rivals: Rivals,
    functions: &[Function],
) {
    let guard = Guard { model, rivals, functions, is_covered: covered_registers(function) };
    guard.block(&mut function.body, Reached::new());
}

/// Reaches for each agent before every write to it and after its birth, so that an auditor can
/// note its state.
pub(crate) fn announce_writes(function: &mut Function) {
    fn announce_in(block: &mut Block) {
        for mut statement in std::mem::take(block) {
            let agent = match (statement.instruction.place(), &statement.instruction) {
                (
                    Some((
                        &Place { base: Base::Attribute(kind @ Kind::Agent(_), _, agent), .. },
                        true,
                    )),
                    _,
                ) => Some((kind, agent)),
                (_, Instruction::Service(call)) => call
                    .roster_change()
                    .and_then(|(kind, agent, _)| Some((Kind::Agent(kind), agent?))),
                _ => None,
            };
            block.extend(agent.map(|agent| Statement {
                instruction: Instruction::Reach(Some(agent)),
                span: statement.span,
            }));
            statement.instruction.blocks_mut().for_each(announce_in);
            let newborn = match &statement.instruction {
                Instruction::Service(call) => call
                    .roster_change()
                    .zip(call.result)
                    .map(|((kind, ..), slot)| (Kind::Agent(kind), slot.into())),
                _ => None,
            };
            let span = statement.span;
            block.push(statement);
            block.extend(
                newborn
                    .map(|agent| Statement { instruction: Instruction::Reach(Some(agent)), span }),
            );
        }
    }
    announce_in(&mut function.body);
}

fn covered_registers(function: &Function) -> Vec<bool> {
    let mut is_covered = vec![true; function.registers.len()];
    function
        .parameters
        .iter()
        .for_each(|&parameter| is_covered[parameter.0] = Some(parameter) == function.this);
    loop {
        let mut has_changed = false;
        each_instruction(&function.body, &mut |Statement { instruction, .. }| {
            let stays_covered = match *instruction {
                Instruction::Let(
                    _,
                    Operation::Copy(Operand::Register(source))
                    | Operation::Among { among: Operand::Register(source), .. },
                ) => is_covered[source.0],
                Instruction::Let(
                    _,
                    Operation::Copy(Operand::Unset) | Operation::Near { hops: Some(0), .. },
                ) => true,
                _ => false,
            };
            for register in instruction.assigns().iter().filter(|_| !stays_covered) {
                has_changed |= std::mem::replace(&mut is_covered[register.0], false);
            }
        });
        if !has_changed {
            return is_covered;
        }
    }
}

impl Guard<'_> {
    fn block(&self, block: &mut Block, mut reached: Reached) {
        for mut statement in std::mem::take(block) {
            for target in self.targets(&statement.instruction) {
                let is_covered = target
                    .and_then(|(_, entity)| entity.register())
                    .is_some_and(|register| self.is_covered[register.0]);
                // An auditor could not afford to note the whole world for each turn.
                let has_all = reached.contains(&None) && matches!(self.rivals, Rivals::Events(_));
                if !is_covered && !has_all && reached.insert(target) {
                    block.push(Statement {
                        instruction: Instruction::Reach(target),
                        span: statement.span,
                    });
                }
            }
            let mut assigned: BTreeSet<_> =
                statement.instruction.blocks().flat_map(assigned_in).collect();
            assigned.extend(statement.instruction.assigns());
            reached.retain(|target| {
                !target
                    .and_then(|(_, entity)| entity.register())
                    .is_some_and(|register| assigned.contains(&register))
            });
            statement.instruction.blocks_mut().for_each(|inner| self.block(inner, reached.clone()));
            block.push(statement);
        }
    }

    fn is_constant(&self, kind: Kind, attribute: Attribute) -> bool {
        match self.rivals {
            Rivals::Events(effects) => effects.is_constant(kind, attribute),
            Rivals::Turns(written) => {
                matches!((kind, attribute), (Kind::Region(_), Attribute::Field(_)))
                    && !written.contains(&Part::Attribute(kind, attribute))
            }
        }
    }

    /// What an instruction must have reached.
    fn targets(&self, instruction: &Instruction) -> Vec<Option<(Kind, Operand)>> {
        match (instruction.place().map(|(place, writes)| (place.base, writes)), instruction) {
            (Some((Base::Attribute(_, Attribute::PartnerId, _), _)), _) => Vec::new(),
            (Some((Base::Attribute(kind, attribute, entity), writes)), _)
                if writes || !self.is_constant(kind, attribute) =>
            {
                vec![Some((kind, entity))]
            }
            // Since the writer of a global runs alone, its readers need not ask.
            (Some((Base::Global(_), true)), _) => vec![None],
            (_, Instruction::Call { function, operands, .. }) => {
                let this = self.functions[*function].position_of_this();
                self.model.functions[*function]
                    .owner
                    .zip(this)
                    .map(|(kind, this)| Some((kind, operands[this])))
                    .into_iter()
                    .collect()
            }
            (_, Instruction::Service(call)) => match call.effect().reach() {
                Reach::Nothing => Vec::new(),
                Reach::World => match self.rivals {
                    Rivals::Turns(written)
                        if surveyed_among(call, self.model, written).is_none() =>
                    {
                        Vec::new()
                    }
                    _ => vec![None],
                },
                Reach::Agent | Reach::Region | Reach::AgentAndRegion => {
                    let kind = call.subject();
                    let (agent, region) = call.reached();
                    let agent = agent.map(|agent| (Kind::Agent(kind), agent));
                    let region =
                        region.map(|region| (Kind::Region(self.model.host_of(kind)), region));
                    agent.into_iter().chain(region).map(Some).collect()
                }
            },
            _ => Vec::new(),
        }
    }
}
