//! Checks what a model shows of itself: records and logs.

use abmc_runtime::abi::Kind;

use super::conversions::common_type;
use super::declarations::append;
use super::links::ENDS;
use super::{Checked, Checker};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{
    Builtin, Clause, Collection, Expr, ExprKind, Role, StatementKind, Table, Type, Variable,
};
use crate::primitive::Primitive;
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
            let kind = match clauses.clauses[0] {
                Clause::For(_, Collection::Regions(kind)) => Some(Kind::Region(kind)),
                Clause::For(_, Collection::Agents(kind)) => Some(Kind::Agent(kind)),
                _ => None,
            };
            checker.model.records_by_entity.extend(kind.map(|kind| (id, kind)));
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
        let (keys, row) = match element {
            Some(element) => self.keys_of_row(element, span)?,
            None => (Vec::new(), Expr::int(0, Type::Int, span)),
        };
        let leading: Vec<_> =
            ["time"].into_iter().chain(keys.iter().map(|(name, _)| *name)).collect();
        let cell = |(name, value): &(Name, ast::Expr)| {
            let value = self.cell(name, value, &leading);
            self.body.columns.push(name.text.clone());
            Ok((name.text.clone(), value?))
        };
        let written: Vec<_> = record.columns.iter().map(cell).collect();
        let cells = keys
            .into_iter()
            .map(|(name, key)| Ok((name.to_owned(), key)))
            .chain(written)
            .collect::<Checked<Vec<_>>>()?;
        self.model.tables[table].columns = columns_of(&cells);
        let cells = cells.into_iter().map(|(_, value)| value).enumerate().collect();
        Ok(Expr::statements(vec![StatementKind::Row { table, cells, row: Some(row) }], span))
    }

    /// The columns that tell an element's row from the others, and a number that does so.
    fn keys_of_row(
        &mut self,
        element: usize,
        span: Span,
    ) -> Checked<(Vec<(&'static str, Expr)>, Expr)> {
        let ty = self.body.locals[element].ty.clone();
        let read = || Expr::new(ExprKind::Local(element), ty.clone(), span);
        if let Some(link) = self.model.link_of(&ty) {
            let kinds = self.model.links[link].ends;
            let end = |end: usize| {
                Expr::new(ExprKind::Member(read(), end), Type::Entity(kinds[end]), span)
            };
            let int = |kind| Expr::new(kind, Type::Int, span);
            let [source, target] =
                [0, 1].map(|it| int(ExprKind::Builtin(Builtin::Id, vec![end(it)])));
            let odd = Expr::int(0x2545_f491_4f6c_dd1d, Type::Int, span);
            let spread = int(ExprKind::Apply(Primitive::WrappingMultiply, vec![source, odd]));
            let row = int(ExprKind::Apply(Primitive::WrappingAdd, vec![spread, target]));
            return Ok((vec![(ENDS[0], end(0)), (ENDS[1], end(1))], row));
        }
        if !matches!(
            ty,
            Type::Entity(_) | Type::Int | Type::Date | Type::Enum(_) | Type::String | Type::Unknown
        ) {
            return self.fail(
                span,
                "These rows have nothing to serve as their `id`.",
                "Loop over regions, agents, variants or a range, such as `0..count(rows)`.",
            );
        }
        Ok((vec![("id", read())], read()))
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

    pub(super) fn require_one_value(&mut self, ty: &Type, span: Span, what: &str) -> Checked<()> {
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
}

fn columns_of(cells: &[(String, Expr)]) -> Vec<Variable> {
    cells
        .iter()
        .map(|(name, value)| Variable { name: name.clone(), ty: value.ty.clone() })
        .collect()
}
