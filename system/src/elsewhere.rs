//! The items of `linux.rs`, for macOS and Windows.

use crate::{MemoryUse, family};

/// Of this process and its machine.
pub fn memory_use() -> MemoryUse {
    let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64);
    let (total, free) = (family::physical_memory(), family::free_memory(resident));
    MemoryUse { resident, total, free, ..MemoryUse::default() }
}

/// The most bytes that this process has held at once.
pub fn peak_memory() -> u64 {
    family::largest_resident_size()
}

/// These systems tell only averages over time.
pub fn threads_wanting_a_core() -> Option<usize> {
    None
}

/// These systems take no such advice.
pub fn prefer_huge_pages(_start: *const u8, _bytes: usize) {}

/// Only glibc needs it.
pub fn fit_allocator_to_limits() {}

/// Only glibc needs it.
pub fn return_free_pages() {}
