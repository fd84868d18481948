//! Any text as what a sweep reads. Line 1 is a `--vary`. Lines 2 and 3 are the progress in the
//! `run.json` from which it goes on, and the rest is the table that its report reads back.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use abmc::{Axis, Model, Sweep};
use abmc_fuzz::change_words;

const WORDS: &str = "0 1 -1 2 4 0.5 1e308 NaN inf 4294967296 18446744073709551615 null 2020-02-29 \
                     size pace name mood start Calm : , \" ''";

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds/watched.abm")).expect("it is a model")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parts: Vec<_> = bytes.splitn(4, |&byte| byte == b'\n').collect();
    let [vary, progress, before_shortage, table] = parts[..] else { return };
    let Ok(axis) = String::from_utf8_lossy(vary).parse::<Axis>() else { return };
    if serde_json::to_value(&axis).expect("it is data")["values"][4].is_string() {
        return;
    }
    let folder = tempfile::tempdir().expect("there is room");
    let mut sweep = Sweep::of(&MODEL, vec![axis]);
    sweep.replicates = 2;
    sweep.paired = bytes.len().is_multiple_of(2);
    if let Err(error) = sweep.run(&folder, &|_| {}) {
        return abmc_fuzz::show(error.diagnostics());
    }
    let run_file = folder.path().join("run.json");
    let text = fs::read(&run_file).expect("the sweep wrote it");
    let mut run: serde_json::Value = serde_json::from_slice(&text).expect("it is JSON");
    for (key, text) in [("progress", progress), ("before_shortage", before_shortage)] {
        run[key] = serde_json::from_slice(text).unwrap_or_default();
        if let Some(length) = run[key].pointer_mut("/lengths/0").filter(|it| it.is_null()) {
            *length = table.len().into();
        }
    }
    fs::write(run_file, run.to_string()).expect("there is room");
    fs::write(folder.path().join("state.csv"), table).expect("there is room");
    if let Err(error) = sweep.run(&folder, &|_| {}) {
        abmc_fuzz::show(error.diagnostics());
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    change_words(data, size, most, seed, WORDS)
});
