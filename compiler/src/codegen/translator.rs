//! Translates one function of our IR to Cranelift's.

use std::collections::BTreeMap;

use abmc_runtime::abi::Kind;
use abmc_runtime::execution::{Service, offsets};
use cranelift_codegen::ir::{
    self as clif, AbiParam, AliasRegionData, InstBuilder, MemFlagsData, StackSlotData,
    StackSlotKind, Value, types,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_module::{Linkage, Module};

use super::variables::share_variables;
use super::{Generator, Variant, machine_type};
use crate::ir::{Block, Function, Instruction, Label, Operand, Operation, Register, ServiceCall};
use crate::passes::Analysed;
use crate::passes::vectorise::{mentions, vectorise};
use crate::primitive::{DISTRIBUTIONS, Primitive};

/// Larger local values live in scratch memory, so that deep recursion needs little stack.
const LARGEST_ON_STACK: usize = 1024;
const MOST_PENDING_TERMS: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Slot {
    Stack(clif::StackSlot),
    Scratch(Value),
}

pub(super) struct Translator<'t, 'g> {
    pub generator: &'t mut Generator<'g>,
    pub function: &'t Function,
    variant: Variant,
    pub builder: FunctionBuilder<'t>,
    pub context: Value,
    /// The context and the reverse window overlap neither each other nor the model's state.
    pub context_flags: MemFlagsData,
    pub window_flags: MemFlagsData,
    variables: Vec<Variable>,
    pub slots: Vec<Slot>,
    pub labels: BTreeMap<Label, clif::Block>,
    /// Reports a failed check. Its parameters are the site, two values and the subject.
    pub failure_blocks: Vec<clif::Block>,
    /// How many jump to those.
    pub checks: usize,
    /// How many additions to running sums there have been.
    additions: usize,
    /// Returns at once, with no meaningful results.
    pub abandon_block: Option<clif::Block>,
    pub last_reached: BTreeMap<Kind, Variable>,
    imports: BTreeMap<String, clif::FuncRef>,
    mentions: BTreeMap<Register, usize>,
}

impl<'t, 'g> Translator<'t, 'g> {
    /// Gives comment lines that say which function each reference in the listings stands for.
    pub fn translate(
        generator: &'t mut Generator<'g>,
        function: &'t Function,
        variant: Variant,
        target: &'t mut clif::Function,
        builder_context: &'t mut FunctionBuilderContext,
    ) -> String {
        let [context_flags, window_flags] =
            [(0, "context"), (1, "window")].map(|(user_id, name)| {
                let region = target
                    .dfg
                    .alias_regions
                    .insert(AliasRegionData { user_id, description: name.into() });
                MemFlagsData::trusted().with_alias_region(Some(region))
            });
        let mut builder = FunctionBuilder::new(target, builder_context);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let parameters = builder.block_params(entry).to_vec();
        let (variable_of, are_floats) = share_variables(function);
        let declared: Vec<_> = are_floats
            .into_iter()
            .map(|is_float| builder.declare_var(machine_type(is_float)))
            .collect();
        let variables =
            variable_of.into_iter().filter_map(|index| declared.get(index).copied()).collect();
        let mut translator = Self {
            generator,
            function,
            variant,
            builder,
            context: parameters[0],
            context_flags,
            window_flags,
            variables,
            slots: Vec::new(),
            labels: BTreeMap::new(),
            failure_blocks: Vec::new(),
            checks: 0,
            additions: 0,
            abandon_block: None,
            last_reached: BTreeMap::new(),
            imports: BTreeMap::new(),
            mentions: mentions(&function.body),
        };
        translator.builder.seal_block(entry);
        function
            .parameters
            .iter()
            .zip(&parameters[1..])
            .for_each(|(register, value)| translator.assign(*register, *value));
        translator.slots = function.slots.iter().map(|&bytes| translator.new_slot(bytes)).collect();
        translator.forget_reaches();
        translator.block(&function.body);
        translator.finish();
        let Self { builder, generator, imports, .. } = translator;
        builder.finalize(generator.jit.target_config());
        let legend: BTreeMap<_, _> =
            imports.into_iter().map(|(name, reference)| (reference, name)).collect();
        legend
            .into_iter()
            .map(|(reference, name)| {
                format!("; {reference} and userextname{} are {name}\n", reference.as_u32())
            })
            .collect()
    }

    fn new_slot(&mut self, bytes: usize) -> Slot {
        if bytes <= LARGEST_ON_STACK {
            return Slot::Stack(self.builder.create_sized_stack_slot(StackSlotData::new(
                StackSlotKind::ExplicitSlot,
                bytes as u32,
                3,
            )));
        }
        let bytes = self.int(bytes as i64);
        let address = self.service(Service::Allocate, &[bytes], Some(false))[0];
        self.check_status(None);
        Slot::Scratch(address)
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(types::I64, value)
    }

    pub fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Register(register) => self.builder.use_var(self.variables[register.0]),
            Operand::Int(value) => self.int(value),
            Operand::Float(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
            Operand::Unset => self.int(0),
        }
    }

    pub fn values(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|operand| self.value(*operand)).collect()
    }

    pub fn assign(&mut self, register: Register, value: Value) {
        self.builder.def_var(self.variables[register.0], value);
    }

    pub fn load_context(&mut self, offset: usize) -> Value {
        self.builder.ins().load(types::I64, self.context_flags, self.context, offset as i32)
    }

    pub fn store_context(&mut self, offset: usize, value: Value) {
        self.builder.ins().store(self.context_flags, value, self.context, offset as i32);
    }

    /// Calls a C function of the host. `result` says whether it gives a float, if it gives
    /// anything.
    pub fn call_host(
        &mut self,
        name: &str,
        address: *const u8,
        arguments: &[Value],
        result: Option<bool>,
    ) -> &[Value] {
        if !self.imports.contains_key(name) {
            let mut signature = self.generator.jit.make_signature();
            signature.params.extend(
                arguments
                    .iter()
                    .map(|value| AbiParam::new(self.builder.func.dfg.value_type(*value))),
            );
            signature.returns.extend(result.map(machine_type).map(AbiParam::new));
            let symbol = format!("abmc {name}");
            let id = self
                .generator
                .jit
                .declare_function(&symbol, Linkage::Import, &signature)
                .expect("it always has this signature");
            self.generator
                .symbols
                .lock()
                .expect("nothing panics with it")
                .insert(symbol, address.expose_provenance());
            self.imports.insert(
                name.to_owned(),
                self.generator.jit.declare_func_in_func(id, self.builder.func),
            );
        }
        let call = self.builder.ins().call(self.imports[name], arguments);
        self.builder.inst_results(call)
    }

    pub fn service(
        &mut self,
        service: Service,
        arguments: &[Value],
        result: Option<bool>,
    ) -> &[Value] {
        let (parameters, gives_float) = service.signature();
        let given = arguments.iter().map(|&value| self.builder.func.dfg.value_type(value));
        assert!(
            given.eq(parameters.iter().copied().map(machine_type))
                && (result.is_none() || result == gives_float),
            "`{}` is called with the wrong signature",
            service.name()
        );
        self.call_host(
            service.name(),
            service.address(),
            &[&[self.context], arguments].concat(),
            gives_float,
        )
    }

    pub fn block(&mut self, block: &Block) {
        block.iter().for_each(|statement| self.instruction(&statement.instruction));
    }

    fn instruction(&mut self, instruction: &Instruction) {
        match instruction {
            // Cranelift would put off the plain additions of an unrolled sum to its end, and spill
            // every term. One that gives a carry stays in place, at the cost of an instruction.
            Instruction::Let(sum, Operation::Apply(Primitive::WrappingAdd, terms))
                if terms[0] == (*sum).into() =>
            {
                let terms = self.values(terms);
                self.additions += 1;
                let value = if self.additions.is_multiple_of(MOST_PENDING_TERMS) {
                    self.builder.ins().uadd_overflow(terms[0], terms[1]).0
                } else {
                    self.builder.ins().iadd(terms[0], terms[1])
                };
                self.assign(*sum, value);
            }
            Instruction::Let(register, operation) => {
                let value = self.operation(operation);
                self.assign(*register, value);
            }
            Instruction::Checked(register, primitive, failure) => {
                self.checked(*register, *primitive, failure)
            }
            Instruction::Require(condition, failure) => {
                let condition = self.value(*condition);
                self.fail_if(condition, false, Some(failure));
            }
            Instruction::Store(place, width, value) => self.store(place, *width, *value),
            Instruction::Fill { place, bytes, source } => self.fill(place, *bytes, *source),
            Instruction::Count { counter, amount } => {
                let amount = self.value(*amount);
                self.count(*counter, amount)
            }
            Instruction::Service(call) => self.service_call(call),
            Instruction::Call { function, operands, results } => {
                self.call(*function, operands, results)
            }
            Instruction::Await { reads, writes } => self.await_turns(*reads, *writes),
            Instruction::Poll(cost) => self.poll(*cost),
            Instruction::If(condition, yes, no) => self.branch(*condition, yes, no),
            Instruction::Loop(body) => self.endless_loop(body),
            Instruction::For { counter, start, end, body, .. } => {
                let Analysed { model, layout, .. } = self.generator.analysed;
                match vectorise(*counter, body, &self.mentions, model, layout) {
                    Some(kernel) => self.vector_loop(&kernel, *counter, [*start, *end], body),
                    None => self.counted_loop(*counter, *start, *end, body),
                }
            }
            Instruction::Labelled(label, body) => self.labelled(*label, body),
            Instruction::Exit(label) => self.exit(*label),
            Instruction::Return(operands) => self.return_values(operands),
            Instruction::Reach(target) => self.reach(*target),
            Instruction::Reverse(reverse) => self.append_reverse(reverse),
        }
    }

    fn operation(&mut self, operation: &Operation) -> Value {
        match operation {
            Operation::Copy(value)
            | Operation::Near { value, .. }
            | Operation::Among { value, .. } => self.value(*value),
            Operation::Apply(primitive, operands) => self.primitive(*primitive, operands),
            Operation::Select { condition, yes, no } => {
                let [condition, yes, no] = [condition, yes, no].map(|operand| self.value(*operand));
                self.builder.ins().select(condition, yes, no)
            }
            Operation::Load(place, width) => self.load(place, *width),
            Operation::Address(place) => self.address(place),
            Operation::RandomBits => self.random_bits(),
            Operation::Sample(index, operands) => {
                let form = &DISTRIBUTIONS[*index];
                let stream = self.builder.ins().iadd_imm_u(self.context, offsets::STREAM as i64);
                let arguments = [vec![stream], self.values(operands)].concat();
                self.call_host(
                    &format!("{}({})", form.name, form.parameters.join(", ")),
                    form.sample as *const u8,
                    &arguments,
                    Some(true),
                )[0]
            }
        }
    }

    fn service_call(&mut self, call: &ServiceCall) {
        let mut arguments = Vec::new();
        if let Some(place) = &call.place {
            arguments = vec![self.address(place), self.int(place.is_state().into())];
        }
        arguments.extend(self.values(&call.operands));
        let gives_float = call.result.map(|result| self.function.is_float(result.into()));
        let result = self.service(call.service, &arguments, gives_float).first().copied();
        call.result
            .zip(result)
            .into_iter()
            .for_each(|(register, value)| self.assign(register, value));
        if let Some(failure) = &call.failure {
            self.check_status(Some(failure));
        }
    }

    fn call(&mut self, function: usize, operands: &[Operand], results: &[Register]) {
        let id = self.generator.ids[&(function, self.variant)];
        let name = &self.generator.analysed.model.functions[function].name;
        let declare = || self.generator.jit.declare_func_in_func(id, self.builder.func);
        let reference = *self.imports.entry(format!("`{name}` ({id})")).or_insert_with(declare);
        let arguments = [vec![self.context], self.values(operands)].concat();
        let call = self.builder.ins().call(reference, &arguments);
        for (register, value) in results.iter().zip(self.builder.inst_results(call).to_vec()) {
            self.assign(*register, value);
        }
        self.check_status(None);
    }
}
