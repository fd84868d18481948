//! Enforces what each sort of code may do, through however many calls.

use std::collections::BTreeSet;

use super::Checker;
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{FunctionId, Role, Stage, Use};

impl Checker<'_> {
    pub(super) fn enforce_rules(&mut self) {
        let with_role = |roles: &[Role]| -> Vec<_> {
            (0..self.model.functions.len())
                .filter(|&id| roles.contains(&self.model.functions[id].role))
                .collect()
        };
        let concurrent = with_role(&[Role::Handler, Role::RegionSetUp]);
        let observers = with_role(&[Role::Record, Role::Drawing]);
        let turns = with_role(&[Role::Turn]);
        let scripts = with_role(&[Role::Script]);
        let calls = with_role(&[Role::Stage(Stage::Call)]);
        let plans = with_role(&[Role::Stage(Stage::Action), Role::Stage(Stage::Reaction)]);
        let steps = [&calls[..], &plans].concat();
        self.forbid(&[&concurrent[..], &turns, &steps].concat(), |_, found| match found {
            Use::Ask => Some((
                "Only a script can `ask`.".to_owned(),
                "Elsewhere, call the method: `for one in shuffled(collection) { one.act() }`.",
            )),
            Use::Step => Some((
                "Only a script can `step`.".to_owned(),
                "Write `every 1 { step Kind.method() }`.",
            )),
            _ => None,
        });
        self.forbid(&[&concurrent[..], &turns, &scripts].concat(), |_, found| {
            matches!(found, Use::Plan(_)).then(|| {
                (
                    "Only a method that a `step` runs can plan.".to_owned(),
                    "Events, turns and scripts run one at a time, so there an `if` does the same.",
                )
            })
        });
        self.forbid(&plans, |_, found| {
            matches!(found, Use::Plan(_)).then(|| {
                (
                    "A plan cannot make another.".to_owned(),
                    "Make both in the method, or note the wish in a field for the next step.",
                )
            })
        });
        for (roots, what) in [(&turns, "turn"), (&steps, "step")] {
            self.forbid(roots, |checker, found| match found {
                Use::ReadCounter(counter) | Use::AssignCounter(counter) => Some((
                    format!(
                        "A {what} can only add to the counter `{}`, or subtract from it.",
                        checker.counter_name(counter)
                    ),
                    if what == "turn" {
                        "Scripts and records read counters. A `global` can be read and assigned in \
                         a turn."
                    } else {
                        "Scripts and records read counters. A script can pass the total as an \
                         argument."
                    },
                )),
                _ => None,
            });
        }
        self.forbid(&[&concurrent[..], &steps].concat(), |checker, found| match found {
            Use::WriteGlobal(global) => Some((
                format!(
                    "The global `{}` can only be changed in a script or turn.",
                    checker.model.globals[global].name
                ),
                "Add to a `counter` instead, or keep the value in a field of a region.",
            )),
            _ => None,
        });
        self.forbid(&concurrent, |checker, found| match found {
            Use::ReadCounter(counter) => Some((
                format!(
                    "The counter `{}` can only be read in a script or record.",
                    checker.counter_name(counter)
                ),
                "Events run in parallel, so its total is only known between them. A script can \
                 copy it to a `global`.",
            )),
            Use::AssignCounter(counter) => Some((
                format!(
                    "The counter `{}` can only be assigned in a script.",
                    checker.counter_name(counter)
                ),
                "Elsewhere, use `+=` or `-=`.",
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

    /// Reports each use that `objection` dislikes, in the roots and in all that they call short of
    /// a step.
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
                    && !matches!(self.model.functions[callee].role, Role::Stage(_))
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
