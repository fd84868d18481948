//! What a reader has to say about a file: errors, doubts, and what it has read.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io;
use std::ops::RangeInclusive;

use crate::diagnostic::Diagnostic;

/// Of each sort of skipped lines, this many runs are spelt out.
const RUNS_SHOWN: usize = 5;

/// Something wrong, or doubtful, in a data file.
#[derive(Clone, Debug)]
pub(crate) struct DataProblem {
    pub line: Option<u64>,
    /// What `line` counts: lines, or in some formats rows or features.
    pub unit: &'static str,
    pub cause: String,
    pub hint: Cow<'static, str>,
}

impl DataProblem {
    /// Line 0 stands for none.
    pub fn at(line: u64, cause: impl Into<String>, hint: impl Into<Cow<'static, str>>) -> Self {
        Self { line: (line > 0).then_some(line), ..Self::of_file(cause, hint) }
    }

    pub fn of_file(cause: impl Into<String>, hint: impl Into<Cow<'static, str>>) -> Self {
        Self { line: None, unit: "line", cause: cause.into(), hint: hint.into() }
    }

    pub(super) fn damaged(format: &str, error: impl Display) -> Self {
        let error: String = error.to_string().chars().take(200).collect();
        Self::of_file(
            format!("it cannot be read as {format}: {}", error.trim_end_matches(['.', ' ', '\n'])),
            "It may be damaged or cut short. Download or save it again.",
        )
    }

    pub fn in_file(self, path: &str, make: impl FnOnce(String) -> Diagnostic) -> Diagnostic {
        let line = self.line.map_or(String::new(), |line| format!(", {} {line}", self.unit));
        make(format!("In `{path}`{line}: {}.", printable(&self.cause))).hint(printable(&self.hint))
    }
}

impl From<io::Error> for DataProblem {
    fn from(error: io::Error) -> Self {
        let hint = match error.kind() {
            io::ErrorKind::OutOfMemory => "Save only what the model needs.",
            _ => "Check that it is whole, and that nothing writes to it meanwhile.",
        };
        Self::of_file(format!("reading it failed: {error}"), hint)
    }
}

/// What was read from one data file.
#[derive(Clone, Debug)]
pub struct InputSummary {
    /// As the model has it.
    pub path: String,
    /// Its size, and then its columns and its skipped lines.
    pub facts: Vec<String>,
    /// Whether the rules of an earlier release were used, and gave other data than today's.
    pub is_misread: bool,
}

#[derive(Default)]
pub(crate) struct Notes {
    pub doubts: Vec<DataProblem>,
    facts: Vec<String>,
    /// The first runs of lines of each sort, and how many more lines there are.
    skipped: BTreeMap<&'static str, (Vec<RangeInclusive<u64>>, u64)>,
}

impl Notes {
    /// Only the first doubt with some hint is kept, so that a long file gives no flood.
    pub fn doubt(&mut self, doubt: DataProblem) {
        if self.doubts.iter().all(|earlier| earlier.hint != doubt.hint) {
            self.doubts.push(doubt);
        }
    }

    pub fn size(&mut self, size: String) {
        self.facts.insert(0, size);
    }

    pub fn fact(&mut self, fact: impl Into<String>) {
        self.facts.push(fact.into());
    }

    /// A format that has been turned into text has no separator of its own.
    pub fn separator(&mut self, name: &str) {
        let is_converted = |fact: &String| {
            ["format: xlsx", "format: Parquet", "format: NumPy"]
                .iter()
                .any(|format| fact.starts_with(format))
        };
        if !self.facts.iter().any(is_converted) {
            self.fact(format!("separator: {name}"));
        }
    }

    /// Lines of one sort come in order.
    pub fn skip(&mut self, line: u64, sort: &'static str) {
        let (runs, more) = self.skipped.entry(sort).or_default();
        if let Some(run) = runs.last_mut().filter(|run| run.end() + 1 == line) {
            *run = *run.start()..=line;
        } else if runs.len() < RUNS_SHOWN {
            runs.push(line..=line);
        } else {
            *more += 1;
        }
    }

    pub fn absorb(&mut self, other: Self) {
        other.doubts.into_iter().for_each(|doubt| self.doubt(doubt));
        self.facts.extend(other.facts);
        self.skipped.extend(other.skipped);
    }

    pub fn summary(&self, path: &str, is_misread: bool) -> InputSummary {
        let mut skipped: Vec<_> = self.skipped.iter().collect();
        skipped.sort_by_key(|(_, (runs, _))| *runs[0].start());
        let skipped = skipped.into_iter().map(|(sort, (runs, more))| {
            let plural = if runs.len() > 1 || runs[0].start() < runs[0].end() { "s" } else { "" };
            let runs = runs.iter().map(|run| match (run.start(), run.end()) {
                (first, last) if first == last => first.to_string(),
                (first, last) => format!("{first} to {last}"),
            });
            let more = if *more > 0 { format!(" and {more} more") } else { String::new() };
            format!("skipped: line{plural} {}{more} ({sort})", runs.collect::<Vec<_>>().join(", "))
        });
        let facts = self.facts.iter().map(|fact| printable(fact)).chain(skipped).collect();
        InputSummary { path: path.to_owned(), facts, is_misread }
    }
}

/// Control characters in a file would be commands to the terminal.
fn printable(text: &str) -> String {
    text.replace(['\t', '\n'], " ").replace(char::is_control, "\u{fffd}")
}

/// The start of a text that may be long.
pub(super) fn excerpt(text: &str) -> String {
    text.char_indices().nth(60).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
