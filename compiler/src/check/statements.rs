//! Checks statements.

use super::conversions::converts;
use super::{Checked, Checker, Definition};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{
    Builtin, Expr, ExprKind, Role, Stage, Statement, StatementKind, Template, Type, Use,
};
use crate::syntax::ast::{self, Argument, Operator, StatementKind as Syntax};

const UNUSED: &str = "This value is worked out and then not used.";

impl Checker<'_> {
    /// Gives the statement, and whether the code after it is never reached.
    pub(super) fn statement(&mut self, statement: &ast::Statement) -> Checked<(Statement, bool)> {
        let span = statement.span;
        self.body.size += 1;
        let mut exits = matches!(
            statement.kind,
            Syntax::Break | Syntax::Continue | Syntax::Return(_) | Syntax::Die
        );
        if matches!(
            statement.kind,
            Syntax::Ask(_) | Syntax::Step(_) | Syntax::Plan(_) | Syntax::Log(..)
        ) {
            self.require_world(span)?;
        }
        let kind = match &statement.kind {
            Syntax::Let { binding, is_mutable } => self.check_let(binding, *is_mutable)?,
            Syntax::Assign { target, operator, value } => {
                self.assignment(target, *operator, value)?
            }
            Syntax::Expr(expr) => {
                let value = self.expression_statement(expr)?;
                exits = value.ty == Type::Never;
                StatementKind::Expr(value)
            }
            Syntax::For(clauses, block) => {
                let (clauses, (body, _)) =
                    self.clauses(clauses, |checker, _| checker.loop_body(block))?;
                StatementKind::For(clauses, body)
            }
            Syntax::While(condition, block) => {
                let kind;
                (kind, exits) = self.while_loop(condition, block)?;
                kind
            }
            Syntax::Break | Syntax::Continue if self.body.loops.is_empty() => {
                return self.fail(
                    span,
                    "This is not inside a loop.",
                    "`return` leaves a function, and `stop` ends the run.",
                );
            }
            Syntax::Break => {
                self.body.loops.pop();
                self.body.loops.push(true);
                StatementKind::Break
            }
            Syntax::Continue => StatementKind::Continue,
            Syntax::Return(_)
                if self.body.function.is_some_and(|id| {
                    self.model.functions[id].role == Role::Stage(Stage::Action)
                }) =>
            {
                return self.fail(
                    span,
                    "An action cannot `return`.",
                    "Put the test after `when`, or the rest in an `if`.",
                );
            }
            Syntax::Return(value) => self.return_statement(value.as_ref(), span)?,
            Syntax::Assert(test, message) => {
                let test = self.expect(test, &Type::Bool)?;
                let quoted = &self.source.text()[test.span.start..test.span.end];
                let mut template = Template {
                    pieces: vec![format!("the assertion `{quoted}` does not hold")],
                    values: Vec::new(),
                };
                if let Some(message) = message {
                    template.pieces[0] += ": ";
                    self.extend_template(&mut template, message)?;
                }
                exits =
                    matches!(&*test.kind, ExprKind::Constant(constant) if constant.as_int() == 0);
                StatementKind::Assert(test, template)
            }
            Syntax::Send { call, delay, period } => {
                self.send(call, delay.as_ref(), period.as_ref(), span)?
            }
            Syntax::Ask(calls) if calls.len() == 1 => self.ask(&calls[0], span)?,
            Syntax::Ask(calls) => self.ask_jointly(calls, span)?,
            Syntax::Step(calls) => self.step(calls, span)?,
            Syntax::Plan(plan) => self.plan(plan, span)?,
            Syntax::Cancel(name) => self.cancel(name, span)?,
            Syntax::Move { destination, delay } => {
                self.move_to(destination, delay.as_ref(), span)?
            }
            Syntax::Share { agent, region, delay } => {
                self.share(agent, region, delay.as_ref(), span)?
            }
            Syntax::Unshare { agent, region } => self.unshare(agent, region.as_ref(), span)?,
            Syntax::Kill(victim) => {
                let victim = self.value(victim, None)?;
                self.kill(victim, span)?
            }
            Syntax::Die => {
                self.own_agent_kind("die", span)?;
                let victim = self.this(span)?;
                self.kill(victim, span)?
            }
            Syntax::Stop => {
                self.note(Use::Stop, span);
                StatementKind::Stop
            }
            Syntax::Log(name, cells) => self.log(name, cells)?,
        };
        Ok((Statement { kind, span }, exits))
    }

    fn expression_statement(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        if let ast::ExprKind::If(..) | ast::ExprKind::Match(..) | ast::ExprKind::Keyed(..) =
            *expr.kind
        {
            return self.branching(expr, None);
        }
        let value = self.place_or_value(expr)?;
        let acts = match &*value.kind {
            ExprKind::Call(_) | ExprKind::Spawn { .. } | ExprKind::Unwrap(_) => true,
            ExprKind::Builtin(Builtin::Pop | Builtin::Remove, _) => true,
            ExprKind::Block(_, Some(last))
                if matches!(*last.kind, ExprKind::Builtin(Builtin::Link(_), _)) =>
            {
                true
            }
            _ => value.ty == Type::Nothing,
        };
        let hint = match *expr.kind {
            _ if acts => return Ok(value),
            ast::ExprKind::Binary(Operator::Equal, ref left, ref right) => {
                let between = &self.source.text()[left.span.end..right.span.start];
                let sign = Span::of_byte(left.span.end + between.find("==").unwrap_or(0));
                return self.fail_with_fix(expr.span, UNUSED, "To assign, write `=`.", (sign, ""));
            }
            ast::ExprKind::Negate(_) => {
                "To continue the line above, put the `-` at its end, or use brackets."
            }
            _ => "Keep it with `let`, or give it back with `return`.",
        };
        self.fail(expr.span, UNUSED, hint)
    }

    fn return_statement(
        &mut self,
        value: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<StatementKind> {
        let result = self
            .body
            .function
            .map_or(Type::Nothing, |function| self.model.functions[function].result.clone());
        match (value, result) {
            (None, Type::Nothing | Type::Unknown) => Ok(StatementKind::Return(None)),
            (Some(value), Type::Nothing) => self.fail(
                value.span,
                "Nothing can be returned here.",
                "A function that gives a value says so, as in `fn f() -> int`.",
            ),
            (Some(value), result) => Ok(StatementKind::Return(Some(self.expect(value, &result)?))),
            (None, result) => self.fail(
                span,
                format!("This function must give {}.", self.model.describe(&result)),
                "Write `return value`.",
            ),
        }
    }

    fn assignment(
        &mut self,
        target: &ast::Expr,
        operator: Option<Operator>,
        value: &ast::Expr,
    ) -> Checked<StatementKind> {
        if let (ast::ExprKind::Name(name), None, ast::ExprKind::Name(same)) =
            (&*target.kind, operator, &*value.kind)
            && name.text == same.text
            && self.source.text()[value.span.end..].trim_start_matches(' ').starts_with("//")
        {
            let warning = Diagnostic::warning(
                target.span.to(value.span),
                "This changes nothing, since `//` starts a comment.",
            );
            self.report(warning.hint("Write `div(a, b)` to divide ints."));
        }
        let first_use = self.body.uses.len();
        let target = self.place_or_value(target)?;
        if let ExprKind::Counter(counter) = *target.kind {
            return self.count((counter, target.ty, target.span), first_use, operator, value);
        }
        self.note_write(&target)?;
        let Some(operator) = operator else {
            let value = self.expect(value, &target.ty)?;
            return Ok(StatementKind::Assign { target, operator: None, value });
        };
        let value = self.value(value, None)?;
        let arithmetic = self.arithmetic(operator, &target, &value)?;
        if !converts(&arithmetic.result, &target.ty) {
            let expected = self.model.describe(&target.ty);
            return Err(self.mismatch(
                target.span.to(value.span),
                &arithmetic.result,
                &expected,
                Some(&target.ty),
            ));
        }
        Ok(StatementKind::Assign {
            target,
            operator: Some(arithmetic.primitive),
            value: arithmetic.operand(1, value),
        })
    }

    /// Checks that a place may be changed, and notes that it is.
    pub(super) fn note_write(&mut self, place: &Expr) -> Checked<()> {
        let root = place.root();
        let span = place.span;
        let written = match *root.kind {
            ExprKind::Field(_, field)
                if self.model.agents.iter().any(|(kind, _)| kind.position == Some(field)) =>
            {
                return self.fail(span, "`pos` cannot be assigned.", "Write `move to position`.");
            }
            ExprKind::Field(_, field) => Use::WriteField(field),
            ExprKind::LinkFields(_, link) => Use::WriteLinkFields(link),
            _ if let ExprKind::Member(whole, _) = &*place.kind
                && self.model.link_of(&whole.ty).is_some() =>
            {
                return self.fail(
                    span,
                    "The ends of a link cannot change.",
                    "Remove it, and add another.",
                );
            }
            ExprKind::Global(global) => Use::WriteGlobal(global),
            ExprKind::Local(local) if self.body.locals[local].is_mutable => {
                let is_inner = |&(declared, depth): &(usize, usize)| {
                    declared == local && depth < self.body.value_depth
                };
                self.body.locals[local].changes_mid_expression |=
                    self.body.scope.iter().any(is_inner);
                Use::WriteLocal(local)
            }
            ExprKind::Local(local) if self.is_carried(local) => {
                let hint = "This runs later, and has a copy. Keep the result in a field, or give \
                            it a name with `let` in the action, which `then` sees.";
                return self.fail(
                    root.span,
                    format!(
                        "`{}` cannot be changed in this part of a plan.",
                        self.body.locals[local].name
                    ),
                    hint,
                );
            }
            ExprKind::Local(local) => {
                let name = &self.body.locals[local].name;
                let hint = "Only a `var` can. A name from `for` or `if let` is a copy, so change \
                            `items[i]` or `optional!` instead.";
                let error = Diagnostic::error(root.span, format!("`{name}` cannot be changed."));
                let word = self.body.locals[local].origin.and_then(|it| self.let_before(it));
                return Err(
                    self.report(word.iter().fold(error.hint(hint), |it, &at| it.fix(at, "var")))
                );
            }
            _ => {
                let text = &self.source.text()[root.span.start..root.span.end];
                let hint = match self.names.get(text) {
                    Some((Definition::Constant(_), _)) => {
                        "Parameters and constants are fixed. A script may change a `global`."
                    }
                    _ if text == "here" => "Write `move to region`.",
                    _ => "Only variables, fields, globals and their parts can.",
                };
                return self.fail(span, "This cannot be changed.", hint);
            }
        };
        self.note(written, span);
        Ok(())
    }

    /// The word `let`, if that alone declares this name.
    fn let_before(&self, name: Span) -> Option<Span> {
        let before = self.source.text()[..name.start].trim_end().strip_suffix("let")?;
        let opens_optional =
            matches!(before.split_whitespace().next_back(), Some("if" | "while" | "when"));
        (!opens_optional).then_some(Span { start: before.len(), end: before.len() + "let".len() })
    }

    pub(super) fn print(&mut self, arguments: &[Argument], span: Span) -> Checked<Expr> {
        let mut template = Template { pieces: vec![String::new()], values: Vec::new() };
        for (position, argument) in arguments.iter().enumerate() {
            if position > 0 {
                template.pieces[template.values.len()] += " ";
            }
            self.extend_template(&mut template, &argument.value)?;
        }
        Ok(Expr::statements(vec![StatementKind::Print(template)], span))
    }

    fn extend_template(&mut self, template: &mut Template, part: &ast::Expr) -> Checked<()> {
        let blanks = [String::new(), String::new()];
        let (pieces, values) = match &*part.kind {
            ast::ExprKind::String(pieces, values) => (&pieces[..], &values[..]),
            _ => (&blanks[..], std::slice::from_ref(part)),
        };
        template.pieces[template.values.len()] += &pieces[0];
        for (value, piece) in values.iter().zip(&pieces[1..]) {
            template.values.push(self.value(value, None)?);
            template.pieces.push(piece.clone());
        }
        Ok(())
    }
}
