//! What is too large is refused with its cause, in little memory.

use std::process::Stdio;

use crate::support::{assert_output, compile, messages};
use crate::workplace::{Finished, Workplace, signal};

fn numbered(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (0..count).map(|index| line(index, index + 1)).collect()
}

/// Runs a model under a cap of 2 GiB on the address space.
#[track_caller]
fn assert_refused(source: &str, flags: &str, words: &[&str]) {
    let place = Workplace::with(&[("model.abm", source)]);
    let Finished { status, err, .. } =
        place.under_limit("-v 2097152", &format!("run model.abm {flags}"));
    assert!(
        status == 1 && words.iter().all(|words| err.contains(words)),
        "{}",
        &err[..err.len().min(1000)]
    );
}

#[test]
fn enormous_sources_and_values() {
    let brackets = format!("const x = {}1{}", "(".repeat(100_000), ")".repeat(100_000));
    assert_refused(&brackets, "", &["model.abm:1", "nested more than 200"]);
    for plus in ["+", " + ", " +\n"] {
        assert_refused(
            &format!("const x = {}", ["1"; 1_000_000].join(plus)),
            "",
            &["model.abm:", "more than 1000 parts"],
        );
    }
    assert_refused(
        "region Cell: grid(1000000, 1000000)",
        "",
        &["model.abm:1", "1000000000000 regions"],
    );
    assert_refused("region Cell: grid(40000, 40000) { n: int }", "", &["`ulimit -v`", "11.9 GiB"]);
    assert_refused("global a: [int; 1000000000000]", "", &["model.abm:1", "at most 1 GiB"]);
    assert_refused(
        "init { var n = 1000000000000\nlet a = [0; n] }",
        "",
        &["model.abm:2", "at most 2147483647 items"],
    );
    let branches = format!("init {{ if true {{ }}{} }}", " else if true { }".repeat(20_000));
    assert_refused(&branches, "", &["model.abm:1", "more than 20000 branches"]);
    assert_refused(&"// padding\n".repeat(400_000), "", &["larger than 4 MiB"]);
}

#[test]
fn types_that_double_or_never_end() {
    let structs = |member: &str| {
        numbered(60, |this, next| {
            format!("struct S{this} {{ a: {0}, b: {0} }}\n", member.replace('$', &next.to_string()))
        }) + "struct S60 { }"
    };
    let lists = numbered(300, |this, next| format!("let a{next} = [a{this} for _ in 0..1]\n"));
    for (source, words) in [
        (structs("list<S$>"), "more than 100000 parts"),
        (structs("S$"), "more than 100000 parts"),
        (format!("init {{ let a0 = 0\n{lists} }}"), "nested more than 200"),
        ("global a: [[[int; 0]; 1000000000]; 1000000000]".to_owned(), "holds more than"),
    ] {
        assert!(messages(&source).contains(words), "{words}");
    }
}

#[test]
fn code_that_could_double_at_each_level_compiles() {
    let loops = numbered(30, |index, _| format!("for c{index} in neighbors {{ "))
        + "n += 1"
        + &" }".repeat(30);
    compile(&format!(
        "region Cell: grid(9, 9) {{ n: int\nfn f() {{ {loops} }} }}\ninit {{ step Cell.f() }}"
    ));
    let calls = numbered(40, |this, next| {
        format!(
            "fn f{this}(x: int) -> int {{ if x > 0 {{ f{next}(x) }} else {{ f{next}(x + 1) }} }}\n"
        )
    });
    assert_output(
        &format!("{calls}fn f40(x: int) -> int {{ x }}\ninit {{ print(f0(random(0..1))) }}"),
        "1",
    );
}

#[test]
fn growth_without_end_names_what_grows() {
    let breeding = "region Cell: line(9)\nagent Hare in Cell { fn breed() { spawn Hare in here } \
                    }\ninit { spawn Hare in Cell[0] }\nuntil 99\nevery 1";
    let cell = "region Cell: line(9) { on ping() { send self.ping(); send Cell.random().ping() } }";
    for (source, line, cause) in [
        (format!("{breeding} {{ ask Hare.breed() }}"), 2, "the population of `Hare`"),
        (format!("{breeding} {{ step Hare.breed() }}"), 2, "the population of `Hare`"),
        ("global all: list<int>\ninit { while true { all.push(1) } }".to_owned(), 2, "for lists"),
        (
            "record r at end { a = 1 }\ninit { while true { log rows(a: 1) } }".to_owned(),
            2,
            "the output of one script",
        ),
        (
            format!("{cell}\ninit {{ while true {{ send Cell[0].ping() after 1 }} }}"),
            2,
            "the events that one script",
        ),
        (
            format!("{cell}\ninit {{ send Cell[0].ping() }}"),
            1,
            "zero delays keep time from advancing",
        ),
    ] {
        assert_refused(
            &source,
            "--max-memory 100M",
            &["than the 100 MiB", &format!("model.abm:{line}"), cause, "--max-memory"],
        );
    }
    assert_refused(
        "init { var all: list<int>\nwhile true { all.push(1) } }",
        "",
        &["`ulimit -v`", "model.abm:2"],
    );
}

