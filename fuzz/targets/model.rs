//! Any text as a model: the parser, the checker, and for what they accept the rest of the compiler.
#![no_main]

use abmc_compiler::{Input, compile};
use abmc_fuzz::show;
use abmc_runtime::base::random::combine;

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

// Most changes of single bytes end in the parser, so most changes here keep the words and lines
// whole.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let below = |purpose: u64, bound: usize| combine(seed.into(), purpose) as usize % bound;
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let mut pieces: Vec<&[u8]> = match below(0, 8) {
        _ if size == 0 => Vec::new(),
        0..4 => data[..size].chunk_by(|a, b| is_word(a) && is_word(b)).collect(),
        4..7 => data[..size].split_inclusive(|&byte| byte == b'\n').collect(),
        _ => Vec::new(),
    };
    let parts: Vec<_> = (0..pieces.len())
        .filter(|&index| is_word(&pieces[index][0]) || pieces[index].len() > 1)
        .collect();
    if parts.is_empty() {
        return libfuzzer_sys::fuzzer_mutate(data, size, most);
    }
    let [here, there] = [1, 2].map(|purpose| parts[below(purpose, parts.len())]);
    let words: Vec<_> = WORDS.split(' ').collect();
    match (below(3, 3), pieces[here].ends_with(b"\n")) {
        (0, true) => _ = pieces.remove(here),
        (0, false) => pieces[here] = words[below(4, words.len())].as_bytes(),
        (1, true) => pieces.insert(here, pieces[there]),
        _ => pieces[here] = pieces[there],
    }
    let changed = pieces.concat();
    let size = changed.len().min(most);
    data[..size].copy_from_slice(&changed[..size]);
    size
});

/// Values and names at the edges of the language.
const WORDS: &str = "0 -1 1e308 9223372036854775807 2147483647 0.0 none self here [] [[]] [0;0] \
                     \"\" true now infinity pi id pos neighbors _ int float byte string vec2 \
                     list<int> int? vec2(0,0) 0..0 die stop break return count sum min pick \
                     argmax mean sorted any print random chance (1/0) div(1,0) none! round(1.5,2)";
