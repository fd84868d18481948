//! Emits instructions, folding what is constant.

use std::mem::{replace, take};

use abmc_runtime::abi::ServiceEffect;
use abmc_runtime::execution::{Service, offsets};

use super::Lowerer;
use crate::diagnostic::Span;
use crate::faults::{Problem, Site};
use crate::hir::{Use, Uses};
use crate::ir::{
    Base, Block, Failure, Instruction, Label, Operand, Operation, Place, Register, RegisterInfo,
    ServiceCall, Statement, Width,
};
use crate::primitive::{Comparison, Number, Primitive};

pub(super) const NO_VALUES: [Operand; 2] = [Operand::Int(0); 2];
const SCRATCH_USED: Base = Base::Context("scratch", offsets::SCRATCH_USED);

pub(crate) fn fold(primitive: Primitive, operands: &[Operand]) -> Option<Operand> {
    let number = |operand: &Operand| match *operand {
        Operand::Int(value) => Some(Number::Int(value)),
        Operand::Float(bits) => Some(Number::Float(f64::from_bits(bits))),
        _ => None,
    };
    Some(match primitive.apply(&operands.iter().map(number).collect::<Option<Vec<_>>>()?)? {
        Number::Int(value) => Operand::Int(value),
        Number::Float(value) => Operand::float(value),
    })
}

