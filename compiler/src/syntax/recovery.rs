//! Reports each statement, member or declaration that the grammar refuses, and blanks it out.

use pest::Parser;
use pest::error::InputLocation;

use super::brackets::REPORTED;
use super::errors::explain;
use super::lines::{blank, end_of_line, indent_at, starts_line, token_at};
use super::scan::Scanned;
use super::{Grammar, Rule};
use crate::diagnostic::{Diagnostic, Span};
use crate::limits;

/// A line that starts with one of these belongs to the line before.
const SEQUELS: [&str; 5] = ["{", "else", "then", "when", "priority"];

pub(super) struct Recovery<'r> {
    pub text: &'r str,
    pub scanned: &'r mut Scanned,
    pub errors: &'r mut Vec<Diagnostic>,
    pub skipped: &'r mut Vec<Span>,
}

impl Recovery<'_> {
    pub fn mend_file(&mut self) {
        let mut start = 0;
        while start < self.scanned.code.len() {
            match self.mend(Rule::next_item, start) {
                Some(end) => start = end,
                None => return self.skip(Span { start, end: self.scanned.code.len() }),
            }
        }
    }

    /// Mends what starts here until it is of this rule, and gives its end.
    fn mend(&mut self, rule: Rule, start: usize) -> Option<usize> {
        while self.skipped.len() < limits::SYNTAX_ERRORS {
            let at = match self.attempt(rule, start) {
                Ok(end) => return Some(end),
                Err(at) => at,
            };
            let (before, found) = self.parts_at(at, start, rule)?;
            // A line that ends too soon is only noticed on the next.
            let part = before.filter(|&it| self.gets_past(at, it, rule, start)).unwrap_or(found);
            if !self.is_reported(part, at) {
                self.errors.extend(explain(&self.scanned.code, rule, start, part.end));
            }
            self.look_inside(part, at);
            self.skip(part);
        }
        None
    }

    /// Gives the end of what the grammar has read, or a place on the line at which it failed.
    fn attempt(&self, rule: Rule, start: usize) -> Result<usize, usize> {
        let code = &self.scanned.code[start..];
        let read = |rule| match Grammar::parse(rule, code) {
            Ok(pairs) => Ok(start + pairs.last().map_or(0, |pair| pair.as_span().end())),
            Err(error) => {
                let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
                Err(start + at)
            }
        };
        read(rule).or_else(|at| match rule {
            Rule::next_item if code[..at - start].contains("keyed") => {
                read(Rule::without_keyed).map_err(|other| at.max(other))
            }
            _ => Err(at),
        })
    }

    fn gets_past(&mut self, at: usize, without: Span, rule: Rule, start: usize) -> bool {
        let kept = self.scanned.code[without.range()].to_owned();
        blank(&mut self.scanned.code, without);
        let outcome = self.attempt(rule, start);
        self.scanned.code.replace_range(without.range(), &kept);
        outcome.err().is_none_or(|failure| failure > at)
    }

    /// Whether the failure only follows from an earlier one.
    fn is_reported(&self, part: Span, at: usize) -> bool {
        let code = &self.scanned.code;
        let follows = |last: &Span| at < last.start || code[last.start..at].trim().is_empty();
        code[part.start..end_of_line(code, at.max(part.start)).min(part.end)].contains(REPORTED)
            || self.skipped.last().is_some_and(|last| part.start < last.start && follows(last))
    }

    /// Finds the errors in the bodies under a first line that has one.
    fn look_inside(&mut self, part: Span, at: usize) {
        let rule = match token_at(&self.scanned.code, part.start) {
            "agent" | "region" => Rule::members,
            "fn" | "on" | "init" | "every" | "at" | "if" | "for" | "while" => Rule::block,
            _ => return,
        };
        let mut next = at;
        while let Some(body) = self.braces().find(|it| (next..part.end).contains(&it.start)) {
            self.mend(rule, body.start);
            next = body.end;
        }
    }

    fn skip(&mut self, part: Span) {
        blank(&mut self.scanned.code, part);
        self.skipped.push(part);
    }

    /// Those that have not been blanked.
    fn braces(&self) -> impl DoubleEndedIterator<Item = Span> + use<> {
        let Scanned { code, braces, .. } = &*self.scanned;
        let left = braces.iter().filter(|brace| code[brace.start..].starts_with('{'));
        let clamp = |brace: &Span| Span { end: brace.end.min(code.len()), ..*brace };
        left.map(clamp).collect::<Vec<_>>().into_iter()
    }

    /// The smallest part that can be left out at this place, after the one before it.
    fn parts_at(&self, at: usize, start: usize, rule: Rule) -> Option<(Option<Span>, Span)> {
        let around =
            self.braces().rev().filter(|it| (start..at).contains(&it.start) && at <= it.end);
        let file =
            (rule == Rule::next_item).then_some(Span { start, end: self.scanned.code.len() });
        let insides = around.map(|brace| Span { start: brace.start + 1, ..brace });
        insides.chain(file).find_map(|inside| {
            let mut parts = self.parts_of(inside, at);
            let found = parts.pop()?;
            Some((parts.pop(), found))
        })
    }

    /// Cuts the inside of a block at the ends of its statements, as far as the one that has this place.
    fn parts_of(&self, inside: Span, at: usize) -> Vec<Span> {
        let Scanned { code, braces, .. } = &*self.scanned;
        let mut parts: Vec<Span> = Vec::new();
        let mut end = inside.start;
        while let Some(gap) = code[end..inside.end].find(|it| !" \t\n".contains(it)) {
            let start = end + gap;
            end = start;
            while let Some(&byte) =
                code.as_bytes()[..inside.end].get(end).filter(|it| **it != b'\n')
            {
                let brace =
                    (byte == b'{').then(|| braces.binary_search_by_key(&end, |it| it.start));
                end =
                    brace.and_then(Result::ok).map_or(end + 1, |it| braces[it].end.min(inside.end));
            }
            let goes_on = |part: &&mut Span| {
                SEQUELS.contains(&token_at(code, start))
                    || indent_at(self.text, start) > indent_at(self.text, part.start)
                        && starts_line(self.text, part.start)
                    || code[start..].starts_with(REPORTED) && code[part.range()].contains(REPORTED)
            };
            match parts.last_mut().filter(goes_on) {
                Some(part) => part.end = end,
                None if start > at => break,
                None => parts.push(Span { start, end }),
            }
        }
        parts
    }
}
