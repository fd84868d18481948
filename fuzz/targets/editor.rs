//! Any text in an editor: it is formatted, and examined at some places.
#![no_main]

use abmc_compiler::Input;
use abmc_compiler::editing::{completions, examine, format, insight};
use abmc_fuzz::{MODEL_WORDS, change_words, show};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::new("model.abm", bytes);
    match format(&input) {
        Ok(once) => assert!(format(&Input::new("model.abm", &once)).is_ok_and(|it| it == once)),
        Err(errors) => show(&errors),
    }
    let Ok(examination) = examine(&input) else { return };
    let text = &examination.text()[..examination.files()[0].end.min(examination.text().len())];
    let offset = text.floor_char_boundary(crc32fast::hash(bytes) as usize % (text.len() + 1));
    completions(text, offset, &|text, work| work(&Input::new("model.abm", text.as_bytes())));
    let word = examination.word_at(offset);
    examination.line_up_to(offset);
    examination.meaning_at(offset);
    examination.mentions_of(word);
    examination
        .outline
        .iter()
        .for_each(|it| _ = (examination.head_of(it), examination.help_of(it)));
    insight(&input, word);
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    change_words(data, size, most, seed, MODEL_WORDS)
});
