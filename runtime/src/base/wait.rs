//! How a worker waits.

use std::time::Duration;

const SPINS: u32 = 200;
const YIELDS: u32 = 20_000;

/// Spins briefly, then yields, and at last naps, so that a busy machine loses little to us.
pub(crate) fn wait_until(mut is_done: impl FnMut() -> bool) {
    let mut attempts = 0_u32;
    while !is_done() {
        attempts = attempts.saturating_add(1);
        if attempts < SPINS {
            std::hint::spin_loop();
        } else if attempts < SPINS + YIELDS {
            std::thread::yield_now();
        } else {
            std::thread::sleep(Duration::from_micros(100));
        }
    }
}
