//! Makes a function of each query over a whole kind that can be worked out part by part.

use std::collections::BTreeSet;

use abmc_runtime::abi::{Kind, Merge};
use abmc_runtime::execution::Service;

use super::effects::Effects;
use crate::diagnostic::Span;
use crate::faults::{Problem, Site};
use crate::hir::{self, FunctionId, Model, Role};
use crate::ir::{
    Base, Block, Failure, Function, Instruction, Label, Module, Operand, Operation, Place,
    Register, ServiceCall, Statement, WholeQuery, Width, each_instruction, includes,
};

/// A query that has become a function of its own.
pub(crate) struct Outlined {
    pub function: FunctionId,
    pub kind: Kind,
    pub totals: Vec<Merge>,
    pub size: usize,
}

/// A query, and where it keeps each register that it shares with the code around it.
struct Candidate {
    host: FunctionId,
    query: WholeQuery,
    /// The totals come first. An exact sum is there itself, in place of its address.
    arguments: Vec<(Register, usize, Option<Merge>)>,
    size: usize,
}

/// Takes the queries in `hosts` for which `examine` gives something. The host then first asks
/// `service` for the totals, by the query's index in the result.
pub(super) fn outline<T>(
    model: &mut Model,
    module: &mut Module,
    hosts: &BTreeSet<FunctionId>,
    service: Service,
    mut examine: impl FnMut(&Model, &Module, &Effects, &Outlined) -> Option<T>,
) -> Vec<(Outlined, T)> {
    let first = module.functions.len();
    let mut candidates = Vec::new();
    for &host in hosts {
        for query in std::mem::take(&mut module.functions[host].whole_queries) {
            let Some(statement) =
                find(&mut module.functions[host].body, query.label).map(|found| found.clone())
            else {
                continue;
            };
            let Some(candidate) = Candidate::new(host, query, &statement) else { continue };
            let name = format!("{}.query", model.functions[host].name);
            model.functions.push(hir::Function::new(name, statement.span, Role::Query, None));
            module.functions.push(candidate.kernel(&module.functions[host], statement));
            candidates.push(candidate);
        }
    }
    if candidates.is_empty() {
        return Vec::new();
    }
    let effects = Effects::analyse(model, module);
    let mut kernels = Vec::new();
    for (candidate, function) in candidates.into_iter().zip(first..) {
        let totals = candidate.query.totals.iter().map(|(merge, _)| *merge).collect();
        let query = Outlined { function, kind: candidate.query.kind, totals, size: candidate.size };
        let is_fit = !depends_on_order(model, module, function);
        match is_fit.then(|| examine(model, module, &effects, &query)).flatten() {
            Some(found) => {
                candidate.call_from_host(module, service, kernels.len());
                kernels.push((query, found));
            }
            None => model.functions[function].role = Role::Callable,
        }
    }
    kernels
}

/// Draws do. And after one rank's run error, another's endless loop would never have begun.
pub(super) fn depends_on_order(model: &Model, module: &Module, function: FunctionId) -> bool {
    module.may_run(function, &|instruction| match instruction {
        Instruction::Service(call) => call.effect().draws(),
        Instruction::Let(_, Operation::RandomBits | Operation::Sample(..)) => true,
        Instruction::Call { function, .. } => model.functions[*function].is_recursive,
        _ => matches!(instruction, Instruction::Loop(_)),
    })
}

fn find(block: &mut Block, label: Label) -> Option<&mut Statement> {
    block.iter_mut().find_map(|statement| match statement.instruction {
        Instruction::Labelled(found, _) if found == label => Some(statement),
        _ => statement.instruction.blocks_mut().find_map(|inner| find(inner, label)),
    })
}

fn width_of(function: &Function, register: Register) -> Width {
    if function.is_float(register.into()) { Width::Float } else { Width::Int }
}

fn at(span: Span, code: Vec<Instruction>) -> Block {
    code.into_iter().map(|instruction| Statement { instruction, span }).collect()
}

