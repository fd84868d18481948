//! Checks what a model shows of itself: records, logs and drawings.

use super::conversions::common_type;
use super::declarations::append;
use super::{Checked, Checker, Definition};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Drawing, Expr, ExprKind, Role, StatementKind, Table, Type, Variable};
use crate::syntax::ast::{self, Argument, Item, Name};

impl<'a> Checker<'a> {
    pub(super) fn declare_record(&mut self, item: &'a Item) -> Option<&'a ast::Record> {
        let Item::Record(record) = item else { return None };
        if self.table_called(&record.name).is_some() {
            let error = Diagnostic::error(
                record.name.span,
                format!("There is already a record called `{}`.", record.name.text),
            );
            self.report(error.hint("Each is written to a file of its name, so rename one."));
        }
        self.model.tables.push(Table { name: record.name.text.clone(), columns: Vec::new() });
        self.record_count += 1;
        Some(record)
    }

    /// Letter case does not tell files apart everywhere.
    fn table_called(&self, name: &Name) -> Option<usize> {
        self.model.tables.iter().position(|table| table.name.eq_ignore_ascii_case(&name.text))
    }

    pub(super) fn check_record(&mut self, table: usize, record: &ast::Record) -> Checked<()> {
        let span = record.name.span;
        self.refuse_repeats(record.columns.iter().map(|(name, _)| name));
        let id = self.new_function(&record.name.text, span, Role::Record, None);
        self.in_function(id, |checker| {
            if record.rows.is_empty() {
                return checker.record_row(table, record, None);
            }
            if record.rows.iter().filter(|clause| matches!(clause, ast::Clause::For(..))).count()
                > 1
            {
                return checker.fail(
                    span,
                    "A record has one `for`.",
                    "For rows of pairs, use `log` in a script.",
                );
            }
            let (clauses, row) = checker.clauses(&record.rows, |checker, element| {
                checker.record_row(table, record, Some(element))
            })?;
            Ok(Expr::statements(vec![StatementKind::For(clauses, row)], span))
        });
        let timing = self.check_timing(&record.timing)?;
        self.model.records.push((timing, id));
        Ok(())
    }

    fn record_row(
        &mut self,
        table: usize,
        record: &ast::Record,
        element: Option<usize>,
    ) -> Checked<Expr> {
        let span = record.name.span;
        let read = |checker: &Self, local: usize| {
            Expr::new(ExprKind::Local(local), checker.body.locals[local].ty.clone(), span)
        };
        let id = element.map(|local| read(self, local));
        if id.as_ref().is_some_and(|id| {
            !matches!(
                id.ty,
                Type::Entity(_) | Type::Int | Type::Enum(_) | Type::String | Type::Unknown
            )
        }) {
            return self.fail(
                span,
                "These rows have nothing to serve as their `id`.",
                "Loop over regions, agents, variants or a range, such as `0..count(rows)`.",
            );
        }
        let row = Some(element.map_or(Expr::int(0, Type::Int, span), |local| read(self, local)));
        let leading = if element.is_some() { &["time", "id"][..] } else { &["time"] };
        let cell = |(name, value): &(Name, ast::Expr)| {
            let value = self.cell(name, value, leading);
            self.body.columns.push(name.text.clone());
            Ok((name.text.clone(), value?))
        };
        let written: Vec<_> = record.columns.iter().map(cell).collect();
        let cells = id
            .map(|id| Ok(("id".to_owned(), id)))
            .into_iter()
            .chain(written)
            .collect::<Checked<Vec<_>>>()?;
        self.model.tables[table].columns = columns_of(&cells);
        let cells = cells.into_iter().map(|(_, value)| value).enumerate().collect();
        Ok(Expr::statements(vec![StatementKind::Row { table, cells, row }], span))
    }

    fn cell(&mut self, name: &Name, value: &ast::Expr, leading: &[&str]) -> Checked<Expr> {
        if leading.contains(&name.text.as_str()) {
            let warning = Diagnostic::warning(
                name.span,
                format!("The table will have two columns called `{}`.", name.text),
            );
            self.report(warning.hint("It starts with one of its own."));
        }
        let value = self.value(value, None)?;
        self.require_one_value(&value.ty, value.span, "A cell")?;
        Ok(value)
    }

    fn require_one_value(&mut self, ty: &Type, span: Span, what: &str) -> Checked<()> {
        if !ty.is_aggregate() && *ty.without_optional() != Type::Vec2 {
            return Ok(());
        }
        let hint = "Use one part of it, or a query such as `count` or `sum`.";
        self.fail(
            span,
            format!("{what} takes one value, but this is {}.", self.model.describe(ty)),
            hint,
        )
    }

    /// The first `log` of a name decides the table's columns.
    pub(super) fn log(&mut self, name: &Name, arguments: &[Argument]) -> Checked<StatementKind> {
        let cell = |argument: &Argument| match &argument.name {
            Some(column) => {
                Ok((column.text.clone(), self.cell(column, &argument.value, &["time"])?))
            }
            None => self.fail(
                argument.value.span,
                "This value needs the name of its column.",
                "Write `log name(column: value)`.",
            ),
        };
        let cells: Vec<_> = arguments.iter().map(cell).collect::<Checked<_>>()?;
        let table = match self.table_called(name) {
            Some(table) if table < self.record_count => {
                return self.fail(
                    name.span,
                    format!("`{}` is the name of a record.", name.text),
                    "Give the log a name of its own.",
                );
            }
            Some(table) => table,
            None => append(
                &mut self.model.tables,
                Table { name: name.text.clone(), columns: columns_of(&cells) },
            ),
        };
        let columns = self.model.tables[table].columns.clone();
        let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
        let bound = self.bind(name, arguments, &names, |_| true)?;
        let mut typed = Vec::new();
        for ((index, _), (_, value)) in bound.into_iter().zip(cells) {
            let Some(ty) = common_type(&columns[index].ty, &value.ty) else {
                let expected = format!(
                    "{}, as in the first `log {}`,",
                    self.model.describe(&columns[index].ty),
                    name.text
                );
                return Err(self.mismatch(value.span, &value.ty, &expected, None));
            };
            self.model.tables[table].columns[index].ty = ty;
            typed.push((index, value));
        }
        Ok(StatementKind::Row { table, cells: typed, row: None })
    }

    pub(super) fn check_drawing(
        &mut self,
        name: &Name,
        by: Option<&ast::Expr>,
        bounds: Option<&[ast::Expr; 2]>,
    ) -> Checked<()> {
        let Some(&(Definition::Kind(kind), _)) = self.names.get(name.text.as_str()) else {
            let kinds = self.members.keys().map(|kind| self.model.kind(*kind).name.as_str());
            let error = Diagnostic::error(
                name.span,
                format!("There is no kind of region or agent called `{}`.", name.text),
            );
            return Err(self.report(
                error
                    .hint("Write `draw Kind`, or `draw Kind by value`.")
                    .suggest(&name.text, kinds),
            ));
        };
        let id = by.map(|_| self.new_function("draw", name.span, Role::Drawing, Some(kind)));
        let text = by.map(|by| {
            self.source.text()[by.span.start..by.span.end]
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        });
        let mut ty = Type::Nothing;
        if let (Some(id), Some(by)) = (id, by) {
            self.in_function(id, |checker| {
                let value = checker.value(by, None)?;
                checker.require_one_value(&value.ty, value.span, "A colour")?;
                ty = value.ty.clone();
                Ok(Expr::statements(vec![StatementKind::Paint(value)], name.span))
            });
        }
        let range = bounds.map(|bounds| self.colour_range(bounds, &ty)).transpose()?;
        self.model.drawings.push(Drawing {
            kind,
            colour: id.zip(text).map(|(id, text)| (id, text, ty)),
            range,
        });
        Ok(())
    }

    fn colour_range(&mut self, [low, high]: &[ast::Expr; 2], ty: &Type) -> Checked<[f64; 2]> {
        let span = low.span.to(high.span);
        let range = [self.constant_float(low)?, self.constant_float(high)?];
        if !ty.without_optional().is_number() && *ty != Type::Nothing {
            let message = format!("The colour is {}, so it has no range.", self.model.describe(ty));
            return self.fail(span, message, "Only an int or a float has one.");
        }
        if !(range[0] < range[1] && (range[1] - range[0]).is_finite()) {
            return self.fail(
                span,
                "No colours can be spread over this range.",
                "Give two finite numbers, the lower first.",
            );
        }
        Ok(range)
    }
}

fn columns_of(cells: &[(String, Expr)]) -> Vec<Variable> {
    cells
        .iter()
        .map(|(name, value)| Variable { name: name.clone(), ty: value.ty.clone() })
        .collect()
}
