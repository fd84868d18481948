//! Other simulators, each of which runs as a program of its own.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Peer {
    pub name: String,
    program: PathBuf,
    script: Option<PathBuf>,
}

impl Peer {
    /// Gives the numbers on the last line of its output.
    pub fn run(&self, arguments: &str) -> Vec<f64> {
        let output = Command::new(&self.program)
            .args(&self.script)
            .args(arguments.split(' '))
            .output()
            .expect("the peer starts");
        assert!(
            output.status.success(),
            "{}: {}",
            self.name,
            String::from_utf8_lossy(&output.stderr)
        );
        let text = String::from_utf8_lossy(&output.stdout);
        text.lines()
            .last()
            .unwrap_or("")
            .split(' ')
            .map(|number| number.parse().expect("it prints numbers"))
            .collect()
    }
}

/// The one that `PHOLD_PEER=NAME=PROGRAM` names. It takes the regions, population, work, end time
/// and threads, and prints committed events a second.
pub fn for_phold() -> Option<Peer> {
    let setting = env::var("PHOLD_PEER").ok()?;
    let (name, program) = setting.split_once('=').expect("PHOLD_PEER is NAME=PROGRAM");
    Some(Peer { name: name.to_owned(), program: program.into(), script: None })
}

/// Installs krABMaga and Mesa under `target/`, and leaves out one that cannot be installed.
pub fn for_turns() -> Vec<Peer> {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers");
    let built = Path::new(env!("CARGO_TARGET_TMPDIR")).join("krabmaga");
    let python = Path::new(env!("CARGO_TARGET_TMPDIR")).join("mesa");
    let succeeds = |command: &mut Command| command.status().is_ok_and(|status| status.success());
    let has_krabmaga = succeeds(
        Command::new(env!("CARGO"))
            .args(["build", "--examples", "--release", "--locked", "--quiet", "--target-dir"])
            .arg(&built)
            .current_dir(sources.join("on_krabmaga")),
    );
    let has_mesa = succeeds(Command::new("python3").args(["-m", "venv"]).arg(&python))
        && succeeds(
            Command::new(python.join("bin/pip"))
                .args(["install", "--quiet", "--requirement", "requirements.txt"])
                .current_dir(&sources),
        );
    let peers = [
        ("krABMaga", has_krabmaga, built.join("release/examples/on_krabmaga"), None),
        ("Mesa", has_mesa, python.join("bin/python"), Some(sources.join("on_mesa.py"))),
    ];
    let installed = |(name, is_installed, program, script): (&str, bool, _, _)| {
        if !is_installed {
            println!("{name} could not be installed, and is left out.");
        }
        is_installed.then(|| Peer { name: name.to_owned(), program, script })
    };
    peers.into_iter().filter_map(installed).collect()
}
