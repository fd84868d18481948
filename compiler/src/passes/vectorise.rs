//! Finds loops over regions that can run many rounds at once, in the lanes of a vector.
//!
//! The body may branch, compute with small ints, count, and use one-byte fields that lie in arrays.
//! Branches become masks. The range of every value is known, which rules out each run error and
//! decides how wide the lanes must be.

use std::collections::BTreeMap;

use abmc_runtime::abi::Kind;

use super::kernel::{Kernel, Lanes, Node, Total};
use crate::hir::{Model, Type};
use crate::ir::{
    ACTOR, Base, Block, Function, Instruction, Label, Operand, Operation, Place, Register, Width,
    each_instruction,
};
use crate::layout::{Attribute, Layout};
use crate::primitive::Primitive;

/// How often a block reads or assigns each register.
pub(crate) fn mentions(block: &Block) -> BTreeMap<Register, usize> {
    let mut counts = BTreeMap::new();
    each_instruction(block, &mut |statement| {
        let mut note = |register| *counts.entry(register).or_default() += 1;
        statement
            .instruction
            .each_operand(&mut |operand| operand.register().into_iter().for_each(&mut note));
        statement.instruction.assigns().iter().copied().for_each(note);
    });
    counts
}

/// Whether code generation will vectorise a loop of a function.
pub(crate) fn has_vector_loop(function: &Function, model: &Model, layout: &Layout) -> bool {
    let body = super::predicate(function).body;
    let everywhere = mentions(&body);
    crate::ir::includes(
        &body,
        &|instruction| matches!(instruction, Instruction::For { counter, body, .. } if vectorise(*counter, body, &everywhere, model, layout).is_some()),
    )
}

/// `everywhere` has the mentions in the whole function.
pub(crate) fn vectorise(
    counter: Register,
    body: &Block,
    everywhere: &BTreeMap<Register, usize>,
    model: &Model,
    layout: &Layout,
) -> Option<Kernel> {
    if crate::ir::includes(body, &Instruction::is_loop) {
        return None;
    }
    let mut kernel = Kernel::default();
    let active = kernel.number(1)?;
    let inside = mentions(body);
    let values = [(counter, Value::Region(0))].into();
    let mut round = Round {
        model,
        layout,
        kernel,
        values,
        active,
        exits: BTreeMap::new(),
        is_local: &|register| inside.get(&register) == everywhere.get(&register),
    };
    round.block(body)?;
    // An exit that is left over leaves the loop.
    let kernel = round.exits.is_empty().then_some(round.kernel)?;
    let loads = || {
        kernel.nodes.iter().filter_map(|(lanes, _)| {
            if let Lanes::Load(kind, attribute, offset) = *lanes {
                Some(((kind, attribute), offset))
            } else {
                None
            }
        })
    };
    let reads_other_rounds =
        loads().any(|(column, offset)| offset != 0 && kernel.stores.contains_key(&column));
    (loads().next().is_some() && !reads_other_rounds).then_some(kernel)
}

#[derive(Clone, Copy, PartialEq)]
enum Value {
    /// The loop's counter plus this.
    Region(i64),
    Lanes(Node),
}

/// Goes through a loop's body once, with nodes for values.
struct Round<'a> {
    model: &'a Model,
    layout: &'a Layout,
    kernel: Kernel,
    values: BTreeMap<Register, Value>,
    /// The lanes that get this far, and those that have left for each label.
    active: Node,
    exits: BTreeMap<Label, Node>,
    /// Whether only the body mentions a register.
    is_local: &'a dyn Fn(Register) -> bool,
}

