//! Checks the compiler against an evaluator that shares no code with it, on random programs.

mod evaluator;
mod generator;
mod tree;

use abmc_runtime::Engine;

use crate::support::{compile, options, run};

/// Says whether the program ends in a run error. Gives none if it is too long to evaluate.
pub fn assert_same_as_evaluator(seed: u64) -> Option<bool> {
    let program = generator::generate(seed);
    let (mut expected, failure) = evaluator::evaluate(&program)?;
    let source = program.to_string();
    let path = super::keep(&format!("program-{seed}"), &source);
    let model = compile(&source);
    expected.extend(failure.map(str::to_owned));
    // Time Warp runs the reversible variant of the code.
    for engine in [Engine::Sequential, Engine::TimeWarp] {
        let mut outcome = run(&model, &options(engine, 1, seed));
        if let (Some(words), Some(error), None) =
            (failure, outcome.lines.last_mut(), &outcome.report)
            && error.contains(words)
        {
            words.clone_into(error);
        }
        let difference =
            outcome.lines.iter().zip(&expected).find(|(found, expected)| found != expected);
        assert!(
            outcome.lines == expected,
            "{path} on {engine}: {difference:?} among {} lines for {}",
            outcome.lines.len(),
            expected.len()
        );
    }
    std::fs::remove_file(path).unwrap();
    Some(failure.is_some())
}
