//! Turns Ctrl-C and SIGTERM into a wish to stop.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::failure::say;

/// A run that has not paused by then is inside one long script or event.
const PATIENCE: Duration = Duration::from_secs(1);

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Relaxed)
}

/// With `waits`, something is to be saved, and only a second signal ends the process at once.
pub fn listen(waits: bool) {
    // A file that grows beyond its limit then gives an error, like a full disk.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else { return };
    let give_up = || {
        say("Interrupted before the run could pause.");
        std::process::exit(1)
    };
    let listen = move || {
        for _ in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            if IS_INTERRUPTED.swap(true, Relaxed) {
                give_up()
            }
            let watch = move || {
                thread::sleep(PATIENCE);
                if waits {
                    say("Saving at the next pause. Interrupt again to quit without saving.")
                } else {
                    give_up()
                }
            };
            thread::Builder::new().spawn(watch).ok();
        }
    };
    thread::Builder::new().spawn(listen).ok();
}

/// For the ranks after rank 0, which decides for all when to stop.
pub fn listen_quietly() {
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
    thread::Builder::new()
        .spawn(move || signals.forever().for_each(|_| IS_INTERRUPTED.store(true, Relaxed)))
        .ok();
}
