//! Moves values between registers, variables and memory.

use abmc_runtime::abi::{Kind, Shape, agent};
use abmc_runtime::execution::Service;

use super::{Binding, Lowerer, Value, parts_of};
use crate::hir::{Constant, Expr, ExprKind, LocalId, Type};
use crate::ir::{Base, Instruction, Operand, Place, Register, Width};

/// What storing a value does with its lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Transfer {
    /// Shares them: the value is the caller's own, or the copy is only looked at.
    Share,
    /// Copies them, to a place that holds nothing yet.
    Initialise,
    /// Copies them, and frees those that were there.
    Replace,
}

/// Whether an aggregate of this expression lives on, so that keeping it takes a copy.
pub(super) fn is_borrowed(expr: &Expr) -> bool {
    match &*expr.root().kind {
        ExprKind::Local(_)
        | ExprKind::Global(_)
        | ExprKind::Field(..)
        | ExprKind::LinkFields(..) => true,
        ExprKind::Constant(constant) => *constant != Constant::Zero,
        _ => false,
    }
}

/// The places of the numbers that make up a value which fits in registers.
pub(super) fn scalar_places(place: &Place, ty: &Type) -> Vec<(Place, Width)> {
    let width = match ty {
        Type::Vec2 => {
            return vec![
                (place.member("x", 0), Width::Float),
                (place.member("y", 8), Width::Float),
            ];
        }
        Type::Entity(Kind::Agent(_)) => {
            return vec![
                (place.member("<id>", 0), Width::Int),
                (place.member("<slot>", agent::REFERENCE_SLOT), Width::Word),
            ];
        }
        Type::Never | Type::Nothing => return Vec::new(),
        Type::Int | Type::Date => Width::Int,
        Type::Float => Width::Float,
        Type::String | Type::Entity(_) => Width::Word,
        _ => Width::Byte,
    };
    vec![(place.clone(), width)]
}

