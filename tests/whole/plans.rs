//! `plan`: who wins, what an action sees, and what follows.

use std::fs;

use abmc_runtime::Engine;

use crate::support::{
    all_messages, assert_output, assert_uniform, compile, compile_file, in_project, options, run,
    run_everywhere, sequential,
};

fn example_with(name: &str, more: &str) -> String {
    fs::read_to_string(in_project(&format!("examples/{name}.abm"))).unwrap() + more
}

#[test]
fn no_cell_ever_holds_two_rabbits() {
    let checked = example_with(
        "rabbits",
        "every 1 { assert all(count(Rabbit.at(cell)) <= 1 for cell in Cell) }",
    )
    .replace("= 480", "= 40")
    .replace("= 500", "= 40");
    let outcome = run_everywhere(&compile(&checked), 1, Some(150.0)).swap_remove(0);
    assert!(
        outcome.report().steps == 150 && !outcome.lines[5].starts_with("50,0,"),
        "{:?}",
        outcome.lines
    );
}

#[test]
fn every_contender_wins_equally_often_whatever_its_direction_id_or_tile() {
    let model = compile(
        "region Cell: grid(3, 3) { is_taken: bool; init { if id != 4 { spawn A in self } } }
        agent A in Cell { fn go() { plan at Cell[4] when not Cell[4].is_taken { Cell[4].is_taken = \
         true } then { print(here) } } }
        every 1 { step A.go(); Cell[4].is_taken = false }
        until 16000",
    );
    let mut tiled = options(Engine::Tiles, 2, 1);
    tiled.tile_size = Some(2);
    let lines = run(&model, &tiled).lines;
    assert_eq!(lines.len(), 16000);
    assert_uniform(&lines, 8);
    assert_uniform(&lines.chunks(2).map(|pair| pair.join(" ")).collect::<Vec<_>>(), 64);
}

#[test]
fn neither_crowd_is_favoured() {
    let model = compile_file("examples/evacuation.abm", "corridor=8 lanes=2 passage=3");
    let lead = |seed| {
        let mut options = sequential(seed);
        options.until = Some(30.0);
        let last: Vec<f64> = run(&model, &options)
            .lines
            .pop()
            .unwrap()
            .split(',')
            .map(|cell| cell.parse().unwrap())
            .collect();
        last[1] - last[2]
    };
    let leads: Vec<f64> = (1..=2000).map(lead).collect();
    let sum = leads.iter().sum::<f64>();
    let squares = leads.iter().map(|lead| lead * lead).sum::<f64>();
    assert!(squares > 0.0 && sum.abs() < 4.0 * squares.sqrt(), "{sum}, {squares}");
}

#[test]
fn nobody_enters_a_cell_vacated_in_the_same_step() {
    assert_output(
        "region R: line(6) { init { if id < 3 { spawn A in self } } }
        agent A in R { fn go() { let next = R[here.id + 1]; plan at next when count(A.at(next)) == \
         0 { move to next } } }
        every 1 { step A.go(); print([a.here.id for a in A]) }
        until 3",
        "[0, 1, 3] | [0, 2, 4] | [1, 3, 5]",
    );
    let checked = example_with("evacuation", "").replace(
        "step Walker.walk()",
        "let before = [count(Walker.at(tile)) for tile in Tile]
        let ids = [sum(walker.id for walker in Walker.at(tile)) for tile in Tile]
        step Walker.walk()
        for walker in Walker { assert before[walker.here.id] == 0 or ids[walker.here.id] == \
         walker.id }",
    );
    assert!(run(&compile(&checked), &sequential(1)).report().end_time < 5000.0);
}

