//! How a command fails, and how it speaks on standard error.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use abmc_compiler::{Diagnostic, Model};
use abmc_runtime::RunError;
use miette::{MietteDiagnostic, MietteHandlerOpts, ReportHandler};

pub enum Failure {
    Diagnostics(Vec<Box<dyn miette::Diagnostic>>),
    /// Whoever read standard output has had enough, as `head` does. That is no error.
    ClosedPipe,
}

impl Failure {
    pub fn new(message: String, hint: &str) -> Self {
        Self::Diagnostics(vec![Box::new(MietteDiagnostic::new(message).with_help(hint))])
    }

    pub fn cannot_write(path: &Path, error: &io::Error) -> Self {
        Self::new(
            format!("Cannot write `{}`: {error}.", path.display()),
            "Check the folder, its permissions and the free space.",
        )
    }

    /// `flag` is the argument that names the file or folder.
    pub fn cannot_claim(path: &Path, flag: &str, error: &io::Error) -> Self {
        if error.kind() != io::ErrorKind::WouldBlock {
            return Self::cannot_write(path, error);
        }
        Self::new(
            format!("Another run or sweep is writing to `{}`.", path.display()),
            &format!("Wait for it, or give `{flag}` another name."),
        )
    }

    pub fn of_run(error: RunError, model: &Model) -> Self {
        match error {
            RunError::Output(error) => error.into(),
            error => vec![model.explain(&error)].into(),
        }
    }

    pub fn report(self) -> ExitCode {
        match self {
            Self::Diagnostics(diagnostics) => {
                diagnostics.iter().for_each(|diagnostic| show(diagnostic.as_ref()));
                ExitCode::FAILURE
            }
            Self::ClosedPipe => ExitCode::SUCCESS,
        }
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self::Diagnostics(
            diagnostics.into_iter().map(|diagnostic| Box::new(diagnostic) as _).collect(),
        )
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::new(
                format!("Cannot write the output: {error}."),
                "Check the free space and the permissions.",
            ),
        }
    }
}

pub fn show(diagnostic: &dyn miette::Diagnostic) {
    say(render(diagnostic));
}

pub fn warn(message: String, hint: &str) {
    show(&MietteDiagnostic::new(message).with_help(hint).with_severity(miette::Severity::Warning));
}

pub fn render(diagnostic: &dyn miette::Diagnostic) -> String {
    // In a log, a message stays on one line, so that it can be searched for.
    let handler =
        MietteHandlerOpts::new().wrap_lines(io::stderr().is_terminal()).break_words(false).build();
    std::fmt::from_fn(|formatter| handler.debug(diagnostic, formatter)).to_string()
}

/// Unlike `eprintln!`, this does not panic if nobody listens.
pub fn say(line: impl std::fmt::Display) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
}

/// A path as it must be typed in a suggested command.
pub fn for_shell(path: &Path) -> String {
    let text = path.to_string_lossy();
    shlex::try_quote(&text).unwrap_or_default().into_owned()
}
