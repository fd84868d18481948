//! Reports brackets that do not pair up, and mends a copy of the text so that the rest can be read.
//!
//! A brace is only missed at the end of the file. Indentation tells which block really lost it.

use std::cmp::Reverse;

use super::lines::{blank, end_of_line, indent_at, start_of_line, starts_line};
use super::scan::{Fault, Scanned, scan};
use crate::diagnostic::{Diagnostic, Span};
use crate::limits;

/// Stands for a bracket that has had its error. The grammar refuses it, so recovery skips its statement.
pub(super) const REPORTED: &str = "\u{1}";

/// Gives none if the text cannot be mended.
pub(super) fn scan_and_mend(text: &str, errors: &mut Vec<Diagnostic>) -> Option<Scanned> {
    let mut draft = text.to_owned();
    for _ in 0..limits::SYNTAX_ERRORS {
        let (mut scanned, fault) = scan(&draft);
        let error = match fault {
            None => {
                scanned.code.truncate(text.len());
                return Some(scanned);
            }
            Some(Fault::PastLimit(error)) => {
                errors.push(error);
                return None;
            }
            Some(Fault::ForeignComment(at)) => foreign_comment(&mut draft, at),
            Some(Fault::EscapedQuote(at)) => {
                let at = Span::of_byte(at);
                blank(&mut draft, at);
                Diagnostic::error(at, "A quote inside the braces of a string needs no `\\`.")
                    .hint("Remove it.")
                    .fix(at, "")
            }
            Some(Fault::ClosesNothing(at)) => closes_nothing(text, &mut draft, &scanned, at),
            Some(Fault::Unclosed(open, limit)) => {
                let opener = open[open.len() - 1];
                if limit < draft.len() || !draft[opener..].starts_with('{') {
                    unclosed(&mut draft, &scanned, opener, limit)
                } else {
                    let was_cut_off = draft.len() > text.len();
                    let error = unclosed_block(text, &mut draft, scanned, &open);
                    if was_cut_off {
                        continue;
                    }
                    error
                }
            }
        };
        // One slip, such as a lost quote, can upset all the brackets of its line.
        let line = |error: &Diagnostic| start_of_line(text, error.span().start.min(text.len()));
        if errors.iter().all(|earlier| line(earlier) != line(&error)) {
            errors.push(error);
        }
    }
    None
}

fn foreign_comment(draft: &mut String, start: usize) -> Diagnostic {
    let at = Span::of_byte(start);
    let error = Diagnostic::error(at, "This is not how a comment starts.")
        .hint("A comment runs from `//` to the end of the line.");
    let is_hash = draft[start..].starts_with('#');
    let closed = draft[start..].find("*/").filter(|_| !is_hash).map(|it| start + it + 2);
    let end = closed.unwrap_or(end_of_line(draft, start));
    blank(draft, Span { start, end });
    if is_hash { error.fix(at, "//") } else { error }
}

fn closes_nothing(text: &str, draft: &mut String, scanned: &Scanned, mut at: usize) -> Diagnostic {
    if draft[at..].starts_with('}') {
        at = first_too_deep(text, &scanned.braces, at).unwrap_or(at);
    }
    let at = Span::of_byte(at);
    let closer = draft[at.range()].to_owned();
    draft.replace_range(at.range(), if closer == "}" { " " } else { REPORTED });
    Diagnostic::error(at, format!("This `{closer}` closes nothing."))
        .hint("Remove it, or add the opening bracket.")
        .fix(at, "")
}

/// A spare `}` closes the block around it, and each later one the block around its own.
fn first_too_deep(text: &str, braces: &[Span], noticed: usize) -> Option<usize> {
    let declaration = braces.iter().rposition(|brace| indent_at(text, brace.start) == 0)?;
    let too_deep = braces[declaration..].iter().filter(|brace| {
        brace.end < noticed
            && starts_line(text, brace.end)
            && indent_at(text, brace.end) > indent_at(text, brace.start)
    });
    too_deep.map(|brace| brace.end).min()
}

fn unclosed(draft: &mut String, scanned: &Scanned, opener: usize, limit: usize) -> Diagnostic {
    let at = Span::of_byte(opener);
    let line = &scanned.code[opener..end_of_line(draft, opener).min(limit)];
    let end = opener + line.trim_end().trim_end_matches('{').trim_end().len().max(1);
    let (what, closer) = match &draft[at.range()] {
        "\"" => ("string", "\""),
        "(" => ("`(`", ")"),
        "[" => ("`[`", "]"),
        _ => ("`{`", "}"),
    };
    let error = Diagnostic::error(at, format!("This {what} is never closed."));
    draft.replace_range(at.range(), REPORTED);
    if what == "string" {
        blank(draft, Span { start: at.end, end });
        return error
            .hint("A string ends with `\"` on the same line. Write `{{` for a brace in it.");
    }
    let error = error.hint(format!("Add a `{closer}`.")).fix(Span::empty_at(end), closer);
    if limit < draft.len() {
        error.also(Span::of_byte(limit), "it should be closed before this")
    } else {
        error
    }
}

fn unclosed_block(text: &str, draft: &mut String, scanned: Scanned, open: &[usize]) -> Diagnostic {
    let Scanned { code, braces, .. } = scanned;
    let is_indented = text[open[0]..].contains("\n ") || text[open[0]..].contains("\n\t");
    let suspects = braces.iter().filter(|brace| is_indented && brace.start >= open[0]);
    let left =
        suspects.filter_map(|brace| Some((dedent_within(text, &code, *brace)?, brace.start)));
    let earliest = left.min_by_key(|&(next, brace)| (next, Reverse(brace)));
    let (next, brace) = earliest.unwrap_or((code.len(), open[open.len() - 1]));
    let end = code[..next].trim_end().len();
    *draft = code;
    if earliest.is_none() {
        let count = open.iter().rev().take_while(|&&it| draft[it..].starts_with('{')).count();
        *draft += &"}".repeat(count);
    } else if next - end >= 2 && draft[end..next].is_ascii() {
        draft.replace_range(end..end + 2, "}\n");
    } else if draft[next..].starts_with('}') {
        draft.replace_range(next - 1..next, "}");
    } else {
        draft.replace_range(brace..=brace, REPORTED);
    }
    let indent = &text[start_of_line(text, brace)..][..indent_at(text, brace)];
    Diagnostic::error(Span::of_byte(brace), "This `{` is never closed.")
        .hint("Add a `}`.")
        .fix(Span::empty_at(end_of_line(text, end.min(text.len()))), format!("\n{indent}}}"))
}

/// The first code inside a pair of braces that is indented no further than the line of its `{`, or
/// else its `}` if that is indented less.
fn dedent_within(text: &str, code: &str, brace: Span) -> Option<usize> {
    let level = indent_at(text, brace.start);
    let inside = &code[brace.start..brace.end.min(text.len())];
    let is_closed_further_out = brace.end < text.len()
        && starts_line(text, brace.end)
        && indent_at(text, brace.end) < level;
    let dedent = inside.match_indices('\n').find_map(|(newline, _)| {
        let line = inside[newline + 1..].split('\n').next()?;
        let first = brace.start + newline + 1 + line.find(|it| it != ' ' && it != '\t')?;
        (indent_at(text, first) <= level).then_some(first)
    });
    dedent.or(is_closed_further_out.then_some(brace.end))
}
