//! `--checkpoint` and `abmc resume`.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use abmc_runtime::base::random::combine;

use crate::support::{examples, in_project, in_small};
use crate::workplace::{Finished, Workplace, signal};

const ENGINES: [&str; 6] = ["sequential", "timewarp", "chain", "region-lock", "tiles", "auto"];
const EVERYTHING: &str = include_str!("../models/keepsake.abm");
const LONG: &str = "region R: ring(64) { n: int; init { send self.go() }; on go() { n += 1; send \
                    pick(neighbors)!.go() after exponential(mean: 1) } }
record r every 50 { most = max(r.n for r in R) }
record last at end { total = sum(r.n for r in R) }
until 100000";

/// Every table in a folder, and the digest with the end time and the count of events.
fn results(place: &Workplace, folder: &str) -> (Vec<String>, serde_json::Value) {
    let run = place.json(&format!("{folder}/run.json"));
    let names = run["files"]
        .as_array()
        .unwrap()
        .iter()
        .map(|name| name.as_str().unwrap())
        .filter(|name| name.ends_with(".csv"));
    assert!(run["result"]["digest"].is_string());
    (names.map(|name| place.read(&format!("{folder}/{name}"))).collect(), run["result"].clone())
}

/// Breaks a run twice, with another engine for each part.
fn assert_breaks_change_nothing(place: &Workplace, model: &str, until: f64, first_engine: usize) {
    let engine = |part: usize| {
        format!(
            "--engine {} --threads {}",
            ENGINES[(first_engine + part) % ENGINES.len()],
            1 + (first_engine + part) % 3
        )
    };
    let whole = place.succeed(&format!("run {model} --until {until} --seed 5 --out whole"));
    place.succeed(&format!(
        "run {model} --until {} --seed 5 --checkpoint c {}",
        until * 0.3,
        engine(0)
    ));
    place.succeed(&format!("resume c --until {} --checkpoint c {}", until * 0.5, engine(1)));
    let resumed = place.succeed(&format!("resume c --until {until} --out resumed {}", engine(2)));
    assert_eq!(
        (resumed.out, results(place, "resumed")),
        (whole.out, results(place, "whole")),
        "{model}"
    );
}

#[test]
fn every_example_resumes_as_if_unbroken() {
    for (index, example) in examples().into_iter().enumerate() {
        let place = Workplace::with(&[]);
        let (settings, until) = in_small(&example);
        place.succeed(&format!("new m --from {example}"));
        assert_breaks_change_nothing(&place, &format!("m.abm{settings}"), until, index);
    }
}

#[test]
fn every_kind_of_state_survives_on_every_engine() {
    let place = Workplace::with(&[
        ("keepsake.abm", EVERYTHING),
        ("entangled.abm", include_str!("../models/entangled.abm")),
        ("bazaar.abm", include_str!("../models/bazaar.abm")),
        ("web.abm", include_str!("../models/web_of_trust.abm")),
    ]);
    for engine in 0..ENGINES.len() {
        for model in ["keepsake.abm", "entangled.abm", "bazaar.abm --set roams=true", "web.abm"] {
            assert_breaks_change_nothing(&place, model, 10.0 + engine as f64, engine);
        }
    }
}

#[test]
fn a_checkpoint_holds_the_model_and_its_inputs() {
    let place = Workplace::with(&[]);
    place.succeed("new m --from school");
    let whole = place.succeed("run m.abm --set risk=0.1");
    place.succeed("run m.abm --set risk=0.1 --until 7 --checkpoint c");
    fs::remove_dir_all(place.path("data"))
        .and_then(|()| fs::remove_file(place.path("m.abm")))
        .unwrap();
    assert_eq!(place.succeed("resume c").out, whole.out);
    place.refuse(
        "resume c --until 3 --out unmade",
        "it is from time 7, which is after the end time 3",
    );
    assert!(!place.path("unmade").exists());
}

#[test]
fn a_model_without_an_end_time_goes_on_to_its_own_end() {
    let place = Workplace::with(&[(
        "m.abm",
        "region R: line(1) { init { send self.go() }; on go() { if now < 7 { send self.go() after \
         1.5 } } }\nrecord r every 2 { t = now }\nrecord last at end { t = now }",
    )]);
    place.succeed("run m.abm --out whole");
    place.succeed("run m.abm --until 3 --checkpoint c");
    place.succeed("resume c --out resumed");
    assert_eq!(results(&place, "resumed"), results(&place, "whole"));
    place.succeed("run m.abm --until 20 --checkpoint c");
    assert!(place.succeed("resume c").err.starts_with("Ran to time 20"));
    fs::write(place.path("endless.abm"), "every 1 { }\nrecord r at end { t = now }").unwrap();
    assert_eq!(
        place.succeed("run endless.abm --until 4 --checkpoint c").out,
        place.succeed("resume c").out
    );
}

