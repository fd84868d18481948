//! Checks calls of the model's functions and methods, and of the methods that are built in.

use abmc_runtime::abi::Kind;
use abmc_stdlib::MODULES;

use super::expressions::Thing;
use super::names::no_such;
use super::services::service_of_method;
use super::{Checked, Checker, Definition, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Call, Collection, Expr, ExprKind, FunctionId, Type, Use};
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
                    self.region_kind_method(kind, name, arguments, span)
                }
                Thing::Collection(Collection::Agents(kind), _) => {
                    self.agent_kind_method(kind, name, arguments, span)
                }
                Thing::Collection(Collection::Links(link), _) => {
                    self.link_kind_method(link, name, arguments, span)
                }
                Thing::Raster(raster) => {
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
        let value = match self.look_up(name) {
            Some(Definition::Generic(index)) if !is_method => {
                self.call_generic(index, name, arguments, span)?
            }
            Some(Definition::Function(function)) if !is_method => {
                self.call_function(function, None, name, arguments, span)?
            }
            Some(Definition::Struct(index)) if !is_method => {
                self.construct(index, name, arguments, span)?
            }
            _ if is_method || is_built_in_method && owner.is_some() => {
                let this = self.this(name.span)?;
                return self.method(this, name, arguments, span);
            }
            _ => match self.builtin(name, arguments, span)? {
                Some(value) => value,
                None => return Err(self.unknown_function(name)),
            },
        };
        Ok(Thing::Value(value))
    }

    fn unknown_function(&mut self, name: &Name) -> Reported {
        let text = name.text.as_str();
        let members = self.body.owner.map(|kind| &self.members[&kind]);
        let declared = self
            .names
            .iter()
            .chain(&self.library)
            .filter(|(_, (definition, _))| definition.is_callable())
            .map(|(name, _)| *name);
        let methods = members.into_iter().flat_map(|members| members.methods.keys().copied());
        let error = Diagnostic::error(name.span, format!("There is no function called `{text}`."));
        let error = match (text, self.names.get(text)) {
            _ if members.is_some_and(|members| members.handlers.contains_key(text)) => {
                error.hint(format!("`{text}` is a handler: write `send self.{text}(…)`."))
            }
            (_, Some((Definition::Kind(Kind::Agent(_)), _))) => {
                error.hint(format!("Write `spawn {text}(…) in region`."))
            }
            (_, Some((Definition::Link(_), _))) => error.hint(format!("Write `{text}.add(a, b)`.")),
            _ if let Some((module, _)) = MODULES.iter().find(|(_, source)| {
                ["(", "<"].iter().any(|next| source.contains(&format!("\nfn {text}{next}")))
            }) =>
            {
                error.hint(format!("It is in the standard library: add `use {module}`."))
            }
            ("die" | "stop", _) => error.hint(format!("Write `{text}` without brackets.")),
            ("keyed", _) => error.hint("It takes a block: `keyed(self, now) { … }`."),
            ("len", _) => error.hint("Write `count(items)`."),
            ("range", _) => error.hint("Write `low..high`."),
            _ => error.hint(format!("Declare it with `fn {text}(…) {{ … }}`.")).suggest(
                text,
                declared.chain(methods).chain(super::builtins::names().map(|name| name as &str)),
            ),
        };
        self.report(error)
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
            return self.fail(
                name.span,
                format!("`{text}` is a handler, which only an event can run."),
                hint,
            );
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
                let methods: Vec<_> = members.methods.keys().copied().collect();
                Err(self.report(no_such(&self.model.kind(kind).name, name, &methods)))
            }
        }
    }
}
