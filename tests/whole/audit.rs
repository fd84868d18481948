//! `trace` and `verify`.

use crate::command::Workplace;
use crate::support::in_project;

const MODEL: &str = "
counter fares = 0
struct Ticket { price: int, stops: list<int> }
region Town: line(3) {
    visits: [int; 3]
    on found(name: string) { spawn Bus(name: name) in self }
}
agent Bus in Town {
    name: string
    fuel: float = 10
    last: Ticket
    init { send self.drive(2) after 1 }
    on drive(to: int) {
        fuel -= 2.5
        fares += 3
        Town[to].visits[here.id] += 1
        last.stops.push(to)
        move to Town[to] after 0.5
    }
    on arrive() { die }
}
init { send Town[0].found(\"red\") after 1 }";

#[test]
fn trace_shows_stores_sends_and_the_reverse_window() {
    let run = Workplace::with(&[("m.abm", MODEL)]).abmc("trace m.abm");
    assert_eq!(run.status, 0, "{}", run.err);
    insta::assert_snapshot!(run.out);
}

#[test]
fn trace_takes_filters() {
    let place = Workplace::with(&[("m.abm", MODEL)]);
    let headers = |flags: &str| {
        let run = place.abmc(&format!("trace m.abm {flags}"));
        assert_eq!(run.status, 0, "{}", run.err);
        run.out.lines().filter(|line| line.starts_with("time")).collect::<Vec<_>>().join(" | ")
    };
    assert_eq!(headers("--from 2 --events 1"), "time 2  Bus 0.drive(to: 2)");
    assert_eq!(headers("--handler Bus.arrive"), "time 2.5  Bus 0.arrive()");
    assert_eq!(headers("--events 0"), "");
    let misspelt = place.abmc("trace m.abm --handler Bus.drvie");
    assert!(
        misspelt.status == 1 && misspelt.err.contains("Did you mean `Bus.drive`?"),
        "{}",
        misspelt.err
    );
}

#[test]
fn every_example_is_verified() {
    let mut models: Vec<_> = std::fs::read_dir(in_project("examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    models.retain(|path| path.extension().is_some_and(|extension| extension == "abm"));
    models.push(in_project("tests/models/entangled.abm"));
    for model in models {
        let flags = match model.file_stem().unwrap().to_str().unwrap() {
            "phold" | "travellers" | "axelrod" | "schelling" => "--until 1",
            "demography" => "--until 10 --set side=6 --set people=500 --set stay=3",
            "workplaces" => "--until 10 --set residents=3 --set stay=3",
            "rabbits" => "--until 12 --set width=40 --set height=30",
            _ => "--until 15",
        };
        let run = Workplace::with(&[]).abmc_with(
            &["verify", model.to_str().unwrap()]
                .into_iter()
                .chain(flags.split(' '))
                .collect::<Vec<_>>(),
        );
        assert!(run.status == 0 && run.out.lines().count() >= 10, "{}{}", run.out, run.err);
    }
}

#[test]
fn verify_reports_a_run_error_that_all_engines_share() {
    let run =
        Workplace::with(&[("m.abm", &MODEL.replace("drive(2)", "drive(3)"))]).abmc("verify m.abm");
    assert!(run.status == 1 && run.err.contains("there is no Town[3]"), "{}", run.err);
    assert!(run.out.contains("timewarp on 8 threads: the same run error"), "{}", run.out);
}
