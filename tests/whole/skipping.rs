//! Work whose inputs have not changed is skipped, and the results are those of doing it all.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use abmc_compiler::{Emit, Files, Input, InputCache, Model, PathOrigin};
use abmc_runtime::Engine;
use abmc_runtime::space::Topology;

use crate::support::{
    Folder, ballast, compile, compile_file, compile_input, options, run, run_everywhere, sequential,
};
use crate::thread_ranks::on_ranks;

/// The calls that run. The result must be that of a run which skips none, on every engine.
fn calls_of(model: &Model) -> u64 {
    let mut dense = sequential(1);
    dense.tracked_share = Some(0.0);
    let outcomes = run_everywhere(model, 1, None);
    outcomes[0].assert_same_as(&run(model, &dense), &"without skipping");
    let calls = outcomes[0].report().calls;
    assert!(outcomes.iter().all(|outcome| outcome.report().calls == calls));
    calls
}

/// A wave that begins at one end of a line, with some more in its call and in its script.
fn wave(size: u32, in_call: &str, in_script: &str) -> String {
    format!(
        "global level = 0
        global levels: list<int> = [0]
        counter visits = 0
        region Pond: line(900) {{ depth: int }}
        region Cell: line({size}) {{
            wall: bool = id == 7
            lit: bool = id == 0
            heat: float
            fn burn(k: int) {{
                if any(c.lit for c in neighbors) {{ lit = true }}
                {in_call}
            }}
        }}
        every 1 {{ {in_script} step Cell.burn(0) }}
        record wave every 1 {{ lit = count(c for c in Cell if c.lit), heat = sum(c.heat for c in Cell) }}
        until 20"
    )
}

/// After the first step, the cell that has just lit and its two neighbours.
const CALLS_OF_WAVE: u64 = 19 * 3;

#[test]
fn after_the_first_step_only_the_front_is_visited() {
    for size in [5_000, 45_000] {
        assert_eq!(calls_of(&compile(&wave(size, "", ""))), u64::from(size) + CALLS_OF_WAVE);
    }
}

#[test]
fn what_cannot_matter_keeps_nobody_awake() {
    for idle in [
        "if chance(heat) { heat = 0 }",
        "if random() < heat { heat = 0 }",
        "if chance(1 - heat) { heat = 0 }",
        "heat = binomial(n: 5, p: heat) + poisson(mean: heat)",
        "visits += floor(heat)",
        "if level > 0 { heat = 1 }",
        "if Cell[40].wall { heat = 1 }",
    ] {
        assert_eq!(calls_of(&compile(&wave(5_000, idle, ""))), 5_000 + CALLS_OF_WAVE, "{idle}");
    }
}

#[test]
fn a_call_stays_awake_while_it_could_act_otherwise() {
    for restless in [
        "if chance(0.000001) { lit = true }",
        "if now > 50 { lit = true }",
        "if Cell[40].lit { lit = true }",
        "visits += 1",
        "heat += 1",
        "print(\"here\")",
        "if random() + heat > 2 { lit = true }",
        "if random() * 0.5 < heat { lit = true }",
        "if normal(mean: 0, sd: 1) > 9 { lit = true }",
        "if levels[0] > 0 { lit = true }",
    ] {
        let deed = format!("if id == 3000 {{ {restless} }}");
        let helper = format!("fn help() {{ {}; {restless} }}\nfn burn", ballast());
        let with_call = wave(5_000, "if id == 3000 { help() }", "").replace("fn burn", &helper);
        for source in [wave(5_000, &deed, ""), with_call] {
            assert_eq!(calls_of(&compile(&source)), 5_000 + CALLS_OF_WAVE + 19, "{restless}");
        }
    }
}

