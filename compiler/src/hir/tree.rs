//! Typed expressions and statements.

use std::sync::Arc;

use abmc_runtime::abi::Partners;
use abmc_runtime::execution::Service;

use super::{FieldId, FunctionId, HandlerId, LocalId, Type, Uses};
use crate::diagnostic::Span;
use crate::primitive::{Number, Primitive};

/// A value that is known when the model is compiled. Its type is kept beside it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant {
    Number(Number),
    /// All zeros: 0, false, empty, `none` or the first variant.
    Zero,
    Some(Arc<Constant>),
    /// The members of a struct or `vec2`, or the items of an array.
    Parts(Arc<[Constant]>),
    Repeated(Arc<Constant>),
    /// Only while a constant is being worked out.
    List(Arc<Vec<Constant>>),
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: Box<ExprKind>,
    pub ty: Type,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Constant(Constant),
    Now,
    /// With the type of an array, all of a counter's groups.
    Counter(Counter),
    /// The region at which the running plan aims.
    Target,
    /// One of the values of the running plan, by the indices of both.
    Carried(usize, usize),

    Local(LocalId),
    Global(usize),
    Field(Expr, FieldId),
    /// The struct of all fields of a link of this kind.
    LinkFields(Expr, usize),
    Member(Expr, usize),
    Index(Expr, Expr),
    Unwrap(Expr),

    /// To the type of this expression.
    Convert(Expr),
    /// On a `vec2` it applies to both coordinates.
    Apply(Primitive, Vec<Expr>),
    Equal(Expr, Expr),
    Logic {
        is_and: bool,
        left: Expr,
        right: Expr,
    },
    Fallback(Expr, Expr),
    /// Members or items with their indices, in the order of evaluation.
    Build(Vec<(usize, Expr)>),
    Repeat(Expr, Expr),
    Block(Vec<Statement>, Option<Expr>),
    If(Vec<(Condition, Expr)>, Option<Expr>),

    Call(Call),
    Builtin(Builtin, Vec<Expr>),
    Query(Query, Generator),
    Spawn {
        kind: usize,
        fields: Vec<(FieldId, Expr)>,
        region: Expr,
    },
}

