//! Lists the IR under the source lines that it came from.

use abmc_runtime::Value;
use abmc_runtime::abi::{Kind, ServiceEffect};
use abmc_stdlib::MATHS;

use super::{
    Base, Block, Failure, Function, Instruction, Module, Operand, Operation, Place, Reason,
    Register, Reverse, ServiceCall, Step,
};
use crate::diagnostic::Source;
use crate::hir::Model;
use crate::layout::Attribute;
use crate::primitive::{Comparison, DISTRIBUTIONS, Primitive};

pub(crate) struct Printer<'a> {
    pub model: &'a Model,
    pub module: &'a Module,
    pub source: &'a Source,
    pub function: &'a Function,
}

impl Model {
    pub(crate) fn attribute_name(&self, attribute: Attribute) -> String {
        match attribute {
            Attribute::Field(field) => self.fields[field].name.clone(),
            Attribute::Roster(kind) => format!("<{} roster>", self.agents[kind].0.name),
            Attribute::Guests(kind) => format!("<{} guests>", self.agents[kind].0.name),
            Attribute::Epoch(handler) => format!("<{} epoch>", self.handlers[handler].name),
            Attribute::OldField(field) => format!("<old {}>", self.fields[field].name),
            Attribute::OldRoster(kind) => format!("<old {} roster>", self.agents[kind].0.name),
            Attribute::OldEpoch(handler) => format!("<old {} epoch>", self.handlers[handler].name),
            Attribute::Links(link) => format!("<{} partners>", self.links[link].name),
            Attribute::LinkFields(link) => format!("<{} fields>", self.links[link].name),
            Attribute::PartnerId => "<id>".to_owned(),
            Attribute::Host => "<here>".to_owned(),
            _ => format!("<{attribute:?}>").to_lowercase(),
        }
    }
}

