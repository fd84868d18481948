//! Hostile timing, for tests: threads lose their turn at random, so that rare orders become common.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::thread;
use std::time::{Duration, Instant};

use super::World;
use crate::base::random::Stream;

impl World<'_> {
    /// Marks a point at which another thread's progress matters.
    #[inline(always)]
    pub fn stall(&self) {
        if self.is_hostile {
            stall_at_random();
        }
    }

    /// Whether ranks tidy their directories at every chance, which small models would seldom do.
    pub fn always_tidies(&self) -> bool {
        self.is_hostile && self.seed % 2 == 1
    }
}

#[cold]
fn stall_at_random() {
    thread_local!(static STATE: Cell<u64> = RandomState::new().hash_one(0).into());
    let mut stream = Stream(STATE.get());
    match stream.below(64) {
        0 => thread::sleep(Duration::from_micros(50)),
        1..8 => thread::yield_now(),
        8..16 => {
            let end = Instant::now() + Duration::from_nanos(stream.below(10_000));
            while Instant::now() < end {}
        }
        _ => {}
    }
    STATE.set(stream.0);
}
