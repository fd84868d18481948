//! Any text as a model: the parser, the checker, and for what they accept the rest of the compiler.
#![no_main]

use abmc_compiler::{Input, compile};
use abmc_fuzz::{MODEL_WORDS, change_words, show};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match compile(&Input::new("model.abm", bytes).for_ranks(bytes.len().is_multiple_of(4))) {
        Ok(model) => show(model.warnings()),
        Err(errors) => {
            // Cranelift's verifier has found fault with our code.
            assert!(!errors[0].to_string().starts_with("Cannot generate code"), "{}", errors[0]);
            show(&errors);
        }
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    change_words(data, size, most, seed, MODEL_WORDS)
});
