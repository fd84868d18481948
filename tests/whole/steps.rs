//! `step`: what a call sees, what waits for the end, and the examples.

use abmc_runtime::Engine;

use crate::support::{
    all_messages, assert_output, compile, compile_file, in_project, run, run_everywhere,
    sequential, sooner_or_later,
};

#[test]
fn the_examples_have_one_result_and_really_run_in_parallel() {
    for (example, settings, until) in [
        ("rabbits", "width=60 height=50", 60.0),
        ("ring_sirs", "", 100.0),
        ("life", "", 100.0),
        ("forest_fire", "size=60 lightning=0.001", 100.0),
        ("evacuation", "", 400.0),
        ("meadow", "size=30", 60.0),
    ] {
        let model = compile_file(&format!("examples/{example}.abm"), settings);
        run_everywhere(&model, 1, Some(until));
        for engine in [Engine::Tiles, Engine::TimeWarp, Engine::RegionLock, Engine::Chain] {
            assert!(
                sooner_or_later(&model, engine, until, |report| report.tiles_by_helpers > 0),
                "{example} on {engine}"
            );
        }
        if ["rabbits", "ring_sirs"].contains(&example) {
            assert!(
                sooner_or_later(&model, Engine::Chain, until, |report| report.tiles_ahead > 0),
                "no tile of {example} ran ahead"
            );
        }
    }
}

#[test]
fn everything_at_once() {
    for settings in ["", "roams=true", "side=1", "side=3 roams=true"] {
        run_everywhere(&compile_file("tests/models/bazaar.abm", settings), 1, None);
    }
    // Where agents can be shared, a death reaches any distance.
    let source = include_str!("../models/bazaar.abm")
        .replace("share self with Stall.random()", "")
        .replace(" + count(Buyer.guests(stall))", "");
    let local = compile(&source.replace("side = 12", "side = 20"));
    run_everywhere(&local, 1, None);
    assert!(sooner_or_later(&local, Engine::Chain, 40.0, |report| report.tiles_ahead > 0));
}

fn life(changes: &str, record: &str) -> Vec<String> {
    let source = std::fs::read_to_string(in_project("examples/life.abm")).unwrap();
    let source = source
        .replace("param size = 200", "")
        .replace("param pattern = Soup", changes)
        .replace("record population every 10", record);
    run(&compile(&source), &sequential(1)).lines
}

#[test]
fn a_glider_circles_the_torus() {
    let shown = life(
        "param size = 20; param pattern = Glider",
        "every 4 { print([c.id for c in Cell if c.alive]) }\nrecord r at end",
    );
    assert_eq!(shown[0], "[22, 43, 61, 62, 63]");
    assert_eq!(shown.iter().skip(1).position(|cells| *cells == shown[0]), Some(19));
    assert_eq!(shown[19], "[1, 22, 40, 41, 42]");
}

#[test]
fn the_diehard_vanishes_at_generation_130() {
    let rows = life("param size = 64; param pattern = Diehard", "record r every 1");
    assert_eq!(rows.iter().position(|row| row.ends_with(",0")), Some(130));
}

#[test]
fn a_call_sees_its_own_writes_and_the_old_state_of_all_else() {
    assert_output(
        "region R: ring(3) { n: int = id + 1; xs: list<int> = [id]
            fn go() { n *= 10; xs.push(n); print(n, [r.n for r in R], [m.n for r in neighbors for \
         m in r.neighbors], R[0].xs) } }
        init { step R.go(); print([r.xs for r in R]) }",
        "10 [10, 2, 3] [10, 3, 10, 2] [0, 10] | 20 [1, 20, 3] [20, 3, 1, 20] [0] | 30 [1, 2, 30] \
         [2, 30, 1, 30] [0] | [[0, 10], [1, 20], [2, 30]]",
    );
    assert_output(
        "region R: line(1) { heat: int = 1; fn warm() { heat += sum(a.n for a in A.at(self)) } }
        agent A in R { n: int; seen: int
            fn grow(by: int) { n += by; print([a.n for a in A.at(here)], here.heat) }
            fn look() { seen = n } }
        init { spawn A(n: 1) in R[0]; spawn A(n: 2) in R[0]
            step R.warm(), A.grow(10), A.look(); print([a.n + 100 * a.seen for a in A], R[0].heat) \
         }",
        "[11, 2] 1 | [1, 12] 1 | [111, 212] 4",
    );
}

