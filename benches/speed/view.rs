//! The live page, in Chromium: how fast it plays, how long a jump takes, and its memory.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use abmc_runtime::Engine;

use crate::measure::{compile, examples_folder, heading, options, row, run};
use crate::memory::peak_of;

const SETTINGS: &str = "size=450 initial_sheep=20000 initial_wolves=10000";
const SECONDS: &str = "60";

pub fn report() {
    let until = 400.0;
    let alone = run(&compile("wolf_sheep", SETTINGS), &options(Engine::Auto, 2, until));
    let mut command = Command::new(env!("CARGO_BIN_EXE_abmc"));
    command.arg("view").arg(examples_folder().join("wolf_sheep.abm")).args(["--until", "1000000"]);
    SETTINGS.split(' ').for_each(|setting| _ = command.args(["--set", setting]));
    let mut server =
        command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("it starts");
    let printed = BufReader::new(server.stdout.take().expect("it is piped")).lines().next();
    let url = printed.and_then(Result::ok).expect("it prints its address");
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("web/tests/play.js");
    let played = Command::new("node").arg(script).args([&url, SECONDS]).output();
    let peak = peak_of(&server.id().to_string());
    server.kill().and_then(|()| server.wait()).expect("it is our child");
    let played = played.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    let figures: Vec<f64> =
        played.iter().flat_map(|it| it.split_whitespace().flat_map(str::parse)).collect();
    let [frames, speed, median_jump, longest_jump] = figures[..] else {
        return println!("\nThe live page needs Chromium, and `npm --prefix web ci`.");
    };
    heading(
        &format!("wolf_sheep `{SETTINGS}`, played for {SECONDS} s"),
        &[
            "Animals",
            "Frames a second",
            "Speed over a plain run",
            "Median jump",
            "Longest jump",
            "Peak MiB",
        ],
    );
    row(&[
        format!("{:.0}", alone.turns as f64 / until),
        format!("{frames:.1}"),
        format!("{:.2}", speed * alone.run_seconds / until),
        format!("{median_jump:.2} s"),
        format!("{longest_jump:.2} s"),
        format!("{peak:.0}"),
    ]);
}
