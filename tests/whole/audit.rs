//! `trace` and `verify`.

use crate::support::{examples, in_project, in_small};
use crate::workplace::Workplace;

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

const TURNS: &str = "
global moves = 0
region Cell: line(4) { visits: int }
agent Ant in Cell {
    fn walk(steps: int) {
        move to Cell[(here.id + steps) % 4]
        here.visits += 1
        moves += 1
        if moves == 2 { spawn Ant in here }
    }
}
init { spawn Ant in Cell[0] }
every 1 { ask Ant.walk(3) }
until 3";

#[test]
fn trace_shows_turns_as_it_does_events() {
    let place = Workplace::with(&[("m.abm", TURNS)]);
    let run = place.abmc("trace m.abm --handler Ant.walk --events 2");
    assert_eq!(run.status, 0, "{}", run.err);
    insta::assert_snapshot!(run.out);
}

#[test]
fn trace_covers_steps_plans_and_scripts_and_can_follow_one_entity() {
    let model = "global day = 0
region Cell: line(3) { grass: int = 1 }
agent Goat in Cell {
    meals: int
    fn graze() { plan at here when here.grass > 0 { here.grass -= 1 } then { meals += 1 } else { move to Cell[2] } }
    on wake() { Cell[1].grass += 1 }
}
init { spawn Goat in Cell[0]; send Goat.random()!.wake() after 0.5 }
every 1 { day += 1; step Goat.graze() }
until 2";
    let place = Workplace::with(&[("m.abm", model)]);
    let traces = ["", " --entity Cell[1]", " --handler Goat.graze --events 1"].map(|flags| {
        format!("trace{flags}\n{}", place.succeed(&format!("trace m.abm{flags}")).out)
    });
    insta::assert_snapshot!(traces.join(""));
    place.refuse("trace m.abm --entity Cell[3]", "from 0 to 2");
}

#[test]
fn verify_undoes_every_turn() {
    let run = Workplace::with(&[("m.abm", TURNS)]).abmc("verify m.abm");
    assert_eq!(run.status, 0, "{}", run.err);
    assert!(run.out.contains("and 4 turns ran forward, backward and forward again"), "{}", run.out);
    assert!(run.out.contains("territories on 8 threads: digest"), "{}", run.out);
}

#[test]
fn the_reverse_listing_covers_turns() {
    let run = Workplace::with(&[("m.abm", TURNS)])
        .abmc("inspect m.abm --emit reverse --handler Ant.walk");
    assert!(run.out.matches('↶').count() >= 2, "{}{}", run.out, run.err);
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
    let paths =
        examples().into_iter().map(|name| (format!("examples/{name}.abm"), in_small(&name)));
    for (path, (settings, until)) in
        paths.chain([("tests/models/entangled.abm".to_owned(), ("", 15.0))])
    {
        let model = in_project(&path);
        let flags = format!("--until {until}{settings}");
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
