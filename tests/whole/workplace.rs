//! Runs the `abmc` command in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::thread::sleep;
use std::time::Duration;

use tempfile::TempDir;

pub struct Workplace {
    folder: TempDir,
    program: PathBuf,
}

pub struct Finished {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().expect("no signal"),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

impl Workplace {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Self { folder, program: env!("CARGO_BIN_EXE_abmc").into() }
    }

    /// Runs another build of abmc from now on.
    pub fn use_program(&mut self, program: &Path) {
        self.program = program.to_owned();
    }

    /// Copies a file, or all that is in a folder.
    pub fn copy_in(&self, from: &Path, to: &str) {
        if from.is_file() {
            fs::copy(from, self.path(to)).unwrap();
            return;
        }
        fs::create_dir_all(self.path(to)).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            self.copy_in(&entry.path(), &format!("{to}/{}", entry.file_name().display()));
        }
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command.args(arguments).current_dir(self.folder.path());
        command
    }

    pub fn abmc(&self, line: &str) -> Finished {
        self.abmc_with(&line.split(' ').collect::<Vec<_>>())
    }

    pub fn abmc_with(&self, arguments: &[&str]) -> Finished {
        self.command(arguments).output().unwrap().into()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs a command that must succeed.
    pub fn succeed(&self, line: &str) -> Finished {
        let finished = self.abmc(line);
        assert_eq!(finished.status, 0, "{line}: {}", finished.err);
        finished
    }

    /// Runs a command that must fail, with a message that has these words.
    pub fn refuse(&self, line: &str, words: &str) {
        let Finished { status, err, .. } = self.abmc(line);
        let message = err.replace('│', " ").split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(status == 1 && message.contains(words), "{line}: {status}, {err}");
    }

    /// Starts a command, and comes back once `is_ready` holds or the command has ended.
    pub fn start(&self, line: &str, is_ready: impl Fn() -> bool) -> Child {
        // Under `nohup`, it would otherwise ignore the signal that is to end it.
        let mut child = Command::new("env")
            .arg("--default-signal")
            .arg(&self.program)
            .args(line.split(' '))
            .current_dir(self.folder.path())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while !is_ready() && child.try_wait().unwrap().is_none() {
            sleep(Duration::from_millis(1));
        }
        child
    }

    /// `limit` has flags of `ulimit`. With `-f`, a disk seems full at that many KiB of one file.
    pub fn under_limit(&self, limit: &str, line: &str) -> Finished {
        let script = format!("ulimit {limit}; exec \"$0\" {line}");
        Command::new("bash")
            .args(["-c", &script])
            .arg(&self.program)
            .current_dir(self.folder.path())
            .output()
            .unwrap()
            .into()
    }
}

/// Gives the exit status, which is none if the signal killed it.
pub fn signal(mut child: Child, name: &str) -> Option<i32> {
    if let Some(status) = child.try_wait().unwrap() {
        return status.code();
    }
    Command::new("bash")
        .args(["-c", &format!("kill -{name} {}", child.id())])
        .stderr(Stdio::null())
        .status()
        .unwrap();
    child.wait().unwrap().code()
}