#[test]
fn a_step_that_could_never_sleep_is_not_watched() {
    let sleeps = |source: &str| compile(source).program().steps[0].sleep.is_some();
    let beginning = |code: &str| wave(9, "", "").replace("if any", &format!("{code}; if any"));
    assert!(sleeps(&beginning("if lit { visits += 1 }")));
    assert!(sleeps(&beginning("if not lit { return }; visits += 1")));
    assert!(!sleeps(&beginning("visits += 1")));
    assert!(!sleeps(&beginning("heat = 1; visits += 1")));
    assert!(!sleeps(&wave(9, "if lit { plan at self { heat = 1 } }", "")));
    assert!(!sleeps(&wave(9, "", "").replace("k: int", "k: list<int>").replace("(0)", "([0])")));
    let with_list = wave(9, "heat = sum(count(c.past) for c in neighbors); past = [1]", "");
    assert!(!sleeps(&with_list.replace("heat: float", "heat: float; past: list<int>")));
}

#[test]
fn nothing_is_watched_or_noted_in_vain() {
    let alone = wave(9, "", "").replace("any(c.lit for c in neighbors)", "heat > 0");
    assert!(compile(&alone).program().steps[0].sleep.as_ref().unwrap().around.is_none());
    let with_store = wave(9, "", "Cell[1].lit = true;");
    let has_notes = |function| listing(&with_store, function).contains("note_region(");
    assert!(has_notes("every") && !has_notes("Cell.fields") && !has_notes("step Cell.burn"));
}

#[test]
fn a_change_wakes_the_neighbours_whatever_the_size_of_the_field() {
    for (ty, light, is_lit) in [
        ("int", "x = 1", "it.x > 0"),
        ("Cell?", "x = Cell[0]", "it.x != none"),
        ("vec2", "x = vec2(0, 1)", "it.x.y > 0"),
        ("[int; 8]", "x[7] = 1", "it.x[7] > 0"),
        ("[int; 9]", "if x[8] == 0 { x[8] = 1 }", "it.x[8] > 0"),
    ] {
        for (kind, head, near) in [
            ("Cell", "region Cell: line(3000) {", "neighbors"),
            (
                "Tree",
                "region Cell: line(3000) { init { spawn Tree in self } }\nagent Tree in Cell {",
                "Tree.at(here.neighbors)",
            ),
        ] {
            let model = compile(&format!(
                "{head} x: {ty}
                    fn burn() {{ if id == 1000 or any({is_lit} for it in {near}) {{ {light} }} }} }}
                every 1 {{ step {kind}.burn() }}
                record wave at end {{ lit = count(it for it in {kind} if {is_lit}) }}
                until 10"
            ));
            assert!(calls_of(&model) < 3000 + 10 * 8, "{ty} of {kind}");
            assert_eq!(run(&model, &sequential(1)).lines, ["10,19"]);
        }
    }
}

#[test]
fn each_kind_of_a_joint_step_is_compared_by_its_own_indices() {
    let model = compile(
        "region Cell: line(400) {
            lit: bool = id == 0
            init { for _ in 0..20 { spawn Tree in self } }
            fn burn() { if any(c.lit for c in neighbors) and chance(0.5) { lit = true } }
        }
        region Pond: line(9000) { depth: byte = 1 }
        agent Tree in Cell { is_burnt: bool; fn burn() { if here.lit and chance(0.5) { is_burnt = true } } }
        every 1 { step Tree.burn(), Cell.burn() }
        until 8",
    );
    assert!(calls_of(&model) < 2 * 400 * 21);
}

