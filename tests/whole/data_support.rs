//! Runs models on the files of tests/data, and on one more that a test spells out.

use std::{fs, io};

use abmc_compiler::{Files, Input, PathOrigin};

use crate::support::{in_project, render, run, run_everywhere, sequential};
use crate::thread_ranks::on_ranks;

/// The contents of the file `f`.
pub struct TestData<'a>(pub &'a [u8]);

impl Files for TestData<'_> {
    fn read(&self, path: &str, _origin: PathOrigin) -> io::Result<Vec<u8>> {
        if path == "f" {
            Ok(self.0.to_vec())
        } else {
            fs::read(in_project("tests/data").join(path))
        }
    }
}

pub fn data_file(name: &str) -> Vec<u8> {
    TestData(&[]).read(name, PathOrigin::Model).unwrap()
}

/// The output, on which all engines and a cluster agree, and then any messages.
pub fn said(source: &str, file: impl AsRef<[u8]>) -> String {
    let files = TestData(file.as_ref());
    let input = || Input::new("model.abm", source.as_bytes()).with_files(&files);
    let model = match abmc_compiler::compile(&input()) {
        Ok(model) => model,
        Err(errors) => return render(&errors),
    };
    let outcome = run_everywhere(&model, 1, None).swap_remove(0);
    if let Ok(spread) = abmc_compiler::compile(&input().for_ranks(true)) {
        on_ranks(&spread, &sequential(1), 2, |options| run(&spread, options))
            .assert_same_as(&outcome, &"2 ranks");
    }
    outcome.lines.join(" | ") + &render(model.warnings())
}

#[track_caller]
pub fn assert_says(source: &str, file: impl AsRef<[u8]>, words: &[&str]) {
    let said = said(source, file);
    assert!(words.iter().all(|words| said.contains(words)), "{source}\nlacks {words:?}:\n{said}");
}
