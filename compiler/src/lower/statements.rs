//! Lowers statements.

use abmc_runtime::execution::Service;

use super::memory::{Transfer, is_borrowed};
use super::{Binding, Lowerer};
use crate::hir::{Expr, Statement, StatementKind};
use crate::primitive::Primitive;

impl Lowerer<'_> {
    pub(super) fn statement(&mut self, statement: &Statement) {
        self.at(statement.span, |lowerer| {
            lowerer.observe_statement(|lowerer| lowerer.statement_here(&statement.kind))
        });
    }

    fn statement_here(&mut self, statement: &StatementKind) {
        match statement {
            StatementKind::Let(local, value) => {
                let value = self.owned(value);
                self.bind(*local, value);
                self.note_cause_of(*local);
            }
            StatementKind::Assign { target, operator, value } => {
                self.assign(target, *operator, value)
            }
            StatementKind::Count { counter, clears, amount } => {
                self.add_to_counter(counter, *clears, amount)
            }
            StatementKind::Expr(expr) => _ = self.expr(expr),
            StatementKind::For(clauses, body) => self.for_loop(clauses, body),
            StatementKind::While(condition, body, uses) => self.while_loop(condition, body, uses),
            StatementKind::Break | StatementKind::Continue => {
                let (end, next) = *self.frame().loops.last().expect("the checker found a loop");
                self.exit(if matches!(statement, StatementKind::Break) { end } else { next });
            }
            StatementKind::Return(value) => {
                let result = self.frame().result.clone();
                value.iter().for_each(|value| self.put_expr(&result, value));
                self.leave_function();
            }
            StatementKind::Assert(test, message) => {
                let holds = self.scalar(test);
                self.if_else(
                    holds,
                    |_| {},
                    |lowerer| lowerer.with_template(Service::Refuse, message),
                );
            }
            StatementKind::Paint(colour) => {
                let value = self.expr(colour);
                let place = self.spill(&colour.ty, &value, Transfer::Share);
                let operands = [self.shape_index(&colour.ty), self.address(place)];
                self.service(Service::Yield, &operands);
            }
            StatementKind::Print(template) => self.with_template(Service::Print, template),
            StatementKind::Row { table, cells, row } => self.row(*table, cells, row.as_ref()),
            StatementKind::Send { handler, target, arguments, delay, is_to_self } => {
                self.send(*handler, target, arguments, delay, *is_to_self)
            }
            StatementKind::Ask { turn, who, arguments } => self.ask(*turn, who, arguments),
            StatementKind::AskJointly(joint, arguments) => self.ask_jointly(*joint, arguments),
            StatementKind::Step(step, arguments) => self.step(*step, arguments),
            StatementKind::Plan { plan, target, priority, values } => {
                self.plan(*plan, target, priority.as_ref(), values)
            }
            StatementKind::Carry(plan, values) => self.carry(*plan, values),
            StatementKind::Cancel(handler) => self.cancel(*handler),
            StatementKind::Move { destination, delay } => self.move_to(destination, delay.as_ref()),
            StatementKind::Share { agent, region, delay } => {
                self.share(agent, region, delay.as_ref())
            }
            StatementKind::Unshare { agent, region } => self.unshare(agent, region.as_ref()),
            StatementKind::Kill(victim) => self.kill(victim),
            StatementKind::Stop => self.service(Service::Stop, &[]),
        }
    }

    /// The value is worked out first, so that its code cannot move the target.
    fn assign(&mut self, target: &Expr, operator: Option<Primitive>, source: &Expr) {
        let mut value = self.expr(source);
        let (binding, root) = self.locate(target);
        if let Some(primitive) = operator {
            self.observe_read(root);
            let old = self.get(&binding, &target.ty);
            let new = self.apply_to_values(primitive, &[old, value]);
            value = self.convert(new, &target.ty.as_read(), &target.ty);
        }
        let is_local = matches!(&binding, Binding::Memory(place) if !place.is_state());
        let transfer =
            if is_local && !is_borrowed(source) { Transfer::Share } else { Transfer::Replace };
        self.observe_store(root, |lowerer| lowerer.put(&binding, &target.ty, &value, transfer));
    }
}
