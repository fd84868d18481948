//! A checked model: every name resolved, every value typed, every conversion explicit.

mod strings;
mod tree;
mod types;
mod uses;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use abmc_runtime::abi::{EnumShape, Kind, Shape, StructShape, Timing};
use abmc_runtime::space::{Areas, Raster, Topology};
pub(crate) use strings::Strings;
pub(crate) use tree::*;
pub(crate) use types::{Type, parts_of};
pub(crate) use uses::{Changes, Use, Uses, callees, summarise};

use crate::diagnostic::Span;
use crate::input::InputSummary;
use crate::parameter::Parameter;

pub(crate) type FunctionId = usize;
pub(crate) type FieldId = usize;
pub(crate) type HandlerId = usize;
pub(crate) type LocalId = usize;

#[derive(Default)]
pub(crate) struct Model {
    pub parameters: Vec<Parameter>,
    pub inputs: Vec<InputSummary>,
    /// How long it took to read them.
    pub reading_time: Duration,
    /// With their names.
    pub rasters: Vec<(String, Arc<Raster>)>,
    pub enums: Vec<Enum>,
    pub structs: Vec<Struct>,
    pub regions: Vec<(Entities, Topology)>,
    /// Each with the kind of region that hosts it.
    pub agents: Vec<(Entities, usize)>,
    /// The kind of region that the compiler has made for the agents without a place.
    pub nowhere: Option<usize>,
    pub links: Vec<Link>,
    /// The functions that an event, a turn, a step or a region's set-up may run.
    pub concurrent: BTreeSet<FunctionId>,
    pub fields: Vec<Field>,
    pub globals: Vec<Variable>,
    pub counters: Vec<Variable>,
    pub functions: Vec<Function>,
    pub handlers: Vec<Handler>,
    pub turns: Vec<Turn>,
    /// For each `ask` of several kinds, their turns.
    pub joint_asks: Vec<Vec<usize>>,
    pub steps: Vec<Step>,
    pub plans: Vec<Plan>,
    pub drawings: Vec<Drawing>,
    /// The width and height of each kind of region that is a plane, whose cells form a lattice.
    pub planes: BTreeMap<usize, [f64; 2]>,
    /// The outlines of each kind of region that lies on a map.
    pub areas: BTreeMap<usize, Arc<Areas>>,
    /// The place in the source of each, with its function's name.
    pub keyed_blocks: BTreeMap<usize, String>,
    pub prelude: Option<FunctionId>,
    pub scripts: Vec<(Timing, FunctionId)>,
    pub records: Vec<(Timing, FunctionId)>,
    /// The functions of the records that go through a whole kind, with that kind.
    pub records_by_entity: BTreeMap<FunctionId, Kind>,
    /// The records, then the logs.
    pub tables: Vec<Table>,
    pub strings: Strings,
    pub until: Option<f64>,
}

pub(crate) struct Enum {
    pub name: String,
    pub shape: Arc<EnumShape>,
}

pub(crate) struct Struct {
    pub name: String,
    pub members: Vec<(Variable, Option<Constant>)>,
    pub shape: Shape,
}

/// What kinds of region and of agent have in common.
#[derive(Default)]
pub(crate) struct Entities {
    pub name: String,
    pub fields: Vec<FieldId>,
    /// For a region, runs the initialisers of all its fields.
    pub initialise: Option<FunctionId>,
    pub init: Option<FunctionId>,
    /// For an agent that migrates.
    pub arrival: Option<HandlerId>,
    /// For an agent that may be a guest, the handler that begins a delayed share.
    pub share: Option<HandlerId>,
    /// The kinds of region of which it may be one.
    pub guest_of: BTreeSet<usize>,
    /// For an agent on a plane, the field that holds `pos`.
    pub position: Option<FieldId>,
    /// For an agent, whether a handler or a method spawns it, and not only a script or a set-up.
    pub is_spawned_by_entities: bool,
    /// For a region, whether the model uses `random_empty`.
    pub tracks_vacancies: bool,
}

