//! Builds declarations.

use pest::iterators::Pair;

use super::ast::{
    Binding, Expr, Function, Item, Link, Members, Name, Record, Table, Timing, TypeName,
};
use super::expressions::{arguments, clauses};
use super::{Children, Parsed, Rule, name};

pub(super) fn item(pair: Pair<Rule>) -> Parsed<Item> {
    let rule = pair.as_rule();
    let mut children = Children::of(pair);
    Ok(match rule {
        Rule::param => {
            let bounds = bounds(children.0.clone().last())?;
            Item::Param(binding(children)?, bounds)
        }
        Rule::constant => Item::Const(binding(children)?),
        Rule::global => Item::Global(binding(children)?),
        Rule::counter => Item::Counter(binding(children)?),
        Rule::enumeration => {
            Item::Enum { name: children.name(), variants: children.map(name).collect() }
        }
        Rule::structure => Item::Struct { name: children.name(), fields: bindings(children)? },
        Rule::function => Item::Function(function(children)?),
        Rule::region => Item::Region {
            name: children.name(),
            topology: match children.optional(Rule::name) {
                Some(topology) => Some((name(topology), arguments(children.required())?)),
                None => None,
            },
            members: members(children.next())?,
        },
        Rule::agent => Item::Agent {
            name: children.name(),
            host: children.optional(Rule::name).map(name),
            members: members(children.next())?,
        },
        Rule::link => Item::Link(Link {
            name: children.name(),
            source: children.name(),
            target: children.optional(Rule::name).map(name),
            fields: children.next().map_or(Ok(Vec::new()), |it| bindings(Children::of(it)))?,
        }),
        Rule::script => {
            Item::Script { timing: timing(children.required())?, body: children.block()? }
        }
        Rule::record => Item::Record(Record {
            name: children.name(),
            timing: timing(children.required())?,
            rows: children.optional(Rule::clauses).map(clauses).transpose()?.unwrap_or_default(),
            columns: Children::of(children.required())
                .map(Children::of)
                .map(|mut column| Ok((column.name(), column.expr()?)))
                .collect::<Parsed<_>>()?,
        }),
        Rule::draw => Item::Draw {
            kind: children.name(),
            by: children.optional_expr()?,
            bounds: bounds(children.next())?,
        },
        Rule::import => {
            let written = children.required();
            let is_file = written.as_rule() == Rule::string;
            let module = name(written);
            Item::Use {
                module: Name { text: module.text.trim_matches('"').to_owned(), ..module },
                is_file,
            }
        }
        Rule::table => Item::Table(table(children)?),
        Rule::until => Item::Until(children.expr()?),
        _ => unreachable!("{rule:?} is not a declaration"),
    })
}

pub(super) fn binding(mut children: Children) -> Parsed<Binding> {
    Ok(Binding {
        name: children.name(),
        ty: children.optional(Rule::type_name).map(type_name).transpose()?,
        value: children.optional_expr()?,
    })
}

/// The ends of `from … to …`, if that is what this is.
fn bounds(pair: Option<Pair<Rule>>) -> Parsed<Option<[Expr; 2]>> {
    let ends = pair.filter(|pair| pair.as_rule() == Rule::bounds).map(Children::of);
    ends.map(|mut ends| Ok([ends.expr()?, ends.expr()?])).transpose()
}

fn bindings(children: Children) -> Parsed<Vec<Binding>> {
    children.map(Children::of).map(binding).collect()
}

fn table(mut children: Children) -> Parsed<Table> {
    let own_name = children.name();
    let reader = (name(children.required()), arguments(children.required())?);
    let mut table = Table { name: own_name, reader, columns: Vec::new(), origins: Vec::new() };
    for column in children {
        let origin = Children::of(column.clone()).find(|part| part.as_rule() == Rule::origin);
        table.origins.push(origin.map(|origin| Children::of(origin).expr()).transpose()?);
        let mut parts = Children::of(column);
        let name = parts.name();
        let ty = Some(type_name(parts.required())?);
        parts.optional(Rule::origin);
        table.columns.push(Binding { name, ty, value: parts.optional_expr()? });
    }
    Ok(table)
}

fn function(mut children: Children) -> Parsed<Function> {
    Ok(Function {
        name: children.name(),
        generics: children
            .optional(Rule::generics)
            .into_iter()
            .flat_map(Children::of)
            .map(name)
            .collect(),
        parameters: bindings(Children::of(children.required()))?,
        result: children.optional(Rule::type_name).map(type_name).transpose()?,
        body: children.block()?,
    })
}

fn members(pair: Option<Pair<Rule>>) -> Parsed<Members> {
    let mut members = Members::default();
    for member in pair.into_iter().flat_map(Children::of) {
        let rule = member.as_rule();
        let mut children = Children::of(member);
        match rule {
            Rule::function => members.methods.push(function(children)?),
            Rule::handler => members.handlers.push(function(children)?),
            Rule::init => members.inits.push(children.block()?),
            _ => members.fields.push(binding(children)?),
        }
    }
    Ok(members)
}

fn timing(pair: Pair<Rule>) -> Parsed<Timing> {
    Ok(match pair.as_rule() {
        Rule::at_init => Timing::Init,
        Rule::at_end => Timing::End,
        Rule::at_time => Timing::At(Children::of(pair).expr()?),
        _ => Timing::Every(Children::of(pair).expr()?),
    })
}

fn type_name(pair: Pair<Rule>) -> Parsed<TypeName> {
    let mut children = Children::of(pair);
    let base = children.required();
    let rule = base.as_rule();
    let mut parts = Children::of(base.clone());
    let base = match rule {
        Rule::array_type => {
            TypeName::Array(type_name(parts.required())?.into(), parts.expr()?.into())
        }
        Rule::list_type => TypeName::List(type_name(parts.required())?.into()),
        _ => TypeName::Named(name(base)),
    };
    Ok(if children.next().is_some() { TypeName::Optional(base.into()) } else { base })
}
