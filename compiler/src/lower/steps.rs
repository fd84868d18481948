//! Lowers `step` and `plan`, and the loop in which a step goes through regions.

use abmc_runtime::abi::{Observation, Shape};
use abmc_runtime::execution::{Service, offsets};

use super::keyed::{STREAM, may_draw};
use super::memory::Transfer;
use super::{Binding, Lowerer, Value, index_of};
use crate::hir::{Expr, FunctionId, Type, Use};
use crate::ir::{ACTOR, Base, Operand, Operation, PLAN, Place, Width};

impl Lowerer<'_> {
    pub(super) fn step(&mut self, step: usize, arguments: &[Vec<(usize, Expr)>]) {
        let model = self.model;
        let entries: Vec<_> =
            model.steps[step].methods.iter().map(|listed| &model.functions[listed.entry]).collect();
        let may_recycle = self.recycle_before(&entries);
        let shape = model.arguments_of_step(step);
        let Shape::Struct(layout) = &shape else { unreachable!("arguments are a struct") };
        self.freeing_scratch(self.leaves_no_lists(&self.uses_here()), |lowerer| {
            let whole = lowerer.zeroed_slot(shape.size().next_multiple_of(8));
            for (member, arguments) in layout.members.iter().zip(arguments) {
                lowerer.copy_arguments(
                    &whole.member(&member.name, member.offset),
                    &member.shape,
                    arguments,
                );
            }
            let operands = [step.into(), lowerer.address(whole), i64::from(may_recycle).into()];
            lowerer.hand_over(Service::Step, &operands);
        });
        self.leave_if_dead(|kind| {
            entries.iter().any(|entry| entry.changes.contains(&Use::Kill(kind)))
        });
    }

    /// Makes a call for each region in the range that the first two parameters give.
    pub(super) fn sweep(&mut self, id: FunctionId, mut values: Vec<Value>, result: &Binding) {
        let [first, end] = [0, 1].map(|index| Operand::from(self.function.parameters[index]));
        self.counted_loop(first, end, true, true, |lowerer, index| {
            let this = lowerer.near(index, first, Some(0));
            values[0] = vec![this];
            lowerer.function.this = this.register();
            lowerer.store(ACTOR, Width::Int, this);
            let (mut call, ()) = lowerer.nested(|lowerer| {
                lowerer.labelled(|lowerer, exit| {
                    lowerer.run_body(id, values, Some(exit), result.clone())
                })
            });
            if may_draw(&call) {
                let key = lowerer.load(Base::Context("key", offsets::CALL_KEY), Width::Int);
                let stream = lowerer.combine(key, this);
                lowerer.store(STREAM, Width::Int, stream);
            }
            lowerer.function.body.append(&mut call);
        });
    }

    pub(super) fn plan(
        &mut self,
        plan: usize,
        target: &Expr,
        priority: Option<&Expr>,
        values: &[(usize, Expr)],
    ) {
        let declared = &self.model.plans[plan];
        let target = self.scalar(target);
        let priority = priority.map_or(Operand::float(0.0), |priority| self.scalar(priority));
        let shape = self.model.shape_of_variables(&declared.values);
        let company = self.variable_from(Operand::Unset);
        for (_, value) in values
            .iter()
            .filter(|(_, value)| matches!(value.ty.without_optional(), Type::Entity(_)))
        {
            let entity = index_of(&self.expr(value));
            self.set(company, entity);
        }
        let values = self.pack(&shape, values.iter().map(|(index, value)| (*index, value)));
        let planner = index_of(&self.this().expect("only entities plan").1);
        self.service(
            Service::Plan,
            &[
                plan.into(),
                target,
                priority,
                values,
                declared.target.into(),
                company.into(),
                planner,
            ],
        );
        self.observe(Observation::Plan);
    }

    /// An entity that the planner has put there counts as among those that the plan was made with.
    pub(super) fn carried(&mut self, plan: usize, index: usize, ty: &Type) -> Value {
        let place = self.plan_value(plan, index);
        let mut value = self.read(&place, ty);
        if let (Base::Address(among), Type::Entity(_), Some(entity)) =
            (place.base, ty.without_optional(), value.last_mut())
            && index < self.model.plans[plan].given
        {
            *entity = self.compute(false, Operation::Among { value: *entity, among });
        }
        value
    }

    fn plan_value(&mut self, plan: usize, index: usize) -> Place {
        let values = Base::Address(self.load(PLAN, Width::Int)).into();
        Self::member_place(
            &values,
            &self.model.shape_of_variables(&self.model.plans[plan].values),
            index,
        )
    }

    pub(super) fn carry(&mut self, plan: usize, values: &[(usize, Expr)]) {
        for (index, expr) in values {
            let value = self.expr(expr);
            let place = self.plan_value(plan, *index);
            self.write(&place, &expr.ty, &value, Transfer::Share);
            if self.has_lists(&expr.ty) {
                let operands = [self.shape_index(&expr.ty), self.address(place)];
                self.service(Service::KeepLists, &operands);
            }
        }
    }
}
