//! Finds the areas that share a stretch of border. A corner in common is not enough.

use std::collections::BTreeSet;

use geo::{Coord, Line, LinesIter, MultiPolygon, Rect};
use rstar::primitives::{self, GeomWithData};
use rstar::{AABB, RTree, RTreeObject};

use super::Edge;

/// Of the map's longer side. A corner that was put on another area's side has been rounded, and so
/// lies a little off it.
const TOLERANCE: f64 = 1e-9;

pub(super) fn shared_borders(outlines: &[MultiPolygon], bounds: Rect) -> Vec<Edge> {
    let tolerance = TOLERANCE * bounds.width().max(bounds.height());
    let sides = outlines.iter().zip(0_u32..).flat_map(|(outline, id)| {
        outline.lines_iter().map(move |side| {
            GeomWithData::new(primitives::Line::new(side.start.into(), side.end.into()), id)
        })
    });
    let sides = RTree::<GeomWithData<primitives::Line<[f64; 2]>, u32>>::bulk_load(sides.collect());
    let line = |side: &primitives::Line<[f64; 2]>| Line::new(side.from, side.to);
    let mut pairs = BTreeSet::new();
    for side in sides.iter() {
        let near = AABB::from_corners(
            side.envelope().lower().map(|it| it - tolerance),
            side.envelope().upper().map(|it| it + tolerance),
        );
        for other in sides.locate_in_envelope_intersecting(near) {
            if side.data < other.data && overlap(line(side.geom()), line(other.geom()), tolerance) {
                pairs.insert((side.data, other.data));
            }
        }
    }
    pairs.into_iter().collect()
}

/// Whether the shorter lies along the longer for more than the tolerance.
fn overlap(one: Line, other: Line, tolerance: f64) -> bool {
    let dot = |a: Coord, b: Coord| a.x * b.x + a.y * b.y;
    let length = |line: Line| dot(line.delta(), line.delta()).sqrt();
    let (long, short) = if length(one) >= length(other) { (one, other) } else { (other, one) };
    let along = long.delta() / length(long);
    let across = Coord { x: -along.y, y: along.x };
    let ends = [short.start, short.end].map(|end| end - long.start);
    let [first, second] = ends.map(|end| dot(end, along));
    ends.iter().all(|&end| dot(end, across).abs() <= tolerance)
        && first.max(second).min(length(long)) - first.min(second).max(0.0) > tolerance
}
