//! What a recorded run or a sweep tells its caller on the way.

use abmc_compiler::Diagnostic;

/// Something for a front end to show. The texts are for people, and may change between releases.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// Such as that earlier results were moved.
    Info(String),
    /// Something doubtful.
    Warning(Diagnostic),
    /// A `print` in a run of a sweep.
    Print {
        /// Counted from 1.
        run: u64,
        /// What it has printed.
        text: String,
    },
    /// A run of a sweep has failed. The text names the run and explains its error.
    RunFailed(String),
    /// How far a sweep has come.
    Progress {
        /// The runs whose rows are written.
        done: u64,
        /// All runs.
        total: u64,
    },
}

/// Takes notices, on any thread.
pub type Notify<'a> = &'a (dyn Fn(Notice) + Sync);

impl Notice {
    pub(crate) fn warning(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::Warning(Diagnostic::plain(message, hint).into_warning())
    }
}
