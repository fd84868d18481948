//! The whole command: sweeps, their memory, and a large input file.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::thread::{self, sleep};
use std::time::Duration;

use abmc_runtime::base::random::combine;
use tempfile::TempDir;

use crate::measure::{Rounds, examples_folder, heading, row, seconds};
use crate::memory::peak_of;

/// Runs abmc on an example, with a new folder for `--out`. Gives its seconds and its peak in MiB.
fn abmc(subcommand: &str, example: &str, flags: &str) -> (f64, f64) {
    let out = TempDir::new().expect("there is room for results");
    let mut peak = 0.0_f64;
    let mut command = Command::new(env!("CARGO_BIN_EXE_abmc"));
    command
        .arg(subcommand)
        .arg(examples_folder().join(format!("{example}.abm")))
        .args(flags.split(' '))
        .arg("--out")
        .arg(out.path());
    let seconds = seconds(|| {
        let mut child =
            command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("abmc starts");
        while child
            .try_wait()
            .expect("it is our child")
            .inspect(|status| assert!(status.success()))
            .is_none()
        {
            peak = peak.max(peak_of(&child.id().to_string()));
            sleep(Duration::from_millis(5));
        }
    });
    (seconds, peak)
}

pub fn report_on_sweeps() {
    heading(
        "Sweeps, from the command to its report",
        &[
            "Sweep",
            "1 thread",
            "2 threads",
            "Speed over 1 thread",
            "Over 2 processes with half each",
        ],
    );
    for (example, varied, replicates) in
        [("network_sir", "", 10_000), ("schelling", "--vary wanted=2:9 ", 10)]
    {
        let sweep = |replicates, threads| {
            abmc(
                "sweep",
                example,
                &format!("{varied}--replicates {replicates} --threads {threads}"),
            )
            .0
        };
        // Two processes share nothing, so they show what the machine's two cores can give.
        let halves = || {
            thread::scope(|scope| (0..2).for_each(|_| _ = scope.spawn(|| sweep(replicates / 2, 1))))
        };
        let rounds = Rounds::with(15, 3, |index| {
            if index < 2 { sweep(replicates, index + 1) } else { seconds(halves) }
        });
        row(&[
            format!("{example} `{varied}--replicates {replicates}`"),
            format!("{:.2} s", rounds.median(0)),
            format!("{:.2} s", rounds.median(1)),
            format!("{:.2}", rounds.ratio(0, 1)),
            format!("{:.2}", rounds.ratio(2, 1)),
        ]);
    }
    heading("Peak memory of network_sir with `--out`", &["Command", "MiB"]);
    for (subcommand, flags) in [
        ("sweep", "--replicates 10000"),
        ("sweep", "--replicates 100000"),
        ("run", "--until 300000"),
        ("run", "--until 3000000"),
    ] {
        row(&[
            format!("`{subcommand} {flags}`"),
            format!("{:.1}", abmc(subcommand, "network_sir", flags).1),
        ]);
    }
}

pub fn report_on_a_large_graph() {
    let folder = TempDir::new().expect("there is room for the file");
    let path = folder.path().join("edges.csv");
    let mut file = BufWriter::new(File::create(&path).expect("the folder is ours"));
    (0..10_000_000)
        .try_for_each(|edge| {
            writeln!(file, "{},{}", combine(1, edge) % 1_000_000, combine(2, edge) % 1_000_000)
        })
        .and_then(|()| file.flush())
        .expect("it fits");
    let rounds = Rounds::with(3, 2, |index| match index {
        0 => abmc("run", "network_sir", &format!("--until 0 --set contacts={}", path.display())).0,
        _ => seconds(|| {
            let text = fs::read_to_string(&path).expect("it was written");
            std::hint::black_box(
                text.split([',', '\n']).filter_map(|cell| cell.parse().ok()).collect::<Vec<u32>>(),
            );
        }),
    });
    println!(
        "\nA file of 10 million edges loads in {:.2} s, {:.1} times as long as parsing its \
         numbers.",
        rounds.median(0),
        rounds.ratio(0, 1)
    );
}