pub(crate) struct Link {
    pub name: String,
    /// The kinds of its source and its target.
    pub ends: [Kind; 2],
    pub is_directed: bool,
    /// The struct of both ends, which stands for a link as a value.
    pub handle: usize,
    /// The struct of its fields, if it has any.
    pub fields: Option<usize>,
    /// For each field, what works out its first value from the ends and the fields before it.
    pub initialisers: Vec<Option<FunctionId>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub ty: Type,
}

pub(crate) struct Field {
    pub name: String,
    pub ty: Type,
    /// A method that gives the field its first value, unless that is all zeros.
    pub initialiser: Option<FunctionId>,
}

pub(crate) struct Handler {
    pub name: String,
    pub kind: Kind,
    /// Missing for a share, and for an arrival that the model does not handle.
    pub function: Option<FunctionId>,
    pub is_cancelled: bool,
    /// For one that the compiler has made for `send … every`, the handler that it calls.
    pub repeats: Option<HandlerId>,
}

/// A method that a script asks for.
pub(crate) struct Turn {
    pub method: FunctionId,
    /// The function through which the runtime calls it.
    pub entry: FunctionId,
}

/// A `step` statement.
pub(crate) struct Step {
    pub span: Span,
    pub methods: Vec<StepMethod>,
}

pub(crate) struct StepMethod {
    pub method: FunctionId,
    /// Makes its calls.
    pub entry: FunctionId,
    /// The same, for regions that are far from every edge.
    pub interior: Option<FunctionId>,
}

/// A `plan` statement.
pub(crate) struct Plan {
    /// The kind of region at which it aims.
    pub target: usize,
    /// If it has a reaction, whether it was accepted. Then the locals that its functions use of
    /// those before.
    pub values: Vec<Variable>,
    /// How many of the first of them the planner sets.
    pub given: usize,
    pub has_priority: bool,
    /// Tests the condition, too.
    pub action: FunctionId,
    /// For a rejection, and for an acceptance.
    pub reactions: [Option<FunctionId>; 2],
}

/// A part of a step that runs the model's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Stage {
    Call,
    InteriorCall,
    Action,
    Reaction,
}

pub(crate) struct Drawing {
    /// For links, that of their sources.
    pub kind: Kind,
    pub link: Option<usize>,
    /// The function, text and type of what follows `by`.
    pub colour: Option<(FunctionId, String, Type)>,
    pub range: Option<[f64; 2]>,
}

pub(crate) struct Table {
    pub name: String,
    pub columns: Vec<Variable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A `fn`, with or without an owner.
    Callable,
    Handler,
    /// An `init` or a field's initialiser.
    SetUp,
    /// The part of a region's set-up that the runtime calls.
    RegionSetUp,
    Script,
    Record,
    /// Works out the colour of an entity.
    Drawing,
    /// One rank's part of a query over a whole kind.
    Query,
    /// Calls a method for `ask`.
    Turn,
    /// A pattern, of which each step that runs it gets a copy of its own.
    Stage(Stage),
    /// Such a copy.
    Step,
}

impl Role {
    /// Whether the runtime calls it, and not other code.
    pub fn is_entry(self) -> bool {
        !matches!(self, Self::Callable | Self::SetUp | Self::Stage(_))
    }
}

pub(crate) struct Function {
    /// As `inspect --handler` takes it: `Kind.name`.
    pub name: String,
    pub span: Span,
    pub role: Role,
    /// The kind of `self`, which is then local 0.
    pub owner: Option<Kind>,
    /// They are the locals after `self`.
    pub parameters: Vec<Variable>,
    pub result: Type,
    pub locals: Vec<Local>,
    pub body: Expr,
    pub uses: Vec<(Use, Span)>,
    /// The number of expressions in it, and after summarising in the functions inlined into it.
    pub size: usize,
    /// What it and everything that it calls may change.
    pub changes: Changes,
    pub is_recursive: bool,
    /// Such a function is always inlined, so that its run errors can show the line of its call.
    pub is_in_library: bool,
}