#[test]
fn many_endless_chains_of_zero_delays_end_together() {
    let source =
        "region Cell: line(100) { init { send self.ping() }\non ping() { send self.ping() } }";
    assert_refused(
        source,
        "--threads 1",
        &["model.abm:2", "chains of zero delays", "Give one `send`"],
    );
}

#[test]
fn a_long_event_needs_no_more_memory_for_being_speculative() {
    let model = "region Cell: line(9) { xs: list<int> = [0; 9]\ninit { if id < 2 { send \
                 self.churn() after 1 } }
        on churn() { for i in 0..20000000 { xs[i % 9] += 1 }\nCell[5].xs[0] += 1 } }\nrecord r at \
                 end { n = sum(sum(c.xs) for c in Cell) }";
    let place = Workplace::with(&[("model.abm", model)]);
    for engine in ["timewarp", "region-lock"] {
        assert_eq!(
            place
                .succeed(&format!("run model.abm --max-memory 200M --threads 2 --engine {engine}"))
                .out,
            "time,n\n1,40000002\n"
        );
    }
}

#[test]
fn large_messages_are_freed_as_a_round_goes() {
    for delay in ["1", "random(0..3)"] {
        let model = format!(
            "region R: line(600) {{ init {{ send self.tick() }}\non take(xs: list<int>) {{ }}
            on tick() {{ var n = 8000; send self.take([id; n]); send R.random().tick() after \
             {delay} }} }}\nuntil 20"
        );
        Workplace::with(&[("model.abm", &model)])
            .succeed("run model.abm --max-memory 120M --threads 2 --engine timewarp");
    }
}

#[test]
fn a_greedy_run_spoils_no_other_of_its_sweep() {
    let model = "param n = 1\nglobal all: list<list<int>>\ninit { for _ in 0..n { all.push([0; \
                 1000]) } }\nrecord r at end { a = 1 }";
    let place = Workplace::with(&[("model.abm", model)]);
    place.refuse(
        "sweep model.abm --vary n=4000,1000000,4001,4002 --threads 4 --max-memory 100M --out out",
        "1 of the 4 runs failed",
    );
    assert!(place.read("out/failed-runs.csv").contains("2,2,1000000,"));
}

#[test]
fn an_interrupt_ends_any_loop() {
    let cell = "region Cell: line(9) { fn spin() { while true { } }\non ping() { spin() } }";
    let children = ["Cell[0].spin()", "ask Cell.spin()", "step Cell.spin()", "send Cell[0].ping()"]
        .map(|statement| {
            let place =
                Workplace::with(&[("model.abm", &format!("{cell}\ninit {{ {statement} }}"))]);
            (
                place.start("run model.abm --engine timewarp --out out", || {
                    place.path("out/run.json").exists()
                }),
                place,
            )
        });
    std::thread::scope(|scope| {
        children.into_iter().for_each(|(child, _place)| {
            _ = scope.spawn(|| assert_eq!(signal(child, "INT"), Some(1)))
        })
    });
}

/// It needs valgrind, and takes minutes.
#[test]
#[ignore = "cargo test --release -- --ignored valgrind"]
fn the_examples_are_clean_under_valgrind() {
    for example in crate::support::examples() {
        let place = Workplace::with(&[]);
        let (flags, until) = crate::support::in_small(&example);
        place.succeed(&format!("new model --from {example}"));
        let source = place.read("model.abm");
        let engines = [("timewarp", " on "), ("region-lock", " on "), ("chain", "every")];
        for (engine, _) in engines.into_iter().filter(|(_, sign)| source.contains(sign)) {
            // valgrind has little address space, and under a limit abmc reserves less.
            let mut command = std::process::Command::new("sh");
            command.args(["-c", "ulimit -v 33554432; exec valgrind \"$@\"", "sh"]);
            command.args([
                "--quiet",
                "--error-exitcode=9",
                "--fair-sched=yes",
                "--leak-check=full",
                "--errors-for-leak-kinds=definite",
                "--show-leak-kinds=definite",
                env!("CARGO_BIN_EXE_abmc"),
            ]);
            command.args(
                format!(
                    "run model.abm{flags} --until {} --threads 2 --engine {engine} --checkpoint \
                     saved",
                    until / 2.0
                )
                .split(' '),
            );
            let Finished { status, err, .. } =
                command.current_dir(place.path("")).stdout(Stdio::null()).output().unwrap().into();
            assert_eq!(status, 0, "{example} on {engine}: {err}");
        }
    }
}
