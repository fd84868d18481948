//! A model as it was written.

use std::fmt;

use crate::diagnostic::Span;

#[derive(Clone)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Item {
    Param(Binding, Option<[Expr; 2]>),
    Const(Binding),
    Global(Binding),
    Counter(Binding),
    Enum { name: Name, variants: Vec<Name> },
    Struct { name: Name, fields: Vec<Binding> },
    Function(Function),
    Region { name: Name, topology: Option<(Name, Vec<Argument>)>, members: Members },
    Agent { name: Name, host: Option<Name>, members: Members },
    Link(Link),
    Script { timing: Timing, body: Block },
    Record(Record),
    Draw { kind: Name, by: Option<Expr>, bounds: Option<[Expr; 2]> },
    Until(Expr),
    Use { module: Name, is_file: bool },
    Table(Table),
}

/// A name with a type, a value or both: a variable, field, parameter or constant.
#[derive(Debug)]
pub(crate) struct Binding {
    pub name: Name,
    pub ty: Option<TypeName>,
    pub value: Option<Expr>,
}

#[derive(Debug, Default)]
pub(crate) struct Members {
    pub fields: Vec<Binding>,
    pub inits: Vec<Block>,
    pub handlers: Vec<Function>,
    pub methods: Vec<Function>,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: Name,
    pub generics: Vec<Name>,
    pub parameters: Vec<Binding>,
    pub result: Option<TypeName>,
    pub body: Block,
}

#[derive(Debug)]
pub(crate) struct Link {
    pub name: Name,
    pub source: Name,
    /// Only if it is directed.
    pub target: Option<Name>,
    pub fields: Vec<Binding>,
}

#[derive(Debug)]
pub(crate) struct Table {
    pub name: Name,
    /// The word `csv`, `shapes` or `nodes`, and its arguments.
    pub reader: (Name, Vec<Argument>),
    pub columns: Vec<Binding>,
    /// For each column, what follows `from`.
    pub origins: Vec<Option<Expr>>,
}

#[derive(Debug)]
pub(crate) enum Timing {
    Init,
    At(Expr),
    Every(Expr),
    End,
}

#[derive(Debug)]
pub(crate) struct Record {
    pub name: Name,
    pub timing: Timing,
    pub rows: Vec<Clause>,
    pub columns: Vec<(Name, Expr)>,
}

#[derive(Debug)]
pub(crate) enum TypeName {
    Named(Name),
    Array(Box<TypeName>, Box<Expr>),
    List(Box<TypeName>),
    Optional(Box<TypeName>),
}

#[derive(Debug)]
pub(crate) struct Block {
    pub statements: Vec<Statement>,
    pub span: Span,
}

pub(crate) struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Let { binding: Binding, is_mutable: bool },
    Assign { target: Expr, operator: Option<Operator>, value: Expr },
    Expr(Expr),
    For(Vec<Clause>, Block),
    While(Condition, Block),
    Break,
    Continue,
    Return(Option<Expr>),
    Assert(Expr, Option<Expr>),
    Send { call: Expr, delay: Option<Expr>, period: Option<Expr> },
    Ask(Vec<Expr>),
    Step(Vec<Expr>),
    Plan(Box<Plan>),
    Cancel(Name),
    Move { destination: Expr, delay: Option<Expr> },
    Share { agent: Expr, region: Expr, delay: Option<Expr> },
    Unshare { agent: Expr, region: Option<Expr> },
    Kill(Expr),
    Die,
    Stop,
    Log(Name, Vec<Argument>),
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub target: Expr,
    pub priority: Option<Expr>,
    pub condition: Option<Condition>,
    pub action: Block,
    pub consequence: Option<Block>,
    pub alternative: Option<Block>,
}

pub(crate) struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    /// Wide enough for the magnitude of the most negative int.
    Int(i128),
    Float(f64),
    Bool(bool),
    /// The text around the values, and the values between.
    String(Vec<String>, Vec<Expr>),
    None,
    This,
    Name(Name),
    Member(Expr, Name),
    Index(Expr, Vec<Expr>),
    Call(Expr, Vec<Argument>),
    Negate(Expr),
    Not(Expr),
    Unwrap(Expr),
    Binary(Operator, Expr, Expr),
    Logic {
        is_and: bool,
        left: Expr,
        right: Expr,
    },
    Fallback(Expr, Expr),
    Range(Expr, Expr),
    Items(Vec<Expr>),
    Repeat(Expr, Expr),
    Generator(Expr, Vec<Clause>),
    If(Vec<(Condition, Block)>, Option<Block>),
    Keyed(Vec<Argument>, Block),
    Match(Expr, Vec<(Vec<Expr>, Block)>),
    Spawn {
        kind: Name,
        fields: Vec<Argument>,
        region: Option<Expr>,
    },
}

#[derive(Debug)]
pub(crate) struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Debug)]
pub(crate) enum Clause {
    For(Name, Expr),
    If(Expr),
}

/// A test, or with a name the opening of an optional.
#[derive(Debug)]
pub(crate) struct Condition {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Operator {
    const SYMBOLS: [(Self, &str); 16] = [
        (Self::Add, "+"),
        (Self::Subtract, "-"),
        (Self::Multiply, "*"),
        (Self::Divide, "/"),
        (Self::Modulo, "%"),
        (Self::BitAnd, "&"),
        (Self::BitOr, "|"),
        (Self::BitXor, "^"),
        (Self::ShiftLeft, "<<"),
        (Self::ShiftRight, ">>"),
        (Self::Equal, "=="),
        (Self::NotEqual, "!="),
        (Self::Less, "<"),
        (Self::LessOrEqual, "<="),
        (Self::Greater, ">"),
        (Self::GreaterOrEqual, ">="),
    ];

    pub fn from_symbol(symbol: &str) -> Option<Self> {
        Self::SYMBOLS.iter().find(|(_, text)| *text == symbol).map(|(operator, _)| *operator)
    }

    pub fn symbol(self) -> &'static str {
        Self::SYMBOLS[self as usize].1
    }

    pub fn is_ordering(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual)
    }
}

// `inspect --emit ast` prints the tree, which reads better without the spans.

impl fmt::Debug for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl fmt::Debug for Statement {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(formatter)
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match formatter.alternate().then(|| format!("{:?}", self.kind)) {
            Some(one_line) if one_line.len() <= 60 => formatter.write_str(&one_line),
            _ => self.kind.fmt(formatter),
        }
    }
}
