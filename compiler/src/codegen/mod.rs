//! Generates machine code with Cranelift, which nothing outside this folder knows of.

mod cache;
mod control;
mod executable;
mod memory;
mod numbers;
mod program;
mod translator;
mod turns;
mod variables;
mod vectors;
mod watches;
mod window;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

pub(crate) use cache::CodeCache;
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{AbiParam, Signature, types};
use cranelift_codegen::isa::{self, CallConv};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError};
pub(crate) use executable::Executable;
pub(crate) use program::describe;

use self::translator::Translator;
use crate::diagnostic::Diagnostic;
use crate::hir::FunctionId;
use crate::ir::Data;
use crate::passes::Analysed;
use crate::{limits, passes};

/// Address space for a model's code, which is tried in turn until the code fits. Keeping it
/// together keeps calls within reach of each other.
const CODE_SPACES: [usize; 3] = [4 << 20, 32 << 20, 256 << 20];

enum CodegenError {
    CodeSpaceFull,
    Other(Diagnostic),
}

fn failed(cause: impl Display) -> CodegenError {
    CodegenError::Other(Diagnostic::without_place(format!("Cannot generate code: {cause}.")))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Variant {
    Plain,
    Reversible,
    /// Like `Reversible`, but to run beside turns and not events.
    Speculative,
}

/// Asks for the text of some functions' code, which then cannot be run.
pub(crate) struct Listing<'a> {
    pub functions: Vec<FunctionId>,
    pub is_assembly: bool,
    /// The triple of another system than this one.
    pub target: Option<&'a str>,
}

/// The host functions that the code imports, by name.
type Symbols = Arc<Mutex<BTreeMap<String, usize>>>;

struct Generator<'a> {
    analysed: &'a Analysed,
    cache: &'a CodeCache,
    jit: &'a mut JITModule,
    symbols: Symbols,
    ids: BTreeMap<(FunctionId, Variant), FuncId>,
    /// The address of each piece of constant memory.
    data: Vec<usize>,
}

pub(crate) fn generate(
    analysed: &Analysed,
    cache: &CodeCache,
    listing: Option<Listing>,
) -> Result<Executable, Diagnostic> {
    require_executable_memory()?;
    for space in CODE_SPACES {
        match generate_within(space, analysed, cache, listing.as_ref()) {
            Ok(executable) => {
                cache.is_in_use.store(true, Relaxed);
                return Ok(executable);
            }
            Err(CodegenError::Other(error)) => return Err(error),
            Err(CodegenError::CodeSpaceFull) => {}
        }
    }
    Err(Diagnostic::without_place("This model gives more than 256 MiB of machine code.")
        .hint("Use loops and tables in the place of repeated code."))
}

/// Cranelift would panic.
fn require_executable_memory() -> Result<(), Diagnostic> {
    let page = memmap2::MmapMut::map_anon(1).map_err(|_| Diagnostic::out_of_memory())?;
    page.make_exec().map(drop).map_err(|error| {
        Diagnostic::without_place(format!(
            "This system does not let abmc run the code that it generates: {error}."
        ))
        .hint(
            "Allow it executable memory: see systemd's `MemoryDenyWriteExecute`, or SELinux's \
             `execmem`.",
        )
    })
}

fn generate_within(
    space: usize,
    analysed: &Analysed,
    cache: &CodeCache,
    listing: Option<&Listing>,
) -> Result<Executable, CodegenError> {
    let symbols = Symbols::default();
    let jit = new_jit(symbols.clone(), space, listing.and_then(|listing| listing.target))?;
    let mut executable = Executable::new(jit, analysed.module.data.clone());

    let data = executable.data.iter().map(|data| address_of(data)).collect();
    let mut generator =
        Generator { analysed, cache, jit: executable.jit(), symbols, ids: BTreeMap::new(), data };

    let listed = listing.map_or(Vec::new(), |listing| listing.functions.clone());
    let entries = (0..analysed.model.functions.len())
        .filter(|&id| analysed.model.functions[id].role.is_entry());
    let plain = analysed.module.with_callees(entries.chain(listed.iter().copied()).collect());
    let reversible = analysed.reversible.keys().map(|&id| (id, Variant::Reversible));
    let turns = analysed.speculation.turns.iter().map(|&turn| analysed.model.turns[turn].entry);
    let speculative = analysed.module.with_callees(turns.collect());
    let speculative = speculative.into_iter().map(|id| (id, Variant::Speculative));
    for key in plain.into_iter().map(|id| (id, Variant::Plain)).chain(reversible).chain(speculative)
    {
        let signature = generator.signature(key.0);
        let id = generator.jit.declare_anonymous_function(&signature).map_err(failed)?;
        generator.ids.insert(key, id);
    }

    let mut builder_context = FunctionBuilderContext::new();
    let mut texts = Vec::new();
    let mut flat_frames = 0;
    let mut largest_recursive_frame = 0;
    for (function, variant) in generator.ids.keys().copied().collect::<Vec<_>>() {
        let listing = listing.filter(|_| listed.contains(&function));
        let (frame, text) = generator.define(function, variant, listing, &mut builder_context)?;
        texts.extend(text);
        flat_frames += frame;
        if analysed.model.functions[function].is_recursive {
            largest_recursive_frame = frame.max(largest_recursive_frame);
        }
    }
    if listing.is_some() {
        executable.listing = texts;
        return Ok(executable);
    }
    generator.jit.finalize_definitions().map_err(failed)?;
    let entries = generator
        .ids
        .iter()
        .filter(|((function, _), _)| analysed.model.functions[*function].role.is_entry());
    let entries = entries
        .map(|(key, id)| (*key, generator.jit.get_finalized_function(*id).expose_provenance()))
        .collect();
    executable.entries = entries;
    executable.stack_size = flat_frames + largest_recursive_frame * limits::CALL_DEPTH as usize;
    Ok(executable)
}

