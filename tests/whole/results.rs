//! Results survive closed pipes, rival runs, lost terminals and tight limits.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};

use crate::support::in_project;
use crate::workplace::{Finished, Workplace, signal};

const MANY_ROWS: &str = "record r every 1 { x = random() }\nuntil 100000";
const ENDLESS: &str = "region R: line(9) { init { send self.tick() }\non tick() { send \
                       self.tick() after 1 } }
    record r at end { n = 1 }\nuntil 1e15";

#[test]
fn files_are_written_after_the_reader_of_a_pipe_has_left() {
    for (flag, start) in [("--checkpoint", "abmc checkpoint"), ("--stats", "{")] {
        let place = Workplace::with(&[("m.abm", MANY_ROWS)]);
        let mut child = place
            .command(&["run", "m.abm", flag, "f"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        assert!(child.wait().unwrap().success());
        assert!(fs::read(place.path("f")).unwrap().starts_with(start.as_bytes()));
    }
}

#[test]
fn files_are_written_before_a_full_standard_output_is_reported() {
    let place = Workplace::with(&[("m.abm", MANY_ROWS)]);
    let Finished { status, err, .. } = place.under_limit("-c 0", "run m.abm --out o >/dev/full");
    assert!(status == 1 && err.contains("Cannot write the output"), "{err}");
    assert_eq!(place.json("o/run.json")["result"]["end_time"], 100000.0);
}

#[test]
fn no_two_files_of_a_run_share_a_name() {
    let place = Workplace::with(&[("m.abm", MANY_ROWS)]);
    for flags in
        ["--checkpoint c --stats ./c", "--out o --stats o/run.json", "--out o --checkpoint o/r.csv"]
    {
        place.refuse(&format!("run m.abm {flags}"), "Two of the run's files");
    }
}

#[test]
fn a_second_writer_is_refused_and_a_killed_one_leaves_no_lock() {
    for (first, sign, second) in [
        ("run m.abm --out o", "o/run.json", "run m.abm --out o"),
        ("run m.abm --out o", "o/run.json", "sweep m.abm --out o"),
        ("sweep m.abm --out o", "o/run.json", "run m.abm --out o"),
        ("run m.abm --checkpoint c --out p", "p/run.json", "run m.abm --checkpoint c"),
        ("run m.abm --checkpoint c --checkpoint-every 0", "c", "run m.abm --checkpoint link"),
    ] {
        let place = Workplace::with(&[("m.abm", ENDLESS)]);
        symlink("c", place.path("link")).unwrap();
        let running = place.start(&format!("{first} --threads 1"), || place.path(sign).exists());
        let Finished { status, err, .. } = place.abmc(&format!("{second} --until 1"));
        let has_moved_files = place.path("o/earlier-1").exists();
        assert_eq!(signal(running, "KILL"), None, "{first}");
        assert!(
            status == 1 && err.contains("Another run or sweep") && !has_moved_files,
            "{second}: {err}"
        );
        place.succeed(&format!("{second} --until 1"));
        assert!(!place.path("c.partial").exists());
    }
}

#[test]
fn a_linked_checkpoint_stays_a_link_and_keeps_its_mode() {
    let place = Workplace::with(&[("m.abm", MANY_ROWS), ("store/note", "")]);
    symlink("store/c", place.path("link")).unwrap();
    place.succeed("run m.abm --until 1 --checkpoint link");
    fs::set_permissions(place.path("store/c"), fs::Permissions::from_mode(0o640)).unwrap();
    place.succeed("resume link --until 2 --checkpoint link");
    assert!(place.path("link").is_symlink());
    assert_eq!(fs::metadata(place.path("store/c")).unwrap().permissions().mode() & 0o777, 0o640);
    place.refuse("resume store/c --until 1", "it is from time 2");
}

#[test]
fn a_hangup_saves_the_run_unless_it_is_ignored() {
    let place = Workplace::with(&[("m.abm", ENDLESS)]);
    let running =
        place.start("run m.abm --checkpoint c --out o", || place.path("o/run.json").exists());
    assert_eq!(signal(running, "HUP"), Some(1));
    assert!(place.path("c").exists());

    // The reader of the pipe sends the signal, and only then lets the run go on.
    let script =
        "trap '' HUP; exec 3< <(exec \"$0\" run n.abm); read -u 3; kill -HUP $!; tail -1 <&3";
    let place = Workplace::with(&[("n.abm", MANY_ROWS)]);
    let mut shell = Command::new("bash");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_abmc")]).current_dir(place.path(""));
    assert!(Finished::from(shell.output().unwrap()).out.starts_with("100000,"));
}

#[test]
fn small_models_run_under_limits_on_address_space() {
    let place = Workplace::with(&[]);
    place.copy_in(&in_project("examples/rabbits.abm"), "m.abm");
    let sweep = "sweep m.abm --vary width=20:35 --set height=20 --until 5 --threads 8 --out";
    place.succeed(&format!("{sweep} free"));
    for limit in ["-v 2000000", "-d 2000000", "-v 900000"] {
        let folder = limit.replace(['-', ' '], "");
        for line in ["run m.abm --until 5".to_owned(), format!("{sweep} {folder}")] {
            let Finished { status, err, .. } = place.under_limit(limit, &line);
            assert_eq!(status, 0, "{limit}, {line}: {err}");
        }
        let table = place.json("free/run.json")["files"][0].as_str().unwrap().to_owned();
        assert_eq!(place.read(&format!("{folder}/{table}")), place.read(&format!("free/{table}")));
    }
}

#[test]
fn runs_that_lacked_memory_are_tried_again() {
    let model = "param n = 1\nregion R: line(n) { x: [int; 1000] }\nrecord r at end { n2 = \
                 count(R), x = R[0].x[0] }";
    let place = Workplace::with(&[("m.abm", model)]);
    let sweep = "sweep m.abm --vary n=1,40000,2 --out o";
    let Finished { status, err, .. } = place.under_limit("-d 250000", sweep);
    assert!(status == 1 && err.contains("`ulimit -d`") && err.contains("tries again"), "{err}");
    assert!(place.succeed(sweep).err.contains("of which 1 runs are done"));
    assert_eq!(place.read("o/r.csv").lines().count(), 4);
    assert!(!place.path("o/failed-runs.csv").exists());
}

#[test]
fn a_run_with_a_large_seed_can_be_repeated_exactly() {
    let place = Workplace::with(&[("m.abm", "param seed = 0\nrecord r at end { x = random() }")]);
    let warnings = place.succeed("sweep m.abm --seed 20261223 --vary seed=1:3 --out o").err;
    assert!(
        warnings.contains("--seed 20261223 --sweep-run N")
            && warnings.contains("two columns called `seed`")
    );
    let table = place.read("o/r.csv");
    let row: Vec<_> = table.lines().nth(2).unwrap().split(',').collect();
    let repeated = place.succeed("run m.abm --seed 20261223 --sweep-run 2 --out p").out;
    assert_eq!(repeated, format!("time,x\n0,{}\n", row[4]));
    assert_eq!(place.json("p/run.json")["seed_text"], row[1]);
    assert!(
        place.succeed("sweep m.abm --seed 2147483650 --out w").err.contains("with the seed 2.")
    );
    assert!(!place.succeed("sweep m.abm --seed 2097152 --out q").err.contains("round"));
}

#[cfg(target_os = "linux")]
mod denied_calls {
    use seccompiler::{
        BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
        SeccompRule,
    };

    use super::*;

    /// Runs `work` on a thread for which, as for its children, a system call fails.
    fn with_denied(call: i64, rules: Vec<SeccompRule>, error: i32, work: impl FnOnce() + Send) {
        let rules = [(call, rules)].into();
        let arch = std::env::consts::ARCH.try_into().unwrap();
        let filter = SeccompFilter::new(
            rules,
            SeccompAction::Allow,
            SeccompAction::Errno(error as u32),
            arch,
        );
        let program: BpfProgram = filter.unwrap().try_into().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| seccompiler::apply_filter(&program).map(|()| work()).unwrap());
        });
    }

    #[test]
    fn a_system_without_executable_memory_gets_an_error() {
        let execute = libc::PROT_EXEC as u64;
        let condition = SeccompCondition::new(
            2,
            SeccompCmpArgLen::Dword,
            SeccompCmpOp::MaskedEq(execute),
            execute,
        );
        let rule = SeccompRule::new(vec![condition.unwrap()]).unwrap();
        with_denied(libc::SYS_mprotect, vec![rule], libc::EACCES, || {
            Workplace::with(&[("m.abm", MANY_ROWS)]).refuse("run m.abm", "executable memory");
        });
    }

    #[test]
    fn nothing_vouches_for_a_table_that_has_not_reached_the_disk() {
        with_denied(libc::SYS_fdatasync, Vec::new(), libc::EIO, || {
            let place = Workplace::with(&[("m.abm", MANY_ROWS)]);
            place.refuse("sweep m.abm --until 3 --out o", "`o/r.csv`");
            assert!(!place.path("o/run.json").exists());
            place.refuse("run m.abm --until 3 --out p", "`p/r.csv`");
            assert!(place.json("p/run.json")["result"].is_null());
        });
    }
}
