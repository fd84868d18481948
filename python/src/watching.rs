//! Does long work on another thread, while this one heeds Ctrl-C and passes messages on.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use abmc::{Cancellation, Error};
use pyo3::prelude::*;

use crate::errors::{RunError, raise};

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// A run that has not paused by then is stuck in a loop of the model's.
const PATIENCE: Duration = Duration::from_secs(1);

/// What the work has to say since the last look.
#[derive(Default)]
pub struct News {
    /// How much is done, and of how much if that is known.
    pub progress: Option<(f64, Option<f64>)>,
    pub prints: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Default)]
pub struct Noticeboard(Mutex<News>);

impl Noticeboard {
    pub fn open(&self) -> MutexGuard<'_, News> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hand_to(&self, listener: &Bound<PyAny>) -> PyResult<()> {
        let News { progress, prints, warnings } = std::mem::take(&mut *self.open());
        listener.call1((progress, prints, warnings)).map(drop)
    }
}

/// `listener` takes the three parts of the [`News`]. An exception in it stops the work too.
pub fn watch<T: Send>(
    listener: &Bound<PyAny>,
    cancellation: &Cancellation,
    work: impl FnOnce(&Noticeboard) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let python = listener.py();
    let (board, outcome) = (Noticeboard::default(), Mutex::new(None));
    let take_outcome = || outcome.lock().unwrap_or_else(PoisonError::into_inner).take();
    let watcher = thread::current();
    cancellation.reset();
    let (outcome, interruption) = thread::scope(|scope| -> PyResult<_> {
        thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, || {
            let result = catch_unwind(AssertUnwindSafe(|| work(&board)));
            *outcome.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
            watcher.unpark();
        })?;
        let mut interruption: Option<(PyErr, Instant)> = None;
        loop {
            python.detach(|| thread::park_timeout(BETWEEN_LOOKS));
            let outcome = take_outcome();
            match &interruption {
                Some((_, since)) if since.elapsed() > PATIENCE => cancellation.abandon(),
                Some(_) => {}
                None => {
                    let heard = python.check_signals().and_then(|()| board.hand_to(listener));
                    interruption = heard.err().map(|error| (error, Instant::now()));
                    interruption.iter().for_each(|_| cancellation.cancel());
                }
            }
            if let Some(outcome) = outcome {
                return Ok((outcome, interruption));
            }
        }
    })?;
    interruption.map_or(Ok(()), |(error, _)| Err(error))?;
    let bug = |_| RunError::new_err("abmc has met a fault of its own. Please report it.");
    outcome.map_err(bug)?.map_err(raise)
}
