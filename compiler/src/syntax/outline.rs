//! Lists what a file declares, with where each declaration begins and ends.

use pest::iterators::Pair;

use super::{Children, Rule, span_of};
use crate::diagnostic::Span;

/// What sort of thing is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Sort {
    /// A `use`.
    Module,
    /// A `param`.
    Setting,
    Constant,
    /// A global or a counter.
    Global,
    Enum,
    Variant,
    /// A struct or a table.
    Struct,
    /// A kind of region, agent or link.
    Kind,
    Field,
    Function,
    Method,
    Handler,
    Parameter,
    Local,
    /// A script, or a kind's `init`.
    Script,
    Record,
    Column,
}

/// Something that has a name in the source.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// What it is.
    pub sort: Sort,
    /// Its name. That of a script is its timing.
    pub name: Span,
    /// All of it but its body.
    pub head: Span,
    /// All of it.
    pub whole: Span,
    /// The name of the declaration that holds it.
    pub owner: Option<Span>,
}

pub(super) fn add(pair: Pair<Rule>, owner: Option<Span>, found: &mut Vec<Declaration>) {
    let sort = match pair.as_rule() {
        Rule::members | Rule::link_fields | Rule::parameters | Rule::columns => {
            return Children::of(pair).for_each(|member| add(member, owner, found));
        }
        Rule::import => Sort::Module,
        Rule::param => Sort::Setting,
        Rule::constant => Sort::Constant,
        Rule::global | Rule::counter => Sort::Global,
        Rule::enumeration => Sort::Enum,
        Rule::structure | Rule::table => Sort::Struct,
        Rule::region | Rule::agent | Rule::link => Sort::Kind,
        Rule::field | Rule::input => Sort::Field,
        Rule::function if owner.is_some() => Sort::Method,
        Rule::function => Sort::Function,
        Rule::handler => Sort::Handler,
        Rule::parameter => Sort::Parameter,
        Rule::script | Rule::init => Sort::Script,
        Rule::record => Sort::Record,
        Rule::column => Sort::Column,
        _ => return,
    };
    let whole = span_of(&pair);
    let body = pair.clone().into_inner().find(|part| {
        matches!(part.as_rule(), Rule::block | Rule::members | Rule::link_fields | Rule::columns)
    });
    let head = Span { end: body.map_or(whole.end, |it| it.as_span().start()), ..whole };
    let first = match sort {
        Sort::Script => pair.clone().into_inner().next(),
        _ => Children::of(pair.clone()).next(),
    };
    let name = first.map_or(whole, |first| span_of(&first));
    found.push(Declaration { sort, name, head, whole, owner });
    for part in Children::of(pair).skip(1) {
        if sort == Sort::Enum {
            let own = span_of(&part);
            let (sort, owner) = (Sort::Variant, Some(name));
            found.push(Declaration { sort, name: own, head: own, whole: own, owner });
        } else {
            add(part, Some(name), found);
        }
    }
}
