//! Prepares the text for the grammar: pairs up brackets, and blanks out what the grammar ignores.

use crate::diagnostic::{Diagnostic, Span};
use crate::limits;

/// Gives text of the same length, without comments or the line ends inside ( ) and [ ].
pub(super) fn scan(text: &str) -> Result<String, Diagnostic> {
    let mut bytes = text.as_bytes().to_vec();
    let mut open: Vec<(u8, usize)> = Vec::new();
    let at = |start| Span { start, end: start + 1 };
    // For each depth of brackets, the words and brackets since the last separator. The grammar
    // would take seconds over a million.
    let mut index = 0;
    let mut in_a_row = [0; limits::NESTING + 1];
    while let Some(&byte) = bytes.get(index) {
        let innermost = open.last().copied();
        let next = bytes.get(index + 1).copied();
        let string = open.iter().rfind(|(opener, _)| byte == b'\n' && *opener == b'"');
        if innermost.is_none_or(|(opener, _)| opener != b'"') {
            let count = &mut in_a_row[open.len()];
            *count =
                count_in_a_row(*count, &bytes[..index], byte, innermost.map(|(opener, _)| opener));
            if *count > 10 * limits::EXPRESSION_DEPTH {
                return Err(super::expressions::too_long(at(index)));
            }
        }
        match (innermost.map(|(opener, _)| opener), byte) {
            _ if string.is_some() => break,
            (Some(b'"'), b'\\') if next != Some(b'\n') => index += 1,
            (Some(b'"'), b'{') if next == Some(b'{') => index += 1,
            (Some(b'"'), b'"') | (Some(b'('), b')') | (Some(b'['), b']') | (Some(b'{'), b'}') => {
                open.pop();
            }
            (_, b'{') => open.push((byte, index)),
            (Some(b'{' | b'(' | b'['), b'\\')
                if next == Some(b'"') && open.iter().any(|(opener, _)| *opener == b'"') =>
            {
                return Err(Diagnostic::error(
                    at(index),
                    "A quote inside the braces of a string needs no `\\`.",
                )
                .hint("Remove it."));
            }
            (Some(b'"'), _) => {}
            (_, b'(' | b'[' | b'"') => open.push((byte, index)),
            (Some(b'(' | b'['), b'\n') => bytes[index] = b' ',
            (_, b'/') if next == Some(b'/') => {
                let length = text[index..].find('\n').unwrap_or(text.len() - index);
                bytes[index..index + length].fill(b' ');
            }
            (_, b'#') | (_, b'/') if byte == b'#' || next == Some(b'*') => {
                return Err(Diagnostic::error(at(index), "This is not how a comment starts.")
                    .hint("A comment runs from `//` to the end of the line."));
            }
            (None, b')' | b']' | b'}') => {
                return Err(Diagnostic::error(
                    at(index),
                    format!("This `{}` closes nothing.", byte as char),
                )
                .hint("Remove it, or add the opening bracket."));
            }
            (Some(_), b')' | b']' | b'}') => {
                let (opener, start) = open[open.len() - 1];
                return Err(
                    unclosed(opener, at(start)).also(at(index), "it should be closed before this")
                );
            }
            _ => {}
        }
        if open.len() > limits::NESTING {
            let message = format!("Brackets are nested more than {} deep here.", limits::NESTING);
            return Err(Diagnostic::error(at(index), message)
                .hint("Give the inner parts names with `let`."));
        }
        if open.last().is_some_and(|&(_, start)| start == index) {
            in_a_row[open.len()] = 0;
        }
        index += 1;
    }
    match open.iter().rfind(|(opener, _)| *opener == b'"').or(open.last()) {
        Some(&(b'{', _)) => Err(unclosed(b'{', at(likeliest_unclosed_brace(text, &open)))),
        Some(&(opener, start)) => Err(unclosed(opener, at(start))),
        None => Ok(String::from_utf8(bytes).expect("only whole characters were blanked")),
    }
}

fn count_in_a_row(count: usize, before: &[u8], byte: u8, opener: Option<u8>) -> usize {
    let goes_on = || {
        matches!(opener, Some(b'(' | b'['))
            || before
                .iter()
                .rfind(|&&last| last != b' ')
                .is_some_and(|last| b"+-*/%&|^".contains(last))
    };
    match byte {
        b',' | b';' | b'{' => 0,
        b'\n' if !goes_on() => 0,
        b'(' | b'[' => count + 1,
        _ => {
            count
                + usize::from(
                    byte.is_ascii_alphanumeric()
                        && before.last().is_none_or(|last| {
                            last.is_ascii() && !last.is_ascii_alphanumeric() && *last != b'_'
                        }),
                )
        }
    }
}

fn unclosed(opener: u8, span: Span) -> Diagnostic {
    let (what, hint) = match opener {
        b'"' => {
            ("string", "A string ends with `\"` on the same line. Write `{{` for a brace in it.")
        }
        b'(' => ("`(`", "Add a `)`."),
        b'[' => ("`[`", "Add a `]`."),
        _ => ("`{`", "Add a `}`."),
    };
    Diagnostic::error(span, format!("This {what} is never closed.")).hint(hint)
}

/// A missing `}` is only noticed at the end. Indentation tells which block really lost it.
fn likeliest_unclosed_brace(text: &str, open: &[(u8, usize)]) -> usize {
    let outermost = open[open.len() - 1].1;
    let mut offset = text[..outermost].rfind('\n').map_or(0, |newline| newline + 1);
    let mut blocks: Vec<(usize, usize)> = Vec::new();
    for line in text[offset..].split_inclusive('\n') {
        let code = line.split("//").next().unwrap_or("").trim_end();
        let indent = code.len() - code.trim_start().len();
        let closes = code.trim_start().starts_with('}');
        match blocks.last() {
            Some(&(level, _)) if closes && indent == level => _ = blocks.pop(),
            Some(&(level, brace)) if !code.is_empty() && indent <= level => return brace,
            _ => {}
        }
        if code.ends_with('{') {
            blocks.push((indent, offset + code.len() - 1));
        }
        offset += line.len();
    }
    outermost
}
