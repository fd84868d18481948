//! The intermediate representation: structured control flow over 64-bit ints and floats.
//!
//! Registers may be assigned more than once. Memory is named symbolically, so that passes can tell
//! which part of the model's state an instruction touches.

mod print;
mod walk;

use std::rc::Rc;
use std::sync::Arc;

use abmc_runtime::abi::{Kind, Merge, Observation, Shape, StateParts, Template};
use abmc_runtime::execution::{Service, offsets};
pub(crate) use print::Printer;
pub(crate) use walk::{each_instruction, includes};

use crate::diagnostic::Span;
use crate::faults::Site;
use crate::hir::FunctionId;
use crate::layout::Attribute;
use crate::primitive::Primitive;

/// The functions of a model, by their ids, and the tables that they refer to.
#[derive(Default)]
pub(crate) struct Module {
    pub functions: Vec<Function>,
    /// For a cluster, the code for one entity of each record that goes through a whole kind.
    pub row_writers: Vec<(FunctionId, Function)>,
    pub sites: Vec<Site>,
    pub shapes: Vec<Shape>,
    pub templates: Vec<Template>,
    pub observations: Vec<(Observation, Span)>,
    /// The machine code shares it.
    pub data: Vec<Arc<Data>>,
}

/// Constant memory.
#[derive(Clone)]
pub(crate) enum Data {
    Bytes(Vec<u8>),
    Words(Vec<u32>),
}

#[derive(Clone, Default)]
pub(crate) struct Function {
    pub parameters: Vec<Register>,
    /// The parameter that is the id of the region, or the slot of the agent, that is `self`.
    pub this: Option<Register>,
    /// Whether `self` is an agent that has just been spawned.
    pub is_fresh: bool,
    /// For the interior of a step, how far from every edge its regions must be.
    pub margin: u32,
    /// For each result, whether it is a float.
    pub results: Vec<bool>,
    pub registers: Vec<RegisterInfo>,
    /// The sizes of its local blocks of memory.
    pub slots: Vec<usize>,
    pub body: Block,
    /// The queries in it that go through a whole kind, if any could be worked out part by part.
    pub whole_queries: Vec<WholeQuery>,
}

