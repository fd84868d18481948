//! Tells `auto` whether the machine has cores to spare, before it risks a trial.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

/// About how long the system lets another thread have a core, while our workers wait for it.
const TIME_SLICE_SECONDS: f64 = 4e-3;

/// What a trial on so many threads is likely to lose to other programs just now.
pub(super) fn crowding_seconds(threads: usize) -> f64 {
    // The load is that of the whole machine, however few of its cores are ours.
    static MACHINE: LazyLock<Option<(File, usize)>> = LazyLock::new(|| {
        let online = std::fs::read_to_string("/sys/devices/system/cpu/online").ok()?;
        let last: usize = online.trim_end().rsplit(['-', ',']).next()?.parse().ok()?;
        Some((File::open("/proc/loadavg").ok()?, last + 1))
    });
    let is_crowded = MACHINE.as_ref().is_some_and(|(file, cores)| {
        let mut line = [0; 128];
        let length = file.read_at(&mut line, 0).unwrap_or(0);
        lacks_cores(&line[..length], threads, *cores).unwrap_or(false)
    });
    if is_crowded { TIME_SLICE_SECONDS } else { 0.0 }
}

/// The fourth field of the load counts the threads that want a core. Ours is among them.
fn lacks_cores(load: &[u8], threads: usize, cores: usize) -> Option<bool> {
    let (running, _) = str::from_utf8(load).ok()?.split(' ').nth(3)?.split_once('/')?;
    Some(running.parse::<usize>().ok()? + threads - 1 > cores)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_machine_is_crowded_if_a_helper_would_share_a_core() {
        assert_eq!(lacks_cores(b"0.30 1.23 1.41 1/126 10336\n", 2, 2), Some(false));
        assert_eq!(lacks_cores(b"0.30 1.23 1.41 2/126 10336\n", 2, 2), Some(true));
        assert_eq!(lacks_cores(b"9.00 9.00 9.00 10/900 77\n", 8, 64), Some(false));
        assert_eq!(lacks_cores(b"", 2, 2), None);
    }
}
