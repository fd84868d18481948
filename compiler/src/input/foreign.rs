//! Other crates' decoders may panic on a damaged file. Here that becomes an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::DataProblem;

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would be reported as a damaged file, so that a panic hook can
/// keep quiet.
pub fn is_decoding() -> bool {
    IS_DECODING.get()
}

pub(super) fn decoding<T>(
    format: &str,
    decode: impl FnOnce() -> Result<T, DataProblem>,
) -> Result<T, DataProblem> {
    let outer = IS_DECODING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(outer);
    outcome.unwrap_or_else(|_| Err(DataProblem::damaged(format, "its parts do not fit together")))
}
