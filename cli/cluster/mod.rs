//! Joins the other ranks, if `mpiexec` or `srun` has started several.
//!
//! Rank 0 carries out the command as it would alone. The others read no arguments, and wait for its
//! jobs.

mod jobs;
mod launcher;
#[cfg(feature = "mpi")]
mod mpi;

use std::sync::Arc;

use abmc_runtime::abi::{self, Network};

pub use self::jobs::Job;
use self::launcher::Launch;
use crate::failure::Failure;

pub struct Cluster {
    pub network: Arc<dyn Network>,
    /// This rank's share of its machine's cores.
    pub cores: usize,
}

/// What this process is to do.
pub enum Role {
    Alone,
    Leader(Cluster),
    /// It has done all that rank 0 asked, or leaves the complaint to it.
    Finished,
}

impl Role {
    pub fn take() -> Result<Self, Failure> {
        let Some(launch) = Launch::detect() else { return Ok(Self::Alone) };
        match connect(launch) {
            Ok(cluster) if cluster.network.rank() == 0 => Ok(Self::Leader(cluster)),
            Ok(cluster) => {
                jobs::serve(&cluster);
                Ok(Self::Finished)
            }
            Err(failure) if launch.rank == 0 => Err(failure),
            Err(_) => Ok(Self::Finished),
        }
    }
}

#[cfg(feature = "mpi")]
fn connect(launch: Launch) -> Result<Cluster, Failure> {
    let refuse = |cause: String, hint: &str| launch.refusal(&cause, hint);
    let network = mpi::Mpi::start().ok_or_else(|| {
        refuse(
            "its MPI library cannot be used from several threads".to_owned(),
            "Build it with one that has MPI_THREAD_SERIALIZED.",
        )
    })?;
    if network.ranks() == 1 {
        return Err(refuse(
            "its MPI library finds no others".to_owned(),
            "Use the `mpiexec` of the MPI that it was built with, or `srun --mpi=pmix`.",
        ));
    }
    let cores = abmc_runtime::Options::default()
        .threads
        .min(launcher::cores_of_machine() / network.ranks_on_machine())
        .max(1);
    Ok(Cluster { network: Arc::new(network), cores })
}

#[cfg(not(feature = "mpi"))]
fn connect(launch: Launch) -> Result<Cluster, Failure> {
    Err(launch.refusal(
        "it was built without MPI",
        "Install it with `cargo install --locked --features mpi --path .`.",
    ))
}

impl Cluster {
    /// The other ranks then expect rank 0 to do its part of it.
    pub fn assign(&self, job: &Job) {
        abi::broadcast(&*self.network, postcard::to_allocvec(job).expect("memory takes any job"));
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // After a bug the others would wait for ever. The launcher ends them once one has died.
        if std::thread::panicking() {
            std::process::abort();
        }
        if self.network.rank() == 0 {
            abi::broadcast(&*self.network, Vec::new());
        }
    }
}
