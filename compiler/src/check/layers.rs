//! Checks that the files with coordinates agree, since nothing is reprojected.

use std::sync::Arc;

use abmc_runtime::space::Raster;

use super::{Checked, Checker};
use crate::diagnostic::{Diagnostic, Span};
use crate::input::Extent;

const REPROJECT: &str = "abmc does not reproject. Save all layers in one system of coordinates, as \
                         `gdalwarp` and `ogr2ogr` do with `-t_srs`.";
/// Of a cell. Text formats round their origins.
const TOLERANCE: f64 = 0.01;

pub(super) struct Layer {
    path: Arc<str>,
    span: Span,
    extent: Extent,
    raster: Option<usize>,
    /// Whether the model takes its cells by column and row.
    is_indexed: bool,
}

impl Checker<'_> {
    pub(super) fn add_layer(
        &mut self,
        path: Arc<str>,
        span: Span,
        extent: Option<&Extent>,
        raster: Option<usize>,
    ) -> Checked<()> {
        let Some(extent) = extent.cloned() else { return Ok(()) };
        let layer = Layer { path, span, extent, raster, is_indexed: false };
        let objections = self.layers.iter().filter_map(|earlier| objection(&layer, earlier));
        if let Some(objection) = objections.min_by_key(Diagnostic::is_warning) {
            let is_warning = objection.is_warning();
            let reported = self.report(objection);
            is_warning.then_some(()).ok_or(reported)?;
        }
        self.layers.push(layer);
        Ok(())
    }

    /// One `[x, y]` must be one place, whichever raster it is used on.
    pub(super) fn require_same_cells(&mut self, raster: usize, span: Span) -> Checked<()> {
        let Some(own) = self.layers.iter().position(|it| it.raster == Some(raster)) else {
            return Ok(());
        };
        let first = self.layers.iter().filter(|it| it.is_indexed).find_map(|it| it.raster);
        let [(name, cells), (other, others)] =
            [raster, first.unwrap_or(raster)].map(|index| &self.model.rasters[index]);
        if have_same_cells(cells, others) {
            self.layers[own].is_indexed = true;
            return Ok(());
        }
        let message = format!(
            "`{name}[x, y]` and `{other}[x, y]` are different places, as the cells of the two \
             rasters do not line up."
        );
        let hint = format!("Go by coordinates: `{name}.at({other}.centre(x, y))`.");
        self.fail(span, message, hint)
    }
}

fn have_same_cells(one: &Raster, other: &Raster) -> bool {
    (0..2).all(|axis| {
        let last = i64::from(one.size[axis].min(other.size[axis]));
        let gap = |position| (one.centre(axis, position) - other.centre(axis, position)).abs();
        gap(0).max(gap(last)) <= TOLERANCE * one.placement.step[axis].abs()
    })
}

fn objection(layer: &Layer, earlier: &Layer) -> Option<Diagnostic> {
    let (path, other) = (&layer.path, &earlier.path);
    let systems = layer.extent.system.as_ref().zip(earlier.extent.system.as_ref());
    let is_same = systems.and_then(|(own, others)| own.is_same_as(others));
    let objection = match (systems, is_same) {
        (Some((own, others)), Some(false)) => {
            let message = format!("`{path}` is in {own}, but `{other}` is in {others}.");
            Diagnostic::error(layer.span, message).hint(REPROJECT)
        }
        _ if layer.extent.meets(&earlier.extent) => return None,
        _ => {
            let message = format!(
                "`{path}` and `{other}` do not overlap: one has {}, and the other {}.",
                layer.extent.span(),
                earlier.extent.span()
            );
            match is_same {
                Some(_) => Diagnostic::warning(layer.span, message)
                    .hint("Check that both show the place that you mean."),
                None => Diagnostic::error(layer.span, message).hint(REPROJECT),
            }
        }
    };
    Some(objection.also(earlier.span, "the other is read here"))
}
