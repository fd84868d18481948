//! Agreement with other simulators.

use crate::support::{compile_file, run, sequential};

/// Means and standard deviations over 100,000 runs of `fast_SIR` in EoN 2.0, on Zachary's karate
/// club from node 0, with tau 0.3 and gamma 1. Each is for a time and a column of our record.
const EON_RUNS: f64 = 100_000.0;
const INFECTED: usize = 2;
const RECOVERED: usize = 3;
const EON: [(usize, usize, f64, f64); 9] = [
    (1, INFECTED, 2.81733, 2.66758),
    (1, RECOVERED, 2.1919, 1.46217),
    (2, INFECTED, 2.44864, 2.8765),
    (2, RECOVERED, 4.92394, 3.28607),
    (4, INFECTED, 0.91369, 1.648),
    (4, RECOVERED, 8.18593, 6.17193),
    (6, INFECTED, 0.23501, 0.740936),
    (6, RECOVERED, 9.20672, 7.26422),
    (40, RECOVERED, 9.5039, 7.6408),
];
const EON_NO_TRANSMISSION: (f64, f64) = (0.17231, 0.377652);

fn z_score(values: &[f64], (their_mean, their_sd): (f64, f64), their_runs: f64) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean - their_mean) / (variance / count + their_sd.powi(2) / their_runs).sqrt()
}

#[test]
fn the_karate_club_epidemic_agrees_with_eon() {
    let model = compile_file("examples/network_sir.abm", "");
    let runs: Vec<_> = (1..=10_000).map(|seed| run(&model, &sequential(seed)).lines).collect();
    let cells = |time: usize, column| {
        runs.iter()
            .map(move |lines| lines[time].split(',').nth(column).unwrap().parse::<f64>().unwrap())
    };
    let mut scores: Vec<_> = EON
        .iter()
        .map(|&(time, column, mean, sd)| {
            z_score(&cells(time, column).collect::<Vec<_>>(), (mean, sd), EON_RUNS)
        })
        .collect();
    let stayed_alone: Vec<_> = cells(40, RECOVERED).map(|size| f64::from(size == 1.0)).collect();
    scores.push(z_score(&stayed_alone, EON_NO_TRANSMISSION, EON_RUNS));
    println!("z-scores: {scores:.2?}");
    assert!(scores.iter().all(|score| score.abs() < 4.0), "{scores:?}");
}

fn assert_agrees_with_mesa(example: &str, size: &str, settings: &str, seeds: u64) {
    let model = compile_file(&format!("examples/{example}.abm"), settings);
    let numbers = |line: &String| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = (1..=seeds)
        .flat_map(|seed| run(&model, &sequential(seed)).lines)
        .map(|line| numbers(&line))
        .collect();
    let theirs = include_str!("../reference/mesa.csv")
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>());
    let score = |cells: Vec<&str>| {
        let [time, mean, sd, runs] = [2, 4, 5, 6].map(|index| cells[index].parse::<f64>().unwrap());
        let column =
            model.tables()[0].columns.iter().position(|column| column.name == cells[3]).unwrap();
        let values: Vec<_> =
            rows.iter().filter(|row| row[0] == time).map(|row| row[column]).collect();
        z_score(&values, (mean, sd), runs)
    };
    let scores: Vec<_> =
        theirs.filter(|cells| cells.starts_with(&[example, size])).map(score).collect();
    println!("z-scores: {scores:.2?}");
    assert!(scores.len() >= 4 && scores.iter().all(|score| score.abs() < 4.0), "{scores:?}");
}

#[test]
fn schelling_agrees_with_mesa() {
    assert_agrees_with_mesa("schelling", "small", "size=40 density=0.625 radius=1 wanted=3", 300);
    assert_agrees_with_mesa("schelling", "large", "", 60);
}

#[test]
fn wolf_sheep_agrees_with_mesa() {
    let small = "size=25 initial_sheep=60 initial_wolves=40 sheep_fertility=0.2 \
                 wolf_fertility=0.1 regrowth=20";
    assert_agrees_with_mesa("wolf_sheep", "small", small, 600);
    assert_agrees_with_mesa("wolf_sheep", "large", "", 60);
}

