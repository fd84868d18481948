//! How much memory a run may take.
//!
//! Whatever can grow without bound reports what it takes, and every few megabytes the process's
//! real size is looked at. So nothing that is freed has to be counted, nor any overhead guessed.

use std::sync::LazyLock;
use std::{fmt, fs};

use crate::memory;

/// A thread looks at the process's size each time that it has taken this many bytes.
pub(crate) const BYTES_BETWEEN_LOOKS: usize = 2 << 20;

/// The limit that a run has met, in bytes.
#[derive(Clone, Copy)]
pub(crate) enum Shortage {
    Asked(u64),
    Machine(u64),
    ControlGroup(u64),
    AddressSpace(u64),
}

impl fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bytes, source) = match *self {
            Self::Asked(bytes) => (bytes, "that it may have"),
            Self::Machine(bytes) => (bytes, "that this machine has free"),
            Self::ControlGroup(bytes) => (bytes, "that its job or container may have"),
            Self::AddressSpace(bytes) => (bytes, "that `ulimit -v` allows"),
        };
        write!(formatter, "the run needs more memory than the {} {source}", Size(bytes))
    }
}

pub(crate) struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 as f64 / f64::from(1 << 20) {
            mebibytes @ ..1024.0 => write!(formatter, "{mebibytes:.0} MiB"),
            mebibytes => write!(formatter, "{:.1} GiB", mebibytes / 1024.0),
        }
    }
}

/// Whether the process may grow by this many bytes. Without a limit of its own, it leaves a
/// twentieth of the machine's memory.
pub(crate) fn check(asked: Option<u64>, more: usize) -> Result<(), Shortage> {
    look(asked, more as u64).or_else(|_| {
        // An earlier run may have left much free memory in the allocator.
        memory::return_free_pages();
        look(asked, more as u64)
    })
}

fn look(asked: Option<u64>, more: u64) -> Result<(), Shortage> {
    static GROUP_LIMIT: LazyLock<Option<u64>> = LazyLock::new(limit_of_control_group);
    let ([resident, mapped], [total, free]) = (
        figures("/proc/self/status", ["VmRSS:", "VmSize:"]),
        figures("/proc/meminfo", ["MemTotal:", "MemAvailable:"]),
    );
    let wanted = resident.saturating_add(more);
    let spare = if asked.is_some() { 0 } else { total / 20 };
    match (asked, *GROUP_LIMIT, memory::address_space_limit()) {
        (Some(limit), ..) if wanted > limit => Err(Shortage::Asked(limit)),
        (None, Some(limit), _) if wanted > limit - limit / 10 => Err(Shortage::ControlGroup(limit)),
        (.., Some(limit)) if mapped.saturating_add(more) > limit - limit / 16 => {
            Err(Shortage::AddressSpace(limit))
        }
        _ if total > 0 && more > free.saturating_sub(spare) => {
            Err(Shortage::Machine(resident + free.saturating_sub(spare)))
        }
        _ => Ok(()),
    }
}

/// The most memory that this process has held at once, in bytes.
pub fn peak_memory() -> u64 {
    figures("/proc/self/status", ["VmHWM:"])[0]
}

/// Reads sizes from one of Linux's listings, in bytes. One that is missing is 0.
fn figures<const N: usize>(path: &str, names: [&str; N]) -> [u64; N] {
    let listing = fs::read_to_string(path).unwrap_or_default();
    names.map(|name| {
        let kibibytes = listing
            .lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok());
        kibibytes.unwrap_or(0) * 1024
    })
}

/// The least limit of this process's groups and of those around them, as Slurm and containers set
/// it.
fn limit_of_control_group() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let places =
        groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => Some((format!("/sys/fs/cgroup{path}"), "memory.max")),
            [_, "memory", path] => {
                Some((format!("/sys/fs/cgroup/memory{path}"), "memory.limit_in_bytes"))
            }
            _ => None,
        });
    let least = |(folder, file): (String, &str)| {
        let limits = std::path::Path::new(&folder)
            .ancestors()
            .filter_map(|folder| fs::read_to_string(folder.join(file)).ok()?.trim().parse().ok());
        limits.min()
    };
    places.filter_map(least).min()
}
