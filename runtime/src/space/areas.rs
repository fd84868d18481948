//! Regions that are polygons on a map.

use std::fmt;
use std::sync::OnceLock;

use geo::indexed::IntervalTreeMultiPolygon;
use geo::orient::Direction;
use geo::{Area, BoundingRect, Centroid, Coord, Intersects, MultiPolygon, Orient, Rect};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::Edge;
use super::borders::shared_borders;

/// The outline of each region of a kind. All measures are in the plane of its coordinates.
pub struct Areas {
    pub(crate) outlines: Vec<MultiPolygon>,
    pub(crate) bounds: Rect,
    /// Whether the coordinates are longitudes and latitudes.
    pub(crate) are_in_degrees: bool,
    /// Each one's area.
    pub sizes: Vec<f64>,
    /// Each one's centroid.
    pub centres: Vec<[f64; 2]>,
    /// The pairs that share a stretch of border.
    pub borders: Vec<Edge>,
    index: OnceLock<Index>,
}

struct Index {
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, u32>>,
    outlines: Vec<IntervalTreeMultiPolygon<f64>>,
}

impl Areas {
    /// Takes one or more outlines, with finite coordinates. An error is the index of an empty one.
    pub fn new(outlines: &[MultiPolygon], are_in_degrees: bool) -> Result<Self, usize> {
        // Files wind their rings either way, and a hole must be wound against its shell.
        let outlines: Vec<_> = outlines.iter().map(|it| it.orient(Direction::Default)).collect();
        let centre = |(index, outline): (usize, &MultiPolygon)| {
            outline.bounding_rect().and(outline.centroid()).map(Into::into).ok_or(index)
        };
        let centres = outlines.iter().enumerate().map(centre).collect::<Result<_, _>>()?;
        let boxes = outlines.iter().filter_map(BoundingRect::bounding_rect);
        let corners: geo::MultiPoint = boxes.flat_map(|it| [it.min(), it.max()]).collect();
        let bounds = corners.bounding_rect().ok_or(0_usize)?;
        Ok(Self {
            sizes: outlines.iter().map(Area::unsigned_area).collect(),
            borders: shared_borders(&outlines, bounds),
            centres,
            bounds,
            are_in_degrees,
            outlines,
            index: OnceLock::new(),
        })
    }

    /// The first that has this point, inside or on its border.
    pub fn containing(&self, point: [f64; 2]) -> Option<u32> {
        let Index { boxes, outlines } = self.index.get_or_init(|| self.build_index());
        let candidates = boxes.locate_all_at_point(point).map(|found| found.data);
        candidates.filter(|&id| outlines[id as usize].intersects(&Coord::from(point))).min()
    }

    fn build_index(&self) -> Index {
        let boxes = self.outlines.iter().zip(0..).filter_map(|(outline, id)| {
            let bounds = outline.bounding_rect()?;
            let corners = Rectangle::from_corners(bounds.min().into(), bounds.max().into());
            Some(GeomWithData::new(corners, id))
        });
        Index {
            boxes: RTree::bulk_load(boxes.collect()),
            outlines: self.outlines.iter().map(IntervalTreeMultiPolygon::new).collect(),
        }
    }
}

impl fmt::Debug for Areas {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} areas", self.outlines.len())
    }
}
