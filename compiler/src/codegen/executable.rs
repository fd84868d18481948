//! Keeps generated code and its constants alive.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use abmc_runtime::abi::Code;
use cranelift_jit::JITModule;

use super::Variant;
use crate::hir::FunctionId;
use crate::ir::Data;

pub(crate) struct Executable {
    /// Never locked: the mutex only lets threads share the executable.
    jit: Mutex<Option<JITModule>>,
    pub(super) data: Vec<Arc<Data>>,
    pub(super) entries: BTreeMap<(FunctionId, Variant), usize>,
    pub stack_size: usize,
    pub listing: Vec<String>,
}

impl Executable {
    pub(super) fn new(jit: JITModule, data: Vec<Arc<Data>>) -> Self {
        Self {
            jit: Mutex::new(Some(jit)),
            data,
            entries: BTreeMap::new(),
            stack_size: 0,
            listing: Vec::new(),
        }
    }

    pub(super) fn jit(&mut self) -> &mut JITModule {
        self.jit.get_mut().ok().and_then(Option::as_mut).expect("it is there until the drop")
    }

    /// The code of a function that the runtime calls.
    pub fn entry(&self, function: FunctionId, variant: Variant) -> Code {
        let address = std::ptr::with_exposed_provenance::<u8>(self.entries[&(function, variant)]);
        // SAFETY: entries have the platform's C convention, and four parameters of 64 bits.
        unsafe { std::mem::transmute::<*const u8, Code>(address) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Ok(Some(jit)) = self.jit.get_mut().map(Option::take) {
            // SAFETY: code runs only while its `Program`, which owns this, is borrowed.
            unsafe { jit.free_memory() };
        }
    }
}