impl Lowerer<'_> {
    pub(super) fn emit(&mut self, instruction: Instruction) {
        self.function.body.push(Statement { instruction, span: self.span });
    }

    pub(super) fn at<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = replace(&mut self.span, span);
        let result = build(self);
        self.span = outer;
        result
    }

    pub(super) fn register(&mut self, is_float: bool) -> Register {
        self.function.registers.push(RegisterInfo { is_float, name: None });
        Register(self.function.registers.len() - 1)
    }

    pub(super) fn compute(&mut self, is_float: bool, operation: Operation) -> Operand {
        let register = self.register(is_float);
        self.emit(Instruction::Let(register, operation));
        register.into()
    }

    /// A new register that starts with this value.
    pub(super) fn variable_from(&mut self, value: impl Into<Operand>) -> Register {
        let value = value.into();
        let register = self.register(self.function.is_float(value));
        self.set(register, value);
        register
    }

    pub(super) fn set(&mut self, register: Register, value: impl Into<Operand>) {
        self.emit(Instruction::Let(register, Operation::Copy(value.into())));
    }

    /// Combines a register with a value, in place.
    pub(super) fn update(
        &mut self,
        register: Register,
        primitive: Primitive,
        value: impl Into<Operand>,
    ) {
        self.emit(Instruction::Let(
            register,
            Operation::Apply(primitive, vec![register.into(), value.into()]),
        ));
    }

    /// For an operation that cannot fail here.
    pub(super) fn apply(&mut self, primitive: Primitive, operands: &[Operand]) -> Operand {
        match (primitive, operands) {
            (Primitive::Below, &[index, Operand::Int(count)])
                if self.bounds.get(&index).is_some_and(|&bound| bound <= count) =>
            {
                Operand::Int(1)
            }
            (Primitive::WrappingAdd | Primitive::WrappingSubtract, &[value, Operand::Int(0)]) => {
                value
            }
            _ => fold(primitive, operands).unwrap_or_else(|| {
                let is_float = primitive.gives_float(self.function.is_float(operands[0]));
                let result = self.compute(is_float, Operation::Apply(primitive, operands.to_vec()));
                if let Some(ceiling) = self.ceiling_after(primitive, operands) {
                    self.ceilings.insert(result, ceiling);
                }
                result
            }),
        }
    }

    /// A constant that an int does not exceed, if one is known.
    pub(super) fn ceiling_of(&self, value: Operand) -> Option<i64> {
        if let Operand::Int(known) = value {
            Some(known)
        } else {
            self.ceilings.get(&value).copied()
        }
    }

    fn ceiling_after(&self, primitive: Primitive, operands: &[Operand]) -> Option<i64> {
        let ceilings = operands.iter().map(|&operand| self.ceiling_of(operand));
        match (primitive, operands) {
            (Primitive::Min, _) => ceilings.flatten().min(),
            (Primitive::Max, _) => ceilings.collect::<Option<Vec<_>>>()?.into_iter().max(),
            (Primitive::Modulo, &[_, Operand::Int(divisor @ 1..)]) => Some(divisor - 1),
            _ => None,
        }
    }

    pub(super) fn binary(
        &mut self,
        primitive: Primitive,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        self.apply(primitive, &[left.into(), right.into()])
    }

    pub(super) fn add(&mut self, left: impl Into<Operand>, right: impl Into<Operand>) -> Operand {
        self.binary(Primitive::WrappingAdd, left, right)
    }

    pub(super) fn subtract(
        &mut self,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        self.binary(Primitive::WrappingSubtract, left, right)
    }

    pub(super) fn multiply(
        &mut self,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        self.binary(Primitive::WrappingMultiply, left, right)
    }

    pub(super) fn compare(
        &mut self,
        left: impl Into<Operand>,
        comparison: Comparison,
        right: impl Into<Operand>,
    ) -> Operand {
        self.binary(Primitive::Compare(comparison), left, right)
    }

    pub(super) fn not(&mut self, value: Operand) -> Operand {
        self.compare(value, Comparison::Equal, 0_i64)
    }

    pub(super) fn select(
        &mut self,
        condition: Operand,
        yes: impl Into<Operand>,
        no: impl Into<Operand>,
    ) -> Operand {
        let yes = yes.into();
        let no = no.into();
        match condition {
            Operand::Int(0) => no,
            Operand::Int(_) => yes,
            _ => {
                self.compute(self.function.is_float(yes), Operation::Select { condition, yes, no })
            }
        }
    }

    pub(super) fn load(&mut self, place: impl Into<Place>, width: Width) -> Operand {
        self.compute(width == Width::Float, Operation::Load(place.into(), width))
    }

    pub(super) fn store(
        &mut self,
        place: impl Into<Place>,
        width: Width,
        value: impl Into<Operand>,
    ) {
        self.emit(Instruction::Store(place.into(), width, value.into()));
    }

    pub(super) fn address(&mut self, place: impl Into<Place>) -> Operand {
        match place.into() {
            Place { base: Base::Address(address), steps } if steps.is_empty() => address,
            place => self.compute(false, Operation::Address(place)),
        }
    }

    /// Uninitialised local memory, padded to whole words.
    pub(super) fn slot(&mut self, bytes: usize) -> Place {
        self.function.slots.push(bytes.max(1).next_multiple_of(8));
        Base::Slot(self.function.slots.len() - 1).into()
    }

    pub(super) fn zeroed_slot(&mut self, bytes: usize) -> Place {
        let place = self.slot(bytes);
        self.emit(Instruction::Fill { place: place.clone(), bytes, source: None });
        place
    }

    /// In the standard library, that of the call that led there.
    pub(super) fn span_in_model(&self) -> Span {
        let in_library = |frame: &&super::Frame| self.model.functions[frame.function].is_in_library;
        let entry = self.frames.iter().rev().take_while(in_library).last();
        entry.map_or(self.span, |frame| frame.called_at)
    }

    pub(super) fn failure(&mut self, problem: Problem, values: [Operand; 2]) -> Failure {
        let subject = self.this().map(|(kind, value)| (kind, value[0])).or(self.row_owner);
        self.module.sites.push(Site {
            span: self.span_in_model(),
            problem,
            subject: subject.map(|(kind, _)| kind),
        });
        Failure {
            site: self.module.sites.len() - 1,
            values,
            subject: subject.map_or(Operand::Int(0), |(_, id)| id),
        }
    }

    pub(super) fn require(&mut self, condition: Operand, problem: Problem, values: &[Operand]) {
        if condition != Operand::Int(1) {
            let mut reported = NO_VALUES;
            reported[..values.len()].copy_from_slice(values);
            let failure = self.failure(problem, reported);
            self.emit(Instruction::Require(condition, failure));
        }
    }

    pub(super) fn call_service(
        &mut self,
        service: Service,
        place: Option<Place>,
        operands: &[Operand],
        result: Option<Register>,
    ) {
        let takes_scratch =
            matches!(service.effect(), ServiceEffect::MakesList | ServiceEffect::ListsAgents);
        self.scratch_uses +=
            usize::from(takes_scratch || place.as_ref().is_some_and(|place| !place.is_state()));
        let failure = service.can_fail().then(|| self.failure(Problem::Refused, NO_VALUES));
        self.emit(Instruction::Service(ServiceCall {
            service,
            place,
            operands: operands.to_vec(),
            result,
            failure,
        }));
    }

    pub(super) fn service(&mut self, service: Service, operands: &[Operand]) {
        self.call_service(service, None, operands, None);
    }

    pub(super) fn service_on(&mut self, service: Service, place: &Place, operands: &[Operand]) {
        self.call_service(service, Some(place.clone()), operands, None);
    }

    pub(super) fn service_giving(
        &mut self,
        is_float: bool,
        service: Service,
        operands: &[Operand],
    ) -> Operand {
        let result = self.register(is_float);
        self.call_service(service, None, operands, Some(result));
        result.into()
    }

    /// Builds a block on the side.
    pub(super) fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = take(&mut self.function.body);
        let result = build(self);
        (replace(&mut self.function.body, outer), result)
    }

    pub(super) fn if_else(
        &mut self,
        condition: Operand,
        yes: impl FnOnce(&mut Self),
        no: impl FnOnce(&mut Self),
    ) {
        match condition {
            Operand::Int(0) => no(self),
            Operand::Int(_) => yes(self),
            _ => {
                let yes = self.nested(yes).0;
                let no = self.nested(no).0;
                self.emit(Instruction::If(condition, yes, no));
            }
        }
    }

    pub(super) fn if_then(&mut self, condition: Operand, yes: impl FnOnce(&mut Self)) {
        self.if_else(condition, yes, |_| {});
    }

    pub(super) fn exit(&mut self, label: Label) {
        self.exits[label] += 1;
        self.emit(Instruction::Exit(label));
    }

    /// Builds code that may exit early. It needs a block of its own only if it does.
    pub(super) fn labelled<T>(&mut self, build: impl FnOnce(&mut Self, Label) -> T) -> T {
        let label = self.exits.len();
        self.exits.push(0);
        let (mut body, result) = self.nested(|lowerer| build(lowerer, label));
        if body
            .pop_if(|last| matches!(last.instruction, Instruction::Exit(target) if target == label))
            .is_some()
        {
            self.exits[label] -= 1;
        }
        if self.exits[label] == 0 {
            self.function.body.append(&mut body);
        } else {
            self.emit(Instruction::Labelled(label, body));
        }
        result
    }

    /// Whether scratch memory taken by this code is garbage once it ends: it is not if the code
    /// gives a list to a variable from outside it.
    pub(super) fn leaves_no_lists(&self, uses: &Uses) -> bool {
        let function = self.source_function();
        !function.uses[uses.clone()].iter().any(|&(found, _)| {
            matches!(found, Use::WriteLocal(local)
                if self.frame().locals[local].is_some() && self.model.shape_of(&function.locals[local].ty).has_lists())
        })
    }

    /// Builds a block on the side. If it takes scratch memory that may be freed, also gives the
    /// instruction that does so.
    pub(super) fn with_scratch_mark<T>(
        &mut self,
        may_free: bool,
        build: impl FnOnce(&mut Self) -> T,
    ) -> (Block, Option<Statement>, T) {
        let before = self.scratch_uses;
        let (body, result) = self.nested(build);
        let release = (may_free && self.scratch_uses > before).then(|| {
            let mark = self.load(SCRATCH_USED, Width::Int);
            Statement {
                instruction: Instruction::Store(SCRATCH_USED.into(), Width::Int, mark),
                span: self.span,
            }
        });
        (body, release, result)
    }

    pub(super) fn freeing_scratch<T>(
        &mut self,
        may_free: bool,
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (body, release, result) = self.with_scratch_mark(may_free, build);
        self.function.body.extend(body.into_iter().chain(release));
        result
    }
}
