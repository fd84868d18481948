//! Works out what each function may read and write, and how far from where it runs.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{AgentChange, Kind, ServiceEffect};

use super::extents::{Extent, describe_extent, extent_of, extents_of};
use crate::diagnostic::{Source, Span};
use crate::hir::{FieldId, FunctionId, HandlerId, Model, Role};
use crate::ir::{
    Base, Function, Instruction, Module, Operand, ServiceCall, Statement, each_instruction,
};
use crate::layout::{Attribute, attributes_of_link};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    Access {
        writes: bool,
        kind: Kind,
        attribute: Attribute,
        extent: Extent,
    },
    Global {
        writes: bool,
        global: usize,
    },
    Count(usize),
    Send(HandlerId),
    /// A plan takes along an entity from there.
    Carry(Extent),
    /// Reading or clearing a counter.
    Total(usize),
    /// A row, a print or a `stop`.
    Output,
    Ask(usize),
    Step(usize),
}

pub(crate) struct Effects {
    /// For each function, its effects and its callees', with the first place that causes each.
    pub of: Vec<BTreeMap<Effect, Span>>,
    /// Fields that some event may write. The others are constant while events run.
    pub changed_by_events: BTreeSet<FieldId>,
    /// For each function and register.
    extents: Vec<Vec<Option<Extent>>>,
}

