//! Lowers expressions.

use abmc_runtime::execution::{Service, offsets};

use super::memory::Transfer;
use super::{Lowerer, Value, index_of, kind_of};
use crate::hir::{Builtin, Expr, ExprKind, Type, parts_of};
use crate::ir::{Base, Operand, Width};

impl Lowerer<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Value {
        self.at(expr.span, |lowerer| lowerer.expr_here(expr))
    }

    /// For an expression of one operand.
    pub(super) fn scalar(&mut self, expr: &Expr) -> Operand {
        self.expr(expr)[0]
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Vec<Value> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn expr_here(&mut self, expr: &Expr) -> Value {
        let ty = &expr.ty;
        match &*expr.kind {
            ExprKind::Constant(constant) => self.constant(constant, ty),
            ExprKind::Now => vec![self.load(Base::Context("now", offsets::NOW), Width::Float)],
            ExprKind::Target => vec![self.function.parameters[2].into()],
            ExprKind::Carried(plan, index) => self.carried(*plan, *index, ty),
            ExprKind::Counter(counter) => self.read_counter(counter, ty),
            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Field(..)
            | ExprKind::LinkFields(..)
            | ExprKind::Member(..)
            | ExprKind::Index(..)
            | ExprKind::Unwrap(_) => {
                let (binding, root) = self.locate(expr);
                self.observe_read(root);
                let mut value = self.get(&binding, ty);
                if let (Type::Entity(_), super::Binding::Memory(item)) = (ty, &binding) {
                    value = self.among_items_of(item, value);
                }
                match *expr.root().kind {
                    ExprKind::Local(local)
                        if self.source_function().locals[local].changes_mid_expression =>
                    {
                        value.into_iter().map(|part| self.settled(part)).collect()
                    }
                    _ => value,
                }
            }
            ExprKind::Convert(inner) => {
                let value = self.owned(inner);
                self.convert(value, &inner.ty, ty)
            }
            ExprKind::Apply(primitive, operands) => {
                let values = self.exprs(operands);
                self.apply_to_values(*primitive, &values)
            }
            ExprKind::Equal(left, right) => {
                let first = self.operand(left);
                let second = self.expr(right);
                vec![self.are_equal(&first, &second, &left.ty)]
            }
            ExprKind::Logic { is_and, left, right } => vec![self.logic(*is_and, left, right)],
            ExprKind::Fallback(optional, fallback) => self.fallback(optional, fallback),
            ExprKind::Build(parts) => self.build(parts, ty),
            ExprKind::Repeat(item, count) => self.repeat(item, count, ty),
            ExprKind::Block(statements, value) => {
                statements.iter().for_each(|statement| self.statement(statement));
                value.as_ref().map_or(Vec::new(), |value| self.owned(value))
            }
            ExprKind::If(branches, otherwise) => self.choice(branches, otherwise.as_ref(), ty),
            ExprKind::Call(call) => self.call(call),
            ExprKind::Builtin(builtin, operands) => self.builtin(*builtin, operands, ty),
            ExprKind::Query(query, generator) => self.query(*query, generator, ty),
            ExprKind::Spawn { kind, fields, region } => self.spawn(*kind, fields, region),
        }
    }

    fn builtin(&mut self, builtin: Builtin, operands: &[Expr], ty: &Type) -> Value {
        use Builtin::*;
        if matches!(builtin, Push | Pop | Insert | Remove | Clear) {
            return self.change_list(builtin, &operands[0], &operands[1..]);
        }
        if builtin == IfAlone {
            return self.expr(
                &operands[usize::from(self.model.concurrent.contains(&self.frame().function))],
            );
        }
        if let Keyed(place) = builtin {
            return self.keyed(place, operands);
        }
        if let Method(service) = builtin {
            return self.service_method(service, operands, ty);
        }
        let values = self.exprs(operands);
        match builtin {
            Length | Normalize | Dot => self.vector_function(builtin, &values),
            Random | RandomInRange | Chance | Sample(_) => {
                vec![self.draw(builtin, &values.concat())]
            }
            Link(link) | Unlink(link) | Between(link) => self.on_pair(builtin, link, &values),
            Lookup(lookup) => vec![self.look_up(lookup, &values.concat())],
            Offset => self.offset(operands, &values),
            Containing => self.containing(ty, &values[0]),
            UntilTick => vec![self.service_giving(true, Service::UntilTick, &values.concat())],
            RandomEmpty => self.random_empty(ty),
            RegionAt | Named => {
                vec![self.find_region(builtin, ty, &operands[0].ty, &values.concat())]
            }
            _ => vec![self.property(builtin, &operands[0].ty, &values[0])],
        }
    }

    fn service_method(&mut self, service: Service, operands: &[Expr], ty: &Type) -> Value {
        let result = parts_of(ty).first().map(|&is_float| self.register(is_float));
        if service.method().is_some_and(|method| method.state.is_some()) {
            let mut path = Vec::new();
            self.evaluate_path(&operands[0], &mut path);
            let arguments = self.exprs(&operands[1..]).concat();
            let place = Self::memory_of(self.follow_path(&operands[0], &mut path));
            self.call_service(service, Some(place), &arguments, result);
        } else {
            let values = self.exprs(operands);
            let receiver = [kind_of(&operands[0]).into(), index_of(&values[0])];
            self.call_service(
                service,
                None,
                &[&receiver, &values[1..].concat()[..]].concat(),
                result,
            );
        }
        result.into_iter().map(Operand::from).collect()
    }

    fn build(&mut self, parts: &[(usize, Expr)], ty: &Type) -> Value {
        if *ty == Type::Vec2 {
            return parts.iter().map(|(_, part)| self.scalar(part)).collect();
        }
        let shape = self.model.shape_of(ty);
        let whole = self.slot(shape.size());
        for (index, part) in parts {
            let place = match ty {
                Type::Struct(_) => Self::member_place(&whole, &shape, *index),
                _ => self.item_place(&whole, ty, (*index).into()),
            };
            self.initialise(&place, part);
        }
        vec![self.address(whole)]
    }

    fn repeat(&mut self, item: &Expr, count: &Expr, ty: &Type) -> Value {
        let value = self.operand(item);
        let count = self.scalar(count);
        let is_zero =
            |part: &Operand| matches!(part, Operand::Int(0) | Operand::Float(0) | Operand::Unset);
        let whole = match ty {
            Type::Array(..) if value.iter().all(is_zero) => {
                return self.constant(&crate::hir::Constant::Zero, ty);
            }
            Type::Array(..) => self.slot(self.size_of(ty)),
            _ => self.list_of_length(&item.ty, count),
        };
        self.counted_loop(Operand::Int(0), count, true, false, |lowerer, index| {
            let place = lowerer.item_place(&whole, ty, index);
            lowerer.write(&place, &item.ty, &value, Transfer::Initialise);
        });
        vec![self.address(whole)]
    }
}