/// The file was written by `abmc run keepsake.abm --until 5 --checkpoint`, and must never be
/// written anew.
#[test]
fn a_checkpoint_of_format_1_opens() {
    let place = Workplace::with(&[("keepsake.abm", EVERYTHING)]);
    fs::copy(in_project("tests/models/keepsake-1.checkpoint"), place.path("c")).unwrap();
    place.succeed("run keepsake.abm --out whole");
    place.succeed("resume c --out resumed");
    assert_eq!(results(&place, "resumed"), results(&place, "whole"));
}

#[test]
fn a_run_survives_signals_at_random_moments() {
    let place = Workplace::with(&[("m.abm", LONG)]);
    place.succeed("run m.abm --engine sequential --out whole");
    let saved = || fs::read(place.path("c")).unwrap_or_default();
    let mut cut_short = 0;
    for (round, name) in
        ["KILL", "INT", "KILL", "TERM", "KILL", "KILL", "KILL", "KILL"].into_iter().enumerate()
    {
        let before = saved();
        let start = if round == 0 { "run m.abm" } else { "resume c" };
        let child = place.start(
            &format!(
                "{start} --checkpoint c --checkpoint-every 0.002 --engine {}",
                ENGINES[round % 4]
            ),
            || saved() != before,
        );
        sleep(Duration::from_micros(combine(1, round as u64) % 10_000));
        let status = signal(child, name);
        assert!(name == "KILL" || matches!(status, Some(0 | 1)), "{name} gave {status:?}");
        cut_short += usize::from(status != Some(0));
    }
    assert!(cut_short > 0);
    place.succeed("resume c --out resumed");
    assert_eq!(results(&place, "resumed"), results(&place, "whole"));
}

#[test]
fn an_interrupt_saves_without_a_period() {
    let place = Workplace::with(&[("m.abm", LONG)]);
    let child = place.start("run m.abm --until 1e12 --checkpoint c --out first", || {
        fs::metadata(place.path("first/r.csv")).is_ok_and(|rows| rows.len() > 100)
    });
    assert_eq!(signal(child, "TERM"), Some(1));
    place.refuse("resume c --until 0", "which is after the end time 0");
}

#[test]
fn a_damaged_checkpoint_is_refused_by_name() {
    let place = Workplace::with(&[("m.abm", EVERYTHING)]);
    place.succeed("run m.abm --until 3 --checkpoint good");
    let good = fs::read(place.path("good")).unwrap();
    for at in [0, 5, 17, 21, 100, good.len() / 2, good.len() - 5, good.len() - 1] {
        let mut altered = good.clone();
        altered[at] ^= 4;
        for bytes in [&good[..at], &altered] {
            fs::write(place.path("bad"), bytes).unwrap();
            place.refuse("resume bad", "Cannot resume from `bad`");
        }
    }
    let mut later = good[..good.len() - 4].to_vec();
    later[16] = 99;
    later.extend(crc32fast::hash(&later).to_le_bytes());
    fs::write(place.path("later"), later).unwrap();
    place.refuse("resume later", "its format has version 99");
    place.refuse("resume m.abm", "it is not a checkpoint");
    place.refuse("run m.abm --checkpoint m.abm", "is there already, and is not a checkpoint");
}

#[test]
fn a_full_disk_leaves_the_last_checkpoint_whole() {
    let place = Workplace::with(&[(
        "m.abm",
        "region R: line(1) { all: list<int> }\nevery 1 { for i in 0..1000 { R[0].all.push(i) } \
         }\nrecord r at end { n = count(R[0].all) }\nuntil 100",
    )]);
    place.succeed("run m.abm --until 1 --checkpoint c");
    let Finished { status, err, .. } = place.under_limit("-f 100", "resume c --checkpoint c");
    assert!(status == 1 && err.contains("`c`"), "{err}");
    assert_eq!(place.succeed("resume c").out, "time,n\n100,100000\n");
}
