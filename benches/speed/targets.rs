//! The figures that abmc aims at, beside hand-written Rust and other simulators.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};

use abmc_runtime::Engine;

use crate::chart::{self, Group};
use crate::measure::{
    Rounds, compile, examples, examples_folder, heading, median, options, rate, row, rows_of, run,
    seconds,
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

const ROUNDS: usize = 21;

/// Times as ratios to a baseline's.
struct Contest<'a> {
    baseline: Timer<'a>,
    baseline_seconds: f64,
    ours: f64,
    peers: Vec<(String, f64)>,
}

type Timer<'a> = &'a dyn Fn() -> f64;

impl<'a> Contest<'a> {
    fn of(rounds: usize, baseline: Timer<'a>, ours: Timer) -> Self {
        let rounds = Rounds::with(rounds, 2, |index| if index == 0 { baseline() } else { ours() });
        Self {
            baseline,
            baseline_seconds: rounds.median(0),
            ours: rounds.ratio(1, 0),
            peers: Vec::new(),
        }
    }

    /// They take far longer, so they meet the baseline in fewer rounds of their own.
    fn with_peers(mut self, peers: &[Peer], time: impl Fn(&Peer) -> f64) -> Self {
        for peer in peers {
            let rounds =
                Rounds::of(2, |index| if index == 0 { (self.baseline)() } else { time(peer) });
            self.peers.push((peer.name.clone(), rounds.ratio(1, 0)));
        }
        self
    }
}

impl Target {
    fn report(self, work: &str, baseline: String, contest: Contest) -> Group {
        let (figure, target, is_met): (fn(f64) -> String, _, _) = match self {
            Self::AtLeast(least) => (
                |time| format!("{:.2}×", 1.0 / time),
                format!("speed ≥ {least}×"),
                1.0 / contest.ours >= least,
            ),
            Self::AtMost(most) => {
                (|time| three_digits(time) + "×", format!("time ≤ {most}×"), contest.ours <= most)
            }
        };
        let others: Vec<_> =
            contest.peers.iter().map(|(name, time)| format!("{name} {}", figure(*time))).collect();
        row(&[
            work.to_owned(),
            baseline,
            target,
            figure(contest.ours) + verdict(is_met),
            others.join(", "),
        ]);
        let own = [("plain Rust".to_owned(), 1.0), ("abmc".to_owned(), contest.ours)];
        Group {
            title: work.replace('`', ""),
            speeds: own
                .into_iter()
                .chain(contest.peers)
                .map(|(name, time)| (name, 1.0 / time))
                .collect(),
        }
    }
}

pub fn verdict(is_met: bool) -> &'static str {
    if is_met { "" } else { " (missed)" }
}

pub fn three_digits(number: f64) -> String {
    format!("{number:.*}", 2_usize.saturating_sub(number.log10() as usize))
}

pub fn report() {
    let phold_peer = Vec::from_iter(peers::for_phold());
    let turn_peers = peers::for_turns();
    heading("Targets", &["Work", "Baseline", "Target", "abmc", "Peers"]);
    let mut groups = vec![
        phold((1024, 16, 0), (1, 300.0), 1.7, &phold_peer),
        phold((1024, 16, 0), (2, 300.0), 2.5, &phold_peer),
        phold((65536, 1, 0), (2, 60.0), 3.0, &phold_peer),
        phold((1024, 16, 600), (2, 30.0), 1.8, &phold_peer),
    ];
    groups.push(turns("wolf_sheep", turn_baselines::wolf_sheep, 3.0, &turn_peers));
    groups.push(turns("schelling", turn_baselines::schelling, 4.0, &turn_peers));
    turns("flocking", turn_baselines::flocking, 2.0, &[]);
    life();
    start_up();
    let sheep = outcomes("wolf_sheep", turn_baselines::wolf_sheep, &turn_peers);
    let content = outcomes("schelling", turn_baselines::schelling, &turn_peers);
    let order = outcomes("flocking", turn_baselines::flocking, &[]);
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
    let arguments = format!("{regions} {population} {work} {} {threads}", until / 2.0);
    let heap = || 1.0 / heap_baseline::rate(regions, population, work, until);
    let contest =
        Contest::of(ROUNDS, &heap, &|| 1.0 / rate(&model, &options(engine, threads, until)))
            .with_peers(peers, |peer| 1.0 / peer.run(&arguments)[0]);
    let busy = if work > 0 { format!(" `work={work}`") } else { String::new() };
    let baseline = format!("heap, {} M/s", three_digits(1e-6 / contest.baseline_seconds));
    Target::AtLeast(least).report(
        &format!("PHOLD {regions} × {population}{busy}, {on}"),
        baseline,
        contest,
    )
}

fn turns(example: &str, baseline: fn(u64) -> f64, most: f64, peers: &[Peer]) -> Group {
    const SEEDS: u64 = 5;
    let model = compile(example, "");
    let by_hand =
        || seconds(|| (1..=SEEDS).for_each(|seed| _ = black_box(baseline(seed)))) / SEEDS as f64;
    let contest = Contest::of(3 * ROUNDS, &by_hand, &|| seconds_in_order(&model, SEEDS))
        .with_peers(peers, |peer| peer.run(&format!("{example} 1"))[0]);
    let baseline = format!("hand-written, {:.1} ms", contest.baseline_seconds * 1e3);
    Target::AtMost(most).report(&format!("{example}, 1 thread"), baseline, contest)
}

/// Each contestant's last figure for one seed, which shows that they run the same model.
fn outcomes(example: &str, baseline: fn(u64) -> f64, peers: &[Peer]) -> Vec<f64> {
    let ours = rows_of(&compile(example, "")).pop().expect("it has rows")[1];
    let others = peers.iter().map(|peer| peer.run(&format!("{example} 1"))[1]);
    [baseline(1), ours].into_iter().chain(others).collect()
}

fn life() {
    const SIZE: usize = 2000;
    const GENERATIONS: usize = 400;
    let model = compile("life", &format!("size={SIZE}"));
    let plain = || life_baseline::seconds_for(SIZE, GENERATIONS);
    let contest = Contest::of(ROUNDS, &plain, &|| {
        run(&model, &options(Engine::Sequential, 1, GENERATIONS as f64)).run_seconds
    });
    let baseline =
        format!("plain loop, {:.2} ms a step", contest.baseline_seconds * 1e3 / GENERATIONS as f64);
    Target::AtMost(1.5).report(&format!("life {SIZE} × {SIZE}, 1 thread"), baseline, contest);
}

/// `abmc check` does all that `abmc run` does before it sets the world up.
fn start_up() {
    const MOST_MILLISECONDS: f64 = 30.0;
    let models: Vec<_> =
        examples().iter().map(|name| examples_folder().join(format!("{name}.abm"))).collect();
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
