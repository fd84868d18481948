//! Checks calls of the model's functions and methods, and of the methods that are built in.

use abmc_runtime::abi::Kind;
use abmc_stdlib::MODULES;

use super::expressions::Thing;
use super::names::no_such;
use super::services::{method_names, service_of_method};
use super::{Checked, Checker, Definition, Reported, Topic};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Call, Collection, Expr, ExprKind, FunctionId, Type, Use};
use crate::syntax::Sort;
use crate::syntax::ast::{self, Argument, Name};

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        callee: &ast::Expr,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        match &*callee.kind {
            ast::ExprKind::Name(name) => self.call_by_name(name, arguments, span),
            ast::ExprKind::Member(receiver, name) => match self.thing(receiver, None)? {
                Thing::Collection(Collection::Regions(kind), _) => {
                    self.mention_built_in(name, Topic::Region);
                    self.region_kind_method(kind, name, arguments, span)
                }
                Thing::Collection(Collection::Agents(kind), _) => {
                    self.mention_built_in(name, Topic::Agent);
                    self.agent_kind_method(kind, name, arguments, span)
                }
                Thing::Collection(Collection::Links(link), _) => {
                    self.mention_built_in(name, Topic::Link);
                    self.link_kind_method(link, name, arguments, span)
                }
                Thing::Raster(raster) => {
                    self.mention_built_in(name, Topic::Raster);
                    self.raster_method(raster, name, arguments, span).map(Thing::Value)
                }
                thing => {
                    let receiver = self.as_value(thing, receiver.span)?;
                    self.method(receiver, name, arguments, span)
                }
            },
            _ => self.fail(callee.span, "This cannot be called.", "For a product, write `*`."),
        }
    }

    /// Variables and fields are never called, so they do not hide a function of the same name.
    fn call_by_name(&mut self, name: &Name, arguments: &[Argument], span: Span) -> Checked<Thing> {
        let text = name.text.as_str();
        let owner = self.body.owner;
        let is_method = owner.is_some_and(|kind| self.members[&kind].methods.contains_key(text));
        let is_built_in_method =
            ["within", "offset"].contains(&text) || service_of_method(text).is_some();
        let definition = self.look_up(name).filter(|it| it.is_callable() && !is_method);
        if definition.is_some() {
            self.mention_declared(name);
        }
        let value = match definition {
            Some(Definition::Generic(index)) => self.call_generic(index, name, arguments, span)?,
            Some(Definition::Function(function)) => {
                self.call_function(function, None, name, arguments, span)?
            }
            Some(Definition::Struct(index)) => self.construct(index, name, arguments, span)?,
            _ if is_method || is_built_in_method && owner.is_some() => {
                let this = self.this(name.span)?;
                return self.method(this, name, arguments, span);
            }
            _ => {
                self.mention_built_in(name, Topic::Function);
                let value = self.builtin(name, arguments, span)?;
                value.ok_or_else(|| self.unknown_function(name, arguments, span))?
            }
        };
        Ok(Thing::Value(value))
    }

    fn unknown_function(&mut self, name: &Name, arguments: &[Argument], call: Span) -> Reported {
        let text = name.text.as_str();
        let members = self.body.owner.map(|kind| &self.members[&kind]);
        let declared = self
            .names
            .iter()
            .chain(&self.library)
            .filter(|(_, (definition, _))| definition.is_callable())
            .map(|(name, _)| *name);
        let methods = members.into_iter().flat_map(|members| members.methods.keys().copied());
        let built_in = super::builtins::names().map(|name| name as &str);
        let error = Diagnostic::error(name.span, format!("There is no function called `{text}`."))
            .hint(format!("Declare it with `fn {text}(…) {{ … }}`."))
            .suggest(text, declared.chain(methods).chain(built_in));
        let error = match (text, self.names.get(text)) {
            _ if members.is_some_and(|members| members.handlers.contains_key(text)) => error
                .hint(format!("`{text}` is a handler: write `send self.{text}(…)`."))
                .fix(name.span, format!("send self.{text}")),
            (_, Some((Definition::Kind(Kind::Agent(_)), _))) => {
                error.hint(format!("Write `spawn {text}(…) in region`."))
            }
            (_, Some((Definition::Link(_), _))) => error
                .hint(format!("Write `{text}.add(a, b)`."))
                .fix(name.span, format!("{text}.add")),
            _ if let Some((module, _)) = MODULES.iter().find(|(_, source)| {
                ["(", "<"].iter().any(|next| source.contains(&format!("\nfn {text}{next}")))
            }) =>
            {
                let hint = format!("It is in the standard library: add `use {module}`.");
                error.hint(hint).fix(self.place_for_use(call), format!("use {module}\n"))
            }
            ("die" | "stop", _) => {
                error.hint(format!("Write `{text}` without brackets.")).fix(call, text)
            }
            ("keyed", _) => error.hint("It takes a block: `keyed(self, now) { … }`."),
            ("len", _) => error.hint("Write `count(items)`.").fix(name.span, "count"),
            ("range", _) => error.hint("Write `low..high`."),
            _ => error,
        };
        self.report(error);
        self.look_into(arguments);
        Reported
    }

    /// After the comment with which that file begins, unless it belongs to a declaration.
    fn place_for_use(&self, wanted_at: Span) -> Span {
        let start = self.source.file_at(wanted_at.start).start;
        let lines = self.source.text()[start..].split_inclusive('\n');
        let is_preface = |line: &&str| {
            line.trim().is_empty() || line.starts_with("//") && !line.starts_with("///")
        };
        Span::empty_at(start + lines.take_while(is_preface).map(str::len).sum::<usize>())
    }

    fn call_function(
        &mut self,
        function: FunctionId,
        receiver: Option<Expr>,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let first_use = self.body.uses.len();
        let arguments = self.arguments_for(function, name, arguments)?;
        self.finish_call(function, receiver, arguments, first_use, span)
    }

    pub(super) fn finish_call(
        &mut self,
        function: FunctionId,
        receiver: Option<Expr>,
        arguments: Vec<(usize, Expr)>,
        first_use: usize,
        span: Span,
    ) -> Checked<Expr> {
        self.note(Use::Call(function), span);
        let call = Call { function, receiver, arguments, uses: first_use..self.body.uses.len() };
        match self.model.functions[function].result.clone() {
            Type::Unknown => Err(Reported),
            result => Ok(Expr::new(ExprKind::Call(call), result, span)),
        }
    }

    fn construct(
        &mut self,
        index: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        self.resolve_struct(index, name.span)?;
        let (members, defaults): (Vec<_>, Vec<_>) =
            self.model.structs[index].members.iter().cloned().unzip();
        let mut values =
            self.bind_typed(name, arguments, &members, |member| defaults[member].is_none())?;
        for (member, default) in defaults.into_iter().enumerate() {
            if let Some(default) =
                default.filter(|_| values.iter().all(|(given, _)| *given != member))
            {
                values.push((
                    member,
                    Expr::new(ExprKind::Constant(default), members[member].ty.clone(), span),
                ));
            }
        }
        Ok(Expr::new(ExprKind::Build(values), Type::Struct(index), span))
    }

    fn method(
        &mut self,
        receiver: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        self.mention_member(&receiver.ty, Sort::Method, name);
        let kind = match &receiver.ty {
            Type::Entity(kind) => *kind,
            Type::Array(..) | Type::List(_) => {
                return self.list_method(receiver, name, arguments, span).map(Thing::Value);
            }
            ty => {
                return Err(self.mismatch(receiver.span, ty, "a region, an agent or a list", None));
            }
        };
        let text = name.text.as_str();
        let members = &self.members[&kind];
        if let Some(&function) = members.methods.get(text) {
            return self
                .call_function(function, Some(receiver), name, arguments, span)
                .map(Thing::Value);
        }
        if members.handlers.contains_key(text) {
            let hint = if text == "arrive" && matches!(kind, Kind::Agent(_)) {
                "It runs when a `move … after` ends. Put what it shares with other code in a `fn`."
            } else {
                "Put `send` before it, or declare it with `fn` to call it at once."
            };
            let message = format!("`{text}` is a handler, which only an event can run.");
            let error = Diagnostic::error(name.span, message).hint(hint);
            let is_sendable = text != "arrive";
            let send = if receiver.span == name.span { "send self." } else { "send " };
            let start = Span::empty_at(span.start);
            return Err(self.report(if is_sendable { error.fix(start, send) } else { error }));
        }
        if let Some(service) = self.service_method(kind, text)? {
            return self.call_service(service, receiver, name, arguments, span).map(Thing::Value);
        }
        let members = &self.members[&kind];
        match kind {
            Kind::Region(_) if text == "within" => {
                let radius = self.exactly_typed(name, arguments, &[("radius", Type::Int)])?.pop();
                Ok(Thing::Collection(Collection::Around(receiver, radius), Type::Entity(kind)))
            }
            Kind::Agent(index) if text == "offset" => {
                self.offset(index, receiver, name, arguments, span)
            }
            Kind::Agent(_) if text == "within" => self.fail(
                name.span,
                "An agent has no `within`.",
                "Its region has: `here.within(…)`.",
            ),
            _ => {
                let has_it = |name: &&str| matches!(self.service_method(kind, name), Ok(Some(_)));
                let of_space = match kind {
                    Kind::Region(_) => Some("within"),
                    Kind::Agent(_) => self.model.kind(kind).position.map(|_| "offset"),
                };
                let built_in = method_names().filter(has_it).chain(of_space);
                let methods: Vec<_> =
                    members.methods.keys().copied().chain(built_in.map(|it| it as &str)).collect();
                Err(self.report(no_such(&self.model.kind(kind).name, name, &methods)))
            }
        }
    }
}
