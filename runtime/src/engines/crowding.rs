//! Tells `auto` whether the machine has cores to spare, before it risks a trial.

use std::sync::LazyLock;

/// About how long the system lets another thread have a core, while our workers wait for it.
const TIME_SLICE_SECONDS: f64 = 4e-3;

/// What a trial on so many threads is likely to lose to other programs just now.
pub(super) fn crowding_seconds(threads: usize) -> f64 {
    // The load is that of the whole machine, however few of its cores are ours.
    static CORES: LazyLock<usize> = LazyLock::new(abmc_system::cores_online);
    match abmc_system::threads_wanting_a_core() {
        Some(running) if lacks_cores(running, threads, *CORES) => TIME_SLICE_SECONDS,
        _ => 0.0,
    }
}

/// One of our threads is among those that are running.
fn lacks_cores(running: usize, threads: usize, cores: usize) -> bool {
    running + threads - 1 > cores
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_machine_is_crowded_if_a_helper_would_share_a_core() {
        assert!(lacks_cores(2, 2, 2));
        assert!(!lacks_cores(1, 2, 2) && !lacks_cores(10, 8, 64));
    }
}