impl Candidate {
    /// Gives none if the loop changes, leaves or looks into anything of its function but what can
    /// travel.
    fn new(host: FunctionId, query: WholeQuery, statement: &Statement) -> Option<Self> {
        let body = statement.instruction.blocks().next()?;
        let is_total = |register: &Register| {
            query.totals.iter().any(|(_, registers)| registers.contains(register))
        };
        let is_outer = |register: &Register| {
            register.0 < query.outer.0 && !is_total(register) && !query.range.contains(register)
        };
        let escapes = |instruction: &Instruction| {
            matches!(instruction, Instruction::Return(_))
                || matches!(instruction, Instruction::Exit(label) if *label < query.label)
                || matches!(instruction.place(), Some((Place { base: Base::Slot(slot), .. }, _)) if *slot < query.outer.1)
                || instruction.assigns().iter().any(is_outer)
        };
        let mut captured = BTreeSet::new();
        each_instruction(body, &mut |statement| {
            statement
                .instruction
                .each_operand(&mut |operand| captured.extend(operand.register().filter(is_outer)));
        });
        if includes(body, &escapes)
            || captured.iter().any(|register| !query.portable.contains(register))
        {
            return None;
        }
        let totals = query.totals.iter().flat_map(|(merge, registers)| {
            registers.iter().map(|&register| (register, Some(*merge)))
        });
        let mut arguments = Vec::new();
        let mut size = 0;
        for (register, merge) in totals.chain(captured.into_iter().map(|register| (register, None)))
        {
            arguments.push((register, size, merge));
            size += if merge == Some(Merge::ExactSum) { Merge::ExactSum.size() } else { 8 };
        }
        Some(Self { host, query, arguments, size })
    }

    fn kernel(&self, host: &Function, mut statement: Statement) -> Function {
        let mut kernel = Function {
            registers: host.registers.clone(),
            slots: host.slots.clone(),
            ..Function::default()
        };
        kernel.slots[..self.query.outer.1].fill(8);
        let address = kernel.new_register();
        kernel.parameters = vec![self.query.range[0], self.query.range[1], address];
        let mut before = Vec::new();
        let mut after = Vec::new();
        for &(register, offset, merge) in &self.arguments {
            let place = Place::from(Base::Address(address.into())).member("", offset);
            let width = width_of(host, register);
            if merge == Some(Merge::ExactSum) {
                before.push(Instruction::Let(register, Operation::Address(place)));
                continue;
            }
            before.push(Instruction::Let(register, Operation::Load(place.clone(), width)));
            after.extend(merge.map(|_| Instruction::Store(place, width, register.into())));
        }
        if matches!(self.query.kind, Kind::Agent(_)) {
            narrow_census(&mut statement);
        }
        let span = statement.span;
        kernel.body = [at(span, before), vec![statement], at(span, after)].concat();
        kernel
    }

    /// The loop stays, for when the service does not give the answer.
    fn call_from_host(&self, module: &mut Module, service: Service, index: usize) {
        let host = &mut module.functions[self.host];
        host.slots.push(self.size);
        let whole = Place::from(Base::Slot(host.slots.len() - 1));
        let [address, total, is_done] = [(); 3].map(|()| host.new_register());
        let mut code = Vec::new();
        let mut results = Vec::new();
        for &(register, offset, merge) in &self.arguments {
            let place = whole.member("", offset);
            let width = width_of(host, register);
            let bytes = Merge::ExactSum.size();
            if merge == Some(Merge::ExactSum) {
                code.push(Instruction::Fill { place: place.clone(), bytes, source: None });
                results.push(Instruction::Let(total, Operation::Address(place)));
                results.push(Instruction::Fill {
                    place: Base::Address(register.into()).into(),
                    bytes,
                    source: Some(total.into()),
                });
                continue;
            }
            code.push(Instruction::Store(place.clone(), width, register.into()));
            results
                .extend(merge.map(|_| Instruction::Let(register, Operation::Load(place, width))));
        }
        let Some(Statement { instruction: Instruction::Labelled(_, body), span }) =
            find(&mut host.body, self.query.label)
        else {
            unreachable!("it was found before")
        };
        module.sites.push(Site { span: *span, problem: Problem::Refused, subject: None });
        let failure = Failure {
            site: module.sites.len() - 1,
            values: [Operand::Int(0); 2],
            subject: Operand::Int(0),
        };
        code.push(Instruction::Let(address, Operation::Address(whole)));
        code.push(Instruction::Service(ServiceCall {
            service,
            place: None,
            operands: vec![index.into(), address.into()],
            result: Some(is_done),
            failure: Some(failure),
        }));
        code.push(Instruction::If(is_done.into(), at(*span, results), std::mem::take(body)));
        *body = at(*span, code);
    }
}

/// Makes the first listing of a kind one of the agents in the part. Says whether there was one.
fn narrow_census(statement: &mut Statement) -> bool {
    if let Instruction::Service(ServiceCall { service: service @ Service::Census, .. }) =
        &mut statement.instruction
    {
        *service = Service::PartOfCensus;
        return true;
    }
    statement.instruction.blocks_mut().flatten().any(narrow_census)
}
