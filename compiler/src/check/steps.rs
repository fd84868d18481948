//! Checks `step`.

use std::collections::BTreeSet;

use abmc_runtime::abi::Kind;
use abmc_runtime::space::Topology;

use super::declarations::append;
use super::expressions::Thing;
use super::turns::method_call;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Collection, Expr, Role, Stage, StatementKind, Step, StepMethod, Type, Use};
use crate::syntax::ast;

impl Checker<'_> {
    pub(super) fn step(&mut self, calls: &[ast::Expr], span: Span) -> Checked<StatementKind> {
        let checked: Vec<_> = calls.iter().map(|call| self.step_method(call)).collect();
        let (methods, arguments) = checked.into_iter().collect::<Checked<_>>()?;
        self.note(Use::Step, span);
        Ok(StatementKind::Step(append(&mut self.model.steps, Step { span, methods }), arguments))
    }

    fn step_method(&mut self, call: &ast::Expr) -> Checked<(StepMethod, Vec<(usize, Expr)>)> {
        let Some((who, name, arguments)) = method_call(call) else {
            return self.fail(
                call.span,
                "`step` needs a kind, and a call of its method.",
                "Write `step Cell.update()`.",
            );
        };
        let Thing::Collection(Collection::Agents(_) | Collection::Regions(_), Type::Entity(kind)) =
            self.thing(who, None)?
        else {
            let hint = "Name the kind, and let the method `return` early for those that have \
                        nothing to do.";
            return self.fail(
                who.span,
                "A step goes through a whole kind of region or agent.",
                hint,
            );
        };
        let (method, arguments) = self.asked_call(kind, name, arguments)?;
        let entry = self.entry_for(method, kind, Role::Stage(Stage::Call), "step");
        let topology =
            if let Kind::Region(kind) = kind { Some(self.model.topology(kind)) } else { None };
        let is_regular = matches!(topology, Some(Topology::Lattice(_) | Topology::Chain { .. }));
        let interior = is_regular
            .then(|| self.entry_for(method, kind, Role::Stage(Stage::InteriorCall), "step"));
        self.note(Use::Call(entry), call.span);
        Ok((StepMethod { method, entry, interior }, arguments))
    }

    /// What an action changes, it changes during the script's `step` and not during the planner's
    /// call.
    pub(super) fn add_plans_to_steps(&mut self) {
        let model = &mut self.model;
        for listed in model.steps.iter().flat_map(|step| &step.methods) {
            let mut seen = BTreeSet::new();
            let mut waiting = vec![listed.method];
            let mut parts = Vec::new();
            while let Some(function) = waiting.pop() {
                for &(found, span) in &model.functions[function].uses {
                    match found {
                        Use::Call(callee) if seen.insert(callee) => waiting.push(callee),
                        Use::Plan(plan) => {
                            let plan = &model.plans[plan];
                            parts.extend(
                                plan.reactions
                                    .into_iter()
                                    .flatten()
                                    .chain([plan.action])
                                    .map(|part| (Use::Call(part), span)),
                            );
                        }
                        _ => {}
                    }
                }
            }
            model.functions[listed.entry].uses.append(&mut parts);
        }
    }
}
