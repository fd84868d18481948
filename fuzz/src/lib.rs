//! What the fuzz targets share. `fuzz/run` starts them.

use abmc_compiler::Diagnostic;
use abmc_runtime::base::random::combine;
use miette::GraphicalReportHandler;

/// Showing an error must not fail either.
pub fn show(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        GraphicalReportHandler::new()
            .render_report(&mut String::new(), diagnostic)
            .expect("every error can be shown");
    }
}

/// Most changes of single bytes end in the parser, so most changes here keep the words and lines
/// whole. `words` has some more to try, between spaces.
pub fn change_words(data: &mut [u8], size: usize, most: usize, seed: u32, words: &str) -> usize {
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
    let words: Vec<_> = words.split(' ').collect();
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
}

/// Values and names at the edges of the language.
pub const MODEL_WORDS: &str = "0 -1 1e308 9223372036854775807 2147483647 0.0 none self here [] [[]] [0;0] \
                     \"\" true now infinity pi id pos neighbors _ int float byte string vec2 \
                     list<int> int? vec2(0,0) 0..0 die stop break return count sum min pick \
                     argmax mean sorted any print random chance (1/0) div(1,0) none! round(1.5,2)";
