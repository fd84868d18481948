//! The command under a real `mpiexec`. These need `cargo test --features mpi`, and MPICH.
//! `tests/launchers` runs them under Open MPI.

#[expect(dead_code, reason = "the other tests use the rest")]
#[path = "../whole/workplace.rs"]
mod workplace;

mod launcher;

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard};
use std::thread::sleep;
use std::time::Duration;

use workplace::{Finished, Workplace};

/// Ranks wait for each other by polling, so two launches at once would crawl.
fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

fn launch(place: &Workplace, flags: &str, line: &str) -> Command {
    let mut command = launcher::abmc_under_mpiexec(flags);
    command.args(line.split(' ')).current_dir(place.path(""));
    command
}

fn mpiexec(place: &Workplace, ranks: usize, line: &str) -> Finished {
    Finished::from(launch(place, &format!("-n {ranks}"), line).output().unwrap())
}

fn succeed(place: &Workplace, ranks: usize, line: &str) -> Finished {
    let finished = mpiexec(place, ranks, line);
    assert_eq!(finished.status, 0, "{line} on {ranks} ranks: {}", finished.err);
    finished
}

fn with_example(name: &str) -> Workplace {
    let place = Workplace::with(&[]);
    place.succeed(&format!("new model --from {name}"));
    place
}

#[test]
fn examples_give_the_output_and_digest_of_one_process() {
    let _turn = take_turn();
    for (example, flags) in [
        ("rabbits", "--set width=60 --set height=50 --until 30"),
        ("wolf_sheep", "--until 10"),
        ("epstein", "--set vision=3 --until 2"),
        ("flocking", "--until 5"),
        ("seirh", "--until 20"),
        ("phold", "--set regions=128 --until 10"),
        ("network_sir", "--set transmission=2"),
        ("travellers", "--set side=8 --set residents=20 --until 10"),
    ] {
        let place = with_example(example);
        let line =
            |threads| format!("run model.abm {flags} --threads {threads} --stats stats.json");
        let result =
            |finished: Finished| (finished.out, place.json("stats.json")["digest"].clone());
        let expected = result(place.succeed(&line(1)));
        for (ranks, threads) in [(1, 1), (2, 1), (2, 2), (3, 2), (4, 1), (5, 1)] {
            assert_eq!(
                result(succeed(&place, ranks, &line(threads))),
                expected,
                "{example} on {ranks} × {threads}"
            );
            let stats = place.json("stats.json");
            let workers = stats["ranks"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|rank| ["events", "tiles", "turns"].iter().any(|work| rank[work] != 0));
            assert_eq!(workers.count(), if ranks == 1 { 0 } else { ranks }, "{example}");
        }
    }
}

#[test]
fn a_checkpoint_goes_on_with_any_number_of_ranks() {
    let _turn = take_turn();
    let place = with_example("travellers");
    let run = "run model.abm --set side=8 --set residents=20";
    let expected = place.succeed(&format!("{run} --until 12 --out alone")).out;
    succeed(&place, 3, &format!("{run} --until 3 --checkpoint saved"));
    place.succeed("resume saved --until 6 --checkpoint saved");
    assert_eq!(succeed(&place, 2, "resume saved --until 12 --out spread").out, expected);
    assert_eq!(place.json("spread/run.json")["result"], place.json("alone/run.json")["result"]);
}

#[test]
fn the_other_ranks_get_files_of_every_format() {
    let _turn = take_turn();
    let place = Workplace::with(&[("m/atlas.abm", include_str!("../models/atlas.abm"))]);
    place.copy_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data"), "data");
    let expected = place.succeed("run m/atlas.abm").out;
    succeed(&place, 2, "run m/atlas.abm --until 3 --checkpoint saved");
    std::fs::remove_dir_all(place.path("data")).unwrap();
    assert_eq!(succeed(&place, 3, "resume saved").out, expected);
}

#[test]
fn an_interrupted_run_is_saved() {
    let _turn = take_turn();
    let place = with_example("phold");
    let line = "run model.abm --until 1e9 --checkpoint saved --checkpoint-every 0.05";
    let child =
        launch(&place, "-n 2", line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while !place.path("saved").exists() {
        sleep(Duration::from_millis(10));
    }
    Command::new("bash").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let Finished { err, .. } = child.wait_with_output().unwrap().into();
    assert_eq!(err.matches("The run is saved").count(), 1, "{err}");
}

/// The processes below this one that run the command.
fn ranks_below(process: &str) -> Vec<String> {
    let read = |path: String| std::fs::read_to_string(path).unwrap_or_default();
    if read(format!("/proc/{process}/comm")).trim() == "abmc" {
        return vec![process.to_owned()];
    }
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).unwrap();
    let children = threads.map(|it| read(format!("{}/children", it.unwrap().path().display())));
    children.collect::<Vec<_>>().join(" ").split_whitespace().flat_map(ranks_below).collect()
}

