//! Finds the names that could stand at a place.
//!
//! It writes a name there that stands for nothing, and the checker's error lists those that do.

use std::collections::{BTreeMap, BTreeSet};

use super::{Declaration, Examination, Sort, Span, Topic, for_editor};
use crate::check::{Findings, Target};
use crate::pipeline::{Input, with_own_text};
use crate::syntax::lines::{end_of_line, is_word_part, start_of_line};
use crate::syntax::{self, DECLARATIONS, MEMBERS, STATEMENTS};

const MARKER: &str = "abmc__cursor__";

/// A name that fits.
#[derive(Debug)]
pub struct Completion {
    /// What to write. The name of an argument ends with `: `.
    pub text: String,
    /// None for a built-in.
    pub sort: Option<Sort>,
    /// Its declaration without the body, or its type.
    pub detail: String,
    /// Its `///` comment.
    pub help: String,
    /// Under which the manual describes it.
    pub topic: Option<Topic>,
}

/// Hands over the model, with another text in the place of one file's.
type WithText<'a> = &'a dyn Fn(&str, &mut dyn FnMut(&Input));

/// `text` is that file, which holds the offset.
pub fn completions(text: &str, offset: usize, with_text: WithText) -> Vec<Completion> {
    let before = text[..offset].trim_end_matches(is_word_part);
    let after = text[offset..].trim_start_matches(is_word_part);
    let line = &before[start_of_line(before, before.len())..];
    let Some(closers) = closers_of(line) else { return Vec::new() };
    let forms: &[_] = match after.trim_start_matches(' ').chars().next() {
        _ if text[before.len()..offset].starts_with(|it: char| it.is_ascii_digit()) => &[],
        Some('(' | ':') => &[""],
        _ if before.trim_end().ends_with(['(', ',']) => &[": 0", "", "()"],
        _ => &["", "()"],
    };
    let mut found = BTreeMap::new();
    for form in forms {
        let Some(draft) = readable_draft(&format!("{before}{MARKER}{form}"), after) else {
            continue;
        };
        with_text(&draft, &mut |input| {
            for mut completion in offers(input) {
                completion.text += if *form == ": 0" { ": " } else { "" };
                found.entry(completion.text.clone()).or_insert(completion);
            }
        });
    }
    if closers.is_empty() && (line.trim().is_empty() || line.trim_end().ends_with(['{', ';'])) {
        for word in keywords_after(before) {
            let (text, topic) = ((*word).to_owned(), Some(Topic::Keyword));
            let (detail, help) = Default::default();
            found.entry(text.clone()).or_insert(Completion {
                text,
                sort: None,
                detail,
                help,
                topic,
            });
        }
    }
    found.into_values().collect()
}

/// What would close the brackets that are open at the end of a line. None in a comment or string.
fn closers_of(line: &str) -> Option<String> {
    let (code, open) = open_in(line);
    (code.len() == line.len() && !open.starts_with('"')).then_some(open)
}

/// Gives the line without its comment, and the closers. Braces count only in strings.
fn open_in(line: &str) -> (&str, String) {
    let mut open = Vec::new();
    let mut code = line;
    let mut characters = line.char_indices();
    while let Some((at, character)) = characters.next() {
        match (open.last().copied(), character) {
            (Some(closer), _) if closer == character => _ = open.pop(),
            (Some('"'), '\\') => _ = characters.next(),
            (Some('"'), '{') if line[at..].starts_with("{{") => _ = characters.next(),
            (Some('"'), '{') => open.push('}'),
            (Some('"'), _) => {}
            (_, '"') => open.push('"'),
            (_, '(') => open.push(')'),
            (_, '[') => open.push(']'),
            (_, '/') if line[at..].starts_with("//") => {
                code = &line[..at];
                break;
            }
            _ => {}
        }
    }
    (code, open.into_iter().rev().collect())
}

/// Ends the half-written line so that the parser keeps it.
fn readable_draft(before: &str, after: &str) -> Option<String> {
    let start = start_of_line(before, before.len());
    let whole = format!("{before}{after}");
    let (code, closers) = open_in(&whole[start..end_of_line(&whole, before.len())]);
    let open_here = open_in(&before[start..]).1;
    let (line, rest) = whole.split_at(start + code.len());
    let rest_of_file = &whole[end_of_line(&whole, before.len())..];
    let endings = ["", " {}", " => 0"];
    let at_end = endings.map(|ending| format!("{line}{closers}{ending}{rest}"));
    let at_cursor = endings.map(|ending| format!("{before}{open_here}{ending}{after}"));
    let alone = endings.map(|ending| format!("{before}{open_here}{ending}{rest_of_file}"));
    let mut drafts = vec![whole.clone()];
    for draft in [at_end, at_cursor, alone].into_iter().flatten() {
        drafts.extend((!drafts.contains(&draft)).then_some(draft));
    }
    let marker = Span::of_byte(before.rfind(MARKER)?);
    drafts.into_iter().find(|draft| {
        let is_kept =
            |text: &str| Ok(syntax::parse(text).skipped.iter().all(|it| !it.holds(marker)));
        with_own_text(&Input::new("", draft.as_bytes()), is_kept).unwrap_or(false)
    })
}

