//! Checks the regions that are the features of a map.

use std::collections::BTreeSet;
use std::time::Instant;

use abmc_runtime::abi::Kind;
use abmc_runtime::space::{Graph, Topology};

use super::desugaring::looked_up;
use super::rasters::floats;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Builtin, Constant, Expr, ExprKind, Lookup, Type};
use crate::input;
use crate::syntax::ast::{self, Argument, Name};

const HINT: &str = "Declare `table districts = shapes(\"districts.geojson\") { name: string }`, and \
                    write `areas(districts)`.";

impl Checker<'_> {
    pub(super) fn check_areas(&mut self, kind: usize, written: &ast::Expr) -> Checked<Topology> {
        let table = self.named_table(written, "`areas`", HINT)?;
        let Some(shapes) = &table.read.data.shapes else {
            return self.fail(written.span, format!("`{}` holds no shapes.", table.path), HINT);
        };
        let started = Instant::now();
        let areas = shapes.areas().map_err(|it| self.refuse_data(it, &table.path, written.span))?;
        self.model.reading_time += started.elapsed();
        let count = areas.sizes.len();
        let labels = self.first_column(&table).filter(|labels| {
            let spellings = labels.iter().map(|label| input::spelling(label, self.rules));
            spellings.collect::<BTreeSet<_>>().len() == count
        });
        self.unlabelled.extend(labels.is_none().then_some(kind));
        let labels = labels.unwrap_or_else(|| (0..count).map(|id| id.to_string().into()).collect());
        let centres = Constant::Parts(areas.centres.iter().map(|centre| floats(centre)).collect());
        let array = |item: Type| Type::Array(item.into(), count);
        self.region_data.extend([
            ((kind, "row"), (table.rows, table.ty)),
            ((kind, "centre"), (centres, array(Type::Vec2))),
            ((kind, "area"), (floats(&areas.sizes), array(Type::Float))),
        ]);
        let graph = Graph::new(labels, &areas.borders, &[], false);
        let lone = (0..count as u32).filter(|&id| graph.degree(id) == 0).count();
        let fact =
            format!("borders: {} shared, and areas with no neighbour: {lone}", areas.borders.len());
        self.model.inputs[table.summary].facts.push(fact);
        self.model.areas.insert(kind, areas);
        Ok(Topology::Graph(graph.into()))
    }

    pub(super) fn require_labels(&mut self, kind: usize, span: Span) -> Checked<()> {
        if !self.unlabelled.contains(&kind) {
            return Ok(());
        }
        let message =
            format!("The regions of `{}` have no labels.", self.model.regions[kind].0.name);
        let hint = "Begin their table with an `int` or a `string` that is different for each.";
        self.fail(span, message, hint)
    }

    pub(super) fn area_containing(
        &mut self,
        kind: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let point = self.exactly_typed(name, arguments, &[("point", Type::Vec2)])?;
        Ok(self.if_answered(looked_up(Lookup::Area(kind), point, Type::Int, span), |id| {
            let ty = Type::Entity(Kind::Region(kind));
            Expr::new(ExprKind::Builtin(Builtin::RegionAt, vec![id]), ty, span)
        }))
    }
}
