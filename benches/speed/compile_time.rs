//! The time from source text to machine code.

use std::fs;

use crate::measure::{Rounds, compile, examples_folder, heading, row, seconds};

pub fn report() {
    let paths = fs::read_dir(examples_folder())
        .expect("the folder exists")
        .flatten()
        .map(|entry| entry.file_name());
    let mut names: Vec<String> =
        paths.filter_map(|name| Some(name.to_str()?.strip_suffix(".abm")?.to_owned())).collect();
    names.sort();
    let rounds = Rounds::of(names.len(), |index| seconds(|| drop(compile(&names[index], ""))));
    heading("Compile time, for both variants", &["Example", "ms"]);
    for (index, name) in names.into_iter().enumerate() {
        row(&[name, format!("{:.1}", rounds.median(index) * 1e3)]);
    }
}
