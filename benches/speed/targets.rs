//! The figures that abmc aims at, beside hand-written Rust and other simulators.

use std::cell::RefCell;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use abmc_runtime::Engine;

use crate::chart::{self, Group};
use crate::measure::{
    Rounds, compile, examples_folder, heading, median, options, rate, row, rows_of, run, seconds,
};
use crate::peers::{self, Peer};
use crate::turns::seconds_in_order;
use crate::{heap_baseline, life_baseline, turn_baselines};

#[derive(Clone, Copy)]
enum Target {
    /// Speed as a ratio to the baseline's.
    AtLeast(f64),
    /// Time as a ratio to the baseline's.
    AtMost(f64),
}

impl Target {
    /// The rounds have times: the baseline's, ours, and then those of the peers.
    fn report(self, work: &str, baseline: String, rounds: &Rounds, peers: &[Peer]) -> Group {
        let (figure, target, is_met): (&dyn Fn(usize) -> String, _, _) = match self {
            Self::AtLeast(least) => (
                &|index| format!("{:.2}×", rounds.ratio(0, index)),
                format!("speed ≥ {least}×"),
                rounds.ratio(0, 1) >= least,
            ),
            Self::AtMost(most) => (
                &|index| three_digits(rounds.ratio(index, 0)) + "×",
                format!("time ≤ {most}×"),
                rounds.ratio(1, 0) <= most,
            ),
        };
        let others: Vec<_> = peers
            .iter()
            .zip(2..)
            .map(|(peer, index)| format!("{} {}", peer.name, figure(index)))
            .collect();
        row(&[work.to_owned(), baseline, target, figure(1) + verdict(is_met), others.join(", ")]);
        let names =
            ["plain Rust", "abmc"].into_iter().chain(peers.iter().map(|peer| peer.name.as_str()));
        Group {
            title: work.replace('`', ""),
            speeds: names
                .zip(0..)
                .map(|(name, index)| (name.to_owned(), rounds.ratio(0, index)))
                .collect(),
        }
    }
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "" } else { " (missed)" }
}

fn three_digits(number: f64) -> String {
    format!("{number:.*}", 2_usize.saturating_sub(number.log10() as usize))
}

pub fn report() {
    let (phold_peer, turn_peers) = (Vec::from_iter(peers::for_phold()), peers::for_turns());
    heading("Targets", &["Work", "Baseline", "Target", "abmc", "Peers"]);
    let mut groups = vec![
        phold((1024, 16, 0), (1, 300.0), 1.7, &phold_peer),
        phold((1024, 16, 0), (2, 300.0), 2.5, &phold_peer),
        phold((65536, 1, 0), (2, 60.0), 3.0, &phold_peer),
        phold((1024, 16, 600), (2, 30.0), 1.8, &phold_peer),
    ];
    travellers();
    let (wolf_sheep, sheep) = turns("wolf_sheep", turn_baselines::wolf_sheep, 2.5, &turn_peers);
    let (schelling, content) = turns("schelling", turn_baselines::schelling, 5.0, &turn_peers);
    let (_, order) = turns("flocking", turn_baselines::flocking, 2.0, &[]);
    groups.extend([wolf_sheep, schelling]);
    life();
    start_up();
    println!(
        "\nIn the order of the columns, the sheep at the end are {sheep:.0?}, the share of \
         content residents {content:.2?}, and the flock's order {order:.2?}."
    );
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("speed.svg");
    fs::write(&path, chart::draw(&groups)).expect("the folder is ours");
    println!("The chart is in {}.", path.display());
}

fn phold(
    (regions, population, work): (usize, usize, usize),
    (threads, until): (usize, f64),
    least: f64,
    peers: &[Peer],
) -> Group {
    let model = compile("phold", &format!("regions={regions} population={population} work={work}"));
    let (engine, on) = if threads == 1 {
        (Engine::Sequential, "1 thread")
    } else {
        (Engine::TimeWarp, "2 threads")
    };
    let rounds = Rounds::of(2 + peers.len(), |index| {
        1.0 / match index {
            0 => heap_baseline::rate(regions, population, work, until),
            1 => rate(&model, &options(engine, threads, until)),
            _ => peers[index - 2]
                .run(&format!("{regions} {population} {work} {} {threads}", until / 2.0))[0],
        }
    });
    let busy = if work > 0 { format!(" `work={work}`") } else { String::new() };
    let baseline = format!("heap, {} M/s", three_digits(1e-6 / rounds.median(0)));
    Target::AtLeast(least).report(
        &format!("PHOLD {regions} × {population}{busy}, {on}"),
        baseline,
        &rounds,
        peers,
    )
}

