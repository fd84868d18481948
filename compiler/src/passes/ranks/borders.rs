//! Works out how wide a ghost border a step needs, and how far its plans and agents go.
//!
//! Calls and reactions run on the rank where the step found the planner, and actions on that of the
//! target. A distance of none has no bound.

use std::collections::BTreeSet;

use abmc_runtime::abi::{Border, Kind, Mirroring, RegionField};

use super::needs::{Needs, bounded, changed_fields, region_field};
use super::refusals::refusal;
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{FunctionId, Model, Stage};
use crate::layout::Attribute;
use crate::passes::effects::{Effect, Effects};
use crate::passes::extents::{CARRIED, Extent};
use crate::passes::steps::Specialised;

type Distance = Option<u32>;

fn sum(first: Distance, second: Distance) -> Distance {
    Some(first? + second?)
}

fn furthest(mut distances: impl Iterator<Item = Distance>) -> Distance {
    distances.try_fold(0, |most, distance| Some(most.max(distance?)))
}

/// Where things lie, seen from where one method was called.
#[derive(Clone, Copy)]
struct Spread {
    is_of_agents: bool,
    target: Distance,
    carried: Distance,
    /// How far an action may move the planner, and any agent.
    own_move: Distance,
    any_move: Distance,
}

impl Spread {
    /// From where a stage runs. The planner's own record is always there.
    fn distance(self, stage: Stage, kind: Kind, extent: Extent) -> Distance {
        let Extent::Near { parameter, hops } = extent else { return None };
        let origin = match (stage, parameter) {
            (_, 0 | 1) if self.is_of_agents && hops.is_none() && matches!(kind, Kind::Agent(_)) => {
                Some(0)
            }
            (Stage::Action, 2) => Some(0),
            (Stage::Action, CARRIED) => sum(self.target, self.carried),
            (Stage::Action, _) | (Stage::Reaction, 2) => self.target,
            (Stage::Reaction, CARRIED) => sum(self.carried, self.any_move),
            (Stage::Reaction, _) => self.own_move,
            _ => Some(0),
        };
        sum(origin, hops.or(Some(0)))
    }
}

struct BorderFinder<'a> {
    model: &'a Model,
    effects: &'a Effects,
    writes: Vec<RegionField>,
    mirrored: BTreeSet<RegionField>,
    needs: [Needs; 2],
    range: Distance,
    counts: bool,
    /// The first place that may put an agent in another region when the step ends.
    displacement: Option<Span>,
}

pub(super) fn border(
    model: &Model,
    effects: &Effects,
    index: usize,
    step: &Specialised,
) -> Result<Border, Diagnostic> {
    let of_calls = |method: usize, select: fn(&Effect) -> Option<Extent>| {
        let owner =
            model.functions[step.methods[method].entry].owner.expect("a method has an owner");
        let extents = effects.of[step.methods[method].entry].keys().filter_map(select);
        furthest(extents.map(|extent| {
            if let Extent::Near { hops, .. } = extent {
                bounded(model, owner, hops.or(Some(0)))
            } else {
                None
            }
        }))
    };
    let target = |method| {
        of_calls(method, |effect| {
            if let Effect::Access { attribute: Attribute::Plans, extent, .. } = *effect {
                Some(extent)
            } else {
                None
            }
        })
    };
    let own_move = |method| {
        if step.plans.iter().any(|plan| plan.method == method && plan.move_site.is_some()) {
            target(method)
        } else {
            Some(0)
        }
    };
    let spread = |method: usize| Spread {
        is_of_agents: matches!(
            model.functions[step.methods[method].entry].owner,
            Some(Kind::Agent(_))
        ),
        target: target(method),
        carried: of_calls(method, |effect| {
            if let Effect::Carry(extent) = *effect { Some(extent) } else { None }
        }),
        own_move: own_move(method),
        any_move: furthest((0..step.methods.len()).map(own_move)),
    };

    let mut parts: Vec<_> = step
        .methods
        .iter()
        .enumerate()
        .map(|(index, method)| (method.entry, Stage::Call, spread(index)))
        .collect();
    for plan in &step.plans {
        parts.push((plan.action, Stage::Action, spread(plan.method)));
        parts.extend(
            plan.reactions
                .iter()
                .flatten()
                .map(|&reaction| (reaction, Stage::Reaction, spread(plan.method))),
        );
    }
    let mut finder = BorderFinder {
        model,
        effects,
        writes: changed_fields(model, effects, parts.iter().map(|(id, ..)| *id)),
        mirrored: BTreeSet::new(),
        needs: Default::default(),
        range: furthest((0..step.methods.len()).map(target)),
        counts: false,
        displacement: None,
    };
    let in_step = |error: Diagnostic| error.also(model.steps[index].span, "in this step");
    parts
        .into_iter()
        .try_for_each(|(id, stage, spread)| finder.survey(id, stage, spread, step))
        .map_err(in_step)?;
    let enters = step.plans.iter().any(|plan| plan.move_site.is_some());
    if let Some(span) = finder
        .displacement
        .or(enters.then_some(model.steps[index].span))
        .filter(|_| step.has_postponed)
    {
        let cause = "one step both begins migrations and moves or spawns agents into other regions";
        return Err(refusal(span, cause, "Begin the migrations in a step of their own."));
    }
    Ok(Border {
        mirroring: Mirroring {
            reads: finder.mirrored.into_iter().collect(),
            writes: finder.writes,
        },
        halos: finder.needs.map(Needs::into_halos),
        range: finder.range,
        counts: finder.counts,
    })
}