impl Effects {
    pub fn analyse(model: &Model, module: &Module) -> Self {
        let extents: Vec<_> = module.functions.iter().map(extents_of).collect();
        let mut of = vec![BTreeMap::new(); module.functions.len()];
        let mut callers = vec![BTreeSet::new(); module.functions.len()];
        let order = module.callees_first();
        let mut waiting: BTreeSet<usize> = (0..order.len()).collect();
        while let Some(rank) = waiting.pop_first() {
            let id = order[rank];
            let mut effects = BTreeMap::new();
            each_instruction(&module.functions[id].body, &mut |statement| {
                if let Instruction::Call { function, .. } = statement.instruction {
                    callers[function].insert(rank);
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
        Self { changed_by_events: written.collect(), of, extents }
    }

    pub fn extent_in(&self, id: FunctionId, entity: Operand) -> Option<Extent> {
        extent_of(entity, &self.extents[id])
    }

    /// Those of one statement of a function, without those of the blocks in it.
    pub fn of_statement(
        &self,
        id: FunctionId,
        statement: &Statement,
        model: &Model,
    ) -> impl Iterator<Item = Effect> {
        effects_of(statement, model, &self.extents[id], &self.of)
            .into_iter()
            .map(|(effect, _)| effect)
    }

    pub fn read_by_partners(&self) -> BTreeSet<Attribute> {
        let read = self.of.iter().flat_map(BTreeMap::keys).filter_map(|effect| match *effect {
            Effect::Access { writes: false, attribute, extent: Extent::Partner { .. }, .. } => {
                Some(attribute)
            }
            _ => None,
        });
        read.collect()
    }

    /// Whether touching this attribute needs no care while events run.
    pub fn is_constant(&self, kind: Kind, attribute: Attribute) -> bool {
        // An agent's fields also change hands when its slot is reused.
        matches!((kind, attribute), (Kind::Region(_), Attribute::Field(field)) if !self.changed_by_events.contains(&field))
    }

    /// The first place at which a function may touch changing state outside its own region.
    pub fn first_reach(&self, id: FunctionId, function: &Function) -> Option<Span> {
        let this = function.position_of_this();
        let reaches = self.of[id].iter().filter(|(effect, _)| match **effect {
            Effect::Access { kind, attribute, extent, .. } => {
                !extent.is_in_region_of(this) && !self.is_constant(kind, attribute)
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
                    let owner = &model.kind(kind).name;
                    let name = model.attribute_name(attribute);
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
                Effect::Total(counter) => format!("totals {}", model.counters[counter].name),
                Effect::Output => "writes output, or stops".to_owned(),
                Effect::Carry(extent) => {
                    format!("plans  with an entity {}", describe_extent(extent, function))
                }
                Effect::Ask(turn) => {
                    format!("asks   {}", model.functions[model.turns[turn].method].name)
                }
                Effect::Step(step) => {
                    let names: Vec<_> = model.steps[step]
                        .methods
                        .iter()
                        .map(|listed| model.functions[listed.method].name.as_str())
                        .collect();
                    format!("steps  {}", names.join(", "))
                }
                Effect::Send(handler) => format!(
                    "sends  {}.{}",
                    model.kind(model.handlers[handler].kind).name,
                    model.handlers[handler].name
                ),
            };
            lines.push(format!("  {text} (line {})", source.line_of(span.start)));
        }
        if model.functions[id].role == Role::Handler {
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
            Base::Attribute(_, Attribute::PartnerId, _) => {}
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
            Instruction::Service(call) => effects = effects_of_service(call, model, extents),
            _ => {}
        },
    }
    effects.into_iter().map(|effect| (effect, statement.span)).collect()
}

/// For one that has no place.
fn effects_of_service(
    call: &ServiceCall,
    model: &Model,
    extents: &[Option<Extent>],
) -> Vec<Effect> {
    use ServiceEffect::*;
    let read_anywhere = |kind, attribute| Effect::Access {
        writes: false,
        kind,
        attribute,
        extent: Extent::Anywhere,
    };
    match call.effect() {
        Local | MakesList | Draws | ChangesPlace | Protocol => Vec::new(),
        Sends => vec![Effect::Send(call.subject())],
        Asks => vec![Effect::Ask(call.subject())],
        Steps => vec![Effect::Step(call.subject())],
        Outputs => vec![Effect::Output],
        Counts => vec![Effect::Count(call.subject())],
        Totals => vec![Effect::Total(call.subject())],
        Plans => {
            let [_, target, _, _, Operand::Int(kind), company, _] = call.operands[..] else {
                unreachable!("a plan names the kind of its target")
            };
            let kind = Kind::Region(kind as usize);
            let aim =
                |extent| Effect::Access { writes: true, kind, attribute: Attribute::Plans, extent };
            extent_of(target, extents)
                .map(aim)
                .into_iter()
                .chain(extent_of(company, extents).map(Effect::Carry))
                .collect()
        }
        CountsAgents | ListsAgents => {
            vec![read_anywhere(Kind::Agent(call.subject()), Attribute::Population)]
        }
        DrawsVacancy => {
            let hosted =
                (0..model.agents.len()).filter(|&agents| model.host_of(agents) == call.subject());
            hosted
                .map(|agents| {
                    read_anywhere(Kind::Region(call.subject()), Attribute::Roster(agents))
                })
                .collect()
        }
        ReadsShares => vec![read_anywhere(Kind::Agent(call.subject()), Attribute::Shares)],
        SurveysLinks => {
            vec![read_anywhere(
                model.links[call.subject()].ends[0],
                Attribute::Links(call.subject()),
            )]
        }
        ChangesLinks => changes_of_links(model, call.subject()).collect(),
        ChangesAgent(change) => effects_of_agent_change(call, change, model, extents),
    }
}

/// They never have a bound, since the footprints of other turns go by the links as they are.
fn changes_of_links(model: &Model, link: usize) -> impl Iterator<Item = Effect> {
    let write = |(kind, attribute)| Effect::Access {
        writes: true,
        kind,
        attribute,
        extent: Extent::Anywhere,
    };
    attributes_of_link(model, link).into_iter().map(write)
}

fn effects_of_agent_change(
    call: &ServiceCall,
    change: AgentChange,
    model: &Model,
    extents: &[Option<Extent>],
) -> Vec<Effect> {
    use AgentChange::*;
    let kind = call.subject();
    let (agent, region) = call.reached();
    let write = |kind, attribute, extent| Effect::Access { writes: true, kind, attribute, extent };
    let roster = (Kind::Region(model.host_of(kind)), Attribute::Roster(kind));
    let shares = (Kind::Agent(kind), Attribute::Shares);
    let position = model.agents[kind].0.position.map(Attribute::Field);
    let ((owner, list), own_attributes, changes_guests) = match change {
        Spawn => (roster, [None, None], false),
        Kill | Move | Postpone => (roster, [None, None], true),
        Place => (roster, [position, None], true),
        Migrate => (roster, [position, Some(Attribute::Host)], true),
        Share | Unshare => (shares, [None, None], true),
        ShareLater => (shares, [None, None], false),
    };
    let places = agent.into_iter().chain(region).filter_map(|entity| extent_of(entity, extents));
    let mut effects: Vec<_> =
        places.map(|extent| write(owner, list, extent.further(Some(0)))).collect();
    if let Some(extent) = agent.and_then(|agent| extent_of(agent, extents)) {
        effects.extend(
            own_attributes.into_iter().flatten().map(|it| write(Kind::Agent(kind), it, extent)),
        );
    }
    let hosts = model.agents[kind].0.guest_of.iter().filter(|_| changes_guests);
    effects.extend(
        hosts.map(|&regions| {
            write(Kind::Region(regions), Attribute::Guests(kind), Extent::Anywhere)
        }),
    );
    let links = model.links_at(Kind::Agent(kind)).filter(|_| change == Kill);
    effects.extend(links.flat_map(|link| changes_of_links(model, link)));
    effects
}

fn seen_by_caller(
    callee: &BTreeMap<Effect, Span>,
    operands: &[Operand],
    extents: &[Option<Extent>],
) -> Vec<(Effect, Span)> {
    let outside = |extent| match extent {
        Extent::Near { parameter, hops } => {
            let extent = extent_of(operands[parameter], extents)?;
            Some(if hops.is_some() { extent.further(hops) } else { extent })
        }
        Extent::Partner { parameter, link } => {
            Some(extent_of(operands[parameter], extents)?.partners(link))
        }
        Extent::PartnerOfAny { parameter, link } => {
            Some(extent_of(operands[parameter], extents)?.further(Some(0)).partners(link))
        }
        _ => Some(extent),
    };
    let translate = |(&effect, &span): (&Effect, &Span)| match effect {
        Effect::Access { writes, kind, attribute, extent } => {
            Some((Effect::Access { writes, kind, attribute, extent: outside(extent)? }, span))
        }
        Effect::Carry(extent) => Some((Effect::Carry(outside(extent)?), span)),
        _ => Some((effect, span)),
    };
    callee.iter().filter_map(translate).collect()
}