impl Lowerer<'_> {
    pub(super) fn size_of(&self, ty: &Type) -> usize {
        self.model.shape_of(ty).size()
    }

    pub(super) fn has_lists(&self, ty: &Type) -> bool {
        self.model.shape_of(ty).has_lists()
    }

    pub(super) fn shape_index(&mut self, ty: &Type) -> Operand {
        self.module.shapes.push(self.model.shape_of(ty));
        (self.module.shapes.len() - 1).into()
    }

    /// The places of an optional's flag and value.
    pub(super) fn optional_places(&self, place: &Place, inner: &Type) -> (Place, Place) {
        (place.member("<some>", self.size_of(inner)), place.member("<value>", 0))
    }

    pub(super) fn member_place(place: &Place, shape: &Shape, index: usize) -> Place {
        let Shape::Struct(layout) = shape else { unreachable!("only structs have members") };
        place.member(&layout.members[index].name, layout.members[index].offset)
    }

    pub(super) fn read(&mut self, place: &Place, ty: &Type) -> Value {
        match ty {
            Type::Optional(inner) => {
                let (flag, value) = self.optional_places(place, inner);
                [vec![self.load(flag, Width::Byte)], self.read(&value, inner)].concat()
            }
            _ if ty.is_aggregate() => vec![self.address(place.clone())],
            _ => scalar_places(place, ty)
                .into_iter()
                .map(|(place, width)| self.load(place, width))
                .collect(),
        }
    }

    pub(super) fn write(
        &mut self,
        place: &Place,
        ty: &Type,
        value: &[Operand],
        transfer: Transfer,
    ) {
        match ty {
            _ if transfer != Transfer::Share && self.has_lists(ty) => {
                let source = if matches!(ty, Type::Optional(_)) {
                    self.spill(ty, value, Transfer::Share)
                } else {
                    Base::Address(value[0]).into()
                };
                let operands = [self.shape_index(ty), self.address(source)];
                self.service_on(
                    if transfer == Transfer::Replace {
                        Service::Replace
                    } else {
                        Service::Initialise
                    },
                    place,
                    &operands,
                );
            }
            Type::Optional(inner) => {
                let (flag, inside) = self.optional_places(place, inner);
                self.store(flag, Width::Byte, value[0]);
                let is_worth_writing = if inner.is_aggregate() || value[0] == Operand::Int(0) {
                    value[0]
                } else {
                    Operand::Int(1)
                };
                self.if_then(is_worth_writing, |lowerer| {
                    lowerer.write(&inside, inner, &value[1..], transfer)
                });
            }
            _ if ty.is_aggregate() => {
                self.emit(Instruction::Fill {
                    place: place.clone(),
                    bytes: self.size_of(ty),
                    source: Some(value[0]),
                });
            }
            _ => scalar_places(place, ty)
                .into_iter()
                .zip(value)
                .for_each(|((place, width), part)| self.store(place, width, *part)),
        }
    }

    /// Puts a value in new local memory.
    pub(super) fn spill(&mut self, ty: &Type, value: &[Operand], transfer: Transfer) -> Place {
        let place = self.slot(self.size_of(ty));
        self.write(&place, ty, value, transfer);
        place
    }

    pub(super) fn duplicate(&mut self, ty: &Type, value: &[Operand]) -> Value {
        let place = self.spill(ty, value, Transfer::Initialise);
        self.read(&place, ty)
    }

    /// The value of an expression, in memory that nothing else refers to.
    pub(super) fn owned(&mut self, expr: &Expr) -> Value {
        let value = self.expr(expr);
        if expr.ty.is_aggregate() && is_borrowed(expr) {
            self.duplicate(&expr.ty, &value)
        } else {
            value
        }
    }

    /// Evaluates an expression into local memory that holds nothing yet.
    pub(super) fn initialise(&mut self, place: &Place, expr: &Expr) {
        let value = self.expr(expr);
        self.write(
            place,
            &expr.ty,
            &value,
            if is_borrowed(expr) { Transfer::Initialise } else { Transfer::Share },
        );
    }

    pub(super) fn registers_from(&mut self, value: &[Operand]) -> Vec<Register> {
        value.iter().map(|part| self.variable_from(*part)).collect()
    }

    /// The value may be made of the registers themselves, in another order.
    pub(super) fn set_all(&mut self, registers: &[Register], value: &[Operand]) {
        let is_entangled =
            |part: &Operand| part.register().is_some_and(|part| registers.contains(&part));
        let value: Vec<_> = value
            .iter()
            .map(|&part| if is_entangled(&part) { self.variable_from(part).into() } else { part })
            .collect();
        registers.iter().zip(value).for_each(|(register, part)| self.set(*register, part));
    }

    /// A variable without a value yet.
    pub(super) fn variable(&mut self, ty: &Type) -> Binding {
        if ty.is_aggregate() {
            Binding::Memory(self.slot(self.size_of(ty)))
        } else {
            Binding::Registers(
                parts_of(ty).into_iter().map(|is_float| self.register(is_float)).collect(),
            )
        }
    }

    pub(super) fn get(&mut self, binding: &Binding, ty: &Type) -> Value {
        match binding {
            Binding::Fixed(value) => value.clone(),
            Binding::Registers(registers) => {
                registers.iter().map(|&register| register.into()).collect()
            }
            Binding::Memory(place) => self.read(place, ty),
        }
    }

    pub(super) fn put(
        &mut self,
        binding: &Binding,
        ty: &Type,
        value: &[Operand],
        transfer: Transfer,
    ) {
        match binding {
            Binding::Fixed(_) => unreachable!("the checker lets only variables change"),
            Binding::Registers(registers) => self.set_all(registers, value),
            Binding::Memory(place) => self.write(place, ty, value, transfer),
        }
    }

    /// Gives a variable that holds nothing yet the value of an expression.
    pub(super) fn put_expr(&mut self, binding: &Binding, expr: &Expr) {
        match binding {
            Binding::Memory(place) if expr.ty != Type::Never => self.initialise(place, expr),
            Binding::Registers(registers) => {
                let value = self.expr(expr);
                self.set_all(registers, &value);
            }
            _ => _ = self.expr(expr),
        }
    }

    /// An operand that keeps its value, even if it was read from a `var`.
    pub(super) fn settled(&mut self, operand: Operand) -> Operand {
        let can_change =
            operand.register().is_some_and(|register| self.variables.contains(&register));
        if can_change { self.variable_from(operand).into() } else { operand }
    }

    /// Gives a local its first value, which if it is an aggregate must stay as it is.
    pub(super) fn bind(&mut self, local: LocalId, value: Value) {
        let declared = &self.source_function().locals[local];
        if declared.is_mutable {
            value.iter().for_each(|part| _ = self.candidates.remove(part));
        }
        let binding = match &declared.ty {
            Type::Optional(_) if declared.is_mutable && declared.ty.is_aggregate() => {
                Binding::Memory(self.spill(&declared.ty, &value, Transfer::Share))
            }
            ty if declared.is_mutable && ty.is_aggregate() => {
                Binding::Memory(Base::Address(value[0]).into())
            }
            _ if declared.is_mutable => {
                let registers = self.registers_from(&value);
                self.variables.extend(&registers);
                Binding::Registers(registers)
            }
            _ => Binding::Fixed(value.iter().map(|part| self.settled(*part)).collect()),
        };
        let last = match &binding {
            Binding::Fixed(value) => value.last().and_then(|part| part.register()),
            Binding::Registers(registers) => registers.last().copied(),
            Binding::Memory(_) => value.last().and_then(|part| part.register()),
        };
        if let Some(register) =
            last.filter(|_| declared.name != "_" && !(local == 0 && self.frames.len() > 1))
        {
            self.function.registers[register.0]
                .name
                .get_or_insert_with(|| declared.name.as_str().into());
        }
        self.frame_mut().locals[local] = Some(binding);
    }
}
