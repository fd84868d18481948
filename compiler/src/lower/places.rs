//! Finds variables, fields and their parts.

use abmc_runtime::abi::list;

use super::observing::Root;
use super::{Binding, Lowerer, Value, index_of};
use crate::faults::Problem;
use crate::hir::{Expr, ExprKind, Type};
use crate::ir::{Base, Operand, Place, Step, Width};
use crate::layout::Attribute;
use crate::primitive::Primitive;

impl Lowerer<'_> {
    /// Runs all the code in the expression before it checks any index, since that code could
    /// shrink a list.
    pub(super) fn locate(&mut self, expr: &Expr) -> (Binding, Root) {
        let mut operands = Vec::new();
        self.evaluate_path(expr, &mut operands);
        let root = self.root_of(expr, &operands);
        (self.follow_path(expr, &mut operands), root)
    }

    /// For an aggregate that is not optional.
    pub(super) fn memory_of(binding: Binding) -> Place {
        match binding {
            Binding::Memory(place) => place,
            Binding::Fixed(value) => Base::Address(value[0]).into(),
            Binding::Registers(_) => unreachable!("aggregates live in memory"),
        }
    }

    pub(super) fn evaluate_path(&mut self, expr: &Expr, operands: &mut Vec<Value>) {
        match &*expr.kind {
            ExprKind::Local(_) | ExprKind::Global(_) => {}
            ExprKind::Member(whole, _) | ExprKind::Unwrap(whole) => {
                self.evaluate_path(whole, operands)
            }
            ExprKind::Field(entity, _) => operands.push(self.expr(entity)),
            ExprKind::LinkFields(link, _) => operands.push(self.operand(link)),
            ExprKind::Index(whole, index) => {
                self.evaluate_path(whole, operands);
                operands.push(self.expr(index));
            }
            _ => operands.push(self.expr(expr)),
        }
    }

    pub(super) fn follow_path(&mut self, expr: &Expr, operands: &mut Vec<Value>) -> Binding {
        let next = |operands: &mut Vec<Value>| operands.pop().expect("the path was evaluated");
        self.at(expr.span, |lowerer| match &*expr.kind {
            ExprKind::Local(local) => {
                lowerer.frame().locals[*local].clone().expect("a local is bound before it is used")
            }
            ExprKind::Global(global) => Binding::Memory(Base::Global(*global).into()),
            ExprKind::Field(entity, field) => {
                let (Type::Entity(kind), value) = (&entity.ty, next(operands)) else {
                    unreachable!("only entities have fields")
                };
                lowerer.require_living(*kind, &value);
                Binding::Memory(
                    Base::Attribute(*kind, Attribute::Field(*field), index_of(&value)).into(),
                )
            }
            ExprKind::LinkFields(_, link) => {
                Binding::Memory(lowerer.link_fields(*link, next(operands)[0], &expr.ty))
            }
            ExprKind::Member(whole, index) => {
                let binding = lowerer.follow_path(whole, operands);
                lowerer.member_of(binding, &whole.ty, *index)
            }
            ExprKind::Unwrap(optional) => {
                let binding = lowerer.follow_path(optional, operands);
                lowerer.inside_of(binding, &expr.ty)
            }
            ExprKind::Index(whole, _) => {
                let index = next(operands)[0];
                let place = Self::memory_of(lowerer.follow_path(whole, operands));
                let count = lowerer.item_count(&place, &whole.ty);
                lowerer.require_index(index, count);
                Binding::Memory(lowerer.item_place(&place, &whole.ty, index))
            }
            _ => Binding::Fixed(next(operands)),
        })
    }

    pub(super) fn list_len(&mut self, list: &Place) -> Operand {
        self.load(list.member("<len>", list::LEN), Width::Word)
    }

    /// How many items an array or list has.
    pub(super) fn item_count(&mut self, whole: &Place, ty: &Type) -> Operand {
        if let Type::Array(_, count) = ty { (*count).into() } else { self.list_len(whole) }
    }

    /// The place of an item whose index is in range.
    pub(super) fn item_place(&self, whole: &Place, ty: &Type, index: Operand) -> Place {
        let stride = self.size_of(ty.item().expect("it has items"));
        whole.then(if let Type::Array(_, count) = *ty {
            Step::Index { index, stride, count }
        } else {
            Step::Item { index, stride }
        })
    }

    pub(super) fn require_index(&mut self, index: Operand, count: Operand) {
        let is_in_range = self.binary(Primitive::Below, index, count);
        self.require(is_in_range, Problem::IndexOutOfRange, &[index, count]);
    }

    fn member_of(&self, whole: Binding, ty: &Type, index: usize) -> Binding {
        match (whole, ty) {
            (Binding::Fixed(value), Type::Vec2) => Binding::Fixed(vec![value[index]]),
            (Binding::Fixed(value), _) if let Some(link) = self.visited_link(value[0]) => {
                Binding::Fixed(link.ends[index].clone())
            }
            (Binding::Registers(registers), _) => Binding::Registers(vec![registers[index]]),
            (whole, _) => Binding::Memory(Self::member_place(
                &Self::memory_of(whole),
                &self.model.shape_of(ty),
                index,
            )),
        }
    }

    fn inside_of(&mut self, optional: Binding, inner: &Type) -> Binding {
        let (flag, inside) = match optional {
            Binding::Fixed(value) => (value[0], Binding::Fixed(value[1..].to_vec())),
            Binding::Registers(registers) => {
                (registers[0].into(), Binding::Registers(registers[1..].to_vec()))
            }
            Binding::Memory(place) => {
                let (flag, inside) = self.optional_places(&place, inner);
                (self.load(flag, Width::Byte), Binding::Memory(inside))
            }
        };
        self.require(flag, Problem::NoValue, &[]);
        inside
    }
}