#[test]
fn births_deaths_and_moves_wait_for_the_end() {
    assert_output(
        "region R: line(3)
        agent A in R { n: int; kid: A?
            init { if n == 9 { die } }
            fn quit() { die }
            fn go() {
                if n == 0 { quit(); print(\"never\") }
                let child = spawn A(n: 5) in R[2]
                spawn A(n: 9) in here
                child.n += n; kid = child
                move to R[0]; move to R[1]
                print(count(A), here, child.n, child.alive, [a.n for a in A]) } }
        init { spawn A(n: 0) in R[0]; spawn A(n: 1) in R[0]; spawn A(n: 2) in R[2]
            step A.go(); print(count(A), [[a.n for a in A.at(r)] for r in R], [a.kid!.n for a in \
         A.at(R[1])]) }",
        "3 R[0] 6 true [0, 1, 2] | 3 R[2] 7 true [0, 1, 2] | 4 [[], [1, 2], [6, 7]] [6, 7]",
    );
}

#[test]
fn on_a_plane_all_move_at_once() {
    assert_output(
        "region P: plane(10, 10, cell: 2)
        agent A in P { fn go() { move to pick(A.near(9))!.pos; print(pos.x) } }
        init { let a = spawn A in vec2(1, 1); spawn A in vec2(7, 1); step A.go(); print(a.pos.x, \
         a.here.x) }",
        "1 | 7 | 7 3",
    );
}

#[test]
fn migrations_shares_and_events_follow_the_step() {
    assert_output(
        "region R: line(2) { on ring() { print(now, \"ring\") } }
        agent A in R { on arrive() { print(now, here) }
            fn go() { send here.ring() after 0.25; move to R[1] after 1.5 }
            fn join() { share self with R[0]; print(count(A.guests(R[0]))) } }
        init { spawn A in R[0] }
        at 1 { step A.go() }
        at 2 { step A.join() }
        at 3 { step A.join(); print(count(A.guests(R[0]))) }",
        "1.25 ring | 2.5 R[1] | 0 | 1",
    );
}

#[test]
fn output_and_errors_come_by_method_and_then_in_collection_order() {
    let model = compile(
        "region R: line(200) { fn first() { if id % 150 == 0 { print(id) } }
            fn second() { if id > 180 { while true { } }; if id % 60 == 0 { print(div(600, 120 - \
         id)) } } }
        every 1 { step R.first(), R.second(); print(\"never\") }
        until 3",
    );
    let lines = run_everywhere(&model, 1, None).swap_remove(0).lines;
    assert_eq!(lines[..4], ["0", "150", "5", "10"]);
    assert!(
        lines.len() == 5 && lines[4].contains("At time 1, in R[120]: division by zero"),
        "{lines:?}"
    );
}

#[test]
fn a_script_waits_for_the_steps_in_the_chain() {
    assert_output(
        "global gain = 1
        counter calls = 0
        region R: ring(300) { n: int; fn go() { n = neighbors_sum() + gain; calls += 1 }; fn \
         halve() { n = div(n, 2) }
            fn neighbors_sum() -> int { sum(r.n for r in neighbors) } }
        init { step R.go(); gain = 2; step R.go(); ask R.halve(); step R.go(); print(R[299].n, \
         calls) }",
        "6 900",
    );
}

#[test]
fn mistakes() {
    let cells = "region Cell: grid(3, 3) { food: int; fn eat() { food -= 1 }\n";
    let sheep = "region Cell: grid(3, 3) { food: int }\ninit { step Sheep.act() }\nagent Sheep in \
                 Cell { energy: int\n";
    let sources = [
        format!(
            "{cells}fn go() {{ for cell in neighbors {{ cell.food += 1 }} }} }}\ninit {{ step \
             Cell.go() }}"
        ),
        format!("{cells}fn go() {{ Cell[0].eat() }} }}\ninit {{ step Cell.go() }}"),
        format!("{cells}fn go() {{ food = 0 }} }}\ninit {{ step Cell.go(), Cell.eat() }}"),
        format!("{cells}on go() {{ step Cell.eat() }} }}"),
        format!("{cells}}}\ninit {{ step Cell[0].eat() }}"),
        format!(
            "global g = 0; counter c = 0\n{cells}fn go() {{ g = c }} }}\ninit {{ step Cell.go() }}"
        ),
        format!("{sheep}fn act() {{ here.food -= 1 }} }}"),
        format!("{sheep}fn act() {{ if let prey = pick(Sheep.at(here)) {{ kill prey }} }} }}"),
    ];
    insta::assert_snapshot!(all_messages(&sources.each_ref().map(String::as_str)));
}

#[test]
fn only_what_others_read_is_copied() {
    let source = "region R: ring(9) { shown: int; private: int; fixed: int
        fn go() { private += 1; shown = private + sum(r.shown + r.fixed for r in neighbors) } \
                  }\ninit { step R.go() }";
    let listing = abmc_compiler::inspect(
        &abmc_compiler::Input::new("m.abm", source.as_bytes()),
        abmc_compiler::Emit::Effects,
        Some("R.go"),
    )
    .unwrap();
    assert!(
        listing.contains("copies `R.shown`\n") && listing.contains("only for those within 1"),
        "{listing}"
    );
}
