//! Reads the data files that a model names. A `table` becomes a constant array of structs.

use std::mem::replace;
use std::rc::Rc;
use std::sync::Arc;

use abmc_runtime::abi::{Kind, Shape};
use abmc_runtime::space::Topology;

use super::declarations::append;
use super::{Checked, Checker, Lazy, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Constant, Struct, Type};
use crate::input::{
    self, Cell, CellType, ColumnKey, DataProblem, InputRules, InputSummary, Notes, PathOrigin,
    TableRequest, WantedColumn,
};
use crate::modules::from_model;
use crate::primitive::Number;
use crate::syntax::ast;

#[derive(Clone)]
pub(super) struct InputTable {
    pub rows: Constant,
    pub ty: Type,
    pub path: Arc<str>,
    /// The line of each row.
    pub lines: Rc<[u64]>,
}

/// What a reader has made of a file.
pub(super) struct Read<T> {
    pub data: T,
    summary: InputSummary,
    doubts: Vec<DataProblem>,
}

impl Checker<'_> {
    /// Runs a reader on a file, and passes on what it has to say. Gives the path as it is written.
    /// `request` is all else that the reader goes by.
    pub(super) fn read_data<T: PartialEq + Send + Sync + 'static>(
        &mut self,
        path: &ast::Expr,
        request: impl PartialEq + Send + Sync + 'static,
        read: impl Fn(&str, InputRules, &mut Notes) -> Result<T, DataProblem>,
    ) -> Checked<(Arc<str>, Arc<Read<T>>)> {
        let span = path.span;
        let index = self.constant_of_type(path, &Type::String)?.as_int();
        let path = self.model.strings[index as usize].clone();
        let is_set = self.set_strings.contains(&index);
        let found = self.cache.get_or_make(span.start, (path.clone(), is_set, request), || {
            let mut notes = Notes::default();
            let text = self.read_text(&path, is_set, span, &mut notes)?;
            let data = read(&text, self.rules, &mut notes)
                .map_err(|problem| self.refuse_data(problem, &path, span))?;
            let is_misread = self.rules != InputRules::Current
                && !read(&text, InputRules::Current, &mut Notes::default())
                    .is_ok_and(|today| today == data);
            if is_misread {
                notes.doubts = vec![DataProblem::of_file(
                    "an earlier release misread this file, and the run goes on with what that read",
                    "Run the model from its start to have the file read rightly.",
                )];
            }
            Ok(Read { data, summary: notes.summary(&path, is_misread), doubts: notes.doubts })
        })?;
        self.model.inputs.push(found.summary.clone());
        let warning =
            |doubt: DataProblem| doubt.in_file(&path, |text| Diagnostic::warning(span, text));
        self.diagnostics.extend(found.doubts.iter().cloned().map(warning));
        Ok((path, found))
    }

    /// A position from 1, or a text.
    pub(super) fn column_key(
        &mut self,
        written: &ast::Expr,
        of_text: fn(String) -> ColumnKey,
    ) -> Checked<ColumnKey> {
        if self.value(written, None)?.ty != Type::Int {
            let index = self.constant_of_type(written, &Type::String)?.as_int();
            return Ok(of_text(self.model.strings[index as usize].to_string()));
        }
        match self.constant_int(written)? {
            position @ 1..=0xffff_ffff => Ok(ColumnKey::Position(position as usize - 1)),
            position => self.fail(
                written.span,
                format!("There is no column {position}."),
                "Columns count from 1. A header goes in quotes.",
            ),
        }
    }

    fn read_text(
        &mut self,
        path: &str,
        is_set: bool,
        span: Span,
        notes: &mut Notes,
    ) -> Checked<String> {
        let (bytes, hint) = if is_set {
            (
                self.files.read(path, PathOrigin::Setting),
                "A path given with `--set` starts from the working folder.",
            )
        } else {
            (
                self.files.read(&from_model(self.source, span, path), PathOrigin::Model),
                "A path in a model starts from the model's folder.",
            )
        };
        let bytes = bytes
            .or_else(|error| self.fail(span, format!("Cannot read `{path}`: {error}."), hint))?;
        input::decode_data(bytes, notes).or_else(|problem| {
            self.fail(span, format!("`{path}` {problem}."), "Save or unpack it as CSV, in UTF-8.")
        })
    }

    pub(super) fn refuse_data(&mut self, problem: DataProblem, path: &str, span: Span) -> Reported {
        self.report(problem.in_file(path, |message| Diagnostic::error(span, message)))
    }

    pub(super) fn input_table(&mut self, index: usize, used_at: Span) -> Checked<InputTable> {
        let result = match replace(&mut self.inputs[index], Lazy::InProgress) {
            Lazy::Done(result) => result,
            Lazy::InProgress => {
                return self.fail(
                    used_at,
                    "This table depends on itself.",
                    "Its path and its columns cannot use it.",
                );
            }
            Lazy::Waiting(table) => {
                self.nested_definition(used_at, |checker| checker.read_table(table))
            }
        };
        self.inputs[index] = Lazy::Done(result.clone());
        result
    }

    fn read_table(&mut self, table: &ast::Table) -> Checked<InputTable> {
        if table.columns.is_empty() {
            return self.fail(
                table.name.span,
                "This table has no columns.",
                "List those that the model needs, as in `{ age: int }`.",
            );
        }
        let row = append(
            &mut self.model.structs,
            Struct { name: table.name.text.clone(), members: Vec::new(), shape: Shape::Bool },
        );
        self.structs.push(Lazy::Done(Ok(())));
        self.lay_out_struct(row, &table.columns, table.name.span)?;
        let members = self.model.structs[row].members.clone();
        let (reader, arguments) = &table.reader;
        let mut given = [None; 2];
        for (index, value) in
            self.bind(reader, arguments, &["path", "header"], |index| index == 0)?
        {
            given[index] = Some(value);
        }
        let has_header = given[1].map(|header| self.flag(Some(header), true)).transpose()?;
        let wanted = |(index, (member, _)): (usize, &(crate::hir::Variable, _))| {
            let column = &table.columns[index];
            let key = match &table.origins[index] {
                Some(origin) => match self.column_key(origin, ColumnKey::Heading)? {
                    ColumnKey::Heading(_) if has_header == Some(false) => {
                        let hint = "Give its position, as in `from 3`.";
                        return self.fail(
                            origin.span,
                            "Without a header, a column has no name.",
                            hint,
                        );
                    }
                    key => key,
                },
                None => ColumnKey::Name(member.name.clone()),
            };
            Ok(WantedColumn {
                name: member.name.clone(),
                key,
                ty: self.cell_type(member.ty.without_optional(), column.name.span)?,
                may_be_missing: matches!(member.ty, Type::Optional(_)) || column.value.is_some(),
            })
        };
        let columns: Vec<_> = members.iter().enumerate().map(wanted).collect::<Checked<_>>()?;
        let path = given[0].expect("the path is required");
        let (path, found) =
            self.read_data(path, (columns.clone(), has_header), |text, rules, notes| {
                input::read_table(
                    text,
                    TableRequest { columns: &columns, has_header, rules },
                    notes,
                )
            })?;
        let (lines, cells) = &found.data;
        let mut constant =
            |(cell, (member, default)): (&Cell, &(crate::hir::Variable, Option<Constant>))| {
                let value = Constant::Number(match cell {
                    Cell::Missing => return default.clone().unwrap_or(Constant::Zero),
                    Cell::Int(value) => Number::Int(*value),
                    Cell::Float(value) => Number::Float(*value),
                    Cell::Text(text) => Number::Int(self.model.intern(text)),
                });
                if matches!(member.ty, Type::Optional(_)) {
                    Constant::Some(value.into())
                } else {
                    value
                }
            };
        let rows = cells
            .chunks(columns.len())
            .map(|row| Constant::Parts(row.iter().zip(&members).map(&mut constant).collect()))
            .collect();
        let ty = self.array_type(Type::Struct(row), lines.len() as i64, table.name.span)?;
        Ok(InputTable { rows: Constant::Parts(rows), ty, path, lines: lines[..].into() })
    }

    fn cell_type(&mut self, ty: &Type, span: Span) -> Checked<CellType> {
        Ok(match *ty {
            Type::Int => CellType::Int(i64::MIN..=i64::MAX),
            Type::Byte => CellType::Int(0..=255),
            Type::Float => CellType::Float,
            Type::Bool => CellType::Bool,
            Type::String => CellType::Text,
            Type::Enum(index) => CellType::Variant(self.model.enums[index].shape.variants.clone()),
            Type::Entity(Kind::Region(kind)) if self.broken_topologies.contains(&kind) => {
                return Err(Reported);
            }
            Type::Entity(Kind::Region(kind)) if kind < self.node_rows.len() => {
                match self.model.topology(kind) {
                    Topology::Graph(graph) => CellType::Node(graph.clone()),
                    topology => CellType::Int(0..=i64::from(topology.count()) - 1),
                }
            }
            Type::Entity(Kind::Region(_)) => {
                return self.fail(
                    span,
                    "This table is needed before that kind of region exists.",
                    "Read the column as an `int` or a `string`.",
                );
            }
            _ => {
                return self.fail(
                    span,
                    format!("A column cannot be {}.", self.model.describe(ty)),
                    "It holds numbers, bools, strings, variants or regions.",
                );
            }
        })
    }
}
