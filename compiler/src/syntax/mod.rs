//! Turns text into a syntax tree.

pub(crate) mod ast;
mod errors;
mod expressions;
mod items;
mod scan;
mod statements;

pub(crate) use errors::ONE_OPENING;
use pest::Parser;
use pest::iterators::{Pair, Pairs};

use self::grammar::{Grammar, Rule};
use crate::diagnostic::{Diagnostic, Span};
use crate::limits;

mod grammar {
    #![allow(missing_docs, clippy::upper_case_acronyms)]

    #[derive(pest_derive::Parser)]
    #[grammar = "syntax/grammar.pest"]
    pub struct Grammar;
}

type Parsed<T> = Result<T, Diagnostic>;

pub(crate) fn parse(text: &str) -> Result<Vec<ast::Item>, Vec<Diagnostic>> {
    let mut text = scan::scan(text).map_err(|error| vec![error])?;
    let mut errors = Vec::new();
    // After an error, the declarations up to the next one are blanked out, and the rest is tried.
    while errors.len() < limits::REPORTED_ERRORS {
        let parsed = Grammar::parse(Rule::file, &text).or_else(|error| {
            if text.contains("keyed") {
                Grammar::parse(Rule::file_without_keyed, &text)
            } else {
                Err(error)
            }
        });
        let Ok(pairs) = parsed else {
            let error = errors::explain(&text);
            let resume = errors::next_declaration(&text, error.span().start);
            text.replace_range(..resume, &" ".repeat(resume));
            errors.push(error);
            continue;
        };
        let items = pairs.filter(|pair| pair.as_rule() != Rule::EOI).map(items::item);
        let items =
            items.filter_map(|item| item.map_err(|error| errors.push(error)).ok()).collect();
        if errors.is_empty() {
            return Ok(items);
        }
        break;
    }
    Err(errors)
}

/// The words and signs of a text, without its lines of comment.
pub(crate) fn most_tokens(text: &str) -> usize {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words = code.flat_map(str::split_whitespace);
    words.map(|word| 1 + word.bytes().filter(u8::is_ascii_punctuation).count()).sum()
}

pub(crate) fn is_name(text: &str) -> bool {
    Grammar::parse(Rule::name, text).is_ok_and(|name| name.as_str() == text)
}

fn span_of(pair: &Pair<Rule>) -> Span {
    let start = pair.as_span().start();
    Span { start, end: start + pair.as_str().trim_end().len() }
}

fn name(pair: Pair<Rule>) -> ast::Name {
    ast::Name { text: pair.as_str().to_owned(), span: span_of(&pair) }
}

/// The children of a node, without its keywords.
struct Children<'t>(Pairs<'t, Rule>);

impl<'t> Children<'t> {
    fn of(pair: Pair<'t, Rule>) -> Self {
        Self(pair.into_inner())
    }

    /// The next child, which the grammar guarantees.
    fn required(&mut self) -> Pair<'t, Rule> {
        self.next().expect("the grammar has a child here")
    }

    /// The next child, if it is of this rule.
    fn optional(&mut self, rule: Rule) -> Option<Pair<'t, Rule>> {
        while self.0.peek().is_some_and(|pair| is_keyword(pair.as_rule())) {
            self.0.next();
        }
        self.0.peek().filter(|pair| pair.as_rule() == rule).and_then(|_| self.0.next())
    }

    fn name(&mut self) -> ast::Name {
        name(self.required())
    }

    fn expr(&mut self) -> Parsed<ast::Expr> {
        expressions::expr(self.required())
    }

    fn optional_expr(&mut self) -> Parsed<Option<ast::Expr>> {
        self.optional(Rule::expr).map(expressions::expr).transpose()
    }

    fn block(&mut self) -> Parsed<ast::Block> {
        statements::block(self.required())
    }
}

impl<'t> Iterator for Children<'t> {
    type Item = Pair<'t, Rule>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.find(|pair| !is_keyword(pair.as_rule()))
    }
}

/// The keywords are the last rules of the grammar.
fn is_keyword(rule: Rule) -> bool {
    rule >= Rule::AFTER
}
