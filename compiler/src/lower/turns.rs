//! Lowers `ask`.

use abmc_runtime::abi::{Observation, Shape};
use abmc_runtime::execution::Service;

use super::memory::Transfer;
use super::{Lowerer, index_of};
use crate::hir::{Asked, Expr, Function, Role, Use};
use crate::ir::{Operand, Place};

impl Lowerer<'_> {
    pub(super) fn ask(&mut self, turn: usize, who: &Asked, arguments: &[(usize, Expr)]) {
        let entry = &self.model.functions[self.model.turns[turn].entry];
        let kills = |kind| entry.changes.contains(&Use::Kill(kind));
        let may_recycle = i64::from(self.recycle_before(&[entry])).into();
        self.freeing_scratch(self.leaves_no_lists(&self.uses_here()), |lowerer| {
            let (service, asked) = match who {
                Asked::WholeKind => (Service::AskAll, vec![may_recycle]),
                Asked::Each(list) => (Service::AskEach, vec![lowerer.owned(list)[0], may_recycle]),
                Asked::One(entity) => {
                    let entity = lowerer.expr(entity);
                    (
                        Service::AskOne,
                        [index_of(&entity), entity[0]].map(|part| lowerer.settled(part)).to_vec(),
                    )
                }
            };
            let operands = [lowerer.turn_operands(turn, arguments).to_vec(), asked].concat();
            lowerer.hand_over(service, &operands);
        });
        self.leave_if_dead(kills);
    }

    pub(super) fn ask_jointly(&mut self, joint: usize, arguments: &[Vec<(usize, Expr)>]) {
        let model = self.model;
        let turns = &model.joint_asks[joint];
        let entries: Vec<_> =
            turns.iter().map(|&turn| &model.functions[model.turns[turn].entry]).collect();
        let may_recycle = i64::from(self.recycle_before(&entries)).into();
        self.freeing_scratch(self.leaves_no_lists(&self.uses_here()), |lowerer| {
            // An argument may itself ask, so all come before the first part is named.
            let parts: Vec<_> = turns
                .iter()
                .zip(arguments)
                .map(|(&turn, arguments)| lowerer.turn_operands(turn, arguments))
                .collect();
            let (last, others) = parts.split_last().expect("it has several");
            others.iter().for_each(|part| lowerer.service(Service::AskAlso, part));
            let joint = (model.turns.len() + joint).into();
            lowerer.hand_over(Service::AskJointly, &[last[0], last[1], joint, may_recycle]);
        });
        self.leave_if_dead(|kind| {
            entries.iter().any(|entry| entry.changes.contains(&Use::Kill(kind)))
        });
    }

    /// Calls a service that runs turns or a step.
    pub(super) fn hand_over(&mut self, service: Service, operands: &[Operand]) {
        self.forgetting_causes(|lowerer| {
            lowerer.observe(Observation::HandOver);
            lowerer.service(service, operands);
            lowerer.observe(Observation::Resume);
        });
    }

    /// The turn, and the address of its arguments.
    fn turn_operands(&mut self, turn: usize, arguments: &[(usize, Expr)]) -> [Operand; 2] {
        let entry = &self.model.functions[self.model.turns[turn].entry];
        let shape = self.model.shape_of_variables(&entry.parameters);
        let whole = self.zeroed_slot(shape.size().next_multiple_of(8));
        self.copy_arguments(&whole, &shape, arguments);
        [turn.into(), self.address(whole)]
    }

    /// A script that asks over and over would otherwise keep all its dead until it ends. Says
    /// whether their memory may be used again at this point.
    pub(super) fn recycle_before(&mut self, entries: &[&Function]) -> bool {
        let is_safe = self.source_function().role == Role::Script && self.loops_over_state == 0;
        if is_safe
            && entries
                .iter()
                .flat_map(|entry| &entry.changes)
                .any(|change| matches!(change, Use::ChangeRosters(_)))
        {
            self.service(Service::Recycle, &[]);
        }
        is_safe
    }

    /// The calls may change what the arguments were read from, so they get a copy.
    pub(super) fn copy_arguments(
        &mut self,
        whole: &Place,
        shape: &Shape,
        arguments: &[(usize, Expr)],
    ) {
        for (index, argument) in arguments {
            let value = self.expr(argument);
            self.write(
                &Self::member_place(whole, shape, *index),
                &argument.ty,
                &value,
                Transfer::Initialise,
            );
        }
    }
}
