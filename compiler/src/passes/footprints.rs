//! Gives each turn a footprint: all that it may touch, as distances from `self` and its arguments.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{Anchor, Footprint, Kind, Shape, TURN_ARGUMENTS};
use abmc_runtime::space::Topology;

use super::effects::{Effect, Effects};
use super::extents::Extent;
use super::movement::{Drift, Movement};
use super::parts::{Part, PartBits};
use crate::diagnostic::{Source, Span};
use crate::hir::{FunctionId, Model, Type, parts_of};
use crate::ir::Module;
use crate::layout::Attribute;

/// Why a turn has no footprint.
#[derive(Clone, Copy)]
pub(crate) struct Unbounded {
    pub span: Span,
    pub(super) cause: Cause,
}

#[derive(Clone, Copy)]
pub(super) enum Cause {
    FarMove,
    RepeatedMove,
    MovesAnother,
    LargeArguments,
    /// It may touch this part anywhere, and changes it somewhere.
    Far(Part),
    /// It counts, lists or draws from all of a kind of agent or link that it changes.
    Survey(Part),
}

impl Unbounded {
    /// What the line does, as the end of a sentence about the method; and what would bound it.
    pub fn explain(self, model: &Model, source: &Source) -> (String, &'static str) {
        const STAY_NEAR: &str = "choose among `neighbors` or `within(k)`, with a constant `k` or \
                                 `min(k, 5)`, and not from a `var` list";
        let (deed, advice) = match self.cause {
            Cause::FarMove => ("may move any distance".to_owned(), STAY_NEAR),
            Cause::RepeatedMove => {
                ("may move again and again".to_owned(), "move once, to where the walk would end")
            }
            Cause::MovesAnother => ("moves another agent".to_owned(), "let each agent move itself"),
            Cause::LargeArguments => (
                format!("takes a list, or more than {TURN_ARGUMENTS} bytes of arguments"),
                "put those in a global",
            ),
            Cause::Survey(Part::Presence(kind)) => (
                format!(
                    "depends on every `{}`, and the method adds, moves or removes some",
                    model.agents[kind].0.name
                ),
                "look only at `neighbors` or `within(k)`, or work the value out before the `ask`",
            ),
            Cause::Far(Part::Global(global)) => (
                format!(
                    "uses the global `{}`, which the method assigns",
                    model.globals[global].name
                ),
                "add to a counter instead, or work the value out after the `ask`",
            ),
            Cause::Far(Part::Presence(kind)) => (
                format!(
                    "may reach any `{}`, and the method adds, moves or removes some",
                    model.agents[kind].0.name
                ),
                STAY_NEAR,
            ),
            Cause::Far(Part::Attribute(_, Attribute::Guests(_) | Attribute::Shares)) => (
                "may begin, end or look at a share with any region".to_owned(),
                "leave the shares to events or to another `ask`",
            ),
            Cause::Far(Part::Attribute(_, Attribute::Links(link)))
            | Cause::Survey(Part::Attribute(_, Attribute::Links(link))) => (
                format!(
                    "may touch any `{}`, and the method adds or removes some, if only by a death",
                    model.links[link].name
                ),
                "use a `step`, or leave that to an `ask` of its own",
            ),
            Cause::Far(Part::Attribute(kind, attribute)) => (
                format!(
                    "may reach `{}` of any `{}`, and the method changes that field",
                    model.attribute_name(attribute),
                    model.kind(kind).name
                ),
                "stay within `neighbors` or `within(k)` with a constant `k`, pass the partner as an argument of the `ask`, keep a total in a counter, or use a `step`",
            ),
            Cause::Far(Part::Counter(_)) => unreachable!("additions to a counter commute"),
            Cause::Survey(_) => unreachable!("only agents and links are surveyed"),
        };
        (format!("line {} {deed}", source.line_of(self.span.start)), advice)
    }
}

pub(crate) struct Footprints {
    /// For each turn.
    pub of: Vec<Result<Footprint, Unbounded>>,
    pub(super) bits: PartBits,
}

/// What all the turns of a model do, which decides what one has to claim.
struct TurnFacts<'a> {
    model: &'a Model,
    effects: &'a Effects,
    written: BTreeSet<Part>,
    /// Parts that some turn touches in an agent other than its own.
    shared: BTreeSet<Part>,
    mobile: BTreeSet<Kind>,
    bits: PartBits,
}

