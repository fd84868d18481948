//! The whole part of a rank other than 0.

use std::sync::Arc;

use abmc_runtime::base::network::Network;

use crate::cancellation::Cancellation;
use crate::error::Error;
use crate::notice::Notify;
use crate::ranks::Job;
use crate::sweep;

/// Does rank 0's jobs, by default on `cores` threads, until that has no more. After an error the
/// other ranks wait for this one, so its process must end them.
pub fn follow(
    network: &Arc<dyn Network>,
    cores: usize,
    cancellation: &Cancellation,
    notify: Notify,
) -> Result<(), Error> {
    while let Some(job) = Job::receive(network) {
        let mut options = job.options(cores);
        let Job { source, sweep, .. } = job;
        if let Some((design, replicates)) = sweep {
            sweep::assist(&source, design, replicates, options, &**network, cancellation, notify);
            continue;
        }
        let model = source.with_input(&[], abmc_compiler::compile)?;
        drop(source);
        options.network = Some(network.clone());
        abmc_runtime::ranks::follow(model.program(), &options);
    }
    Ok(())
}
