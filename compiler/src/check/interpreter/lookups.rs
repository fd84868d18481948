//! Answers questions to the calendar and to rasters.

use abmc_runtime::{Date, DatePart};

use super::{Interpreter, OUT_OF_RANGE, Outcome, fails, float, int, varies};
use crate::diagnostic::Span;
use crate::hir::{Expr, Lookup};

impl Interpreter<'_> {
    pub(super) fn look_up(&mut self, lookup: Lookup, operands: &[Expr], span: Span) -> Outcome {
        let (model, _) = self.model.ok_or(varies(span))?;
        let values: Vec<_> = operands.iter().map(|it| self.expr(it)).collect::<Outcome<_>>()?;
        let whole = |index: usize| values[index].as_int();
        let raster = |index: usize| &model.rasters[index].1;
        Ok(match lookup {
            Lookup::Date => {
                let date = Date::new(whole(0), whole(1), whole(2));
                int(date.ok_or(fails(span, "The calendar has no such day."))?.days())
            }
            Lookup::PartOfDate(part) => int(Date::from_days(whole(0)).part(DatePart::ALL[part].1)),
            Lookup::Area(_) => return Err(varies(span)),
            Lookup::CellIndex(index) => {
                int(raster(index).index([0, 1].map(whole)).ok_or(fails(span, OUT_OF_RANGE))? as i64)
            }
            Lookup::CellAt(index) => {
                let point = [0, 1].map(|axis| values[0].part(axis).as_float());
                int(raster(index).cell_at(point).map_or(-1, |cell| cell as i64))
            }
            Lookup::CellValue(index) => {
                float(usize::try_from(whole(0)).map_or(f64::NAN, |it| raster(index).cells.get(it)))
            }
            Lookup::CellCentre(index, axis) => float(raster(index).centre(axis, whole(0))),
        })
    }
}
