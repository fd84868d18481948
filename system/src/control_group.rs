//! Linux's limits on the memory of a job.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// A limit as Slurm and containers set it, which other processes may share.
pub struct ControlGroup {
    /// In bytes.
    pub limit: u64,
    folder: PathBuf,
}

impl ControlGroup {
    /// None on a system without them.
    pub fn of_this_process() -> Option<&'static Self> {
        static OWN: LazyLock<Option<ControlGroup>> = LazyLock::new(|| {
            let listing = fs::read_to_string("/proc/self/cgroup").ok()?;
            ControlGroup::tightest(&listing, Path::new("/sys/fs/cgroup"))
        });
        OWN.as_ref()
    }

    /// Of the groups in a process's listing, and of those around them.
    pub fn tightest(listing: &str, root: &Path) -> Option<Self> {
        let places =
            listing.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
                [_, "", path] => Some((root.join(path.trim_start_matches('/')), "memory.max")),
                [_, "memory", path] => Some((
                    root.join("memory").join(path.trim_start_matches('/')),
                    "memory.limit_in_bytes",
                )),
                _ => None,
            });
        let mut groups = Vec::new();
        for (innermost, file) in places {
            groups.extend(innermost.ancestors().filter_map(|folder| {
                let limit = fs::read_to_string(folder.join(file)).ok()?.trim().parse().ok()?;
                Some(Self { limit, folder: folder.to_owned() })
            }));
        }
        // Of equal limits, the outermost has the most processes under it.
        groups.into_iter().rev().min_by_key(|group| group.limit)
    }

    /// What all its processes hold, without the cache of files.
    pub fn used(&self) -> u64 {
        let listing = fs::read_to_string(self.folder.join("memory.stat")).unwrap_or_default();
        let bytes = |line: &str| {
            line.strip_prefix("anon ").or(line.strip_prefix("total_rss "))?.parse().ok()
        };
        listing.lines().find_map(bytes).unwrap_or(0)
    }
}
