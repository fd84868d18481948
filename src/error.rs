//! The one error type of the library.

use std::path::Path;
use std::{fmt, io};

use abmc_compiler::Diagnostic;
use abmc_runtime::RunError;
use miette::{GraphicalReportHandler, GraphicalTheme};

/// Why something could not be done, with hints and with the lines of the model that are to blame.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
}

/// What sort of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model, its settings or its data have errors.
    Model,
    /// The model did something without meaning while it ran.
    Run,
    /// An argument or a checkpoint cannot be used.
    Input,
    /// The system refused memory or threads. The same might succeed with more.
    Resources,
    /// It was cancelled before its end.
    Cancelled,
    /// A file or a sink could not be written.
    Output,
    /// A sink wrote to a pipe that nobody reads any more.
    ClosedPipe,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { kind, diagnostics: vec![Diagnostic::plain(message, hint)] }
    }

    #[doc(hidden)]
    pub fn input(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message, hint)
    }

    #[doc(hidden)]
    pub fn cannot_write(path: &Path, error: &io::Error) -> Self {
        let message = format!("Cannot write `{}`: {error}.", path.display());
        Self::new(
            ErrorKind::Output,
            message,
            "Check the folder, its permissions and the free space.",
        )
    }

    pub(crate) fn cannot_claim(path: &Path, error: &io::Error) -> Self {
        if error.kind() != io::ErrorKind::WouldBlock {
            return Self::cannot_write(path, error);
        }
        let message = format!("Another run or sweep is writing to `{}`.", path.display());
        Self::new(ErrorKind::Output, message, "Wait for it, or choose another name.")
    }

    #[doc(hidden)]
    pub fn of_run(error: RunError, model: &abmc_compiler::Model) -> Self {
        let kind = match error {
            RunError::Output(error) => return error.into(),
            RunError::Interrupted(_) => ErrorKind::Cancelled,
            RunError::Resources(_) => ErrorKind::Resources,
            _ if error.is_out_of_memory() => ErrorKind::Resources,
            RunError::Endless | RunError::BadEndTime(_) | RunError::BadCheckpoint(_) => {
                ErrorKind::Input
            }
            _ => ErrorKind::Run,
        };
        Self { kind, diagnostics: vec![model.explain(&error)] }
    }

    /// What sort it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// At least one. `miette` can show each beside its source line.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// All of them with their source lines and hints, as plain text.
    pub fn explanation(&self) -> String {
        let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor())
            .with_wrap_lines(false);
        let mut text = String::new();
        self.diagnostics
            .iter()
            .for_each(|diagnostic| _ = handler.render_report(&mut text, diagnostic));
        text
    }
}

/// The message of the first diagnostic.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().take(1).try_for_each(|diagnostic| diagnostic.fmt(formatter))
    }
}

/// The explanation, which is what a `main` that fails should show.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}\n{}", self.kind, self.explanation())
    }
}

impl std::error::Error for Error {}

impl From<Vec<Diagnostic>> for Error {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        let lacks_memory = diagnostics.iter().any(Diagnostic::is_out_of_memory);
        Self {
            kind: if lacks_memory { ErrorKind::Resources } else { ErrorKind::Model },
            diagnostics,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let is_closed = error.kind() == io::ErrorKind::BrokenPipe;
        Self::new(
            if is_closed { ErrorKind::ClosedPipe } else { ErrorKind::Output },
            format!("Cannot write the output: {error}."),
            "Check the free space and the permissions.",
        )
    }
}