fn offers(input: &Input) -> Vec<Completion> {
    let input = for_editor(input);
    let examined = input.with_syntax(|source, mut syntax| {
        // Otherwise no name would be called unknown.
        syntax.lacks_module = false;
        let Findings { diagnostics, index, .. } = input.check(&source, &syntax);
        Ok(Examination::new(source, syntax, diagnostics, index))
    });
    let Ok(examined) = examined else { return Vec::new() };
    let Some(start) = examined.text().find(MARKER) else { return Vec::new() };
    let marker = Span { start, end: start + MARKER.len() };
    let unknown = examined.problems.iter().filter_map(|problem| problem.unknown_name());
    let mut offers = Vec::new();
    for unknown in unknown.filter(|unknown| unknown.written == MARKER) {
        let choices =
            unknown.choices.iter().filter(|name| super::is_name(name) || unknown.owner.is_none());
        offers
            .extend(choices.map(|name| examined.describe(name, unknown.owner.as_deref(), marker)));
    }
    offers.retain(|offer| offer.text != "_");
    offers
}

impl Examination {
    fn describe(&self, name: &str, owner: Option<&str>, marker: Span) -> Completion {
        let text = self.text();
        let holds_marker =
            |outer: Span| self.declaration(outer).is_some_and(|it| it.whole.holds(marker));
        let is_meant = |declaration: &&Declaration| {
            text[declaration.name.range()] == *name
                && match (owner, declaration.owner) {
                    (Some(owner), Some(found)) => text[found.range()] == *owner,
                    (Some(_), None) => false,
                    (None, Some(found)) => declaration.sort == Sort::Variant || holds_marker(found),
                    (None, None) => true,
                }
                && !matches!(declaration.sort, Sort::Column | Sort::Record)
        };
        let (detail, help) = Default::default();
        let mut completion =
            Completion { text: name.to_owned(), sort: None, detail, help, topic: None };
        if let Some(local) = self.local_before(marker, name).filter(|_| owner.is_none()) {
            completion.sort = Some(Sort::Local);
            completion.detail =
                self.index.types.get(&local).into_iter().flatten().take(1).cloned().collect();
        } else if let Some(declaration) = self.outline.iter().find(is_meant) {
            completion.sort = Some(declaration.sort);
            completion.detail = self.head_of(declaration);
            completion.help = self.help_of(declaration);
            completion.topic =
                self.source.is_in_library(declaration.name.start).then_some(Topic::Library);
        } else {
            let mut targets = self.index.mentions.get(&marker).into_iter().flatten();
            completion.topic = match targets.next() {
                Some(Target::BuiltIn(topic)) => Some(*topic),
                _ => owner.is_none().then_some(Topic::Function),
            };
        }
        completion
    }

    fn local_before(&self, marker: Span, name: &str) -> Option<Span> {
        let around = self.outline.iter().rfind(|it| it.whole.holds(marker))?;
        let mut mentions = self.index.mentions.range(Span::empty_at(around.whole.start)..marker);
        let is_local = |&(&span, targets): &(&Span, &BTreeSet<Target>)| {
            self.text()[span.range()] == *name
                && targets.contains(&Target::Declared(span))
                && self.declaration(span).is_none()
        };
        mentions.rfind(is_local).map(|(span, _)| *span)
    }

    /// A declaration without its body, on one line.
    pub fn head_of(&self, declaration: &Declaration) -> String {
        const LONGEST: usize = 200;
        let lines =
            self.text()[declaration.head.range()].lines().map(|line| open_in(line).0.trim());
        let head = lines.collect::<Vec<_>>().join(" ");
        match head.char_indices().nth(LONGEST) {
            Some((end, _)) => format!("{}…", &head[..end]),
            None => head,
        }
    }
}

/// Those that can start a line, going by the blocks that are open.
fn keywords_after(before: &str) -> &'static [&'static str] {
    let mut open = Vec::new();
    for code in before.lines().map(|line| open_in(line).0) {
        for brace in code.matches(['{', '}']) {
            match brace {
                "{" => open.push(code.split_whitespace().next()),
                _ => _ = open.pop(),
            }
        }
    }
    match open[..] {
        [] => &DECLARATIONS,
        [Some("agent" | "region")] => &MEMBERS,
        [Some("enum" | "struct" | "table" | "link" | "record")] => &[],
        _ => &STATEMENTS,
    }
}
