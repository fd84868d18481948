//! The arguments that say how much of the machine to use.

use abmc_runtime::{MAX_THREADS, Options};
use serde::{Deserialize, Serialize};

use crate::cluster::Cluster;

#[derive(clap::Args, Clone, Copy, Serialize, Deserialize)]
pub struct Resources {
    /// How many threads to use [default: the cores available]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
    /// End with an error rather than take more memory than this, such as 1G [default: what is
    /// free]
    #[arg(long, value_name = "SIZE", value_parser = crate::memory::size)]
    max_memory: Option<u64>,
}

impl Resources {
    /// On a cluster they count for each rank.
    pub fn apply_to(self, options: &mut Options, cluster: Option<&Cluster>) {
        let share = cluster.map(|cluster| cluster.cores);
        options.threads = self.threads.map(usize::from).or(share).unwrap_or(options.threads);
        options.max_memory = self.max_memory;
    }
}
