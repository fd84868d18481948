//! Lowers rows and texts, whose values are packed into a struct for the runtime.

use abmc_runtime::abi::{self, Shape};
use abmc_runtime::base::random::combine_text;
use abmc_runtime::execution::Service;

use super::Lowerer;
use super::memory::Transfer;
use crate::hir::{Expr, Template, Type};
use crate::ir::Operand;

impl Lowerer<'_> {
    /// Evaluates the members of a struct that is only looked at, and gives its address.
    pub(super) fn pack<'e>(
        &mut self,
        shape: &Shape,
        members: impl Iterator<Item = (usize, &'e Expr)>,
    ) -> Operand {
        let mut whole = None;
        for (index, member) in members {
            let value = self.operand(member);
            // Zeroed, so that padding never carries stray bytes into an event.
            let place = Self::member_place(
                whole.get_or_insert_with(|| self.zeroed_slot(shape.size().next_multiple_of(8))),
                shape,
                index,
            );
            self.write(&place, &member.ty, &value, Transfer::Share);
        }
        whole.map_or(Operand::Int(0), |whole| self.address(whole))
    }

    pub(super) fn with_template(&mut self, service: Service, template: &Template) {
        let shape =
            self.model.shape_of_members("", template.values.iter().map(|value| ("", &value.ty)));
        let values = self.pack(&shape, template.values.iter().enumerate());
        self.module
            .templates
            .push(abi::Template { pieces: template.pieces.clone(), values: shape });
        self.service(service, &[(self.module.templates.len() - 1).into(), values]);
    }

    pub(super) fn row(&mut self, index: usize, cells: &[(usize, Expr)], row: Option<&Expr>) {
        let table = &self.model.tables[index];
        let shape = self.model.shape_of_variables(&table.columns);
        let kind =
            row.and_then(|row| if let Type::Entity(kind) = row.ty { Some(kind) } else { None });
        let whole = self.slot(shape.size());
        let row = row.map(|row| self.scalar(row));
        let outer = std::mem::replace(&mut self.row_owner, kind.zip(row));
        for (column, cell) in cells {
            let declared = &table.columns[*column];
            if let Some(row) = row {
                let key = combine_text(combine_text(0, &table.name), &declared.name);
                self.service(Service::BeginCell, &[Operand::Int(key as i64), row]);
            }
            let value = self.expr(cell);
            let value = self.convert(value, &cell.ty, &declared.ty);
            self.write(
                &Self::member_place(&whole, &shape, *column),
                &declared.ty,
                &value,
                Transfer::Share,
            );
        }
        self.row_owner = outer;
        let address = self.address(whole);
        self.service(Service::Row, &[index.into(), address]);
    }
}