/// An agent's `self` is its id and its slot, so the second parameter is the one that counts.
const OWN_SLOT: Extent = Extent::Near { parameter: 1, hops: None };

impl Footprints {
    pub fn analyse(model: &Model, module: &Module, effects: &Effects) -> Self {
        let movements: Vec<_> = model
            .turns
            .iter()
            .map(|turn| Movement { model, module, effects }.of(turn.method))
            .collect();
        let mut facts = TurnFacts {
            model,
            effects,
            written: BTreeSet::new(),
            shared: BTreeSet::new(),
            mobile: BTreeSet::new(),
            bits: PartBits::default(),
        };
        for (turn, movement) in model.turns.iter().zip(&movements) {
            let owner = model.functions[turn.method].owner;
            facts
                .mobile
                .extend(owner.filter(|_| matches!(movement, Ok(Drift { total: Some(_), .. }))));
            for (effect, (part, writes)) in effects.of[turn.method]
                .keys()
                .filter_map(|&effect| Some((effect, Part::of(effect)?)))
            {
                facts.written.extend(writes.then_some(part));
                let is_own = matches!(effect, Effect::Access { kind: kind @ Kind::Agent(_), extent: OWN_SLOT, .. } if Some(kind) == owner);
                facts.shared.extend((!is_own || matches!(part, Part::Presence(_))).then_some(part));
            }
        }
        let of = model
            .turns
            .iter()
            .zip(movements)
            .map(|(turn, movement)| facts.footprint(turn.method, &movement?))
            .collect();
        Self { of, bits: facts.bits }
    }

    /// One that bounds each turn of a joint ask, if they all lie around `self` in one kind of region.
    pub fn of_joint_ask(&self, turns: &[usize], model: &Model) -> Option<Footprint> {
        let mut whole = Footprint::default();
        for &turn in turns {
            let part = self.of[turn].as_ref().ok().filter(|part| part.is_around_self())?;
            whole.anchors.extend(&part.anchors);
            whole.reads |= part.reads;
            whole.writes |= part.writes;
            whole.far_reads |= part.far_reads;
            whole.listed_by |= part.listed_by;
            whole.is_mobile |= part.is_mobile;
            whole.reports |= part.reports;
        }
        let wider = |a: Anchor, b: Anchor| Anchor {
            radius: a.radius.max(b.radius),
            write_radius: a.write_radius.max(b.write_radius),
            ..a
        };
        whole.anchors = whole.anchors.into_iter().reduce(wider).into_iter().collect();
        (whole.far_reads & whole.writes == 0 && model.have_one_host(turns)).then_some(whole)
    }

    /// What `ask` does with a method, as a sentence about it.
    pub fn describe(&self, turn: usize, model: &Model, source: &Source) -> String {
        let method = &model.functions[model.turns[turn].method];
        let footprint = match &self.of[turn] {
            Ok(footprint) => footprint,
            Err(unbounded) => {
                let (cause, _) = unbounded.explain(model, source);
                return format!("`{}` has no proved radius, as {cause}", method.name);
            }
        };
        let Shape::Struct(arguments) = model.shape_of_variables(&method.parameters) else {
            unreachable!("arguments are a struct")
        };
        let describe = |anchor: &Anchor| {
            let argument =
                arguments.members.iter().rfind(|member| Some(member.offset) == anchor.argument);
            let name = argument.map_or("self", |member| &member.name);
            let verb = if anchor.write_radius.is_some() { "writes" } else { "reads" };
            match anchor.write_radius {
                _ if let Some(link) = anchor.link => {
                    format!("{verb} the partners of {name} by `{}`", model.links[link].name)
                }
                Some(radius) if radius == anchor.radius => {
                    format!("writes within {radius} of {name}")
                }
                Some(radius) => {
                    format!("writes within {radius} and reads within {} of {name}", anchor.radius)
                }
                None => format!("reads within {} of {name}", anchor.radius),
            }
        };
        let anchors: Vec<_> = footprint.anchors.iter().map(describe).collect();
        format!(
            "`{}` can run in parallel: it {}",
            method.name,
            if anchors.is_empty() { "claims no region".to_owned() } else { anchors.join(", and ") }
        )
    }
}

