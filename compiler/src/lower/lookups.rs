//! Lowers questions to the calendar and to maps.

use abmc_runtime::execution::Service;

use super::Lowerer;
use crate::faults::Problem;
use crate::hir::Lookup;
use crate::ir::Operand;
use crate::primitive::Primitive::{And, Below, WrappingAdd, WrappingMultiply};

impl Lowerer<'_> {
    pub(super) fn look_up(&mut self, lookup: Lookup, operands: &[Operand]) -> Operand {
        let (service, subject): (_, &[usize]) = match lookup {
            Lookup::Date => (Service::DateOf, &[]),
            Lookup::PartOfDate(part) => (Service::PartOfDate, &[part]),
            Lookup::Area(kind) => (Service::AreaAt, &[kind]),
            Lookup::CellIndex(raster) => return self.cell_index(raster, operands),
            Lookup::CellAt(raster) => (Service::CellAt, &[raster]),
            Lookup::CellValue(raster) => (Service::CellValue, &[raster]),
            Lookup::CellCentre(raster, axis) => (Service::CellCentre, &[raster, axis]),
        };
        let subject = subject.iter().map(|&index| index.into());
        let operands: Vec<_> = subject.chain(operands.iter().copied()).collect();
        self.service_giving(service.signature().1 == Some(true), service, &operands)
    }

    fn cell_index(&mut self, raster: usize, position: &[Operand]) -> Operand {
        let size = self.model.rasters[raster].1.size.map(i64::from);
        let tests = [0, 1].map(|axis| self.binary(Below, position[axis], size[axis]));
        let is_inside = self.apply(And, &tests);
        self.require(is_inside, Problem::OffTheRaster(raster), position);
        let row = self.binary(WrappingMultiply, position[1], size[0]);
        self.binary(WrappingAdd, row, position[0])
    }
}
