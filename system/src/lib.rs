//! All that abmc does differently on each operating system and processor.
//!
//! `unix.rs` and `windows.rs` have the same items, and so have `linux.rs` and `elsewhere.rs`. This
//! crate serves the other crates of abmc, and may change in any release.
#![allow(unsafe_code)]

mod control_group;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod family;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod kernel;
mod processor;

use std::io;

pub use control_group::ControlGroup;
pub use family::{
    Pages, cores_online, is_device, lock, lock_folder, mapping_limits, on_stop_request,
    physical_memory, quote_for_shell, sync_folder, try_lock,
};
pub use kernel::{
    fit_allocator_to_limits, memory_use, peak_memory, prefer_huge_pages, return_free_pages,
    threads_wanting_a_core,
};
pub use processor::{prefetch, prefetch_for_writing};
pub use signal_hook::low_level::exit as exit_at_once;

/// Sizes in bytes. One that the system does not tell is 0.
#[derive(Default)]
pub struct MemoryUse {
    /// What this process holds.
    pub resident: u64,
    /// What `ulimit -v` counts.
    pub mapped: u64,
    /// What `ulimit -d` counts.
    pub data: u64,
    /// What the machine has.
    pub total: u64,
    /// What the machine can still give.
    pub free: u64,
}

/// Why a process is asked to stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StopRequest {
    /// Ctrl-C, or SIGTERM.
    Interrupt,
    /// Its terminal has gone.
    Hangup,
}

/// Runs `work` with at least this much stack, unless the system refuses that.
pub fn on_stack<R>(bytes: usize, work: impl FnOnce() -> R) -> io::Result<R> {
    if stacker::remaining_stack().is_some_and(|left| left >= bytes) {
        return Ok(work());
    }
    // `stacker` would panic. The margin is for what other threads take meanwhile.
    Pages::new(bytes + (8 << 20))?;
    Ok(stacker::grow(bytes, work))
}
