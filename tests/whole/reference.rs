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
