//! How much memory a run may take.
//!
//! Whatever can grow without bound reports what it takes, and every few megabytes the process's
//! real size is looked at. So nothing that is freed has to be counted, nor any overhead guessed.

use std::fmt;

use abmc_system::{ControlGroup, MemoryUse, mapping_limits, peak_memory};

/// A thread looks at the process's size each time that it has taken this many bytes.
pub(crate) const BYTES_BETWEEN_LOOKS: usize = 2 << 20;

/// The limit that a run has met, in bytes.
#[derive(Clone, Copy)]
pub(crate) enum Shortage {
    Asked(u64),
    Machine(u64),
    ControlGroup(u64),
    AddressSpace(u64),
    DataSegment(u64),
}

impl Shortage {
    /// The likely reason why the system has refused some memory.
    pub fn of_refusal() -> Self {
        match mapping_limits() {
            [space, Some(data)] if space.is_none_or(|space| data < space) => {
                Self::DataSegment(data)
            }
            [Some(space), _] => Self::AddressSpace(space),
            _ => Self::Machine(peak_memory()),
        }
    }
}

impl fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bytes, source) = match *self {
            Self::Asked(bytes) => (bytes, "that it may have"),
            Self::Machine(bytes) => (bytes, "that this machine has free"),
            Self::ControlGroup(bytes) => (bytes, "that its job or container may have"),
            Self::AddressSpace(bytes) => (bytes, "that `ulimit -v` allows"),
            Self::DataSegment(bytes) => (bytes, "that `ulimit -d` allows"),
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
    check_together(asked, more, 1)
}

/// The same, where so many processes of this machine are about to grow as much.
pub(crate) fn check_together(
    asked: Option<u64>,
    more: usize,
    processes: usize,
) -> Result<(), Shortage> {
    let group = ControlGroup::of_this_process();
    let look = || look(asked, more as u64, more.saturating_mul(processes) as u64, group);
    look().or_else(|_| {
        // An earlier run may have left much free memory in the allocator.
        abmc_system::return_free_pages();
        look()
    })
}

fn look(
    asked: Option<u64>,
    more: u64,
    more_in_all: u64,
    group: Option<&ControlGroup>,
) -> Result<(), Shortage> {
    let MemoryUse { resident, mapped, data, total, free } = abmc_system::memory_use();
    let spare = if asked.is_some() { 0 } else { total / 20 };
    let outgrows = |used: u64, limit: u64| used.saturating_add(more) > limit - limit / 16;
    let is_full = |group: &ControlGroup| {
        group.used().max(resident).saturating_add(more_in_all) > group.limit - group.limit / 10
    };
    match (asked, group.filter(|group| group.limit < total), mapping_limits()) {
        (Some(limit), ..) if resident.saturating_add(more) > limit => Err(Shortage::Asked(limit)),
        (None, Some(group), _) if is_full(group) => Err(Shortage::ControlGroup(group.limit)),
        (.., [Some(limit), _]) if outgrows(mapped, limit) => Err(Shortage::AddressSpace(limit)),
        (.., [_, Some(limit)]) if outgrows(data, limit) => Err(Shortage::DataSegment(limit)),
        _ if total > 0 && more_in_all > free.saturating_sub(spare) => {
            Err(Shortage::Machine(resident + free.saturating_sub(spare)))
        }
        _ => Ok(()),
    }
}

/// The least of the limits that are set on the memory of this process, in bytes.
pub fn memory_limit(asked: Option<u64>) -> Option<u64> {
    let group = ControlGroup::of_this_process().map(|group| group.limit);
    mapping_limits().into_iter().chain([asked, group]).flatten().min()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn processes_in_one_control_group_share_its_limit() {
        const MIB: u64 = 1 << 20;
        let root = tempfile::tempdir().unwrap();
        let job = root.path().join("job");
        fs::create_dir_all(job.join("task")).unwrap();
        fs::write(job.join("task/memory.max"), "max\n").unwrap();
        fs::write(job.join("memory.max"), (1000 * MIB).to_string()).unwrap();
        let group = ControlGroup::tightest("0::/job/task\n", root.path()).unwrap();
        let fits = |used_by_all: u64, processes: u64| {
            fs::write(job.join("memory.stat"), format!("anon {used_by_all}\nfile {}\n", 900 * MIB))
                .unwrap();
            look(None, 200 * MIB, processes * 200 * MIB, Some(&group)).is_ok()
        };
        assert!(fits(0, 1) && fits(600 * MIB, 1));
        assert!(!fits(800 * MIB, 1) && !fits(0, 5));
    }
}
