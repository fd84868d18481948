//! `abmc lsp`: the time from a keystroke to its errors, beside that of `abmc check`.

#[path = "../../tests/whole/editor/client.rs"]
mod client;

use std::fmt::Write;
use std::fs;
use std::process::Command;

use serde_json::json;

use self::client::Client;
use crate::measure::{heading, median, row, seconds};

const LINES: usize = 1000;
const ROWS: usize = 1_000_000;
const TYPED: &str =
    "        let best = argmax(c.grass for c in here.neighbors if c.grass > energy)!";
const ROUNDS: usize = 5;

const DATA: [(&str, &str); 3] = [
    ("No data", ""),
    (
        "A table, and a constant over it",
        "table people = csv(\"people.csv\") { name: string, age: int, home: int }
        const HOMES = max(p.home for p in people)! + 1
        region Home: complete(HOMES) { residents: int }
        init { for p in people if p.name != \"\" { Home[p.home].residents += 1 } }\n",
    ),
    (
        "An edge list",
        "region Node: graph(\"edges.csv\") { heard: bool\n fn hear() { heard = any(n.heard for n in neighbors) } }
        every 1 { step Node.hear() }
        record heard at end for n in Node if n.heard { name = n.label }\n",
    ),
];

/// With handlers, turns, steps and records, for as many kinds as fill the lines.
fn model(data: &str) -> String {
    let mut text = format!("use statistics\nparam size = 50\nuntil 100\n{data}");
    for n in 0.. {
        if text.lines().count() >= LINES {
            break;
        }
        let part = "
/// How fast the grass grows.
param growth# = 0.1
region Cell#: grid(size, size, wrap: true) {
    grass: float = random()
    init { send self.rain(1) after exponential(mean: 5) }
    on rain(amount: float) {
        grass = min(grass + amount * growth#, 1)
        send pick(neighbors)!.rain(amount * uniform(0.5, 1.5)) after 1
    }
    fn spread() { grass = 0.9 * grass + 0.1 * mean(c.grass for c in neighbors)! }
}
agent Sheep# in Cell# {
    energy: float = 4
    fn graze() {
        move to pick(c for c in here.within(2) if count(Sheep#.at(c)) < 3) ?? here
        energy += here.grass - 0.5
        here.grass = 0
        if energy < 0 { die }
        if chance(0.04) {
            energy /= 2
            spawn Sheep#(energy: energy) in here
        }
    }
}
init { for _ in 0..100 { spawn Sheep# in Cell#.random() } }
every 1 {
    ask Sheep#.graze()
    step Cell#.spread()
}
record flock# every 1 { sheep = count(Sheep#), energy = median(s.energy for s in Sheep#) }
";
        text += &part.replace('#', &n.to_string());
    }
    text
}

pub fn report() {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let write =
        |name: &str, text: &str| fs::write(folder.path().join(name), text).expect("it has room");
    let (mut people, mut edges) = ("name,age,home\n".to_owned(), "source,target\n".to_owned());
    for n in 0..ROWS {
        writeln!(people, "person {n},{},{}", n % 90, n / 3).ok();
        writeln!(edges, "n{},n{}", n / 4, n * 7919 % 250_007).ok();
    }
    write("people.csv", &people);
    write("edges.csv", &edges);
    heading(
        &format!("Typing a line in a model of {LINES} lines, with files of {ROWS} rows"),
        &[
            "Data",
            "Opening",
            "Keystroke",
            "95th percentile",
            "Without errors",
            "Over `abmc check`",
            "Completion",
            "Hover on a turn",
        ],
    );
    for (name, data) in DATA {
        let text = model(data);
        write("model.abm", &text);
        let mut check = Command::new(env!("CARGO_BIN_EXE_abmc"));
        check.args(["check", "model.abm"]).current_dir(&folder);
        let mut client = Client::start(folder.path());
        let opening = seconds(|| assert!(client.write("model.abm", &text).is_empty()));
        let (before, after) =
            text.split_at(text.find("        if energy < 0").expect("it has that"));
        let typed = |length: usize| format!("{before}{}\n{after}", &TYPED[..length]);
        let line = before.lines().count();
        let [mut keystrokes, mut clean, mut checks, mut completions, mut hovers] =
            [(); 5].map(|()| Vec::new());
        for _ in 0..ROUNDS {
            checks.push(seconds(|| assert!(check.output().is_ok_and(|it| it.status.success()))));
            for length in 0..=TYPED.len() {
                let mut problems = Vec::new();
                let time = seconds(|| problems = client.write("model.abm", &typed(length)));
                keystrokes.push(time);
                clean.extend(problems.is_empty().then_some(time));
            }
            let dot = TYPED.find("grass").expect("it has that");
            for (method, at, times) in [
                ("completion", (line, dot), &mut completions),
                ("hover", (line - 4, 8), &mut hovers),
            ] {
                let position = json!({ "line": at.0, "character": at.1 });
                let request = json!({ "textDocument": { "uri": client.uri("model.abm") }, "position": position });
                let ask =
                    || client.ask(&format!("textDocument/{method}"), request).expect("it answers");
                times.push(seconds(|| assert!(ask().to_string().contains("grass"))));
            }
        }
        client.close("model.abm");
        client.finish();
        keystrokes.sort_by(f64::total_cmp);
        let slow = keystrokes[keystrokes.len() * 95 / 100];
        let [keystroke, clean, check, completion, hover] =
            [keystrokes, clean, checks, completions, hovers].map(median);
        let ms = |time: f64| format!("{:.1} ms", time * 1e3);
        let ratio = format!("{:.3}", clean / check);
        row(&[
            name.to_owned(),
            ms(opening),
            ms(keystroke),
            ms(slow),
            ms(clean),
            ratio,
            ms(completion),
            ms(hover),
        ]);
    }
}
