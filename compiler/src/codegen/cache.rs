//! Keeps each function's machine code for the next compilation of the model. Most functions are
//! the same for every choice of parameters.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use cranelift_codegen::ir::function::FunctionStencil;
use cranelift_codegen::{CompiledCode, Context};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module, ModuleError, ModuleReloc};

/// What Cranelift was given, and what it made of that.
type Entry = Arc<(FunctionStencil, CompiledCode)>;

#[derive(Default)]
pub(crate) struct CodeCache {
    /// A model that is compiled only once should not pay for copies.
    pub is_in_use: AtomicBool,
    latest: Mutex<BTreeMap<FuncId, Entry>>,
}

impl CodeCache {
    /// Gives what `describe` makes of the code.
    pub(super) fn define<T>(
        &self,
        jit: &mut JITModule,
        id: FuncId,
        context: &mut Context,
        describe: impl FnOnce(&CompiledCode) -> T,
    ) -> Result<T, Box<ModuleError>> {
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().get(&id).cloned();
        if let Some((_, code)) =
            known.as_deref().filter(|(given, _)| *given == context.func.stencil)
        {
            let relocations = code.buffer.relocs().iter();
            let relocations: Vec<_> =
                relocations.map(|it| ModuleReloc::from_mach_reloc(it, &context.func, id)).collect();
            let alignment = code.buffer.alignment.into();
            jit.define_function_bytes(id, alignment, code.code_buffer(), &relocations)?;
            return Ok(describe(code));
        }
        let given = self.is_in_use.load(Relaxed).then(|| context.func.stencil.clone());
        jit.define_function(id, context)?;
        let code = context.compiled_code().expect("the function was just compiled");
        if let Some(given) = given {
            latest().insert(id, Arc::new((given, code.clone())));
        }
        Ok(describe(code))
    }
}
