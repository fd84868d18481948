//! Turns Ctrl-C, SIGTERM and the loss of the terminal into a wish to stop.
#![allow(unsafe_code)]

use std::thread;
use std::time::Duration;

use abmc::Cancellation;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::messages::say;

/// A run that has not paused by then is inside one long script or event.
const PATIENCE: Duration = Duration::from_secs(1);

/// Under `nohup`, SIGHUP is ignored, and must stay so.
fn stopping_signals() -> Vec<i32> {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only reads.
    let hangup = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(SIGHUP, std::ptr::null(), &mut action);
        action.sa_sigaction
    };
    [SIGINT, SIGTERM].into_iter().chain((hangup != libc::SIG_IGN).then_some(SIGHUP)).collect()
}

/// With `waits`, something is to be saved, and only a second signal ends the process at once.
pub fn listen(waits: bool) -> Cancellation {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    // A file that grows beyond its limit then gives an error, like a full disk.
    let Ok(mut signals) = Signals::new(stopping_signals().into_iter().chain([SIGXFSZ])) else {
        return cancellation;
    };
    let give_up = || {
        say("Interrupted before the run could pause.");
        std::process::exit(1)
    };
    let listen = move || {
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            // A closing terminal sends SIGHUP twice.
            if flag.is_cancelled() && signal != SIGHUP {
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
        }
    };
    thread::Builder::new().spawn(listen).ok();
    cancellation
}

/// For the ranks after rank 0, which decides for all when to stop.
pub fn listen_quietly() -> Cancellation {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    if let Ok(mut signals) = Signals::new(stopping_signals()) {
        thread::Builder::new().spawn(move || signals.forever().for_each(|_| flag.cancel())).ok();
    }
    cancellation
}