#[test]
fn a_query_is_kept_only_if_all_its_inputs_are_watched() {
    for (query, is_kept) in [
        ("count(c for c in Cell if c.lit)", true),
        ("count(c for c in Cell if c.id < level)", true),
        ("any(c.lit and c.id > 3 for c in Cell)", true),
        ("count(t for t in Tree if t.here.lit)", true),
        ("count(c for c in Cell if c.id < levels[0])", false),
        ("count(c for c in Cell if c.id < now)", false),
        ("count(c for c in Cell if any(d.lit for d in c.neighbors))", false),
        ("any(c.lit and div(9, 15 - c.id) > 0 for c in Cell)", false),
        ("any(c.lit and is_near(c) for c in Cell)", false),
        ("any(c.lit and count(Tree.at(c)) > 0 for c in Cell)", true),
        ("max(c.id for c in Cell if c.lit)", false),
        ("count(p for p in Pond if p.depth > 0)", false),
    ] {
        let change = "level += 1; levels[0] += 2; spawn Tree in Cell[level]; Pond[0].depth += 1;";
        let source = wave(5_000, "", change)
            + &format!(
                "\nagent Tree in Cell
                fn is_near(c: Cell) -> bool {{ assert c.id <= 15; return c.id > 3 }}
                record asked every 1 {{ answer = {query} }}"
            );
        assert_eq!(listing(&source, "asked").contains("reduce_from_cache("), is_kept, "{query}");
        assert!(crate::listings::listing(&source, Emit::Effects, None).contains("asked"));
        calls_of(&compile(&source));
    }
}

#[test]
fn a_script_wakes_what_depends_on_its_change() {
    let calls = |change: &str| {
        calls_of(&compile(&wave(5_000, "heat = level", &format!("if now == 10 {{ {change} }};"))))
    };
    assert_eq!(calls("Cell[3000].heat = 4"), 5_000 + CALLS_OF_WAVE + 2);
    assert!(calls("level = 1") >= 3 * 5_000);
}

#[test]
fn a_vectorised_step_sleeps_too() {
    let model = compile(
        "region Cell: grid(400, 400, diagonals: false) {
            lit: bool = id == 0
            fn burn() { if count(c for c in neighbors if c.lit) > 0 { lit = true } }
        }
        every 1 { step Cell.burn() }
        record fire every 1 { lit = count(c for c in Cell if c.lit) }
        until 30",
    );
    assert!(calls_of(&model) < 160_000 + 30 * 100);
}

#[test]
fn a_step_sleeps_again_once_the_world_is_quiet() {
    let source = wave(5_000, "if heat < 8 { heat += 1 }", "").replace("until 20", "until 200");
    // It pauses from steps 3, 5 and 9, for 1, 3 and 7 steps. Step 16 tracks the changes again.
    assert_eq!(calls_of(&compile(&source)), 16 * 5_000 + 184 * 3);
}

#[test]
fn a_change_wakes_those_that_follow_an_edge_against_its_direction() {
    let folder = tempfile::tempdir().unwrap();
    let edges: String = (0..999).map(|node| format!("{node},{}\n", node + 1)).collect();
    std::fs::write(folder.path().join("edges.csv"), edges).unwrap();
    for (first, others) in [(0, "in_neighbors"), (999, "neighbors")] {
        let source = format!(
            "region Node: graph(\"edges.csv\", directed: true) {{
                lit: bool = id == {first}
                fn burn() {{ if any(n.lit for n in {others}) {{ lit = true }} }}
            }}
            every 1 {{ step Node.burn() }}
            record wave at end {{ lit = count(n for n in Node if n.lit) }}
            until 20"
        );
        let files = Folder(folder.path().to_owned());
        let model = compile_input(&Input::new("model.abm", source.as_bytes()).with_files(&files));
        assert_eq!(calls_of(&model), 1_000 + CALLS_OF_WAVE);
        assert_eq!(run(&model, &sequential(1)).lines, ["20,21"]);
    }
}

#[test]
fn a_wave_crosses_from_rank_to_rank_while_the_rest_sleeps() {
    let source = wave(9_000, "", "").replace("id == 0", "id == 2990");
    let expected = run(&compile(&source), &sequential(1));
    let model = compile_input(&Input::new("model.abm", source.as_bytes()).for_ranks(true));
    let mut options = options(Engine::Tiles, 1, 1);
    // Regions that change ranks wake up.
    options.policy = abmc::Policy::Block;
    let found = on_ranks(&model, &options, 3, |options| run(&model, options));
    found.assert_same_as(&expected, &"3 ranks");
    assert!(found.report().calls < 9_000 + 20 * 10);
}

