//! Lists the parts of a text that an editor colours without knowing what any name means.

use pest::iterators::Pair;

use super::{Rule, is_keyword};
use crate::diagnostic::Span;

/// What sort of part it is. None spans two lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Lexeme {
    Comment,
    Keyword,
    Number,
    String,
}

pub(super) fn add(item: Pair<Rule>, found: &mut Vec<(Span, Lexeme)>) {
    for pair in item.into_inner().flatten() {
        let span = Span { start: pair.as_span().start(), end: pair.as_span().end() };
        let lexeme = match pair.as_rule() {
            Rule::int | Rule::float => Lexeme::Number,
            Rule::text | Rule::escape => Lexeme::String,
            Rule::string => {
                found.extend(
                    [span.start, span.end - 1].map(|at| (Span::of_byte(at), Lexeme::String)),
                );
                continue;
            }
            Rule::and | Rule::or | Rule::not | Rule::boolean | Rule::none | Rule::this => {
                Lexeme::Keyword
            }
            rule if is_keyword(rule) => Lexeme::Keyword,
            _ => continue,
        };
        found.push((span, lexeme));
    }
}
