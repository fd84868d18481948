//! Puts a reverse instruction before every store to the model's state, unless it is needless.

use std::collections::{BTreeMap, BTreeSet};

use super::assigned_in;
use crate::ir::{
    Base, Block, Function, Instruction, Operand, Operation, Place, Reason, Register, Reverse,
    Statement, Step, each_instruction, includes,
};
use crate::layout::Attribute;

/// An array of up to this many bytes is saved whole before a loop that writes it at all.
const SMALL_ARRAY: usize = 128;
/// Facts only spare work, so beyond this many they are dropped, to keep the pass linear.
const MOST_FACTS: usize = 100;

/// What holds on every way to a point in the code.
#[derive(Clone, Default)]
struct Facts {
    /// Places whose old value is in the window, with all their parts.
    saved: BTreeMap<Place, Reason>,
    /// Registers that hold an agent born in this event, which undoing removes anyway.
    fresh: BTreeSet<Register>,
    /// Entities that exist and are ours, so that saving their fields early harms nobody.
    held: BTreeSet<Operand>,
}

pub(super) fn insert_reverse_code(function: &mut Function) {
    let facts = Facts {
        saved: BTreeMap::new(),
        fresh: function.this.filter(|_| function.is_fresh).into_iter().collect(),
        held: function.this.map(Operand::from).into_iter().collect(),
    };
    rewrite(&mut function.body, facts);
}

/// The place in the state that an instruction overwrites, and the number of bytes.
fn overwritten(instruction: &Instruction) -> Option<(&Place, usize)> {
    match instruction {
        Instruction::Store(place, width, _) if place.is_state() => Some((place, width.bytes())),
        Instruction::Fill { place, bytes, .. } if place.is_state() => Some((place, *bytes)),
        _ => None,
    }
}

/// Whether it may move the items of a list, so that the same place names other memory.
fn moves_items(instruction: &Instruction) -> bool {
    match instruction {
        Instruction::Service(call) => call.place.as_ref().is_some_and(Place::is_state),
        _ => matches!(instruction, Instruction::Call { .. }),
    }
}

fn is_in_list(steps: &[Step]) -> bool {
    steps.iter().any(|step| matches!(step, Step::Item { .. }))
}

fn entity_of(place: &Place) -> Option<Operand> {
    if let Base::Attribute(_, _, entity) = place.base { Some(entity) } else { None }
}

fn rewrite(block: &mut Block, mut facts: Facts) {
    for mut statement in std::mem::take(block) {
        let span = statement.span;
        let mut precede =
            |reverse| block.push(Statement { instruction: Instruction::Reverse(reverse), span });
        let instruction = &mut statement.instruction;
        facts.reverse_of(instruction).into_iter().for_each(&mut precede);

        let mut assigned: BTreeSet<_> = instruction.blocks().flat_map(assigned_in).collect();
        assigned.extend(instruction.assigns());
        facts.forget(
            &assigned,
            moves_items(instruction)
                || instruction.blocks().any(|inner| includes(inner, &moves_items)),
        );
        facts.learn(instruction);

        let mut inside = Vec::new();
        if instruction.is_loop() {
            for (reverse, covered) in facts.hoist_out_of(instruction) {
                if let Reverse::Restore { place, .. } = &reverse {
                    facts.saved.insert(place.clone(), Reason::AlreadySaved);
                }
                inside.push((covered, Reason::SavedBeforeLoop));
                precede(reverse);
            }
        }
        for inner in instruction.blocks_mut() {
            let mut facts = facts.clone();
            facts.saved.extend(inside.iter().cloned());
            rewrite(inner, facts);
        }
        block.push(statement);
    }
}

impl Facts {
    fn reverse_of(&mut self, instruction: &Instruction) -> Option<Reverse> {
        if let Some((place, bytes)) = overwritten(instruction) {
            return Some(match self.why_needless(place) {
                Some(reason) => Reverse::Needless(place.clone(), reason),
                None => {
                    self.saved.insert(place.clone(), Reason::AlreadySaved);
                    Reverse::Restore { place: place.clone(), bytes }
                }
            });
        }
        match instruction {
            Instruction::Count { counter, amount } => {
                Some(Reverse::Uncount { counter: *counter, amount: *amount })
            }
            Instruction::Service(call) => {
                let is_local = call.place.as_ref().is_some_and(|place| !place.is_state());
                (call.effect().undoes_itself() && !is_local)
                    .then_some(Reverse::ByService(call.service))
            }
            _ => None,
        }
    }

