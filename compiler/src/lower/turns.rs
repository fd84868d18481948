//! Lowers `ask`.

use abmc_runtime::abi::Service;

use super::memory::Transfer;
use super::{Lowerer, index_of};
use crate::hir::{Asked, Expr, Role, Use};

impl Lowerer<'_> {
    pub(super) fn ask(&mut self, turn: usize, who: &Asked, arguments: &[(usize, Expr)]) {
        let entry = &self.model.functions[self.model.turns[turn].entry];
        let kills = |kind| entry.changes.contains(&Use::Kill(kind));
        // A script that asks over and over would otherwise keep all its dead until it ends.
        if self.source_function().role == Role::Script
            && self.loops_over_state == 0
            && entry.changes.iter().any(|change| matches!(change, Use::ChangeRosters(_)))
        {
            self.service(Service::Recycle, &[]);
        }
        self.freeing_scratch(self.leaves_no_lists(&self.uses_here()), |lowerer| {
            let (service, asked) = match who {
                Asked::WholeKind => (Service::AskAll, Vec::new()),
                Asked::Each(list) => (Service::AskEach, lowerer.owned(list)),
                Asked::One(entity) => {
                    let entity = lowerer.expr(entity);
                    (
                        Service::AskOne,
                        [index_of(&entity), entity[0]].map(|part| lowerer.settled(part)).to_vec(),
                    )
                }
            };
            // The turns may change what the arguments were read from, so they get a copy.
            let shape = lowerer.model.shape_of_variables(&entry.parameters);
            let whole = lowerer.zeroed_slot(shape.size().next_multiple_of(8));
            for (index, argument) in arguments {
                let value = lowerer.expr(argument);
                lowerer.write(
                    &Self::member_place(&whole, &shape, *index),
                    &argument.ty,
                    &value,
                    Transfer::Initialise,
                );
            }
            let operands = [vec![turn.into(), lowerer.address(whole)], asked].concat();
            lowerer.service(service, &operands);
        });
        self.leave_if_dead(kills);
    }
}
