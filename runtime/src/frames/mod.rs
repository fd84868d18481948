//! Pictures of a run, from its `draw` declarations. However long the run and however large the
//! world, there are only so many frames, and only so many marks in each.

mod links;
mod maps;
mod outlines;
mod sampling;

use std::sync::Arc;

pub use maps::{Layout, Map};
pub use outlines::Outlines;
pub(crate) use sampling::Mark;

use self::maps::regions_under;
use crate::abi::{Drawing, Kind, Shape, Timing};
use crate::base::period::Period;
use crate::execution::Context;
use crate::execution::steps::regions_of;
use crate::table::Value;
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
    /// For each agent, where it is and its value. On a lattice or plane that is `x` and `y` as
    /// shares of the map's size, on a free map two halves of a key that stays the agent's, and
    /// otherwise the index of its region in the map, and 0. A link has a point for each end.
    Points(Vec<[f32; 3]>),
}

/// The world at one time.
pub struct Frame {
    /// That time.
    pub time: f64,
    /// As [`Frames::layers`].
    pub layers: Vec<Marks>,
}

/// A `draw` declaration.
pub struct Layer {
    /// The name of its kind.
    pub kind: String,
    /// Whether that is a kind of agent.
    pub is_of_agents: bool,
    /// For a kind of link, whether it is directed.
    pub links: Option<bool>,
    /// An index into [`Frames::maps`].
    pub map: usize,
    /// What follows `by`.
    pub colour: Option<String>,
    /// What follows `from` and `to`.
    pub range: Option<[f64; 2]>,
    /// The names of its values, if they are variants or bools. Empty for strings, which are
    /// [`Frames::labels`].
    pub categories: Option<Vec<Arc<str>>>,
    /// Whether its values are dates, as days after 1970-01-01.
    pub shows_dates: bool,
    /// Whether some frame leaves out some of its agents or links.
    pub is_sampled: bool,
}

/// Has the marks of a layer, at a time and with a population, chosen where the entities are. Gives
/// none if that cannot be done.
pub(crate) type RemoteSampler<'a> = &'a dyn Fn(&Frames, usize, f64, usize) -> Option<Vec<Mark>>;

/// It starts out empty, and the run fills it.
#[derive(Default)]
pub struct Frames {
    /// One for each kind of region that is drawn, or whose agents are.
    pub maps: Vec<Map>,
    /// The lowest first.
    pub layers: Vec<Layer>,
    /// In order of time.
    pub list: Vec<Frame>,
    /// The strings that have served as colours.
    pub labels: Vec<Arc<str>>,
    /// For each layer of the latest frame, the id of each mark's entity, or -1 if it has none.
    pub ids: Vec<Vec<i64>>,
    /// Frames are due at every `spacing`-th multiple of a period. The next is this multiple.
    period: Option<Period>,
    spacing: f64,
    next: f64,
}