    fn why_needless(&self, place: &Place) -> Option<Reason> {
        if entity_of(place)
            .and_then(Operand::register)
            .is_some_and(|entity| self.fresh.contains(&entity))
        {
            return Some(Reason::FreshAgent);
        }
        let covering =
            (0..=place.steps.len()).filter(|&length| !is_in_list(&place.steps[length..]));
        covering
            .filter_map(|length| {
                self.saved.get(&Place { base: place.base, steps: place.steps[..length].to_vec() })
            })
            .copied()
            .next()
    }

    fn forget(&mut self, assigned: &BTreeSet<Register>, have_items_moved: bool) {
        if self.saved.len() + self.held.len() > MOST_FACTS {
            self.saved.clear();
            self.held.clear();
        }
        let is_assigned = |operand: Operand| {
            operand.register().is_some_and(|register| assigned.contains(&register))
        };
        self.saved.retain(|place, _| {
            !(place.operands().any(is_assigned) || have_items_moved && is_in_list(&place.steps))
        });
        self.fresh.retain(|register| !assigned.contains(register));
        self.held.retain(|&entity| !is_assigned(entity));
    }

    fn learn(&mut self, instruction: &Instruction) {
        match *instruction {
            Instruction::Service(ref call) if call.is_spawn() => self.fresh.extend(call.result),
            Instruction::Let(register, Operation::Near { value, hops: Some(0), .. }) => {
                self.held.insert(register.into());
                if value.register().is_some_and(|value| self.fresh.contains(&value)) {
                    self.fresh.insert(register);
                }
            }
            _ => {
                let field = instruction.place().filter(|(place, _)| {
                    matches!(place.base, Base::Attribute(_, Attribute::Field(_), _))
                });
                self.held.extend(field.and_then(|(place, _)| entity_of(place)));
            }
        }
    }

    /// The saves to make before a loop, each with the place that it covers inside.
    fn hoist_out_of(&self, repeated: &Instruction) -> Vec<(Reverse, Place)> {
        let body = repeated.blocks().next().expect("a loop has a body");
        // A range is only worth saving if the loop goes through all of it.
        let sweep = match *repeated {
            Instruction::For { counter, start, end, .. } if !can_leave(body) => {
                Some((Operand::from(counter), start, end))
            }
            _ => None,
        };
        let mut hoisted: Vec<(Reverse, Place)> = Vec::new();
        each_instruction(body, &mut |Statement { instruction, .. }| {
            let Some((place, bytes)) =
                overwritten(instruction).filter(|(place, _)| self.why_needless(place).is_none())
            else {
                return;
            };
            let is_ours = |entity: Operand| {
                self.held.contains(&entity)
                    && !includes(
                        body,
                        &|other| matches!(other, Instruction::Reach(Some((_, reached))) if *reached == entity),
                    )
            };
            if !entity_of(place).is_some_and(is_ours) || is_in_list(&place.steps) {
                return;
            }
            // An index that is not constant is only checked inside the loop.
            let is_unchecked = |step: &Step| match *step {
                Step::Index { index: Operand::Int(known), count, .. } => known as usize >= count,
                _ => matches!(step, Step::Index { .. }),
            };
            let fixed = place.steps.iter().position(is_unchecked).unwrap_or(place.steps.len());
            let array = Place { base: place.base, steps: place.steps[..fixed].to_vec() };
            let found = match (place.steps.get(fixed), sweep) {
                (
                    Some(step @ &Step::Index { index, stride, count }),
                    Some((counter, start, end)),
                ) if index == counter => (
                    Reverse::RestoreRange { array: array.clone(), start, end, stride, count },
                    array.then(step.clone()),
                ),
                (Some(&Step::Index { stride, count, .. }), _) if stride * count <= SMALL_ARRAY => {
                    (Reverse::Restore { place: array.clone(), bytes: stride * count }, array)
                }
                (Some(_), _) => return,
                (None, _) => (Reverse::Restore { place: array.clone(), bytes }, array),
            };
            if hoisted.iter().all(|(_, covered)| *covered != found.1) {
                hoisted.push(found);
            }
        });
        hoisted
    }
}

/// Whether a loop's body can end the loop early.
fn can_leave(body: &Block) -> bool {
    let mut own_labels = BTreeSet::new();
    each_instruction(body, &mut |statement| {
        if let Instruction::Labelled(label, _) = statement.instruction {
            own_labels.insert(label);
        }
    });
    includes(body, &|instruction| match instruction {
        Instruction::Exit(label) => !own_labels.contains(label),
        _ => matches!(instruction, Instruction::Return(_)),
    })
}
