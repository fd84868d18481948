//! What rank 0 asks of the other ranks: to take part in a run, or in a sweep.

use std::io;
use std::sync::Arc;

use abmc_runtime::base::network::Network;
use abmc_runtime::ranks::broadcast;
use abmc_runtime::{Engine, Options, Policy};
use serde::{Deserialize, Serialize};

use crate::design::Design;
use crate::source::Source;

/// The other ranks, as rank 0 sees them. Each of them is in [`follow`](crate::follow).
#[derive(Clone, Debug)]
pub struct Ranks {
    /// The way to them.
    pub network: Arc<dyn Network>,
    /// For each, if not its share of its machine's cores.
    pub threads: Option<usize>,
}

/// It holds the model and its inputs, so that all ranks compile the same.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub source: Source,
    seed: u64,
    until: Option<f64>,
    threads: Option<usize>,
    max_memory: Option<u64>,
    engine: String,
    policy: String,
    /// For a sweep, its design, its number of replicates and whether they are paired.
    pub sweep: Option<(Design, (u64, bool))>,
}

impl Ranks {
    /// The others then expect rank 0 to do its part.
    pub(crate) fn assign(
        &self,
        source: &Source,
        options: &Options,
        sweep: Option<(Design, (u64, bool))>,
    ) -> io::Result<()> {
        let job = Job {
            source: source.clone(),
            seed: options.seed,
            until: options.until,
            threads: self.threads,
            max_memory: options.max_memory,
            engine: options.engine.to_string(),
            policy: options.policy.to_string(),
            sweep,
        };
        let packed = postcard::to_allocvec(&job).map_err(|_| {
            io::Error::other("an input could not be read again for the other ranks")
        })?;
        broadcast(&self.network, packed);
        Ok(())
    }

    /// Tells the others that no more jobs will come.
    pub fn dismiss(&self) {
        broadcast(&self.network, Vec::new());
    }
}

impl Job {
    /// Gives none once the ranks are dismissed.
    pub fn receive(network: &Arc<dyn Network>) -> Option<Self> {
        postcard::from_bytes(&broadcast(network, Vec::new())).ok()
    }

    pub fn options(&self, cores: usize) -> Options {
        let engine = Engine::ALL.iter().find(|engine| engine.name() == self.engine);
        let policy = Policy::ALL.iter().find(|policy| policy.name() == self.policy);
        let mut options = Options::default();
        options.seed = self.seed;
        options.until = self.until;
        options.threads = self.threads.unwrap_or(cores);
        options.max_memory = self.max_memory;
        options.engine = *engine.expect("all ranks run one build");
        options.policy = *policy.expect("all ranks run one build");
        options
    }
}
