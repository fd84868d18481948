//! Says what the name at a place stands for, and where else that is mentioned.

use std::collections::BTreeMap;

use super::{Declaration, Examination, Lexeme, Sort, Span, Topic};
use crate::check::Target;
use crate::syntax;
use crate::syntax::lines::is_word_part;

/// What one name stands for.
#[derive(Clone, Debug)]
pub struct Meaning {
    /// The name itself.
    pub span: Span,
    /// The name in its declaration. In a generic function there may be several.
    pub origins: Vec<Span>,
    /// Under which the manual describes it.
    pub topic: Option<Topic>,
    /// Its type, or that of what it gives.
    pub types: Vec<String>,
}

/// Whether a model may declare it.
pub fn is_name(text: &str) -> bool {
    syntax::is_name(text) && text != "_"
}

impl Examination {
    /// The word that holds this offset, or ends there.
    pub fn word_at(&self, offset: usize) -> Span {
        let (before, after) = self.text().split_at(offset);
        let end = offset + after.len() - after.trim_start_matches(is_word_part).len();
        Span { start: before.trim_end_matches(is_word_part).len(), end }
    }

    /// None in a comment, and wherever the checker has not been.
    pub fn meaning_at(&self, offset: usize) -> Option<Meaning> {
        let span = self.word_at(offset);
        let mut meaning = Meaning { span, origins: Vec::new(), topic: None, types: Vec::new() };
        for target in self.index.mentions.get(&span).into_iter().flatten() {
            match *target {
                Target::Declared(origin) => meaning.origins.push(origin),
                Target::BuiltIn(topic) => meaning.topic = Some(topic),
            }
        }
        let is_of_library = |&origin: &Span| {
            self.source.is_in_library(origin.start)
                && self.declaration(origin).is_some_and(|it| it.sort == Sort::Function)
        };
        let typed = [span].into_iter().chain(meaning.origins.iter().copied());
        meaning.types =
            typed.filter_map(|it| self.index.types.get(&it)).take(1).flatten().cloned().collect();
        match meaning.origins.first() {
            Some(origin) => meaning.topic = is_of_library(origin).then_some(Topic::Library),
            None if meaning.topic.is_none() && meaning.types.is_empty() => {
                meaning.topic = Some(
                    self.lexemes.contains(&(span, Lexeme::Keyword)).then_some(Topic::Keyword)?,
                )
            }
            None => {}
        }
        Some(meaning)
    }

    /// The declaration with this name. A local has none.
    pub fn declaration(&self, name: Span) -> Option<&Declaration> {
        self.outline.iter().find(|declaration| declaration.name == name)
    }

    /// The `///` comment above a declaration that starts its line.
    pub fn help_of(&self, declaration: &Declaration) -> String {
        let start = declaration.whole.start;
        let is_first = self.line_up_to(start).1.trim().is_empty();
        if is_first { self.source.help_above(start) } else { String::new() }
    }

    /// Each name that the checker has met, with the sort of its declaration or its topic.
    pub fn names(&self) -> impl Iterator<Item = (Span, Result<Sort, Topic>)> {
        let sorts: BTreeMap<_, _> = self.outline.iter().map(|it| (it.name, it.sort)).collect();
        self.index.mentions.iter().filter_map(move |(&span, targets)| match *targets.first()? {
            Target::Declared(origin) => {
                Some((span, Ok(*sorts.get(&origin).unwrap_or(&Sort::Local))))
            }
            Target::BuiltIn(topic) => Some((span, Err(topic))),
        })
    }

    /// The declaration among them, in source order.
    pub fn mentions_of(&self, origin: Span) -> Vec<Span> {
        let mentions = self.index.mentions.iter();
        let found = mentions.filter(|(_, targets)| targets.contains(&Target::Declared(origin)));
        found.map(|(span, _)| *span).collect()
    }

    /// For each name in source order, the places in that order of its declarations. A change of
    /// name that leaves this as it was has changed no meaning.
    pub fn bindings(&self) -> Vec<Vec<Result<usize, Topic>>> {
        let names: Vec<_> = self.index.mentions.keys().collect();
        let place = |target: &Target| match *target {
            Target::Declared(origin) => Ok(names.partition_point(|&&name| name < origin)),
            Target::BuiltIn(topic) => Err(topic),
        };
        self.index.mentions.values().map(|targets| targets.iter().map(place).collect()).collect()
    }

    /// A place that has this word, in a function with type parameters that nothing calls.
    pub fn unchecked_use_of(&self, word: &str) -> Option<Span> {
        let text = self.text();
        let is_unchecked = |function: &&Declaration| {
            let body = Span::empty_at(function.head.end)..Span::empty_at(function.whole.end);
            text[function.name.end..].trim_start().starts_with('<')
                && !self.source.is_in_library(function.name.start)
                && self.index.mentions.range(body).next().is_none()
        };
        let functions = self.outline.iter().filter(|it| it.sort == Sort::Function);
        functions.filter(is_unchecked).find_map(|function| {
            let found = text[function.name.end..function.whole.end].match_indices(word);
            let mut found = found.map(|(at, _)| self.word_at(function.name.end + at));
            found.find(|span| text[span.range()] == *word)
        })
    }

    /// The start of the file that a `use` names at this offset.
    pub fn module_at(&self, offset: usize) -> Option<Span> {
        let (_, name) = self.imports.iter().find(|(span, _)| span.holds(Span::empty_at(offset)))?;
        let file = self.files().iter().find(|file| file.name == *name)?;
        Some(Span::empty_at(file.start))
    }
}
