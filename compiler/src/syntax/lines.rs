//! Finds the line around a place in a text.

use crate::diagnostic::Span;

pub(crate) fn start_of_line(text: &str, at: usize) -> usize {
    text.as_bytes()[..at].iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1)
}

/// Just before its line end.
pub(crate) fn end_of_line(text: &str, at: usize) -> usize {
    at + text.as_bytes()[at..].iter().take_while(|&&byte| byte != b'\n').count()
}

pub(super) fn indent_at(text: &str, at: usize) -> usize {
    text[start_of_line(text, at)..].bytes().take_while(|byte| b" \t".contains(byte)).count()
}

pub(super) fn starts_line(text: &str, at: usize) -> bool {
    start_of_line(text, at) + indent_at(text, at) == at
}

/// Every other character keeps its offset.
pub(super) fn blank(text: &mut String, span: Span) {
    text.replace_range(span.range(), &" ".repeat(span.end - span.start));
}

pub(crate) fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_word_part(character)).filter(|word| !word.is_empty())
}

/// A word, or else one character.
pub(super) fn token_at(text: &str, start: usize) -> &str {
    let rest = &text[start..];
    let word = rest.find(|character| !is_word_part(character)).unwrap_or(rest.len());
    &rest[..word.max(rest.chars().next().map_or(0, char::len_utf8))]
}
