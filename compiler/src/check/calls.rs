//! Checks calls of the model's functions and methods, and of the methods that are built in.

use abmc_runtime::abi::Kind;
use abmc_stdlib::MODULES;

use super::expressions::Thing;
use super::names::no_such;
use super::services::service_of_method;
use super::{Checked, Checker, Definition, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{
    Builtin, Call, Collection, Expr, ExprKind, FunctionId, Query, Statement, StatementKind, Type,
    Use,
};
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
        let is_callable = |definition| {
            matches!(
                definition,
                Definition::Function(_) | Definition::Generic(_) | Definition::Struct(_)
            )
        };
        let declared = self
            .names
            .iter()
            .chain(&self.library)
            .filter(|(_, (definition, _))| is_callable(*definition))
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
            _ if let Some((module, _)) = MODULES.iter().find(|(_, source)| {
                ["(", "<"].iter().any(|next| source.contains(&format!("\nfn {text}{next}")))
            }) =>
            {
                error.hint(format!("It is in the standard library: add `use {module}`."))
            }
            ("die" | "stop", _) => error.hint(format!("Write `{text}` without brackets.")),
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
        let parameters = self.model.functions[function].parameters.clone();
        self.require_function(span)?;
        let arguments = self.bind_typed(name, arguments, &parameters, |_| true)?;
        self.finish_call(function, receiver, arguments, first_use, span)
    }

    pub(super) fn require_function(&mut self, span: Span) -> Checked<()> {
        match self.body.function {
            Some(_) => Ok(()),
            None => self.fail(
                span,
                "A constant cannot call the model's own functions.",
                "Use a `global`, which can.",
            ),
        }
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

    fn list_method(
        &mut self,
        list: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        const METHODS: [&str; 6] = ["push", "pop", "insert", "remove", "clear", "contains"];
        let item = list.ty.item().cloned().expect("the receiver has items");
        let index = ("index", Type::Int);
        let value = ("item", item.clone());
        let (builtin, parameters, result) = match name.text.as_str() {
            "contains" => return self.contains(list, name, arguments, span),
            "push" => (Builtin::Push, vec![value], Type::Nothing),
            "pop" if !arguments.is_empty() => {
                return self.fail(
                    span,
                    "`pop` takes the last item.",
                    "Write `remove(index)` for another.",
                );
            }
            "pop" => (Builtin::Pop, vec![], item.optional()),
            "insert" => (Builtin::Insert, vec![index, value], Type::Nothing),
            "remove" => (Builtin::Remove, vec![index], item),
            "clear" => (Builtin::Clear, vec![], Type::Nothing),
            "sort" | "shuffle" | "append" | "reverse" => {
                let hint =
                    "`push` adds an item. `sorted(items)` and `shuffled(items)` give new lists.";
                return self.fail(name.span, format!("A list has no `{}`.", name.text), hint);
            }
            "len" | "length" | "size" => {
                return self.fail(
                    name.span,
                    format!("A list has no `{}`.", name.text),
                    "Write `count(items)`.",
                );
            }
            _ => return Err(self.report(no_such(&self.model.spell(&list.ty), name, &METHODS))),
        };
        if matches!(list.ty, Type::Array(..)) {
            let hint = "Declare a list, as in `var items: list<int> = [1, 2]`.";
            return self.fail(span, "An array always has the same length.", hint);
        }
        let mut operands = self.exactly_typed(name, arguments, &parameters)?;
        self.note_write(&list)?;
        operands.insert(0, list);
        Ok(Expr::new(ExprKind::Builtin(builtin, operands), result, span))
    }

    /// `items.contains(x)` is `any(item == x for item in items)`.
    fn contains(
        &mut self,
        list: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let item = list.ty.item().map(Type::as_read).expect("the receiver has items");
        let uses_before = self.body.uses.len();
        let wanted = self.exactly_typed(name, arguments, &[("item", item.clone())])?.remove(0);
        let mut statements = Vec::new();
        let mut keep = |checker: &mut Self, value: Expr| {
            let ty = value.ty.clone();
            let local = checker.scoped(|checker| checker.declare_local("kept", ty.clone(), false));
            statements.push(Statement { kind: StatementKind::Let(local, value), span });
            Expr::new(ExprKind::Local(local), ty, span)
        };
        // The list comes first, but needs no copy if the order cannot matter.
        let list = if is_named(&list) && self.body.uses.len() == uses_before {
            list
        } else {
            keep(self, list)
        };
        let wanted = keep(self, wanted);
        let mut generator = self.generator_over(Collection::Items(list), item, span);
        generator.value = self.equal(generator.value, wanted, span)?;
        let test = self.query(Query::Any, generator, span)?;
        Ok(Expr::new(ExprKind::Block(statements, Some(test)), Type::Bool, span))
    }
}

/// Whether it only names a value, and works nothing out.
fn is_named(value: &Expr) -> bool {
    match &*value.kind {
        ExprKind::Field(whole, _) | ExprKind::Member(whole, _) => is_named(whole),
        kind => matches!(kind, ExprKind::Local(_) | ExprKind::Global(_) | ExprKind::Constant(_)),
    }
}
