//! Prepares the text for the grammar: pairs up brackets, and blanks out what the grammar ignores.

use crate::diagnostic::{Diagnostic, Span};
use crate::limits;

pub(super) struct Scanned {
    /// As long as the text, without its comments or the line ends inside ( ) and [ ].
    pub code: String,
    /// From each `{` outside strings to just before its `}`, in order. One that is still open goes to the end.
    pub braces: Vec<Span>,
    pub comments: Vec<Span>,
}

/// What ended a scan, and where.
pub(super) enum Fault {
    /// The brackets and quotes that are open, and where the last should have been closed at the latest.
    Unclosed(Vec<usize>, usize),
    ClosesNothing(usize),
    ForeignComment(usize),
    EscapedQuote(usize),
    PastLimit(Diagnostic),
}

/// Goes as far as the first fault.
pub(super) fn scan(text: &str) -> (Scanned, Option<Fault>) {
    let mut scanner = Scanner {
        bytes: text.as_bytes().to_vec(),
        open: Vec::new(),
        braces: Vec::new(),
        comments: Vec::new(),
    };
    let fault = scanner.run().err();
    let Scanner { bytes, braces, comments, .. } = scanner;
    let code = String::from_utf8(bytes).expect("only whole characters were blanked");
    (Scanned { code, braces, comments }, fault)
}

struct Scanner {
    bytes: Vec<u8>,
    open: Vec<usize>,
    braces: Vec<Span>,
    comments: Vec<Span>,
}

impl Scanner {
    fn run(&mut self) -> Result<(), Fault> {
        // For each depth of brackets, the words and brackets since the last separator. The grammar
        // would take seconds over a million.
        let mut in_a_row = [0; limits::NESTING + 1];
        let mut index = 0;
        while let Some(&byte) = self.bytes.get(index) {
            let innermost = self.open.last().map(|&start| self.bytes[start]);
            if innermost != Some(b'"') {
                let count = &mut in_a_row[self.open.len()];
                *count = count_in_a_row(*count, &self.bytes[..index], byte, innermost);
                if *count > 10 * limits::EXPRESSION_DEPTH {
                    let error = super::expressions::too_long(Span::of_byte(index));
                    return Err(Fault::PastLimit(error));
                }
            }
            let length = self.take(index, innermost)?;
            if self.open.len() > limits::NESTING {
                let message =
                    format!("Brackets are nested more than {} deep here.", limits::NESTING);
                let error = Diagnostic::error(Span::of_byte(index), message);
                return Err(Fault::PastLimit(error.hint("Give the inner parts names with `let`.")));
            }
            if self.open.last() == Some(&index) {
                in_a_row[self.open.len()] = 0;
            }
            index += length;
        }
        if self.open.is_empty() { Ok(()) } else { Err(self.unclosed(self.bytes.len())) }
    }

    /// Gives the number of bytes that it has dealt with.
    fn take(&mut self, index: usize, innermost: Option<u8>) -> Result<usize, Fault> {
        let byte = self.bytes[index];
        let next = self.bytes.get(index + 1).copied();
        match (innermost, byte) {
            (_, b'\n') if self.is_open(b'"') => return Err(self.unclosed(index)),
            (Some(b'"'), b'\\') if next != Some(b'\n') => return Ok(2),
            (Some(b'"'), b'{') if next == Some(b'{') => return Ok(2),
            (Some(b'"'), b'"') | (Some(b'('), b')') | (Some(b'['), b']') | (Some(b'{'), b'}') => {
                let start = self.open.pop().expect("it is the innermost");
                if let Ok(found) = self.braces.binary_search_by_key(&start, |it| it.start) {
                    self.braces[found].end = index;
                }
            }
            (_, b'{') => {
                if !self.is_open(b'"') {
                    self.braces.push(Span { start: index, end: self.bytes.len() });
                }
                self.open.push(index);
            }
            (Some(b'"'), _) => {}
            (_, b'\\') if next == Some(b'"') && self.is_open(b'"') => {
                return Err(Fault::EscapedQuote(index));
            }
            (_, b'(' | b'[' | b'"') => self.open.push(index),
            (Some(b'(' | b'['), b'\n') => self.bytes[index] = b' ',
            (_, b'/') if next == Some(b'/') => {
                let length = self.bytes[index..].iter().take_while(|&&it| it != b'\n').count();
                self.bytes[index..index + length].fill(b' ');
                self.comments.push(Span { start: index, end: index + length });
            }
            (_, b'#' | b'/') if byte == b'#' || next == Some(b'*') => {
                return Err(Fault::ForeignComment(index));
            }
            (None, b')' | b']' | b'}') => return Err(Fault::ClosesNothing(index)),
            (Some(b'{'), b')' | b']') if !self.is_open(if byte == b')' { b'(' } else { b'[' }) => {
                return Err(Fault::ClosesNothing(index));
            }
            (_, b')' | b']' | b'}') => return Err(Fault::Unclosed(self.open.clone(), index)),
            _ => {}
        }
        Ok(1)
    }

    fn is_open(&self, opener: u8) -> bool {
        self.open.iter().any(|&start| self.bytes[start] == opener)
    }

    /// An open string is to blame for any brackets that are open in it.
    fn unclosed(&self, limit: usize) -> Fault {
        let string = self.open.iter().rposition(|&start| self.bytes[start] == b'"');
        Fault::Unclosed(self.open[..string.map_or(self.open.len(), |it| it + 1)].to_vec(), limit)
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