#[derive(Clone)]
pub(crate) struct Local {
    pub name: String,
    /// Where the model declares it, for an editor.
    pub origin: Option<Span>,
    pub ty: Type,
    pub is_mutable: bool,
    /// Whether it can change in the middle of an expression that has already read it.
    pub changes_mid_expression: bool,
    /// How often it is used other than as the collection of a loop or a query.
    pub other_uses: isize,
}

impl Function {
    const LARGEST_INLINED: usize = 100;

    /// With nothing in it yet.
    pub fn new(name: String, span: Span, role: Role, owner: Option<Kind>) -> Self {
        Self {
            name,
            span,
            role,
            owner,
            parameters: Vec::new(),
            result: Type::Nothing,
            locals: Vec::new(),
            body: Expr::statements(Vec::new(), span),
            uses: Vec::new(),
            size: 0,
            changes: Changes::new(),
            is_recursive: false,
            is_in_library: false,
        }
    }

    /// A handler takes its arguments as the runtime passes them, so a timer cannot call it otherwise.
    pub fn is_inlined(&self) -> bool {
        !self.is_recursive
            && !matches!(self.role, Role::Stage(_))
            && (self.size <= Self::LARGEST_INLINED
                || self.is_in_library
                || self.role == Role::Handler)
    }
}

impl Model {
    pub fn kind(&self, kind: Kind) -> &Entities {
        match kind {
            Kind::Region(index) => &self.regions[index].0,
            Kind::Agent(index) => &self.agents[index].0,
        }
    }

    pub fn kind_mut(&mut self, kind: Kind) -> &mut Entities {
        match kind {
            Kind::Region(index) => &mut self.regions[index].0,
            Kind::Agent(index) => &mut self.agents[index].0,
        }
    }

    pub fn topology(&self, kind: usize) -> &Topology {
        &self.regions[kind].1
    }

    pub fn host_of(&self, agent: usize) -> usize {
        self.agents[agent].1
    }

    pub fn is_placeless(&self, agent: usize) -> bool {
        self.nowhere == Some(self.host_of(agent))
    }

    /// The kind of link of which this is the type.
    pub fn link_of(&self, ty: &Type) -> Option<usize> {
        self.links.iter().position(|link| *ty == Type::Struct(link.handle))
    }

    /// The kinds of link that have an end of this kind.
    pub fn links_at(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.links.len()).filter(move |&link| self.links[link].ends.contains(&kind))
    }

    /// A kind of region, or the one that hosts a kind of agent.
    pub fn regions_of(&self, kind: Kind) -> usize {
        match kind {
            Kind::Region(kind) => kind,
            Kind::Agent(kind) => self.host_of(kind),
        }
    }

    /// Whether these turns all run in one kind of region.
    pub fn have_one_host(&self, turns: &[usize]) -> bool {
        let host = |&turn: &usize| {
            self.functions[self.turns[turn].method].owner.map(|it| self.regions_of(it))
        };
        turns.iter().all(|turn| host(turn) == host(&turns[0]))
    }

    /// The index among all regions of a kind's first.
    pub fn first_region(&self, kind: usize) -> u32 {
        self.regions[..kind].iter().map(|(_, topology)| topology.count()).sum()
    }

    /// The handler whose `cancel` drops this one's timers, if the model has such a statement.
    pub fn canceller_of(&self, handler: HandlerId) -> Option<HandlerId> {
        Some(self.handlers[handler].repeats.unwrap_or(handler))
            .filter(|&it| self.handlers[it].is_cancelled)
    }

    pub fn parameters_of(&self, handler: HandlerId) -> &[Variable] {
        self.handlers[handler].function.map_or(&[], |function| &self.functions[function].parameters)
    }

    /// The struct of the structs of its methods' arguments.
    pub fn arguments_of_step(&self, step: usize) -> Shape {
        let methods = self.steps[step].methods.iter().map(|listed| &self.functions[listed.method]);
        let members = methods
            .map(|method| (method.name.clone(), self.shape_of_variables(&method.parameters)));
        Shape::Struct(Arc::new(StructShape::new(String::new(), members)))
    }

    pub fn intern(&mut self, text: &str) -> i64 {
        self.strings.intern(text) as i64
    }
}
