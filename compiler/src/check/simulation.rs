//! Checks what only a simulation has: events, births, moves and deaths.

use abmc_runtime::abi::Kind;

use super::declarations::append;
use super::names::no_such;
use super::{Checked, Checker, Definition};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Expr, ExprKind, Handler, HandlerId, Role, StatementKind, Type, Use, Variable};
use crate::syntax::Sort;
use crate::syntax::ast::{self, Argument, Name};

impl Checker<'_> {
    pub(super) fn send(
        &mut self,
        call: &ast::Expr,
        delay: Option<&ast::Expr>,
        period: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<StatementKind> {
        let Some((written_target, name, arguments)) = super::turns::method_call(call) else {
            return self.fail(
                call.span,
                "`send` needs a target and a handler.",
                "Write `send target.handler(…) after delay`. The target may be `self`.",
            );
        };
        let target = self.value(written_target, None)?;
        let Type::Entity(kind) = target.ty else {
            return Err(self.mismatch(target.span, &target.ty, "one region or agent", None));
        };
        let handler = self.handler(kind, name)?;
        let function = self.model.handlers[handler].function.expect("the model declares it");
        let arguments = self.arguments_for(function, name, arguments);
        let [delay, period] = [delay, period]
            .map(|time| time.map(|time| self.expect(time, &Type::Float)).transpose());
        self.note(Use::Schedule, span);
        let is_to_self = matches!(*written_target.kind, ast::ExprKind::This);
        self.note_sending(handler, is_to_self);
        let (arguments, delay) = (arguments?, delay?);
        match period? {
            None => {
                let delay = delay.unwrap_or(Expr::float(0.0, span));
                Ok(StatementKind::Send { handler, target, arguments, delay, is_to_self })
            }
            Some(period) if is_to_self => {
                Ok(self.start_timer(handler, target, arguments, delay, period, span))
            }
            Some(_) => self.fail(
                written_target.span,
                "Only a timer to `self` can repeat, since only that can be cancelled.",
                format!(
                    "Put `send self.{}(…) every …` in a method or the `init` of the receiver.",
                    name.text
                ),
            ),
        }
    }

    fn handler(&mut self, kind: Kind, name: &Name) -> Checked<HandlerId> {
        self.mention_member(&Type::Entity(kind), Sort::Handler, name);
        let text = name.text.as_str();
        let members = &self.members[&kind];
        match members.handlers.get(text) {
            Some(&handler) if self.model.kind(kind).arrival == Some(handler) => self.fail(
                name.span,
                "`arrive` runs by itself, at the end of a migration.",
                "Write `move to region after delay`.",
            ),
            Some(&handler) => Ok(handler),
            None if members.methods.contains_key(text) => self.fail(
                name.span,
                format!("`{text}` is a method, not a handler."),
                format!("Declare it with `on {text}(…)`."),
            ),
            None => {
                let handlers: Vec<_> = members.handlers.keys().copied().collect();
                Err(self.report(no_such(&self.model.kind(kind).name, name, &handlers)))
            }
        }
    }

    pub(super) fn cancel(&mut self, name: &Name, span: Span) -> Checked<StatementKind> {
        let Some(kind) = self.body.owner else {
            return self.fail(
                span,
                "Only a region or an agent can cancel, and only its own events.",
                "Call a method of it that cancels.",
            );
        };
        let handler = self.handler(kind, name)?;
        self.model.handlers[handler].is_cancelled = true;
        self.cancellations.push((handler, span));
        self.note(Use::Schedule, span);
        Ok(StatementKind::Cancel(handler))
    }

    pub(super) fn own_agent_kind(&mut self, verb: &str, span: Span) -> Checked<usize> {
        match self.body.owner {
            Some(Kind::Agent(kind)) => Ok(kind),
            _ => self.fail(
                span,
                format!("Only an agent can `{verb}`."),
                "Put this in a method of the agent, and call that.",
            ),
        }
    }

    pub(super) fn move_to(
        &mut self,
        destination: &ast::Expr,
        delay: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<StatementKind> {
        let kind = self.own_agent_kind("move", span)?;
        self.require_place(kind, "cannot move", span)?;
        let destination = self.destination(kind, destination);
        let delay = delay.map(|delay| self.expect(delay, &Type::Float)).transpose()?;
        self.note(if delay.is_some() { Use::Schedule } else { Use::ChangeRosters(kind) }, span);
        self.note(Use::Move, span);
        if delay.is_some() && self.model.agents[kind].0.arrival.is_none() {
            self.model.agents[kind].0.arrival = Some(self.built_in_handler("arrive", kind));
        }
        if let Some(arrival) = self.model.agents[kind].0.arrival.filter(|_| delay.is_some()) {
            self.note_sending(arrival, false);
        }
        Ok(StatementKind::Move { destination: destination?, delay })
    }

    /// Declares a handler whose work the runtime does.
    pub(super) fn built_in_handler(&mut self, name: &str, kind: usize) -> HandlerId {
        let handler = Handler {
            name: name.to_owned(),
            kind: Kind::Agent(kind),
            function: None,
            is_cancelled: false,
            repeats: None,
        };
        append(&mut self.model.handlers, handler)
    }

    pub(super) fn kill(&mut self, victim: Expr, span: Span) -> Checked<StatementKind> {
        let Type::Entity(Kind::Agent(kind)) = victim.ty else {
            return Err(self.mismatch(victim.span, &victim.ty, "an agent", None));
        };
        self.note(Use::Kill(kind), span);
        self.note(Use::ChangeRosters(kind), span);
        Ok(StatementKind::Kill(victim))
    }

    fn birthplace(&mut self, kind: usize, region: Option<&ast::Expr>, span: Span) -> Checked<Expr> {
        let (agents, host) = &self.model.agents[kind];
        match region {
            Some(region) => {
                self.require_place(kind, "is spawned without `in`", region.span)?;
                self.destination(kind, region)
            }
            None if self.model.is_placeless(kind) => self.somewhere(*host, span),
            None => {
                let [name, host] = [&agents.name, &self.model.regions[*host].0.name];
                let hint = format!("Write `spawn {name} in region`, such as `in {host}.random()`.");
                self.fail(span, format!("This does not say where the `{name}` is born."), hint)
            }
        }
    }

    pub(super) fn spawn(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        region: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<Expr> {
        self.require_world(span)?;
        self.mention_declared(name);
        let Some(&(Definition::Kind(Kind::Agent(kind)), _)) = self.names.get(name.text.as_str())
        else {
            let error = Diagnostic::error(
                name.span,
                format!("There is no kind of agent called `{}`.", name.text),
            )
            .hint(format!("Declare it with `agent {} in Region {{ … }}`.", name.text))
            .suggest(&name.text, self.model.agents.iter().map(|(kind, _)| kind.name.as_str()));
            return Err(self.report(error));
        };
        if let Some(unnamed) = arguments.iter().find(|argument| argument.name.is_none()) {
            self.look_into(arguments);
            return self.fail(
                unnamed.value.span,
                "`spawn` needs the name of each field.",
                format!("Write `spawn {}(field: value) in …`.", name.text),
            );
        }
        let declared = &self.model.agents[kind].0;
        let ids: Vec<_> = declared
            .fields
            .iter()
            .copied()
            .filter(|&field| Some(field) != declared.position)
            .collect();
        let fields = ids.iter().map(|&id| &self.model.fields[id]);
        let is_required: Vec<_> = fields
            .clone()
            .map(|field| field.initialiser.is_none() && self.default_of(&field.ty).is_none())
            .collect();
        let parameters: Vec<_> = fields
            .map(|field| Variable { name: field.name.clone(), ty: field.ty.clone() })
            .collect();
        let given = self.bind_typed(name, arguments, &parameters, |index| is_required[index]);
        let region = self.birthplace(kind, region, span)?;
        let fields: Vec<_> = given?.into_iter().map(|(index, value)| (ids[index], value)).collect();

        self.note(Use::ChangeRosters(kind), span);
        let role = self.body.function.map(|id| self.model.functions[id].role);
        self.model.agents[kind].0.is_spawned_by_entities |=
            matches!(role, Some(Role::Handler | Role::Callable | Role::Stage(_)));
        let left = ids.iter().filter(|id| fields.iter().all(|(given, _)| given != *id));
        let set_up: Vec<_> = left
            .filter_map(|&id| self.model.fields[id].initialiser)
            .chain(self.model.agents[kind].0.init)
            .collect();
        set_up.into_iter().for_each(|function| self.note(Use::Call(function), span));
        Ok(Expr::new(
            ExprKind::Spawn { kind, fields, region },
            Type::Entity(Kind::Agent(kind)),
            span,
        ))
    }
}
