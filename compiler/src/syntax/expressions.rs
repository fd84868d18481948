//! Builds expressions.

use std::sync::LazyLock;

use pest::iterators::Pair;
use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::ast::{Argument, Clause, Expr, ExprKind, Operator};
use super::statements::{block, condition};
use super::{Children, Parsed, Rule, name, span_of};
use crate::diagnostic::{Diagnostic, Span};
use crate::limits;

/// From the loosest to the tightest, as in Python.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(Op::prefix(Rule::not))
        .op(left(Rule::comparison))
        .op(left(Rule::range))
        .op(Op::infix(Rule::fallback, Assoc::Right))
        .op(left(Rule::bit_or))
        .op(left(Rule::bit_xor))
        .op(left(Rule::bit_and))
        .op(left(Rule::shift))
        .op(left(Rule::additive))
        .op(left(Rule::multiplicative))
        .op(Op::prefix(Rule::negate))
        .op(Op::postfix(Rule::arguments)
            | Op::postfix(Rule::index)
            | Op::postfix(Rule::member)
            | Op::postfix(Rule::unwrap))
});

fn node(kind: ExprKind, span: Span) -> Expr {
    Expr { kind: Box::new(kind), span }
}

pub(super) fn too_long(span: Span) -> Diagnostic {
    let message =
        format!("This expression has more than {} parts in a row.", limits::EXPRESSION_DEPTH);
    Diagnostic::error(span, message).hint("Split it with `let`, or use a loop.")
}

pub(super) fn expr(pair: Pair<Rule>) -> Parsed<Expr> {
    let span = span_of(&pair);
    let parts = pair.into_inner();
    if parts.len() > limits::EXPRESSION_DEPTH {
        return Err(too_long(span));
    }
    let mut tree = PRECEDENCE
        .map_primary(primary)
        .map_prefix(|operator, operand| {
            let operand = operand?;
            let span = span_of(&operator).to(operand.span);
            let kind =
                if operator.as_rule() == Rule::not { ExprKind::Not } else { ExprKind::Negate };
            Ok(node(kind(operand), span))
        })
        .map_postfix(|operand, operator| postfix(operand?, operator))
        .map_infix(|left, operator, right| Ok(infix(left?, &operator, right?)))
        .parse(parts)?;
    tree.span = span;
    Ok(tree)
}

fn postfix(operand: Expr, operator: Pair<Rule>) -> Parsed<Expr> {
    let span = operand.span.to(span_of(&operator));
    let kind = match operator.as_rule() {
        Rule::arguments => ExprKind::Call(operand, arguments(operator)?),
        Rule::index => {
            ExprKind::Index(operand, Children::of(operator).map(expr).collect::<Parsed<_>>()?)
        }
        Rule::member => ExprKind::Member(operand, Children::of(operator).name()),
        _ => ExprKind::Unwrap(operand),
    };
    Ok(node(kind, span))
}

fn infix(left: Expr, operator: &Pair<Rule>, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    let kind = match (Operator::from_symbol(operator.as_str()), operator.as_rule()) {
        (Some(operator), _) => ExprKind::Binary(operator, left, right),
        (_, Rule::range) => ExprKind::Range(left, right),
        (_, Rule::fallback) => ExprKind::Fallback(left, right),
        (_, rule) => ExprKind::Logic { is_and: rule == Rule::and, left, right },
    };
    node(kind, span)
}

pub(super) fn primary(pair: Pair<Rule>) -> Parsed<Expr> {
    let span = span_of(&pair);
    let text = pair.as_str();
    let kind = match pair.as_rule() {
        Rule::group => {
            let mut children = Children::of(pair);
            let value = children.expr()?;
            let Some(pair) = children.next() else { return Ok(value) };
            ExprKind::Generator(value, clauses(pair)?)
        }
        Rule::int => ExprKind::Int(integer(&text.replace('_', ""))),
        Rule::float => {
            ExprKind::Float(text.replace('_', "").parse().expect("the grammar admits only floats"))
        }
        Rule::boolean => ExprKind::Bool(text == "true"),
        Rule::none => ExprKind::None,
        Rule::this => ExprKind::This,
        Rule::name => ExprKind::Name(name(pair)),
        Rule::string => string(Children::of(pair))?,
        Rule::list => list(Children::of(pair))?,
        Rule::if_else => if_else(Children::of(pair))?,
        Rule::keyed => {
            let mut children = Children::of(pair);
            ExprKind::Keyed(arguments(children.required())?, children.block()?)
        }
        Rule::match_on => match_on(Children::of(pair))?,
        _ => {
            let mut children = Children::of(pair);
            let kind = children.name();
            let fields = children.optional(Rule::arguments).map(arguments).transpose()?;
            ExprKind::Spawn {
                kind,
                fields: fields.unwrap_or_default(),
                region: children.optional_expr()?,
            }
        }
    };
    let branches = match &kind {
        ExprKind::If(branches, _) => branches.len(),
        ExprKind::Match(_, arms) => arms.len(),
        _ => 0,
    };
    if branches > limits::BRANCHES {
        let message = format!("This has more than {} branches.", limits::BRANCHES);
        return Err(
            Diagnostic::error(span, message).hint("Look the value up in an array or a table.")
        );
    }
    Ok(node(kind, span))
}

