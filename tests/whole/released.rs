//! What a release gave, every later build must give. tests/released/README.md has the files.

use std::path::Path;
use std::{env, fs};

use crate::support::{examples, in_project, in_small};
use crate::transcript::transcript;
use crate::workplace::Workplace;

/// The examples that were pinned with other flags than those of `in_small`.
const OWN_FLAGS: [(&str, &str); 5] = [
    ("ants", " --set half=20 --until 150"),
    ("boltzmann", ""),
    ("epstein", " --set size=20 --set moore=true --until 30"),
    ("queue", " --set customers=5000"),
    ("seirh", ""),
];

/// The examples whose released texts are in tests/released/models.
const REWRITTEN: [&str; 2] = ["ants", "epstein"];

/// Runs each command beside a copy of some files, and compares the whole with the kept result.
/// With `ABMC_RELEASE`, that binary runs them instead, and writes the results that are missing.
fn assert_as_released(name: &str, files: (&str, &str), lines: &[String]) {
    let release = env::var_os("ABMC_RELEASE");
    let describe = |line: &String| {
        let mut place = Workplace::with(&[]);
        place.copy_in(&in_project(files.0), files.1);
        release.iter().for_each(|program| place.use_program(Path::new(program)));
        format!("== abmc {line}\n{}", transcript(&place, line, "out"))
    };
    let found: String = lines.iter().map(describe).collect();
    assert!(!found.contains("\nstatus 1"), "{found}");
    let kept = in_project(&format!("tests/released/results/{name}.txt"));
    if release.is_some() && !kept.exists() {
        fs::write(&kept, &found).unwrap();
    }
    let expected = fs::read_to_string(&kept).unwrap_or_else(|error| panic!("{name}: {error}"));
    assert!(found == expected, "{name} gave\n{found}\nand the release gave\n{expected}");
}

fn assert_model_as_released(name: &str, folder: &str, small: &str) {
    let is_rewritten = folder == "examples" && REWRITTEN.contains(&name);
    let result = if is_rewritten { format!("{name}-rewritten") } else { name.to_owned() };
    let lines = [
        format!("run {name}.abm --until 10 --engine sequential"),
        format!("run {name}.abm --seed 7 --threads 2{small}"),
    ];
    assert_as_released(&result, (folder, "."), &lines);
}

#[test]
fn each_example_keeps_its_digest_and_tables() {
    let earlier = REWRITTEN.map(|name| (name.to_owned(), "tests/released/models"));
    let retired = earlier.into_iter().chain([("wealth".to_owned(), "examples/retired")]);
    for (name, folder) in examples().into_iter().map(|name| (name, "examples")).chain(retired) {
        let (settings, until) = in_small(&name);
        let own = OWN_FLAGS.iter().find(|(known, _)| *known == name).map(|(_, it)| it.to_string());
        let small = own.unwrap_or(format!("{settings} --until {}", 5.0 * until));
        assert_model_as_released(&name, folder, &small);
    }
}

#[test]
fn each_ported_model_keeps_its_digest_and_tables() {
    for name in ["opinions", "sugarscape"] {
        assert_model_as_released(name, "tests/models", "");
    }
}

#[test]
fn each_kept_checkpoint_goes_on_as_it_did() {
    let kept = fs::read_dir(in_project("tests/released/checkpoints")).unwrap();
    let mut paths: Vec<_> = kept.map(|entry| entry.unwrap().path()).collect();
    paths.push(in_project("tests/models/keepsake-1.checkpoint"));
    assert!(paths.len() >= 6);
    for path in paths {
        let lines = ["sequential", "timewarp --threads 2"]
            .map(|engine| format!("resume saved --engine {engine}"));
        let name = path.file_name().unwrap().to_str().unwrap();
        assert_as_released(name, (path.to_str().unwrap(), "saved"), &lines);
    }
}

#[test]
fn a_kept_checkpoint_brings_its_frames_to_the_report() {
    let place = Workplace::with(&[]);
    let frames = |name: &str| {
        place.copy_in(&in_project(name), "saved");
        place.succeed("resume saved --until 5 --out out");
        let page = place.read("out/report.html");
        let (_, times) = page.split_once(r#""replay":{"times":["#).unwrap();
        times
            .split(']')
            .next()
            .unwrap()
            .split(',')
            .map(|time| time.parse().unwrap())
            .collect::<Vec<f64>>()
    };
    assert_eq!(frames("tests/models/keepsake-1.checkpoint")[0], 5.0);
    for name in ["frames-1", "inputs-1", "link-frames-3"] {
        assert_eq!(frames(&format!("tests/released/checkpoints/{name}.checkpoint"))[0], 0.0);
    }
}

#[test]
fn a_kept_sweep_goes_on_where_it_was_interrupted() {
    let line = "sweep m.abm --vary work=3000000,3000001 --replicates 6 --seed 2";
    assert_as_released("sweep-1", ("tests/released/sweep-1", "."), &[line.to_owned()]);
    let place = Workplace::with(&[]);
    place.copy_in(&in_project("tests/released/sweep-1"), ".");
    assert!(place.succeed(&format!("{line} --out out")).err.contains("6 runs are done"));
}

#[test]
fn what_a_release_misread_goes_on_as_it_was_read_and_says_so() {
    let place = Workplace::with(&[]);
    place.copy_in(&in_project("tests/released/checkpoints/misread-1.checkpoint"), "first");
    let direct = place.succeed("resume first --checkpoint second");
    assert!(direct.err.contains("an earlier release misread this file"));
    assert_eq!(place.succeed("resume second").out, direct.out);
    place.copy_in(&in_project("tests/released/checkpoints/inputs-1.checkpoint"), "sound");
    assert!(!place.succeed("resume sound").err.contains("misread"));
}

#[test]
fn an_earlier_sweep_starts_again_only_if_an_input_was_misread() {
    let model = "region N: graph(\"e\")\nrecord r at end { first = N[0].label }";
    for (edges, words) in [("01,02\n", "so it starts again"), ("1,2\n", "1 runs are done")] {
        let place = Workplace::with(&[("m.abm", model), ("e", edges)]);
        place.succeed("sweep m.abm --out o");
        let mut run = place.json("o/run.json");
        run.as_object_mut().unwrap().remove("input_rules").unwrap();
        fs::write(place.path("o/run.json"), run.to_string()).unwrap();
        assert!(place.succeed("sweep m.abm --out o").err.contains(words), "{edges}");
    }
}
