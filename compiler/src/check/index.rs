//! Notes, for an editor, what each name in the source stands for and which type it has.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::Kind;

use super::Checker;
use super::expressions::Thing;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::hir::{LocalId, Type};
use crate::syntax::ast::{self, Argument, ExprKind, Name};
use crate::syntax::{Declaration, Sort};

/// The family of a built-in name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Topic {
    Keyword,
    Type,
    Topology,
    /// A function or a constant.
    Function,
    /// A function of a module of the standard library.
    Library,
    /// A part of a region, or of a kind of them.
    Region,
    Agent,
    Link,
    Raster,
    Date,
    /// A part of a list, an array or a `vec2`.
    Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    /// With the name in its declaration.
    Declared(Span),
    BuiltIn(Topic),
}

/// A name in a generic function may have several targets and types.
#[derive(Default)]
pub(crate) struct Index {
    /// Each declaration mentions itself.
    pub mentions: BTreeMap<Span, BTreeSet<Target>>,
    pub types: BTreeMap<Span, BTreeSet<String>>,
    /// The declarations inside each other one, by name.
    members: BTreeMap<(Span, Sort, String), Span>,
    owners: BTreeMap<Span, Span>,
}

impl Index {
    pub(super) fn new(outline: &[Declaration], source: &Source) -> Self {
        let mut index = Self::default();
        for &Declaration { sort, name, owner, .. } in outline {
            if !matches!(sort, Sort::Script | Sort::Module) {
                index.mentions.insert(name, [Target::Declared(name)].into());
            }
            if let Some(owner) = owner {
                index.members.insert((owner, sort, source.text()[name.range()].to_owned()), name);
                index.owners.insert(name, owner);
            }
        }
        index
    }

    fn member(&self, owner: Span, sort: Sort, name: &str) -> Option<Span> {
        self.members.get(&(owner, sort, name.to_owned())).copied()
    }
}

impl Checker<'_> {
    fn mention(&mut self, name: &Name, target: impl FnOnce(&Self, &Index) -> Option<Target>) {
        // The checker makes up names too.
        let is_written = || self.source.text().get(name.span.range()) == Some(&name.text);
        let target = self.index.as_ref().filter(|_| is_written()).and_then(|it| target(self, it));
        if let (Some(index), Some(target)) = (&mut self.index, target) {
            index.mentions.entry(name.span).or_default().insert(target);
        }
    }

    pub(super) fn mention_built_in(&mut self, name: &Name, topic: Topic) {
        self.mention(name, |_, _| Some(Target::BuiltIn(topic)));
    }

    /// For a name that is looked up at the top level.
    pub(super) fn mention_declared(&mut self, name: &Name) {
        self.mention(name, |checker, _| {
            let is_declared = checker.type_argument(name).is_none();
            checker.declaration_of(name).filter(|_| is_declared).map(|(_, it)| Target::Declared(it))
        });
    }

    pub(super) fn mention_local(&mut self, name: &Name, local: LocalId) {
        self.mention(name, |checker, _| checker.body.locals[local].origin.map(Target::Declared));
    }

    /// For a field, method, handler or variant.
    pub(super) fn mention_member(&mut self, owner: &Type, sort: Sort, name: &Name) {
        self.mention(name, |checker, _| {
            let declared = checker.origin_of_member(owner, sort, &name.text);
            Some(declared.map_or(Target::BuiltIn(checker.topic_of(owner)), Target::Declared))
        });
    }

    /// Comes after the mention of the callee.
    pub(super) fn mention_argument(&mut self, callee: &Name, name: &Name) {
        self.mention(name, |_, index| {
            let &Target::Declared(owner) = index.mentions.get(&callee.span)?.last()? else {
                return None;
            };
            let find = |sort| index.member(owner, sort, &name.text);
            find(Sort::Parameter).or_else(|| find(Sort::Field)).map(Target::Declared)
        });
    }

    pub(super) fn topic_of(&self, owner: &Type) -> Topic {
        match owner {
            Type::Entity(Kind::Region(_)) => Topic::Region,
            Type::Entity(Kind::Agent(_)) => Topic::Agent,
            Type::Date => Topic::Date,
            _ if self.model.link_of(owner).is_some() => Topic::Link,
            _ => Topic::Value,
        }
    }

    pub(super) fn origin_of_member(&self, owner: &Type, sort: Sort, name: &str) -> Option<Span> {
        let (index, owner) = (self.index.as_ref()?, self.model.spell(owner));
        let (_, owner) = self.names.get(owner.as_str()).or(self.library.get(owner.as_str()))?;
        index.member(*owner, sort, name)
    }

    /// The initialiser of a link's field takes the fields before it.
    pub(super) fn origin_of_parameter(&self, function: Span, name: &str) -> Option<Span> {
        let index = self.index.as_ref()?;
        let sibling = || index.member(*index.owners.get(&function)?, Sort::Field, name);
        index.member(function, Sort::Parameter, name).or_else(sibling)
    }

    pub(super) fn note_type(&mut self, name: Span, ty: &Type) {
        if let Some(index) = self.index.as_mut().filter(|_| *ty != Type::Unknown) {
            index.types.entry(name).or_default().insert(self.model.spell(ty));
        }
    }

    pub(super) fn note_type_of(&mut self, expr: &ast::Expr, thing: &Thing) {
        let named = if let ExprKind::Call(callee, _) = &*expr.kind { callee } else { expr };
        match (&*named.kind, thing) {
            (_, Thing::Value(value)) if value.ty == Type::Nothing => {}
            (ExprKind::Name(name) | ExprKind::Member(_, name), Thing::Value(value)) => {
                self.note_type(name.span, &value.ty)
            }
            (ExprKind::This, Thing::Value(value)) => self.note_type(expr.span, &value.ty),
            _ => {}
        }
    }

    /// A call that is still being written has too few arguments, but their names mean something.
    pub(super) fn look_into(&mut self, arguments: &[Argument]) {
        if self.index.is_none() {
            return;
        }
        let first = self.diagnostics.len();
        arguments.iter().for_each(|argument| _ = self.thing(&argument.value, None));
        let mut found = self.diagnostics.split_off(first);
        found.retain(|problem: &Diagnostic| problem.unknown_name().is_some());
        self.diagnostics.extend(found);
    }
}
