//! Every model in the README and in docs/ is formatted, and runs.

use std::fs;

use abmc_compiler::Input;

use crate::support::{Folder, compile_input, examples, in_project, run_everywhere};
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
    let (first_half, second_half) = page.split_once("## Your own data").unwrap();
    let plain = *blocks(page, "abm").last().unwrap();
    let (before, init) = plain.split_once("init {").unwrap();
    let with_data = [before, blocks(page, "text")[0], init.split_once("\n}\n").unwrap().1].concat();
    let place = Workplace::with(&[("villages.csv", blocks(page, "csv")[0])]);
    for (half, model) in [(first_half, plain), (second_half, &with_data)] {
        fs::write(place.path("flu.abm"), model).unwrap();
        for line in blocks(half, "sh").concat().lines() {
            let words = shlex::split(line.strip_prefix("abmc ").unwrap()).unwrap();
            let finished = place.abmc_with(&words.iter().map(String::as_str).collect::<Vec<_>>());
            assert_eq!(finished.status, 0, "{line}: {}", finished.err);
        }
    }
    assert!(place.read("sweep/outbreak.csv").starts_with("run,seed,contagion,time,"));
}

#[test]
fn the_gallery_shows_every_example() {
    let page = include_str!("../../docs/gallery.md");
    for name in examples() {
        let picture = format!("gallery/{name}.jpg");
        assert!(page.contains(&picture) && in_project("docs").join(picture).exists(), "{name}");
    }
}
