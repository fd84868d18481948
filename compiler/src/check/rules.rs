//! Enforces what each sort of code may do, through however many calls.

use std::collections::BTreeSet;

use super::Checker;
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{FunctionId, Role, Use};

impl Checker<'_> {
    pub(super) fn enforce_rules(&mut self) {
        let with_role = |roles: &[Role]| -> Vec<_> {
            (0..self.model.functions.len())
                .filter(|&id| roles.contains(&self.model.functions[id].role))
                .collect()
        };
        let (concurrent, mut observers) =
            (with_role(&[Role::Handler, Role::RegionSetUp]), with_role(&[Role::Record]));
        observers.extend(&self.drawings);
        let turns = with_role(&[Role::Turn]);
        self.forbid(&[&concurrent[..], &turns].concat(), |_, found| {
            (found == Use::Ask).then(|| {
                (
                    "Only a script can `ask`.".to_owned(),
                    "Elsewhere, call the method: `for one in shuffled(collection) { one.act() }`.",
                )
            })
        });
        self.forbid(&turns, |checker, found| match found {
            Use::ReadCounter(counter) | Use::AssignCounter(counter) => Some((
                format!(
                    "A turn can only add to the counter `{}`, or subtract from it.",
                    checker.model.counters[counter].name
                ),
                "Scripts and records read counters. A `global` can be read and assigned in a turn.",
            )),
            _ => None,
        });

        self.forbid(&concurrent, |checker, found| match found {
            Use::ReadCounter(counter) => Some((
                format!("The counter `{}` can only be read in a script or record.", checker.model.counters[counter].name),
                "Events run in parallel, so its total is only known between them. A script can copy it to a `global`.",
            )),
            Use::AssignCounter(counter) => Some((
                format!("The counter `{}` can only be assigned in a script.", checker.model.counters[counter].name),
                "Elsewhere, use `+=` or `-=`.",
            )),
            Use::WriteGlobal(global) => Some((
                format!("The global `{}` can only be changed in a script or turn.", checker.model.globals[global].name),
                "Add to a `counter` instead, or keep the value in a field of a region.",
            )),
            _ => None,
        });
        self.forbid(&observers, |_, found| match found {
            Use::Call(_) | Use::WriteLocal(_) | Use::ReadCounter(_) | Use::Kill(_) => None,
            _ => Some((
                "A record or drawing cannot change the model.".to_owned(),
                "Make the change in a script.",
            )),
        });
    }

    /// Reports each use that `objection` dislikes, in the roots and in all that they call.
    fn forbid(
        &mut self,
        roots: &[FunctionId],
        objection: impl Fn(&Self, Use) -> Option<(String, &'static str)>,
    ) {
        let mut seen: BTreeSet<_> = roots.iter().copied().collect();
        let mut waiting: Vec<(FunctionId, Option<(FunctionId, Span)>)> =
            roots.iter().map(|&root| (root, None)).collect();
        while let Some((function, entry)) = waiting.pop() {
            for (found, span) in self.model.functions[function].uses.clone() {
                if let Use::Call(callee) = found
                    && seen.insert(callee)
                {
                    waiting.push((callee, entry.or(Some((function, span)))));
                }
                let Some((message, hint)) = objection(self, found) else { continue };
                let error = Diagnostic::error(span, message).hint(hint);
                self.report(match entry {
                    Some((root, call)) => error.also(
                        call,
                        format!("`{}` gets there from here", self.model.functions[root].name),
                    ),
                    None => error,
                });
            }
        }
    }
}