fn new_jit(
    symbols: Symbols,
    space: usize,
    target: Option<&str>,
) -> Result<JITModule, CodegenError> {
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        ("opt_level", "speed"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("enable_multi_ret_implicit_sret", "true"),
        ("enable_verifier", verifies),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).expect("Cranelift is pinned to a version with this setting");
    }
    let isa = match target {
        Some(triple) => isa::lookup_by_name(triple).map_err(failed)?,
        None => cranelift_native::builder().map_err(failed)?,
    };
    let isa = isa.finish(settings::Flags::new(flags)).map_err(failed)?;
    let mut builder = JITBuilder::with_isa(isa, cranelift_module::default_libcall_names());
    builder.memory_provider(Box::new(
        ArenaMemoryProvider::new_with_size(space)
            .map_err(|_| CodegenError::Other(Diagnostic::out_of_memory()))?,
    ));
    builder.symbol_lookup_fn(Box::new(move |name| {
        symbols.lock().ok()?.get(name).map(|&address| std::ptr::with_exposed_provenance(address))
    }));
    Ok(JITModule::new(builder))
}

fn address_of(data: &Data) -> usize {
    match data {
        Data::Bytes(bytes) => bytes.as_ptr().expose_provenance(),
        Data::Words(words) => words.as_ptr().expose_provenance(),
    }
}

fn machine_type(is_float: bool) -> types::Type {
    if is_float { types::F64 } else { types::I64 }
}

impl Generator<'_> {
    /// Every function takes the context first.
    fn signature(&self, id: FunctionId) -> Signature {
        let function = &self.analysed.module.functions[id];
        let is_entry = self.analysed.model.functions[id].role.is_entry();
        let mut signature = Signature::new(if is_entry {
            self.jit.isa().default_call_conv()
        } else {
            CallConv::Fast
        });
        let parameters =
            function.parameters.iter().map(|&parameter| function.is_float(parameter.into()));
        signature
            .params
            .extend([false].into_iter().chain(parameters).map(machine_type).map(AbiParam::new));
        signature
            .returns
            .extend(function.results.iter().copied().map(machine_type).map(AbiParam::new));
        signature
    }

    /// Gives the most stack that one call takes, and the listing if it is wanted.
    fn define(
        &mut self,
        id: FunctionId,
        variant: Variant,
        listing: Option<&Listing>,
        builder_context: &mut FunctionBuilderContext,
    ) -> Result<(usize, Option<String>), CodegenError> {
        let function = &passes::predicate(match variant {
            Variant::Plain => &self.analysed.module.functions[id],
            Variant::Reversible => &self.analysed.reversible[&id],
            Variant::Speculative => &self.analysed.speculation.reversible[&id],
        });
        let mut context = self.jit.make_context();
        context.func.signature = self.signature(id);
        context.set_disasm(listing.is_some_and(|listing| listing.is_assembly));
        let imports =
            Translator::translate(self, function, variant, &mut context.func, builder_context);
        let name = &self.analysed.model.functions[id].name;
        let describe = |code: &CompiledCode| {
            (code.buffer.frame_layout().map_or(0, |it| it.frame_to_fp_offset), code.vcode.clone())
        };
        let defined = self.cache.define(self.jit, self.ids[&(id, variant)], &mut context, describe);
        let (frame, assembly) = defined.map_err(|error| match *error {
            ModuleError::Allocation { .. } => CodegenError::CodeSpaceFull,
            error => failed(format!("in `{name}`: {error:?}")),
        })?;
        // Beyond the frame itself: the return address, and arguments and results on the stack.
        let frame = frame as usize + 256 + 8 * (function.parameters.len() + function.results.len());
        let text = listing.map(|_| {
            let body = assembly.unwrap_or_else(|| context.func.display().to_string());
            format!("; {name} ({})\n{imports}{body}", format!("{variant:?}").to_lowercase())
        });
        Ok((frame, text))
    }
}
