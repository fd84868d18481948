//! Keeps quiet about what is only wrong because the parser had to skip some code.

use std::collections::BTreeSet;

use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::lines::words;

impl Checker<'_> {
    /// For a check that needs all of some code.
    pub(super) fn require_whole(&self, code: Span) -> Checked<()> {
        let has_gap = self.syntax.skipped.iter().any(|&gap| code.holds(gap));
        if has_gap { Err(Reported) } else { Ok(()) }
    }

    pub(super) fn drop_cascades(&mut self) {
        let syntax = self.syntax;
        let lost: BTreeSet<_> =
            syntax.skipped.iter().flat_map(|gap| words(&self.source.text()[gap.range()])).collect();
        let mut found = self.diagnostics.split_off(syntax.errors.len());
        let follows = |problem: &Diagnostic| match problem.unknown_name() {
            Some(unknown) => syntax.lacks_module || lost.contains(unknown.written.as_str()),
            None => self.require_whole(problem.span()).is_err(),
        };
        found.retain(|problem| !follows(problem));
        self.diagnostics.extend(found);
    }
}
