//! Every model in the README and in docs/ is formatted, and runs.

use std::fs;

use abmc_compiler::Input;

use crate::support::{Folder, compile_input, in_project, run_everywhere};
use crate::workplace::Workplace;

fn blocks<'p>(page: &'p str, language: &str) -> Vec<&'p str> {
    page.split(&format!("```{language}\n"))
        .skip(1)
        .map(|block| block.split("```").next().unwrap())
        .collect()
}

#[test]
fn the_models_in_the_docs_run() {
    let paths = fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([in_project("README.md")]);
    let mut models = 0;
    let files = Folder(in_project("examples"));
    for page in pages.map(|path| fs::read_to_string(path).unwrap()) {
        for block in blocks(&page, "abm") {
            let formatted = abmc::format_text("model.abm", block.as_bytes()).unwrap();
            assert_eq!(String::from_utf8(formatted).unwrap(), block);
            let model =
                compile_input(&Input::new("model.abm", block.as_bytes()).with_files(&files));
            let outcome = run_everywhere(&model, 1, None).swap_remove(0);
            assert!(outcome.report().end_time > 0.0 && !outcome.lines.is_empty(), "{block}");
            models += 1;
        }
    }
    assert!(models >= 10);
}

#[test]
fn the_commands_of_the_tutorial_work() {
    let page = include_str!("../../docs/tutorial.md");
    let place = Workplace::with(&[("flu.abm", blocks(page, "abm").last().unwrap())]);
    for line in blocks(page, "sh").concat().lines() {
        let words = shlex::split(line.strip_prefix("abmc ").unwrap()).unwrap();
        let finished = place.abmc_with(&words.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(finished.status, 0, "{line}: {}", finished.err);
    }
    assert!(place.read("sweep/outbreak.csv").starts_with("run,seed,contagion,time,"));
}
