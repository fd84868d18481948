//! Says what a step may not do, and what to write instead.

use abmc_runtime::abi::Kind;

use super::standing::Standing;
use super::survey::Survey;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::hir::{Model, Stage};
use crate::layout::Attribute;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    Write(Attribute),
    Spawn,
    Kill,
    Move,
    Migrate,
    Share,
}

#[derive(Clone, Copy)]
pub(super) struct Refusals<'a> {
    pub model: &'a Model,
    pub source: &'a Source,
}

impl Refusals<'_> {
    /// For a change of an entity that is not this stage's to make.
    pub fn trespass(
        self,
        stage: Stage,
        change: Change,
        kind: Kind,
        standing: Standing,
        span: Span,
    ) -> Diagnostic {
        if change == Change::Spawn && self.model.nowhere.map(Kind::Region) == Some(kind) {
            return Diagnostic::error(span, "An action cannot spawn an agent that has no place.")
                .hint("Spawn it in `then { … }`.");
        }
        let name = &self.model.kind(kind).name;
        let whom = match (stage, standing) {
            (Stage::Action, Standing::Planner) => "the planner".to_owned(),
            (Stage::Action, _) if matches!(kind, Kind::Region(_)) => {
                format!("a `{name}` that may be another")
            }
            _ => format!("another `{name}`"),
        };
        let deed = match (change, kind) {
            (Change::Write(attribute @ Attribute::Field(_)), _) => {
                format!("changes `{}` of {whom}", self.model.attribute_name(attribute))
            }
            (Change::Write(_), _) => format!("cancels an event of {whom}"),
            (Change::Spawn, _) => format!("spawns in {whom}"),
            (Change::Move, Kind::Region(_)) => format!("moves to {whom}"),
            (Change::Kill, _) => format!("kills {whom}"),
            (Change::Move | Change::Migrate, _) => format!("moves {whom}"),
            (Change::Share, _) => format!("changes the shares of {whom}"),
        };
        let (rule, hint) = match stage {
            Stage::Action => (
                "An action can only change its target and the agents there, or `move to` it",
                match standing {
                    Standing::Planner => "Change the planner in `then { … }`.",
                    _ if change == Change::Move && matches!(kind, Kind::Agent(_)) => {
                        "Only the planner can move, with `move to target`."
                    }
                    _ => {
                        "Give the target a name with `let`, and use that here. Another region \
                         needs a plan of its own."
                    }
                }
                .to_owned(),
            ),
            Stage::Reaction => (
                "`then` and `else` can only change `self`",
                "Change the target and its agents in the plan's action.".to_owned(),
            ),
            _ => ("A step can only change `self`", self.plan_for(change, kind, span)),
        };
        Diagnostic::error(span, format!("{rule}, but this {deed}.")).hint(hint)
    }

    fn plan_for(self, change: Change, kind: Kind, span: Span) -> String {
        let statement = self.source.text()[span.start..span.end].lines().next().unwrap_or("");
        let owner = match change {
            Change::Write(attribute) => statement
                .split_once(&format!(".{}", self.model.attribute_name(attribute)))
                .map(|(owner, _)| owner),
            _ => statement.strip_prefix("kill ").map(str::trim),
        };
        let plan = match (owner.filter(|owner| !owner.contains(['=', '('])), kind) {
            (Some(owner), Kind::Region(_)) => {
                format!("plan at {owner} when true {{ {statement} }}")
            }
            (Some(owner), Kind::Agent(kind)) if self.model.is_placeless(kind) => {
                format!("plan at {owner} when {owner}.alive {{ {statement} }}")
            }
            (Some(owner), Kind::Agent(_)) => {
                format!("plan at {owner}.here when {owner}.alive {{ {statement} }}")
            }
            (None, _) => "plan at target when condition { … }".to_owned(),
        };
        format!("Others may want the same at once, so make the change in a plan: `{plan}`.")
    }

    pub fn aggregate_of_link(self, link: usize, span: Span) -> Diagnostic {
        let name = &self.model.links[link].name;
        Diagnostic::error(
            span,
            format!("A step cannot change a list, or a whole array or struct, in a `{name}`."),
        )
        .hint("Both ends may want to at once. Assign single values, or use `ask`.")
    }

    pub fn foreign_plan(self, span: Span) -> Diagnostic {
        Diagnostic::error(
            span,
            "This plan would be made for another than the one whose step it is.",
        )
        .hint("Call this method only on `self`.")
    }

    /// What the parts of one step may not do together.
    pub fn conflicts(self, survey: &Survey, step: usize) -> Vec<Diagnostic> {
        let model = self.model;
        let mut errors = Vec::new();
        let in_step =
            |error: Diagnostic| error.also(model.steps[step].span, "both are in this step");
        let mut touched = survey.killed_by_actions.clone();
        for (&(stage, kind, attribute), methods) in &survey.writes {
            let mut spans = methods.values().copied();
            match (stage, kind, attribute, spans.next(), spans.next()) {
                (Stage::Call, _, Attribute::Field(field), Some(first), Some(second)) => {
                    let error = Diagnostic::error(
                        second,
                        format!("Two methods of one step change `{}`.", model.fields[field].name),
                    );
                    errors.push(
                        in_step(error.also(first, "the other changes it here"))
                            .hint("Run them in two steps, one after the other, or merge them."),
                    );
                }
                (Stage::Action, Kind::Agent(kind), _, Some(span), _) => {
                    _ = touched.insert(kind, span)
                }
                _ => {}
            }
        }
        for (kind, span, moved) in touched
            .into_iter()
            .filter_map(|(kind, span)| Some((kind, span, *survey.moved.get(&kind)?)))
        {
            let error = Diagnostic::error(
                span,
                format!(
                    "An action cannot change or kill a `{}` in a step that also moves them.",
                    model.agents[kind].0.name
                ),
            );
            errors.push(
                in_step(error.also(moved, "one moves here"))
                    .hint("It would be in two places at once. Move them in a step of their own."),
            );
        }
        for (&regions, &span) in &survey.vacancies {
            let mut written = survey.writes.keys().filter(|key| key.1 == Kind::Region(regions));
            if written.any(|key| matches!(key, (Stage::Action, _, Attribute::Roster(_)))) {
                let error = Diagnostic::error(
                    span,
                    "`random_empty` cannot be used while this step's actions fill or empty \
                     regions.",
                );
                errors.push(error.hint("Draw the region before the plan, with `let`."));
            }
        }
        errors
    }
}