/// A hexadecimal literal gives all 64 bits. One that is too large is left for the checker to
/// refuse.
fn integer(digits: &str) -> i128 {
    match digits.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16).map_or(i128::MAX, |bits| (bits as i64).into()),
        None => digits.parse().unwrap_or(i128::MAX),
    }
}

fn string(children: Children) -> Parsed<ExprKind> {
    let mut pieces = Vec::new();
    let mut piece = String::new();
    let mut values = Vec::new();
    for child in children {
        match (child.as_rule(), child.as_str()) {
            (Rule::text, text) => piece += text,
            (Rule::escape, "\\n") => piece += "\n",
            (Rule::escape, "\\t") => piece += "\t",
            (Rule::escape, escape) => piece += &escape[1..],
            _ => {
                pieces.push(std::mem::take(&mut piece));
                values.push(Children::of(child).expr()?);
            }
        }
    }
    pieces.push(piece);
    Ok(ExprKind::String(pieces, values))
}

fn list(mut children: Children) -> Parsed<ExprKind> {
    let Some(first) = children.optional_expr()? else { return Ok(ExprKind::Items(Vec::new())) };
    Ok(if let Some(repeat) = children.optional(Rule::repeat) {
        ExprKind::Repeat(first, Children::of(repeat).expr()?)
    } else if let Some(pair) = children.optional(Rule::clauses) {
        ExprKind::Generator(first, clauses(pair)?)
    } else {
        ExprKind::Items(
            std::iter::once(Ok(first)).chain(children.map(expr)).collect::<Parsed<_>>()?,
        )
    })
}

fn if_else(mut children: Children) -> Parsed<ExprKind> {
    let mut branches = Vec::new();
    while let Some(pair) = children.optional(Rule::condition) {
        branches.push((condition(pair)?, children.block()?));
    }
    Ok(ExprKind::If(branches, children.next().map(block).transpose()?))
}

fn match_on(mut children: Children) -> Parsed<ExprKind> {
    let subject = children.expr()?;
    let arms = children.map(Children::of).map(|mut arm| {
        let mut patterns = Vec::new();
        while let Some(pattern) = arm.optional_expr()? {
            patterns.push(pattern);
        }
        Ok((patterns, arm.block()?))
    });
    Ok(ExprKind::Match(subject, arms.collect::<Parsed<_>>()?))
}

pub(super) fn arguments(pair: Pair<Rule>) -> Parsed<Vec<Argument>> {
    let argument = |mut children: Children| {
        let name = children.optional(Rule::word).map(name);
        let mut value = children.expr()?;
        if let Some(pair) = children.next() {
            let span = value.span.to(span_of(&pair));
            value = node(ExprKind::Generator(value, clauses(pair)?), span);
        }
        Ok(Argument { name, value })
    };
    Children::of(pair).map(Children::of).map(argument).collect()
}

pub(super) fn clauses(pair: Pair<Rule>) -> Parsed<Vec<Clause>> {
    let span = span_of(&pair);
    let clause = |mut children: Children| match children.optional(Rule::name) {
        Some(variable) => Ok(Clause::For(name(variable), children.expr()?)),
        None => Ok(Clause::If(children.expr()?)),
    };
    let clauses: Vec<_> =
        Children::of(pair).map(Children::of).map(clause).collect::<Parsed<_>>()?;
    if clauses.len() > limits::NESTING {
        return Err(Diagnostic::error(
            span,
            format!("This loop has more than {} clauses.", limits::NESTING),
        ));
    }
    Ok(clauses)
}
