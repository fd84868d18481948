//! Has a call of a step set a flag when it does or uses something that keeps it from sleeping.
//!
//! That is whatever it could do differently next time although no watch has heard of a change: a
//! draw that matters, the time, or what lies far away. It is also whatever adds up: sends, output,
//! counters and births.

use std::collections::BTreeMap;

use abmc_runtime::abi::{Kind, ServiceEffect};
use abmc_runtime::execution::offsets;

use super::{Input, Watches};
use crate::hir::{FunctionId, Model};
use crate::ir::{
    ACTOR, Base, Block, Function, Instruction, Module, Operand, Operation, Place, Register,
    Statement, Width, each_instruction, includes,
};
use crate::layout::{Attribute, Extras};
use crate::passes::effects::{Effect, Effects};
use crate::passes::steps::Specialised;
use crate::passes::vectorise::mentions;
use crate::primitive::Comparison::{Greater, Less, NotEqual};
use crate::primitive::DISTRIBUTIONS;
use crate::primitive::{Comparison, Primitive};

/// How many different values `random()` gives.
const UNITS: i64 = 1 << 53;

/// An instruction is restless if all of these hold.
type Tests = Vec<(Operand, Comparison, Operand)>;

struct Judge<'a> {
    watches: &'a Watches,
    model: &'a Model,
    effects: &'a Effects,
    id: FunctionId,
    /// Only an entry knows how far from the caller an entity is, so it answers for its callees.
    is_entry: bool,
    /// For draws that are only compared with a probability: by their register, none; and by that of
    /// the comparison, when its outcome is in doubt.
    coin_tosses: BTreeMap<Register, Option<Tests>>,
}

impl Watches {
    pub fn flag_restless_calls(
        &self,
        model: &Model,
        module: &mut Module,
        effects: &Effects,
        steps: &[Specialised],
        extras: &mut Extras,
    ) {
        let sleeping = steps.iter().zip(&self.sleeps).filter(|(_, sleep)| sleep.is_some());
        for method in sleeping.flat_map(|(step, _)| &step.methods) {
            let kind = model.functions[method.entry].owner.expect("a method has an owner");
            for id in
                module.with_callees(method.interior.into_iter().chain([method.entry]).collect())
            {
                let function = &mut module.functions[id];
                let judge = Judge::new(self, model, effects, id, function);
                let mut body = std::mem::take(&mut function.body);
                if judge.flag(&mut body, function, kind) {
                    extras.insert((kind, Attribute::Restless));
                }
                function.body = body;
            }
        }
    }

    /// Such a step would pay for its watches, and gain nothing.
    pub(super) fn is_always_restless(
        &self,
        model: &Model,
        module: &Module,
        effects: &Effects,
        entry: FunctionId,
    ) -> bool {
        let function = &module.functions[entry];
        let sweep = function.body.iter().find(|statement| statement.instruction.is_loop());
        let call = match (model.functions[entry].owner, sweep) {
            (Some(Kind::Region(_)), Some(sweep)) => sweep.instruction.blocks().next(),
            _ => Some(&function.body),
        };
        call.is_some_and(|call| {
            Judge::new(self, model, effects, entry, function).starts_restless(call)
        })
    }
}

pub(super) fn reads_clock(instruction: &Instruction) -> bool {
    matches!(instruction.place(), Some((Place { base: Base::Context("now", offsets::NOW), .. }, _)))
}

impl<'a> Judge<'a> {
    fn new(
        watches: &'a Watches,
        model: &'a Model,
        effects: &'a Effects,
        id: FunctionId,
        function: &Function,
    ) -> Self {
        let is_entry = model.functions[id].role.is_entry();
        Self { watches, model, effects, id, is_entry, coin_tosses: coin_tosses(&function.body) }
    }

    /// None if it is never restless.
    fn tests_for(&self, statement: &Statement) -> Option<Tests> {
        use ServiceEffect::*;
        let instruction = &statement.instruction;
        let is_unwatched = |effect| {
            matches!(effect, Effect::Access { .. } | Effect::Global { .. })
                && matches!(self.watches.input_of(self.model, effect), Input::Unwatched)
        };
        if self.is_entry
            && self.effects.of_statement(self.id, statement, self.model).any(is_unwatched)
            || reads_clock(instruction)
        {
            return Some(Vec::new());
        }
        match instruction {
            Instruction::Let(register, _) if let Some(known) = self.coin_tosses.get(register) => {
                known.clone()
            }
            Instruction::Let(_, Operation::RandomBits) => Some(Vec::new()),
            Instruction::Let(_, Operation::Sample(index, arguments)) => {
                let zero_if_zero = &arguments[..DISTRIBUTIONS[*index].zero_if_any_is_zero()];
                Some(zero_if_zero.iter().map(|&it| (it, NotEqual, Operand::float(0.0))).collect())
            }
            Instruction::Count { amount, .. } => Some(vec![(*amount, NotEqual, Operand::Int(0))]),
            Instruction::Service(call) => match call.effect() {
                Local | MakesList | ChangesPlace | Protocol => None,
                Draws | Sends | Plans | Asks | Steps | Outputs | Counts | Totals | CountsAgents
                | ListsAgents | DrawsVacancy | ReadsShares | SurveysLinks | ChangesLinks
                | ChangesAgent(_) => Some(Vec::new()),
            },
            _ => None,
        }
    }

