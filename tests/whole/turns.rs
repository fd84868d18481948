//! `ask`, in order and through the chain.

use abmc_compiler::{Emit, Input};
use abmc_runtime::{Engine, Report};

use crate::support::{
    assert_output, assert_uniform, compile, compile_file, options, output_of, run, run_everywhere,
    sequential,
};
use crate::workplace::Workplace;

fn chained(path: &str, settings: &str, until: Option<f64>) -> Vec<Report> {
    let model = compile_file(path, settings);
    let outcomes = (1..=2).flat_map(|seed| run_everywhere(&model, seed, until));
    outcomes
        .map(|outcome| outcome.report().clone())
        .filter(|report| report.engine == Engine::Chain)
        .collect()
}

#[track_caller]
fn assert_out_of_order(reports: &[Report]) {
    assert!(
        reports.iter().any(|report| report.turns_out_of_order > 0),
        "the chain ran everything in order"
    );
    assert!(reports.iter().all(|report| report.chained_turns > report.turns / 2));
}

#[test]
fn the_examples_have_one_result() {
    chained("examples/schelling.abm", "size=40", None);
    chained("examples/flocking.abm", "", Some(20.0));
    assert_out_of_order(&chained("examples/wolf_sheep.abm", "", Some(20.0)));
    assert_out_of_order(&chained("examples/axelrod.abm", "people=2000", Some(10.0)));
    chained("examples/axelrod.abm", "people=3", None);
}

#[test]
fn agents_that_move_breed_and_die_run_out_of_order() {
    assert_out_of_order(&chained("tests/models/warren.abm", "", None));
    chained("tests/models/warren.abm", "side=3", None);
    chained("tests/models/warren.abm", "side=64 toil=0", Some(6.0));
}

#[test]
fn each_order_is_as_likely_as_any_other() {
    for who in ["R", "A", "A.at(R)"] {
        let model = compile(&format!(
            "global seen = 0
            region R: line(3) {{ init {{ spawn A in self }}
                fn go() {{ seen = seen * 3 + id }} }}
            agent A in R {{ fn go() {{ here.go() }} }}
            every 1 {{ seen = 0; ask {who}.go(); print(seen) }}
            until 6000"
        ));
        assert_uniform(&run(&model, &sequential(1)).lines, 6);
    }
}

#[test]
fn the_newborn_wait_and_the_dead_are_skipped() {
    assert_output(
        "counter turns = 0
        region R: line(1)
        agent A in R {
            fn breed() { turns += 1; spawn A in here }
            fn purge() { turns += 1; for other in A.at(here) if other != self { kill other } }
            fn leave() { move to here after 5; turns += count(A.at(here)) } }
        init { let first = spawn A in R[0]
            for _ in 0..3 { ask A.breed(); print(turns, count(A)) }
            ask A.purge(); print(turns, count(A))
            ask A.leave(); print(turns, count(A.at(R[0])))
            ask A.breed(); kill first; ask first.breed(); print(turns) }",
        "1 2 | 3 4 | 7 8 | 8 1 | 9 0 | 9",
    );
}

#[test]
fn arguments_are_worked_out_once_and_copied() {
    assert_output(
        "global items: list<int> = [1]
        region R: line(3) { n: int; drawn: float
            fn take(given: list<int>, x: float) -> int { items.push(1); n = count(given); drawn = \
         x; return n } }
        init { ask R.take(items, random()); print([r.n for r in R], R[0].drawn == R[2].drawn, \
         count(items)) }",
        "[1, 1, 1] true 4",
    );
}

#[test]
fn a_turn_keeps_the_time_and_the_globals_of_its_script() {
    assert_output(
        "global factor = 1
        region R: line(500) { total: float
            fn add() { total += now * factor } }
        every 1 { ask R.add() }
        at 2 { factor = 10 }
        record r at end { total = sum(r.total for r in R) / 500 }
        until 4",
        "4,73",
    );
}

