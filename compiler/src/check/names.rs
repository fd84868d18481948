//! Finds what a name, or a name after a dot, stands for.

use abmc_runtime::abi::Kind;
use abmc_runtime::space::Topology;

use super::expressions::Thing;
use super::{Checked, Checker, Definition, Fixed, Reported, Topic};
use crate::diagnostic::{Diagnostic, Span, listing};
use crate::hir::{Builtin, Collection, Counter, Expr, ExprKind, Type, Use};
use crate::syntax::Sort;
use crate::syntax::ast::Name;

const CONSTANTS: [(&str, f64); 2] = [("pi", std::f64::consts::PI), ("infinity", f64::INFINITY)];

impl Checker<'_> {
    pub(super) fn this(&mut self, span: Span) -> Checked<Expr> {
        match self.body.owner {
            Some(kind) => Ok(self.or_target(
                Expr::new(ExprKind::Local(0), Type::Entity(kind), span),
                self.reads_so_far(),
            )),
            None => self.fail(
                span,
                "There is no `self` here.",
                "Only code inside a region or an agent has one.",
            ),
        }
    }

    /// Looks among locals, fields, declarations, variants and built-ins, in that order.
    pub(super) fn name(&mut self, name: &Name, expected: Option<&Type>) -> Checked<Thing> {
        let text = name.text.as_str();
        let span = name.span;
        let in_scope = self.body.scope.iter().rev().map(|(local, _)| *local);
        if let Some(local) =
            in_scope.filter(|_| text != "_").find(|&local| self.body.locals[local].name == text)
        {
            if let Some(plan) = self.body.plan.as_mut().filter(|plan| local < plan.locals) {
                plan.reads.push(local);
            }
            self.mention_local(name, local);
            self.body.locals[local].other_uses += 1;
            return known(ExprKind::Local(local), &self.body.locals[local].ty, span);
        }
        if self.body.owner.is_some_and(|kind| self.members[&kind].fields.contains_key(text)) {
            let this = self.this(span)?;
            return self.member(this, name);
        }
        // Where a variant is expected, it wins over a kind of the same name.
        let enums = self
            .variants
            .get(text)
            .filter(|_| !self.source.is_in_library(span.start))
            .cloned()
            .unwrap_or_default();
        let wanted = enums
            .iter()
            .find(|(index, _)| expected.map(Type::without_optional) == Some(&Type::Enum(*index)));
        match (self.look_up(name), wanted, &enums[..]) {
            (None | Some(Definition::Kind(_)), Some(&(index, position)), _)
            | (None, _, &[(index, position)]) => {
                self.mention_member(&Type::Enum(index), Sort::Variant, name);
                Ok(Thing::Value(Expr::int(position as i64, Type::Enum(index), span)))
            }
            (Some(definition), ..) => self.definition(definition, name),
            (None, _, []) => self.built_in_name(name),
            _ => {
                let spellings: Vec<_> = enums
                    .iter()
                    .map(|(index, _)| format!("{}.{text}", self.model.enums[*index].name))
                    .collect();
                let error = Diagnostic::error(span, format!("Several enums have a `{text}`."))
                    .hint(format!("Write {}.", listing(&spellings, "or")));
                Err(self.report(spellings.iter().fold(error, |error, it| error.fix(span, it))))
            }
        }
    }

    fn definition(&mut self, definition: Definition, name: &Name) -> Checked<Thing> {
        let text = &name.text;
        let span = name.span;
        self.mention_declared(name);
        match definition {
            Definition::Constant(index) => match self.constant(index, span)? {
                Fixed::Value(value, ty) => {
                    self.constant_readers.insert((text.clone(), self.body.function));
                    known(ExprKind::Constant(value), &ty, span)
                }
                Fixed::Raster(raster) => Ok(Thing::Raster(raster)),
            },
            Definition::Global(index) if index >= self.typed_globals => self.too_early(name),
            Definition::Global(index) => {
                known(ExprKind::Global(index), &self.model.globals[index].ty, span)
            }
            Definition::Counter(index) if index >= self.counters.len() => self.too_early(name),
            Definition::Counter(index) => {
                let (ty, first) = self.counters[index].clone()?;
                self.note(Use::ReadCounter(first), span);
                known(ExprKind::Counter(Counter { first, group: None }), &ty, span)
            }
            Definition::Enum(index) => {
                Ok(Thing::Collection(Collection::Variants(index), Type::Enum(index)))
            }
            Definition::Kind(kind @ Kind::Region(index)) => {
                Ok(Thing::Collection(Collection::Regions(index), Type::Entity(kind)))
            }
            Definition::Kind(kind @ Kind::Agent(index)) => {
                Ok(Thing::Collection(Collection::Agents(index), Type::Entity(kind)))
            }
            Definition::Link(link) => {
                self.require_world(span)?;
                Ok(Thing::Collection(Collection::Links(link), self.link_type(link)?))
            }
            Definition::Table(index) => {
                let table = self.input_table(index, span)?;
                known(ExprKind::Constant(table.rows), &table.ty, span)
            }
            Definition::Struct(_) | Definition::Function(_) | Definition::Generic(_) => {
                self.refuse_uncalled(name, "is not a value")
            }
        }
    }

    pub(super) fn refuse_uncalled<T>(&mut self, name: &Name, problem: &str) -> Checked<T> {
        let Name { text, span } = name;
        let (message, hint) = (format!("`{text}` {problem}."), format!("Call it: `{text}(…)`."));
        self.fail_with_fix(*span, message, hint, (*span, &format!("{text}()")))
    }

    fn too_early(&mut self, name: &Name) -> Checked<Thing> {
        let hint = "Constants cannot use globals or counters, and those start in the order of \
                    their declaration.";
        self.fail(name.span, format!("`{}` has no value yet at this point.", name.text), hint)
    }

    fn built_in_name(&mut self, name: &Name) -> Checked<Thing> {
        let text = name.text.as_str();
        let span = name.span;
        if let Some((_, value)) = CONSTANTS.iter().find(|(constant, _)| *constant == text) {
            self.mention_built_in(name, Topic::Function);
            return Ok(Thing::Value(Expr::float(*value, span)));
        }
        if text == "now" {
            self.mention_built_in(name, Topic::Function);
            return known(ExprKind::Now, &Type::Float, span);
        }
        let owner = self.body.owner;
        if let (Some(Kind::Agent(kind)), "here") = (owner, text) {
            self.require_place(kind, "has no `here`", span)?;
        }
        if owner.is_some_and(|kind| {
            self.properties(kind).contains(&text) || self.members[&kind].methods.contains_key(text)
        }) {
            let this = self.this(span)?;
            return self.member(this, name);
        }
        let locals =
            self.body.scope.iter().map(|(local, _)| self.body.locals[*local].name.as_str());
        let own = owner.into_iter().flat_map(|kind| self.member_names(kind));
        let declared = self.names.keys().chain(self.variants.keys()).copied();
        let candidates =
            locals.chain(own).chain(declared).chain(["now", "pi", "true", "false", "none"]);
        let error = Diagnostic::error(span, format!("There is nothing called `{text}` here."))
            .hint(format!(
                "Declare it first: with `let {text} = …`, `var` if it changes, as a field, or as \
                 a `param`."
            ))
            .suggest(text, candidates);
        Err(self.report(self.say_where_to_find(text, error)))
    }

    /// Gives a better hint for a name that means something nearby.
    fn say_where_to_find(&self, text: &str, error: Diagnostic) -> Diagnostic {
        let span = error.span();
        let is_of_host = |kind| {
            let host = self.members.get(&Kind::Region(self.model.host_of(kind)));
            ["neighbors", "x", "y"].contains(&text)
                || host.is_some_and(|host| host.fields.contains_key(text))
        };
        let hint = match (text, self.body.owner) {
            (_, Some(Kind::Agent(kind))) if is_of_host(kind) && !self.model.is_placeless(kind) => {
                let hint = format!("That belongs to the agent's region: `here.{text}`.");
                return error.hint(hint).fix(span, format!("here.{text}"));
            }
            ("pos", Some(Kind::Agent(_))) => {
                "Only an agent on a `plane` has one. Others have `here`."
            }
            ("end", None) => {
                "Only a record runs `at end`: `record name at end { column = value }`."
            }
            ("here", Some(Kind::Region(_))) => {
                return error.hint("In a region, write `self`.").fix(span, "self");
            }
            _ if self.body.columns.iter().any(|column| column == text) => {
                "A column cannot use another. Repeat its value, or put that in a `fn`."
            }
            _ => return error,
        };
        error.hint(hint)
    }

    fn properties(&self, kind: Kind) -> &'static [&'static str] {
        match kind {
            Kind::Agent(index)
                if self.model.kind(kind).position.is_some()
                    || self.broken_topologies.contains(&self.model.host_of(index)) =>
            {
                &["id", "here", "alive", "pos"]
            }
            Kind::Agent(index) if self.model.is_placeless(index) => &["id", "alive"],
            Kind::Agent(_) => &["id", "here", "alive"],
            Kind::Region(index) if self.broken_topologies.contains(&index) => {
                &["id", "neighbors", "x", "y", "label", "in_neighbors", "row", "centre", "area"]
            }
            Kind::Region(index) => match self.model.topology(index) {
                Topology::Lattice(_) => &["id", "neighbors", "x", "y"],
                _ if self.model.areas.contains_key(&index) => {
                    &["id", "neighbors", "label", "row", "centre", "area"]
                }
                Topology::Graph(_) if self.region_data.contains_key(&(index, "row")) => {
                    &["id", "neighbors", "label", "in_neighbors", "row"]
                }
                Topology::Graph(_) => &["id", "neighbors", "label", "in_neighbors"],
                Topology::Random { .. } => &["id", "neighbors", "in_neighbors"],
                _ => &["id", "neighbors"],
            },
        }
    }

    fn has_node_column(&self, kind: Kind, column: &str) -> bool {
        if let Kind::Region(index) = kind
            && let Some((_, rows)) = self.region_data.get(&(index, "row"))
            && let Some(&Type::Struct(row)) = rows.item()
        {
            return self.model.structs[row].members.iter().any(|(member, _)| member.name == column);
        }
        false
    }

    fn member_names(&self, kind: Kind) -> Vec<&str> {
        self.members[&kind].fields.keys().chain(self.properties(kind)).copied().collect()
    }

    pub(super) fn variant(&mut self, index: usize, name: &Name, span: Span) -> Checked<Thing> {
        self.mention_member(&Type::Enum(index), Sort::Variant, name);
        let declared = &self.model.enums[index];
        let variants: Vec<&str> =
            declared.shape.variants.iter().map(|variant| &**variant).collect();
        match variants.iter().position(|variant| *variant == name.text) {
            Some(position) => Ok(Thing::Value(Expr::int(position as i64, Type::Enum(index), span))),
            None => Err(self.report(no_such(&declared.name, name, &variants))),
        }
    }

    pub(super) fn member(&mut self, whole: Expr, name: &Name) -> Checked<Thing> {
        let text = name.text.as_str();
        let span = whole.span.to(name.span);
        self.mention_member(&whole.ty, Sort::Field, name);
        let members: Vec<(&str, Type)> = match &whole.ty {
            &Type::Entity(kind) => return self.entity_member(kind, whole, name),
            ty if let Some(link) = self.model.link_of(ty) => {
                return self.link_member(link, whole, name).map(Thing::Value);
            }
            Type::Date => return self.part_of_date(whole, name).map(Thing::Value),
            Type::Vec2 => vec![("x", Type::Float), ("y", Type::Float)],
            Type::Struct(index) => self.model.structs[*index]
                .members
                .iter()
                .map(|(member, _)| (member.name.as_str(), member.ty.clone()))
                .collect(),
            Type::Array(..) | Type::List(_)
                if ["len", "length", "size", "count"].contains(&text) =>
            {
                let message = format!("A list or array has no `{text}`.");
                return self.refuse_length(message, name, whole.span, span);
            }
            ty => return Err(self.mismatch(whole.span, ty, "something with fields", None)),
        };
        match members.iter().position(|(member, _)| *member == text) {
            Some(index) => known(ExprKind::Member(whole, index), &members[index].1, span),
            None => {
                let names: Vec<_> = members.iter().map(|(name, _)| *name).collect();
                Err(self.report(no_such(&self.model.spell(&whole.ty), name, &names)))
            }
        }
    }

    pub(super) fn refuse_length<T>(
        &mut self,
        message: String,
        name: &Name,
        items: Span,
        whole: Span,
    ) -> Checked<T> {
        let error = Diagnostic::error(name.span, message).hint("Write `count(items)`.");
        let text = self.source.text();
        // The span of an expression leaves out brackets around it.
        let is_plain = text.get(items.end..name.span.start) == Some(".");
        let counted = format!("count({})", &text[items.range()]);
        Err(self.report(if is_plain { error.fix(whole, counted) } else { error }))
    }

    fn entity_member(&mut self, kind: Kind, entity: Expr, name: &Name) -> Checked<Thing> {
        let text = name.text.as_str();
        let span = entity.span.to(name.span);
        if let Some(&field) = self.members[&kind].fields.get(text) {
            return known(ExprKind::Field(entity, field), &self.model.fields[field].ty, span);
        }
        if self.members[&kind].methods.contains_key(text) {
            self.mention_member(&entity.ty, Sort::Method, name);
            return self.refuse_uncalled(name, "is a method");
        }
        if let (Kind::Agent(kind), "here") = (kind, text) {
            self.require_place(kind, "has no `here`", name.span)?;
        }
        let (builtin, ty) = match (text, kind) {
            // So that the library can ask it of any entity.
            ("alive", Kind::Region(_)) if self.source.is_in_library(span.start) => {
                return Ok(Thing::Value(Expr::int(1, Type::Bool, span)));
            }
            _ if !self.properties(kind).contains(&text) => {
                let error = no_such(&self.model.kind(kind).name, name, &self.member_names(kind));
                return Err(self.report(if self.has_node_column(kind, text) {
                    let hint = format!("That is a column of its table: `.row.{text}`.");
                    error.hint(hint).fix(name.span, format!("row.{text}"))
                } else if let Some(hint) = self.hint_at_link(kind, text) {
                    error.hint(hint)
                } else {
                    error
                }));
            }
            ("neighbors", _) => {
                return Ok(Thing::Collection(Collection::Around(entity, None), Type::Entity(kind)));
            }
            ("in_neighbors", _) => {
                return Ok(Thing::Collection(Collection::Inward(entity), Type::Entity(kind)));
            }
            ("row" | "centre" | "area", Kind::Region(index)) => {
                let found = self.region_data.iter().find(|(key, _)| **key == (index, text));
                let (rows, ty) = found.ok_or(Reported)?.1.clone();
                let row = ty.item().cloned().ok_or(Reported)?;
                let id = Expr::new(ExprKind::Builtin(Builtin::Id, vec![entity]), Type::Int, span);
                return known(
                    ExprKind::Index(Expr::new(ExprKind::Constant(rows), ty, span), id),
                    &row,
                    span,
                );
            }
            ("pos", _) => {
                return known(
                    ExprKind::Field(entity, self.model.kind(kind).position.ok_or(Reported)?),
                    &Type::Vec2,
                    span,
                );
            }
            ("here", Kind::Agent(index)) => {
                (Builtin::Here, Type::Entity(Kind::Region(self.model.host_of(index))))
            }
            ("alive", _) => (Builtin::Alive, Type::Bool),
            ("label", Kind::Region(index)) => {
                self.require_labels(index, name.span)?;
                (Builtin::Label, Type::String)
            }
            ("x", _) => (Builtin::X, Type::Int),
            ("y", _) => (Builtin::Y, Type::Int),
            _ => (Builtin::Id, Type::Int),
        };
        known(ExprKind::Builtin(builtin, vec![entity]), &ty, span)
    }
}

/// A value, unless an earlier error left its type unknown.
fn known(kind: ExprKind, ty: &Type, span: Span) -> Checked<Thing> {
    if *ty == Type::Unknown {
        Err(Reported)
    } else {
        Ok(Thing::Value(Expr::new(kind, ty.clone(), span)))
    }
}

pub(super) fn no_such(owner: &str, name: &Name, known: &[&str]) -> Diagnostic {
    let error = Diagnostic::error(name.span, format!("`{owner}` has no `{}`.", name.text));
    let hint = if known.is_empty() {
        format!("Declare it inside `{owner}`.")
    } else {
        format!("It has {}.", listing(known, "and"))
    };
    error.hint(hint).suggest(&name.text, known.iter().copied()).within(owner)
}
