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

pub fn for_turns() -> Vec<Peer> {
    let peers = [("krABMaga", in_rust("on_krabmaga")), ("Mesa", in_python("on_mesa.py"))];
    peers.into_iter().filter_map(|(name, command)| installed(name, command)).collect()
}

pub fn for_published() -> Vec<Peer> {
    let python = in_python("published.py");
    let peers = ["epiworldpy", "Mesa", "SimPy"].map(|name| (name, python.clone()));
    let peers = peers.into_iter().chain([("ixa", in_rust("on_ixa"))]);
    peers.filter_map(|(name, command)| installed(name, command)).collect()
}

/// It has the Python package of this checkout too.
pub fn for_study() -> Option<Peer> {
    let with_abmc = |(python, _): &Invocation| {
        let project = env!("CARGO_MANIFEST_DIR");
        succeeds(Command::new(python).args(["-m", "pip", "install", "--quiet", project]))
    };
    installed("The Python package", in_python("study.py").filter(with_abmc))
}

/// A program, and the script that it takes.
type Invocation = (PathBuf, Option<PathBuf>);

fn installed(name: &str, command: Option<Invocation>) -> Option<Peer> {
    if command.is_none() {
        println!("{name} could not be installed, and is left out.");
    }
    command.map(|(program, script)| Peer { name: name.to_owned(), program, script })
}

fn sources() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers")
}

fn succeeds(command: &mut Command) -> bool {
    command.status().is_ok_and(|status| status.success())
}

/// Builds it under `target/`.
fn in_rust(package: &str) -> Option<Invocation> {
    let built = Path::new(env!("CARGO_TARGET_TMPDIR")).join(package);
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--examples", "--release", "--locked", "--quiet", "--target-dir"]);
    succeeds(build.arg(&built).current_dir(sources().join(package)))
        .then(|| (built.join("release/examples").join(package), None))
}

/// Installs the Python tools under `target/`.
fn in_python(script: &str) -> Option<Invocation> {
    let python = Path::new(env!("CARGO_TARGET_TMPDIR")).join("python");
    let mut install = Command::new(python.join("bin/pip"));
    install
        .args(["install", "--quiet", "--requirement", "requirements.txt"])
        .current_dir(sources());
    (succeeds(Command::new("python3").args(["-m", "venv"]).arg(&python)) && succeeds(&mut install))
        .then(|| (python.join("bin/python"), Some(sources().join(script))))
}
