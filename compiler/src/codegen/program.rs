//! Describes a model's layout and code to the runtime.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::sync::Arc;

use abmc_runtime::Table;
use abmc_runtime::abi::{
    AgentKind, Buffer, Colour, Contents, Counter, Distribution, Drawing, Halo, Handler,
    HandlerCode, Kind, Line, LinkKind, Member, Observation, ObservationSite, OccupantMap, Plan,
    Program, ProgramData, RegionKind, Rows, Script, Sharing, Step, StepMethod, Timing, WholeQuery,
};

use super::turns::describe_turns;
use super::watches::{describe_cached_queries, describe_sleep, describe_watches};
use super::{Executable, Variant};
use crate::diagnostic::Span;
use crate::hir::{self, Type, Use};
use crate::layout::Attribute;
use crate::passes::outline::Outlined;
use crate::passes::ranks::Distributed;
use crate::passes::{Analysed, lookahead_of};

pub(crate) fn describe(analysed: &Analysed, executable: Executable) -> Program {
    let Analysed { model, layout, strings, module, effects, .. } = analysed;
    let plain = |function| executable.entry(function, Variant::Plain);
    let regions =
        model.regions.iter().enumerate().map(|(index, (declared, topology))| RegionKind {
            name: declared.name.clone(),
            topology: topology.clone(),
            first: model.first_region(index),
            parts: layout.parts_of(model, Kind::Region(index)),
            sends: layout.column(Kind::Region(index), Attribute::Sends),
            births: layout.column(Kind::Region(index), Attribute::Births),
            edges: layout.edges[index],
            plane: model.planes.get(&index).copied(),
            areas: model.areas.get(&index).cloned(),
            is_hidden: model.nowhere == Some(index),
            tracks_vacancies: declared.tracks_vacancies,
            set_up: [declared.initialise, declared.init].map(|stage| stage.map(plain)),
        });
    let agents = model.agents.iter().enumerate().map(|(index, (declared, host))| AgentKind {
        name: declared.name.clone(),
        host: *host,
        stride: layout.agent_strides[index],
        side_stride: layout.side_strides[index],
        parts: layout.parts_of(model, Kind::Agent(index)),
        roster: layout.column(Kind::Region(*host), Attribute::Roster(index)),
        arrival: declared.arrival.map(|handler| handler as u32),
        population: layout.populations[index],
        fate: layout.column(Kind::Agent(index), Attribute::Fate).offset,
        position: declared
            .position
            .map(|field| layout.column(Kind::Agent(index), Attribute::Field(field)).offset),
        occupant_maps: analysed.occupant_maps.0[index]
            .iter()
            .enumerate()
            .map(|(map, field)| OccupantMap {
                offset: layout.column(Kind::Region(*host), Attribute::Occupant(index, map)).offset,
                field: field
                    .map(|it| layout.column(Kind::Agent(index), Attribute::Field(it)).offset),
            })
            .collect(),
        pick_watch: analysed.watches.picks[index],
        sharing: declared.share.map(|handler| Sharing {
            shares: layout.column(Kind::Agent(index), Attribute::Shares),
            handler: handler as u32,
            guest_books: declared
                .guest_of
                .iter()
                .map(|&regions| {
                    (regions, layout.column(Kind::Region(regions), Attribute::Guests(index)))
                })
                .collect(),
        }),
    });
    let is_share = |index: usize| model.kind(model.handlers[index].kind).share == Some(index);
    let handlers = model.handlers.iter().enumerate().map(|(index, handler)| Handler {
        name: handler.name.clone(),
        kind: handler.kind,
        arguments: if is_share(index) {
            model.shape_of_members("", [("region", &Type::Int)])
        } else {
            model.shape_of_variables(model.parameters_of(index))
        },
        epoch: model
            .canceller_of(index)
            .map(|it| layout.column(handler.kind, Attribute::Epoch(it))),
        code: handler.function.map(|id| HandlerCode {
            plain: plain(id),
            reversible: executable.entry(id, Variant::Reversible),
        }),
        site: (analysed.first_handler_site + index) as u32,
        lookahead: match handler.function {
            Some(id) => lookahead_of(id, module, effects),
            None if is_share(index) => 0.0,
            None => f64::INFINITY,
        },
        reaches_out: is_share(index)
            || handler
                .function
                .is_some_and(|id| effects.first_reach(id, &module.functions[id]).is_some()),
    });
    let globals = model.globals.iter().zip(&layout.globals);
    let counters = model.counters.iter().zip(&layout.counters);
    let scripts = |all: &[(Timing, usize)]| {
        all.iter().map(|&(timing, id)| Script { timing, code: plain(id) }).collect()
    };
    let table = |(index, table): (usize, &hir::Table)| {
        let columns = table.columns.iter().map(|it| model.shape_of(&it.ty).column(&it.name));
        Table::new(table.name.clone(), index >= model.records.len(), columns)
    };
    let data = ProgramData {
        regions: regions.collect(),
        agents: agents.collect(),
        links: (0..model.links.len()).map(|link| describe_link(analysed, link)).collect(),
        globals: globals
            .map(|(global, &offset)| Member {
                name: global.name.clone(),
                shape: model.shape_of(&global.ty),
                offset,
            })
            .collect(),
        counters: counters
            .map(|(counter, &offset)| Counter {
                name: counter.name.clone(),
                is_float: counter.ty == Type::Float,
                offset,
            })
            .collect(),
        state_size: layout.state_size,
        tallies_size: layout.tallies_size,
        prelude: model.prelude.map(plain),
        handlers: handlers.collect(),
        turns: describe_turns(analysed, &executable),
        steps: (0..model.steps.len())
            .map(|step| describe_step(analysed, &executable, step))
            .collect(),
        watches: describe_watches(analysed),
        cached_queries: describe_cached_queries(analysed, |query| {
            describe_query(&executable, query, Vec::new())
        }),
        scripts: scripts(&model.scripts),
        records: scripts(&model.records),
        tables: model.tables.iter().enumerate().map(table).collect(),
        rows: model.tables.iter().map(|table| model.shape_of_variables(&table.columns)).collect(),
        drawings: model
            .drawings
            .iter()
            .map(|drawing| Drawing {
                kind: drawing.kind,
                link: drawing.link,
                colour: drawing.colour.as_ref().map(|(id, text, ty)| Colour {
                    code: plain(*id),
                    text: text.clone(),
                    range: drawing.range,
                    shape: model.shape_of(ty.without_optional()),
                }),
            })
            .collect(),
        templates: module.templates.clone(),
        observations: describe_observations(analysed),
        shapes: module.shapes.clone(),
        strings: strings.iter().cloned().collect(),
        rasters: model.rasters.clone(),
        until: model.until,
        can_stop: model
            .functions
            .iter()
            .any(|function| function.role.is_entry() && function.changes.contains(&Use::Stop)),
        stack_size: executable.stack_size,
        distribution: analysed.ranks.as_ref().map(|it| describe_distribution(it, &executable)),
    };
    // SAFETY: the code was generated against this same layout, with a check before everything that
    // could trap or stray, and the executable owns it.
    unsafe { Program::new(data, Box::new(executable)) }
}

