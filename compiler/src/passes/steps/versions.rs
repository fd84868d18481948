//! Chooses which version of an attribute a step reads: the live one, its copy, or the plan's.

use abmc_runtime::abi::{Kind, agent};

use super::rewrite::Rewriter;
use super::standing::Standing::{self, *};
use crate::hir::Stage;
use crate::ir::{ACTOR, Base, Instruction, Operand, Operation, PLAN, Place, Register, Width};
use crate::layout::Attribute;
use crate::primitive::{Comparison, Primitive};

const EQUAL: Primitive = Primitive::Compare(Comparison::Equal);

/// The same read, of another attribute or from another place.
fn redirected(operation: &Operation, to: Place) -> Operation {
    let mut operation = operation.clone();
    if let Operation::Load(place, _) | Operation::Address(place) = &mut operation {
        *place =
            Place { base: to.base, steps: [to.steps, std::mem::take(&mut place.steps)].concat() };
    }
    operation
}

impl Rewriter<'_> {
    pub fn read(
        &mut self,
        result: Register,
        live: &Operation,
        (kind, attribute, entity): (Kind, Attribute, Operand),
    ) {
        let standing = self.standings.of(entity);
        let is_action = self.setting.stage == Stage::Action;
        if standing == Newborn && !is_action {
            // Nobody else sees it yet, so wherever it is born, this reaches nothing.
            let unplaced = self.compute(Operation::Among { value: entity, among: Operand::Unset });
            return self.emit(Instruction::Let(
                result,
                redirected(live, Base::Attribute(kind, attribute, unplaced).into()),
            ));
        }
        let operation = match (attribute, kind) {
            (Attribute::Field(_) | Attribute::Epoch(_) | Attribute::Id, _)
                if standing == Planner && self.changes(kind, attribute) =>
            {
                redirected(live, self.remembered(attribute))
            }
            (Attribute::Host | Attribute::Id, Kind::Agent(agents))
                if is_action && !matches!(standing, Planner | Other) =>
            {
                let Some((differs, seen)) =
                    self.seen_by_target(agents, attribute, entity, standing)
                else {
                    return self.emit(Instruction::Let(result, live.clone()));
                };
                return self.either(differs, result, [Operation::Copy(seen), live.clone()]);
            }
            _ => match attribute
                .old()
                .filter(|_| self.changes(kind, attribute))
                .map(|old| (old, self.sees_live(kind, attribute, entity, standing)))
            {
                None | Some((_, Operand::Int(1))) => live.clone(),
                Some((old, sees_live)) => {
                    self.survey.step.buffers[usize::from(self.setting.stage == Stage::Reaction)]
                        .insert((kind, attribute));
                    let old = redirected(live, Base::Attribute(kind, old, entity).into());
                    if sees_live != Operand::Int(0) {
                        return self.either(sees_live, result, [live.clone(), old]);
                    }
                    old
                }
            },
        };
        self.emit(Instruction::Let(result, operation));
    }

    /// Whether it may have changed since the time whose state this stage sees.
    fn changes(&self, kind: Kind, attribute: Attribute) -> bool {
        let is_written_in = |stage| self.survey.writes.contains_key(&(stage, kind, attribute));
        match (self.setting.stage, kind, attribute) {
            (Stage::Action, Kind::Agent(kind), Attribute::Id) => {
                self.survey.killed_by_actions.contains_key(&kind)
            }
            (Stage::Action, ..) => is_written_in(Stage::Call) || is_written_in(Stage::Action),
            (stage, ..) => is_written_in(stage),
        }
    }

    /// Whether the entity is one whose changes this stage sees.
    fn sees_live(
        &mut self,
        kind: Kind,
        attribute: Attribute,
        entity: Operand,
        standing: Standing,
    ) -> Operand {
        let setting = self.setting;
        let may_be_actor = match setting.stage {
            Stage::Action => kind == Kind::Region(self.survey.target_of(self.model, setting)),
            Stage::Reaction => kind == self.survey.owners[setting.method],
            _ => self.survey.writes[&(Stage::Call, kind, attribute)].contains_key(&setting.method),
        };
        let is_ours = match (standing, kind) {
            (Newborn | Target | Resident, _) => return Operand::Int(1),
            (Other | Home, _) => return Operand::Int(0),
            (Own, _) => return Operand::Int(may_be_actor.into()),
            (_, Kind::Agent(agents)) if setting.stage == Stage::Action => {
                self.is_at_target(agents, entity)
            }
            _ if may_be_actor => {
                let actor = self.load(ACTOR, Width::Int);
                self.apply(EQUAL, entity, actor)
            }
            _ => Operand::Int(0),
        };
        if !matches!(kind, Kind::Agent(agents) if self.survey.conceived.contains(&agents) || self.model.kind(kind).arrival.is_some())
        {
            return is_ours;
        }
        // The unborn and those in transit are in no roster. So they have no copy, and nobody else
        // changes them.
        const _: () = assert!(agent::UNBORN + 1 == agent::IN_TRANSIT);
        let position = self.load(Base::Attribute(kind, Attribute::Position, entity), Width::Word);
        let mark = self.apply(Primitive::WrappingSubtract, position, i64::from(agent::UNBORN));
        let is_unlisted = self.apply(Primitive::Below, mark, 2_i64);
        self.apply(Primitive::Or, is_unlisted, is_ours)
    }

    /// An agent that has entered the target, or been killed there, shows that to the target alone.
    /// Gives whether this one does, and what it then shows.
    fn seen_by_target(
        &mut self,
        kind: usize,
        attribute: Attribute,
        slot: Operand,
        standing: Standing,
    ) -> Option<(Operand, Operand)> {
        let is_possible = if attribute == Attribute::Host {
            self.survey.entering.contains(&kind)
        } else {
            self.survey.kills_quietly(self.model, kind)
        };
        let is_there = is_possible.then(|| {
            if standing == Unknown { self.is_at_target(kind, slot) } else { Operand::Int(1) }
        })?;
        if attribute == Attribute::Host {
            return Some((is_there, self.load(ACTOR, Width::Int)));
        }
        let position =
            self.load(Base::Attribute(Kind::Agent(kind), Attribute::Position, slot), Width::Word);
        let is_killed = self.apply(EQUAL, position, i64::from(agent::KILLED));
        Some((self.apply(Primitive::And, is_killed, is_there), agent::DEAD.into()))
    }

    /// Where the plan keeps one of the planner's attributes as it was.
    fn remembered(&mut self, attribute: Attribute) -> Place {
        let plan = &mut self.survey.step.plans[self.setting.plan];
        let known = plan
            .remembered
            .iter()
            .find(|(known, _)| *known == attribute)
            .map(|(_, offset)| *offset);
        let offset = known.unwrap_or_else(|| {
            plan.remembered.push((attribute, plan.size));
            let end = plan.size + attribute.shape(self.model).size().next_multiple_of(8);
            std::mem::replace(&mut plan.size, end)
        });
        Place::from(Base::Address(self.load(PLAN, Width::Int)))
            .member(&self.model.attribute_name(attribute), offset)
    }
}