impl Round<'_> {
    fn block(&mut self, block: &Block) -> Option<()> {
        for statement in block {
            if self.kernel.constant(self.active) != Some(0) {
                self.instruction(&statement.instruction)?;
            }
        }
        Some(())
    }

    fn value(&mut self, operand: Operand) -> Option<Value> {
        match operand {
            Operand::Register(register) => self.values.get(&register).copied(),
            Operand::Int(value) => self.kernel.number(value).map(Value::Lanes),
            _ => None,
        }
    }

    fn node(&mut self, operand: Operand) -> Option<Node> {
        if let Value::Lanes(node) = self.value(operand)? { Some(node) } else { None }
    }

    fn test(&mut self, operand: Operand) -> Option<Node> {
        self.node(operand).filter(|&node| self.kernel.is_boolean(node))
    }

    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        match instruction {
            Instruction::Let(sum, Operation::Apply(Primitive::WrappingAdd, terms))
                if !(self.is_local)(*sum) && terms[0] == (*sum).into() =>
            {
                self.total(Total::Register(*sum), terms[1])?
            }
            Instruction::Count { counter, amount } => {
                self.total(Total::Counter(*counter), *amount)?
            }
            Instruction::Let(register, operation) => {
                let value = self.operation(operation)?;
                self.assign(*register, value)?
            }
            Instruction::Checked(register, primitive, failure) => {
                let value =
                    self.operation(&Operation::Apply(*primitive, failure.values.to_vec()))?;
                self.assign(*register, value)?
            }
            Instruction::Require(condition, _) => self
                .node(*condition)
                .filter(|&node| self.kernel.constant(node) == Some(1))
                .map(drop)?,
            // Nothing can fail or call, so nobody asks whose round it is.
            Instruction::Store(place, ..) if place.base == ACTOR => {}
            Instruction::Store(place, Width::Byte, value) => {
                let (kind, attribute, _) =
                    self.column(place).filter(|&(.., offset)| offset == 0)?;
                let new = self.node(*value)?;
                let old = self.load(place)?;
                let value = self.kernel.select(self.active, new, old)?;
                self.kernel.stores.insert((kind, attribute), value);
            }
            Instruction::If(condition, yes, no) => self.branch(*condition, [yes, no])?,
            Instruction::Labelled(label, body) => {
                let before = self.active;
                let others = self.exits.clone();
                self.block(body)?;
                let returning = self.exits.remove(label);
                self.active = match returning {
                    _ if self.exits == others => before,
                    Some(lanes) => self.kernel.apply(Primitive::Or, self.active, lanes)?,
                    None => self.active,
                };
            }
            Instruction::Exit(label) => {
                let none = self.kernel.number(0)?;
                let lanes = self.kernel.apply(
                    Primitive::Or,
                    self.exits.get(label).copied().unwrap_or(none),
                    self.active,
                )?;
                self.exits.insert(*label, lanes);
                self.active = none;
            }
            _ => return None,
        }
        Some(())
    }

    fn branch(&mut self, condition: Operand, arms: [&Block; 2]) -> Option<()> {
        let holds = self.test(condition)?;
        let before = self.active;
        let exits = self.exits.clone();
        let mut after = self.kernel.number(0)?;
        for (arm, test) in arms.into_iter().zip([holds, self.kernel.not(holds)?]) {
            self.active = self.kernel.apply(Primitive::And, before, test)?;
            self.block(arm)?;
            after = self.kernel.apply(Primitive::Or, after, self.active)?;
        }
        self.active = if self.exits == exits { before } else { after };
        Some(())
    }

    fn assign(&mut self, register: Register, value: Value) -> Option<()> {
        let value = match (value, self.values.get(&register)) {
            _ if !(self.is_local)(register) => return None,
            (_, None) => value,
            (Value::Lanes(new), Some(&Value::Lanes(old))) => {
                Value::Lanes(self.kernel.select(self.active, new, old)?)
            }
            _ => return None,
        };
        self.values.insert(register, value);
        Some(())
    }

    fn total(&mut self, total: Total, amount: Operand) -> Option<()> {
        let amount = self.node(amount)?;
        let (each, lanes) = match self.kernel.constant(amount) {
            Some(each) => (each, self.active),
            None if self.kernel.is_boolean(amount) => {
                (1, self.kernel.apply(Primitive::And, self.active, amount)?)
            }
            None => return None,
        };
        self.kernel.totals.push((total, each, lanes));
        Some(())
    }

    fn operation(&mut self, operation: &Operation) -> Option<Value> {
        Some(Value::Lanes(match *operation {
            Operation::Copy(value) | Operation::Near { value, .. } => return self.value(value),
            Operation::Apply(primitive, ref operands) => {
                match (primitive, self.value(operands[0])?, &operands[1..]) {
                    (Primitive::WrappingAdd, Value::Region(own), &[Operand::Int(offset)]) => {
                        return Some(Value::Region(own + i64::from(i32::try_from(offset).ok()?)));
                    }
                    (_, Value::Lanes(left), &[right]) => {
                        let right = self.node(right)?;
                        self.kernel.apply(primitive, left, right)?
                    }
                    _ => return None,
                }
            }
            Operation::Select { condition, yes, no } => {
                let condition = self.test(condition)?;
                let yes = self.node(yes)?;
                let no = self.node(no)?;
                self.kernel.select(condition, yes, no)?
            }
            Operation::Load(ref place, Width::Byte) => self.load(place)?,
            _ => return None,
        }))
    }

    fn column(&mut self, place: &Place) -> Option<(Kind, Attribute, i64)> {
        let Base::Attribute(kind, attribute, entity) = place.base else { return None };
        let Value::Region(offset) = self.value(entity)? else { return None };
        (place.steps.is_empty() && self.layout.column(kind, attribute).stride == 1)
            .then_some((kind, attribute, offset))
    }

    fn load(&mut self, place: &Place) -> Option<Node> {
        let (kind, attribute, offset) = self.column(place)?;
        let most = match attribute {
            Attribute::Restless => 1,
            Attribute::Field(field) | Attribute::OldField(field) => {
                match self.model.fields[field].ty {
                    Type::Bool => 1,
                    Type::Enum(index) => self.model.enums[index].shape.variants.len() as i64 - 1,
                    _ => u8::MAX.into(),
                }
            }
            _ => return None,
        };
        let stored = self.kernel.stores.get(&(kind, attribute)).copied().filter(|_| offset == 0);
        stored.or_else(|| self.kernel.add(Lanes::Load(kind, attribute, offset), [0, most]))
    }
}
