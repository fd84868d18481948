//! What is kept about one asked method from one ask to the next: its radius and its map.

use std::sync::OnceLock;
use std::time::Instant;

use super::map::{Map, Radii};
use super::trials::Trials;
use super::weights::{sample, weigh};
use crate::abi::{Kind, Turn};
use crate::execution::Ask;
use crate::space::{Blocks, Topology, divide, order_of};
use crate::world::World;

/// The map is drawn again once uneven territories have lost this many times what that takes.
const PATIENCE: f64 = 4.0;
/// The share by which the busiest territory may exceed the mean, for good.
const TOLERANCE: f64 = 0.02;
/// Up to this many workers get whole bands of a lattice, which keeps their memory together.
const MOST_BANDS: usize = 3;
/// About what it takes to draw the first map of a graph, for each edge.
const SECONDS_PER_EDGE: f64 = 40e-9;

pub(super) struct Method<'w> {
    pub turn: &'w Turn,
    /// The kind of region in which its turns run.
    pub regions: usize,
    topology: &'w Topology,
    /// None if territories cannot run it.
    pub radii: Option<Radii>,
    /// Whether the radii are only a guess.
    pub is_speculative: bool,
    pub map: Option<Map<'w>>,
    /// What each territory's turns have cost since the map was drawn, and what drawing it did.
    pub costs: Vec<f64>,
    drawing_cost: f64,
    pub trials: Trials,
    pub seconds_in_order: f64,
}

impl<'w> Method<'w> {
    pub fn new(world: &'w World<'w>, turn: &'w Turn, workers: usize) -> Self {
        let regions = match turn.kind {
            Kind::Region(kind) => kind,
            Kind::Agent(kind) => world.program.agents[kind].host,
        };
        let topology = &world.topologies[regions];
        let proved = turn.footprint.as_ref().ok().filter(|footprint| footprint.is_around_self());
        let radii = match proved.map(|footprint| footprint.anchors.first()) {
            Some(Some(anchor)) => Some(Radii { read: anchor.radius, write: anchor.write_radius }),
            Some(None) => Some(Radii { read: 0, write: None }),
            None => {
                let guess =
                    u32::from(!matches!(topology, Topology::Star(_) | Topology::Complete(_)));
                turn.reversible.map(|_| Radii { read: guess, write: Some(guess) })
            }
        };
        Self {
            turn,
            regions,
            topology,
            radii,
            is_speculative: proved.is_none(),
            map: None,
            costs: vec![0.0; workers],
            drawing_cost: 0.0,
            trials: Trials::default(),
            seconds_in_order: 0.0,
        }
    }

    /// Its own turn, or those of a joint ask.
    pub fn parts(&self, world: &'w World) -> impl Iterator<Item = &'w Turn> {
        let parts = self.turn.parts.iter().map(|&part| &world.program.turns[part]);
        self.turn.parts.is_empty().then_some(self.turn).into_iter().chain(parts)
    }

    /// Whether any worker may run any of an ask's turns.
    fn is_placeless(&self, ask: &Ask) -> bool {
        ask.listed.is_none() && self.turn.footprint.as_ref().is_ok_and(|it| it.anchors.is_empty())
    }

    /// The map for an ask that has been prepared, if it needs one.
    pub fn map_for(&self, ask: &Ask) -> Option<&Map<'w>> {
        self.map.as_ref().filter(|_| !self.is_placeless(ask))
    }

    /// About how many seconds `prepare` will take, if that is long.
    pub fn set_up_seconds(&self, ask: &Ask) -> f64 {
        match self.topology {
            Topology::Graph(graph) if self.map.is_none() && !self.is_placeless(ask) => {
                graph.outward.targets.len() as f64 * SECONDS_PER_EDGE
            }
            _ => 0.0,
        }
    }

    /// Draws a map if there is none, or if it pays. Says whether the ask can run by territory.
    /// `graph_order` keeps the order of a graph's nodes.
    pub fn prepare(&mut self, ask: &Ask, graph_order: &OnceLock<Vec<u32>>) -> bool {
        let workers = self.costs.len();
        let mean = self.costs.iter().sum::<f64>() / workers as f64;
        let lost = self.costs.iter().copied().fold(0.0, f64::max) - mean;
        let is_uneven = lost > (PATIENCE * self.drawing_cost).max(TOLERANCE * mean);
        if self.is_placeless(ask) || self.map.is_some() && !is_uneven {
            return true;
        }
        let Some((radii, blocks)) = self
            .radii
            .and_then(|radii| Some((radii, Blocks::new(self.topology, radii.read, workers)?)))
        else {
            self.radii = None;
            return false;
        };
        let order = match blocks {
            Blocks::Squares(_) => (0..blocks.count()).collect(),
            Blocks::Nodes(graph) => graph_order.get_or_init(|| order_of(graph, workers)).clone(),
        };
        let started = Instant::now();
        let earlier = self.map.as_ref().map(|map| (map, self.costs.as_slice()));
        let weights = weigh(&sample(ask, &blocks, workers), blocks.count(), earlier);
        let lattice = match &blocks {
            Blocks::Squares(squares) if workers > MOST_BANDS => {
                Some([squares.columns, squares.rows])
            }
            _ => None,
        };
        let owners = divide(lattice, order, &weights, workers);
        self.map = Some(Map::new(blocks, radii, owners));
        self.costs.fill(0.0);
        self.drawing_cost = started.elapsed().as_secs_f64();
        true
    }

    /// Guesses a larger radius, unless that would be too large. `prepare` must follow.
    pub fn widen(&mut self, radius: u32) -> bool {
        let is_wider = self.radii.is_some_and(|radii| radius > radii.read)
            && Blocks::new(self.topology, radius, self.costs.len()).is_some();
        if is_wider {
            self.radii = Some(Radii { read: radius, write: Some(radius) });
            self.map = None;
        }
        is_wider
    }
}