impl TurnFacts<'_> {
    fn footprint(&mut self, method: FunctionId, drift: &Drift) -> Result<Footprint, Unbounded> {
        let model = self.model;
        let function = &self.model.functions[method];
        let owner = function.owner.expect("a method has an owner");
        let arguments = model.shape_of_variables(&function.parameters);
        if arguments.has_lists() || arguments.size() > TURN_ARGUMENTS {
            return Err(Unbounded { span: function.span, cause: Cause::LargeArguments });
        }
        let mut effects: Vec<_> =
            self.effects.of[method].iter().map(|(&effect, &span)| (span, effect)).collect();
        if let Kind::Agent(_) = owner {
            // The runtime looks at whether it lives.
            effects.push((
                function.span,
                Effect::Access {
                    writes: false,
                    kind: owner,
                    attribute: Attribute::Id,
                    extent: OWN_SLOT,
                },
            ));
        }
        effects.sort();
        let own_writes: BTreeSet<_> = effects
            .iter()
            .filter_map(|(_, effect)| Part::of(*effect))
            .filter_map(|(part, writes)| writes.then_some(part))
            .collect();

        let mut footprint =
            Footprint { is_mobile: self.mobile.contains(&owner), ..Footprint::default() };
        let mut anchors = BTreeMap::new();
        let mut claim = |anchor: Anchor| {
            let known = anchors.entry((anchor.argument, anchor.link)).or_insert(anchor);
            known.radius = known.radius.max(anchor.radius);
            known.write_radius = known.write_radius.max(anchor.write_radius);
        };
        for (span, effect) in effects {
            let uses_send_count = matches!(
                effect,
                Effect::Send(_)
                    | Effect::Access {
                        writes: true,
                        attribute: Attribute::Host | Attribute::Shares,
                        ..
                    }
            );
            footprint.reports |= uses_send_count || effect == Effect::Output;
            if uses_send_count {
                claim(Anchor {
                    kind: owner,
                    argument: None,
                    link: None,
                    radius: 0,
                    write_radius: Some(0),
                });
            }
            let Some((part, writes)) = Part::of(effect) else { continue };
            let bit = self.bits.assign(part);
            *(if writes { &mut footprint.writes } else { &mut footprint.reads }) |= bit;
            if matches!(part, Part::Counter(_))
                || !self.written.contains(&part)
                || !self.shared.contains(&part)
            {
                continue;
            }
            match self.anchor_of(method, effect, drift.before.get(&effect).copied().unwrap_or(0)) {
                Some(anchor) => claim(anchor),
                None if !own_writes.contains(&part) => footprint.far_reads |= bit,
                None => return Err(Unbounded { span, cause: Cause::Far(part) }),
            }
        }
        footprint.anchors = anchors.into_values().collect();
        if let Kind::Agent(kind) = owner {
            footprint.listed_by = self.bits.assign(Part::Presence(kind));
        }
        Ok(footprint)
    }

    /// Where an effect lies, if that is known when the task is created.
    fn anchor_of(&self, method: FunctionId, effect: Effect, drift: u32) -> Option<Anchor> {
        let Effect::Access { writes, extent, .. } = effect else { return None };
        let is_mobile =
            |link: usize| self.model.links[link].ends.iter().any(|end| self.mobile.contains(end));
        let (parameter, hops, link) = match extent {
            Extent::Near { parameter, hops } => (parameter, hops, None),
            Extent::Partner { parameter, link } if !is_mobile(link) => {
                (parameter, None, Some(link))
            }
            _ => return None,
        };
        let function = &self.model.functions[method];
        let Shape::Struct(arguments) = self.model.shape_of_variables(&function.parameters) else {
            unreachable!("arguments are a struct")
        };
        let this = Type::Entity(function.owner?);
        let declared = function
            .parameters
            .iter()
            .zip(&arguments.members)
            .map(|(parameter, member)| (&parameter.ty, Some(member.offset)));
        let mut each_register = [(&this, None)]
            .into_iter()
            .chain(declared)
            .flat_map(|found| vec![found; parts_of(found.0).len()]);
        let (&Type::Entity(kind), argument) = each_register.nth(parameter)? else { return None };
        let radius = hops.unwrap_or(0).saturating_add(if argument.is_none() { drift } else { 0 });
        let regions = match kind {
            Kind::Agent(_) if argument.is_some() && self.mobile.contains(&kind) => return None,
            Kind::Agent(kind) => self.model.host_of(kind),
            Kind::Region(kind) => kind,
        };
        let is_everywhere =
            radius > 0 && matches!(self.model.topology(regions), Topology::Complete(_));
        (!is_everywhere).then_some(Anchor {
            kind,
            argument,
            link,
            radius,
            write_radius: writes.then_some(radius),
        })
    }
}