/// A counter, or one of its groups, which are consecutive among the model's counters.
#[derive(Debug)]
pub(crate) struct Counter {
    pub first: usize,
    /// Its index, and how many groups there are.
    pub group: Option<(Expr, usize)>,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub function: FunctionId,
    pub receiver: Option<Expr>,
    /// With the indices of their parameters, in the order of evaluation.
    pub arguments: Vec<(usize, Expr)>,
    /// What the arguments and the function do.
    pub uses: Uses,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Builtin {
    Id,
    X,
    Y,
    Label,
    Here,
    Alive,
    /// By id, or by `x` and `y`.
    RegionAt,
    Named,
    RandomEmpty,
    /// Its first operand in a function that only scripts run, and else its second. The other is skipped.
    IfAlone,
    /// The cell of a plane that has a position.
    Containing,
    /// The delay to a repeating timer's next tick, from the time, its start and its period.
    UntilTick,
    /// The method that a service declares. The first operand is the receiver, or its hidden field.
    Method(Service),
    Lookup(Lookup),
    /// These take both ends of a link of this kind. The first also takes its fields, if it has any.
    Link(usize),
    Unlink(usize),
    Between(usize),
    /// From an agent on a plane to a position.
    Offset,
    /// The keys, and then the block. It is known by its place in the source.
    Keyed(usize),
    Random,
    RandomInRange,
    Chance,
    /// An index into the standard library's table.
    Sample(usize),
    Length,
    Normalize,
    Dot,
    /// The first operand of these is the list, as a place.
    Push,
    Pop,
    Insert,
    Remove,
    Clear,
}

/// A question to the calendar or a map. Where the answer may be none, it is -1 or NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lookup {
    /// From a year, a month and a day.
    Date,
    /// By its index in `DatePart::ALL`.
    PartOfDate(usize),
    /// The region of this kind that has a point.
    Area(usize),
    /// These are about a raster. The first gives a cell's index from its `x` and `y`.
    CellIndex(usize),
    CellAt(usize),
    CellValue(usize),
    /// Along one axis.
    CellCentre(usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Query {
    Count,
    Sum,
    Mean,
    Min,
    Max,
    Any,
    All,
    Pick,
    ArgMin,
    ArgMax,
    WeightedPick,
    Collect,
    Sorted,
    ArgSort,
    Shuffled,
    /// With the local that says how many.
    Sample(LocalId),
}

#[derive(Debug)]
pub(crate) struct Generator {
    pub clauses: Clauses,
    pub value: Expr,
}

/// Nested loops and filters.
#[derive(Debug)]
pub(crate) struct Clauses {
    pub clauses: Vec<Clause>,
    /// The variable of the innermost loop.
    pub element: LocalId,
    /// What the clauses and their body do.
    pub uses: Uses,
}

#[derive(Debug)]
pub(crate) enum Clause {
    For(LocalId, Collection),
    If(Expr),
}

#[derive(Debug)]
pub(crate) enum Collection {
    Range(Expr, Expr),
    Variants(usize),
    Regions(usize),
    Agents(usize),
    /// The neighbours of a region, or with a radius those within it.
    Around(Expr, Option<Expr>),
    At(usize, Expr),
    AtEach(usize, Box<Collection>),
    Near(Nearby),
    /// The regions of a graph whose edges lead to one.
    Inward(Expr),
    Guests(usize, Expr),
    Links(usize),
    /// Of an entity, by a kind of link.
    Partners(usize, Partners, Expr),
    Items(Expr),
}

#[derive(Debug)]
pub(crate) enum Asked {
    WholeKind,
    One(Expr),
    /// Those in a list.
    Each(Expr),
}

/// The agents of a kind within a radius of a point on their plane.
#[derive(Debug)]
pub(crate) struct Nearby {
    pub kind: usize,
    pub radius: Expr,
    /// A `vec2`, or an agent, which is then left out.
    pub centre: Expr,
    /// A direction as a `vec2` of length 1, and the angle that the search spans around it.
    pub cone: Option<[Expr; 2]>,
}

#[derive(Debug)]
pub(crate) struct Condition {
    /// Takes the value of an optional, which makes the condition true.
    pub binding: Option<LocalId>,
    pub value: Expr,
}

/// Text with values in it.
#[derive(Debug)]
pub(crate) struct Template {
    pub pieces: Vec<String>,
    pub values: Vec<Expr>,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Let(LocalId, Expr),
    /// With an operator, the value has the type that the target has when it is read.
    Assign {
        target: Expr,
        operator: Option<Primitive>,
        value: Expr,
    },
    /// Adds to a counter, after clearing it if asked.
    Count {
        counter: Counter,
        clears: bool,
        amount: Expr,
    },
    Expr(Expr),
    For(Clauses, Expr),
    While(Condition, Expr, Uses),
    Break,
    Continue,
    Return(Option<Expr>),
    Assert(Expr, Template),
    Print(Template),
    /// Gives the runtime the colour that a drawing has worked out.
    Paint(Expr),
    Send {
        handler: HandlerId,
        target: Expr,
        arguments: Vec<(usize, Expr)>,
        delay: Expr,
        is_to_self: bool,
    },
    Ask {
        turn: usize,
        who: Asked,
        arguments: Vec<(usize, Expr)>,
    },
    /// One of the model's joint asks, with the arguments of each method.
    AskJointly(usize, Vec<Vec<(usize, Expr)>>),
    /// With the arguments of each method.
    Step(usize, Vec<Vec<(usize, Expr)>>),
    Plan {
        plan: usize,
        target: Expr,
        priority: Option<Expr>,
        values: Vec<(usize, Expr)>,
    },
    /// Ends an action by setting some of its plan's values.
    Carry(usize, Vec<(usize, Expr)>),
    Cancel(HandlerId),
    Move {
        destination: Expr,
        delay: Option<Expr>,
    },
    Share {
        agent: Expr,
        region: Expr,
        delay: Option<Expr>,
    },
    /// From one region, or from all.
    Unshare {
        agent: Expr,
        region: Option<Expr>,
    },
    Kill(Expr),
    Stop,
    /// Cells with the indices of their columns. Those of a record each draw from their own stream,
    /// which the row's number helps to key.
    Row {
        table: usize,
        cells: Vec<(usize, Expr)>,
        row: Option<Expr>,
    },
}

impl Expr {
    pub fn new(kind: ExprKind, ty: Type, span: Span) -> Self {
        Self { kind: Box::new(kind), ty, span }
    }

    pub fn int(value: i64, ty: Type, span: Span) -> Self {
        Self::new(ExprKind::Constant(Constant::Number(Number::Int(value))), ty, span)
    }

    pub fn float(value: f64, span: Span) -> Self {
        Self::new(ExprKind::Constant(Constant::Number(Number::Float(value))), Type::Float, span)
    }

    pub fn zero(ty: Type, span: Span) -> Self {
        Self::new(ExprKind::Constant(Constant::Zero), ty, span)
    }

    pub fn statements(statements: Vec<StatementKind>, span: Span) -> Self {
        let statements = statements.into_iter().map(|kind| Statement { kind, span }).collect();
        Self::new(ExprKind::Block(statements, None), Type::Nothing, span)
    }

    /// The variable or field of which this expression names a part, or else the expression itself.
    pub fn root(&self) -> &Self {
        match &*self.kind {
            ExprKind::Member(base, _) | ExprKind::Index(base, _) | ExprKind::Unwrap(base) => {
                base.root()
            }
            _ => self,
        }
    }
}