impl BorderFinder<'_> {
    fn survey(
        &mut self,
        id: FunctionId,
        stage: Stage,
        spread: Spread,
        step: &Specialised,
    ) -> Result<(), Diagnostic> {
        let mut effects: Vec<_> =
            self.effects.of[id].iter().map(|(&effect, &span)| (span, effect)).collect();
        effects.sort();
        for (span, effect) in effects {
            let Effect::Access { writes, kind, attribute, extent } = effect else { continue };
            let distance = bounded(self.model, kind, spread.distance(stage, kind, extent));
            let field = region_field(self.model, kind, attribute)
                .filter(|field| !self.writes.contains(field));
            match (attribute, distance, field) {
                (Attribute::Population, ..) if step.surveys.is_empty() => self.counts = true,
                (Attribute::Links(link) | Attribute::LinkFields(link), ..) if writes => {
                    let cause = format!(
                        "a step changes a `{}`, if only by a death",
                        self.model.links[link].name
                    );
                    return Err(refusal(span, &cause, "Leave that to a script, or to an `ask`."));
                }
                (Attribute::Roster(_), ..) if writes && stage != Stage::Action => {
                    self.range = furthest([self.range, distance].into_iter());
                    self.displacement = self.displacement.or((distance != Some(0)).then_some(span));
                }
                // The step's own rules keep every write with its writer.
                _ if writes => {}
                (_, Some(hops), _) => self.needs[usize::from(stage == Stage::Reaction)]
                    .add(self.model, kind, attribute, hops),
                (_, None, Some(field)) => _ = self.mirrored.insert(field),
                (_, None, None)
                    if let Some((0 | 1, link)) = extent.by_link()
                        && (stage == Stage::Call
                            || stage == Stage::Reaction
                                && step.plans.iter().all(|plan| plan.move_site.is_none()))
                        && self.needs[usize::from(stage == Stage::Reaction)]
                            .add_partners(self.model, kind, attribute, link)
                            .is_some() => {}
                (_, None, None) => {
                    let what = match (kind, attribute) {
                        (_, Attribute::Links(link) | Attribute::LinkFields(link)) => {
                            format!("any `{}`", self.model.links[link].name)
                        }
                        (Kind::Agent(agents), _)
                        | (_, Attribute::Roster(agents) | Attribute::OldRoster(agents)) => {
                            format!("any `{}`", self.model.agents[agents].0.name)
                        }
                        (_, Attribute::Field(field) | Attribute::OldField(field)) => {
                            format!("`{}`, which it changes,", self.model.fields[field].name)
                        }
                        _ => {
                            format!("the timers or guests of any `{}`", self.model.kind(kind).name)
                        }
                    };
                    let remedy = "Look only within a constant number of hops, such as `neighbors` \
                                  or `within(3)`, or at partners that never migrate. Or work it out in the script and pass it as an \
                                  argument.";
                    return Err(refusal(
                        span,
                        &format!("a step may read {what} however far off"),
                        remedy,
                    ));
                }
            }
        }
        Ok(())
    }
}
