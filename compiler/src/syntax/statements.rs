//! Builds blocks and statements.

use pest::iterators::Pair;

use super::ast::{Block, Condition, ExprKind, Operator, Plan, Statement, StatementKind};
use super::expressions::{arguments, clauses, expr, primary};
use super::items::binding;
use super::{Children, Parsed, Rule, name, span_of};
use crate::diagnostic::Span;

/// Takes a block, or a lone statement that stands for one.
pub(super) fn block(pair: Pair<Rule>) -> Parsed<Block> {
    let Span { end, .. } = span_of(&pair);
    let span = Span { start: end - pair.as_str().trim().len(), end };
    let statements = match pair.as_rule() {
        Rule::block => Children::of(pair).map(statement).collect::<Parsed<_>>()?,
        _ => vec![statement(pair)?],
    };
    Ok(Block { statements, span })
}

pub(super) fn condition(pair: Pair<Rule>) -> Parsed<Condition> {
    let mut children = Children::of(pair);
    Ok(Condition { name: children.optional(Rule::name).map(name), value: children.expr()? })
}

fn statement(pair: Pair<Rule>) -> Parsed<Statement> {
    let rule = pair.as_rule();
    let span = span_of(&pair);
    let mut children = Children::of(pair);
    let kind = match rule {
        Rule::declaration => {
            let is_mutable = children.optional(Rule::mutable).is_some();
            StatementKind::Let { binding: binding(children)?, is_mutable }
        }
        Rule::for_loop => StatementKind::For(clauses(children.required())?, children.block()?),
        Rule::while_loop => {
            StatementKind::While(condition(children.required())?, children.block()?)
        }
        Rule::break_loop => StatementKind::Break,
        Rule::continue_loop => StatementKind::Continue,
        Rule::return_value => StatementKind::Return(children.optional_expr()?),
        Rule::assert => {
            StatementKind::Assert(children.expr()?, children.next().map(primary).transpose()?)
        }
        Rule::send => StatementKind::Send {
            call: children.expr()?,
            delay: children.optional_expr()?,
            period: children.next().map(|every| Children::of(every).expr()).transpose()?,
        },
        Rule::ask => StatementKind::Ask(children.map(expr).collect::<Parsed<_>>()?),
        Rule::step => StatementKind::Step(children.map(expr).collect::<Parsed<_>>()?),
        Rule::plan => StatementKind::Plan(plan(children)?.into()),
        Rule::cancel => StatementKind::Cancel(children.name()),
        Rule::move_to => {
            StatementKind::Move { destination: children.expr()?, delay: children.optional_expr()? }
        }
        Rule::share => StatementKind::Share {
            agent: children.expr()?,
            region: children.expr()?,
            delay: children.optional_expr()?,
        },
        Rule::unshare => {
            StatementKind::Unshare { agent: children.expr()?, region: children.optional_expr()? }
        }
        Rule::kill => StatementKind::Kill(children.expr()?),
        Rule::die => StatementKind::Die,
        Rule::stop => StatementKind::Stop,
        Rule::log => StatementKind::Log(children.name(), arguments(children.required())?),
        _ => assignment(children)?,
    };
    Ok(Statement { kind, span })
}

fn plan(mut children: Children) -> Parsed<Plan> {
    let reaction = |children: &mut Children, rule| {
        children.optional(rule).map(|pair| Children::of(pair).block()).transpose()
    };
    Ok(Plan {
        target: children.expr()?,
        priority: children
            .optional(Rule::priority)
            .map(|pair| Children::of(pair).expr())
            .transpose()?,
        condition: children.optional(Rule::condition).map(condition).transpose()?,
        action: children.block()?,
        consequence: reaction(&mut children, Rule::consequence)?,
        alternative: reaction(&mut children, Rule::alternative)?,
    })
}

fn assignment(mut children: Children) -> Parsed<StatementKind> {
    let target = children.expr()?;
    if let Some(symbol) = children.next() {
        let operator = symbol.as_str().strip_suffix('=').and_then(Operator::from_symbol);
        return Ok(StatementKind::Assign { target, operator, value: children.expr()? });
    }
    // `assert(test, "message")` looks like a call.
    Ok(match *target.kind {
        ExprKind::Call(callee, mut arguments)
            if matches!(&*callee.kind, ExprKind::Name(name) if name.text == "assert")
                && arguments.len() == 2 =>
        {
            let message = arguments.pop().map(|argument| argument.value);
            StatementKind::Assert(arguments.remove(0).value, message)
        }
        _ => StatementKind::Expr(target),
    })
}