#[test]
fn priority_sorts_first_and_later_plans_see_earlier_actions() {
    assert_output(
        "region R: line(5) { taken: list<int>
            fn go() { plan at R[0] priority [2, -1.5, 7, 0, 3][id] when count(R[0].taken) < 4 { \
         R[0].taken.push(id) } else { print(\"lost\", id) } } }
        init { step R.go(); print(R[0].taken) }",
        "lost 1 | [2, 4, 0, 3]",
    );
}

#[test]
fn an_action_sees_the_target_now_the_planner_then_and_the_rest_as_it_was() {
    assert_output(
        "region R: line(3) { n: int = 1; notes: list<int> = [0]
            fn own() -> int { n }
            fn go() {
                n = 2; notes[0] = 2
                var local = 5
                if id == 0 { plan at R[1] { let got = [R[1].n, R[2].n, n, own(), notes[0], local]; \
         R[1].n = 9 } then { print(got, n, R[1].n) } }
                if id == 1 { plan at R[2] { print(R[2].n, [r.n for r in R], n) } }
                n = 3; notes[0] = 3; local = 6 } }
        init { step R.go() }",
        "3 [1, 1, 3] 2 | [3, 1, 2, 2, 2, 5] 3 9",
    );
}

#[test]
fn births_kills_and_moves_show_at_the_target_alone() {
    assert_output(
        "region R: line(3) { fn look(victim: B) { plan at self priority -1 {
            print(id, [count(A.at(r)) for r in R], [count(B.at(r)) for r in R], victim.alive, \
         count(B), [a.here.id for a in A]) } } }
        agent B in R
        agent A in R { fn go() { plan at R[1] { for b in B.at(R[1]) { kill b }; spawn B in R[1]; \
         spawn B in R[1]; move to R[1] } then { print(here, count(B)) } } }
        init { spawn A in R[0]; let b = spawn B in R[1]; step A.go(), R.look(b); print(b.alive, \
         [count(A.at(r)) for r in R]) }",
        "0 [1, 0, 0] [0, 1, 0] true 1 [0] | 1 [1, 1, 0] [0, 2, 0] false 1 [1] | 2 [1, 0, 0] [0, \
         1, 0] true 1 [0] | R[1] 2 | false [0, 1, 0]",
    );
}

#[test]
fn the_plans_of_the_dead_stand_but_have_no_reactions() {
    assert_output(
        "region R: line(2) { hits: int; init { spawn A in self } }
        agent A in R {
            fn duel() { let foe = pick(A.at(here.neighbors))!; plan at foe.here when foe.alive { \
         kill foe; foe.here.hits += 1 } then { print(\"never\") } }
            fn last() { plan at here { here.hits += 10 } then { print(\"never\") }; die } }
        init { step A.duel(); print(count(A), R[0].hits, R[1].hits); spawn A in R[0]; step \
         A.last(); print(count(A), R[0].hits) }",
        "0 1 1 | 0 11",
    );
}

#[test]
fn reactions_run_in_the_order_of_planning() {
    assert_output(
        "region R: line(4) { n: int
            fn go() { if id == 0 { for r in [R[3], R[1], R[2]] { plan at r when let k = \
         max(r.id..3) { } then { n = n * 10 + r.id + k } else { n = n * 10 + 7 } } } } }
        init { step R.go(); print(R[0].n) }",
        "734",
    );
}

#[test]
fn run_errors() {
    for (method, expected) in [
        (
            "for r in here.neighbors { plan at r { move to r } }",
            "in A 1: two of its moves were accepted",
        ),
        (
            "plan at R[0] { move to R[0] }; plan at R[0] { move to R[0] }",
            "two of its moves were accepted",
        ),
        ("let b = pick(B)!; plan at here { kill b }", "changes B 0, which is not at its target"),
        ("move to R[0] after 1; move to R[2] after 1", "already about to leave"),
    ] {
        let model = compile(&format!(
            "region R: line(3)\nagent B in R\nagent A in R {{ xs: list<int> = [1]; fn go() {{ \
             {method} }} }}\ninit {{ spawn B in R[0]; spawn A in R[1]; step A.go() }}"
        ));
        let lines = run_everywhere(&model, 1, None).swap_remove(0).lines;
        assert!(lines[0].contains(expected) && lines[0].contains("model.abm:3:"), "{lines:?}");
    }
}

#[test]
fn mistakes() {
    let sources = [
        "plan at next { energy += 1 }",
        "plan at next { here.food += 1 }",
        "plan at next { for cell in next.neighbors { spawn Sheep in cell } }",
        "plan at next { move to here }",
        "plan at next { } then { next.food = 0 }",
        "plan at next { move to next; for other in Sheep.at(next) { other.energy = 0 } }",
        "var won = false; plan at next { won = true }",
        "plan at next { let won = true } else { print(won) }",
        "plan at next { return }",
        "plan at next { plan at here { } }",
        "plan at self { }",
        "plan at next when true then { }",
        "} }\nevery 1 { ask Cell.go() }\nregion Field: line(1) { on go() { plan at self { }",
    ]
    .map(|code| {
        format!(
            "region Cell: grid(3, 3) {{ food: int; fn go() {{ }} }}\ninit {{ step Sheep.act() \
             }}\nagent Sheep in Cell {{ energy: int\nfn act() {{ let next = \
             pick(here.neighbors)!\n{code} }} }}"
        )
    });
    insta::assert_snapshot!(all_messages(&sources.each_ref().map(String::as_str)));
}
