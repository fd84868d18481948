//! Programs of values and control flow, and how they are written in the language.

use std::fmt::{self, Display, Formatter};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    Bool,
    /// `int?`
    Maybe,
    /// `list<int>`
    List,
    /// `[int; 3]`
    Array,
    /// A struct of an int `a`, a list `items` and a byte `small`.
    Pair,
    /// `list<list<int>>`
    Rows,
}

impl Type {
    pub const ALL: [Self; 8] = [
        Self::Int,
        Self::Float,
        Self::Bool,
        Self::Maybe,
        Self::List,
        Self::Array,
        Self::Pair,
        Self::Rows,
    ];

    pub fn name(self) -> &'static str {
        ["int", "float", "bool", "int?", "list<int>", "[int; 3]", "Pair", "list<list<int>>"]
            [self as usize]
    }
}

pub enum Expr {
    Int(i64),
    Float(f64),
    Variable(String),
    /// Written as its form, with each `$` standing for the next operand.
    Apply(&'static str, Vec<Expr>),
    Index(Box<Expr>, Box<Expr>),
    /// By its place among `MEMBERS`.
    Member(Box<Expr>, usize),
    /// A method of a list that changes it.
    Change(&'static str, Box<Expr>, Vec<Expr>),
    Call(usize, Vec<Expr>),
    If(Box<Expr>, [Block; 2]),
    /// With the arms `0 | 2`, `3..6` and `_`.
    Match(Box<Expr>, [Block; 3]),
    /// Its form has a `$` for the generator.
    Query(&'static str, Box<Expr>, Vec<Clause>),
}

pub const MEMBERS: [&str; 3] = ["a", "items", "small"];

pub enum Clause {
    Range(String, Expr, Expr),
    Items(String, Expr),
    If(Expr),
}

pub struct Block(pub Vec<Statement>, pub Option<Box<Expr>>);

pub enum Statement {
    Declare(&'static str, String, Type, Expr),
    /// With an operator, or an empty one.
    Assign(Expr, &'static str, Expr),
    Do(Expr),
    IfLet(String, Expr, Block),
    For(Vec<Clause>, Block),
    /// It counts its rounds in a variable of this name, and has at most four.
    While(String, Expr, Block),
    /// `break` or `continue`.
    Jump(&'static str),
    Return(Expr),
    Print(Expr),
}

pub struct Function {
    pub parameters: Vec<(String, Type)>,
    pub result: Type,
    pub body: Block,
}

/// The functions are methods of one region, which has a field of each type. An event calls the
/// last.
pub struct Program(pub Vec<Function>);

pub fn field_of(ty: Type) -> String {
    format!("field{}", ty as usize)
}

fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Int(value) => write!(out, "({value})"),
            Self::Float(value) => write!(out, "({value:?})"),
            Self::Variable(name) => out.write_str(name),
            Self::Apply(form, operands) => {
                let filled = form
                    .split('$')
                    .zip(operands.iter().map(Self::to_string).chain([String::new()]));
                write!(
                    out,
                    "({})",
                    joined(filled.map(|(piece, operand)| format!("{piece}{operand}")), "")
                )
            }
            Self::Index(whole, index) => write!(out, "{whole}[{index}]"),
            Self::Member(whole, member) => write!(out, "{whole}.{}", MEMBERS[*member]),
            Self::Change(method, list, arguments) => {
                write!(out, "{list}.{method}({})", joined(arguments, ", "))
            }
            Self::Call(function, arguments) => {
                write!(out, "f{function}({})", joined(arguments, ", "))
            }
            Self::If(test, [yes, no]) => write!(out, "(if {test} {yes} else {no})"),
            Self::Match(subject, [few, some, rest]) => {
                write!(out, "(match {subject} {{ 0 | 2 => {few}, 3..6 => {some}, _ => {rest} }})")
            }
            Self::Query(form, value, clauses) => {
                out.write_str(&form.replace('$', &format!("{value} {}", joined(clauses, " "))))
            }
        }
    }
}

impl Display for Clause {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Range(name, start, end) => write!(out, "for {name} in {start}..{end}"),
            Self::Items(name, items) => write!(out, "for {name} in {items}"),
            Self::If(test) => write!(out, "if {test}"),
        }
    }
}

impl Display for Block {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let lines =
            self.0.iter().map(Statement::to_string).chain(self.1.iter().map(ToString::to_string));
        write!(out, "{{\n{}\n}}", joined(lines, "\n"))
    }
}

impl Display for Statement {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Declare(word, name, ty, value) => {
                write!(out, "{word} {name}: {} = {value}", ty.name())
            }
            Self::Assign(place, operator, value) => write!(out, "{place} {operator}= {value}"),
            Self::Do(Expr::If(test, [yes, no])) => write!(out, "if {test} {yes} else {no}"),
            Self::Do(expr) => expr.fmt(out),
            Self::IfLet(name, optional, body) => write!(out, "if let {name} = {optional} {body}"),
            Self::For(clauses, body) => write!(out, "{} {body}", joined(clauses, " ")),
            Self::While(rounds, test, body) => {
                write!(
                    out,
                    "var {rounds} = 0\nwhile {rounds} < 4 and {test} {{\n{rounds} += 1\nif true \
                     {body}\n}}"
                )
            }
            Self::Jump(word) => out.write_str(word),
            Self::Return(value) => write!(out, "return {value}"),
            Self::Print(value) => write!(out, "print({value})"),
        }
    }
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(
            out,
            "struct Pair {{ a: int, items: list<int>, small: byte }}\nfn listed<T>(items: \
             list<T>) -> list<T> {{ items }}\nfn maybe(is_there: bool, value: int) -> int? {{ if \
             is_there {{ value }} else {{ none }} }}\nregion R: line(1) {{"
        )?;
        Type::ALL
            .into_iter()
            .try_for_each(|ty| writeln!(out, "{}: {}", field_of(ty), ty.name()))?;
        for (index, Function { parameters, result, body }) in self.0.iter().enumerate() {
            let parameters =
                joined(parameters.iter().map(|(name, ty)| format!("{name}: {}", ty.name())), ", ");
            writeln!(out, "fn f{index}({parameters}) -> {} {body}", result.name())?;
        }
        let last = self.0.len() - 1;
        let fields = joined(Type::ALL.map(field_of), ", ");
        writeln!(
            out,
            "on go(k: int) {{ print(f{last}(k)); print({fields}) }}\ninit {{ for k in 0..3 {{ \
             send self.go(k) after k }} }}\n}}"
        )
    }
}
