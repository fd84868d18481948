//! Checks `date(…)`, and the parts of a date.

use abmc_runtime::{Date, DatePart};

use super::desugaring::looked_up;
use super::names::no_such;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Expr, Lookup, Type};
use crate::syntax::ast::{Argument, Name};

const HINT: &str = "Write `date(\"2020-03-01\")`, or `date(2020, 3, 1)`.";

impl Checker<'_> {
    pub(super) fn date(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let [Argument { name: None, value }] = arguments else {
            let parameters = ["year", "month", "day"].map(|part| (part, Type::Int));
            let parts = self.exactly_typed(name, arguments, &parameters)?;
            return Ok(looked_up(Lookup::Date, parts, Type::Date, span));
        };
        let text = self.value(value, None)?;
        if text.ty != Type::String {
            let message = format!("`date` cannot take {}.", self.model.describe(&text.ty));
            return self.fail(text.span, message, HINT);
        }
        let index = self.require_constant(&text)?.as_int();
        let written = &self.model.strings[index as usize];
        match written.parse::<Date>() {
            Ok(date) => Ok(Expr::int(date.days(), Type::Date, span)),
            Err(cause) => self.fail(text.span, format!("`{written}` is no date: {cause}."), HINT),
        }
    }

    pub(super) fn part_of_date(&mut self, date: Expr, name: &Name) -> Checked<Expr> {
        let names = DatePart::ALL.map(|(name, _)| name);
        let Some(part) = names.iter().position(|part| *part == name.text) else {
            return Err(self.report(no_such("date", name, &names)));
        };
        let span = date.span.to(name.span);
        Ok(looked_up(Lookup::PartOfDate(part), vec![date], Type::Int, span))
    }
}