#[test]
fn the_first_run_error_wins_and_nothing_follows_it() {
    for ending in ["", "print(\"after\")", "while true { }", "assert false"] {
        let model = compile(&format!(
            "region R: line(3000) {{ n: int
                fn go() {{ if id % 100 == 0 {{ print(id) }}; n = div(1, id % 500 - 250) }} }}
            at 1 {{ print(\"before\"); ask R.go(); {ending} }}
            at 2 {{ print(\"later\") }}"
        ));
        let lines = run_everywhere(&model, 1, None).swap_remove(0).lines;
        assert!(
            lines[0] == "before" && lines[lines.len() - 1].contains("50]: division by zero"),
            "{lines:?}"
        );
        assert!(!lines.contains(&"after".to_owned()) && !lines.contains(&"later".to_owned()));
    }
}

#[test]
fn a_turn_may_stop_the_run_and_send_events() {
    assert_output(
        "region R: line(200) { heard: int
            fn go() { send self.hear(); if now == 2 and id == 7 { stop } }
            on hear() { heard += 1 } }
        every 1 { ask R.go() }
        record r at end { heard = sum(r.heard for r in R) }",
        "2,400",
    );
}

#[test]
fn a_script_that_asks_for_long_reuses_the_memory_of_the_dead() {
    let lines = output_of(
        "region R: line(100) { init { spawn A in self } }
        agent A in R { fn renew() { spawn A in here; die } }
        init { for _ in 0..3000 { ask A.renew() }; print(count(A)) }",
    );
    assert_eq!(lines, ["100"]);
}

#[test]
fn effects_name_the_line_that_makes_a_method_run_in_order() {
    let verdict = |body: &str| {
        let source = format!(
            "global g = 0\nregion R: ring(9) {{ n: int }}\nagent A in R {{ m: int; friend: A?\nfn \
             hop() {{ move to pick(here.neighbors)! }}\nfn go() {{\n{body} }} }}\ninit {{ ask \
             A.go() }}"
        );
        let listing = abmc_compiler::inspect(
            &Input::new("m.abm", source.as_bytes()),
            Emit::Effects,
            Some("A.go"),
        )
        .unwrap();
        listing.lines().last().unwrap().trim().trim_start_matches("`A.go` ").to_owned()
    };
    for (body, expected) in [
        ("m += g + R[0].n", "can run in parallel: it claims no region"),
        (
            "here.n = sum(r.n for r in here.within(3))",
            "can run in parallel: it writes within 0 and reads within 3 of self",
        ),
        (
            "move to pick(here.within(min(m, 5)))!",
            "can run in parallel: it writes within 5 of self",
        ),
        ("move to R[(here.id + 1) % 9]", "has no proved radius, as line 6 may move any distance"),
        (
            "let near = [r for r in here.within(2)]; move to near[0]",
            "can run in parallel: it writes within 2 of self",
        ),
        ("hop(); hop(); here.n += 1", "can run in parallel: it writes within 2 of self"),
        (
            "R[0].n += 1",
            "has no proved radius, as line 6 may reach `n` of any `R`, and the method changes that field",
        ),
        ("g += 1", "has no proved radius, as line 6 uses the global `g`, which the method assigns"),
        ("friend!.hop()", "has no proved radius, as line 4 may move any distance"),
        ("while chance(0.5) { hop() }", "has no proved radius, as line 6 may move again and again"),
        ("for a in A.at(here) { a.hop() }", "has no proved radius, as line 4 moves another agent"),
        (
            "kill friend!",
            "has no proved radius, as line 6 may reach any `A`, and the method adds, moves or removes \
             some",
        ),
    ] {
        assert_eq!(verdict(body), expected, "{body}");
    }
}

#[test]
fn the_summary_says_what_ran_in_order() {
    let why = |path, engine| {
        let mut options = options(engine, 2, 1);
        options.until = Some(1.0);
        run(&compile_file(path, ""), &options).report().why_sequential.clone()
    };
    assert_eq!(
        why("examples/schelling.abm", Engine::Chain).unwrap(),
        "`Resident.settle` runs in order, as line 22 depends on every `Resident`, and the method \
         adds, moves or removes some; to use more threads, look only at `neighbors` or \
         `within(k)`, or work the value out before the `ask`"
    );
    assert_eq!(why("examples/phold.abm", Engine::Chain).unwrap(), "the chain runs events in order");
    assert_eq!(
        why("examples/axelrod.abm", Engine::TimeWarp).unwrap(),
        "timewarp runs turns in order"
    );
    assert_eq!(why("examples/axelrod.abm", Engine::Chain), None);
}

#[test]
fn random_empty_is_uniform_however_full_the_grid() {
    for (size, vacant) in [(12, 9), (3000, 7)] {
        let model = compile(&format!(
            "region R: line({size})
            agent A in R
            agent B in R {{ fn go(to: R) {{ move to to }} }}
            init {{ for r in shuffled(R) if count(A) + {vacant} < {size} {{ spawn A in r; spawn B \
             in r }}
                for _ in 0..20 {{ let b = spawn B in R.random_empty()!; b.go(R.random()); kill b }}
                for _ in 0..7000 {{ let r = R.random_empty()!; assert count(A.at(r)) == 0; \
             print(r) }} }}"
        ));
        assert_uniform(&run(&model, &sequential(1)).lines, vacant);
    }
}

#[test]
fn random_empty_gives_none_at_once_on_a_full_grid() {
    // Even a look at each cell would take days.
    let model = compile(
        "region R: grid(1000, 1000) { init { spawn A in self } }
        agent A in R
        init { print(count(i for i in 0..3_000_000 if R.random_empty() == none)); kill \
         pick(A.at(R[777_777]))!; print(R.random_empty()) }",
    );
    assert_eq!(run(&model, &sequential(1)).lines, ["3000000", "R[777777]"]);
}

#[test]
fn random_empty_in_events_is_undone_with_them() {
    let model = compile(
        "region R: ring(40) { init { if chance(0.5) { spawn A in self } } }
        agent A in R { init { send self.go() after random() }
            on go() { send self.go() after random()
                if chance(0.05) { move to R.random_empty() ?? here } else { move to \
         pick(here.neighbors)! after 0.1 } } }
        until 100",
    );
    assert!(run_everywhere(&model, 1, None).iter().any(|outcome| outcome.report().undone > 0));
}

#[test]
fn kinds_that_share_an_ask_take_every_order_equally_often() {
    let source = |rounds: u32| {
        format!(
            "global order = 0
            region Yard {{ fn note(k: int) {{ order = 10 * order + k }} }}
            region Pond: line(2)
            agent Duck in Pond {{ fn note(k: int) {{ order = 10 * order + k + here.id }} }}
            agent Frog in Pond {{ fn note() {{ order = 10 * order + 4; spawn Frog in here; die }} }}
            init {{ for pond in Pond {{ spawn Duck in pond }}; spawn Frog in Pond[0] }}
            every 1 {{ order = 0; ask Duck.note(2), Yard.note(1), Frog.note(); print(order) }}
            until {rounds}"
        )
    };
    assert_uniform(&run(&compile(&source(6000)), &sequential(1)).lines, 24);
    run_everywhere(&compile(&source(20)), 1, None);
}

#[test]
fn a_search_for_cells_that_lack_several_kinds_finds_what_a_loop_does() {
    let source = |test: &str| {
        format!(
            "region Cell: grid(12, 9, wrap: true) {{ init {{ if chance(0.3) {{ spawn A in self }}; if chance(0.3) {{ spawn B in self }} }} }}
            agent B in Cell
            agent A in Cell {{ fn act() {{ move to pick(c for c in here.within(3) if {test}) ?? here }} }}
            every 1 {{ ask A.act(); print([a.here.id for a in A]) }}
            until 3"
        )
    };
    let searched = source("is_empty(B.at(c)) and count(A.at(c)) == 0");
    assert_eq!(output_of(&searched), output_of(&source("count(B.at(c)) + count(A.at(c)) < 1")));
    let listing = Workplace::with(&[("m.abm", &searched)]).succeed("inspect m.abm --emit ir").out;
    assert!(listing.contains("count_around"), "{listing}");
}

#[test]
fn many_picks_between_changes_find_the_agents_that_a_list_has() {
    let source = |from: &str| {
        format!(
            "region Elsewhere: line(2)
            region R: line(50)
            agent P in R {{ n: int, fn act() {{ n = pick({from})!.id }}, fn hop() {{ move to R.random() }} }}
            init {{ for _ in 0..400 {{ spawn P in R.random() }} }}
            every 1 {{ ask P.act(); print(sum(p.n * p.id for p in P)); kill pick({from})!; pick({from})!.hop() }}
            until 5"
        )
    };
    assert_eq!(output_of(&source("P")), output_of(&source("[p for p in P]")));
}
