//! Checks `table`, which becomes a constant array of structs.

use std::mem::replace;
use std::sync::Arc;

use abmc_runtime::abi::{Kind, Shape};
use abmc_runtime::space::Topology;

use super::declarations::append;
use super::inputs::Read;
use super::rasters::floats;
use super::{Checked, Checker, Definition, Lazy, Topic};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Constant, Struct, Type, Variable};
use crate::input::{
    self, Cell, CellType, ColumnKey, Same, TableReader, TableRequest, WantedColumn,
};
use crate::primitive::Number;
use crate::syntax::ast;

#[derive(Clone)]
pub(super) struct InputTable {
    pub rows: Constant,
    pub ty: Type,
    pub path: Arc<str>,
    pub read: Arc<Read<input::Table>>,
    /// For the keys of caches.
    pub identity: Arc<dyn Send + Sync>,
    /// Its index among the model's inputs.
    pub summary: usize,
}

impl Checker<'_> {
    /// `taker` is what wants it.
    pub(super) fn named_table(
        &mut self,
        written: &ast::Expr,
        taker: &str,
        hint: &str,
    ) -> Checked<InputTable> {
        let error = Diagnostic::error(written.span, format!("{taker} takes the name of a table."))
            .hint(hint);
        let ast::ExprKind::Name(name) = &*written.kind else { return Err(self.report(error)) };
        if let Some(Definition::Table(index)) = self.look_up(name) {
            self.mention_declared(name);
            return self.input_table(index, written.span);
        }
        let tables = self.names.iter().filter(|(_, (it, _))| matches!(it, Definition::Table(_)));
        let error = error.suggest(&name.text, tables.map(|(name, _)| *name));
        Err(self.report(error))
    }

    /// As labels, if it holds ints or strings.
    pub(super) fn first_column(&self, table: &InputTable) -> Option<Vec<Arc<str>>> {
        let Some(&Type::Struct(row)) = table.ty.item() else {
            unreachable!("a table is an array of structs")
        };
        let rows = 0..table.read.data.rows.lines.len();
        let first = rows.map(|row| table.rows.part(row).part(0).as_int());
        match self.model.structs[row].members[0].0.ty {
            Type::Int => Some(first.map(|number| number.to_string().into()).collect()),
            Type::String => Some(first.map(|it| self.model.strings[it as usize].clone()).collect()),
            _ => None,
        }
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
        self.mention_built_in(reader, Topic::Function);
        let (format, parameters): (_, &[_]) = match reader.text.as_str() {
            "shapes" => (TableReader::Shapes, &["path", "day_first"]),
            "nodes" => (TableReader::Nodes, &["path", "day_first"]),
            _ => (TableReader::Csv, &["path", "header", "day_first", "sheet"]),
        };
        let given = self.optionally(reader, arguments, parameters, 1)?;
        let named = |name| given[parameters.iter().position(|it| *it == name)?];
        let has_header = self.stated_flag(named("header"))?;
        let is_day_first = self.stated_flag(named("day_first"))?;
        let sheet = self.sheet(named("sheet"))?;
        let wanted = |(index, (member, _)): (usize, &(Variable, _))| {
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
                ty: self.cell_type(member.ty.without_optional(), format, column.name.span)?,
                may_be_missing: matches!(member.ty, Type::Optional(_)) || column.value.is_some(),
            })
        };
        let columns: Vec<_> = members.iter().enumerate().map(wanted).collect::<Checked<_>>()?;
        let written = given[0].expect("the path is required");
        let request = (columns.clone(), has_header, is_day_first, sheet.clone());
        let (path, read) = self.read_data(written, request, |file, notes| {
            let request =
                TableRequest { columns: &columns, has_header, is_day_first, rules: file.rules };
            input::read_any_table(file, format, sheet.as_ref(), request, notes)
        })?;
        let extent = read.data.shapes.as_ref().and_then(|shapes| shapes.extent.as_ref());
        self.add_layer(path.clone(), written.span, extent, None)?;
        let has_text = columns.iter().any(|column| column.ty == CellType::Text);
        let defaults: Vec<_> =
            members.iter().map(|(member, default)| (member.ty.clone(), default.clone())).collect();
        let key = (Same(read.clone()), defaults, has_text.then(|| self.model.strings.clone()));
        let built = self.cache.get_or_make(key, || {
            let rows = self.rows_of(&read.data.rows.cells, &members);
            let strings = has_text.then(|| {
                self.model.strings.freeze();
                self.model.strings.clone()
            });
            Ok((rows, strings))
        })?;
        let (rows, strings) = &*built;
        if let Some(strings) = strings {
            self.model.strings.clone_from(strings);
        }
        let lines = &read.data.rows.lines;
        let ty = self.array_type(Type::Struct(row), lines.len() as i64, table.name.span)?;
        let summary = self.model.inputs.len() - 1;
        Ok(InputTable { rows: rows.clone(), ty, path, read, identity: built.clone(), summary })
    }

    fn rows_of(&mut self, cells: &[Cell], members: &[(Variable, Option<Constant>)]) -> Constant {
        let mut constant = |(cell, (member, default)): (&Cell, &(Variable, Option<Constant>))| {
            let value = match cell {
                Cell::Missing => return default.clone().unwrap_or(Constant::Zero),
                Cell::Int(value) => Constant::Number(Number::Int(*value)),
                Cell::Float(value) => Constant::Number(Number::Float(*value)),
                Cell::Text(text) => Constant::Number(Number::Int(self.model.intern(text))),
                Cell::Place(point) => floats(point),
            };
            if matches!(member.ty, Type::Optional(_)) {
                Constant::Some(value.into())
            } else {
                value
            }
        };
        let row =
            |row: &[Cell]| Constant::Parts(row.iter().zip(members).map(&mut constant).collect());
        Constant::Parts(cells.chunks(members.len()).map(row).collect())
    }

    fn cell_type(&mut self, ty: &Type, reader: TableReader, span: Span) -> Checked<CellType> {
        Ok(match *ty {
            Type::Int => CellType::Int(i64::MIN..=i64::MAX),
            Type::Byte => CellType::Int(0..=255),
            Type::Float => CellType::Float,
            Type::Bool => CellType::Bool,
            Type::String => CellType::Text,
            Type::Date => CellType::Date,
            Type::Vec2 if reader == TableReader::Shapes => CellType::Place,
            Type::Enum(index) => CellType::Variant(self.model.enums[index].shape.variants.clone()),
            Type::Entity(Kind::Region(kind)) => {
                self.require_topology(kind, span)?;
                self.require_labels(kind, span)?;
                match self.model.topology(kind) {
                    Topology::Graph(graph) => CellType::Node(graph.clone()),
                    topology => CellType::Int(0..=i64::from(topology.count()) - 1),
                }
            }
            _ => {
                return self.fail(
                    span,
                    format!("A column cannot be {}.", self.model.describe(ty)),
                    "It holds numbers, bools, strings, dates, variants or regions.",
                );
            }
        })
    }
}
