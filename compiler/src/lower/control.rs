//! Lowers branches.

use super::memory::Transfer;
use super::{Lowerer, Value};
use crate::hir::{Condition, Expr, ExprKind, Type};
use crate::ir::{Base, Block, Instruction, Operand, Operation, includes};
use crate::primitive::Primitive;

/// A right-hand side of at most this many harmless instructions is cheaper than a branch, and
/// twice as many if none is a load.
const LONGEST_EAGER: usize = 4;

impl Lowerer<'_> {
    pub(super) fn logic(&mut self, is_and: bool, left: &Expr, right: &Expr) -> Operand {
        let left = self.scalar(left);
        if let Operand::Int(known) = left {
            return if (known != 0) == is_and { self.scalar(right) } else { left };
        }
        let (mut block, right) = self.nested(|lowerer| lowerer.scalar(right));
        if self.is_harmless(&block) {
            self.function.body.append(&mut block);
            return self.binary(if is_and { Primitive::And } else { Primitive::Or }, left, right);
        }
        let result = self.variable_from(left);
        block.append(&mut self.nested(|lowerer| lowerer.set(result, right)).0);
        let (yes, no) = if is_and { (block, Vec::new()) } else { (Vec::new(), block) };
        self.emit(Instruction::If(left, yes, no));
        result.into()
    }

    /// Runs `body` if a test holds. The two sides of an `and` become two branches, with no flag
    /// between.
    pub(super) fn when(&mut self, test: &Expr, body: &mut dyn FnMut(&mut Self)) {
        match &*test.kind {
            ExprKind::Logic { is_and: true, left, right } => {
                self.when(left, &mut |lowerer| lowerer.when(right, body))
            }
            _ => {
                let holds = self.scalar(test);
                self.if_then(holds, body);
            }
        }
    }

    /// Whether running it needlessly costs little, and cannot be noticed.
    fn is_harmless(&self, block: &Block) -> bool {
        let this = self.function.this.map(Operand::from);
        let loads = includes(block, &|it| it.place().is_some());
        block.len() <= if loads { LONGEST_EAGER } else { 2 * LONGEST_EAGER }
            && block.iter().all(|statement| match &statement.instruction {
                Instruction::Let(register, _) if self.variables.contains(register) => false,
                Instruction::Let(_, Operation::Apply(primitive, _)) => {
                    !matches!(primitive, Primitive::Maths(_))
                }
                Instruction::Let(_, Operation::Near { .. }) => true,
                Instruction::Let(_, Operation::Load(place, _)) => match place.base {
                    Base::Attribute(_, _, entity) => Some(entity) == this,
                    base => matches!(base, Base::Global(_) | Base::Context(..)),
                },
                _ => false,
            })
    }

    pub(super) fn fallback(&mut self, optional: &Expr, fallback: &Expr) -> Value {
        let value = self.owned(optional);
        let ty = &fallback.ty;
        let result = self.variable(ty);
        self.if_else(
            value[0],
            |lowerer| {
                let inside =
                    lowerer.convert(value[1..].to_vec(), optional.ty.without_optional(), ty);
                lowerer.put(&result, ty, &inside, Transfer::Share);
            },
            |lowerer| lowerer.put_expr(&result, fallback),
        );
        self.get(&result, ty)
    }

    /// Evaluates a condition, and binds its name for the case that it holds.
    pub(super) fn condition(&mut self, condition: &Condition) -> Operand {
        let value = self.owned(&condition.value);
        if let Some(local) = condition.binding {
            self.bind(local, value[1..].to_vec());
        }
        value[0]
    }

    pub(super) fn choice(
        &mut self,
        branches: &[(Condition, Expr)],
        otherwise: Option<&Expr>,
        ty: &Type,
    ) -> Value {
        let result = self.variable(ty);
        let finish = |lowerer: &mut Self| {
            otherwise.into_iter().for_each(|value| lowerer.put_expr(&result, value))
        };
        if let ([(Condition { binding: None, value: test }, value)], None) = (branches, otherwise) {
            self.when(test, &mut |lowerer| lowerer.put_expr(&result, value));
        } else if let [(condition, value)] = branches {
            match (self.condition(condition), otherwise) {
                (Operand::Int(0), Some(chosen)) => return self.owned(chosen),
                (Operand::Int(1), Some(_)) => return self.owned(value),
                (holds, _) => {
                    self.if_else(holds, |lowerer| lowerer.put_expr(&result, value), finish)
                }
            }
        } else {
            // Flat, so that a long chain makes no deep tree.
            self.labelled(|lowerer, end| {
                for (condition, value) in branches {
                    let holds =
                        lowerer.at(condition.value.span, |lowerer| lowerer.condition(condition));
                    lowerer.at(condition.value.span, |lowerer| {
                        lowerer.if_then(holds, |lowerer| {
                            lowerer.put_expr(&result, value);
                            lowerer.exit(end);
                        });
                    });
                }
                finish(lowerer);
            });
        }
        self.get(&result, ty)
    }
}
