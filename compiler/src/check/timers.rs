//! Checks `send … every`. Its events go to a handler of the compiler's own, which sends the next and
//! then calls the model's. So a `cancel` in that ends the series.

use super::Checker;
use super::declarations::append;
use super::desugaring::Preamble;
use super::operators::apply;
use crate::diagnostic::Span;
use crate::hir::{
    Builtin, Call, Expr, ExprKind, Handler, HandlerId, Role, StatementKind, Type, Use, Variable,
};
use crate::primitive::Primitive;

impl Checker<'_> {
    /// Without a delay, the first tick comes after one period.
    pub(super) fn start_timer(
        &mut self,
        handler: HandlerId,
        target: Expr,
        arguments: Vec<(usize, Expr)>,
        delay: Option<Expr>,
        period: Expr,
        span: Span,
    ) -> StatementKind {
        let mut preamble = Preamble::new(span);
        let mut arguments: Vec<_> = arguments
            .into_iter()
            .map(|(index, value)| (index, preamble.keep(self, value).get()))
            .collect();
        let delay = delay.map(|delay| preamble.keep(self, delay));
        let period = preamble.keep(self, period);
        let now = || Expr::new(ExprKind::Now, Type::Float, span);
        // This also refuses a bad period here, and not only at the first tick.
        let one_period = preamble.keep(self, until_tick(now(), period.get(), span));
        let start = delay.as_ref().map_or(now(), |delay| {
            apply(Primitive::Add, vec![now(), delay.get()], Type::Float, span)
        });
        arguments.extend([(arguments.len(), start), (arguments.len() + 1, period.get())]);
        preamble.ending_with(StatementKind::Send {
            handler: self.repeater_of(handler, span),
            target,
            arguments,
            delay: delay.unwrap_or(one_period).get(),
            is_to_self: true,
        })
    }

    fn repeater_of(&mut self, repeated: HandlerId, span: Span) -> HandlerId {
        if let Some(known) = self.model.handlers.iter().position(|it| it.repeats == Some(repeated))
        {
            return known;
        }
        let Handler { ref name, kind, function, .. } = self.model.handlers[repeated];
        let name = format!("{name}<every>");
        let called = function.expect("the model declares it");
        let id = self.new_function(&name, span, Role::Handler, Some(kind));
        let own = self.model.functions[called].parameters.len();
        let hidden =
            ["<start>", "<period>"].map(|name| Variable { name: name.to_owned(), ty: Type::Float });
        let parameters = [&self.model.functions[called].parameters[..], &hidden].concat();
        self.model.functions[id].parameters.clone_from(&parameters);
        let handler = Handler {
            name,
            kind,
            function: Some(id),
            is_cancelled: false,
            repeats: Some(repeated),
        };
        let handler = append(&mut self.model.handlers, handler);
        self.in_function(id, |checker| {
            checker.note(Use::Schedule, span);
            checker.note(Use::Call(called), span);
            let parameter = |index: usize| {
                Expr::new(ExprKind::Local(index + 1), parameters[index].ty.clone(), span)
            };
            let first = |count| (0..count).map(|index| (index, parameter(index))).collect();
            let next = StatementKind::Send {
                handler,
                target: checker.this(span)?,
                arguments: first(parameters.len()),
                delay: until_tick(parameter(own), parameter(own + 1), span),
                is_to_self: true,
            };
            let call = Call {
                function: called,
                receiver: Some(checker.this(span)?),
                arguments: first(own),
                uses: 1..2,
            };
            let call = Expr::new(ExprKind::Call(call), Type::Nothing, span);
            Ok(Expr::statements(vec![next, StatementKind::Expr(call)], span))
        });
        handler
    }
}

fn until_tick(start: Expr, period: Expr, span: Span) -> Expr {
    let now = Expr::new(ExprKind::Now, Type::Float, span);
    Expr::new(ExprKind::Builtin(Builtin::UntilTick, vec![now, start, period]), Type::Float, span)
}
