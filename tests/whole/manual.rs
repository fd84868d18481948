//! Every model in the README and in docs/ runs.

use std::fs;

use crate::support::{in_project, output_of};

#[test]
fn the_models_in_the_docs_run() {
    let pages = fs::read_dir(in_project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([in_project("README.md")]);
    let mut models = 0;
    for page in pages.map(|path| fs::read_to_string(path).unwrap()) {
        for block in page.split("```abm\n").skip(1) {
            assert!(!output_of(block.split("```").next().unwrap()).is_empty());
            models += 1;
        }
    }
    assert!(models >= 2);
}
