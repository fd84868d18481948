//! Has a step's changes to links wait for its end.

use abmc_runtime::abi::Assignment;
use abmc_runtime::execution::Service;

use super::rewrite::Rewriter;
use crate::diagnostic::{Diagnostic, Span};
use crate::faults::Problem;
use crate::ir::{
    Base, Block, Failure, Instruction, Operand, Operation, Place, ServiceCall, Statement, Step,
    Width, each_instruction,
};
use crate::layout::Attribute;
use crate::primitive::Primitive;

/// Whether a write to a link's fields is of one number, outside any list.
pub(super) fn can_wait(instruction: &Instruction) -> bool {
    let is_of_list = |step: &Step| match step {
        Step::Member { name, .. } => &**name == "<len>",
        _ => matches!(step, Step::Item { .. }),
    };
    matches!(instruction, Instruction::Store(place, ..) if !place.steps[1..].iter().any(is_of_list))
}

/// The last instruction of a block that assigns a value.
fn source_of(value: Operand, block: &Block) -> Option<&Instruction> {
    let register = value.register()?;
    block.iter().rev().map(|it| &it.instruction).find(|it| it.assigns().contains(&register))
}

/// Finds `+=` and the like, whose load has the very place of their store. So those of several calls
/// can all count.
fn as_compound(place: &Place, value: Operand, before: &Block) -> Option<(Assignment, Operand)> {
    let (primitive, [old, operand]) = match source_of(value, before)? {
        Instruction::Checked(_, primitive, failure) => (primitive, failure.values),
        Instruction::Let(_, Operation::Apply(primitive, operands)) => {
            (primitive, operands[..].try_into().ok()?)
        }
        _ => return None,
    };
    let assignment = match primitive {
        Primitive::Add => Assignment::Add,
        Primitive::Subtract => Assignment::Subtract,
        Primitive::Multiply => Assignment::Multiply,
        Primitive::Divide => Assignment::Divide,
        _ => return None,
    };
    matches!(source_of(old, before)?, Instruction::Let(_, Operation::Load(loaded, _)) if loaded == place)
        .then_some((assignment, operand))
}

/// The kind of link and the path among its fields, if a place is there.
fn field_at(place: &Place) -> Option<(usize, &[Step])> {
    let Base::Attribute(_, Attribute::LinkFields(link), _) = place.base else { return None };
    Some((link, &place.steps[1..]))
}

/// Warns of each read of a link's field that follows an assignment to it, and will not see that.
pub(super) fn warn_of_stale_reads(body: &Block, warnings: &mut Vec<Diagnostic>) {
    let mut stored = Vec::new();
    each_instruction(body, &mut |statement| {
        if let Instruction::Store(place, ..) = &statement.instruction {
            stored.extend(field_at(place).map(|_| place));
        }
    });
    warn_in(body, &stored, Vec::new(), warnings);
}

/// Gives the assignments that may have come before the end of the block.
fn warn_in<'b>(
    block: &'b Block,
    stored: &[&Place],
    mut earlier: Vec<(&'b Place, Span)>,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<(&'b Place, Span)> {
    for Statement { instruction, span } in block {
        match instruction.place().filter(|(place, _)| field_at(place).is_some()) {
            Some((place, true)) => earlier.push((place, *span)),
            // The load of a `+=` has the very place of its store.
            Some((place, false)) if !stored.contains(&place) => {
                let assignment =
                    earlier.iter().find(|(other, _)| field_at(other) == field_at(place));
                warnings.extend(assignment.map(|&(_, at)| {
                    Diagnostic::warning(
                        *span,
                        "In a step, this gives the value that the link had when the step began.",
                    )
                    .also(at, "this takes effect when the step ends")
                    .hint("If the new value is meant, keep it with `let`, and use that.")
                }));
            }
            _ => {}
        }
        let known = earlier.clone();
        for inner in instruction.blocks() {
            earlier.extend(warn_in(inner, stored, known.clone(), warnings).split_off(known.len()));
        }
    }
    earlier
}

pub(super) fn postpone(call: &mut ServiceCall) {
    if call.service == Service::Link {
        call.operands.push(call.failure.map_or(0, |failure| failure.site).into());
        call.service = Service::LinkLater;
    } else {
        call.service = Service::UnlinkLater;
    }
}

impl Rewriter<'_> {
    /// What takes the place of a store to the fields of a source's link.
    pub fn assign_later(
        &mut self,
        (link, source): (usize, Operand),
        (place, width, value): (&Place, Width, Operand),
        before: &mut Block,
    ) -> Instruction {
        let (assignment, operand) =
            as_compound(place, value, before).unwrap_or((Assignment::Set, value));
        if assignment != Assignment::Set && width == Width::Byte {
            // Whether it fits shows only after the changes before it.
            before.pop_if(|last| matches!(last.instruction, Instruction::Require(..)));
        }
        let address = self.compute(Operation::Address(place.clone()));
        let site = self.site(Problem::Refused);
        let mut operands =
            vec![link.into(), source, address, (assignment as usize).into(), site.into(), operand];
        let is_float = width == Width::Float;
        operands.extend((!is_float).then(|| Operand::from(width.bytes())));
        Instruction::Service(ServiceCall {
            service: if is_float { Service::AssignFloatLater } else { Service::AssignIntLater },
            place: None,
            operands,
            result: None,
            failure: Some(Failure { site, values: [Operand::Int(0); 2], subject: Operand::Int(0) }),
        })
    }
}