#[test]
fn a_killed_rank_ends_the_job_and_the_last_checkpoint_goes_on() {
    let _turn = take_turn();
    let place = with_example("boltzmann");
    let run = "run model.abm --set size=30";
    let line = format!("{run} --until 1e9 --checkpoint saved --checkpoint-every 0.05");
    let mut job =
        launch(&place, "-n 3", &line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // Gives none until there is one from after time 0.
    let time_of_checkpoint = || {
        let refusal = place.abmc("resume saved --until 0").err;
        refusal.split("from time ").nth(1)?.split(',').next()?.parse::<f64>().ok()
    };
    while time_of_checkpoint().is_none() {
        assert!(job.try_wait().unwrap().is_none());
        sleep(Duration::from_millis(10));
    }
    let ranks = ranks_below(&job.id().to_string());
    assert_eq!(ranks.len(), 3);
    Command::new("bash").args(["-c", &format!("kill -KILL {}", ranks[1])]).status().unwrap();
    assert!(!job.wait().unwrap().success());
    let until = time_of_checkpoint().unwrap() + 20.0;
    let expected = place.succeed(&format!("{run} --until {until} --out alone")).out;
    assert_eq!(
        succeed(&place, 2, &format!("resume saved --until {until} --out spread")).out,
        expected
    );
    assert_eq!(place.json("spread/run.json")["result"], place.json("alone/run.json")["result"]);
}

#[test]
fn a_sweep_shares_its_runs_and_writes_the_same_files() {
    let _turn = take_turn();
    let model = "param n = 1\nrecord r every 1 { x = random() }\nat 3 { assert n != 2 or \
                 chance(0.99) }\nuntil 50";
    let place = Workplace::with(&[("model.abm", model)]);
    let line = |folder| {
        format!("sweep model.abm --vary n=1:3 --replicates 300 --paired --threads 1 --out {folder}")
    };
    assert_eq!(
        (place.abmc(&line("alone")).status, mpiexec(&place, 3, &line("spread")).status),
        (1, 1)
    );
    for file in ["r.csv", "failed-runs.csv"] {
        assert!(
            place.read(&format!("alone/{file}")) == place.read(&format!("spread/{file}")),
            "{file}"
        );
    }

    // A print comes from the rank that has the run, and the launcher can say which that is.
    let place = Workplace::with(&[(
        "model.abm",
        "init { var x = 0.0; for _ in 0..2000000 { x += random() }; print(\"{x}\") }\nrecord r at \
         end { a = 1 }",
    )]);
    let (flags, tag) = if launcher::is_open_mpi() {
        ("--tag-output -n 3", "]<stderr>:")
    } else {
        ("-prepend-rank -n 3", "] ")
    };
    let mut command =
        launch(&place, flags, "sweep model.abm --replicates 60 --threads 1 --out out");
    let Finished { err, .. } = command.output().unwrap().into();
    assert!((0..3).all(|rank| err.contains(&format!("{rank}{tag}run "))), "{err}");
}

#[test]
fn every_error_is_said_once() {
    let _turn = take_turn();
    let place = Workplace::with(&[
        (
            "fails.abm",
            "region Cell: line(9) { fn f() { assert id < 4, \"too far\" } }\ninit { step Cell.f() \
             }",
        ),
        ("far.abm", "region Cell: line(9) { n: int\non h() { Cell[0].n += 1 } }"),
        ("endless.abm", "every 1 { }"),
    ]);
    for (line, status, words) in [
        ("run fails.abm", 1, "in Cell[4]: the assertion"),
        ("run far.abm", 1, "far.abm:2:"),
        ("run endless.abm", 1, "would never end"),
        ("run missing.abm", 1, "Cannot read"),
        ("run --nonsense", 2, "unexpected argument"),
    ] {
        let finished = mpiexec(&place, 3, line);
        assert!(
            finished.status == status && finished.err.matches(words).count() == 1,
            "{line}: {}",
            finished.err
        );
    }
}

#[test]
fn each_rank_holds_only_its_part() {
    let _turn = take_turn();
    let model =
        "region Cell: grid(1000, 800) { load: [int; 50] = [id; 50]\ninit { spawn Ant in self } }
        agent Ant in Cell { fn f() { move to pick(here.neighbors)! } }
        every 1 { ask Ant.f() }
        record ants at end for a in Ant if a.id % 9 == 0 { load = a.here.load[7] }";
    let place = Workplace::with(&[("model.abm", model)]);
    let flags = "--threads 1 --policy block --stats stats.json --checkpoint saved";
    place.succeed(&format!("run model.abm --until 1 {flags}"));
    let whole = place.json("stats.json")["peak_memory"].as_f64().unwrap();
    for line in ["run model.abm --until 1", "resume saved --until 2"] {
        succeed(&place, 4, &format!("{line} {flags}"));
        for rank in place.json("stats.json")["ranks"].as_array().unwrap() {
            assert!(
                rank["peak_memory"].as_f64().unwrap() < 0.45 * whole,
                "{line}: {rank} against {whole}"
            );
        }
    }
}