#[test]
fn an_outbreak_costs_the_same_in_a_larger_world() {
    let later_calls = |people: u64| {
        let model = compile_file("examples/seirh.abm", &format!("n={people} seeds=20"));
        run(&model, &sequential(1)).report().calls - people
    };
    assert!(later_calls(450_000) < 2 * later_calls(50_000));
}

/// The IR of a function.
fn listing(source: &str, function: &str) -> String {
    crate::listings::listing(source, Emit::Ir, Some(function))
}

#[test]
fn plain_idioms_build_no_list() {
    let source = "use diffusion
        region Cell: grid(9, 9) {
            heat: float
            fn spread() { heat = diffuse(heat, c.heat for c in neighbors, rate: 0.1) }
        }
        agent Ant in Cell {
            is_red: bool
            fn anyone() { pick(Ant)!.is_red = true }
            fn other() { pick(a for a in Ant if a != self)!.is_red = true }
            fn fellow() { pick(a for a in Ant.at(here) if a != self)!.is_red = true }
            fn look() { is_red = count(a for a in Ant.at(here.within(3)) if a.is_red == is_red) > 2 }
        }
        every 1 { step Cell.spread(); ask Ant.anyone(); ask Ant.other(); ask Ant.fellow(); ask Ant.look() }
        record heat every 1 { heat = sum(c.heat for c in Cell) }";
    for function in ["Cell.spread", "Ant.anyone", "Ant.other", "Ant.fellow"] {
        let code = listing(source, function);
        assert!(
            !["reserve(", "enlarge(", "census("].iter().any(|call| code.contains(call)),
            "{code}"
        );
    }
    assert!(listing(source, "Ant.look").contains("count_around("));
    assert!(listing(source, "heat").contains("reduce_from_cache("));
}

#[test]
fn a_long_queue_keeps_its_order_through_rollbacks() {
    let model = compile(
        "region Desk: ring(4) {
            waiting: list<byte> = [i for i in 0..250]
            notes: list<list<int>> = [[i] for i in 0..40]
            served: int
            init { send self.serve() after random() }
            on serve() {
                let first = waiting.remove(0)
                assert first == served % 250
                waiting.push(first)
                notes.push(notes.remove(0))
                assert notes[39] == [served % 40]
                served += 1
                send pick(neighbors)!.serve() after exponential(mean: 1)
            }
        }
        until 2000",
    );
    assert!(run_everywhere(&model, 1, None)[0].report().events > 7000);
}

#[test]
fn compilations_that_share_a_cache_read_a_file_and_draw_a_seeded_graph_once() {
    struct Counting(AtomicUsize);
    impl Files for Counting {
        fn read(&self, _path: &str, _origin: PathOrigin) -> std::io::Result<Vec<u8>> {
            self.0.fetch_add(1, Relaxed);
            Ok(b"from,to\n1,2\n2,3\n".to_vec())
        }
    }
    let source = "param x = 1\nparam one_way = false\nparam n = 20
        table rows = csv(\"a.csv\") { to: int }
        region A: graph(\"a.csv\", directed: one_way)
        region B: erdos_renyi(n, 0.2, seed: 7)
        record r at end { sum = x + rows[1].to + count(A[1].neighbors) }";
    let files = Counting(AtomicUsize::new(0));
    let cache = InputCache::default();
    let with = |name, value| {
        let input = Input::new("model.abm", source.as_bytes()).with_files(&files).set(name, value);
        let model = compile_input(&input.with_cache(&cache));
        let Topology::Random { shared, .. } = model.program().regions[1].topology.clone() else {
            panic!()
        };
        let was_drawn = shared.latest().is_some();
        (run(&model, &sequential(1)).lines.concat(), files.0.load(Relaxed), was_drawn)
    };
    assert_eq!(with("x", "1"), ("0,6".to_owned(), 2, false));
    assert_eq!(with("x", "2"), ("0,7".to_owned(), 2, true));
    assert_eq!(with("one_way", "true"), ("0,5".to_owned(), 3, true));
    assert_eq!(with("n", "21"), ("0,6".to_owned(), 4, false));
}
