//! Checks the grids of numbers that a model reads: matrices, and rasters with their uses.

use std::sync::Arc;

use super::desugaring::{is_answer, looked_up};
use super::names::no_such;
use super::{Checked, Checker, Definition, Topic};
use crate::diagnostic::Span;
use crate::hir::{Clause, Collection, Constant, Expr, ExprKind, Lookup, Type};
use crate::input::{self, GridRequest, Same};
use crate::primitive::Number;
use crate::syntax::ast::{self, Argument, Name};

const MEMBERS: [&str; 4] = ["width", "height", "origin", "cell_size"];
const METHODS: [&str; 3] = ["at", "cell", "centre"];

pub(super) fn floats(numbers: &[f64]) -> Constant {
    Constant::Parts(numbers.iter().map(|&it| Constant::Number(Number::Float(it))).collect())
}

impl Checker<'_> {
    /// Takes `header`, `labels` and `sheet`.
    fn grid_request(&mut self, given: &[Option<&ast::Expr>]) -> Checked<GridRequest> {
        Ok(GridRequest {
            has_header: self.stated_flag(given[0])?,
            has_labels: self.stated_flag(given[1])?,
            sheet: self.sheet(given[2])?,
        })
    }

    pub(super) fn read_matrix(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let given = self.optionally(name, arguments, &["path", "header", "labels", "sheet"], 1)?;
        let request = self.grid_request(&given[1..])?;
        let path = given[0].expect("it is required");
        let (_, found) = self.read_data(path, request.clone(), |file, notes| {
            input::read_matrix(file, &request, notes)
        })?;
        let rows = self.cache.get_or_make(Same(found.clone()), || {
            Ok(found.data.numbers.chunks(found.data.columns).map(floats).collect::<Arc<[_]>>())
        })?;
        let row = self.array_type(Type::Float, found.data.columns as i64, span)?;
        let ty = self.array_type(row, rows.len() as i64, span)?;
        Ok(Expr::new(ExprKind::Constant(Constant::Parts((*rows).clone())), ty, span))
    }

    /// Gives none unless this constant is a raster.
    pub(super) fn read_raster(&mut self, binding: &ast::Binding) -> Checked<Option<usize>> {
        let value = binding.value.as_ref().filter(|_| binding.ty.is_none());
        let Some(ast::ExprKind::Call(callee, arguments)) = value.map(|it| &*it.kind) else {
            return Ok(None);
        };
        let ast::ExprKind::Name(name) = &*callee.kind else { return Ok(None) };
        if name.text != "raster" || self.look_up(name).is_some_and(Definition::is_callable) {
            return Ok(None);
        }
        self.mention_built_in(name, Topic::Function);
        let parameters = ["path", "missing", "header", "labels", "sheet"];
        let given = self.optionally(name, arguments, &parameters, 1)?;
        let missing = given[1].map(|mark| self.constant_float(mark)).transpose()?;
        let request = self.grid_request(&given[2..])?;
        let written = given[0].expect("it is required");
        let (path, found) =
            self.read_data(written, (request.clone(), missing), |file, notes| {
                input::read_raster(file, &request, missing, notes)
            })?;
        let index = self.model.rasters.len();
        self.model.rasters.push((binding.name.text.clone(), found.data.raster.clone()));
        self.add_layer(path, written.span, found.data.extent.as_ref(), Some(index))?;
        Ok(Some(index))
    }

    pub(super) fn refuse_raster_as_value<T>(&mut self, raster: usize, span: Span) -> Checked<T> {
        let name = &self.model.rasters[raster].0;
        let hint = format!("Take a cell with `{name}[x, y]`, or ask of all, as in `sum({name})`.");
        self.fail(span, "A raster cannot be stored or passed on.", hint)
    }

    pub(super) fn raster_member(
        &mut self,
        raster: usize,
        name: &Name,
        span: Span,
    ) -> Checked<Expr> {
        self.mention_built_in(name, Topic::Raster);
        let grid = &self.model.rasters[raster].1;
        let point =
            |point: [f64; 2]| Expr::new(ExprKind::Constant(floats(&point)), Type::Vec2, span);
        Ok(match name.text.as_str() {
            "width" => Expr::int(grid.size[0].into(), Type::Int, span),
            "height" => Expr::int(grid.size[1].into(), Type::Int, span),
            "origin" => point(grid.placement.origin),
            "cell_size" => point(grid.placement.step.map(f64::abs)),
            text if METHODS.contains(&text) => return self.refuse_uncalled(name, "is a method"),
            _ => return self.no_part_of_raster(raster, name),
        })
    }

    fn no_part_of_raster<T>(&mut self, raster: usize, name: &Name) -> Checked<T> {
        let known = [&MEMBERS[..], &METHODS].concat();
        Err(self.report(no_such(&self.model.rasters[raster].0, name, &known)))
    }

    pub(super) fn raster_cell(
        &mut self,
        raster: usize,
        indices: &[ast::Expr],
        span: Span,
    ) -> Checked<Expr> {
        let [x, y] = indices else {
            let name = &self.model.rasters[raster].0;
            let hint =
                format!("Write `{name}[x, y]`, or for a `vec2` on the map `{name}.at(point)`.");
            return self.fail(span, "A raster takes a column and a row.", hint);
        };
        let position = vec![self.expect(x, &Type::Int)?, self.expect(y, &Type::Int)?];
        self.require_same_cells(raster, span)?;
        let cell = looked_up(Lookup::CellIndex(raster), position, Type::Int, span);
        Ok(self.if_answered(value_in(raster, cell), |value| value))
    }

    pub(super) fn raster_method(
        &mut self,
        raster: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        match name.text.as_str() {
            text @ ("at" | "cell") => {
                let point = self.exactly_typed(name, arguments, &[("point", Type::Vec2)])?;
                let cell = looked_up(Lookup::CellAt(raster), point, Type::Int, span);
                let answer = if text == "at" { value_in(raster, cell) } else { cell };
                Ok(self.if_answered(answer, |value| value))
            }
            "centre" => {
                let position =
                    self.exactly_typed(name, arguments, &[("x", Type::Int), ("y", Type::Int)])?;
                let coordinate = |(axis, cells)| {
                    (
                        axis,
                        looked_up(Lookup::CellCentre(raster, axis), vec![cells], Type::Float, span),
                    )
                };
                let point = position.into_iter().enumerate().map(coordinate).collect();
                Ok(Expr::new(ExprKind::Build(point), Type::Vec2, span))
            }
            text if MEMBERS.contains(&text) => {
                self.fail(span, format!("`{text}` is no method."), "Leave out the brackets.")
            }
            _ => self.no_part_of_raster(raster, name),
        }
    }

    /// As `for value in [the cell's value]`, within a loop over the cells that have one.
    pub(super) fn values_of_raster(
        &mut self,
        raster: usize,
        span: Span,
    ) -> (Vec<Clause>, Collection, Type) {
        let cell = self.scoped(|checker| checker.declare_local("cell", Type::Int, false));
        let value = || value_in(raster, Expr::new(ExprKind::Local(cell), Type::Int, span));
        let ends = [0, self.model.rasters[raster].1.count() as i64];
        let [first, end] = ends.map(|index| Expr::int(index, Type::Int, span));
        let before =
            vec![Clause::For(cell, Collection::Range(first, end)), Clause::If(is_answer(value()))];
        let one = Expr::new(
            ExprKind::Build(vec![(0, value())]),
            Type::Array(Type::Float.into(), 1),
            span,
        );
        (before, Collection::Items(one), Type::Float)
    }
}

fn value_in(raster: usize, cell: Expr) -> Expr {
    let span = cell.span;
    looked_up(Lookup::CellValue(raster), vec![cell], Type::Float, span)
}