impl Frames {
    pub(crate) fn open(&mut self, world: &World, now: f64, until: Option<f64>) {
        let program = world.program;
        let drawings = &world.program.drawings[..world.program.drawings.len().min(MOST_LAYERS)];
        for drawing @ Drawing { kind, link, colour } in drawings {
            let regions = regions_under(program, drawing);
            let link = link.map(|link| &program.links[link]);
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
                kind: link.map_or(program.name_of(*kind), |link| &link.name).to_owned(),
                is_of_agents: link.is_none() && matches!(kind, Kind::Agent(_)),
                links: link.map(|link| link.is_directed),
                map,
                colour: colour.as_ref().map(|colour| colour.text.clone()),
                range: colour.as_ref().and_then(|colour| colour.range),
                categories,
                shows_dates: colour.as_ref().is_some_and(|it| matches!(it.shape, Shape::Date)),
                is_sampled: false,
            });
        }
        self.ids = vec![Vec::new(); drawings.len()];
        self.list.retain(|frame| frame.layers.len() == drawings.len() && frame.time <= now);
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
        self.period = (!drawings.is_empty()).then(|| Period::new(period));
        self.spacing = 1.0;
        while expected / (period * self.spacing) > MOST_FRAMES as f64 {
            self.spacing *= 2.0;
        }
        self.next = libm::ceil(now / (period * self.spacing)) * self.spacing;
        while self.due().is_some_and(|due| due < now) {
            self.next += self.spacing;
        }
    }

    pub(crate) fn due(&self) -> Option<f64> {
        self.period.map(|period| period.times(self.next)).filter(|&due| due < f64::MAX)
    }

    pub(crate) fn draw(
        &mut self,
        context: &mut Context,
        remote: RemoteSampler,
        time: f64,
        is_last: bool,
    ) {
        if self.period.is_some() && self.list.last().is_none_or(|last| last.time < time) {
            let layers = (0..self.layers.len())
                .map(|layer| self.marks(context, remote, layer, time))
                .collect();
            self.list.push(Frame { time, layers });
        }
        if self.list.len() > MOST_FRAMES + 1 && !is_last {
            let mut index = 0;
            self.list.retain(|_| {
                index += 1;
                index % 2 == 1
            });
            self.spacing *= 2.0;
        }
        self.next = (libm::floor(self.next / self.spacing) + 1.0) * self.spacing;
    }

    /// For a live page, which keeps no frame but the present one.
    pub(crate) fn draw_only(&mut self, context: &mut Context, time: f64) {
        if self.layers.is_empty() {
            self.open(context.world, time, None);
        }
        self.list.clear();
        self.layers.iter_mut().for_each(|layer| layer.is_sampled = false);
        self.draw(context, &|_, _, _, _| None, time, true);
    }

    /// The first map that has a layer of the kind, or its regions.
    pub(crate) fn place_of(
        &self,
        world: &World,
        kind: Kind,
        index: u32,
    ) -> Option<(usize, [f32; 2])> {
        let mut layers = self.layers.iter().zip(&world.program.drawings);
        let drawn = layers.find(|(_, drawing)| drawing.kind == kind).map(|(layer, _)| layer.map);
        let under = Some(regions_of(world.program, kind));
        let map = drawn.or_else(|| self.maps.iter().position(|map| map.kind == under))?;
        Some((map, self.maps[map].place_of(world, kind, index)?))
    }

    fn marks(
        &mut self,
        context: &mut Context,
        remote: RemoteSampler,
        index: usize,
        time: f64,
    ) -> Marks {
        let program = context.world.program;
        let Drawing { kind, link, .. } = program.drawings[index];
        if let Some(link) = link {
            return self.marks_of_links(context, index, link, time);
        }
        let population = if let Kind::Agent(kind) = kind { context.population(kind) } else { 0 };
        let regions = regions_of(program, kind);
        let mut marks = remote(self, index, time, population).unwrap_or_else(|| {
            context.fetch(|remote| remote.fetch_all(regions));
            self.sample(
                context,
                index,
                time,
                population,
                std::slice::from_ref(&(0..program.regions[regions].topology.count())),
            )
        });
        let are_cells = self.shows_cells(index, population);
        if !are_cells {
            self.layers[index].is_sampled |= population > self.most_agents(index);
            marks.sort_by_key(|mark| mark.is_in_transit.then_some(mark.id));
            marks.truncate(self.most_agents(index));
        }
        self.ids[index] = marks.iter().map(|mark| mark.id).collect();
        if are_cells {
            return Marks::Cells(
                marks.into_iter().map(|mark| self.number_for(index, mark.value)).collect(),
            );
        }
        Marks::Points(
            marks
                .into_iter()
                .map(|Mark { place: [x, y], value, .. }| [x, y, self.number_for(index, value)])
                .collect(),
        )
    }

    fn number_for(&mut self, layer: usize, value: Value) -> f32 {
        match value {
            Value::Missing => f32::NAN,
            Value::Int(number) => number as f32,
            Value::Date(date) => date.days() as f32,
            Value::Float(number) => number as f32,
            Value::Bool(truth) => truth.into(),
            Value::Text(text) => {
                let variants =
                    self.layers[layer].categories.as_ref().filter(|variants| !variants.is_empty());
                if variants.is_none()
                    && self.labels.len() < MOST_LABELS
                    && !self.labels.contains(&text)
                {
                    self.labels.push(text.clone());
                }
                variants
                    .unwrap_or(&self.labels)
                    .iter()
                    .position(|name| *name == text)
                    .map_or(f32::NAN, |index| index as f32)
            }
        }
    }
}