    /// The tests that only the run can decide, or none if one of the others fails.
    fn open_tests_for(&self, statement: &Statement) -> Option<Tests> {
        let mut open = Vec::new();
        for test @ (left, comparison, right) in self.tests_for(statement)? {
            match crate::lower::fold(Primitive::Compare(comparison), &[left, right]) {
                Some(Operand::Int(0)) => return None,
                Some(_) => {}
                None => open.push(test),
            }
        }
        Some(open)
    }

    /// Whether it is restless before it has had a choice.
    fn starts_restless(&self, block: &Block) -> bool {
        let leaves = |it: &Instruction| matches!(it, Instruction::Exit(_) | Instruction::Return(_));
        for statement in block {
            let instruction = &statement.instruction;
            if self.open_tests_for(statement).is_some_and(|tests| tests.is_empty())
                || matches!(instruction, Instruction::Labelled(_, body) if self.starts_restless(body))
            {
                return true;
            }
            if leaves(instruction) || instruction.blocks().any(|inner| includes(inner, &leaves)) {
                break;
            }
        }
        false
    }

    /// Says whether it has added anything.
    fn flag(&self, block: &mut Block, function: &mut Function, kind: Kind) -> bool {
        let mut has_flags = false;
        let mut is_set = false;
        for mut statement in std::mem::take(block) {
            if !is_set && let Some(tests) = self.open_tests_for(&statement) {
                has_flags = true;
                is_set = tests.is_empty();
                block.append(&mut self.setting(&statement, tests, function, kind));
            }
            for inner in statement.instruction.blocks_mut().filter(|_| !is_set) {
                has_flags |= self.flag(inner, function, kind);
            }
            block.push(statement);
        }
        has_flags
    }

    /// Code that sets the flag if the tests hold.
    fn setting(
        &self,
        before: &Statement,
        tests: Tests,
        function: &mut Function,
        kind: Kind,
    ) -> Block {
        let statement = |instruction| Statement { instruction, span: before.span };
        let mut code = Vec::new();
        let caller = function.this.filter(|_| self.is_entry).unwrap_or_else(|| {
            let actor = function.new_register();
            code.push(statement(Instruction::Let(
                actor,
                Operation::Load(ACTOR.into(), Width::Int),
            )));
            actor
        });
        let flag = Base::Attribute(kind, Attribute::Restless, caller.into());
        code.push(statement(Instruction::Store(flag.into(), Width::Byte, Operand::Int(1))));
        tests.into_iter().fold(code, |code, (left, comparison, right)| {
            let holds = function.new_register();
            let test = Operation::Apply(Primitive::Compare(comparison), vec![left, right]);
            [Instruction::Let(holds, test), Instruction::If(holds.into(), code, Vec::new())]
                .map(statement)
                .into()
        })
    }
}

/// Finds `chance(p)` and `random() < p`, which are certain if `p` is 0 or 1.
fn coin_tosses(body: &Block) -> BTreeMap<Register, Option<Tests>> {
    use Primitive::{Compare, LogicalShiftRight, Multiply, ToFloat};
    let mentions = mentions(body);
    let mut sources = BTreeMap::new();
    let mut found = BTreeMap::new();
    each_instruction(body, &mut |statement| {
        let Instruction::Let(register, operation) = &statement.instruction else { return };
        if mentions[register] == 2 {
            sources.insert(Operand::from(*register), operation);
        }
        // The first operand of what gave a value, if that is its only use.
        let before = |value: Operand, wanted: Primitive, rest: &[Operand]| match sources.get(&value)
        {
            Some(Operation::Apply(primitive, operands))
                if *primitive == wanted && operands[1..] == *rest =>
            {
                Some(operands[0])
            }
            _ => None,
        };
        let (drawn, bound) = match operation {
            Operation::Apply(Compare(Less), operands) => (operands[0], operands[1]),
            Operation::Apply(Compare(Greater), operands) => (operands[1], operands[0]),
            _ => return,
        };
        let whole = before(drawn, Multiply, &[Operand::float(1.0 / UNITS as f64)]);
        let (top, [least, most]) = match whole.and_then(|whole| before(whole, ToFloat, &[])) {
            Some(top) => (top, [0.0, 1.0].map(Operand::float)),
            None => (drawn, [0, UNITS].map(Operand::Int)),
        };
        if let Some(bits @ Operand::Register(draw)) =
            before(top, LogicalShiftRight, &[Operand::Int(11)])
            && matches!(sources.get(&bits), Some(Operation::RandomBits))
        {
            found.insert(draw, None);
            found.insert(*register, Some(vec![(bound, Less, most), (bound, Greater, least)]));
        }
    });
    found
}
