//! Goes through the declarations: first their names, then their signatures, then their bodies.

use std::collections::BTreeMap;
use std::sync::Arc;

use abmc_runtime::abi::{EnumShape, Kind, Shape, Timing};
use abmc_runtime::space::Topology;

use super::generics::Generic;
use super::{Checked, Checker, Definition, Lazy, Members, Reported};
use crate::diagnostic::Diagnostic;
use crate::hir::{Entities, Enum, FunctionId, Role, Struct, Type, Variable};
use crate::limits;
use crate::syntax::ast::{self, Item, Name};

/// Code whose signature is known and whose body is still to be checked.
pub(super) enum Pending<'a> {
    Body(FunctionId, &'a ast::Block),
    Initialiser(FunctionId, usize, &'a ast::Binding),
    /// A function that is one expression.
    Value(FunctionId, &'a ast::Expr),
}

impl<'a> Checker<'a> {
    pub(super) fn check_items(&mut self, items: &'a [Item]) {
        let mut counters = 0;
        let definitions: Vec<_> =
            items.iter().map(|item| self.declare(item, &mut counters)).collect();
        self.check_ends_of_links(items);
        self.check_constants(items);
        self.check_topologies();
        self.declare_nowhere(items);
        let mut pending = Vec::new();
        for (item, definition) in items.iter().zip(&definitions) {
            self.check_signatures(item, *definition, &mut pending);
        }
        self.has_kinds = true;
        self.check_variables(items);
        // Records take the first tables, so that a log cannot come before them.
        let records: Vec<_> = items.iter().filter_map(|item| self.declare_record(item)).collect();
        for code in pending {
            match code {
                Pending::Body(function, block) => self.check_body(function, block),
                Pending::Value(function, value) => self.check_value_of(function, value),
                Pending::Initialiser(function, field, binding) => {
                    self.check_initialiser(function, field, binding)
                }
            }
        }
        for (table, record) in records.into_iter().enumerate() {
            self.check_record(table, record).ok();
        }
        for item in items {
            match item {
                Item::Draw { kind, by, bounds } => {
                    _ = self.check_drawing(kind, by.as_ref(), bounds.as_ref())
                }
                Item::Until(time) => _ = self.check_until(time),
                _ => {}
            }
        }
    }

    fn declare(&mut self, item: &'a Item, counters: &mut usize) -> Option<Definition> {
        let model = &mut self.model;
        let unknown = |binding: &ast::Binding| Variable {
            name: binding.name.text.clone(),
            ty: Type::Unknown,
        };
        let entities = |name: &Name| Entities { name: name.text.clone(), ..Entities::default() };
        let (name, definition) = match item {
            Item::Param(binding, _) | Item::Const(binding) => {
                self.constants.push(Lazy::Waiting(item));
                (&binding.name, Definition::Constant(self.constants.len() - 1))
            }
            Item::Global(binding) => {
                (&binding.name, Definition::Global(append(&mut model.globals, unknown(binding))))
            }
            Item::Counter(binding) => {
                *counters += 1;
                (&binding.name, Definition::Counter(*counters - 1))
            }
            Item::Enum { name, variants } => {
                (name, Definition::Enum(self.declare_enum(name, variants)))
            }
            Item::Struct { name, fields } => {
                self.structs.push(Lazy::Waiting(fields));
                let empty =
                    Struct { name: name.text.clone(), members: Vec::new(), shape: Shape::Bool };
                (name, Definition::Struct(append(&mut model.structs, empty)))
            }
            Item::Table(table) => {
                (&table.name, Definition::Table(append(&mut self.inputs, Lazy::Waiting(table))))
            }
            Item::Function(function) if !function.generics.is_empty() => (
                &function.name,
                Definition::Generic(append(&mut self.generics, Generic::new(function))),
            ),
            Item::Function(function) => {
                let id = self.new_function(
                    &function.name.text,
                    function.name.span,
                    Role::Callable,
                    None,
                );
                self.functions.declare(id, function);
                (&function.name, Definition::Function(id))
            }
            Item::Region { name, topology, .. } => {
                self.topologies.push(Lazy::Waiting(topology.as_ref()));
                let index = append(&mut model.regions, (entities(name), Topology::Complete(1)));
                (name, Definition::Kind(Kind::Region(index)))
            }
            Item::Agent { name, .. } => (
                name,
                Definition::Kind(Kind::Agent(append(&mut model.agents, (entities(name), 0)))),
            ),
            Item::Link(link) => (&link.name, Definition::Link(self.declare_link(link))),
            _ => return None,
        };
        if let Definition::Kind(kind) = definition {
            self.members.insert(kind, Members::default());
        }
        let names = if self.source.is_in_library(name.span.start) {
            &mut self.library
        } else {
            &mut self.names
        };
        match names.get(name.text.as_str()) {
            Some(&(_, first)) => {
                _ = self.report(declared_twice(name).also(first, "first declared here"))
            }
            None => _ = names.insert(&name.text, (definition, name.span)),
        }
        Some(definition)
    }

    fn declare_enum(&mut self, name: &Name, variants: &'a [Name]) -> usize {
        let index = self.model.enums.len();
        if !(1..=limits::VARIANTS).contains(&variants.len()) {
            let message = format!("An enum has from 1 to {} variants.", limits::VARIANTS);
            self.report(Diagnostic::error(name.span, message));
        }
        self.refuse_repeats(variants);
        for (position, variant) in variants.iter().enumerate() {
            self.variants.entry(&variant.text).or_default().push((index, position));
        }
        let shape = EnumShape {
            variants: variants.iter().map(|variant| variant.text.as_str().into()).collect(),
        };
        append(&mut self.model.enums, Enum { name: name.text.clone(), shape: Arc::new(shape) })
    }

    pub(super) fn refuse_repeats<'n>(&mut self, names: impl IntoIterator<Item = &'n Name>) {
        let mut seen = BTreeMap::new();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.report(declared_twice(name).also(first, "first declared here"));
            }
        }
    }

    fn check_signatures(
        &mut self,
        item: &'a Item,
        definition: Option<Definition>,
        pending: &mut Vec<Pending<'a>>,
    ) {
        match (item, definition) {
            (Item::Struct { name, .. }, Some(Definition::Struct(index))) => {
                _ = self.resolve_struct(index, name.span)
            }
            (Item::Table(table), Some(Definition::Table(index))) => {
                _ = self.input_table(index, table.name.span)
            }
            (Item::Function(function), Some(Definition::Function(id))) => {
                self.require_signature(id);
                pending.push(Pending::Body(id, &function.body));
            }
            (
                Item::Region { name, topology, members },
                Some(Definition::Kind(Kind::Region(index))),
            ) => {
                self.check_members(Kind::Region(index), members, pending);
                self.chain_initialisers(index, topology.as_ref().map_or(name, |(name, _)| name));
            }
            (Item::Agent { host, members, .. }, Some(Definition::Kind(Kind::Agent(index)))) => {
                if let Ok(host) = self.host_kind(host.as_ref()) {
                    self.model.agents[index].1 = host;
                    self.check_members(Kind::Agent(index), members, pending);
                    self.declare_position(index);
                } else if self.model.regions.is_empty() {
                    self.broken_topologies.insert(0);
                    self.members.insert(Kind::Region(0), Members::default());
                    self.model.regions.push((Entities::default(), Topology::Complete(1)));
                }
            }
            (Item::Link(link), Some(Definition::Link(index))) => {
                self.check_fields_of_link(index, link, pending)
            }
            (Item::Script { timing, body }, _) => {
                let id = self.new_function(timing_name(timing), body.span, Role::Script, None);
                if let Ok(timing) = self.check_timing(timing) {
                    self.model.scripts.push((timing, id));
                }
                pending.push(Pending::Body(id, body));
            }
            _ => {}
        }
    }

    fn host_kind(&mut self, host: Option<&Name>) -> Checked<usize> {
        let Some(host) = host else { return self.model.nowhere.ok_or(Reported) };
        self.mention_declared(host);
        if let Some((Definition::Kind(Kind::Region(index)), _)) = self.names.get(host.text.as_str())
        {
            return Ok(*index);
        }
        let error = Diagnostic::error(
            host.span,
            format!("There is no kind of region called `{}`.", host.text),
        )
        .hint(format!(
            "Agents live in regions. Declare one, such as `region {}: grid(10, 10)`.",
            host.text
        ))
        .suggest(&host.text, self.model.regions.iter().map(|(kind, _)| kind.name.as_str()));
        Err(self.report(error))
    }

    pub(super) fn check_timing(&mut self, timing: &ast::Timing) -> Checked<Timing> {
        Ok(match timing {
            ast::Timing::Init => Timing::Init,
            ast::Timing::End => Timing::End,
            ast::Timing::At(time) => Timing::At(self.constant_time(time)?),
            ast::Timing::Every(period) => match self.constant_time(period)? {
                0.0 => {
                    return self.fail(
                        period.span,
                        "A period must be more than 0.",
                        "Write `init` for what runs once.",
                    );
                }
                period => Timing::Every(period),
            },
        })
    }

    fn check_until(&mut self, time: &ast::Expr) -> Checked<()> {
        let end = self.constant_time(time)?;
        match self.model.until.replace(end) {
            Some(_) => {
                self.fail(time.span, "The model already has an end time.", "Keep one `until`.")
            }
            None => Ok(()),
        }
    }

    fn constant_time(&mut self, time: &ast::Expr) -> Checked<f64> {
        match self.constant_float(time)? {
            value if (0.0..f64::INFINITY).contains(&value) => Ok(value + 0.0),
            value => self.fail(
                time.span,
                format!("{value} is not a time."),
                "Times are finite, and 0 or more.",
            ),
        }
    }
}

fn timing_name(timing: &ast::Timing) -> &'static str {
    match timing {
        ast::Timing::Init => "init",
        ast::Timing::Every(_) => "every",
        ast::Timing::At(_) | ast::Timing::End => "at",
    }
}

fn declared_twice(name: &Name) -> Diagnostic {
    Diagnostic::error(name.span, format!("The name `{}` is declared twice.", name.text))
        .hint("Rename one of the two.")
}

/// Pushes an item, and gives its index.
pub(super) fn append<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}
