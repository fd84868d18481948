//! A compiled model, as the runtime sees it.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{LinkKind, Member, Part, Role, Shape, Step, Turn};
use crate::base::period::Period;
use crate::space::{Areas, Raster, Topology};
use crate::table::Table;

/// Generated code. It takes the context; the id of a region or the slot of an agent; that agent's
/// id; and the address of the arguments.
pub type Code = unsafe extern "C" fn(*mut c_void, u64, i64, usize);

/// A kind of region or agent, by its index in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    /// An index into [`ProgramData::regions`].
    Region(usize),
    /// An index into [`ProgramData::agents`].
    Agent(usize),
}

/// Where each entity of a kind keeps one value: at `offset + stride × index`. A region's offset
/// counts from the state block, an agent's from its pool.
#[derive(Clone, Copy, Debug, Default)]
pub struct Column {
    /// Of the first entity's value.
    pub offset: usize,
    /// From one entity's value to the next.
    pub stride: usize,
    /// Whether it lies in the agents' side records, and counts from those.
    pub is_aside: bool,
}

/// A kind of region.
#[derive(Debug)]
pub struct RegionKind {
    /// Its name in the model.
    pub name: String,
    /// How its regions are connected, and so how many there are.
    pub topology: Topology,
    /// The index of its first region among all regions.
    pub first: u32,
    /// All that each holds. The fields come first, in their order.
    pub parts: Vec<Part>,
    /// Each region's count (`u64`) of events sent. Unused if the program has no handlers.
    pub sends: Column,
    /// Each region's count (`u64`) of births. Unused if none can happen in this kind.
    pub births: Column,
    /// For a graph, the offset of its [`edges`](super::edges) in the state block.
    pub edges: usize,
    /// For a plane, its width and height.
    pub plane: Option<[f64; 2]>,
    /// Their outlines, if they lie on a map.
    pub areas: Option<Arc<Areas>>,
    /// Whether the compiler has made it, to spread out the agents that have no place.
    pub is_hidden: bool,
    /// Whether the model looks for a region of this kind that hosts no agent.
    pub tracks_vacancies: bool,
    /// The two stages of a region's set-up: its field initialisers, and its `init`.
    pub set_up: [Option<Code>; 2],
}

/// A kind of agent.
#[derive(Debug)]
pub struct AgentKind {
    /// Its name in the model.
    pub name: String,
    /// The kind of region that hosts it.
    pub host: usize,
    /// The size of a record, a multiple of 8.
    pub stride: usize,
    /// That of a side record, or 0. It has the small fields that partners read, which then lie close
    /// enough together to stay in the cache.
    pub side_stride: usize,
    /// All that each holds. The fields come first, in their order.
    pub parts: Vec<Part>,
    /// The rosters, among the host's columns.
    pub roster: Column,
    /// The handler that ends a migration, if the kind migrates.
    pub arrival: Option<u32>,
    /// The offset of its population (`i128`) in a block of tallies.
    pub population: usize,
    /// On a plane, the offset of its position.
    pub position: Option<usize>,
    /// The offset of its fate, if a step may kill or move it.
    pub fate: usize,
    /// Copies of some of its fields, among the regions.
    pub occupant_maps: Vec<OccupantMap>,
    /// The watch on its rosters, if the model picks one of the whole kind.
    pub pick_watch: Option<usize>,
    /// Set if the model shares this kind, or asks for its guests.
    pub sharing: Option<Sharing>,
}

/// A byte for each cell of a grid that says whether it hosts none of a kind of agent, several, or
/// one with some value of a field. So a search of the cells around one reads rows of bytes.
#[derive(Debug)]
pub struct OccupantMap {
    /// Of the first cell's byte, in the state block.
    pub offset: usize,
    /// Of a bool or a variant in an agent's record. Without it, all agents count as having 0.
    pub field: Option<usize>,
}

impl OccupantMap {
    /// How many values the field may have.
    pub const MOST_VALUES: usize = 62;
}

/// What lets a kind of agent be a guest.
#[derive(Debug)]
pub struct Sharing {
    /// Each agent's list of shares.
    pub shares: Column,
    /// The handler that begins a delayed share. It has no code, and takes a region's index among
    /// all.
    pub handler: u32,
    /// The kinds of region that may have such guests, and their books.
    pub guest_books: Vec<(usize, Column)>,
}

/// The two variants of a handler.
#[derive(Clone, Copy, Debug)]
pub struct HandlerCode {
    /// For an event that is certain to happen.
    pub plain: Code,
    /// Records how to undo every store, and asks before it reaches another region.
    pub reversible: Code,
}

