//! `abmc why`, and the timeline behind it.

use crate::support::in_project;
use crate::workplace::Workplace;

fn why(source: &str, arguments: &[&str]) -> String {
    let finished =
        Workplace::with(&[("m.abm", source)]).abmc_with(&[&["why", "m.abm"], arguments].concat());
    finished.out + &finished.err
}

/// What each entry says has changed.
fn changes(answer: &str) -> Vec<&str> {
    let entries = answer.lines().filter(|line| line.starts_with('['));
    entries.map(|line| line.split_once("] time ").unwrap().1).collect()
}

const LINE: &str = "region Person: line(6) {
    sick: bool = id == 0
    age: int
    fn catch() { age += 1; if any(p.sick for p in neighbors) { sick = true } }
    on cough() { if sick and id < 5 { send Person[id + 1].breathe() after 0.5 } }
    on breathe() { sick = true; send self.cough() after 0.5 }
    fn visit() { if sick and id < 5 and id < now { Person[id + 1].sick = true } }
}
until 9
";

#[test]
fn the_chain_of_infection_leads_to_the_first_case_by_steps_turns_and_events() {
    for script in [
        "every 1 { step Person.catch() }",
        "every 1 { ask Person.visit() }",
        "at 0.5 { send Person[0].cough() }",
    ] {
        let answer = why(&format!("{LINE}{script}"), &["Person[4].sick"]);
        let people = answer.lines().filter(|line| line.starts_with('[')).map(|line| {
            line.split_once("Person[").map_or('-', |(_, rest)| rest.chars().next().unwrap())
        });
        let mut people: Vec<_> = people.collect();
        people.dedup();
        assert_eq!(String::from_iter(people), "43210", "{answer}");
        assert!(!answer.contains(".age") && changes(&answer)[0].starts_with("4  "), "{answer}");
    }
}

#[test]
fn an_answer_names_the_time_the_line_the_actor_and_both_values() {
    insta::assert_snapshot!(why(
        &format!("{LINE}every 1 {{ step Person.catch() }}"),
        &["Person[2].sick"]
    ));
}

#[test]
fn the_depth_and_the_time_can_be_chosen() {
    let model = format!("{LINE}every 1 {{ step Person.catch() }}");
    let ask = |more: &[&str]| why(&model, &[&["Person[3].age"], more].concat());
    assert_eq!(
        changes(&ask(&["--at", "2"])),
        ["2  Person[3].age: 1 → 2", "1  Person[3].age: 0 → 1"]
    );
    assert_eq!(changes(&ask(&["--depth", "3"])).len(), 3);
    assert!(!ask(&["--depth", "0"]).contains('←'));
    assert!(ask(&["--at", "0"]).contains("is 0.\nNo store has changed it"));
}

#[test]
fn only_what_a_store_depended_on_is_a_cause() {
    let source = "global a = 0\nglobal b = 0\nglobal c = 0\nglobal d = 0\nglobal out = 0
        fn twice(x: int) -> int { let unused = d; 2 * x }
        init { a = 1; b = 2; c = 3; d = 4 }
        at 1 {
            let kept = twice(a)
            if d > 0 { print(d) }
            if b < 0 { return }
            for i in 0..3 if c > i and i == 2 { out = kept }
        }";
    let answer = why(source, &["out", "--depth", "1"]);
    let mut causes: Vec<_> = answer.split("← ").skip(1).map(|rest| &rest[..1]).collect();
    causes.sort_unstable();
    assert_eq!(causes, ["a", "b", "c"], "{answer}");
}

#[test]
fn a_step_sees_the_store_before_it_and_not_one_of_its_own_calls() {
    let source = "region R: line(2) { n: int; fn go() { n = 1 + R[1 - id].n + id } }
        every 1 { step R.go() }\nuntil 2";
    assert_eq!(changes(&why(source, &["R[1].n"])), ["2  R[1].n: 2 → 3", "1  R[0].n: 0 → 1"]);
}

const ZOO: &str = "region Cell: line(4) { food: int = 3 }
agent Goat in Cell {
    bag: list<int>
    init { send self.go() after 1 }
    on go() { bag.push(7); bag.push(8); move to Cell[2] after 1 }
    fn graze() { plan at here when here.food > 0 { here.food -= 1 } }
    fn shuffle() { plan at Cell[3] { move to Cell[3] } }
}
agent Wolf in Cell {
    hungry: bool = true
    fn hunt() { for goat in Goat if hungry { kill goat } }
}
init { spawn Goat in Cell[0]; spawn Wolf in Cell[1] }
at 3 { step Goat.graze() }
at 4 { step Goat.shuffle() }
at 5 { ask Wolf.hunt() }";

