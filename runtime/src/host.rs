//! What the command wants of a run besides its rows: pauses, checkpoints and pictures.

use std::io::{self, Write};

use crate::album::Album;

/// What to do at a pause.
#[derive(Clone, Copy, Default)]
pub struct Wish {
    /// Call [`Host::save`].
    pub saves: bool,
    /// Then end the run with [`RunError::Interrupted`](crate::RunError::Interrupted).
    pub halts: bool,
}

/// A [`Sink`](crate::Sink) may offer one.
pub trait Host {
    /// It is asked every few milliseconds and after every instant, and with `has_ended` before the
    /// `at end` records.
    fn wish(&mut self, has_ended: bool) -> Wish;

    /// Every row up to this point has gone to the sink, and `write_state` writes all else.
    fn save(
        &mut self,
        _write_state: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        Ok(())
    }

    /// Where to keep pictures of the run, if any are wanted.
    fn album(&mut self) -> Option<&mut Album> {
        None
    }
}