/// What events call.
#[derive(Debug)]
pub struct Handler {
    /// Its name in the model, without that of its kind.
    pub name: String,
    /// What it runs on.
    pub kind: Kind,
    /// Its arguments, as a struct.
    pub arguments: Shape,
    /// Each entity's count (`u32`) of the times it cancelled this handler, if any does.
    pub epoch: Option<Column>,
    /// Missing for a share, and for an arrival that the model does not handle.
    pub code: Option<HandlerCode>,
    /// Whether it may touch a region other than its own.
    pub reaches_out: bool,
    /// The least delay with which it may send an event or an agent to another region. It is 0 if
    /// it may reach out, write output or stop the run.
    pub lookahead: f64,
    /// The site to blame if its events pile up, or never let time advance.
    pub site: u32,
}

/// A counter, of which each thread keeps a share.
#[derive(Debug)]
pub struct Counter {
    /// Its name in the model.
    pub name: String,
    /// Whether a share is an exact sum of floats, and not an `i128`.
    pub is_float: bool,
    /// The offset of a share in a block of tallies.
    pub offset: usize,
}

/// When a script or record runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// Once, as the last step of setting up.
    Init,
    /// Once, at this time.
    At(f64),
    /// At multiples of this positive period.
    Every(f64),
    /// Once, when the run ends.
    End,
}

/// A script or record.
#[derive(Debug)]
pub struct Script {
    /// When it runs.
    pub timing: Timing,
    /// What it does.
    pub code: Code,
}

/// One layer of a map.
#[derive(Debug)]
pub struct Drawing {
    /// What it shows. For links, that is their sources.
    pub kind: Kind,
    /// The kind of link that it shows, if any.
    pub link: Option<usize>,
    /// What it shows of each.
    pub colour: Option<Colour>,
}

/// The value that decides an entity's colour.
#[derive(Debug)]
pub struct Colour {
    /// Works it out, and paints it. For a link, it takes the source and the target as arguments.
    pub code: Code,
    /// As the model writes it.
    pub text: String,
    /// The numbers that get the first and the last colour, if the model names them.
    pub range: Option<[f64; 2]>,
    /// Of the value, if there is one.
    pub shape: Shape,
}

/// Text with values in it.
#[derive(Clone, Debug)]
pub struct Template {
    /// The text before each value, and after the last.
    pub pieces: Vec<String>,
    /// The values, as a struct.
    pub values: Shape,
}

/// The contents of a [`Program`].
#[derive(Debug, Default)]
pub struct ProgramData {
    /// The kinds of region.
    pub regions: Vec<RegionKind>,
    /// The kinds of agent.
    pub agents: Vec<AgentKind>,
    /// The kinds of link.
    pub links: Vec<LinkKind>,
    /// The globals, with their offsets in the state block.
    pub globals: Vec<Member>,
    /// The counters.
    pub counters: Vec<Counter>,
    /// The size of the state block.
    pub state_size: usize,
    /// The size of a block of tallies.
    pub tallies_size: usize,
    /// Gives the globals and counters their first values.
    pub prelude: Option<Code>,
    /// The handlers.
    pub handlers: Vec<Handler>,
    /// What scripts ask for.
    pub turns: Vec<Turn>,
    /// The `step` statements.
    pub steps: Vec<Step>,
    /// What steps, queries and `pick` want to hear of.
    pub watches: Vec<super::Watch>,
    /// The queries that redo only what has changed.
    pub cached_queries: Vec<super::CachedQuery>,
    /// The scripts, in source order.
    pub scripts: Vec<Script>,
    /// The records, in source order.
    pub records: Vec<Script>,
    /// The layers of the maps, the lowest first.
    pub drawings: Vec<Drawing>,
    /// The output tables.
    pub tables: Vec<Table>,
    /// For each table, its cells after `time`, as a struct.
    pub rows: Vec<Shape>,
    /// The texts of `print` and `assert`.
    pub templates: Vec<Template>,
    /// The shapes that generated code names when it calls a service.
    pub shapes: Vec<Shape>,
    /// What its code tells an observer, if it was compiled for one.
    pub observations: Vec<super::ObservationSite>,
    /// The strings. The first is empty.
    pub strings: Vec<Arc<str>>,
    /// The rasters, with their names.
    pub rasters: Vec<(String, Arc<Raster>)>,
    /// The model's end time.
    pub until: Option<f64>,
    /// Whether the model contains a `stop`.
    pub can_stop: bool,
    /// The most stack that its code can use.
    pub stack_size: usize,
    /// Set if it was compiled for a cluster.
    pub distribution: Option<super::Distribution>,
}

