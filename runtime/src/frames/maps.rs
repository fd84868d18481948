//! Chooses which regions of a kind a map shows, and where.

use std::collections::BTreeSet;

use super::outlines::{MOST_AREAS, Outlines};
use crate::abi::{Drawing, Kind, Program};
use crate::base::random::{combine, mix};
use crate::execution::steps::regions_of;
use crate::space::{Tiling, Topology};
use crate::world::World;

pub(super) const MOST_NODES: usize = 1500;
const MOST_EDGES: usize = 6000;

/// How a map arranges its regions.
pub enum Layout {
    /// In rows.
    Lattice {
        /// Regions in a row.
        columns: u32,
        /// Whether they are hexagons.
        is_hex: bool,
        /// Whether it is a torus.
        wraps: bool,
        /// For a plane, its width over its height.
        aspect: Option<f64>,
    },
    /// Around a circle.
    Circle,
    /// Along a line.
    Line,
    /// By these edges, between indices in the map.
    Network(Vec<[u32; 2]>),
    /// As polygons.
    Areas(Outlines),
    /// It has no regions. The links of each frame decide where its entities lie.
    Free,
}

/// The regions of one kind, or a sample of them.
pub struct Map {
    /// The name of the kind.
    pub name: String,
    /// The ids of those that it shows, in order.
    pub regions: Vec<u32>,
    /// How many the kind has.
    pub total: u32,
    /// How they lie.
    pub layout: Layout,
    /// The kind of region, unless the map is free.
    pub kind: Option<usize>,
}

/// The kind of region on whose map a drawing goes, or none for the free map.
pub(super) fn regions_under(program: &Program, drawing: &Drawing) -> Option<usize> {
    let under = |kind: Kind| {
        let regions = &program.regions[regions_of(program, kind)];
        let mut drawn = program.drawings.iter().filter_map(|drawing| drawing.link);
        // All in one spot, they would hide their links.
        let is_crowded = matches!(kind, Kind::Agent(_))
            && regions.topology.count() == 1
            && regions.plane.is_none()
            && drawn.any(|link| program.links[link].ends.contains(&kind));
        (!regions.is_hidden && !is_crowded).then(|| regions_of(program, kind))
    };
    let target = drawing.link.map_or(drawing.kind, |link| program.links[link].ends[1]);
    under(drawing.kind).filter(|&regions| under(target) == Some(regions))
}

impl Map {
    pub(super) fn new(world: &World, kind: Option<usize>, most_cells: usize) -> Self {
        let Some(kind) = kind else {
            return Self {
                name: String::new(),
                regions: Vec::new(),
                total: 0,
                layout: Layout::Free,
                kind,
            };
        };
        let declared = &world.program.regions[kind];
        let topology = &world.topologies[kind];
        let total = topology.count();
        let evenly = |most| (0..total).step_by((total as usize).div_ceil(most)).collect::<Vec<_>>();
        let (regions, layout) = match *topology {
            _ if let Some(areas) = &declared.areas => {
                let regions = evenly(MOST_AREAS.min(most_cells));
                let outlines = Outlines::new(areas, &regions);
                (regions, Layout::Areas(outlines))
            }
            Topology::Lattice(lattice) => {
                let fits = |stride: &u32| {
                    lattice.width.div_ceil(*stride) as usize
                        * lattice.height.div_ceil(*stride) as usize
                        <= most_cells
                };
                let stride = (1..).find(fits).expect("one cell fits");
                let row = |y: u32| {
                    (0..lattice.width).step_by(stride as usize).map(move |x| y * lattice.width + x)
                };
                let layout = Layout::Lattice {
                    columns: lattice.width.div_ceil(stride),
                    is_hex: lattice.tiling == Tiling::Hex,
                    wraps: lattice.wrap,
                    aspect: declared.plane.map(|[width, height]| width / height),
                };
                ((0..lattice.height).step_by(stride as usize).flat_map(row).collect(), layout)
            }
            Topology::Chain { wrap: false, .. } => (evenly(MOST_NODES), Layout::Line),
            Topology::Star(_) | Topology::Graph(_) => network(topology),
            _ => (evenly(MOST_NODES), Layout::Circle),
        };
        Self { name: declared.name.clone(), regions, total, layout, kind: Some(kind) }
    }

    /// Whether so many agents are best shown as the first in each region.
    pub(super) fn shows_crowds_as_cells(&self, population: usize) -> bool {
        matches!(self.layout, Layout::Lattice { aspect: None, .. })
            && population <= 2 * self.total as usize
    }

    /// None if its region is not on the map.
    pub(super) fn place_of(&self, world: &World, kind: Kind, index: u32) -> Option<[f32; 2]> {
        let Some(regions) = self.kind else {
            let number = match kind {
                Kind::Region(kind) => 2 * kind,
                Kind::Agent(kind) => 2 * kind + 1,
            };
            let key = combine(mix(number as u64), world.id_of(kind, index) as u64);
            return Some([key as u16, (key >> 16) as u16].map(f32::from));
        };
        let layout = &world.program.regions[regions];
        let region = world.region_of(kind, index) - layout.first;
        let Topology::Lattice(lattice) = world.topologies[regions] else {
            return Some([self.regions.binary_search(&region).ok()? as f32, 0.0]);
        };
        let mut scatter = 0.0;
        if let Kind::Agent(kind) = kind {
            if let (Some(size), Some(offset)) = (layout.plane, world.program.agents[kind].position)
            {
                let position: [f64; 2] = world.agent(kind, index).0.at(offset).get();
                return Some([0, 1].map(|axis| (position[axis] / size[axis]) as f32));
            }
            scatter = if world.roster(kind, region).len() > 1 { 0.6 } else { 0.0 };
        }
        // Those who share a cell are scattered in it, each to a spot of its own.
        let bits = mix(!world.id_of(kind, index) as u64);
        let [dx, dy] = [bits as u32, (bits >> 32) as u32]
            .map(|bits| 0.5 + scatter * (bits as f32 / u32::MAX as f32 - 0.5));
        let x = region % lattice.width;
        let y = region / lattice.width;
        let half = if lattice.tiling == Tiling::Hex { 0.5 } else { 0.0 };
        Some([
            (x as f32 + dx + half * (y % 2) as f32) / (lattice.width as f32 + half),
            (y as f32 + dy) / lattice.height as f32,
        ])
    }
}

/// Takes nodes breadth first, so that a sample of a large network keeps its edges.
fn network(topology: &Topology) -> (Vec<u32>, Layout) {
    let mut seen = BTreeSet::new();
    let mut order = Vec::new();
    let mut next = 0;
    for root in 0..topology.count() {
        order.extend((seen.len() < MOST_NODES && seen.insert(root)).then_some(root));
        while let Some(&node) = order.get(next).filter(|_| seen.len() < MOST_NODES) {
            topology.each_within(node, 1, &mut |other| {
                order.extend((seen.len() < MOST_NODES && seen.insert(other)).then_some(other))
            });
            next += 1;
        }
    }
    let (regions, mut edges): (Vec<_>, _) = (seen.into_iter().collect(), BTreeSet::new());
    for (&node, from) in regions.iter().zip(0_u32..) {
        topology.each_within(node, 1, &mut |other| {
            edges.extend(
                regions
                    .binary_search(&other)
                    .ok()
                    .map(|to| to as u32)
                    .filter(|&to| to != from)
                    .map(|to| [from.min(to), from.max(to)]),
            )
        });
    }
    let stride = edges.len().div_ceil(MOST_EDGES).max(1);
    (regions, Layout::Network(edges.into_iter().step_by(stride).collect()))
}
