//! Turns a checked model into IR, inlining small functions and folding constants on the way.
//!
//! A value is a short run of operands: one for most types, two for a `vec2` or an agent (its id and
//! its slot), and a flag before those for an optional. A struct, array or list is its address.

mod agent_loops;
mod arithmetic;
mod builder;
mod calls;
mod chance;
mod control;
mod counters;
mod data;
mod entities;
mod expressions;
mod keyed;
mod link_loops;
mod links;
mod lists;
mod lookups;
mod loops;
mod memory;
mod neighbourhoods;
mod observing;
mod picks;
mod places;
mod planes;
mod queries;
mod reports;
mod samples;
mod searches;
mod sequences;
mod sharing;
mod statements;
mod steps;
mod surroundings;
mod turns;
mod views;
mod whole_queries;

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::Kind;

use crate::diagnostic::Span;
use crate::hir::{Constant, Expr, FunctionId, LocalId, Model, Strings, Type, parts_of};
use crate::ir::{Function, Label, Module, Operand, Place, Register};

pub(crate) use builder::fold;

type Value = Vec<Operand>;

/// What the code is wanted for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Purpose {
    pub is_for_ranks: bool,
    /// It tells the runtime of each read and store.
    pub is_observed: bool,
    /// It will never run, so its constant memory is left empty.
    pub is_for_editor: bool,
}

/// Where a variable is.
#[derive(Clone)]
enum Binding {
    /// It never changes.
    Fixed(Value),
    Registers(Vec<Register>),
    Memory(Place),
}

/// The function whose code is being lowered, which may be inlined into another.
struct Frame {
    function: FunctionId,
    called_at: Span,
    locals: Vec<Option<Binding>>,
    /// In observed code, what each local that has a `let` or `var` was last worked out from.
    causes: Vec<Option<Register>>,
    /// Where `break` and `continue` go, for each surrounding loop.
    loops: Vec<(Label, Label)>,
    /// Where `return` goes, if the function is inlined.
    exit: Option<Label>,
    /// The list parameters that were never built.
    views: Vec<(LocalId, sequences::Sequence)>,
    result: Binding,
}

struct Lowerer<'m> {
    model: &'m Model,
    module: Module,
    strings: &'m mut Strings,
    /// Tables that are built once, by what they are for.
    tables: BTreeMap<(&'static str, usize, u32), usize>,
    /// Arrays and structs that are in constant memory, with their indices there.
    constants: Vec<(Constant, Type, usize)>,
    /// Its `body` is the block being built.
    function: Function,
    frames: Vec<Frame>,
    span: Span,
    /// For each label, how many exits go to it.
    exits: Vec<usize>,
    /// Counts the instructions that may take scratch memory.
    scratch_uses: usize,
    /// The ids of agents that are known to live.
    living: Vec<Operand>,
    /// Those of the loops around the code that change no link.
    visited_links: Vec<link_loops::VisitedLink>,
    /// For counters that start at 0 or more, the constant that they stay below.
    bounds: BTreeMap<Operand, i64>,
    /// For the results of `min` and the like, a constant that they do not exceed.
    ceilings: BTreeMap<Operand, i64>,
    /// How many of the loops around the code go through memory of the state, or through slots.
    loops_over_state: usize,
    /// The registers of `var`s.
    variables: BTreeSet<Register>,
    /// For lists of entities that never change, by address: a register that has held each item.
    candidates: BTreeMap<Operand, Register>,
    /// In the interior of a step: the most hops for which code has relied on there being no edge.
    margin: Option<u32>,
    /// The slot of an agent that the loops around the code do not move, and its region.
    known_host: Option<(Operand, Operand)>,
    /// For the function that is inlined next.
    next_views: Vec<(LocalId, sequences::Sequence)>,
    is_for_ranks: bool,
    is_observed: bool,
    is_for_editor: bool,
    /// In observed code, what the innermost query depends on so far.
    kept_causes: Option<Register>,
    /// The range of regions for the whole kind that is lowered next.
    whole_range: Option<[Register; 2]>,
    /// The kind and id of the entity whose row of a record is being worked out.
    row_owner: Option<(Kind, Operand)>,
    /// With a kind, the next loop takes only the entity for which the function was called.
    lone_row: Option<Kind>,
}

/// `strings` starts as the model's own, and gains those that only the generated code needs.
pub(crate) fn lower(model: &Model, strings: &mut Strings, purpose: Purpose) -> Module {
    let Purpose { is_for_ranks, is_observed, is_for_editor } = purpose;
    let mut lowerer = Lowerer {
        model,
        module: Module::default(),
        strings,
        tables: BTreeMap::new(),
        constants: Vec::new(),
        function: Function::default(),
        frames: Vec::new(),
        span: Span::default(),
        exits: Vec::new(),
        scratch_uses: 0,
        living: Vec::new(),
        visited_links: Vec::new(),
        bounds: BTreeMap::new(),
        ceilings: BTreeMap::new(),
        loops_over_state: 0,
        variables: BTreeSet::new(),
        candidates: BTreeMap::new(),
        margin: None,
        known_host: None,
        next_views: Vec::new(),
        is_for_ranks,
        is_observed,
        is_for_editor,
        kept_causes: None,
        whole_range: None,
        row_owner: None,
        lone_row: None,
    };
    for function in 0..model.functions.len() {
        let lowered = lowerer.lower_function(function);
        lowerer.module.functions.push(lowered);
    }
    for (&record, &kind) in model.records_by_entity.iter().filter(|_| is_for_ranks) {
        lowerer.lone_row = Some(kind);
        let lowered = lowerer.lower_function(record);
        lowerer.module.row_writers.push((record, lowered));
    }
    lowerer.module
}

/// A value that nothing will look at.
fn placeholder(ty: &Type) -> Value {
    parts_of(ty)
        .into_iter()
        .map(|is_float| if is_float { Operand::float(0.0) } else { Operand::Unset })
        .collect()
}

fn some(value: Value) -> Value {
    [vec![Operand::Int(1)], value].concat()
}

fn none(inner: &Type) -> Value {
    [vec![Operand::Int(0)], placeholder(inner)].concat()
}

/// The index of an entity's kind, among those of regions or of agents.
fn kind_of(entity: &Expr) -> usize {
    match entity.ty {
        Type::Entity(Kind::Agent(kind) | Kind::Region(kind)) => kind,
        _ => unreachable!("the checker found a region or an agent"),
    }
}

/// The id of a region, or the slot of an agent.
fn index_of(entity: &[Operand]) -> Operand {
    entity[entity.len() - 1]
}

impl<'m> Lowerer<'m> {
    fn frame(&self) -> &Frame {
        self.frames.last().expect("code belongs to a function")
    }

    fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code belongs to a function")
    }

    fn source_function(&self) -> &'m crate::hir::Function {
        &self.model.functions[self.frame().function]
    }

    /// The kind and value of `self`, if there is one.
    fn this(&self) -> Option<(Kind, Value)> {
        match (self.source_function().owner, self.frame().locals.first()) {
            (Some(kind), Some(Some(Binding::Fixed(value)))) => Some((kind, value.clone())),
            _ => None,
        }
    }

    /// Whether a part of the current function may have this use.
    fn may(&self, uses: &crate::hir::Uses, what: crate::hir::Use) -> bool {
        self.model.includes(self.frame().function, uses, what)
    }
}