/// Layouts and code that are known to belong together.
pub struct Program {
    data: ProgramData,
    _code_owner: Box<dyn Send + Sync>,
}

impl Program {
    /// Whether nothing else could end a run.
    pub fn needs_end_time(&self) -> bool {
        !self.can_stop
            && self.scripts.iter().any(|script| matches!(script.timing, Timing::Every(_)))
    }

    /// The last time before this one at which a script or record is due, and the first after it.
    pub fn instants_around(&self, time: f64) -> (Option<f64>, Option<f64>) {
        let near = |script: &Script| match script.timing {
            Timing::At(due) => vec![due],
            Timing::Every(period) => {
                let passed = (time / period).floor();
                let multiples = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|more| (passed + more).max(0.0));
                multiples.map(|multiple| Period::new(period).times(multiple)).to_vec()
            }
            Timing::Init | Timing::End => Vec::new(),
        };
        let times = self.scripts.iter().chain(&self.records).flat_map(near);
        let before = times.clone().filter(|&due| due < time).reduce(f64::max);
        (before, times.filter(|&due| due > time).reduce(f64::min))
    }

    /// # Safety
    ///
    /// The code must stay mapped while `code_owner` exists. It must touch only the memory that the
    /// layouts describe, call services only as they are documented, and never trap. Reversible code
    /// must save what it overwrites, and must ask before it touches another region.
    pub unsafe fn new(data: ProgramData, code_owner: Box<dyn Send + Sync>) -> Self {
        Self { data, _code_owner: code_owner }
    }

    /// The name of a kind.
    pub fn name_of(&self, kind: Kind) -> &str {
        match kind {
            Kind::Region(kind) => &self.regions[kind].name,
            Kind::Agent(kind) => &self.agents[kind].name,
        }
    }

    /// All that an entity of a kind holds.
    pub fn parts_of(&self, kind: Kind) -> &[Part] {
        match kind {
            Kind::Region(kind) => &self.regions[kind].parts,
            Kind::Agent(kind) => &self.agents[kind].parts,
        }
    }

    /// Those of them that the model declares.
    pub fn fields_of(&self, kind: Kind) -> &[Part] {
        let parts = self.parts_of(kind);
        &parts[..parts.partition_point(|part| part.role == Role::Field)]
    }

    /// The kinds of region, and then those of agent.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> + use<> {
        (0..self.regions.len()).map(Kind::Region).chain((0..self.agents.len()).map(Kind::Agent))
    }

    /// Those of them that the model declares.
    pub fn declared_kinds(&self) -> impl Iterator<Item = Kind> {
        self.kinds().filter(|&it| !matches!(it, Kind::Region(kind) if self.regions[kind].is_hidden))
    }

    /// Whether the agents of a kind live in no region that the model knows of.
    pub fn is_placeless(&self, agents: usize) -> bool {
        self.regions[self.agents[agents].host].is_hidden
    }

    /// Whether some kind of link has an end of this kind.
    pub fn is_linked(&self, kind: Kind) -> bool {
        self.links.iter().any(|link| link.ends.contains(&kind))
    }

    /// An entity as messages name it: `Town[3]` or `Person 17`.
    pub fn spell(&self, kind: Kind, id: i64) -> String {
        match kind {
            Kind::Region(_) => format!("{}[{id}]", self.name_of(kind)),
            Kind::Agent(_) => format!("{} {id}", self.name_of(kind)),
        }
    }

    /// A handler's name as `Kind.name`.
    pub fn handler_name(&self, handler: &Handler) -> String {
        format!("{}.{}", self.name_of(handler.kind), handler.name)
    }

    /// How many regions there are, of all kinds.
    pub fn region_count(&self) -> u32 {
        self.regions.last().map_or(0, |kind| kind.first + kind.topology.count())
    }
}

impl Deref for Program {
    type Target = ProgramData;

    fn deref(&self) -> &ProgramData {
        &self.data
    }
}

/// A run error. The compiler knows what its site means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// The check that failed.
    pub site: u32,
    /// The bits of the values that the check reports.
    pub values: [u64; 2],
    /// The id of `self` at the site, if it has one.
    pub subject: i64,
    /// What a service or an `assert` had to say.
    pub detail: Option<String>,
    /// Set if the model has outgrown a limit, rather than done something without meaning.
    pub runaway: Option<Runaway>,
    /// The simulated time.
    pub time: f64,
    /// The entity whose event or set-up was running, if it was not a script.
    pub entity: Option<(Kind, i64)>,
}

/// What a model has let grow without end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Runaway {
    /// When that runs out is not the same on every engine.
    Memory,
    /// Events at one instant.
    ZeroDelays,
}
