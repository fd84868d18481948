//! Works out what each function may read and write, and how far from where it runs.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{Kind, Service};

use crate::diagnostic::{Source, Span};
use crate::hir::{FieldId, FunctionId, HandlerId, Model};
use crate::ir::{
    Base, Function, Instruction, Module, Operand, Operation, Statement, each_instruction,
};
use crate::layout::Attribute;

/// Distances beyond this count as unbounded, which also ends the analysis of a walk in a loop.
const FURTHEST: u32 = 16;

/// Where an entity may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Extent {
    /// It is the function's parameter with this index, or with `hops` within as many of it.
    Near {
        parameter: usize,
        hops: Option<u32>,
    },
    Anywhere,
}

impl Extent {
    fn further(self, more: Option<u32>) -> Self {
        match (self, more) {
            (Self::Near { parameter, hops }, Some(more))
                if more <= FURTHEST - hops.unwrap_or(0) =>
            {
                Self::Near { parameter, hops: Some(hops.unwrap_or(0) + more) }
            }
            _ => Self::Anywhere,
        }
    }

    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Near { parameter: a, .. }, Self::Near { parameter: b, .. }) if a == b => {
                self.max(other)
            }
            _ => Self::Anywhere,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    Access { writes: bool, kind: Kind, attribute: Attribute, extent: Extent },
    Global { writes: bool, global: usize },
    Count(usize),
    Send(HandlerId),
}

pub(crate) struct Effects {
    /// For each function, its effects and its callees', with the first place that causes each.
    pub of: Vec<BTreeMap<Effect, Span>>,
    /// Fields that some event may write. The others are constant while events run.
    pub changed_by_events: BTreeSet<FieldId>,
}

impl Effects {
    pub fn analyse(model: &Model, module: &Module) -> Self {
        let extents: Vec<_> = module.functions.iter().map(extents_of).collect();
        let mut of = vec![BTreeMap::new(); module.functions.len()];
        let mut callers = vec![BTreeSet::new(); module.functions.len()];
        let mut waiting: BTreeSet<FunctionId> = (0..module.functions.len()).collect();
        while let Some(id) = waiting.pop_first() {
            let mut effects = BTreeMap::new();
            each_instruction(&module.functions[id].body, &mut |statement| {
                if let Instruction::Call { function, .. } = statement.instruction {
                    callers[function].insert(id);
                }
                for (effect, span) in effects_of(statement, model, &extents[id], &of) {
                    effects.entry(effect).or_insert(span);
                }
            });
            if effects.len() > of[id].len() {
                waiting.extend(&callers[id]);
                of[id] = effects;
            }
        }
        let in_events = model
            .handlers
            .iter()
            .filter_map(|handler| handler.function)
            .flat_map(|function| of[function].keys());
        let written = in_events.filter_map(|effect| match *effect {
            Effect::Access { writes: true, attribute: Attribute::Field(field), .. } => Some(field),
            _ => None,
        });
        Self { changed_by_events: written.collect(), of }
    }

    /// Whether touching this attribute needs no care while events run.
    pub fn is_constant(&self, kind: Kind, attribute: Attribute) -> bool {
        // An agent's fields also change hands when its slot is reused.
        matches!((kind, attribute), (Kind::Region(_), Attribute::Field(field)) if !self.changed_by_events.contains(&field))
    }

    /// The first place at which a function may touch changing state outside its own region.
    pub fn first_reach(&self, id: FunctionId, function: &Function) -> Option<Span> {
        let this =
            function.parameters.iter().position(|&parameter| Some(parameter) == function.this);
        let reaches = self.of[id].iter().filter(|(effect, _)| match **effect {
            Effect::Access { kind, attribute, extent, .. } => {
                let is_home = matches!(extent, Extent::Near { parameter, hops: None | Some(0) } if Some(parameter) == this);
                !is_home && !self.is_constant(kind, attribute)
            }
            _ => false,
        });
        reaches.map(|(_, span)| *span).min()
    }

    pub fn describe(
        &self,
        id: FunctionId,
        model: &Model,
        function: &Function,
        source: &Source,
    ) -> String {
        let verb = |writes| if writes { "writes" } else { "reads " };
        let mut lines = vec![model.functions[id].name.clone()];
        for (effect, span) in &self.of[id] {
            let text = match *effect {
                Effect::Access { writes, kind, attribute, extent } => {
                    let constant = if self.is_constant(kind, attribute) {
                        ", constant during events"
                    } else {
                        ""
                    };
                    let (owner, name) = (&model.kind(kind).name, model.attribute_name(attribute));
                    format!(
                        "{} {owner}.{name} {}{constant}",
                        verb(writes),
                        describe_extent(extent, function)
                    )
                }
                Effect::Global { writes, global } => {
                    format!("{} global {}", verb(writes), model.globals[global].name)
                }
                Effect::Count(counter) => format!("counts {}", model.counters[counter].name),
                Effect::Send(handler) => format!(
                    "sends  {}.{}",
                    model.kind(model.handlers[handler].kind).name,
                    model.handlers[handler].name
                ),
            };
            lines.push(format!("  {text} (line {})", source.line_of(span.start)));
        }
        if function.this.is_some() {
            lines.push(match self.first_reach(id, function) {
                Some(span) => format!(
                    "  may reach into other regions, first at line {}",
                    source.line_of(span.start)
                ),
                None => "  stays within its own region".to_owned(),
            });
        }
        lines.join("\n") + "\n"
    }
}

