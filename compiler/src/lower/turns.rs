//! Lowers `ask`.

use abmc_runtime::abi::Shape;
use abmc_runtime::execution::Service;

use super::memory::Transfer;
use super::{Lowerer, index_of};
use crate::hir::{Asked, Expr, Function, Role, Use};
use crate::ir::Place;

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
            let shape = lowerer.model.shape_of_variables(&entry.parameters);
            let whole = lowerer.zeroed_slot(shape.size().next_multiple_of(8));
            lowerer.copy_arguments(&whole, &shape, arguments);
            let operands = [vec![turn.into(), lowerer.address(whole)], asked].concat();
            lowerer.service(service, &operands);
        });
        self.leave_if_dead(kills);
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
