//! Seeded random models, on which all engines must agree with each other, and the compiler with an
//! evaluator.
//!
//! `ABMC_SEEDS=1000..21000` chooses other seeds than the usual ones.

mod agreement;
mod dice;
mod earlier;
mod history;
mod models;
mod oracle;
mod shrink;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{fs, thread};

use abmc_compiler::Input;

use self::agreement::{Effort, Trouble, assert_agreement};
use crate::data_support::TestData;
use crate::support::{Outcome, compile_input, in_project, run, sequential};

/// Shares the seeds out among the cores.
fn for_each_seed(usual: Range<u64>, test: impl Fn(u64) + Sync) {
    let seeds = std::env::var("ABMC_SEEDS").map_or(usual, |range| {
        let (start, end) = range.split_once("..").expect("ABMC_SEEDS is FIRST..END");
        start.parse().unwrap()..end.parse().unwrap()
    });
    let next = AtomicU64::new(seeds.start);
    let work = || {
        std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|seed| seeds.contains(seed))
            .for_each(&test)
    };
    thread::scope(|scope| {
        (0..thread::available_parallelism().unwrap().get()).for_each(|_| _ = scope.spawn(work))
    });
}

/// Keeps the model in `target/`, from where it can be moved to `tests/models/found/`.
fn keep(name: &str, source: &str) -> String {
    let path = format!("{}/{name}.abm", env!("CARGO_TARGET_TMPDIR"));
    fs::write(&path, source).unwrap();
    path
}

#[test]
fn every_engine_agrees_on_generated_models() {
    let seen = Mutex::new(BTreeMap::new());
    let failures = Mutex::new(Vec::new());
    let too_large = Mutex::new(Vec::new());
    let test = |seed| {
        let source = models::generate(seed);
        // A crash or a hang leaves no chance to say which model it was.
        let path = keep(&format!("model-{seed}"), &source);
        let effort = if seed < 24 || seed % 19 == 0 { Effort::Full } else { Effort::Brief };
        match assert_agreement(&source, seed, effort) {
            Ok(sights) => {
                sights
                    .into_iter()
                    .for_each(|sight| *seen.lock().unwrap().entry(sight).or_insert(0) += 1);
                fs::remove_file(path).unwrap();
            }
            Err(Trouble::Refused(errors)) => {
                failures.lock().unwrap().push(format!("{path} does not compile:\n{errors}"))
            }
            Err(Trouble::TooLarge) => too_large.lock().unwrap().push(seed),
            Err(Trouble::Differs(what)) => {
                eprintln!("{path}: {what}");
                let differs = |source: &str| {
                    matches!(assert_agreement(source, seed, effort), Err(Trouble::Differs(_)))
                };
                // A model with no end can be advanced but not run, which is no fault.
                let has_end = |source: &str| source.contains("\nuntil ");
                // Timing may hide the fault, so each smaller model gets several tries.
                let still_fails = |smaller: &str| {
                    has_end(smaller) == has_end(&source) && (0..4).any(|_| differs(smaller))
                };
                failures.lock().unwrap().push(format!(
                    "{}: {what}",
                    keep(&format!("model-{seed}"), &shrink::shrink(&source, still_fails))
                ));
            }
        }
    };
    for_each_seed(0..80, test);
    // Some sights depend on the timing, and are rare.
    for first in (80..1000).step_by(20) {
        if seen.lock().unwrap().len() < agreement::SIGHTS.len()
            && std::env::var_os("ABMC_SEEDS").is_none()
        {
            for_each_seed(first..first + 20, test);
        }
    }
    let seen = seen.into_inner().unwrap();
    let failures = failures.into_inner().unwrap();
    let too_large = too_large.into_inner().unwrap();
    eprintln!("{seen:?}\nToo large to compare: {too_large:?}");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(too_large.len() <= seen["an end"] / 100, "{too_large:?} were too large to compare");
    for sight in agreement::SIGHTS {
        assert!(seen.contains_key(sight), "no model had {sight}");
    }
}

#[test]
fn formatting_keeps_the_result_and_the_comments_and_is_stable() {
    let format =
        |text: &str| String::from_utf8(abmc::format_text("m", text.as_bytes()).unwrap()).unwrap();
    for_each_seed(0..40, |seed| {
        let source = models::generate(seed);
        let commented =
            source.lines().enumerate().map(|(number, line)| match (number as u64 + seed) % 7 {
                0 => format!("{line} // <{number}>\n"),
                1 => format!("\n\n  // <{number}>\n\t{line}\n"),
                _ => format!("{}\n", line.trim()),
            });
        let commented: String = commented.collect();
        let formatted = format(&commented);
        assert_eq!(format(&formatted), formatted, "{seed}");
        let comments = |text: &str| {
            text.lines()
                .filter_map(|it| Some(it.split_once("// <")?.1.to_owned()))
                .collect::<Vec<_>>()
        };
        assert_eq!(comments(&formatted), comments(&commented), "{seed}");
        // The message of a run error quotes the source.
        let [before, after] = [source, formatted].map(|text| {
            let input = Input::new("model.abm", text.as_bytes()).with_files(&TestData(&[]));
            let Outcome { mut lines, report } = run(&compile_input(&input), &sequential(seed));
            lines.pop_if(|_| report.is_none());
            (lines, report.map(|report| report.digest))
        });
        assert_eq!(before, after, "{seed}");
    });
}

#[test]
fn models_that_once_showed_a_fault_show_none() {
    for entry in fs::read_dir(in_project("tests/models/found")).unwrap() {
        let path = entry.unwrap().path();
        let source = fs::read_to_string(&path).unwrap();
        let seed = source
            .split_whitespace()
            .skip_while(|word| *word != "seed")
            .nth(1)
            .unwrap()
            .parse()
            .unwrap();
        for _ in 0..3 {
            assert_agreement(&source, seed, Effort::Full)
                .unwrap_or_else(|trouble| panic!("{}: {trouble:?}", path.display()));
        }
    }
}

#[test]
fn generated_code_does_what_an_evaluator_does() {
    let endings = Mutex::new(Vec::new());
    for_each_seed(0..200, |seed| {
        let ending = oracle::assert_same_as_evaluator(seed);
        endings.lock().unwrap().push(ending);
    });
    let endings = endings.into_inner().unwrap();
    assert!(endings.contains(&Some(true)), "no program met a run error");
    let too_long = endings.iter().filter(|ending| ending.is_none()).count();
    assert!(too_long <= endings.len() / 50, "{too_long} programs were too long to evaluate");
}