fn describe_extent(extent: Extent, function: &Function) -> String {
    let Extent::Near { parameter, hops } = extent else { return "anywhere".to_owned() };
    let name = function.registers[function.parameters[parameter].0]
        .name
        .as_deref()
        .unwrap_or("an argument");
    match hops {
        None => format!("of {name}"),
        Some(0) => format!("in the region of {name}"),
        Some(hops) => format!("within {hops} of {name}"),
    }
}

fn extent_of(operand: Operand, extents: &[Option<Extent>]) -> Option<Extent> {
    match operand {
        Operand::Register(register) => extents[register.0],
        Operand::Unset => None,
        _ => Some(Extent::Anywhere),
    }
}

/// For each register, where the entity in it may be, over all its assignments.
fn extents_of(function: &Function) -> Vec<Option<Extent>> {
    let mut extents = vec![None; function.registers.len()];
    for (parameter, register) in function.parameters.iter().enumerate() {
        extents[register.0] = Some(Extent::Near { parameter, hops: None });
    }
    loop {
        let mut has_changed = false;
        each_instruction(&function.body, &mut |Statement { instruction, .. }| {
            let extent = match *instruction {
                Instruction::Let(_, Operation::Copy(value)) => extent_of(value, &extents),
                Instruction::Let(_, Operation::Near { origin, hops, .. }) => {
                    extent_of(origin, &extents).map(|extent| extent.further(hops))
                }
                _ => Some(Extent::Anywhere),
            };
            for register in instruction.assigns() {
                let joined = extents[register.0].into_iter().chain(extent).reduce(Extent::join);
                has_changed |= std::mem::replace(&mut extents[register.0], joined) != joined;
            }
        });
        if !has_changed {
            return extents;
        }
    }
}

fn effects_of(
    statement: &Statement,
    model: &Model,
    extents: &[Option<Extent>],
    known: &[BTreeMap<Effect, Span>],
) -> Vec<(Effect, Span)> {
    let access = |writes, kind, attribute, extent: Option<Extent>| {
        extent.map(|extent| Effect::Access { writes, kind, attribute, extent })
    };
    let mut effects = Vec::new();
    match statement.instruction.place() {
        Some((place, writes)) => match place.base {
            Base::Attribute(kind, attribute, entity) => {
                effects.extend(access(writes, kind, attribute, extent_of(entity, extents)))
            }
            Base::Global(global) => effects.push(Effect::Global { writes, global }),
            _ => {}
        },
        None => match &statement.instruction {
            Instruction::Count { counter, .. } => effects.push(Effect::Count(*counter)),
            Instruction::Call { function, operands, .. } => {
                return seen_by_caller(&known[*function], operands, extents);
            }
            Instruction::Service(call) => {
                match (call.service, call.operands.first(), call.roster_change()) {
                    (Service::Send, Some(&Operand::Int(handler)), _) => {
                        effects.push(Effect::Send(handler as usize))
                    }
                    (Service::CountFloat, Some(&Operand::Int(counter)), _) => {
                        effects.push(Effect::Count(counter as usize))
                    }
                    (Service::IsGuest, Some(&Operand::Int(kind)), _) => {
                        effects.extend(access(
                            false,
                            Kind::Agent(kind as usize),
                            Attribute::Shares,
                            Some(Extent::Anywhere),
                        ));
                    }
                    (service, _, Some((kind, agent, region))) => {
                        let own = match service {
                            Service::Share | Service::ShareLater | Service::Unshare => {
                                (Kind::Agent(kind), Attribute::Shares)
                            }
                            _ => (Kind::Region(model.host_of(kind)), Attribute::Roster(kind)),
                        };
                        let extents = agent.into_iter().chain(region).map(|entity| {
                            extent_of(entity, extents).map(|extent| extent.further(Some(0)))
                        });
                        effects.extend(
                            extents.filter_map(|extent| access(true, own.0, own.1, extent)),
                        );
                        if !matches!(service, Service::Spawn | Service::ShareLater) {
                            effects.extend(model.agents[kind].0.guest_of.iter().filter_map(
                                |&regions| {
                                    access(
                                        true,
                                        Kind::Region(regions),
                                        Attribute::Guests(kind),
                                        Some(Extent::Anywhere),
                                    )
                                },
                            ));
                        }
                    }
                    _ => effects.extend(call.surveyed_kind().and_then(|kind| {
                        access(false, kind, Attribute::Id, Some(Extent::Anywhere))
                    })),
                }
            }
            _ => {}
        },
    }
    effects.into_iter().map(|effect| (effect, statement.span)).collect()
}

fn seen_by_caller(
    callee: &BTreeMap<Effect, Span>,
    operands: &[Operand],
    extents: &[Option<Extent>],
) -> Vec<(Effect, Span)> {
    let translate = |(&effect, &span): (&Effect, &Span)| match effect {
        Effect::Access { writes, kind, attribute, extent: Extent::Near { parameter, hops } } => {
            let extent = extent_of(operands[parameter], extents)?;
            Some((
                Effect::Access {
                    writes,
                    kind,
                    attribute,
                    extent: if hops.is_some() { extent.further(hops) } else { extent },
                },
                span,
            ))
        }
        _ => Some((effect, span)),
    };
    callee.iter().filter_map(translate).collect()
}
