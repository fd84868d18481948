//! Runs under MPI: their speed, their traffic and their memory.

#[path = "../../tests/mpi/launcher.rs"]
mod launcher;
#[path = "../../tests/whole/thread_ranks.rs"]
mod thread_ranks;

use std::fs;
use std::process::Stdio;

use abmc_compiler::Input;
use abmc_runtime::{Engine, Policy, RankReport};
use serde_json::Value;
use tempfile::TempDir;

use crate::measure::{Rounds, examples_folder, heading, options, row, run};

/// The work of these two lies in one half of the world.
const MEADOW: &str = "region Cell: grid(200, 200) {
    grass: float
    fn grow() {
        if y < 100 { for _ in 0..20 { grass += exponential(mean: 1) } }
        grass = mean(c.grass for c in neighbors)!
    }
}
every 1 { step Cell.grow() }
until 200";
const CROWD: &str = "param size = 200
region Cell: grid(size, size) {
    grass: float
    init { if y < size / 2 { for _ in 0..2 { spawn Goat in self } } }
}
agent Goat in Cell {
    fn graze() {
        move to pick(c for c in here.neighbors if c.y < size / 2)!
        for _ in 0..20 { here.grass += exponential(mean: 1) }
    }
}
every 1 { ask Goat.graze() }
until 200";

/// Gives what `--stats` writes. Each rank has one thread, and a core of its own if there are
/// enough.
fn on_ranks(ranks: usize, example: &str, flags: &str) -> Value {
    let folder = TempDir::new().expect("there is room for the figures");
    let binding = if ranks <= 2 { "core" } else { "none" };
    let mut command = launcher::abmc_under_mpiexec(&format!("-bind-to {binding} -n {ranks}"));
    let mut model = examples_folder().join(format!("{example}.abm"));
    if let Some((_, text)) =
        [("half a meadow", MEADOW), ("a crowd", CROWD)].iter().find(|it| it.0 == example)
    {
        model = folder.path().join("model.abm");
        fs::write(&model, text).expect("there is room for a model");
    }
    command.arg("run").arg(model).args(flags.split(' '));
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
        (
            "wolf_sheep",
            "--set size=1000 --set initial_sheep=100000 --set initial_wolves=50000 --until 50",
        ),
        ("epstein", "--set size=400 --until 10"),
        ("flocking", "--set extent=3000 --set birds=160000 --until 10"),
        ("half a meadow", "--policy auto"),
        ("half a meadow", "--policy block"),
        ("a crowd", "--policy auto"),
        ("a crowd", "--policy block"),
        ("a crowd", "--set size=600 --until 20"),
        ("phold", "--set work=600 --until 60"),
        ("phold", "--until 500"),
        ("travellers", "--until 50"),
    ] {
        let rounds =
            Rounds::with(5, 2, |index| number(&on_ranks(index + 1, example, flags)["run_seconds"]));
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

/// The counts do not depend on the network, so the ranks are threads, as in the tests.
fn report_on_traffic() {
    heading(
        "What each of 64 ranks sends in a unit of time",
        &["Example", "Messages: mean, most", "Bytes: mean, most"],
    );
    for (example, settings) in [
        ("rabbits", "width=800 height=800"),
        ("life", "size=2048"),
        ("ring_sirs", "people=64000"),
        ("seirh", "n=640000 seeds=6400"),
        ("wolf_sheep", "size=800 initial_sheep=64000 initial_wolves=32000"),
        ("epstein", "size=512"),
        ("flocking", "extent=3840 birds=262144"),
        ("phold", "regions=65536"),
    ] {
        let text =
            fs::read(examples_folder().join(format!("{example}.abm"))).expect("it is an example");
        let values = settings.split(' ').filter_map(|it| it.split_once('='));
        let input =
            values.fold(Input::new(example, &text), |input, (name, value)| input.set(name, value));
        let model = abmc_compiler::compile(&input.for_ranks(true)).expect("it suits a cluster");
        let [early, late] = [2.0, 6.0].map(|until| {
            let mut options = options(Engine::Sequential, 1, until);
            options.policy = Policy::Block;
            thread_ranks::on_ranks(&model, &options, 64, |options| run(&model, options)).ranks
        });
        let figure = |count: fn(&RankReport) -> u64| {
            let each =
                early.iter().zip(&late).map(|(a, b)| (count(b) as f64 - count(a) as f64) / 4.0);
            format!("{:.0}, {:.0}", each.clone().sum::<f64>() / 64.0, each.fold(0.0, f64::max))
        };
        row(&[
            format!("{example} `{settings}`"),
            figure(|it| it.messages_sent),
            figure(|it| it.bytes_sent),
        ]);
    }
}
