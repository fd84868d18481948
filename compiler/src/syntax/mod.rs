//! Turns text into a syntax tree.

pub(crate) mod ast;
mod brackets;
mod errors;
mod expressions;
mod format;
mod items;
mod keywords;
mod lexemes;
pub(crate) mod lines;
mod outline;
mod recovery;
mod scan;
mod statements;

pub(crate) use errors::ONE_OPENING;
pub(crate) use format::format;
pub(crate) use keywords::{DECLARATIONS, MEMBERS, STATEMENTS};
pub use lexemes::Lexeme;
pub use outline::{Declaration, Sort};
use pest::Parser;
use pest::iterators::{Pair, Pairs};

use self::grammar::{Grammar, Rule};
use self::recovery::Recovery;
use crate::diagnostic::{Diagnostic, Span};

mod grammar {
    #![allow(missing_docs, clippy::upper_case_acronyms)]

    #[derive(pest_derive::Parser)]
    #[grammar = "syntax/grammar.pest"]
    pub struct Grammar;
}

type Parsed<T> = Result<T, Diagnostic>;

/// All that could be read of one file, or of several.
#[derive(Default)]
pub(crate) struct Syntax {
    pub items: Vec<ast::Item>,
    pub outline: Vec<Declaration>,
    pub lexemes: Vec<(Span, Lexeme)>,
    pub errors: Vec<Diagnostic>,
    /// The code that those have cost.
    pub skipped: Vec<Span>,
    /// What each `use` names, with the name of that file.
    pub imports: Vec<(Span, String)>,
    /// Whether one of those could not be read.
    pub lacks_module: bool,
}

pub(crate) fn parse(text: &str) -> Syntax {
    let mut syntax = Syntax::default();
    let Syntax { errors, skipped, .. } = &mut syntax;
    let all = Span { start: text.len() - text.trim_start().len(), end: text.len() };
    let Some(mut scanned) = brackets::scan_and_mend(text, errors) else {
        skipped.push(all);
        return syntax;
    };
    syntax.lexemes.extend(scanned.comments.iter().map(|&comment| (comment, Lexeme::Comment)));
    if syntax.add_items(&scanned.code) {
        return syntax;
    }
    let Syntax { errors, skipped, .. } = &mut syntax;
    Recovery { text, scanned: &mut scanned, errors, skipped }.mend_file();
    if !syntax.add_items(&scanned.code) {
        syntax.skipped.push(all);
    }
    if syntax.errors.is_empty() {
        let error = errors::explain(&scanned.code, Rule::file, 0, text.len());
        syntax.errors.push(error.unwrap_or_else(|| errors::unreadable(syntax.skipped[0].start)));
    }
    syntax
}

impl Syntax {
    /// Gives false if the grammar refuses the code.
    fn add_items(&mut self, code: &str) -> bool {
        let Some(pairs) = declarations(code) else { return false };
        for pair in pairs {
            outline::add(pair.clone(), None, &mut self.outline);
            lexemes::add(pair.clone(), &mut self.lexemes);
            let span = span_of(&pair);
            match items::item(pair) {
                Ok(item) => self.items.push(item),
                Err(error) => {
                    self.errors.push(error);
                    self.skipped.push(span);
                }
            }
        }
        true
    }
}

fn declarations(code: &str) -> Option<impl Iterator<Item = Pair<'_, Rule>>> {
    let without_keyed = || Grammar::parse(Rule::file_without_keyed, code).ok();
    let pairs = Grammar::parse(Rule::file, code).ok();
    let pairs = pairs.or_else(|| code.contains("keyed").then(without_keyed)?)?;
    Some(pairs.filter(|pair| pair.as_rule() != Rule::EOI))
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
