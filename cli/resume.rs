//! `abmc resume`

use std::path::PathBuf;
use std::time::Instant;

use abmc_runtime::Options;

use crate::checkpoint::Checkpoint;
use crate::cluster::Cluster;
use crate::failure::Failure;
use crate::run::{Flags, Run};
use crate::scenario::time;

#[derive(clap::Args)]
pub struct Arguments {
    /// A checkpoint that `run` or `resume` has saved
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// End at this time [default: the run's own end, or if it got there the model's]
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    until: Option<f64>,
    #[command(flatten)]
    flags: Flags,
}

pub fn resume(
    Arguments { path, until, flags }: &Arguments,
    cluster: Option<&Cluster>,
) -> Result<(), Failure> {
    let ((checkpoint, mut sources), started) = (Checkpoint::open(path)?, Instant::now());
    sources.is_for_cluster = cluster.is_some();
    let model = sources.compile()?;
    // A run that was told to end early goes on to the model's own end, which may be open.
    let is_extended = checkpoint.has_ended
        && model.until().map_or(!model.needs_end_time(), |own| Some(own) > checkpoint.until);
    let mut options = Options::default();
    (options.seed, options.until) =
        (checkpoint.seed, until.or(checkpoint.until.filter(|_| !is_extended)));
    Run {
        compile_seconds: started.elapsed().as_secs_f64(),
        sources,
        model,
        options,
        flags,
        cluster,
    }
    .execute(Some(checkpoint))
}
