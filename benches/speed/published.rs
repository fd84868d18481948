//! Published models as people write them, beside hand-written Rust and the tools that they come from.

use std::fs;

use abmc_compiler::{Input, Model};
use abmc_runtime::Engine;

use crate::measure::{
    Rounds, compile, examples_folder, heading, median, options, row, run, run_for_rows,
};
use crate::memory::peak_memory;
use crate::peers::{self, Peer};
use crate::published_baselines::{self as by_hand, Timing};
use crate::targets::{three_digits, verdict};
use crate::turn_baselines::Random;

const ROUNDS: usize = 11;
const ROUNDS_OF_PEERS: usize = 3;

struct Work {
    example: &'static str,
    /// The parameter that sets its size.
    parameter: &'static str,
    size: usize,
    /// The Python tools get less to do, and abmc meets them at that size.
    size_for_peers: usize,
    until: usize,
    baseline: fn(&mut Random, usize, usize) -> Timing,
    /// Takes the figure from the last row.
    figure: fn(&[f64]) -> f64,
    most: f64,
    peers: &'static [&'static str],
}

const WORKS: [Work; 4] = [
    Work {
        example: "seirh",
        parameter: "n",
        size: 1_000_000,
        size_for_peers: 1_000_000,
        until: 100,
        baseline: by_hand::seirh,
        figure: |row| row[2..].iter().sum(),
        most: 8.0,
        peers: &["epiworldpy", "ixa"],
    },
    Work {
        example: "epstein",
        parameter: "size",
        size: 200,
        size_for_peers: 60,
        until: 20,
        baseline: by_hand::epstein,
        figure: |row| row[3],
        most: 2.0,
        peers: &["Mesa"],
    },
    Work {
        example: "boltzmann",
        parameter: "size",
        size: 400,
        size_for_peers: 100,
        until: 50,
        baseline: by_hand::boltzmann,
        figure: |row| row[1],
        most: 2.0,
        peers: &["Mesa"],
    },
    Work {
        example: "queue",
        parameter: "customers",
        size: 2_000_000,
        size_for_peers: 200_000,
        until: 1_000_000_000,
        baseline: by_hand::queue,
        figure: |row| row[2],
        most: 1.5,
        peers: &["SimPy"],
    },
];

impl Work {
    /// It compiles anew, since a model keeps a graph that has its own seed.
    fn ours(&self, size: usize) -> Timing {
        let model = compile(self.example, &format!("{}={size}", self.parameter));
        let (report, rows) =
            run_for_rows(&model, &options(Engine::Sequential, 1, self.until as f64));
        let figure = (self.figure)(rows.last().expect("it has rows"));
        Timing { set_up: report.setup_seconds, run: report.run_seconds, figure }
    }

    fn on(&self, peer: &Peer) -> Timing {
        let numbers =
            peer.run(&format!("{} {} {} 1", self.example, self.size_for_peers, self.until));
        Timing { set_up: numbers[0], run: numbers[1], figure: numbers[2] }
    }
}

/// Interleaves two contestants. Gives each round's timings.
fn contest(
    rounds: usize,
    first: impl Fn() -> Timing,
    second: impl Fn() -> Timing,
) -> Vec<[Timing; 2]> {
    (0..rounds).map(|_| [first(), second()]).collect()
}

/// The first's median, and the median of the second's as a ratio to it.
fn compare(rounds: &[[Timing; 2]], part: fn(&Timing) -> f64) -> (f64, f64) {
    let firsts = rounds.iter().map(|[first, _]| part(first)).collect();
    (
        median(firsts),
        median(rounds.iter().map(|[first, second]| part(second) / part(first)).collect()),
    )
}

fn report_ratio(work: String, (seconds, ratio): (f64, f64), most: f64) {
    row(&[
        work,
        format!("{seconds:.3} s"),
        format!("≤ {most}×"),
        format!("{}×{}", three_digits(ratio), verdict(ratio <= most)),
    ]);
}

pub fn report() {
    let peers = peers::for_published();
    heading(
        "Published models on one thread: time as a ratio to a baseline's",
        &["Work", "Baseline", "Target", "abmc"],
    );
    for work in &WORKS {
        let baseline = || (work.baseline)(&mut Random(1), work.size, work.until);
        let rounds = contest(ROUNDS, baseline, || work.ours(work.size));
        report_ratio(
            format!("{} `{}={}`", work.example, work.parameter, work.size),
            compare(&rounds, |it| it.run),
            work.most,
        );
        if work.example == "seirh" {
            report_ratio("its set-up".to_owned(), compare(&rounds, |it| it.set_up), 1.5);
        }
    }
    ants();
    larger_world();
    println!(
        "\nseirh takes {:.0} MiB at its peak.",
        peak_memory("seirh", "n=1000000", Engine::Sequential, 100.0)
    );

    heading(
        "The tools that they come from: time as a ratio to abmc's",
        &["Work", "Tool", "Run", "Set-up and run", "Figures of abmc and the tool"],
    );
    for work in &WORKS {
        for peer in peers.iter().filter(|peer| work.peers.contains(&peer.name.as_str())) {
            let rounds =
                contest(ROUNDS_OF_PEERS, || work.ours(work.size_for_peers), || work.on(peer));
            row(&[
                format!("{} `{}={}`", work.example, work.parameter, work.size_for_peers),
                peer.name.clone(),
                three_digits(compare(&rounds, |it| it.run).1) + "×",
                three_digits(compare(&rounds, |it| it.set_up + it.run).1) + "×",
                rounds[0].map(|it| three_digits(it.figure)).join(", "),
            ]);
        }
    }
}

fn ants() {
    const CALL: &str =
        "diffuse(chemical, p.chemical for p in neighbors, rate: diffusion_rate / 800)";
    const WRITTEN_OUT: &str =
        "(chemical + diffusion_rate / 800 * sum(p.chemical - chemical for p in neighbors))";
    let text = fs::read_to_string(examples_folder().join("ants.abm")).expect("the example exists");
    assert!(text.contains(CALL));
    let models: [Model; 2] = [text.replace(CALL, WRITTEN_OUT), text].map(|text| {
        let input =
            Input::new("ants", text.as_bytes()).set("half", "150").set("population", "1000");
        abmc_compiler::compile(&input).expect("it compiles")
    });
    let rounds = Rounds::with(ROUNDS, 2, |index| {
        run(&models[index], &options(Engine::Sequential, 1, 400.0)).run_seconds
    });
    report_ratio(
        "ants `half=150 population=1000`, over `diffuse` written out".to_owned(),
        (rounds.median(0), rounds.ratio(1, 0)),
        1.1,
    );
}

/// The first days visit everybody, so they are left out.
fn larger_world() {
    let models = ["1000000", "9000000"].map(|people| {
        let source = abmc::Source::file(examples_folder().join("seirh.abm")).expect("it exists");
        abmc::Model::compile(source.set("n", people)).expect("it compiles")
    });
    let rounds = Rounds::with(ROUNDS, 2, |index| {
        let rows = &mut abmc::Rows::default();
        let mut simulation =
            abmc::Simulation::start(&models[index], options(Engine::Sequential, 1, 100.0), rows)
                .expect("it starts");
        simulation.advance(1.0, rows).expect("it runs");
        crate::measure::seconds(|| _ = simulation.advance(100.0, rows).expect("it runs"))
    });
    report_ratio(
        "seirh after the first day, at 9,000,000 over 1,000,000".to_owned(),
        (rounds.median(0), rounds.ratio(1, 0)),
        2.0,
    );
}
