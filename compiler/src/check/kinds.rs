//! Checks what is called on a whole kind, such as `Cell.random()` and `Sheep.at(here)`.

use abmc_runtime::abi::Kind;
use abmc_runtime::space::Topology;

use super::expressions::Thing;
use super::names::no_such;
use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Builtin, Collection, Expr, ExprKind, Query, Type};
use crate::syntax::ast::{Argument, Name};

impl Checker<'_> {
    pub(super) fn region_kind_method(
        &mut self,
        kind: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        let ty = Type::Entity(Kind::Region(kind));
        let is_graph = matches!(self.model.topology(kind), Topology::Graph(_))
            || self.broken_topologies.contains(&kind);
        let is_plane = self.model.planes.contains_key(&kind);
        let has_areas = self.model.areas.contains_key(&kind);
        let value = match name.text.as_str() {
            "random" => {
                self.exactly(name, arguments, &[])?;
                self.random_region(kind, span)?
            }
            "random_empty" => {
                self.exactly(name, arguments, &[])?;
                self.model.regions[kind].0.tracks_vacancies = true;
                Expr::new(ExprKind::Builtin(Builtin::RandomEmpty, Vec::new()), ty.optional(), span)
            }
            "containing" if has_areas => self.area_containing(kind, name, arguments, span)?,
            "containing" if is_plane || self.broken_topologies.contains(&kind) => {
                let operands = self.exactly_typed(name, arguments, &[("position", Type::Vec2)])?;
                Expr::new(ExprKind::Builtin(Builtin::Containing, operands), ty.optional(), span)
            }
            "containing" => {
                let hint = "Declare it with `plane(width, height, cell: 1)` or `areas(table)`. On a grid, `Kind[x, y]` finds a region.";
                return self.fail(
                    name.span,
                    "Only areas and the cells of a plane contain positions.",
                    hint,
                );
            }
            "named" if is_graph => {
                self.require_labels(kind, name.span)?;
                let label = self.exactly(name, arguments, &["label"])?[0];
                let label = self.value(label, None)?;
                let label =
                    if label.ty == Type::Int { label } else { self.convert(label, &Type::String)? };
                Expr::new(ExprKind::Builtin(Builtin::Named, vec![label]), ty, span)
            }
            _ => {
                let mut known = vec!["random", "random_empty"];
                known.extend(
                    is_graph
                        .then_some("named")
                        .into_iter()
                        .chain((is_plane || has_areas).then_some("containing")),
                );
                return Err(self.unknown_kind_method(Kind::Region(kind), name, &known));
            }
        };
        Ok(Thing::Value(value))
    }

    pub(super) fn random_region(&mut self, kind: usize, span: Span) -> Checked<Expr> {
        let ty = Type::Entity(Kind::Region(kind));
        let generator = self.generator_over(Collection::Regions(kind), ty.clone(), span);
        Ok(Expr::new(ExprKind::Unwrap(self.query(Query::Pick, generator, span)?), ty, span))
    }

    pub(super) fn agent_kind_method(
        &mut self,
        kind: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        if name.text == "near" {
            return self.near(kind, name, arguments, span);
        }
        if name.text == "random" {
            self.exactly(name, arguments, &[])?;
            let all = self.generator_over(
                Collection::Agents(kind),
                Type::Entity(Kind::Agent(kind)),
                span,
            );
            return self.query(Query::Pick, all, span).map(Thing::Value);
        }
        if name.text == "guests" {
            let region = self.exactly(name, arguments, &["region"])?[0];
            let guests = Collection::Guests(kind, self.host_of_guests(kind, region)?);
            return Ok(Thing::Collection(guests, Type::Entity(Kind::Agent(kind))));
        }
        if name.text != "at" {
            return Err(self.unknown_kind_method(
                Kind::Agent(kind),
                name,
                &["at", "near", "guests", "random"],
            ));
        }
        self.require_place(kind, "is at no region", name.span)?;
        let region = Type::Entity(Kind::Region(self.model.host_of(kind)));
        let place = self.exactly(name, arguments, &["region"])?[0];
        let collection = match self.thing(place, None)? {
            Thing::Collection(regions, element) if element == region => {
                Collection::AtEach(kind, regions.into())
            }
            Thing::Value(regions) if regions.ty.item() == Some(&region) => {
                Collection::AtEach(kind, Collection::Items(regions).into())
            }
            thing => {
                let value = self.as_value(thing, span)?;
                Collection::At(kind, self.convert(value, &region)?)
            }
        };
        Ok(Thing::Collection(collection, Type::Entity(Kind::Agent(kind))))
    }

    fn unknown_kind_method(&mut self, kind: Kind, name: &Name, known: &[&str]) -> Reported {
        let owner = &self.model.kind(kind).name;
        let text = name.text.as_str();
        let error = if self.members[&kind].methods.contains_key(text) {
            Diagnostic::error(
                name.span,
                format!("`{text}` is a method of one `{owner}`, not of all."),
            )
            .hint(format!(
                "Write `ask {owner}.{text}(…)` in a script, or `for one in {owner} {{ \
                 one.{text}(…) }}`."
            ))
        } else if self.members[&kind].handlers.contains_key(text) {
            Diagnostic::error(
                name.span,
                format!("`{text}` is a handler of one `{owner}`, not of all."),
            )
            .hint(format!("Write `for one in {owner} {{ send one.{text}(…) }}`."))
        } else {
            no_such(owner, name, known)
        };
        self.report(error)
    }
}
