//! The `abmc` command, as a user or a script sees it.

use std::fs;
use std::process::Stdio;

use crate::workplace::{Finished, Workplace};

const MODEL: &str = "
enum Mode { Slow, Fast }
/// How far to count.
param limit = 2
param rate = 0.5
param mode = Slow
param label = \"a, \\\"b\\\"\"
region R: line(4) { init { send self.go() after 1 }; on go() { if id == 0 { print(\"hello\"); log \
                     notes(label: label) } } }
record main every 1 { value = now * rate, mode = mode, nothing = min(0..0) }
until limit";

#[test]
fn the_first_record_goes_to_standard_output_as_csv() {
    let run = Workplace::with(&[("m.abm", MODEL)])
        .abmc("run m.abm --set rate=0.1 --set mode=Fast --until 3");
    assert_eq!(
        (run.status, &run.out[..]),
        (
            0,
            "time,value,mode,nothing\n0,0,Fast,\n1,0.1,Fast,\n2,0.2,Fast,\n3,0.30000000000000004,\
             Fast,\n"
        )
    );
    assert!(run.err.starts_with("hello\nRan to time 3"), "{}", run.err);
}

#[test]
fn out_writes_every_table_and_keeps_earlier_results() {
    let place = Workplace::with(&[("m.abm", MODEL)]);
    let first = place.abmc(
        "run m.abm --out results --stats results/stats.json --engine timewarp --threads 3 --seed 9",
    );
    assert_eq!(place.read("results/main.csv"), first.out);
    assert_eq!(place.read("results/notes.csv"), "time,label\n1,\"a, \"\"b\"\"\"\n");
    let run = place.json("results/run.json");
    let stats = place.json("results/stats.json");
    assert_eq!(
        (&run["format_version"], &run["seed"], &run["parameters"]["rate"]),
        (&1.into(), &9.into(), &0.5.into())
    );
    assert_eq!((&run["source"], &run["result"]["digest"]), (&MODEL.into(), &stats["digest"]));
    assert_eq!(
        (&stats["engine"], &stats["threads"], &stats["events"]),
        (&"timewarp".into(), &3.into(), &4.into())
    );
    assert!(
        ["undone", "compile_seconds", "setup_seconds", "run_seconds"]
            .iter()
            .all(|key| stats[key].is_number())
    );

    place.abmc("run m.abm --out results --set label==1+1 --set limit=1");
    assert_eq!(place.read("results/notes.csv"), "time,label\n1,'=1+1\n");
    assert_eq!(place.read("results/earlier-1/main.csv"), first.out);
}

#[test]
fn paths_start_from_the_model_or_from_the_working_folder() {
    let model =
        "param edges = \"e.csv\"\nregion N: graph(edges)\nrecord r at end { nodes = count(N) }";
    let place =
        Workplace::with(&[("models/m.abm", model), ("models/e.csv", "1,2"), ("e.csv", "1,2\n2,3")]);
    assert_eq!(place.abmc("run models/m.abm").out, "time,nodes\n0,2\n");
    assert_eq!(place.abmc("run models/m.abm --set edges=e.csv").out, "time,nodes\n0,3\n");
}

#[test]
fn check_lists_the_parameters() {
    let run = Workplace::with(&[("m.abm", MODEL)]).abmc("check m.abm");
    assert_eq!(run.status, 0);
    assert!(
        run.out
            .lines()
            .any(|line| line.contains("limit: int = 2") && line.ends_with("How far to count.")),
        "{}",
        run.out
    );
}

#[test]
fn mistakes_get_their_status_and_their_message() {
    let fails = "region R: line(2) {\n init { send self.go() after 2 }\n on go() { print(div(1, \
                 id)) } }\nrecord r every 1 { }";
    let place = Workplace::with(&[("m.abm", MODEL), ("fails.abm", fails), ("bad.abm", "until x")]);
    for (line, status, expected) in [
        ("run fails.abm --engine sequential", 1, "fails.abm:3:"),
        ("run fails.abm --engine timewarp", 1, "At time 2, in R[0]: division by zero"),
        ("check bad.abm", 1, "bad.abm:1:7"),
        ("run absent.abm", 1, "Cannot read `absent.abm`"),
        ("run /dev/zero", 1, "it is a device"),
        ("run m.abm --set limt=3", 1, "Did you mean `limit`?"),
        ("run m.abm --set limit=0.5", 1, "cannot be set to `0.5`"),
        ("run m.abm --set mode=Quick", 1, "`Slow` or `Fast`"),
        ("run m.abm --out m.abm", 1, "Cannot write `m.abm`"),
        ("run m.abm --stats no/such/folder.json", 1, "Cannot write"),
        ("inspect m.abm --emit ir --handler R.og", 1, "Did you mean `R.go`?"),
        ("run m.abm --set limit", 2, "NAME=VALUE"),
        ("run m.abm --threads 0", 2, "--threads"),
        ("run m.abm --until -1", 2, "0 or more"),
        ("run m.abm --engine warp", 2, "timewarp"),
        ("inspect m.abm", 2, "--emit"),
    ] {
        let run = place.abmc(line);
        assert!(
            run.status == status && run.err.contains(expected),
            "abmc {line}: status {}\n{}",
            run.status,
            run.err
        );
    }
    assert_eq!(place.abmc("run fails.abm").out, "time\n0\n1\n");
}

#[test]
fn a_closed_pipe_or_a_full_disk_ends_the_run_cleanly() {
    let place = Workplace::with(&[("m.abm", MODEL)]);
    let mut child = place
        .command(&["run", "m.abm", "--set", "limit=1e15"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(0));
    let full = fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    let output = place.command(&["run", "m.abm"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("Cannot write the output"));
}

#[test]
fn copies_that_cannot_reach_each_other_do_not_run() {
    let place = Workplace::with(&[("model.abm", "record r at end { a = 1 }")]);
    let launched = |rank: &str, more: &[(&str, &str)]| -> Finished {
        let mut command = place.command(&["run", "model.abm"]);
        command
            .envs([("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", rank)])
            .envs(more.iter().copied());
        command.output().unwrap().into()
    };
    if !cfg!(feature = "mpi") {
        let [first, second] = ["0", "1"].map(|rank| launched(rank, &[]));
        assert!(
            first.status == 1 && first.err.contains("4 ranks, but it was built without MPI"),
            "{}",
            first.err
        );
        assert_eq!(first.out + &second.out + &second.err, "");
    }
    assert_eq!(launched("1", &[("ABMC_ALONE", "1")]).out, "time,a\n0,1\n");
}

#[test]
fn a_flag_of_another_command_is_told_apart_from_a_typo() {
    let finished = Workplace::with(&[]).abmc("run model.abm --replicates 3");
    assert_eq!(finished.status, 2);
    assert!(finished.err.contains("belongs to other commands: sweep"), "{}", finished.err);
}
