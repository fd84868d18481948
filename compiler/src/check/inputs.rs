//! Reads the data files that a model names. A `table` becomes a constant array of structs.

use std::mem::replace;
use std::rc::Rc;
use std::sync::Arc;

use abmc_runtime::abi::{Kind, Shape, Topology};

use super::declarations::append;
use super::{Checked, Checker, Lazy, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Constant, Struct, Type};
use crate::input::{self, Cell, CellType, DataProblem, PathOrigin, WantedColumn};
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

impl DataProblem {
    pub(crate) fn in_file(self, path: &str, make: impl FnOnce(String) -> Diagnostic) -> Diagnostic {
        let line = self.line.map_or(String::new(), |line| format!(", line {line}"));
        make(format!("In `{path}`{line}: {}.", self.cause)).hint(self.hint)
    }
}

impl Checker<'_> {
    /// Gives the path as it is written, and the text.
    pub(super) fn read_data(&mut self, path: &ast::Expr) -> Checked<(Arc<str>, String)> {
        let (span, index) = (path.span, self.constant_of_type(path, &Type::String)?.as_int());
        let path = self.model.strings[index as usize].clone();
        let (bytes, hint) = if self.set_strings.contains(&index) {
            (
                self.files.read(&path, PathOrigin::Setting),
                "A path given with `--set` starts from the working folder.",
            )
        } else {
            (
                self.files.read(&from_model(self.source, span, &path), PathOrigin::Model),
                "A path in a model starts from the model's folder.",
            )
        };
        let bytes = bytes
            .or_else(|error| self.fail(span, format!("Cannot read `{path}`: {error}."), hint))?;
        let text = input::decode_owned(bytes).or_else(|problem| {
            self.fail(span, format!("`{path}` {problem}."), "Save or unpack it as CSV, in UTF-8.")
        })?;
        Ok((path, text))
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
        let wanted = |((member, _), column): (&(crate::hir::Variable, _), &ast::Binding)| {
            let ty = self.cell_type(member.ty.without_optional(), column.name.span)?;
            Ok(WantedColumn {
                name: member.name.clone(),
                ty,
                may_be_missing: matches!(member.ty, Type::Optional(_)) || column.value.is_some(),
            })
        };
        let columns: Vec<_> =
            members.iter().zip(&table.columns).map(wanted).collect::<Checked<_>>()?;
        let (path, text) = self.read_data(&table.path)?;
        let (lines, cells) = input::read_table(&text, &columns)
            .map_err(|problem| self.refuse_data(problem, &path, table.path.span))?;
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
        Ok(InputTable { rows: Constant::Parts(rows), ty, path, lines: lines.into() })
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
