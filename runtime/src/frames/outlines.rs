//! Shrinks the outlines of areas to what a picture can show.

use geo::{Coord, InteriorPoint, LineString};

use crate::space::Areas;

/// Steps along the longer side of the picture.
const FINEST_GRID: f64 = 2048.0;
const MOST_CORNERS: usize = 120_000;
/// As many as always fit, with few corners each.
pub(super) const MOST_AREAS: usize = 15_000;

/// Some areas, in coordinates from 0 to 65535 across and down the picture.
pub struct Outlines {
    /// The picture's width over its height.
    pub aspect: f64,
    /// For each area its rings, with the holes among them.
    pub rings: Vec<Vec<Vec<[u16; 2]>>>,
    /// For each area a point inside it.
    pub anchors: Vec<[u16; 2]>,
}

impl Outlines {
    pub(super) fn new(areas: &Areas, ids: &[u32]) -> Self {
        let bounds = areas.bounds;
        // Away from the equator, a degree of longitude is the shorter.
        let squeeze =
            if areas.are_in_degrees { libm::cos(bounds.center().y.to_radians()) } else { 1.0 };
        let aspect = squeeze * bounds.width() / bounds.height();
        let aspect = if aspect.is_normal() { aspect.clamp(0.05, 20.0) } else { 1.0 };
        let snapped = |corner: Coord, grid: f64| {
            let across = (corner.x - bounds.min().x) / bounds.width();
            let down = (bounds.max().y - corner.y) / bounds.height();
            [(across, grid * aspect.min(1.0)), (down, grid / aspect.max(1.0))]
                .map(|(share, steps)| ((share * steps).round() / steps * 65535.0) as u16)
        };
        let outlines = || ids.iter().map(|&id| &areas.outlines[id as usize]);
        // Both sides of a border snap to the same points, so no gap opens between them.
        let rings_on = |grid: f64| -> Vec<Vec<Vec<[u16; 2]>>> {
            let ring = |ring: &LineString| {
                let mut corners: Vec<_> = ring.coords().map(|&it| snapped(it, grid)).collect();
                corners.dedup();
                corners.pop();
                Some(corners).filter(|corners| corners.len() > 2)
            };
            outlines()
                .map(|parts| {
                    let rings = parts.iter().map(|it| (it.exterior(), it.interiors()));
                    let rings = rings.flat_map(|(shell, holes)| [shell].into_iter().chain(holes));
                    rings.filter_map(ring).collect()
                })
                .collect()
        };
        let grids = std::iter::successors(Some(FINEST_GRID), |grid| Some(grid * 0.7));
        let fits = |rings: &Vec<Vec<Vec<_>>>| {
            rings.iter().flatten().map(Vec::len).sum::<usize>() <= MOST_CORNERS
        };
        let anchor = |(&id, outline): (&u32, &geo::MultiPolygon)| {
            let inside = outline.interior_point().unwrap_or(areas.centres[id as usize].into());
            snapped(inside.0, FINEST_GRID)
        };
        Self {
            aspect,
            rings: grids.map(rings_on).find(fits).expect("no ring is left on a coarse enough grid"),
            anchors: ids.iter().zip(outlines()).map(anchor).collect(),
        }
    }
}
