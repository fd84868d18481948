//! Runs under MPI: their speed, their traffic and their memory.

#[path = "../../tests/mpi/launcher.rs"]
mod launcher;

use std::fs;
use std::process::Stdio;

use serde_json::Value;
use tempfile::TempDir;

use crate::measure::{Rounds, examples_folder, heading, row};

/// Gives what `--stats` writes. Each rank has one thread, and a core of its own if there are
/// enough.
fn on_ranks(ranks: usize, example: &str, flags: &str) -> Value {
    let folder = TempDir::new().expect("there is room for the figures");
    let binding = if ranks <= 2 { "core" } else { "none" };
    let mut command = launcher::abmc_under_mpiexec(&format!("-bind-to {binding} -n {ranks}"));
    command.arg("run").arg(examples_folder().join(format!("{example}.abm"))).args(flags.split(' '));
    command.args(["--threads", "1", "--stats", "stats.json"]).current_dir(&folder);
    assert!(
        command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
            .expect("mpiexec starts")
            .success()
    );
    serde_json::from_slice(&fs::read(folder.path().join("stats.json")).expect("it was written"))
        .expect("it is JSON")
}

fn number(value: &Value) -> f64 {
    value.as_f64().expect("it is a number")
}

pub fn report() {
    if !cfg!(feature = "mpi") {
        return println!("\nThe runs under MPI need `--features mpi`.");
    }
    report_on_speed();
    report_on_traffic();
    let large = "--set width=4800 --set height=5000 --until 20";
    let whole = number(&on_ranks(1, "rabbits", large)["peak_memory"]);
    let parts = on_ranks(4, "rabbits", large);
    let most = parts["ranks"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|rank| number(&rank["peak_memory"]))
        .fold(0.0, f64::max);
    println!(
        "\nRabbits on 24 million cells takes {:.0} MiB in one process, and at most {:.0}% of that \
         on each of 4 ranks.",
        whole / 1048576.0,
        100.0 * most / whole
    );
}

fn report_on_speed() {
    heading(
        "Under MPI, with one thread a rank",
        &["Example", "1 rank", "2 ranks", "Speed over 1 rank"],
    );
    for (example, flags) in [
        ("rabbits", "--until 300"),
        ("life", "--set size=2000"),
        ("phold", "--set work=600 --until 60"),
        ("phold", "--until 500"),
        ("travellers", "--until 50"),
    ] {
        let rounds =
            Rounds::of(2, |index| number(&on_ranks(index + 1, example, flags)["run_seconds"]));
        let seconds = |index| format!("{:.2} s", rounds.median(index));
        row(&[
            format!("{example} `{flags}`"),
            seconds(0),
            seconds(1),
            format!("{:.2}", rounds.ratio(0, 1)),
        ]);
    }
    // As in the paper, the first 100 of 1000 steps are left out.
    let rounds = Rounds::of(2, |index| {
        let seconds = |until| {
            number(
                &on_ranks(
                    index + 1,
                    "rabbits",
                    &format!("--set width=100 --set height={} --until {until}", 100 * (index + 1)),
                )["run_seconds"],
            )
        };
        (seconds(1000) - seconds(100)) / 900.0 * 1e6
    });
    println!(
        "\nWith 10,000 cells a rank, a step of rabbits takes {:.0} µs on 1 rank and {:.0} µs on \
         2: an efficiency of {:.2}.",
        rounds.median(0),
        rounds.median(1),
        rounds.ratio(0, 1)
    );
}

fn report_on_traffic() {
    heading("What an inner one of 4 ranks sends in a step", &["Example", "Messages", "Bytes"]);
    for (example, flags) in [
        ("rabbits", "--set width=100 --set height=400"),
        ("rabbits", "--set width=480"),
        ("life", "--set size=2000"),
        ("ring_sirs", "--set people=4000"),
    ] {
        let [early, late] =
            [100, 300].map(|until| on_ranks(4, example, &format!("{flags} --until {until}")));
        let each_step = |figure: &str| {
            (number(&late["ranks"][2][figure]) - number(&early["ranks"][2][figure])) / 200.0
        };
        row(&[
            format!("{example} `{flags}`"),
            format!("{:.1}", each_step("messages_sent")),
            format!("{:.0}", each_step("bytes_sent")),
        ]);
    }
}