fn describe_distribution(distributed: &Distributed, executable: &Executable) -> Distribution {
    let plain = |function| executable.entry(function, Variant::Plain);
    let mut distribution = distributed.distribution.clone();
    let queries = distributed.queries.iter();
    distribution.queries =
        queries.map(|(query, halos)| describe_query(executable, query, halos.clone())).collect();
    let rows = distributed.rows.iter().cloned();
    distribution.rows = rows
        .map(|rows| rows.map(|(kind, id, halos)| Rows { kind, code: plain(id), halos }))
        .collect();
    for (asking, &id) in distribution.asks.iter_mut().zip(&distributed.fetching) {
        asking.fetching = Some(plain(id));
    }
    distribution
}

fn describe_observations(Analysed { module, source, .. }: &Analysed) -> Vec<ObservationSite> {
    let mut lines = BTreeMap::new();
    let describe = |(what, span): &(Observation, Span)| {
        let (file, number) = (&source.file_at(span.start).name, source.line_of(span.start));
        let line = lines.entry((file, number)).or_insert_with(|| {
            let text = source.line_at(span.start).trim().to_owned();
            Arc::new(Line { file: file.clone(), number, text, offset: span.start })
        });
        ObservationSite { what: what.clone(), line: line.clone() }
    };
    module.observations.iter().map(describe).collect()
}

fn describe_link(Analysed { model, layout, .. }: &Analysed, index: usize) -> LinkKind {
    let link = &model.links[index];
    let column = layout.column(link.ends[0], Attribute::LinkFields(index));
    LinkKind {
        name: link.name.clone(),
        ends: link.ends,
        is_directed: link.is_directed,
        tables: link.ends.map(|end| layout.column(end, Attribute::Links(index))),
        fields: link.fields.map(|fields| (column, model.structs[fields].shape.clone())),
        count: layout.link_counts[index],
    }
}

fn describe_query(executable: &Executable, query: &Outlined, halos: Vec<Halo>) -> WholeQuery {
    WholeQuery {
        kind: query.kind,
        code: executable.entry(query.function, Variant::Plain),
        totals: query.totals.clone(),
        size: query.size,
        halos,
    }
}

fn describe_step(analysed: &Analysed, executable: &Executable, index: usize) -> Step {
    let Analysed { model, layout, module, .. } = analysed;
    let step = &analysed.steps[index];
    let plain = |function| executable.entry(function, Variant::Plain);
    let owner = |method: usize| {
        model.functions[step.methods[method].entry].owner.expect("a method has an owner")
    };
    let methods = step.methods.iter().enumerate().map(|(index, method)| StepMethod {
        kind: owner(index),
        code: plain(method.entry),
        interior: method.interior.map(|id| (plain(id), module.functions[id].margin)),
        needs_home: method.needs_home,
    });
    let plans = step.plans.iter().map(|plan| {
        let declared = &model.plans[plan.declared];
        let remembered = |&(attribute, offset): &(Attribute, usize)| {
            (layout.column(owner(plan.method), attribute), attribute.shape(model), offset)
        };
        Plan {
            method: plan.method,
            target: declared.target,
            values: model.shape_of_variables(&declared.values),
            remembered: plan.remembered.iter().map(remembered).collect(),
            size: plan.size,
            has_priority: declared.has_priority,
            move_site: plan.move_site.map(|site| site as u32),
            visits: plan.visits,
            action: plain(plan.action),
            reactions: plan.reactions.map(|part| part.map(plain)),
        }
    });
    let buffer = |&(kind, attribute): &(Kind, Attribute)| Buffer {
        kind,
        live: layout.column(kind, attribute),
        old: layout.column(kind, attribute.old().expect("it has a copy")),
        contents: if let Attribute::Roster(agents) = attribute {
            Contents::Roster(agents)
        } else {
            Contents::Value(attribute.shape(model))
        },
    };
    Step {
        methods: methods.collect(),
        plans: plans.collect(),
        arguments: model.arguments_of_step(index),
        buffers: step.buffers.each_ref().map(|set| set.iter().map(buffer).collect()),
        surveys: step.surveys.iter().copied().collect(),
        settles: step.settles.iter().copied().collect(),
        has_postponed: step.has_postponed,
        reports: step.reports,
        radius: analysed.radii[index].clone(),
        sleep: describe_sleep(analysed, index),
    }
}
