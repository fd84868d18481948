//! What only Linux tells, or can be told.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

use crate::MemoryUse;

/// Of this process and its machine.
pub fn memory_use() -> MemoryUse {
    let [resident, mapped, data] = sizes("/proc/self/status", ["VmRSS:", "VmSize:", "VmData:"]);
    let [total, free] = sizes("/proc/meminfo", ["MemTotal:", "MemAvailable:"]);
    MemoryUse { resident, mapped, data, total, free }
}

/// The most bytes that this process has held at once.
pub fn peak_memory() -> u64 {
    sizes("/proc/self/status", ["VmHWM:"])[0]
}

/// In bytes. One that is missing is 0.
fn sizes<const N: usize>(path: &str, names: [&str; N]) -> [u64; N] {
    let listing = fs::read_to_string(path).unwrap_or_default();
    names.map(|name| {
        let kibibytes = listing
            .lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok());
        kibibytes.unwrap_or(0) * 1024
    })
}

/// On the whole machine, just now. The caller is among them.
pub fn threads_wanting_a_core() -> Option<usize> {
    static LOAD: LazyLock<Option<File>> = LazyLock::new(|| File::open("/proc/loadavg").ok());
    let mut line = [0; 128];
    let length = LOAD.as_ref()?.read_at(&mut line, 0).ok()?;
    str::from_utf8(&line[..length]).ok()?.split(' ').nth(3)?.split_once('/')?.0.parse().ok()
}

/// Memory that has yet to be touched then fills up faster, and takes fewer misses of the TLB.
pub fn prefer_huge_pages(start: *const u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let first = start.addr().next_multiple_of(HUGE_PAGE);
    let end = (start.addr() + bytes) / HUGE_PAGE * HUGE_PAGE;
    if first < end {
        // SAFETY: the advice changes no contents, at whatever address.
        unsafe { libc::madvise(start.with_addr(first) as _, end - first, libc::MADV_HUGEPAGE) };
    }
}

/// For a process of its own. glibc maps 64 MiB for each thread that allocates, which a limit
/// counts.
pub fn fit_allocator_to_limits() {
    #[cfg(target_env = "gnu")]
    if let [Some(limit), _] = crate::mapping_limits() {
        // SAFETY: it only sets a parameter of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, (limit >> 30).clamp(1, 256) as libc::c_int) };
    }
}

/// From the allocator to the system.
pub fn return_free_pages() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only gives back pages that no allocation uses.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_caller_wants_a_core() {
        assert!(super::threads_wanting_a_core().unwrap() >= 1);
    }
}