impl Printer<'_> {
    pub fn function(&self, name: &str) -> String {
        let mut lines = vec![format!("{name}({})", self.registers(&self.function.parameters))];
        self.block(&self.function.body, 0, &mut 0, &mut lines);
        lines.join("\n") + "\n"
    }

    /// The instructions of the source line that has this byte.
    pub fn line_at(&self, offset: usize) -> Vec<String> {
        let line = |offset| self.source.line_at(offset).as_ptr();
        let mut lines = Vec::new();
        super::each_instruction(&self.function.body, &mut |statement| {
            if line(statement.span.start) == line(offset) {
                lines.push(self.instruction(&statement.instruction));
            }
        });
        lines
    }

    fn block(&self, block: &Block, depth: usize, shown_line: &mut usize, lines: &mut Vec<String>) {
        let indented = |text: &str| format!("{:width$}{text}", "", width = 10 + 2 * depth);
        for statement in block {
            let line = self.source.line_of(statement.span.start);
            if std::mem::replace(shown_line, line) != line {
                lines.push(format!(
                    "{line:>5} │ {}",
                    self.source.line_at(statement.span.start).trim()
                ));
            }
            lines.push(indented(&self.instruction(&statement.instruction)));
            for (index, inner) in statement.instruction.blocks().enumerate() {
                if index == 1 && !inner.is_empty() {
                    lines.push(indented("else"));
                }
                self.block(inner, depth + 1, shown_line, lines);
            }
        }
    }

    fn instruction(&self, instruction: &Instruction) -> String {
        let text = match instruction {
            Instruction::Let(_, operation) => self.operation(operation),
            Instruction::Checked(_, primitive, failure) => {
                format!("{} (checked)", self.primitive(*primitive, &failure.values))
            }
            Instruction::Require(condition, failure) => {
                format!("require {} ({})", self.operand(*condition), self.requirement(failure))
            }
            Instruction::Store(place, _, value) => {
                format!("store {} ← {}", self.place(place), self.operand(*value))
            }
            Instruction::Fill { place, bytes, source } => {
                let source = source
                    .map_or("zeros".to_owned(), |source| format!("*{}", self.operand(source)));
                format!("store {} ← {source} ({bytes} bytes)", self.place(place))
            }
            Instruction::Count { counter, amount } => {
                format!("count {} += {}", self.model.counters[*counter].name, self.operand(*amount))
            }
            Instruction::Service(call) => self.service(call),
            Instruction::Call { function, operands, .. } => format!(
                "call {}({})",
                self.model.functions[*function].name,
                self.operands(operands)
            ),
            Instruction::Await { .. } => "await the turns and steps that conflict".to_owned(),
            Instruction::Poll(_) => "poll".to_owned(),
            Instruction::If(condition, ..) => format!("if {}", self.operand(*condition)),
            Instruction::Loop(_) => "loop".to_owned(),
            Instruction::For { counter, start, end, .. } => {
                return format!(
                    "for {} in {}..{}",
                    self.registers(&[*counter]),
                    self.operand(*start),
                    self.operand(*end)
                );
            }
            Instruction::Labelled(label, _) => format!("block {label}"),
            Instruction::Exit(label) => format!("exit block {label}"),
            Instruction::Return(values) => {
                format!("return {}", self.operands(values)).trim_end().to_owned()
            }
            Instruction::Reach(Some((kind, entity))) => {
                format!("reach {}", self.entity(*kind, *entity))
            }
            Instruction::Reach(None) => "reach the whole world".to_owned(),
            Instruction::Reverse(reverse) => format!("↶ {}", self.reverse(reverse)),
        };
        match instruction.assigns() {
            [] => text,
            results => format!("{} = {text}", self.registers(results)),
        }
    }

    fn reverse(&self, reverse: &Reverse) -> String {
        match reverse {
            Reverse::Restore { place, bytes } => format!(
                "restore {} ({bytes} byte{})",
                self.place(place),
                if *bytes == 1 { "" } else { "s" }
            ),
            Reverse::RestoreRange { array, start, end, .. } => {
                format!(
                    "restore {}[{}..{}] as one range",
                    self.place(array),
                    self.operand(*start),
                    self.operand(*end)
                )
            }
            Reverse::Uncount { counter, amount } => {
                format!("count {} -= {}", self.model.counters[*counter].name, self.operand(*amount))
            }
            Reverse::ByService(service) => format!("undo {}", service.name()),
            Reverse::Needless(place, reason) => {
                let reason = match reason {
                    Reason::AlreadySaved => "is already saved",
                    Reason::SavedBeforeLoop => "was saved before the loop",
                    Reason::FreshAgent => "belongs to a fresh agent",
                };
                format!("needless: {} {reason}", self.place(place))
            }
        }
    }

    fn requirement(&self, failure: &Failure) -> &'static str {
        self.module.sites[failure.site].problem.requirement()
    }

    fn service(&self, call: &ServiceCall) -> String {
        let mut operands: Vec<_> =
            call.operands.iter().map(|operand| self.operand(*operand)).collect();
        let model = self.model;
        let subject = match call.effect() {
            ServiceEffect::Sends => {
                let handler = &model.handlers[call.subject()];
                Some(format!("{}.{}", model.kind(handler.kind).name, handler.name))
            }
            ServiceEffect::Asks => {
                Some(model.functions[model.turns[call.subject()].method].name.clone())
            }
            ServiceEffect::ChangesAgent(_)
            | ServiceEffect::CountsAgents
            | ServiceEffect::ListsAgents => Some(model.agents[call.subject()].0.name.clone()),
            _ => None,
        };
        subject.into_iter().for_each(|name| operands[0] = name);
        let place = call.place.iter().map(|place| self.place(place));
        format!("{}({})", call.service.name(), place.chain(operands).collect::<Vec<_>>().join(", "))
    }

    fn operation(&self, operation: &Operation) -> String {
        match operation {
            Operation::Copy(value) | Operation::Among { value, .. } => self.operand(*value),
            Operation::Near { value, origin, hops } => {
                let distance = match hops {
                    Some(0) => "same region as".to_owned(),
                    Some(hops) => format!("within {hops} of"),
                    None => "some way from".to_owned(),
                };
                format!("{} ({distance} {})", self.operand(*value), self.operand(*origin))
            }
            Operation::Apply(primitive, operands) => self.primitive(*primitive, operands),
            Operation::Select { condition, yes, no } => {
                format!("select({})", self.operands(&[*condition, *yes, *no]))
            }
            Operation::Load(place, _) => format!("load {}", self.place(place)),
            Operation::Address(place) => format!("&{}", self.place(place)),
            Operation::RandomBits => "random bits".to_owned(),
            Operation::Sample(index, operands) => {
                let form = &DISTRIBUTIONS[*index];
                let named = form
                    .parameters
                    .iter()
                    .zip(operands)
                    .map(|(name, value)| format!("{name}: {}", self.operand(*value)));
                format!("{}({})", form.name, named.collect::<Vec<_>>().join(", "))
            }
        }
    }

    fn primitive(&self, primitive: Primitive, operands: &[Operand]) -> String {
        let symbol = match primitive {
            Primitive::Add | Primitive::WrappingAdd => "+",
            Primitive::Subtract | Primitive::WrappingSubtract => "-",
            Primitive::Multiply | Primitive::WrappingMultiply => "*",
            Primitive::Divide => "/",
            Primitive::Modulo => "%",
            Primitive::And => "&",
            Primitive::Or => "|",
            Primitive::Xor => "^",
            Primitive::ShiftLeft => "<<",
            Primitive::ShiftRight => ">>",
            Primitive::LogicalShiftRight => ">>>",
            Primitive::Compare(Comparison::Equal) => "==",
            Primitive::Compare(Comparison::NotEqual) => "!=",
            Primitive::Compare(Comparison::Less) => "<",
            Primitive::Compare(Comparison::LessOrEqual) => "<=",
            Primitive::Compare(Comparison::Greater) => ">",
            Primitive::Compare(Comparison::GreaterOrEqual) => ">=",
            Primitive::Maths(index) => {
                return format!("{}({})", MATHS[index].name, self.operands(operands));
            }
            _ => return format!("{primitive:?}({})", self.operands(operands)),
        };
        format!("{} {symbol} {}", self.operand(operands[0]), self.operand(operands[1]))
    }

    fn entity(&self, kind: Kind, entity: Operand) -> String {
        let is_this = entity.register().is_some() && entity.register() == self.function.this;
        if is_this {
            "self".to_owned()
        } else {
            format!("{}[{}]", self.model.kind(kind).name, self.operand(entity))
        }
    }

    fn place(&self, place: &Place) -> String {
        let base = match place.base {
            Base::Attribute(kind, attribute, entity) => {
                format!("{}.{}", self.entity(kind, entity), self.model.attribute_name(attribute))
            }
            Base::Global(global) => self.model.globals[global].name.clone(),
            Base::Slot(slot) => format!("local{slot}"),
            Base::Data(data) => format!("data{data}"),
            Base::Address(address) => format!("*{}", self.operand(address)),
            Base::Context(name, _) => format!("<{name}>"),
            Base::Edges(..) => "<edges>".to_owned(),
            Base::RosterArena => "<rosters>".to_owned(),
        };
        place.steps.iter().fold(base, |text, step| match step {
            Step::Member { name, .. } => format!("{text}.{name}"),
            Step::Index { index, .. } | Step::Item { index, .. } => {
                format!("{text}[{}]", self.operand(*index))
            }
        })
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Register(register) => match &self.function.registers[register.0].name {
                Some(name) => format!("%{}:{name}", register.0),
                None => format!("%{}", register.0),
            },
            Operand::Int(value) => value.to_string(),
            Operand::Float(bits) if f64::from_bits(bits).fract() == 0.0 => {
                format!("{:?}", f64::from_bits(bits))
            }
            Operand::Float(bits) => Value::Float(f64::from_bits(bits)).to_string(),
            Operand::Unset => "_".to_owned(),
        }
    }

    fn operands(&self, operands: &[Operand]) -> String {
        operands.iter().map(|operand| self.operand(*operand)).collect::<Vec<_>>().join(", ")
    }

    fn registers(&self, registers: &[Register]) -> String {
        self.operands(&registers.iter().map(|&register| register.into()).collect::<Vec<_>>())
    }
}
