//! How compiling grows with a model's length, and how soon what is too large is refused.

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::measure::{Rounds, heading, row, seconds};

/// Writes a model of about so many lines.
type Writer = fn(usize) -> String;

const SHAPES: [(&str, Writer); 5] = [
    ("Many kinds, with turns, steps and records", |lines| {
        repeat(
            lines / 10,
            "region R$: ring(9) { a: int }\nagent A$ in R$ {\ne: float\nfn f() { e += \
             here.a\nmove to pick(here.neighbors)! }\nfn g() { e += count(A$.at(here)) }\n}\ninit \
             { ask A$.f()\nstep A$.g() }\nrecord r$ at end { n = sum(a.e for a in A$) }\n",
        )
    }),
    ("Many handlers", |lines| {
        let handlers = repeat(
            lines / 5,
            "a$: int\non h$(k: int) {\na$ += k\nsend pick(neighbors)!.h$(k) after 1\n}\n",
        );
        format!("region C: ring(9) {{\n{handlers}}}")
    }),
    ("Many functions", |lines| {
        let functions = repeat(
            lines / 6,
            "fn f$(x: int) -> int {\nvar y = x * $\nif y > 5 { y -= 1 }\nreturn y\n}\n",
        );
        format!(
            "{functions}init {{ var s = random(0..2)\n{}}}",
            repeat(lines / 6, "s = f$(s) % 7\n")
        )
    }),
    ("One long script", |lines| {
        format!(
            "init {{\n{}}}",
            repeat(lines / 2, "let v$ = random(0..9) * 3 + $\nif v$ < 0 { print(v$) }\n")
        )
    }),
    ("One long handler", |lines| {
        let body = repeat(
            lines / 4,
            "a$ += 1\nif a$ > 3 { xs.push(a$) }\nfor c in neighbors { c.a$ += 1 }\n",
        );
        format!(
            "region C: ring(9) {{\n{}xs: list<int>\non h() {{\n{body}}}\n}}",
            repeat(lines / 4, "a$: int\n")
        )
    }),
];

/// Puts each copy's number in place of `$`.
fn repeat(count: usize, text: &str) -> String {
    (0..count).map(|number| text.replace('$', &number.to_string())).collect()
}

/// Runs a model under a cap of 2 GiB. Gives the seconds that the command took, and its peak in MiB
/// unless it failed.
fn run(source: &str) -> (f64, Option<f64>) {
    let folder = TempDir::new().expect("there is room for a model");
    fs::write(folder.path().join("model.abm"), source).expect("the folder is ours");
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "ulimit -v 2097152; exec \"$0\" run model.abm --stats stats",
        env!("CARGO_BIN_EXE_abmc"),
    ]);
    command.current_dir(folder.path()).stdout(Stdio::null()).stderr(Stdio::null());
    let seconds =
        seconds(|| assert!(matches!(command.status().expect("sh starts").code(), Some(0 | 1))));
    let stats = fs::read(folder.path().join("stats")).unwrap_or_default();
    let stats: serde_json::Value = serde_json::from_slice(&stats).unwrap_or_default();
    (seconds, stats["peak_memory"].as_f64().map(|bytes| bytes / f64::from(1 << 20)))
}

pub fn report() {
    heading("Long models", &["Model", "1,000 lines", "10,000 lines", "Time, as a ratio"]);
    for (name, write) in SHAPES {
        let sources = [1000, 10_000].map(write);
        let rounds = Rounds::with(3, 2, |index| run(&sources[index]).0);
        let cell = |index: usize| {
            format!(
                "{:.2} s, {:.0} MiB",
                rounds.median(index),
                run(&sources[index]).1.expect("it runs")
            )
        };
        row(&[name.to_owned(), cell(0), cell(1), format!("{:.1}", rounds.ratio(1, 0))]);
    }
    heading("Refusals", &["Model", "ms"]);
    for (name, source) in [
        (
            "100,000 nested brackets",
            format!("const x = {}1{}", "(".repeat(100_000), ")".repeat(100_000)),
        ),
        ("A sum of a million terms", format!("const x = 1{}", " + 1".repeat(999_999))),
        ("A grid of 10¹² cells", "region Cell: grid(1000000, 1000000)".to_owned()),
        ("An array of 10¹² elements", "global a: [int; 1000000000000]".to_owned()),
    ] {
        let refuse = |_| match run(&source) {
            (seconds, None) => seconds,
            _ => panic!("{name} was accepted"),
        };
        row(&[name.to_owned(), format!("{:.0}", Rounds::of(1, refuse).median(0) * 1e3)]);
    }
}
