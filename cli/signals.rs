//! Turns Ctrl-C, SIGTERM and the loss of the terminal into a wish to stop.

use std::thread;
use std::time::Duration;

use abmc::Cancellation;
use abmc_system::{StopRequest, on_stop_request};

use crate::messages::say;

/// A run that has not paused by then is inside one long script or event.
const PATIENCE: Duration = Duration::from_secs(1);

fn give_up() -> ! {
    say("Interrupted before the run could pause.");
    std::process::exit(1)
}

/// With `waits`, something is to be saved, and only a second signal ends the process at once.
pub fn listen(waits: bool) -> Cancellation {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    let stop = move |request| {
        // A closing terminal hangs up twice.
        if flag.is_cancelled() && request != StopRequest::Hangup {
            give_up()
        }
        flag.cancel();
        let watch = move || {
            thread::sleep(PATIENCE);
            if waits {
                say("Saving at the next pause. Interrupt again to quit without saving.")
            } else {
                give_up()
            }
        };
        thread::Builder::new().spawn(watch).ok();
    };
    on_stop_request(stop).ok();
    cancellation
}

/// For the ranks after rank 0, which decides for all when to stop.
pub fn listen_quietly() -> Cancellation {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    on_stop_request(move |_| flag.cancel()).ok();
    cancellation
}
