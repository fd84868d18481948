//! Pictures of a run, from its `draw` declarations. However long the run and however large the world,
//! there are only so many frames, and only so many marks in each.

mod maps;

use std::sync::Arc;

pub use maps::{Layout, Map};

use crate::abi::{Drawing, Kind, Shape, Timing};
use crate::context::Context;
use crate::output::Value;
use crate::period::Period;
use crate::random::mix;
use crate::steps::regions_of;
use crate::world::World;

const MOST_FRAMES: usize = 120;
const MOST_LAYERS: usize = 12;
/// For all layers of a frame together. A point counts as several.
const MOST_CELLS: usize = 60_000;
const CELLS_PER_POINT: usize = 5;
/// Strings after these are shown as missing.
const MOST_LABELS: usize = 40;

/// What one layer shows at one time. A value is a number, the index of a category, or NaN for none.
pub enum Marks {
    /// A value for each region of the map.
    Cells(Vec<f32>),
    /// For each agent, where it is and its value. On a lattice or plane that is `x` and `y` as shares of
    /// the map's size, and otherwise the index of its region in the map, and 0.
    Points(Vec<[f32; 3]>),
}

/// The world at one time.
pub struct Frame {
    /// That time.
    pub time: f64,
    /// As [`Album::layers`].
    pub layers: Vec<Marks>,
}

/// A `draw` declaration.
pub struct Layer {
    /// The name of its kind.
    pub kind: String,
    /// Whether that is a kind of agent.
    pub is_of_agents: bool,
    /// An index into [`Album::maps`].
    pub map: usize,
    /// What follows `by`.
    pub colour: Option<String>,
    /// The names of its values, if they are variants or bools. Empty for strings, which are [`Album::labels`].
    pub categories: Option<Vec<Arc<str>>>,
    /// Whether some frame leaves out some of its agents.
    pub is_sampled: bool,
}

/// It starts out empty, and the run fills it.
#[derive(Default)]
pub struct Album {
    /// One for each kind of region that is drawn, or whose agents are.
    pub maps: Vec<Map>,
    /// The lowest first.
    pub layers: Vec<Layer>,
    /// In order of time.
    pub frames: Vec<Frame>,
    /// The strings that have served as colours.
    pub labels: Vec<Arc<str>>,
    /// Frames are due at every `spacing`-th multiple of a period. The next is this multiple.
    period: Option<Period>,
    spacing: f64,
    next: f64,
}

impl Album {
    pub(crate) fn open(&mut self, world: &World, now: f64, until: Option<f64>) {
        let (program, drawings) = (
            world.program,
            &world.program.drawings[..world.program.drawings.len().min(MOST_LAYERS)],
        );
        for Drawing { kind, colour } in drawings {
            let regions = regions_of(program, *kind);
            let map = self.maps.iter().position(|map| map.kind == regions).unwrap_or_else(|| {
                self.maps.push(Map::new(world, regions, MOST_CELLS / drawings.len()));
                self.maps.len() - 1
            });
            let categories = colour.as_ref().and_then(|colour| match &colour.shape {
                Shape::Enum(names) => Some(names.variants.clone()),
                Shape::Bool => Some(vec!["false".into(), "true".into()]),
                Shape::Text => Some(Vec::new()),
                _ => None,
            });
            self.layers.push(Layer {
                kind: program.name_of(*kind).to_owned(),
                is_of_agents: matches!(kind, Kind::Agent(_)),
                map,
                colour: colour.as_ref().map(|colour| colour.text.clone()),
                categories,
                is_sampled: false,
            });
        }
        self.frames.retain(|frame| frame.layers.len() == drawings.len() && frame.time <= now);
        let periods = program.scripts.iter().filter_map(|script| {
            if let Timing::Every(period) = script.timing { Some(period) } else { None }
        });
        let end = until.filter(|&end| end > 0.0);
        let fine = libm::exp2(libm::floor(libm::log2(end.unwrap_or(64.0) / 4096.0)))
            .max(f64::MIN_POSITIVE);
        let period = periods
            .reduce(f64::min)
            .filter(|&period| {
                program.handlers.is_empty() || end.is_none_or(|end| end / period >= 30.0)
            })
            .unwrap_or(fine);
        // A run that may stop at any time starts with close frames, and thins them as it goes.
        let expected = end.filter(|_| !program.can_stop).unwrap_or(0.0).max(now);
        (self.period, self.spacing) = ((!drawings.is_empty()).then(|| Period::new(period)), 1.0);
        while expected / (period * self.spacing) > MOST_FRAMES as f64 {
            self.spacing *= 2.0;
        }
        self.next = libm::ceil(now / (period * self.spacing)) * self.spacing;
        while self.due() < now {
            self.next += self.spacing;
        }
    }