#[test]
fn it_says_why_an_agent_is_where_it_is_or_is_dead() {
    let first = |name, time| {
        let answer = why(ZOO, &[name, "--at", time]);
        answer.lines().skip(2).take(2).map(str::trim).collect::<Vec<_>>().join(" ")
    };
    for (name, time, expected) in [
        (
            "Goat[0].here",
            "2",
            "[1] time 1  Goat 0.here: Cell[0] → Cell[2] in the event Goat 0.go()",
        ),
        (
            "Goat 0.here",
            "4",
            "[1] time 4  Goat 0.here: Cell[2] → Cell[3] in the plan of Goat 0.shuffle()",
        ),
        ("Cell[2].food", "4", "[1] time 3  Cell[2].food: 3 → 2 in the plan of Goat 0.graze()"),
        ("Goat[0].bag[0]", "4", "[1] time 1  Goat 0.bag: [] → [7] in the event Goat 0.go()"),
        ("Goat[0].bag", "5", "[1] time 5  Goat 0 dies in the turn Wolf 1.hunt()"),
        ("Wolf[1]", "5", "[1] time 0  Wolf 1 is born in the `init` script of line 13"),
    ] {
        assert_eq!(first(name, time), expected);
    }
    assert!(why(ZOO, &["Goat[0]"]).contains("Wolf 1.hungry: false → true"));
}

#[test]
fn a_wrong_question_gets_a_cause_and_a_hint() {
    let place = Workplace::with(&[("m.abm", ZOO)]);
    for (name, words) in [
        ("Sheep[1].bag", "Its kinds: `Cell`, `Goat`, `Wolf`"),
        ("Goat[0].bags", "Its fields: `bag`"),
        ("Cell[4].food", "from 0 to 3"),
        ("Wolf[7].hungry", "The first of those alive then are 1."),
        ("Cell[0].food[1]", "has no part"),
        ("Cell", "Which `Cell`?"),
    ] {
        place.refuse(&format!("why m.abm {name}"), words);
    }
    place.refuse("why m.abm Goat[0].bag[2] --at 2", "The list is shorter");
}

#[test]
fn after_a_run_error_it_answers_for_the_moment_before() {
    let source = "region R: line(1) {
        n: int = 3
        init { send self.tick() every 0.25 }
        on tick() { n -= 1; assert n > 0 }
    }\nuntil 5";
    let answer = why(source, &["R[0].n"]);
    assert!(
        answer.starts_with("At time 0.5, R[0].n is 1.") && answer.contains("At time 0.75"),
        "{answer}"
    );
    assert!(answer.contains("has sent itself once more"), "{answer}");
}

#[test]
fn a_long_run_is_explained_from_snapshots_on_any_threads() {
    let model = std::fs::read_to_string(in_project("examples/seirh.abm")).unwrap();
    let ask = |threads| {
        let flags = "Person[12].state --set n=100000 --set seeds=1000 --set r0=4 --at 70 --threads";
        why(&model, &flags.split(' ').chain([threads]).collect::<Vec<_>>())
    };
    let answer = ask("1");
    assert!(
        changes(&answer).len() > 4 && changes(&answer).last().unwrap().starts_with("0  "),
        "{answer}"
    );
    assert_eq!(answer, ask("2"));
}

#[test]
fn the_winner_of_a_query_is_its_cause() {
    for choice in [
        "argmax(c.food for c in here.within(20))!",
        "argmin(-c.food for c in here.within(20))!",
        "C[max(c.food for c in here.within(20))! - 96]",
        "C[min(-c.food for c in here.within(20))! + 102]",
    ] {
        let model = format!(
            "region C: line(30) {{ food: int = if id == 3 {{ 99 }} else {{ 1 }} }}
            agent A in C {{ fn go() {{ move to {choice} }} }}
            init {{ spawn A in C[0] }}\nevery 1 {{ ask A.go() }}\nuntil 1"
        );
        let answer = why(&model, &["A[0].here"]);
        assert!(answer.contains("C[3].food") && !answer.contains("C[20]"), "{answer}");
    }
}

#[test]
fn the_story_follows_what_changes_and_not_what_was_only_set_up() {
    let model = "region R: line(2) {
        size: int = id + 1
        heat: int
        total: int
        fn add() { total = heat + R[1 - id].size }
    }
    at 1 { R[0].heat = 5 }\nat 2 { R[0].add() }\nuntil 3";
    let answer = why(model, &["R[0].total"]);
    assert_eq!(changes(&answer), ["2  R[0].total: 0 → 7", "1  R[0].heat: 0 → 5"], "{answer}");
}

#[test]
fn a_field_of_the_dead_gets_a_hint() {
    let model =
        "agent A { n: int\nfn end() { die } }\ninit { spawn A }\nat 1 { ask A.end() }\nuntil 2";
    assert!(why(model, &["A[0].n"]).contains("is dead. For its fields, ask earlier."));
    assert!(why(model, &["A[0]"]).contains("is dead.\n"));
}
