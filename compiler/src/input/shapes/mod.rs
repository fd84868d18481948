//! Reads features: shapes on a map, each with a row of attributes.

mod geojson;
mod shapefile;

use std::sync::{Arc, OnceLock};

use abmc_runtime::space::Areas;
use geo::{Centroid, CoordsIter, Geometry, MultiPolygon, Polygon};

use super::coordinates::{Extent, System};
use super::file::{Archive, DataFile};
use super::format::Format;
use super::records::Records;
use super::{DataProblem, Notes};

/// No map has a coordinate beyond this, and the products of such numbers are finite.
const FARTHEST: f64 = 1e15;

pub(crate) struct Shapes {
    geometries: Vec<Option<Geometry>>,
    /// None if no feature has a place.
    pub extent: Option<Extent>,
    areas: OnceLock<Result<Arc<Areas>, DataProblem>>,
}

/// What each format's reader gives.
struct Features {
    geometries: Vec<Option<Geometry>>,
    records: Records,
    system: Option<System>,
}

/// `archive` is the file itself, if that is one.
pub(super) fn read_shapes(
    file: &DataFile,
    archive: Option<Archive>,
    notes: &mut Notes,
) -> Result<(Shapes, Records), DataProblem> {
    let Features { geometries, records, mut system } = match archive {
        Some(archive) => shapefile::read_zipped(archive, notes)?,
        None if file.format == Format::Json => geojson::read(&file.text(notes)?, notes)?,
        None => shapefile::read(file.bytes()?, &mut |extension| file.beside(extension), notes)?,
    };
    let mut corners = [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]];
    for (row, geometry) in geometries.iter().enumerate() {
        for point in geometry.iter().flat_map(CoordsIter::coords_iter).map(<[f64; 2]>::from) {
            if !point.iter().all(|coordinate| coordinate.abs() < FARTHEST) {
                let cause = format!("it has a corner at ({:e}, {:e})", point[0], point[1]);
                return Err(records.problem(row, cause, "The file may be damaged."));
            }
            for axis in 0..2 {
                corners[0][axis] = corners[0][axis].min(point[axis]);
                corners[1][axis] = corners[1][axis].max(point[axis]);
            }
        }
    }
    // GeoJSON is in degrees by its standard, but programs write whatever they are given.
    let fits_globe = corners.iter().all(|[x, y]| x.abs() <= 360.0 && y.abs() <= 90.0);
    if file.format == Format::Json && system.is_none() && fits_globe {
        system = Some(System::new(None, true));
    }
    let extent = (corners[0][0] <= corners[1][0]).then_some(Extent { system, corners });
    extent.iter().for_each(|extent| notes.fact(format!("coordinates: {extent}")));
    Ok((Shapes { geometries, extent, areas: OnceLock::new() }, records))
}

impl Shapes {
    pub(super) fn centres(&self) -> Vec<Option<[f64; 2]>> {
        let centre = |geometry: &Option<Geometry>| Some(geometry.as_ref()?.centroid()?.into());
        self.geometries.iter().map(centre).collect()
    }

    /// They are worked out once, for all compilations that share these shapes.
    pub fn areas(&self) -> Result<Arc<Areas>, DataProblem> {
        let build = || {
            let outline = |geometry: &Option<Geometry>| {
                let mut parts = Vec::new();
                geometry.iter().for_each(|geometry| add_polygons(geometry, &mut parts));
                MultiPolygon(parts)
            };
            let outlines: Vec<_> = self.geometries.iter().map(outline).collect();
            let system = self.extent.as_ref().and_then(|extent| extent.system.as_ref());
            let areas = Areas::new(&outlines, system.is_some_and(|it| it.is_in_degrees));
            areas.map(Arc::new).map_err(|index| {
                let hint = "`areas` takes polygons. A column of type `vec2` gives a point's place.";
                let cause = match self.geometries.get(index) {
                    None => return DataProblem::of_file("it has no features", hint),
                    Some(None) => "it has no shape",
                    Some(Some(_)) => "it is no polygon",
                };
                DataProblem { unit: "feature", ..DataProblem::at(index as u64 + 1, cause, hint) }
            })
        };
        self.areas.get_or_init(build).clone()
    }
}

fn add_polygons(geometry: &Geometry, parts: &mut Vec<Polygon>) {
    let is_ring = |part: &&Polygon| part.exterior().0.len() > 3;
    match geometry {
        Geometry::Polygon(part) => parts.extend(Some(part).filter(is_ring).cloned()),
        Geometry::MultiPolygon(all) => parts.extend(all.iter().filter(is_ring).cloned()),
        Geometry::GeometryCollection(all) => all.iter().for_each(|it| add_polygons(it, parts)),
        _ => {}
    }
}
