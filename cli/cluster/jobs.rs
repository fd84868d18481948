//! What rank 0 asks of the others: to take part in a run, or in a sweep.

use abmc_runtime::{Engine, Options, Policy, abi};
use serde::{Deserialize, Serialize};

use super::Cluster;
use crate::model_file::Sources;
use crate::resources::Resources;
use crate::signals;
use crate::sweep::{self, Share};

/// It holds the model and its inputs, so that all ranks compile the same.
#[derive(Serialize, Deserialize)]
pub struct Job {
    sources: Sources,
    seed: u64,
    until: Option<f64>,
    resources: Resources,
    engine: String,
    policy: String,
    sweep: Option<Share>,
}

impl Job {
    pub fn new(
        sources: &Sources,
        options: &Options,
        resources: Resources,
        sweep: Option<Share>,
    ) -> Self {
        let (engine, policy) = (options.engine.to_string(), options.policy.to_string());
        Self {
            sources: sources.clone(),
            seed: options.seed,
            until: options.until,
            resources,
            engine,
            policy,
            sweep,
        }
    }

    fn carry_out(self, cluster: &Cluster) {
        let mut options = Options::default();
        (options.seed, options.until) = (self.seed, self.until);
        self.resources.apply_to(&mut options, Some(cluster));
        options.engine = *Engine::ALL
            .iter()
            .find(|engine| engine.name() == self.engine)
            .expect("all ranks run one build");
        options.policy = *Policy::ALL
            .iter()
            .find(|policy| policy.name() == self.policy)
            .expect("all ranks run one build");
        if let Some(share) = self.sweep {
            return sweep::assist(&self.sources, share, options, &*cluster.network);
        }
        let model =
            self.sources.process(&[], abmc_compiler::compile).expect("it has compiled on rank 0");
        drop(self.sources);
        options.network = Some(cluster.network.clone());
        model.follow(&options);
    }
}

/// Returns when rank 0 has no more.
pub fn serve(cluster: &Cluster) {
    signals::listen_quietly();
    while let Ok(job) = postcard::from_bytes::<Job>(&abi::broadcast(&*cluster.network, Vec::new()))
    {
        job.carry_out(cluster);
    }
}
