//! How the command speaks on standard error.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use abmc::{Diagnostic, Error, ErrorKind, Notice};
use miette::{MietteHandlerOpts, ReportHandler};

pub fn report(error: &Error) -> ExitCode {
    // Whoever read standard output has had enough, as `head` does. That is no error.
    if error.kind() == ErrorKind::ClosedPipe {
        return ExitCode::SUCCESS;
    }
    error.diagnostics().iter().for_each(show);
    ExitCode::FAILURE
}

pub fn show(diagnostic: &Diagnostic) {
    // In a log, a message stays on one line, so that it can be searched for.
    let handler =
        MietteHandlerOpts::new().wrap_lines(io::stderr().is_terminal()).break_words(false).build();
    say(std::fmt::from_fn(|formatter| handler.debug(diagnostic, formatter)));
}

pub fn show_notice(notice: Notice) {
    match notice {
        Notice::Info(text) | Notice::RunFailed(text) => say(text),
        Notice::Warning(warning) => show(&warning),
        Notice::Print { run, text } => say(format!("run {run}: {text}")),
        _ => {}
    }
}

/// Unlike `eprintln!`, this does not panic if nobody listens.
pub fn say(line: impl std::fmt::Display) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
}