/// For each seed, what `figure` makes of an example's last row.
fn last_figures(
    example: &str,
    settings: &str,
    until: f64,
    seeds: u64,
    figure: fn(&[f64]) -> f64,
) -> Vec<f64> {
    let model = compile_file(&format!("examples/{example}.abm"), settings);
    let of_seed = |seed| {
        let mut options = sequential(seed);
        options.until = Some(until);
        let line = run(&model, &options).lines.pop().unwrap();
        figure(&line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<_>>())
    };
    (1..=seeds).map(of_seed).collect()
}

#[track_caller]
fn assert_agrees(values: &[f64], theirs: (f64, f64), their_runs: f64) {
    let score = z_score(values, theirs, their_runs);
    assert!(score.abs() < 4.0, "z is {score}");
}

/// The figures are from `benches/peers/published.py` with epiworldpy 0.17, given our graph's edges.
#[test]
fn the_final_size_of_seirh_agrees_with_epiworld() {
    let sizes = last_figures("seirh", "", 100.0, 200, |row| row[2..].iter().sum());
    assert_agrees(&sizes, (3747.025, 366.975), 400.0);
}

/// This one's and the next's are from the examples of Mesa 3.2.0, through the same script.
#[test]
fn the_arrests_of_epstein_agree_with_mesa() {
    let arrested = last_figures("epstein", "size=20", 10.0, 400, |row| row[3]);
    assert_agrees(&arrested, (7.9225, 8.71012), 400.0);
}

#[test]
fn the_inequality_of_boltzmann_agrees_with_mesa() {
    let gini = last_figures("boltzmann", "", 50.0, 400, |row| row[1]);
    assert_agrees(&gini, (0.648097, 0.0353265), 200.0);
}

#[test]
fn the_mean_wait_in_the_queue_agrees_with_erlang() {
    let servers = 4;
    let load: f64 = 3.6;
    let term = |busy: i32| load.powi(busy) / f64::from((1..=busy).product::<i32>());
    let all_busy = term(servers) / (1.0 - load / f64::from(servers));
    let chance_of_waiting = all_busy / ((0..servers).map(term).sum::<f64>() + all_busy);
    let waits = last_figures("queue", "customers=100000", 1e9, 30, |row| row[2]);
    assert_agrees(&waits, (chance_of_waiting / (f64::from(servers) - load), 0.0), 1.0);
}

/// A trail to near food is renewed before it evaporates, so that pile goes first.
#[test]
fn the_ants_empty_the_nearest_pile_first() {
    let leads = last_figures("ants", "", 200.0, 12, |row| row[2].min(row[3]) - row[1]);
    assert!(leads.iter().filter(|&&lead| lead > 0.0).count() >= 10, "{leads:?}");
}

#[test]
fn preferential_attachment_makes_two_thirds_leaves() {
    let model = compile_file("examples/preferential_attachment.abm", "");
    let mut options = sequential(1);
    options.until = Some(3000.0);
    let lines = run(&model, &options).lines;
    let degrees = &lines[lines.len() - 20..];
    for (line, degree) in degrees.iter().zip([1.0_f64, 2.0, 3.0]) {
        let nodes: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
        let expected = 3002.0 * 4.0 / (degree * (degree + 1.0) * (degree + 2.0));
        assert!((nodes - expected).abs() < 3.0 * expected.sqrt(), "{nodes} of degree {degree}");
    }
}

/// The figure is from the example of Mesa 3.2.0, through `benches/peers/published.py`.
#[test]
fn the_virus_on_a_network_agrees_with_mesa() {
    let model = compile_file("examples/virus_on_network.abm", "");
    let infected =
        |seed| run(&model, &sequential(seed)).lines[8].split(',').nth(1).unwrap().parse().unwrap();
    assert_agrees(&(1..=600).map(infected).collect::<Vec<_>>(), (92.62, 11.6496), 1000.0);
}

/// This one's and the next's are from SimPy 4.1, through the same script.
#[test]
fn those_who_give_up_at_the_bank_agree_with_simpy() {
    assert_agrees(&last_figures("bank", "", 480.0, 1000, |row| row[2]), (24.4455, 6.11877), 4000.0);
}

#[test]
fn the_output_of_the_machine_shop_agrees_with_simpy() {
    assert_agrees(
        &last_figures("machine_shop", "", 10080.0, 100, |row| row[1]),
        (830.001, 19.4044),
        400.0,
    );
}