/// A labelled block that updates some totals, for a range of regions.
#[derive(Clone)]
pub(crate) struct WholeQuery {
    pub label: Label,
    pub kind: Kind,
    /// The first and the end of the regions that it goes through. Its entities count as near the
    /// first.
    pub range: [Register; 2],
    /// The registers of each. That of an exact sum holds its address.
    pub totals: Vec<(Merge, Vec<Register>)>,
    /// The registers from before it whose values mean the same on every rank.
    pub portable: Vec<Register>,
    /// How many registers and slots the function had before it.
    pub outer: (usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Register(pub usize);

#[derive(Clone)]
pub(crate) struct RegisterInfo {
    pub is_float: bool,
    pub name: Option<Rc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Operand {
    Register(Register),
    Int(i64),
    /// Its bits.
    Float(u64),
    /// An int that nothing will look at, such as the inside of `none`.
    Unset,
}

pub(crate) type Block = Vec<Statement>;
pub(crate) type Label = usize;

#[derive(Clone)]
pub(crate) struct Statement {
    pub instruction: Instruction,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub base: Base,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Base {
    /// Of the region with this id, or of the agent in this slot.
    Attribute(Kind, Attribute, Operand),
    Global(usize),
    Slot(usize),
    Data(usize),
    /// Local memory, or state that is only read.
    Address(Operand),
    /// A word of the thread's context, by name and offset.
    Context(&'static str, usize),
    RosterArena,
    /// One of the arrays of the graph of a kind of region, by its offset among their addresses.
    Edges(usize, usize),
}

/// The index of the entity whose call or reaction is running, or of an action's target.
pub(crate) const ACTOR: Base = Base::Context("actor", offsets::ACTOR);
/// The address of the running plan's values.
pub(crate) const PLAN: Base = Base::Context("plan", offsets::PLAN);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Member {
        name: Rc<str>,
        offset: usize,
    },
    /// Into an array of `count` items.
    Index {
        index: Operand,
        stride: usize,
        count: usize,
    },
    /// Into the buffer of a list.
    Item {
        index: Operand,
        stride: usize,
    },
}

/// How a number is kept in memory. Narrow ones are unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Byte,
    Word,
    Int,
    Float,
}

#[derive(Clone)]
pub(crate) enum Operation {
    Copy(Operand),
    /// A copy which says that an entity lies within `hops` of another, if that is known. With no
    /// hops it is the other's region or one of its agents.
    Near {
        value: Operand,
        origin: Operand,
        hops: Option<u32>,
    },
    /// A copy which says that an entity is one of those that `among` has held.
    Among {
        value: Operand,
        among: Operand,
    },
    /// Earlier checks have ruled out whatever would make it fail.
    Apply(Primitive, Vec<Operand>),
    Select {
        condition: Operand,
        yes: Operand,
        no: Operand,
    },
    Load(Place, Width),
    Address(Place),
    RandomBits,
    Sample(usize, [Operand; 2]),
}

/// What to report if a check fails.
#[derive(Clone, Copy)]
pub(crate) struct Failure {
    pub site: usize,
    pub values: [Operand; 2],
    pub subject: Operand,
}

#[derive(Clone)]
pub(crate) enum Instruction {
    Let(Register, Operation),
    /// Adds, subtracts or multiplies the failure's two values, and fails on overflow.
    Checked(Register, Primitive, Failure),
    Require(Operand, Failure),
    Store(Place, Width, Operand),
    /// Copies bytes from an address, or without one writes zeros.
    Fill {
        place: Place,
        bytes: usize,
        source: Option<Operand>,
    },
    Count {
        counter: usize,
        amount: Operand,
    },
    Service(ServiceCall),
    Call {
        function: FunctionId,
        operands: Vec<Operand>,
        results: Vec<Register>,
    },
    /// Spends fuel, so that a loop can be interrupted.
    Poll(i64),

    If(Operand, Block, Block),
    Loop(Block),
    For {
        counter: Register,
        start: Operand,
        end: Operand,
        body: Block,
        /// Whether `end` is 0 or 1, and what the one round loads exists in either case.
        runs_at_most_once: bool,
    },
    Labelled(Label, Block),
    /// Goes to the end of the labelled block.
    Exit(Label),
    Return(Vec<Operand>),

    /// In a script, lets the pending turns finish if they conflict with what follows.
    Await {
        reads: StateParts,
        writes: StateParts,
    },
    /// Only reversible code has the rest. This asks the engine for an entity, or for the world.
    Reach(Option<(Kind, Operand)>),
    Reverse(Reverse),
}

#[derive(Clone)]
pub(crate) struct ServiceCall {
    pub service: Service,
    /// What it changes. Its address and its storage go before the operands.
    pub place: Option<Place>,
    pub operands: Vec<Operand>,
    pub result: Option<Register>,
    pub failure: Option<Failure>,
}

/// Appends a reverse instruction to the window, or says why none is needed here.
#[derive(Clone)]
pub(crate) enum Reverse {
    Restore {
        place: Place,
        bytes: usize,
    },
    /// The items from `start` to `end` of an array, as far as it has them.
    RestoreRange {
        array: Place,
        start: Operand,
        end: Operand,
        stride: usize,
        count: usize,
    },
    Uncount {
        counter: usize,
        amount: Operand,
    },
    /// The service that follows appends its own.
    ByService(Service),
    Needless(Place, Reason),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    AlreadySaved,
    SavedBeforeLoop,
    FreshAgent,
}

impl Operand {
    pub fn float(value: f64) -> Self {
        Self::Float(value.to_bits())
    }

    pub fn register(self) -> Option<Register> {
        if let Self::Register(register) = self { Some(register) } else { None }
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl From<i64> for Operand {
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

impl From<usize> for Operand {
    fn from(value: usize) -> Self {
        Self::Int(value as i64)
    }
}

impl From<Base> for Place {
    fn from(base: Base) -> Self {
        Self { base, steps: Vec::new() }
    }
}

impl Place {
    pub fn then(&self, step: Step) -> Self {
        let mut place = self.clone();
        place.steps.push(step);
        place
    }

    pub fn member(&self, name: &str, offset: usize) -> Self {
        self.then(Step::Member { name: name.into(), offset })
    }

    /// Whether it is part of the model's state, and so outlives the event.
    pub fn is_state(&self) -> bool {
        matches!(self.base, Base::Attribute(..) | Base::Global(_))
    }
}

impl Width {
    pub fn bytes(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Word => 4,
            Self::Int | Self::Float => 8,
        }
    }
}

impl Function {
    /// For an int.
    pub fn new_register(&mut self) -> Register {
        self.registers.push(RegisterInfo { is_float: false, name: None });
        Register(self.registers.len() - 1)
    }

    /// Among the parameters.
    pub fn position_of_this(&self) -> Option<usize> {
        self.parameters.iter().position(|&parameter| Some(parameter) == self.this)
    }

    pub fn is_float(&self, operand: Operand) -> bool {
        match operand {
            Operand::Register(register) => self.registers[register.0].is_float,
            _ => matches!(operand, Operand::Float(_)),
        }
    }
}