fn travellers() {
    let model = compile("travellers", "");
    let until = model.until().expect("it has an end time");
    let rounds = Rounds::of(2, |index| {
        run(&model, &options([Engine::Sequential, Engine::Auto][index], 2, until)).run_seconds
    });
    Target::AtLeast(1.6).report(
        "travellers, `auto` on 2 threads",
        format!("`sequential`, {:.2} s", rounds.median(0)),
        &rounds,
        &[],
    );
}

/// Also gives each contestant's last figure, which shows that they run the same model.
fn turns(example: &str, baseline: fn(u64) -> f64, most: f64, peers: &[Peer]) -> (Group, Vec<f64>) {
    const SEEDS: u64 = 5;
    let model = compile(example, "");
    let figures =
        RefCell::new(vec![rows_of(&model).pop().expect("it has rows")[1]; 2 + peers.len()]);
    // Mesa takes seconds for one run, in which time the others can have several.
    let steadily = |measure: &dyn Fn() -> f64| median((0..3).map(|_| measure()).collect());
    let rounds = Rounds::with(5, 2 + peers.len(), |index| match index {
        0 => steadily(&|| {
            seconds(|| (1..=SEEDS).for_each(|seed| figures.borrow_mut()[0] = baseline(seed)))
                / SEEDS as f64
        }),
        1 => steadily(&|| seconds_in_order(&model, SEEDS)),
        _ => {
            let numbers = peers[index - 2].run(&format!("{example} 1"));
            figures.borrow_mut()[index] = numbers[1];
            numbers[0]
        }
    });
    let baseline = format!("hand-written, {:.1} ms", rounds.median(0) * 1e3);
    (
        Target::AtMost(most).report(&format!("{example}, 1 thread"), baseline, &rounds, peers),
        figures.into_inner(),
    )
}

fn life() {
    const SIZE: usize = 2000;
    const GENERATIONS: usize = 400;
    let model = compile("life", &format!("size={SIZE}"));
    let rounds = Rounds::of(2, |index| match index {
        0 => life_baseline::seconds_for(SIZE, GENERATIONS),
        _ => run(&model, &options(Engine::Sequential, 1, GENERATIONS as f64)).run_seconds,
    });
    let baseline =
        format!("plain loop, {:.2} ms a step", rounds.median(0) * 1e3 / GENERATIONS as f64);
    Target::AtMost(1.5).report(&format!("life {SIZE} × {SIZE}, 1 thread"), baseline, &rounds, &[]);
}

/// `abmc check` does all that `abmc run` does before it sets the world up.
fn start_up() {
    const MOST_MILLISECONDS: f64 = 30.0;
    let entries = fs::read_dir(examples_folder()).expect("the folder exists").flatten();
    let models: Vec<_> = entries
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "abm"))
        .collect();
    let rounds = Rounds::of(models.len(), |index| {
        let mut check = Command::new(env!("CARGO_BIN_EXE_abmc"));
        check.arg("check").arg(&models[index]).stdout(Stdio::null()).stderr(Stdio::null());
        1e3 * seconds(|| assert!(check.status().expect("abmc starts").success()))
    });
    let times: Vec<_> = (0..models.len()).map(|index| rounds.median(index)).collect();
    let (model, slowest) = models
        .iter()
        .zip(times.clone())
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .expect("there are examples");
    row(&[
        "any example, from the command to machine code".to_owned(),
        String::new(),
        format!("≤ {MOST_MILLISECONDS} ms"),
        format!(
            "{slowest:.0} ms for {}{}; median {:.0} ms",
            model.file_stem().unwrap_or_default().display(),
            verdict(slowest <= MOST_MILLISECONDS),
            median(times)
        ),
        String::new(),
    ]);
}
