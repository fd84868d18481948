//! Errors and warnings, and the places in the source that they point at.

use std::fmt;
use std::ops::Range;

use miette::{LabeledSpan, Severity, SourceCode};

pub(crate) use crate::source::Source;

/// A range of bytes in the source.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    /// Its first byte.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
}

impl Span {
    pub(crate) fn of_byte(start: usize) -> Self {
        Self { start, end: start + 1 }
    }

    pub(crate) fn empty_at(start: usize) -> Self {
        Self { start, end: start }
    }

    pub(crate) fn to(self, other: Self) -> Self {
        Self { start: self.start, end: other.end }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start..self.end
    }

    pub(crate) fn holds(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}..{}", self.start, self.end)
    }
}

/// An error or warning about a model, its input or its run.
///
/// It implements [`miette::Diagnostic`], which shows it beside the source.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    is_warning: bool,
    is_out_of_memory: bool,
    is_of_unread_file: bool,
    message: String,
    hint: Option<String>,
    /// The first is the place of the problem itself.
    labels: Vec<(Span, Option<String>)>,
    source: Option<Source>,
    /// Each is a way to do what the hint says: what to replace, and with what.
    fixes: Vec<(Span, String)>,
    unknown: Option<UnknownName>,
}

/// A name that stands for nothing, and those that could stand in its place.
#[derive(Clone, Debug)]
pub(crate) struct UnknownName {
    pub written: String,
    pub choices: Vec<String>,
    /// What they are parts of.
    pub owner: Option<String>,
}

/// Excerpts of lines longer than this would flood the terminal.
const LONGEST_EXCERPT: usize = 400;

impl Diagnostic {
    pub(crate) fn error(span: Span, message: impl Into<String>) -> Self {
        let mut diagnostic = Self::without_place(message);
        diagnostic.0.labels.push((span, None));
        diagnostic
    }

    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::error(span, message).into_warning()
    }

    /// An error that has no place in a model.
    #[doc(hidden)]
    pub fn plain(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::without_place(message).hint(hint)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn into_warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    pub(crate) fn without_place(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub(crate) fn out_of_memory() -> Self {
        let mut error = Self::without_place("The system refuses the memory to compile this model.");
        error.0.is_out_of_memory = true;
        error.hint("Raise `ulimit -v` or `ulimit -d`, or use fewer threads.")
    }

    pub(crate) fn of_unread_file(mut self) -> Self {
        self.0.is_of_unread_file = true;
        self
    }

    /// Whether it says that a data file could not be opened.
    #[doc(hidden)]
    pub fn is_of_unread_file(&self) -> bool {
        self.0.is_of_unread_file
    }

    /// It replaces any earlier hint, with its fixes.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self.0.fixes.clear();
        self
    }

    /// Says how an editor can follow the hint.
    pub(crate) fn fix(mut self, span: Span, replacement: impl Into<String>) -> Self {
        self.0.fixes.push((span, replacement.into()));
        self
    }

    /// Says what the unknown name was looked for in.
    pub(crate) fn within(mut self, owner: &str) -> Self {
        self.0.unknown.iter_mut().for_each(|unknown| unknown.owner = Some(owner.to_owned()));
        self
    }

    /// Hints at the candidate that `written` is probably a misspelling of, if there is one.
    pub(crate) fn suggest<'a>(
        self,
        written: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let span = self.span();
        self.suggest_at(span, written, candidates)
    }

    pub(crate) fn suggest_at<'a>(
        mut self,
        span: Span,
        written: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let candidates: Vec<_> = candidates.into_iter().collect();
        let choices = candidates.iter().map(|&name| name.to_owned()).collect();
        self.0.unknown = Some(UnknownName { written: written.to_owned(), choices, owner: None });
        match closest(written, candidates) {
            Some(name) => self.hint(format!("Did you mean `{name}`?")).fix(span, name),
            None => self,
        }
    }

    pub(crate) fn unknown_name(&self) -> Option<&UnknownName> {
        self.0.unknown.as_ref()
    }

    /// The ways to follow its hint: what to replace, and with what.
    #[doc(hidden)]
    pub fn fixes(&self) -> &[(Span, String)] {
        &self.0.fixes
    }

    /// The place of the problem, and then those that explain it.
    #[doc(hidden)]
    pub fn places(&self) -> &[(Span, Option<String>)] {
        &self.0.labels
    }

    /// Points at a second place that explains the first.
    pub(crate) fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.labels.push((span, Some(label.into())));
        self
    }

    pub(crate) fn span(&self) -> Span {
        self.0.labels.first().map_or(Span::default(), |(span, _)| *span)
    }

    pub(crate) fn in_source(mut self, source: &Source) -> Self {
        let start = self.span().start;
        if !self.0.labels.is_empty() && source.line_at(start).len() > LONGEST_EXCERPT {
            self.0.message = format!(
                "{}:{}: {}",
                source.file_at(start).name,
                source.line_of(start),
                self.0.message
            );
            self.0.labels.clear();
        }
        // A label covers one line at most, however long the thing that it points at.
        for (span, _) in &mut self.0.labels {
            let rest = &source.text()[span.start..span.end];
            span.end = span.start + rest.lines().next().map_or(0, |line| line.trim_end().len());
        }
        self.0.source = Some(source.clone());
        self
    }

    /// Whether the same model might compile with more memory.
    #[doc(hidden)]
    pub fn is_out_of_memory(&self) -> bool {
        self.0.is_out_of_memory
    }

    /// Whether the model can run all the same.
    pub fn is_warning(&self) -> bool {
        self.0.is_warning
    }
}

pub(crate) fn closest<'a>(
    written: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let lower = written.to_lowercase();
    let tolerance = (written.chars().count() + 1) / 3;
    let near = candidates
        .into_iter()
        .filter(|name| *name != written && name.len().abs_diff(written.len()) < 8);
    let scored = near.map(|name| (strsim::osa_distance(&lower, &name.to_lowercase()), name));
    scored.filter(|(distance, _)| *distance <= tolerance).min().map(|(_, name)| name)
}

/// Joins names as in "`a`, `b` or `c`".
pub(crate) fn listing<T: fmt::Display>(
    names: impl IntoIterator<Item = T>,
    conjunction: &str,
) -> String {
    let mut names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} {conjunction} {last}", names.join(", ")) }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Diagnostic {}

impl miette::Diagnostic for Diagnostic {
    fn severity(&self) -> Option<Severity> {
        Some(if self.0.is_warning { Severity::Warning } else { Severity::Error })
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.hint.as_ref().map(|hint| Box::new(hint) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.0.source.as_ref().map(|source| source as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let labels = self.0.labels.iter().enumerate().map(|(index, (span, label))| {
            let make = if index == 0 {
                LabeledSpan::new_primary_with_span
            } else {
                LabeledSpan::new_with_span
            };
            make(label.clone(), span.start..span.end)
        });
        (!self.0.labels.is_empty()).then(|| Box::new(labels) as _)
    }
}