    pub(crate) fn due(&self) -> f64 {
        self.period.map_or(f64::MAX, |period| period.times(self.next).min(f64::MAX))
    }

    pub(crate) fn draw(&mut self, context: &mut Context, time: f64, is_last: bool) {
        if self.period.is_some() && self.frames.last().is_none_or(|last| last.time < time) {
            let layers =
                (0..self.layers.len()).map(|layer| self.marks(context, layer, time)).collect();
            self.frames.push(Frame { time, layers });
        }
        if self.frames.len() > MOST_FRAMES + 1 && !is_last {
            let mut index = 0;
            self.frames.retain(|_| {
                index += 1;
                index % 2 == 1
            });
            self.spacing *= 2.0;
        }
        self.next = (libm::floor(self.next / self.spacing) + 1.0) * self.spacing;
    }

    fn marks(&mut self, context: &mut Context, index: usize, time: f64) -> Marks {
        let (world, most_points) =
            (context.world, MOST_CELLS / self.layers.len() / CELLS_PER_POINT);
        let (Drawing { kind, colour }, layer) =
            (&world.program.drawings[index], &mut self.layers[index]);
        let (map, labels, categories) =
            (&self.maps[layer.map], &mut self.labels, &layer.categories);
        let population = if let Kind::Agent(kind) = *kind { context.population(kind) } else { 0 };
        let mut value_of = |entity| match colour
            .as_ref()
            .map_or(Value::Int(0), |colour| context.colour_of(colour.code, entity, time))
        {
            Value::Missing => f32::NAN,
            Value::Int(number) => number as f32,
            Value::Float(number) => number as f32,
            Value::Bool(truth) => truth.into(),
            Value::Text(text) => {
                let variants = categories.as_ref().filter(|variants| !variants.is_empty());
                if variants.is_none() && labels.len() < MOST_LABELS && !labels.contains(&text) {
                    labels.push(text.clone());
                }
                variants
                    .unwrap_or(labels)
                    .iter()
                    .position(|name| *name == text)
                    .map_or(f32::NAN, |index| index as f32)
            }
        };
        let Kind::Agent(kind) = *kind else {
            return Marks::Cells(map.regions.iter().map(|&id| value_of((id, id.into()))).collect());
        };
        let entity = |slot| (slot, world.agent(kind, slot).id());
        if population > most_points && map.shows_crowds_as_cells(population) {
            return Marks::Cells(
                map.regions
                    .iter()
                    .map(|&id| {
                        world
                            .slots_in(kind, id)
                            .next()
                            .map_or(f32::NAN, |slot| value_of(entity(slot)))
                    })
                    .collect(),
            );
        }
        layer.is_sampled |= population > most_points;
        // Going by a hash of the id shows the same agents from one frame to the next.
        let (share, mut points) = (most_points as f64 / population as f64, Vec::new());
        world.each_agent(kind, |slot| {
            let is_shown = population <= most_points
                || (mix(entity(slot).1 as u64) as f64) < 0.9 * share * u64::MAX as f64
                    && points.len() < most_points;
            points.extend(
                is_shown
                    .then(|| map.place_of(world, kind, slot))
                    .flatten()
                    .map(|[x, y]| [x, y, value_of(entity(slot))]),
            );
        });
        Marks::Points(points)
    }
}
