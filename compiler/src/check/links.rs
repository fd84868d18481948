//! Checks links: their declarations, what is called on a kind of them, and their fields.

use abmc_runtime::abi::{Kind, Partners, Shape};

use super::declarations::{Pending, append};
use super::desugaring::{Kept, Preamble};
use super::expressions::Thing;
use super::names::no_such;
use super::{Checked, Checker, Definition, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{
    Builtin, Collection, Expr, ExprKind, FunctionId, Link, Role, Struct, Type, Use, Variable,
};
use crate::syntax::Sort;
use crate::syntax::ast::{self, Argument, Item, Name};

pub(super) const ENDS: [&str; 2] = ["source", "target"];

impl<'a> Checker<'a> {
    /// Its ends and fields are filled in later.
    pub(super) fn declare_link(&mut self, link: &ast::Link) -> usize {
        let link = Link {
            name: link.name.text.clone(),
            ends: [Kind::Region(0); 2],
            is_directed: link.target.is_some(),
            handle: usize::MAX,
            fields: None,
            initialisers: Vec::new(),
        };
        append(&mut self.model.links, link)
    }

    /// They come before any type, which may name a link.
    pub(super) fn check_ends_of_links(&mut self, items: &[Item]) {
        let links =
            items.iter().filter_map(|it| if let Item::Link(link) = it { Some(link) } else { None });
        for (index, link) in links.enumerate() {
            if self.check_ends(index, link).is_err() {
                self.broken_links.insert(index);
            }
        }
    }

    fn check_ends(&mut self, index: usize, link: &ast::Link) -> Checked<()> {
        let source = self.kind_of_end(&link.source);
        let target = link.target.as_ref().map_or(source, |target| self.kind_of_end(target));
        self.model.links[index].ends = [source?, target?];
        self.model.links[index].handle = self.new_struct(&link.name, self.ends_of(index))?;
        Ok(())
    }

    fn kind_of_end(&mut self, name: &Name) -> Checked<Kind> {
        self.mention_declared(name);
        if let Some(Definition::Kind(kind)) = self.look_up(name) {
            return Ok(kind);
        }
        let message = format!("There is no kind of region or agent called `{}`.", name.text);
        let kinds = self.members.keys().map(|kind| self.model.kind(*kind).name.as_str());
        let error = Diagnostic::error(name.span, message)
            .hint("Links join regions or agents. Declare the kind, such as `agent Person`.")
            .suggest(&name.text, kinds);
        Err(self.report(error))
    }

    pub(super) fn ends_of(&self, link: usize) -> Vec<Variable> {
        let ends = ENDS.into_iter().zip(self.model.links[link].ends);
        ends.map(|(name, kind)| Variable { name: name.to_owned(), ty: Type::Entity(kind) })
            .collect()
    }

    pub(super) fn fields_of_link(&self, link: usize) -> Vec<Variable> {
        let members =
            self.model.links[link].fields.iter().flat_map(|&it| &self.model.structs[it].members);
        members.map(|(field, _)| field.clone()).collect()
    }

    /// One that no model can build, so its members need no defaults.
    fn new_struct(&mut self, name: &Name, members: Vec<Variable>) -> Checked<usize> {
        let empty = Struct { name: name.text.clone(), members: Vec::new(), shape: Shape::Bool };
        let index = append(&mut self.model.structs, empty);
        let members = members.into_iter().map(|member| (member, None)).collect();
        self.set_members(index, members, name.span).map(|()| index)
    }

    pub(super) fn check_fields_of_link(
        &mut self,
        index: usize,
        link: &'a ast::Link,
        pending: &mut Vec<Pending<'a>>,
    ) {
        if link.fields.is_empty() || self.broken_links.contains(&index) {
            return;
        }
        self.refuse_repeats(link.fields.iter().map(|field| &field.name));
        let mut known = self.ends_of(index);
        for binding in &link.fields {
            let name = &binding.name;
            let mut ty = self.declared_type(binding);
            if ENDS.contains(&name.text.as_str()) {
                let error =
                    Diagnostic::error(name.span, format!("Every link has a `{}`.", name.text));
                self.report(error.hint("Give this field another name."));
                ty = Type::Unknown;
            }
            let initialiser = binding.value.as_ref().map(|value| {
                let name_in_full = format!("{}.{}", link.name.text, name.text);
                let id = self.new_function(&name_in_full, name.span, Role::Callable, None);
                self.model.functions[id].parameters.clone_from(&known);
                self.model.functions[id].result = ty.clone();
                pending.push(Pending::Value(id, value));
                id
            });
            self.model.links[index].initialisers.push(initialiser);
            known.push(Variable { name: name.text.clone(), ty });
        }
        let is_sound = known.iter().all(|field| field.ty != Type::Unknown);
        match is_sound.then(|| self.new_struct(&link.name, known.split_off(ENDS.len()))) {
            Some(Ok(fields)) => self.model.links[index].fields = Some(fields),
            _ => _ = self.broken_links.insert(index),
        }
    }

    pub(super) fn check_value_of(&mut self, function: FunctionId, value: &ast::Expr) {
        let ty = self.model.functions[function].result.clone();
        self.in_function(function, |checker| checker.expect(value, &ty));
    }

    /// The type of one link of a kind.
    pub(super) fn link_type(&self, link: usize) -> Checked<Type> {
        let is_sound = !self.broken_links.contains(&link);
        is_sound.then(|| Type::Struct(self.model.links[link].handle)).ok_or(Reported)
    }

    pub(super) fn link_kind_method(
        &mut self,
        link: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        let Link { ends, is_directed, handle, .. } = self.model.links[link];
        let [source, target] = ends.map(Type::Entity);
        let pair = [(ENDS[0], source.clone()), (ENDS[1], target.clone())];
        let (which, owner, partner) = match name.text.as_str() {
            "add" => return self.add_link(link, name, arguments, span).map(Thing::Value),
            "remove" if let [Argument { name: None, value }] = arguments => {
                return self.remove_link(link, value, span).map(Thing::Value);
            }
            text @ ("remove" | "between") => {
                let operands = self.exactly_typed(name, arguments, &pair)?;
                let (builtin, ty) = if text == "remove" {
                    self.note(Use::ChangeLinks(link), span);
                    (Builtin::Unlink(link), Type::Nothing)
                } else {
                    (Builtin::Between(link), Type::Struct(handle).optional())
                };
                return Ok(Thing::Value(Expr::new(ExprKind::Builtin(builtin, operands), ty, span)));
            }
            "of" if is_directed => (Partners::Targets, &pair[..1], target),
            "of" => (Partners::All, &pair[..1], target),
            "to" if is_directed => (Partners::Sources, &pair[1..], source),
            "to" => {
                let kind = &self.model.links[link].name;
                let hint = format!(
                    "`{kind}.of(…)` gives all partners. For a direction, declare it with `from … to …`."
                );
                return self.fail(name.span, format!("A `{kind}` has no direction."), hint);
            }
            _ => {
                let known = ["add", "remove", "between", "of", "to"];
                let known = &known[..known.len() - usize::from(!is_directed)];
                return Err(self.report(no_such(&self.model.links[link].name, name, known)));
            }
        };
        let owner = self.exactly_typed(name, arguments, owner)?.remove(0);
        Ok(Thing::Collection(Collection::Partners(link, which, owner), partner))
    }

    fn add_link(
        &mut self,
        link: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        for field in arguments.iter().filter_map(|argument| argument.name.as_ref()) {
            self.mention_member(&self.link_type(link)?, Sort::Field, field);
        }
        let parameters = [self.ends_of(link), self.fields_of_link(link)].concat();
        let initialisers = [&[None; 2], &self.model.links[link].initialisers[..]].concat();
        let is_required: Vec<_> = (0..parameters.len())
            .map(|index| {
                initialisers[index].is_none() && self.default_of(&parameters[index].ty).is_none()
            })
            .collect();
        let mut preamble = Preamble::new(span);
        let mut given: Vec<_> = parameters.iter().map(|_| None).collect();
        for (index, value) in
            self.bind_typed(name, arguments, &parameters, |index| is_required[index])?
        {
            given[index] = Some(preamble.keep(self, value));
        }
        let mut values: Vec<Kept> = Vec::new();
        for ((given, initialiser), parameter) in
            given.into_iter().zip(initialisers).zip(&parameters)
        {
            let value = match (given, initialiser) {
                (Some(given), _) => {
                    values.push(given);
                    continue;
                }
                (_, Some(function)) => {
                    let earlier = values.iter().map(Kept::get).enumerate().collect();
                    self.finish_call(function, None, earlier, self.body.uses.len(), span)?
                }
                _ => self.default_value(&parameter.ty, span)?,
            };
            values.push(preamble.keep(self, value));
        }
        let (ends, fields) = values.split_at(ENDS.len());
        let fields = self.model.links[link].fields.map(|index| {
            let members = fields.iter().map(Kept::get).enumerate().collect();
            Expr::new(ExprKind::Build(members), Type::Struct(index), span)
        });
        self.note(Use::ChangeLinks(link), span);
        let operands = ends.iter().map(Kept::get).chain(fields).collect();
        let added = ExprKind::Builtin(Builtin::Link(link), operands);
        Ok(preamble.giving(Expr::new(added, self.link_type(link)?, span)))
    }

    fn remove_link(&mut self, link: usize, written: &ast::Expr, span: Span) -> Checked<Expr> {
        let handle = self.expect(written, &self.link_type(link)?)?;
        let mut preamble = Preamble::new(span);
        let handle = preamble.keep(self, handle);
        let ends = self.ends_of(link).into_iter().enumerate();
        let ends =
            ends.map(|(end, it)| Expr::new(ExprKind::Member(handle.get(), end), it.ty, span));
        let removal = ExprKind::Builtin(Builtin::Unlink(link), ends.collect());
        self.note(Use::ChangeLinks(link), span);
        Ok(preamble.giving(Expr::new(removal, Type::Nothing, span)))
    }

    /// A hint for a name that an entity lacks, if it is a field of one of its links.
    pub(super) fn hint_at_link(&self, kind: Kind, field: &str) -> Option<String> {
        let has_it = |&link: &usize| self.fields_of_link(link).iter().any(|it| it.name == field);
        let name = &self.model.links[self.model.links_at(kind).find(has_it)?].name;
        Some(format!(
            "That is a field of the link, and `of` gives partners: write `{name}.between(a, b)!.{field}`."
        ))
    }

    /// An end or a field of a link.
    pub(super) fn link_member(&mut self, link: usize, handle: Expr, name: &Name) -> Checked<Expr> {
        self.require_world(name.span)?;
        self.link_type(link)?;
        let members = [self.ends_of(link), self.fields_of_link(link)].concat();
        let Some(index) = members.iter().position(|member| member.name == name.text) else {
            let names: Vec<_> = members.iter().map(|member| member.name.as_str()).collect();
            return Err(self.report(no_such(&self.model.links[link].name, name, &names)));
        };
        let span = handle.span.to(name.span);
        let member = match index.checked_sub(ENDS.len()).zip(self.model.links[link].fields) {
            Some((field, fields)) => {
                let fields =
                    Expr::new(ExprKind::LinkFields(handle, link), Type::Struct(fields), span);
                ExprKind::Member(fields, field)
            }
            None => ExprKind::Member(handle, index),
        };
        Ok(Expr::new(member, members[index].ty.clone(), span))
    }
}
